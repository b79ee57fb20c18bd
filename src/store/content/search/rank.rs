//! How well a corpus or a document matches a search. It is worked out from that object and the phrases alone, in
//! integers, so that nothing hidden changes an order and both engines agree.

use itertools::Itertools;

use crate::base::Kind;
use crate::store::query::{Sql, worked_out};
use crate::text::query;

/// The points for a phrase that begins a word of the title, that is anywhere in it, and that is all of it.
const BEGINS_TITLE_WORD: u32 = 1_000;
const IN_TITLE: u32 = 100;
const FILLS_TITLE: u32 = 100;
/// For one in the description, the path or the file's name.
const IN_LABEL: u32 = 50;
/// For countless mentions. Two get half of that.
const MENTIONED: u32 = 100;
/// Mentions are counted in so many characters of a text, which bounds the cost of a long one.
const COUNTED: usize = 20_000;

/// A column for the corpus `c` or the document `d`: the lower, the better it matches the folded `phrases`. It reads
/// nothing of a row that is not `visible`.
pub fn rank(sql: &mut Sql<'_>, kind: Kind, visible: &str, phrases: &[String]) -> String {
    let (file, from) = match kind {
        Kind::Corpus => ("''", "corpora t WHERE t.id = c.id"),
        _ => (
            "f.searchable",
            "document_texts t LEFT JOIN file_texts f ON f.document_id = t.document_id WHERE t.document_id = d.id",
        ),
    };
    let starts = format!(
        "substr(t.searchable, 1, {COUNTED}) AS own, coalesce(substr({file}, 1, {COUNTED}), '') AS attached"
    );
    let newline = sql.bind("\n");
    let line = |text: &str| format!("substr({text}, 1, {})", sql.position(text, newline));
    let parts = format!(
        "' ' || {} AS title, {} || {} AS labels, own || attached AS words",
        line("own"),
        line(&format!("substr(own, {} + 1)", sql.position("own", newline))),
        line("attached"),
    );

    let points = |phrase: String| {
        let (at_word, phrase) = (sql.bind(format!(" {phrase}")), sql.bind(phrase));
        let has = |text, part| format!("{} > 0", sql.position(text, part));
        let length = format!("octet_length({phrase})");
        let mentions = format!(
            "(octet_length(words) - octet_length(replace(words, {phrase}, ''))) / {length}"
        );
        format!(
            "CASE WHEN {} THEN {BEGINS_TITLE_WORD} ELSE 0 END
             + CASE WHEN {} THEN {IN_TITLE} + {FILLS_TITLE} * {length} / octet_length(title) ELSE 0 END
             + CASE WHEN {} THEN {IN_LABEL} ELSE 0 END
             + {MENTIONED} - 2 * {MENTIONED} / (2 + {mentions})",
            has("title", at_word),
            has("title", phrase),
            has("labels", phrase),
        )
    };
    let points = query::with_whole(phrases).into_iter().map(points).join(" + ");
    let parts = worked_out(&parts, &worked_out(&starts, from));
    format!("CASE WHEN {visible} THEN (SELECT -CAST({points} AS BIGINT) FROM {parts}) END")
}
