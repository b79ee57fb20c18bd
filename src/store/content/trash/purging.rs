//! Removing what is in the trash for good. One change marks it, and then any number of small ones
//! remove it. After each of them the database is whole, and any process can take the next.

use std::time::Duration;

use crate::base::{ObjectId, Result, Timestamp};
use crate::store::content::uptime::Clock;
use crate::store::query::{Sql, batch};
use crate::store::{Tx, audit};

/// What one step removes at most.
const ROWS: usize = 200;
const CHUNKS: usize = 4;
const TEXT_BYTES: usize = 1 << 20;

/// From here on they cannot be restored.
pub async fn mark_purged(tx: &Tx, ids: &[ObjectId]) -> Result<()> {
    let mut sql = Sql::new(tx);
    let chosen = sql.among("object_id", ids.iter().copied());
    sql.run(format!("UPDATE trash SET is_purged = TRUE WHERE {chosen}")).await
}

/// Releases up to 0.2.0 stored no date. Nothing tells how long they were to keep what they deleted, so that
/// gets a whole `period` from now.
pub async fn set_missing_dates(tx: &Tx, period: Duration) -> Result<()> {
    let mut sql = Sql::new(tx);
    let purge_at = Clock::bind(&mut sql, Timestamp::now()).after(&mut sql, period);
    sql.write(format!(
        "UPDATE trash SET purge_at = {purge_at} WHERE root_id = object_id AND purge_at IS NULL"
    ))
    .await
}

/// A condition on `trash`: it is due, or its purge was cut short.
fn is_due(sql: &mut Sql<'_>) -> String {
    let now = Clock::bind(sql, Timestamp::now()).reading;
    format!("root_id = object_id AND (purge_at <= {now} OR is_purged)")
}

pub async fn next_due(tx: &Tx) -> Result<Option<ObjectId>> {
    let mut sql = Sql::new(tx);
    let text =
        format!("SELECT object_id FROM trash WHERE {} ORDER BY purge_at LIMIT 1", is_due(&mut sql));
    Ok(sql.tuples(text).await?.pop())
}

/// If `id` is still due: its title, and whether its purge has begun.
pub async fn if_due(tx: &Tx, id: ObjectId) -> Result<Option<(String, bool)>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT coalesce((SELECT title FROM corpora WHERE id = object_id),
                         (SELECT title FROM documents WHERE id = object_id)), is_purged
         FROM trash WHERE object_id = {} AND {}",
        sql.bind(id),
        is_due(&mut sql)
    );
    Ok(sql.tuples(text).await?.pop())
}

/// Takes a step in removing `roots`, which are marked, and are one corpus or some documents. True if they are gone.
pub async fn purge_some(tx: &Tx, roots: &[ObjectId]) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let chosen = match roots {
        [ObjectId::Corpus(id)] => format!("owner_corpus_id = {}", sql.bind(*id)),
        _ => sql.among("object_id", roots.iter().copied()),
    };
    let documents = format!(
        "SELECT object_id AS id,
                coalesce((SELECT octet_length(text) FROM document_texts WHERE document_id = object_id), 0)
                + coalesce((SELECT octet_length(searchable) FROM file_texts WHERE document_id = object_id), 0) AS size
         FROM trash WHERE {chosen}"
    );
    let documents: Vec<ObjectId> = sql.tuples(batch(&documents, ROWS, TEXT_BYTES)).await?;
    match roots {
        &[corpus @ ObjectId::Corpus(_)] if documents.is_empty() => purge_corpus(tx, corpus).await,
        _ if documents.is_empty() => Ok(true),
        _ => Ok(purge_documents(tx, &documents).await? && documents == roots),
    }
}

async fn purge_documents(tx: &Tx, documents: &[ObjectId]) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let ids = sql.ids(documents.iter().copied());
    let theirs = ids.contain("document_id");
    let of_files = format!("file_id IN (SELECT id FROM file_contents WHERE {theirs})");
    let parts = [
        ("file_chunks", "file_id, position", &of_files, CHUNKS),
        ("revisions", "id", &theirs, ROWS),
        ("revision_texts", "document_id, sha256", &theirs, CHUNKS),
        ("comments", "id", &theirs, ROWS),
        ("annotations", "id", &theirs, ROWS),
        ("notes", "id", &theirs, ROWS),
        ("document_metadata", "object_id, name", &ids.contain("object_id"), 10 * ROWS),
    ];
    if !remove_some(&sql, &parts).await? {
        return Ok(false);
    }
    sql.execute_all([
        format!("DELETE FROM documents WHERE {}", ids.contain("id")),
        format!("DELETE FROM trash WHERE {}", ids.contain("object_id")),
        format!("DELETE FROM former_slugs WHERE {}", ids.contain("object_id")),
    ])
    .await?;
    audit::forget_content(tx, documents).await?;
    Ok(true)
}

/// Once it owns nothing.
async fn purge_corpus(tx: &Tx, corpus: ObjectId) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let id = sql.bind(corpus);
    let its = format!("corpus_id = {id}");
    let parts = [
        ("comments", "id", &its, ROWS),
        ("annotations", "id", &its, ROWS),
        ("trashed_links", "corpus_id, document_id", &its, 10 * ROWS),
    ];
    if !remove_some(&sql, &parts).await? {
        return Ok(false);
    }
    sql.execute_all([
        format!("DELETE FROM corpora WHERE id = {id}"),
        format!("DELETE FROM trash WHERE object_id = {id}"),
        format!("DELETE FROM former_slugs WHERE object_id = {id}"),
    ])
    .await?;
    audit::forget_content(tx, &[corpus]).await?;
    Ok(true)
}

/// Each part is a table, its key, which rows to remove and how many at most. True if none is left.
async fn remove_some(sql: &Sql<'_>, parts: &[(&str, &str, &String, usize)]) -> Result<bool> {
    for &(table, key, which, most) in parts {
        let some = format!("SELECT {key} FROM {table} WHERE {which} LIMIT {most}");
        if sql.execute(format!("DELETE FROM {table} WHERE ({key}) IN ({some})")).await?
            == most as u64
        {
            return Ok(false);
        }
    }
    Ok(true)
}
