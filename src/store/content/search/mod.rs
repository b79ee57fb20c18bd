//! Finding phrases in documents. The text index narrows a search down, and the text itself has the
//! last word. The index is FTS5 on SQLite and GIN on PostgreSQL, over the same [`Terms`].

mod rank;
mod terms;

use itertools::Itertools;

pub use self::rank::rank;
use self::terms::Terms;
use crate::base::{DocumentId, Id, Result};
use crate::store::Tx;
use crate::store::query::{Sql, all_of, any_of, only_if};
use crate::text::query::Query;

/// A document's terms are in the three together. Terms that it no longer has may linger, and only send
/// it on to be read.
#[derive(Clone, Copy, strum::Display)]
pub enum Index {
    /// Its text, and the title and description that it was created with.
    #[strum(to_string = "document_search")]
    Texts,
    /// The title and description of an edited document, so that a new title leaves the text be.
    #[strum(to_string = "heading_search")]
    Headings,
    /// The name and the text of its file.
    #[strum(to_string = "file_search")]
    Files,
}

/// FTS5 needs memory for each term of a document. In place of more than a third of all terms, which would keep few
/// searches from reading it anyway, it gets one that every search finds.
const MOST_TERM_BYTES: usize = (7 << 20) / 3;
const ANY_TERM: &str = "any";

const ALL: &[Index] = &[Index::Texts, Index::Headings, Index::Files];

/// A condition: the document `d` is `visible` and matches `query`. No hidden text is read,
/// since the time that takes would tell what it holds.
pub fn contains(sql: &mut Sql<'_>, visible: &str, query: &Query) -> String {
    // Not EXISTS, which PostgreSQL may answer by reading every text once.
    let matches = format!(
        "(SELECT {} FROM document_texts t LEFT JOIN file_texts f ON f.document_id = t.document_id
          WHERE t.document_id = d.id)",
        matches(sql, &["t.searchable", "f.searchable"], query)
    );
    only_if(visible, &matches)
}

/// A condition: each phrase that `query` wants is in one of the folded `texts`, and none that it excludes.
pub fn matches(sql: &mut Sql<'_>, texts: &[&str], query: &Query) -> String {
    let mut in_any = |phrase: &String| any_of(texts.iter().map(|text| sql.contains(text, phrase)));
    let mut tests = Vec::from_iter(query.wanted.iter().map(&mut in_any));
    // A text that is missing is NULL.
    tests.extend(query.excluded.iter().map(|phrase| format!("({} IS NOT TRUE)", in_any(phrase))));
    all_of(tests)
}

/// A condition: by the index, `d` may contain each of `phrases`. None if all are too short for that.
pub fn candidates(sql: &mut Sql<'_>, phrases: &[String]) -> Option<String> {
    let each: Vec<String> =
        phrases.iter().filter_map(|phrase| Some(Terms::to_find(phrase)?.to_string())).collect();
    let query = match each.as_slice() {
        [] => return None,
        [terms] => holding(sql, ALL, terms),
        // One lookup finds the texts that hold all of them, however common each is. They may also be
        // spread over a document's parts, but only if a heading or a file holds at least one.
        _ => {
            let together = holding(sql, &ALL[..1], &each.join(" "));
            let aside: Vec<_> = each.iter().map(|terms| holding(sql, &ALL[1..], terms)).collect();
            // IS TRUE keeps a planner from starting with one of these.
            let anywhere =
                each.iter().map(|terms| format!("(id IN ({})) IS TRUE", holding(sql, ALL, terms)));
            format!(
                "{together} UNION ALL SELECT id FROM ({}) aside WHERE {}",
                aside.join(" UNION "),
                all_of(anywhere)
            )
        }
    };
    Some(sql.found_by("d.id", &query))
}

/// Selects the `id` of each document that has all of `terms` in one of `indexes`.
fn holding(sql: &mut Sql<'_>, indexes: &[Index], terms: &str) -> String {
    let terms = sql.bind(terms);
    let select = |index: &Index| {
        if sql.is_postgres() {
            format!("SELECT document_id AS id FROM {index} WHERE terms @> {}", array_of(terms))
        } else {
            format!(
                "SELECT rowid AS id FROM {index} WHERE {index} MATCH {terms} || ' OR {ANY_TERM}'"
            )
        }
    };
    indexes.iter().map(select).join(" UNION ALL ")
}

/// The terms of a folded text, as [`put`] takes them.
pub fn terms_of(text: &str) -> String {
    Terms::of_text(text).to_string()
}

/// Puts each document's terms into `index`, in place of those that it had there.
pub async fn put(tx: &Tx, index: Index, terms: &[(DocumentId, String)]) -> Result<()> {
    let mut sql = Sql::new(tx);
    let entries = terms.iter().format_with(",", |(id, terms), write| {
        let is_saturated = terms.len() > MOST_TERM_BYTES && !sql.is_postgres();
        // Digits and spaces need no escaping.
        write(&format_args!(
            r#""{}":"{}""#,
            id.raw(),
            if is_saturated { ANY_TERM } else { terms.trim() }
        ))
    });
    let entries = format!("{{{entries}}}");
    tx.note_terms(entries.len()).await?;
    let entries = sql.bind(entries);
    let statement = if sql.is_postgres() {
        format!(
            "INSERT INTO {index}
             SELECT CAST(key AS BIGINT), {} FROM json_each_text(CAST({entries} AS JSON))
             ON CONFLICT (document_id) DO UPDATE SET terms = excluded.terms",
            array_of("value")
        )
    } else {
        format!(
            "INSERT OR REPLACE INTO {index} (rowid, terms)
             SELECT CAST(key AS BIGINT), value FROM json_each({entries})"
        )
    };
    sql.write(statement).await
}

/// Takes the documents that `query` selects out of each index.
pub async fn forget(sql: &Sql<'_>, query: &str) -> Result<()> {
    let theirs = sql.found_by(if sql.is_postgres() { "document_id" } else { "rowid" }, query);
    sql.execute_all(ALL.iter().map(|index| format!("DELETE FROM {index} WHERE {theirs}"))).await
}

/// Reads printed [`Terms`] on PostgreSQL.
fn array_of(terms: impl std::fmt::Display) -> String {
    format!("CAST(string_to_array({terms}, ' ') AS INTEGER[])")
}
