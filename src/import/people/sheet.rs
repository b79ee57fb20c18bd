//! Finding the table in a CSV or xlsx file.

use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs::Encoding;
use unicode_normalization::UnicodeNormalization;

use super::columns::{self, Choice, Columns};
use super::{Arguments, workbook};
use crate::text::plain_text;

const FILE_SIZE: usize = 32 << 20;
/// Of an xlsx file unpacked, and of the cells of a table in memory.
pub const UNPACKED_SIZE: usize = 256 << 20;
pub const TOO_LARGE: &str = "it is too large; split it into several files";
/// Columns of a worksheet beyond these are not read.
pub const WIDTH: usize = 1_000;
/// How many rows that are not blank may come before the headings.
const TITLE_ROWS: usize = 50;
const SEPARATORS: [u8; 4] = *b",;\t|";

/// A row that is not blank.
#[derive(Default)]
pub struct Row {
    /// As a spreadsheet shows it.
    pub number: usize,
    pub cells: Vec<String>,
    /// A quote that is never closed has swallowed the lines after it.
    pub has_open_quote: bool,
    pub is_hidden: bool,
    /// The columns whose text has a line through it.
    pub struck_out: Vec<usize>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn is_blank(&self) -> bool {
        self.cells.iter().all(String::is_empty)
    }

    fn has_address(&self) -> bool {
        self.cells.iter().any(|cell| cell.contains('@') && !cell.contains(' '))
    }

    /// Its columns, if it can hardly be anything but headings. `user1,group1` is somebody.
    fn as_headings(&self, choices: &[Choice]) -> Option<Columns> {
        let has_digit = self.cells.iter().any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        let columns =
            (!has_digit && !self.has_address()).then(|| Columns::of(&self.cells, choices));
        columns.filter(|columns| columns.score() > Some(1))
    }
}

#[derive(Default)]
pub struct Table {
    /// The rows before the headings.
    title: Vec<Row>,
    pub headings: Row,
    pub columns: Columns,
    pub rows: Vec<Row>,
    /// Whether a cell beyond the last heading means that a separator was not quoted.
    pub is_separated: bool,
    pub has_guessed_encoding: bool,
    /// Counted from 1.
    pub hidden_columns: Vec<RangeInclusive<usize>>,
}

pub fn read(arguments: &Arguments) -> anyhow::Result<Table> {
    let mut content = Vec::new();
    File::open(&arguments.file)?.take(FILE_SIZE as u64 + 1).read_to_end(&mut content)?;
    ensure!(content.len() <= FILE_SIZE, TOO_LARGE);
    let table = match content.as_slice() {
        [b'P', b'K', 3, 4, ..] => workbook::table(&content, arguments)?,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("it is an old .xls file, or has a password; save it as xlsx without one")
        }
        _ => of_text(&content, arguments)?,
    };
    let Table { headings, columns, rows, hidden_columns, .. } = &table;
    let is_hidden = |at: usize| hidden_columns.iter().any(|range| range.contains(&(at + 1)));
    columns
        .check(&headings.cells, &arguments.column, is_hidden)
        .with_context(|| format!("row {}", headings.number))?;
    if let Some(row) = [headings].into_iter().chain(rows).find(|row| row.has_open_quote) {
        bail!("row {}: a quotation mark is opened and never closed", row.number);
    }
    if let Some(other) = other_headings(&table, &arguments.column) {
        let (one, other) = (headings.number.min(other.number), headings.number.max(other.number));
        bail!("rows {one} and {other} are the headings of two tables; put each into its own file");
    }
    ensure!(!rows.is_empty(), "nobody is listed below the headings in row {}", headings.number);
    Ok(table)
}

pub fn no_headings() -> anyhow::Error {
    anyhow!(
        "no row has a heading such as `Username` or `Email`; add one, or name it with --column email=HEADING"
    )
}

/// The first of the rows that look most like headings: its score, and its index.
fn find_headings<'a>(
    rows: impl IntoIterator<Item = &'a Row>,
    choices: &[Choice],
) -> Option<(usize, usize)> {
    let scored = |(at, row): (usize, &Row)| Some((Columns::of(&row.cells, choices).score()?, at));
    // `user1` would pass for a heading, but not beside an address.
    let is_possible = |(_, row): &(usize, &Row)| !row.has_address();
    let candidates =
        rows.into_iter().take(TITLE_ROWS + 1).enumerate().filter(is_possible).filter_map(scored);
    candidates.reduce(|best, next| if next.0 > best.0 { next } else { best })
}

