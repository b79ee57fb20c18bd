//! The sheets of an xlsx file, as a spreadsheet program shows them.

use std::collections::HashSet;
use std::io::{self, BufReader, Cursor, Read};
use std::ops::RangeInclusive;

use anyhow::{Context, bail, ensure};
use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Style, Xlsx};
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::Arguments;
use super::sheet::{self, Row, TOO_LARGE, Table, UNPACKED_SIZE, WIDTH, clean};
use crate::base::wording::{list, quoted};
use crate::text::fold;

const NOT_XLSX: &str = "it is damaged, or of another format such as ods; save it as xlsx";

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub fn table(content: &[u8], arguments: &Arguments) -> anyhow::Result<Table> {
    let mut archive = ZipArchive::new(Cursor::new(content)).context(NOT_XLSX)?;
    check_unpacked_size(&mut archive)?;
    let mut workbook = Xlsx::new(Cursor::new(content)).context(NOT_XLSX)?;
    let sheets = workbook.sheets_metadata().to_vec();
    ensure!(!sheets.is_empty(), NOT_XLSX);
    let is_meant = |sheet: &&calamine::Sheet| match &arguments.sheet {
        Some(name) => fold(name) == fold(&sheet.name),
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    };
    let names = || list(sheets.iter().map(|sheet| quoted(&sheet.name)));
    ensure!(sheets.iter().any(|sheet| is_meant(&sheet)), "it has no such sheet, only {}", names());
    let mut found = None;
    for sheet in sheets.iter().filter(is_meant) {
        let Some(table) = sheet::table(rows(&mut workbook, &sheet.name)?, &arguments.column) else {
            continue;
        };
        if let Some((other, _)) = found.replace((&sheet.name, table)) {
            let (one, other) = (quoted(other), quoted(&sheet.name));
            bail!("the sheets {one} and {other} both list people; choose with --sheet NAME");
        }
    }
    let (name, mut table) = found.ok_or_else(sheet::no_headings)?;
    let hidden = Hidden::of(&mut archive, name).context(NOT_XLSX)?;
    for row in &mut table.rows {
        row.is_hidden = hidden.rows.contains(&row.number);
    }
    table.hidden_columns = hidden.columns;
    Ok(table)
}

/// By unpacking it, since the sizes that an archive states may be absent or untrue.
fn check_unpacked_size(archive: &mut Archive<'_>) -> anyhow::Result<()> {
    let mut room = UNPACKED_SIZE as u64;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).context(NOT_XLSX)?;
        let size = io::copy(&mut entry.take(room + 1), &mut io::sink()).context(NOT_XLSX)?;
        room = room.checked_sub(size).context(TOO_LARGE)?;
    }
    Ok(())
}

