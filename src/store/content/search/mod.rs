//! Finding a phrase in documents. The text index narrows a search down, and the text itself has the
//! last word. The index is FTS5 on SQLite and GIN on PostgreSQL, over the same [`Terms`].

mod terms;

use self::terms::Terms;
use crate::error::Result;
use crate::id::{DocumentId, Id};
use crate::store::Db;
use crate::store::sql::{Sql, only_if};

/// How much a rebuild takes in hand at a time.
const BATCH_ROWS: usize = 2_000;
const BATCH_BYTES: i64 = 1 << 20;

/// A document's terms are in the two together. Terms that it no longer has may linger, and only send
/// it on to be read.
#[derive(Clone, Copy, strum::Display)]
pub enum Index {
    /// Its text, and the title and description that it was created with.
    #[strum(to_string = "document_search")]
    Texts,
    /// The title and description of an edited document, so that a new title leaves the text be.
    #[strum(to_string = "heading_search")]
    Headings,
}

/// A condition: the document `d` is `visible` and contains `phrase`. No hidden text is read, since
/// the time that takes would tell what it holds.
pub fn contains(sql: &mut Sql<'_>, visible: &str, phrase: &str) -> String {
    // Not EXISTS, which PostgreSQL may answer by reading every text once.
    let matches = sql.contains("t.searchable", phrase);
    only_if(
        visible,
        &format!("(SELECT {matches} FROM document_texts t WHERE t.document_id = d.id)"),
    )
}

/// A condition: by the index, `d` may contain `phrase`. None if the phrase is too short for that.
pub fn candidates(sql: &mut Sql<'_>, phrase: &str) -> Option<String> {
    let terms = sql.bind(Terms::to_find(phrase)?.to_string());
    let selects = [Index::Texts, Index::Headings].map(|index| {
        if sql.is_postgres() {
            format!("SELECT document_id FROM {index} WHERE terms @> {}", array_of(terms))
        } else {
            format!("SELECT rowid FROM {index} WHERE {index} MATCH {terms}")
        }
    });
    Some(sql.found_by("d.id", &selects.join(" UNION ALL ")))
}

/// The terms of a folded text, as [`put`] takes them.
pub fn terms_of(text: &str) -> String {
    Terms::of_text(text).to_string()
}

/// Puts each document's terms into `index`, in place of those that it had there.
pub async fn put(db: &Db, index: Index, terms: &[(DocumentId, String)]) -> Result<()> {
    // Digits and spaces need no escaping.
    let entry =
        |(id, terms): &(DocumentId, String)| format!(r#""{}":"{}""#, id.raw(), terms.trim());
    let mut sql = Sql::new(db);
    let entries =
        sql.bind(format!("{{{}}}", terms.iter().map(entry).collect::<Vec<_>>().join(",")));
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
    sql.execute(statement).await.map(drop)
}

/// Indexes every text if the index is empty, as it is after a copy or a bulk load.
pub async fn fill_if_empty(db: &Db) -> Result<()> {
    let is_missing = "SELECT EXISTS (SELECT 1 FROM document_texts)
                      AND NOT EXISTS (SELECT 1 FROM document_search)";
    if Sql::new(db).tuples::<bool>(is_missing.to_owned()).await? != [true] {
        return Ok(());
    }
    tracing::info!("building the text index");
    let mut batch = texts_after(db, 0).await?;
    while let Some((last, _)) = batch.last() {
        let terms: Vec<_> = batch.iter().map(|(id, text)| (*id, terms_of(text))).collect();
        put(db, Index::Texts, &terms).await?;
        batch = texts_after(db, last.raw()).await?;
    }
    Ok(())
}

/// The next batch, in order.
async fn texts_after(db: &Db, id: i64) -> Result<Vec<(DocumentId, String)>> {
    let mut sql = Sql::new(db);
    let id = sql.bind(id);
    let batch = sql.found_by(
        "document_id",
        &format!(
            "SELECT document_id FROM (
                 SELECT document_id, sum(size) OVER (ORDER BY document_id) - size AS earlier FROM (
                     SELECT document_id, octet_length(searchable) AS size FROM document_texts
                     WHERE document_id > {id} ORDER BY document_id LIMIT {BATCH_ROWS}) sized
             ) summed WHERE earlier < {BATCH_BYTES}"
        ),
    );
    sql.tuples(format!(
        "SELECT document_id, searchable FROM document_texts WHERE {batch} ORDER BY 1"
    ))
    .await
}

/// Reads printed [`Terms`] on PostgreSQL.
fn array_of(terms: impl std::fmt::Display) -> String {
    format!("CAST(string_to_array({terms}, ' ') AS INTEGER[])")
}
