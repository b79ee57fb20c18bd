//! What a command has to say, for people and for programs.

use std::ops::RangeInclusive;

use comfy_table::{ColumnConstraint, Table, Width, presets};
use itertools::Itertools;
use serde_json::Value;

use crate::base::Timestamp;
use crate::text;

/// The widest columns go on in the next line, until a table is no wider than this.
const TABLE_WIDTH: usize = 132;
/// What a column may be narrowed to. At its narrowest an id or a time still fits.
const COLUMN_WIDTHS: RangeInclusive<u16> = 32..=100;
const GAP: u16 = 2;

pub struct Output {
    pub data: Value,
    pub text: String,
}

/// A heading, and the JSON pointer to its value, in which `*` stands for every item of a list.
pub type Column = (&'static str, &'static str);

impl Output {
    pub fn done(data: Value, sentence: &str) -> Self {
        Self { data, text: format!("{}\n", printable(sentence)) }
    }

    /// The secret at `field` alone, so that a script can capture it.
    pub fn secret(data: Value, field: &str) -> Self {
        Self { text: format!("{}\n", cell(data.get(field))), data }
    }

    /// One row for each item of a list.
    pub fn rows(data: Value, columns: &[Column]) -> Self {
        Self { text: rows(items(&data), columns), data }
    }

    /// One line for each field of an object.
    pub fn fields(data: Value, fields: &[Column]) -> Self {
        let lines =
            fields.iter().map(|(name, pointer)| vec![(*name).to_owned(), cell_at(&data, pointer)]);
        Self { text: layout(lines), data }
    }
}

/// The data of a command that was given `count` names: the `list` of results, or for one name, its result.
pub fn for_each(count: usize, mut list: Value) -> Value {
    if count == 1 { list.get_mut(0).map(Value::take).unwrap_or_default() } else { list }
}

/// The items of a JSON array. Any other value has none.
pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

pub fn rows<'a>(items: impl Iterator<Item = &'a Value>, columns: &[Column]) -> String {
    let heading = columns.iter().map(|(name, _)| name.to_uppercase()).collect();
    let rows =
        items.map(|item| columns.iter().map(|(_, pointer)| cell_at(item, pointer)).collect());
    layout([heading].into_iter().chain(rows))
}

pub fn layout(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).add_rows(rows);
    let widths = table.column_max_content_widths();
    let fits = |&most: &u16| {
        let width = |&content: &u16| usize::from(most.min(content.saturating_add(GAP)));
        widths.iter().map(width).sum::<usize>() <= TABLE_WIDTH
    };
    let most = COLUMN_WIDTHS.rev().find(fits).unwrap_or(*COLUMN_WIDTHS.start());
    for column in table.column_iter_mut() {
        column.set_padding((0, GAP));
        column.set_constraint(ColumnConstraint::UpperBoundary(Width::Fixed(most)));
    }
    table.trim_fmt() + "\n"
}

pub fn cell_at(item: &Value, pointer: &str) -> String {
    // When something happened is shown to the second. `--json` has the rest.
    if ["/at", "/createdAt", "/updatedAt", "/deletedAt"].contains(&pointer)
        && let Some(time) = item.pointer(pointer).and_then(|time| time.as_str()?.parse().ok())
    {
        let micros = Timestamp::micros(time);
        return Timestamp::from_micros(micros - micros.rem_euclid(1_000_000)).to_string();
    }
    let Some((list, field)) = pointer.split_once("/*") else { return cell(item.pointer(pointer)) };
    let each = |list: &Value| -> Value {
        items(list).filter_map(|item| item.pointer(field)).cloned().collect()
    };
    let shown = cell(item.pointer(list).map(each).as_ref());
    match list.strip_suffix("/nodes").and_then(|connection| left_out(item.pointer(connection)?)) {
        Some(count) => format!("{shown} and {count} more"),
        None => shown,
    }
}

/// How many rows of a connection are not among its nodes, if any.
fn left_out(connection: &Value) -> Option<u64> {
    let shown = items(&connection["nodes"]).count() as u64;
    connection["totalCount"].as_u64()?.checked_sub(shown).filter(|&count| count > 0)
}

pub fn cell(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => "-".to_owned(),
        Some(Value::Bool(is_so)) => if *is_so { "yes" } else { "no" }.to_owned(),
        Some(Value::String(text)) => printable(text),
        Some(Value::Array(items)) if items.is_empty() => cell(None),
        Some(Value::Array(items)) => items.iter().map(|item| cell(Some(item))).join(", "),
        Some(other) => printable(&other.to_string()),
    }
}

/// Other people's text must not be able to drive the terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        let is_unsafe = c.is_control() || text::changes_direction(c);
        if is_unsafe { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}
