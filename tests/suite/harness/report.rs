//! Reading a report in CSV.

use std::collections::HashMap;

pub type Row = HashMap<String, String>;

pub fn parse(text: &str) -> Vec<Row> {
    let text = text.strip_prefix('\u{feff}').unwrap();
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// Some cells of each row.
pub fn columns(rows: &[Row], names: &[&str]) -> Vec<String> {
    let line = |row: &Row| names.iter().map(|&name| &*row[name]).collect::<Vec<_>>().join("|");
    rows.iter().map(line).collect()
}
