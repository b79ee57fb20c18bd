//! Works out the columns that follow from others, wherever a migration, a copy or a bulk load has left
//! them empty: sort keys, slugs, folded texts, the text index and the values of metadata.
//!
//! It goes in small changes, so memory stays bounded and an interrupted start loses little.

use std::time::{Duration, Instant};

use anyhow::Context;

use crate::base::id;
use crate::base::{DocumentId, Id, Kind, ObjectId, Result};
use crate::fairness::CallerKey;
use crate::store::audit;
use crate::store::query::{Sql, batch};
use crate::store::search::{self, Index};
use crate::store::texts::{Heading, Text};
use crate::store::{
    Connections, DatabaseUrl, Store, Tx, file_texts, groups, metadata, slugs, users,
};
use crate::text::{collation, folding};

/// How much one change takes in hand.
const ROWS: usize = 2_000;
const BYTES: usize = 1 << 20;
const REPORT_EVERY: Duration = Duration::from_secs(5);

/// Tables with an `id` and a `searchable`, and the column that it is folded from.
const SEARCHED: [(&str, &str); 5] = [
    ("user_groups", "name"),
    ("tokens", "name"),
    ("group_mappings", "external_group"),
    ("access_requests", "reason"),
    ("audit_entries", "target_name"),
];

impl Store {
    /// Connects, brings the schema up to date, and fills in the derived columns.
    pub async fn open(url: &DatabaseUrl, connections: Connections) -> anyhow::Result<Self> {
        let open = async {
            let store = Self::connect(url, connections).await?;
            store.fill_in().await?;
            // Each change makes its audit entries last.
            if let Some(newest) =
                audit::newest(&store.reserved_reader(CallerKey::Server).await?).await?
            {
                id::continue_after(newest);
            }
            anyhow::Ok(store)
        };
        open.await.with_context(|| format!("cannot open the database `{url}`"))
    }

    pub(super) async fn fill_in(&self) -> Result<()> {
        let tx = self.begin_long().await?;
        users::fill_keys(&tx).await?;
        groups::fill_keys(&tx).await?;
        fill_external_groups(&tx).await?;
        forget_keys_if_index_is_empty(&tx).await?;
        tx.commit().await?;

        for (table, source) in SEARCHED {
            let step = async |tx: &Tx, after| fill_searchable(tx, table, source, after).await;
            self.in_steps(table, "searchable = ''", step).await?;
        }
        for kind in [Kind::Corpus, Kind::Document] {
            let mut has_more = true;
            while has_more {
                let tx = self.begin_long().await?;
                has_more = slugs::renew_some(&tx, kind, ROWS).await?;
                tx.commit().await?;
            }
        }
        self.in_steps("corpora", "title_key IS NULL", fill_corpora).await?;
        self.in_steps("documents", "title_key IS NULL", fill_documents).await
    }

    /// `step` does some of the `pending` rows after an id, and returns theirs in order.
    async fn in_steps(
        &self,
        table: &str,
        pending: &str,
        step: impl AsyncFn(&Tx, i64) -> Result<Vec<i64>>,
    ) -> Result<()> {
        let count = format!("SELECT count(*) FROM {table} WHERE {pending}");
        let counted =
            Sql::new(&self.reserved_reader(CallerKey::Server).await?).tuples::<i64>(count).await?;
        let &[total @ (1..)] = counted.as_slice() else { return Ok(()) };
        let (mut done, mut after, mut reported) = (0, 0, Instant::now());
        tracing::info!(table, done, total, "building the text index");
        loop {
            let tx = self.begin_long().await?;
            let ids = step(&tx, after).await?;
            tx.commit().await?;
            let Some(&last) = ids.last() else { break };
            (done, after) = (done + ids.len(), last);
            if reported.elapsed() >= REPORT_EVERY {
                tracing::info!(table, done, total, "building the text index");
                reported = Instant::now();
            }
        }
        tracing::info!(table, done, total, "built the text index");
        Ok(())
    }
}

async fn forget_keys_if_index_is_empty(tx: &Tx) -> Result<()> {
    let is_empty = "SELECT NOT EXISTS (SELECT 1 FROM document_search)";
    if Sql::new(tx).tuples::<bool>(is_empty.to_owned()).await? == [true] {
        let forget = "UPDATE documents SET title_key = NULL WHERE title_key IS NOT NULL";
        Sql::new(tx).execute(forget.to_owned()).await?;
    }
    Ok(())
}

async fn fill_external_groups(tx: &Tx) -> Result<()> {
    let pending = "SELECT DISTINCT external_group FROM external_memberships WHERE searchable = ''";
    for name in Sql::new(tx).tuples::<String>(pending.to_owned()).await? {
        let mut sql = Sql::new(tx);
        let (searchable, name) = (sql.bind(folding::lines([name.as_str()])), sql.bind(name));
        sql.execute(format!(
            "UPDATE external_memberships SET searchable = {searchable} WHERE external_group = {name}"
        ))
        .await?;
    }
    Ok(())
}