pub fn table(mut rows: Vec<Row>, choices: &[Choice]) -> Option<Table> {
    let (_, at) = find_headings(&rows, choices)?;
    let mut title: Vec<Row> = rows.drain(..=at).collect();
    let mut headings = title.pop()?;
    if let Some(above) = title.last().filter(|above| above.number + 1 == headings.number) {
        columns::qualify(&mut headings.cells, &above.cells);
    }
    let columns = Columns::of(&headings.cells, choices);
    Some(Table { title, headings, columns, rows, ..Table::default() })
}

/// The headings of a second table, above or below the one that was found.
fn other_headings<'a>(table: &'a Table, choices: &[Choice]) -> Option<&'a Row> {
    let heads_people = |[row, next]: &&[Row; 2]| {
        row.as_headings(choices).is_some()
            || next.has_address() && Columns::of(&row.cells, choices).score().is_some()
    };
    let above = table.title.array_windows().find(heads_people).map(|[row, _]| row);
    let differs = |row: &&Row| row.as_headings(choices).is_some_and(|it| it != table.columns);
    above.or_else(|| table.rows.iter().find(differs))
}

fn of_text(content: &[u8], arguments: &Arguments) -> anyhow::Result<Table> {
    let text = match arguments.encoding {
        Some(encoding) => encoding.decode(content).0.into_owned(),
        None => plain_text::decode(content, None),
    };
    // The last is the mark with which DOS programs end a file.
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{1a}', "");
    let fit = |&separator: &u8| {
        let start: Vec<Row> = records(&text, separator).take(TITLE_ROWS + 1).collect();
        find_headings(&start, &arguments.column).map(|(score, at)| (score, start[at].cells.len()))
    };
    let separator = SEPARATORS.into_iter().rev().max_by_key(fit).unwrap_or(b',');
    let (mut rows, mut size) = (Vec::new(), 0);
    for row in records(&text, separator) {
        size += size_of::<Row>() + size_of_val(row.cells.as_slice());
        ensure!(size <= UNPACKED_SIZE, TOO_LARGE);
        rows.push(row);
    }
    let is_plain = Encoding::for_bom(content).is_some() || str::from_utf8(content).is_ok();
    Ok(Table {
        is_separated: true,
        has_guessed_encoding: arguments.encoding.is_none() && !is_plain && !content.contains(&0),
        ..table(rows, &arguments.column).ok_or_else(no_headings)?
    })
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    let (mut reader, mut number) = (builder.from_reader(text.as_bytes()), 0);
    let mut record = csv::StringRecord::new();
    let next = move || {
        let start = reader.position().byte() as usize;
        // Valid text in memory leaves a flexible reader nothing to fail at.
        reader.read_record(&mut record).ok().filter(|&is_read| is_read)?;
        let source = text.get(start..reader.position().byte() as usize).unwrap_or_default();
        // The reader passes over empty lines, which a spreadsheet numbers too.
        number += 1 + source.bytes().take_while(|&byte| byte == b'\n').count();
        let has_open_quote = source.trim().contains('\n') && !has_paired_quotes(source, separator);
        let cells = record.iter().take(WIDTH).map(clean).collect();
        Some(Row { number, cells, has_open_quote, ..Row::default() })
    };
    std::iter::from_fn(next).filter(|row| !row.is_blank())
}

/// Whether each quotation mark that opens a cell is closed by one that ends it.
fn has_paired_quotes(record: &str, separator: u8) -> bool {
    let ends_cell = |after: &str| {
        after.trim_start_matches(' ').bytes().next().is_none_or(|it| it == separator || it == b'\n')
    };
    record.matches('"').count().is_multiple_of(2)
        && record.split('"').step_by(2).skip(1).all(ends_cell)
}

/// Without what nobody sees in a cell, nor the quotes that a space after the separator leaves in it.
pub fn clean(cell: &str) -> String {
    let is_unseen = |c: char| {
        c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
    };
    let cell = cell.trim_matches(is_unseen);
    let unquoted = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
    let cell = unquoted.filter(|inner| !inner.contains('"')).map_or(cell, str::trim);
    cell.nfc().map(|c| if c.is_whitespace() && c != '\n' { ' ' } else { c }).collect()
}
