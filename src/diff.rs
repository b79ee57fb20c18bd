//! What changed between two texts, line by line.

use std::time::{Duration, Instant};

use similar::{ChangeTag, TextDiff};

/// After this, the rest is compared coarsely: the result is still true, and marks more than has changed.
const PATIENCE: Duration = Duration::from_millis(500);

/// The unchanged lines on each side of a change.
const CONTEXT: usize = 3;

pub struct Line {
    pub change: ChangeTag,
    /// Each with whether it is among the words that changed.
    pub parts: Vec<(bool, String)>,
}

/// In the format of `diff -u`. Empty if they are the same.
pub fn unified(name: &str, old: &str, new: &str) -> String {
    let diff = TextDiff::configure().timeout(PATIENCE).diff_lines(old, new);
    diff.unified_diff()
        .context_radius(CONTEXT)
        .missing_newline_hint(false)
        .header(name, name)
        .to_string()
}

/// Each run of changed lines, with the lines around it. Also says whether there are more than `most` lines.
pub fn hunks(old: &str, new: &str, most: usize) -> (Vec<Vec<Line>>, bool) {
    let diff = TextDiff::configure().timeout(PATIENCE).diff_lines(old, new);
    let (deadline, mut hunks, mut room) = (Instant::now() + PATIENCE, Vec::new(), most);
    for group in diff.grouped_ops(CONTEXT) {
        let mut changes =
            group.iter().flat_map(|step| diff.iter_inline_changes_deadline(step, Some(deadline)));
        let lines = Vec::from_iter(changes.by_ref().take(room).map(|change| {
            Line {
                change: change.tag(),
                parts: change
                    .iter_strings_lossy()
                    .map(|(is_marked, words)| (is_marked, words.into_owned()))
                    .collect(),
            }
        }));
        room -= lines.len();
        hunks.extend((!lines.is_empty()).then_some(lines));
        if changes.next().is_some() {
            return (hunks, true);
        }
    }
    (hunks, false)
}