/// Selects the ids of the next rows that are `pending`, as many as one change can take in hand.
fn next(sql: &mut Sql<'_>, table: &str, pending: &str, size: &str, after: i64) -> String {
    let after = sql.bind(after);
    let rows = format!("SELECT id, {size} AS size FROM {table} o WHERE {pending} AND id > {after}");
    sql.found_by("id", &batch(&rows, ROWS, BYTES))
}

async fn fill_searchable(tx: &Tx, table: &str, source: &str, after: i64) -> Result<Vec<i64>> {
    let mut sql = Sql::new(tx);
    let chosen =
        next(&mut sql, table, "searchable = ''", &format!("octet_length({source})"), after);
    let rows: Vec<(i64, String)> =
        sql.tuples(format!("SELECT id, {source} FROM {table} WHERE {chosen} ORDER BY id")).await?;
    let folded = rows.iter().map(|(id, text)| (*id, folding::lines([text.as_str()])));
    set_column(tx, table, "id", "searchable", folded.collect()).await?;
    Ok(rows.iter().map(|row| row.0).collect())
}

async fn fill_corpora(tx: &Tx, after: i64) -> Result<Vec<i64>> {
    let mut sql = Sql::new(tx);
    let size = "octet_length(searchable) + coalesce(octet_length(metadata), 0)";
    let chosen = next(&mut sql, "corpora", "title_key IS NULL", size, after);
    let rows: Vec<(ObjectId, String, String, Option<String>)> = sql
        .tuples(format!(
            "SELECT id, title, description, metadata FROM corpora WHERE {chosen} ORDER BY id"
        ))
        .await?;
    metadata::replace(tx, &Vec::from_iter(rows.iter().map(|row| (row.0, row.3.as_deref()))))
        .await?;
    let folded = rows
        .iter()
        .map(|(id, title, about, _)| (id.raw(), folding::lines([title.as_str(), about])));
    set_column(tx, "corpora", "id", "searchable", folded.collect()).await?;
    set_title_keys(tx, "corpora", rows.into_iter().map(|row| (row.0.raw(), row.1)).collect()).await
}

async fn fill_documents(tx: &Tx, after: i64) -> Result<Vec<i64>> {
    let mut sql = Sql::new(tx);
    let size = "octet_length(description) + coalesce(octet_length(metadata), 0)
        + coalesce((SELECT octet_length(text) FROM document_texts WHERE document_id = o.id), 0)
        + coalesce((SELECT octet_length(searchable) FROM file_texts WHERE document_id = o.id), 0)";
    let chosen = next(&mut sql, "documents", "title_key IS NULL", size, after);
    let rows: Vec<(DocumentId, String, String, String, Option<String>)> = sql
        .tuples(format!(
            "SELECT id, title, description, (SELECT text FROM document_texts WHERE document_id = id), metadata
             FROM documents WHERE {chosen} ORDER BY id"
        ))
        .await?;
    file_texts::reindex(tx, rows.iter().map(|row| row.0).collect()).await?;
    let values = rows.iter().map(|row| (row.0.into(), row.4.as_deref()));
    metadata::replace(tx, &Vec::from_iter(values)).await?;

    let (mut folded, mut offsets) = (Vec::new(), Vec::new());
    let (mut terms, mut titles) = (Vec::new(), Vec::new());
    for (id, title, description, text, metadata) in rows {
        let heading = Heading::prepare(title, description).with_path(metadata.as_deref());
        let text = Text::prepare(text);
        offsets.push((id.raw(), text.offsets));
        folded.push((id.raw(), heading.folded + &text.folded));
        terms.push((id, [heading.terms, text.terms].join(" ")));
        titles.push((id.raw(), heading.title));
    }
    set_column(tx, "document_texts", "document_id", "searchable", folded).await?;
    set_column(tx, "document_texts", "document_id", "offsets", offsets).await?;
    search::put(tx, Index::Texts, &terms).await?;
    set_title_keys(tx, "documents", titles).await
}

async fn set_column(
    tx: &Tx,
    table: &str,
    key: &str,
    column: &str,
    texts: Vec<(i64, String)>,
) -> Result<()> {
    let mut sql = Sql::new(tx);
    let new = sql.texts_by_id("new", texts);
    sql.run(format!(
        "UPDATE {table} SET {column} = new.value FROM {new}
         WHERE {table}.{key} = new.id AND {column} <> new.value"
    ))
    .await
}

async fn set_title_keys(tx: &Tx, table: &str, titles: Vec<(i64, String)>) -> Result<Vec<i64>> {
    let mut sql = Sql::new(tx);
    let keys = titles.iter().map(|(id, title)| (*id, hex::encode(collation::title_key(title))));
    let new = sql.texts_by_id("new", keys.collect());
    let key = if sql.is_postgres() { "decode(new.value, 'hex')" } else { "unhex(new.value)" };
    sql.execute(format!(
        "UPDATE {table} SET title_key = {key} FROM {new} WHERE {table}.id = new.id"
    ))
    .await?;
    Ok(titles.iter().map(|row| row.0).collect())
}
