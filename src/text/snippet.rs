//! A short passage of a text as it was written, with marks on what a search found in its folded form.

use std::cmp::Reverse;
use std::iter::repeat_n;
use std::ops::Range;

use itertools::Itertools;
use unicode_normalization::char::is_combining_mark;

use super::folding::{fold, spellings, weight};

/// In characters: the longest snippet, and how much of it comes before its first mark.
const LENGTH: usize = 200;
const LEAD: usize = 60;

#[derive(Clone, Debug)]
pub struct Snippet {
    pub text: String,
    /// In bytes. They are in order, and do not touch.
    pub marks: Vec<Range<usize>>,
}

/// Where a phrase is, in characters, and which one it is.
type Hit = (Range<usize>, usize);

/// The hits in a text, and the stretch of it that shows the most different phrases.
struct Found<'a> {
    text: &'a str,
    hits: Vec<Hit>,
    best: Range<usize>,
    variety: usize,
}

impl<'a> Found<'a> {
    fn within(text: &'a str, phrases: &[String]) -> Self {
        let (hits, mut best, mut variety) = (hits(text, phrases), 0..0, 0);
        let (mut counts, mut first) = (vec![0_usize; phrases.len()], 0);
        for (last, (hit, phrase)) in hits.iter().enumerate() {
            counts[*phrase] += 1;
            // A hit at the start goes if it is too far back, or if its phrase comes again.
            while first < last
                && (hit.end > hits[first].0.start + LENGTH - LEAD || counts[hits[first].1] > 1)
            {
                counts[hits[first].1] -= 1;
                first += 1;
            }
            let different = counts.iter().filter(|&&count| count > 0).count();
            if different > variety {
                (best, variety) = (hits[first].0.start..hit.end, different);
            }
        }
        Self { text, hits, best, variety }
    }
}

impl Snippet {
    /// From the first of `passages` that shows the most of the folded `phrases`. If none shows any, from `title`,
    /// which a list shows anyway.
    pub fn of(passages: &[String], title: &str, phrases: &[String]) -> Self {
        let found = passages.iter().map(|text| Found::within(text, phrases));
        let best = found.filter(|it| it.variety > 0).min_by_key(|it| Reverse(it.variety));
        Self::around(best.unwrap_or_else(|| Found::within(title, phrases)))
    }

    /// Cuts between words where it can.
    fn around(Found { text, hits, best, .. }: Found<'_>) -> Self {
        let edges = Vec::from_iter(text.char_indices().map(|(at, _)| at).chain([text.len()]));
        let count = edges.len() - 1;
        let is_space = |&at: &usize| text[edges[at]..].starts_with(char::is_whitespace);

        let mut start = best.start.saturating_sub(LEAD);
        if start > 0 {
            start = (start..best.start).find(is_space).unwrap_or(start);
        }
        start = (start..best.start).find(|at| !is_space(at)).unwrap_or(best.start);
        let mut end = count.min(start + LENGTH);
        if end < count {
            end = (best.end.max(end - LEAD)..=end).rfind(is_space).unwrap_or(end);
        }
        end = (start..end).rfind(|at| !is_space(at)).map_or(start, |last| last + 1);

        let byte = |at: usize| edges[at.clamp(start, end)] - edges[start];
        let marks = hits.iter().map(|(hit, _)| byte(hit.start)..byte(hit.end));
        let marks = marks.filter(|mark| !mark.is_empty()).coalesce(|a, b| {
            if b.start <= a.end { Ok(a.start..a.end.max(b.end)) } else { Err((a, b)) }
        });
        Self { text: text[edges[start]..edges[end]].to_owned(), marks: marks.collect() }
    }

    /// All of the text in pieces, each with whether it is marked.
    pub fn pieces(&self) -> impl Iterator<Item = (&str, bool)> {
        let edges = self.marks.iter().flat_map(|mark| [mark.start, mark.end]);
        let edges = [0].into_iter().chain(edges).chain([self.text.len()]);
        let pieces = edges.tuple_windows().map(|(start, end)| &self.text[start..end]);
        pieces.zip([false, true].into_iter().cycle())
    }
}

/// In order.
fn hits(text: &str, phrases: &[String]) -> Vec<Hit> {
    let (folded, mut found) = (fold(text), Vec::new());
    for (number, phrase) in phrases.iter().enumerate() {
        for spelling in spellings(phrase) {
            let size = weight(&spelling);
            let places = folded.match_indices(&spelling);
            found.extend(places.map(|(at, _)| (at, size, number)));
        }
    }
    if found.is_empty() {
        return Vec::new();
    }
    found.sort_unstable();
    let (origins, mut passed, mut start) = (origins(text), 0, 0);
    let in_original = |(at, size, number): (usize, usize, usize)| {
        start += weight(&folded[passed..at]);
        passed = at;
        let covered = origins.get(start..start + size)?;
        Some((covered.first()?.start..covered.last()?.end, number))
    };
    found.into_iter().filter_map(in_original).collect()
}

/// For each unit of the [`weight`] of `text`, the characters that it comes from.
fn origins(text: &str) -> Vec<Range<usize>> {
    let stands_alone = |c: char| c.is_ascii() || !is_combining_mark(c);
    let characters = text.char_indices().enumerate();
    let starts = characters.filter(|&(place, (_, c))| place == 0 || stands_alone(c));
    let edges =
        starts.map(|(place, (at, _))| (place, at)).chain([(text.chars().count(), text.len())]);
    let clusters = edges.tuple_windows();
    clusters
        .flat_map(|((start, from), (end, to))| repeat_n(start..end, weight(&text[from..to])))
        .collect()
}
