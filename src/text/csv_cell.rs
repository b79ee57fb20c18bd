//! Text in a cell of a CSV file, which a spreadsheet must show and never run.

use std::borrow::Cow;

/// Puts an apostrophe before what begins like a formula, and so also before an apostrophe.
pub fn escape(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula || text.starts_with(['\'', '\t', '\r', '\n']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub fn unescape(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}
