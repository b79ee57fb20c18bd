//! What changed between two texts, line by line.

use std::time::{Duration, Instant};

use similar::{ChangeTag, TextDiff};

/// After this, the rest is compared coarsely: the result is still true, and marks more than has changed.
const TIMEOUT: Duration = Duration::from_millis(500);

/// The unchanged lines on each side of a change.
const CONTEXT: usize = 3;

/// Of each text, from where they first differ. Comparing takes over a hundred bytes for each.
const COMPARED_LINES: usize = 100_000;

pub struct Line {
    pub change: ChangeTag,
    /// Each with whether it is among the words that changed.
    pub parts: Vec<(bool, String)>,
}

/// In the format of `diff -u`. Empty if they are the same.
pub fn unified(name: &str, old: &str, new: &str) -> String {
    let diff = TextDiff::configure().timeout(TIMEOUT).diff_lines(old, new);
    diff.unified_diff()
        .context_radius(CONTEXT)
        .missing_newline_hint(false)
        .header(name, name)
        .to_string()
}

/// Each run of changed lines, with the lines around it. Also says whether that stops short, as at `most` lines.
pub fn hunks(old: &str, new: &str, most: usize) -> (Vec<Vec<Line>>, bool) {
    let pairs = old.split_inclusive('\n').zip(new.split_inclusive('\n'));
    let skipped = pairs.take_while(|(old, new)| old == new).count().saturating_sub(CONTEXT);
    let [(old, old_goes_on), (new, new_goes_on)] = [old, new].map(|text| {
        let end_of = |lines| text.split_inclusive('\n').take(lines).map(str::len).sum::<usize>();
        let end = end_of(skipped + COMPARED_LINES);
        (Vec::from_iter(text[end_of(skipped)..end].split_inclusive('\n')), end < text.len())
    });
    let diff = TextDiff::configure().timeout(TIMEOUT).diff_slices(&old, &new);
    let (deadline, mut hunks, mut room) = (Instant::now() + TIMEOUT, Vec::new(), most);
    for group in diff.grouped_ops(CONTEXT) {
        let mut changes =
            group.iter().flat_map(|step| diff.iter_inline_changes_deadline(step, Some(deadline)));
        let lines = Vec::from_iter(changes.by_ref().take(room).map(|change| {
            let parts =
                change.iter_strings_lossy().map(|(is_marked, text)| (is_marked, text.into()));
            Line { change: change.tag(), parts: parts.collect() }
        }));
        room -= lines.len();
        hunks.extend((!lines.is_empty()).then_some(lines));
        if changes.next().is_some() {
            return (hunks, true);
        }
    }
    (hunks, old_goes_on || new_goes_on)
}
