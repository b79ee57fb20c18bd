//! Text in a cell of a CSV file, which a spreadsheet must show and never run.

use itertools::Itertools;

/// Where a cell can begin in a spreadsheet that splits at another separator than ours, and so misses our quotes.
const BREAKS: [char; 4] = [';', '\t', '\r', '\n'];

/// Puts an apostrophe before each part that begins like a formula, and so also before an apostrophe.
pub fn escape(text: &str) -> String {
    let escape = |(place, part): (usize, &str)| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        let is_hidden = place == 0 && part.starts_with(['\t', '\r', '\n']);
        [if is_formula || is_hidden || part.starts_with('\'') { "'" } else { "" }, part].concat()
    };
    text.split_inclusive(BREAKS).enumerate().map(escape).collect()
}

pub fn unescape(cell: &str) -> String {
    cell.split_inclusive(BREAKS).map(|part| part.strip_prefix('\'').unwrap_or(part)).join("")
}
