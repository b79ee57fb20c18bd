//! What the text index knows of a text: its runs of characters, each hashed to a number.
//!
//! A text that contains a phrase has every term of the phrase, and a search costs about as much as
//! the rarest of them. Runs of three find any part of a word, in any script; but in a language with
//! a small alphabet nearly all of them are common. So within words there are runs of six as well.
//!
//! Terms are stored. A change to them needs a migration that empties the index.

use std::fmt;

use crc::{CRC_32_ISO_HDLC, Crc};
use itertools::Itertools;

const SHORT: usize = 3;
const LONG: usize = 6;
/// Few enough to bound what one document can add to the index. Runs that share a number only send
/// a few more documents on to be read.
const BITS: u32 = 20;
/// More would narrow a search little further, and each costs a walk through the index.
const PER_SEARCH: usize = 16;

/// Prints as numbers between spaces, which is how both engines take them.
pub struct Terms(Vec<u32>);

impl Terms {
    pub fn of_text(text: &str) -> Self {
        let text = &without_hyphens(text);
        let long = long_words(text).flat_map(|word| runs(word, LONG));
        Self::distinct(runs(text, SHORT).chain(long))
    }

    /// Some of the terms of `phrase`; none if it is too short to have any.
    pub fn to_find(phrase: &str) -> Option<Self> {
        // A long word's own runs are rarer than the short ones in and around it.
        let phrase = &without_hyphens(phrase);
        let (mut all, mut rest) = (Vec::new(), phrase.as_str());
        for word in long_words(phrase) {
            let (before, after) = rest.split_once(word)?;
            all.extend(runs(before, SHORT).chain(cover(word)));
            rest = after;
        }
        all.extend(runs(rest, SHORT));
        let step = all.len().div_ceil(PER_SEARCH);
        (step > 0).then(|| Self::distinct(all.into_iter().step_by(step)))
    }

    /// Takes no more memory for a long text than there are terms.
    fn distinct(terms: impl Iterator<Item = u32>) -> Self {
        let mut seen = vec![0_u64; 1 << (BITS - 6)];
        let is_new = |&term: &u32| {
            let (word, bit) = (&mut seen[term as usize / 64], 1 << (term % 64));
            std::mem::replace(word, *word | bit) & bit == 0
        };
        let mut terms = Vec::from_iter(terms.filter(is_new));
        terms.sort_unstable();
        Self(terms)
    }
}

impl fmt::Display for Terms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.iter().format(" "))
    }
}

/// A word has the same terms whether or not a line ended in its hyphen.
fn without_hyphens(text: &str) -> String {
    text.replace('-', "")
}

fn long_words(text: &str) -> impl Iterator<Item = &str> {
    text.split_ascii_whitespace().filter(|word| word.chars().count() >= LONG)
}

/// Long runs that reach from one end of `word` to the other. Those in between would be found in
/// nearly the same texts.
fn cover(word: &str) -> impl Iterator<Item = u32> {
    runs(word, LONG).step_by(LONG).chain(runs(word, LONG).last())
}

/// The term for each run of `length` characters.
fn runs(text: &str, length: usize) -> impl Iterator<Item = u32> {
    static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
    let edges = text.char_indices().map(|(at, _)| at).chain([text.len()]);
    let spans = edges.clone().zip(edges.skip(length));
    spans.map(|(start, end)| CRC.checksum(&text.as_bytes()[start..end]) % (1 << BITS))
}
