//! The passages from which a hit's snippet is taken.
//!
//! A search finds a place in a folded text, and a snippet shows the original. So a folded text is stored with its
//! `offsets`: for each step of it but the first, the byte at which to start reading the original. One statement
//! then fetches only the passage around a hit, however long the text is.

use std::collections::HashMap;

use itertools::Itertools;

use super::documents::AuthorizedDocument;
use super::metadata;
use crate::base::{DocumentId, Result};
use crate::store::Tx;
use crate::store::query::{Param, Sql, worked_out};
use crate::text::{folding, query};

/// These three are part of what is stored. The step and the margin are in bytes.
const STEP: usize = 1 << 10;
const MARGIN: usize = 400;
const DIGITS: usize = 8;
/// Room for the longest phrase, and the text after it.
const TAIL: usize = 2_500;
/// Only a text that is nearly all white space needs more.
const LONGEST: usize = 16 << 10;

/// The folded form of `text`, and its `offsets`.
pub(super) fn fold(text: &str) -> (String, String) {
    let (folded, offsets) = folding::fold_in_steps(text, STEP);
    let starts = offsets.iter().map(|at| format!("{:0DIGITS$}", at.saturating_sub(MARGIN)));
    (folded, starts.collect())
}

/// For each document: its text and that of its file around one of the folded `phrases`, if they have any, and then its
/// description, its path and the name of its file.
pub async fn passages(
    tx: &Tx,
    documents: &[AuthorizedDocument],
    phrases: &[String],
) -> Result<HashMap<DocumentId, Vec<String>>> {
    let mut sql = Sql::new(tx);
    let phrases = query::with_whole(phrases);
    let spellings = phrases.iter().flat_map(|phrase| folding::spellings(phrase));
    let sought = Vec::from_iter(spellings.map(|spelling| sql.bind(spelling.into_bytes())));
    let text = format!(
        "SELECT d.id, {}, {}, d.description, d.metadata, (SELECT name FROM files WHERE document_id = d.id)
         FROM documents d WHERE {}",
        passage(&mut sql, ["document_texts", "document_texts"], 2, &sought),
        passage(&mut sql, ["file_texts", "extracted_texts"], 1, &sought),
        sql.among("d.id", documents.iter().map(|document| document.id)),
    );
    type Bytes = Option<Vec<u8>>;
    type Row = (DocumentId, Bytes, Bytes, String, Option<String>, Option<String>);
    let rows: Vec<Row> = sql.tuples(text).await?;
    // Either end may lie within a character.
    let whole = |bytes: Vec<u8>| String::from_iter(bytes.utf8_chunks().map(|chunk| chunk.valid()));
    let passages = rows.into_iter().map(|(id, text, file, description, metadata, name)| {
        let path = metadata::path(metadata.as_deref());
        let all = [text.map(whole), file.map(whole), Some(description), path, name];
        (id, all.into_iter().flatten().collect())
    });
    Ok(passages.collect())
}

/// A column: the bytes of the original text of `d` around the first of `sought` that its folded text has, after the
/// `lines` of its heading.
fn passage(
    sql: &mut Sql<'_>,
    [folded, original]: [&str; 2],
    lines: usize,
    sought: &[Param],
) -> String {
    let newline = sql.bind(b"\n".to_vec());
    let is_postgres = sql.is_postgres();
    let bytes = |text| {
        if is_postgres {
            format!("convert_to({text}, 'UTF8')")
        } else {
            format!("CAST({text} AS BLOB)")
        }
    };
    let find = |within: &str, part: &Param| {
        if is_postgres {
            format!("position({part} IN {within})")
        } else {
            format!("instr({within}, {part})")
        }
    };
    let offset = |step| {
        let all = format!("'{:0DIGITS$}' || offsets", 0);
        format!("CAST(nullif(substr({all}, ({step}) * {DIGITS} + 1, {DIGITS}), '') AS INTEGER)")
    };

    let body = (0..lines).fold("whole".to_owned(), |text, _| {
        format!("substr({text}, {} + 1)", find(&text, &newline))
    });
    let place = sought.iter().map(|part| format!("nullif({}, 0)", find("body", part))).join(", ");
    let mut rows = format!("{folded} WHERE document_id = d.id");
    for columns in [
        format!("offsets, {} AS whole", bytes("searchable")),
        format!("offsets, {body} AS body"),
        format!("offsets, (coalesce({place}, NULL) - 1) / {STEP} AS step"),
        format!("{} AS start, {} + {TAIL} AS stop", offset("step"), offset("step + 1")),
    ] {
        rows = worked_out(&columns, &rows);
    }
    let length = format!("CASE WHEN stop - start < {LONGEST} THEN stop - start ELSE {LONGEST} END");
    let passage = format!("substr({}, start + 1, {length})", bytes("o.text"));
    // On SQLite, only texts count against the budget.
    let passage = if is_postgres { passage } else { format!("CAST({passage} AS TEXT)") };
    format!(
        "(SELECT {passage} FROM {rows} CROSS JOIN {original} o WHERE o.document_id = d.id AND start IS NOT NULL)"
    )
}