/// Cell by cell, since one stray cell in a far corner makes a sheet's whole range huge.
fn rows(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> anyhow::Result<Vec<Row>> {
    let merged = workbook.merge_cells_by_sheet_name(name)?;
    let mut reader = workbook.worksheet_cells_reader(name)?;
    let mut grid = Grid::default();
    while let Some((cell, style)) = reader.next_cell_with_style_id()? {
        let (number, column) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
        let value = match Data::from(cell.get_value().clone()) {
            // What was typed is lost, so where text belongs this must read as an error.
            Data::DateTime(time) => {
                let (year, month, day, ..) = time.to_ymd_hms_milli();
                format!("#{year}-{month}-{day}!")
            }
            value => clean(&value.to_string()),
        };
        if value.is_empty() || column >= WIDTH {
            continue;
        }
        if grid.rows.last().is_none_or(|row| row.number != number) {
            grid.rows.push(Row { number, ..Row::default() });
        }
        let is_struck = reader.styles().get(style).is_some_and(is_struck_out);
        grid.set(grid.rows.len() - 1, column, value, is_struck)?;
    }
    grid.rows.sort_by_key(|row| row.number);
    merged.into_iter().try_for_each(|range| grid.fill_down(range))?;
    Ok(grid.rows)
}

fn is_struck_out(style: &Style) -> bool {
    style.font.as_ref().is_some_and(|font| font.strikethrough)
}

#[derive(Default)]
struct Grid {
    rows: Vec<Row>,
    /// The bytes written so far.
    size: usize,
}

impl Grid {
    fn set(
        &mut self,
        at: usize,
        column: usize,
        value: String,
        is_struck: bool,
    ) -> anyhow::Result<()> {
        let row = &mut self.rows[at];
        let width = row.cells.len().max(column + 1);
        self.size += value.len() + (width - row.cells.len()).max(1) * size_of::<String>();
        ensure!(self.size <= UNPACKED_SIZE, TOO_LARGE);
        row.cells.resize(width, String::new());
        row.cells[column] = value;
        row.struck_out.extend(is_struck.then_some(column));
        Ok(())
    }

    /// Gives each row of a merged cell its value, in place of whatever the merge covers.
    fn fill_down(&mut self, Dimensions { start, end }: Dimensions) -> anyhow::Result<()> {
        let (top, column) = (start.0 as usize + 1, start.1 as usize);
        let first = self.rows.partition_point(|row| row.number < top);
        let last = self.rows.partition_point(|row| row.number <= end.0 as usize + 1);
        let shown = self.rows.get(first).filter(|row| row.number == top);
        let value = shown.map_or("", |row| row.cell(column)).to_owned();
        let is_struck = shown.is_some_and(|row| row.struck_out.contains(&column));
        for at in (first..last).filter(|_| column < WIDTH) {
            self.set(at, column, value.clone(), is_struck)?;
        }
        Ok(())
    }
}

/// What a filter or the user has hidden in a sheet, which calamine does not tell. Both count from 1.
#[derive(Default)]
struct Hidden {
    rows: HashSet<usize>,
    columns: Vec<RangeInclusive<usize>>,
}

impl Hidden {
    fn of(archive: &mut Archive<'_>, sheet: &str) -> anyhow::Result<Self> {
        let workbook = related(archive, "", |link| {
            attribute(link, "Type").is_some_and(|kind| kind.ends_with("/officeDocument"))
        })?;
        let mut id = None;
        each_element(archive, &workbook, |tag| {
            if tag.local_name().as_ref() == "sheet"
                && attribute(tag, "name").as_deref() == Some(sheet)
            {
                id = attribute(tag, "id");
            }
        })?;
        let part = related(archive, &workbook, |link| attribute(link, "Id") == id)?;
        let (mut hidden, mut row) = (Self::default(), 0_usize);
        each_element(archive, &part, |tag| {
            let number = |name| attribute(tag, name)?.parse::<usize>().ok();
            let is_hidden = |size| {
                matches!(attribute(tag, "hidden").as_deref(), Some("1" | "true"))
                    || number(size) == Some(0)
            };
            match tag.local_name().as_ref() {
                "row" => {
                    row = number("r").unwrap_or(row.saturating_add(1));
                    hidden.rows.extend(is_hidden("ht").then_some(row));
                }
                "col" if is_hidden("width") => {
                    let range = number("min").zip(number("max"));
                    hidden.columns.extend(range.map(|(min, max)| min..=max));
                }
                _ => {}
            }
        })?;
        Ok(hidden)
    }
}

/// The path of the part to which one of the relationships of `part` leads.
fn related(
    archive: &mut Archive<'_>,
    part: &str,
    is_meant: impl Fn(&BytesStart<'_>) -> bool,
) -> anyhow::Result<String> {
    let (folder, name) = part.split_at(part.rfind('/').map_or(0, |slash| slash + 1));
    let mut target = None;
    each_element(archive, &format!("{folder}_rels/{name}.rels"), |link| {
        if is_meant(link) {
            target = attribute(link, "Target");
        }
    })?;
    let target = target.context("a part is missing")?;
    Ok(target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), str::to_owned))
}

fn each_element(
    archive: &mut Archive<'_>,
    part: &str,
    mut visit: impl FnMut(&BytesStart<'_>),
) -> anyhow::Result<()> {
    let is_part = |name: &str| name.replace('\\', "/").eq_ignore_ascii_case(part);
    let index = archive.file_names().position(|name| name.is_ok_and(|name| is_part(&name)));
    let entry = archive.by_index(index.context("a part is missing")?)?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(entry));
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer)? {
            Event::Start(tag) | Event::Empty(tag) => visit(&tag),
            Event::Eof => return Ok(()),
            _ => {}
        }
        buffer.clear();
    }
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = tag.attributes().flatten().find(|it| it.key.local_name().as_ref() == name)?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}
