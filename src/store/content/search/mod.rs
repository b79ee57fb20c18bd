//! Finding a phrase in documents. The text index narrows a search down, and the text itself has the
//! last word. The index is FTS5 on SQLite and GIN on PostgreSQL, over the same [`Terms`].

mod terms;

use self::terms::Terms;
use crate::error::Result;
use crate::id::{DocumentId, Id};
use crate::store::Db;
use crate::store::sql::Sql;

/// How much a rebuild takes in hand at a time.
const BATCH_ROWS: usize = 2_000;
const BATCH_BYTES: i64 = 1 << 20;

/// A condition: the document `d` contains `phrase`. It reads that document's text.
pub fn by_reading(sql: &mut Sql<'_>, phrase: &str) -> String {
    let matches = sql.contains("t.searchable", phrase);
    format!("EXISTS (SELECT 1 FROM document_texts t WHERE t.document_id = d.id AND {matches})")
}

/// The same condition, led by the index; none if the phrase is too short for that.
pub fn by_index(sql: &mut Sql<'_>, phrase: &str) -> Option<String> {
    let terms = sql.bind(Terms::to_find(phrase)?.to_string());
    let candidates = if sql.is_postgres() {
        format!("SELECT document_id FROM document_search WHERE terms @> {}", array_of(terms))
    } else {
        format!("SELECT rowid FROM document_search WHERE document_search MATCH {terms}")
    };
    Some(format!("{} AND {}", sql.found_by("d.id", &candidates), by_reading(sql, phrase)))
}

/// Puts these folded texts into the index, in place of what it had for their documents.
pub async fn index(db: &Db<'_>, texts: &[(DocumentId, impl AsRef<str>)]) -> Result<()> {
    let entry = |(id, text): &(DocumentId, _)| {
        (id.raw().to_string(), Terms::of_text(AsRef::as_ref(text)).to_string())
    };
    let mut sql = Sql::new(db);
    let entries = sql.bind(serde_json::Value::from_iter(texts.iter().map(entry)).to_string());
    let statement = if sql.is_postgres() {
        format!(
            "INSERT INTO document_search
             SELECT CAST(key AS BIGINT), {} FROM json_each_text(CAST({entries} AS JSON))
             ON CONFLICT (document_id) DO UPDATE SET terms = excluded.terms",
            array_of("value")
        )
    } else {
        format!(
            "INSERT OR REPLACE INTO document_search (rowid, terms)
             SELECT CAST(key AS BIGINT), value FROM json_each({entries})"
        )
    };
    sql.execute(statement).await.map(drop)
}

/// Indexes every text if the index is empty, as it is after a copy or a bulk load.
pub async fn fill_if_empty(db: &Db<'_>) -> Result<()> {
    let is_missing = "SELECT EXISTS (SELECT 1 FROM document_texts)
                      AND NOT EXISTS (SELECT 1 FROM document_search)";
    if Sql::new(db).tuples::<bool>(is_missing.to_owned()).await? != [true] {
        return Ok(());
    }
    tracing::info!("building the text index");
    let mut batch = texts_after(db, 0).await?;
    while let Some((last, _)) = batch.last() {
        index(db, &batch).await?;
        batch = texts_after(db, last.raw()).await?;
    }
    Ok(())
}

/// The next batch, in order.
async fn texts_after(db: &Db<'_>, id: i64) -> Result<Vec<(DocumentId, String)>> {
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
