//! Moving a SQLite database to PostgreSQL.

use std::collections::BTreeSet;
use std::fs;

use anyhow::{Context, ensure};
use futures_util::TryStreamExt;
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqlitePool};
use sea_orm::sqlx::{self, AssertSqlSafe};
use sea_orm::{EntityTrait, FromQueryResult, IntoActiveModel, ModelTrait, QueryResult};

use super::backup::{Snapshot, check_unused};
use crate::store::audit;
use crate::store::entity::*;
use crate::store::{Connections, DatabaseUrl, Store, Tx};

/// Copies every row, ids included, into an empty PostgreSQL database: all of them or none. No
/// server may use the source meanwhile. Returns the number of rows, or none if an earlier run has copied them.
pub async fn copy(source: &DatabaseUrl, target: &DatabaseUrl) -> anyhow::Result<Option<usize>> {
    let file = source.existing_file()?.filter(|_| target.is_postgres());
    let file = file.context("copy goes from SQLite to PostgreSQL")?;
    let last_change = async || {
        check_unused(&file).await?;
        anyhow::Ok(fs::metadata(&file)?.modified()?)
    };
    let before = last_change().await?;
    // A snapshot can be migrated, if the source is from an earlier release.
    let snapshot = Snapshot::of(&file, &std::env::temp_dir()).await?;
    Store::open(&DatabaseUrl::sqlite(snapshot.path()), Connections::default()).await?.close().await;
    let from =
        SqlitePool::connect_with(SqliteConnectOptions::new().filename(snapshot.path())).await?;

    let store = Store::open(target, Connections::default()).await?;
    let mut job = Job { from, to: store.begin_long().await?, copied: BTreeSet::new(), rows: 0 };
    // Opening the target has finished the text index, if that was cut short.
    if job.is_done().await? {
        return Ok(None);
    }
    let cannot_write = || format!("cannot copy to `{target}`");
    job.tables().await.with_context(cannot_write)?;
    ensure!(
        last_change().await? == before,
        "a server has used {} meanwhile, so nothing was copied; stop it and try again",
        file.display()
    );
    job.to.commit().await.with_context(cannot_write)?;
    let unfinished = || format!("`{target}` has every row, but no text index yet; run this again");
    store.fill_in().await.with_context(unfinished)?;
    Ok(Some(job.rows))
}

struct Job {
    from: SqlitePool,
    to: Tx,
    copied: BTreeSet<&'static str>,
    rows: usize,
}

impl Job {
    /// Every change leaves an audit entry, so neither side has changed if their newest is the same.
    async fn is_done(&self) -> anyhow::Result<bool> {
        let newest = sqlx::query_scalar("SELECT max(id) FROM audit_entries");
        let theirs: Option<i64> = newest.fetch_one(&self.from).await?;
        Ok(theirs.is_some() && theirs == audit::newest(&self.to).await?)
    }

    async fn tables(&mut self) -> anyhow::Result<()> {
        const SMALL: usize = 1_000;
        const LARGE: usize = 16;
        // Whatever a table refers to comes before it.
        self.table::<grantee::Model>(SMALL).await?;
        self.table::<user::Model>(SMALL).await?;
        self.table::<former_username::Model>(SMALL).await?;
        self.table::<group::Model>(SMALL).await?;
        self.table::<membership::Model>(SMALL).await?;
        self.table::<token::Model>(SMALL).await?;
        self.table::<role::Model>(SMALL).await?;
        self.table::<role_implication::Model>(SMALL).await?;
        self.table::<role_grant::Model>(SMALL).await?;
        self.table::<group_role::Model>(SMALL).await?;
        self.table::<app_capability::Model>(SMALL).await?;
        self.table::<group_mapping::Model>(SMALL).await?;
        self.table::<external_membership::Model>(SMALL).await?;
        self.table::<corpus::Model>(SMALL).await?;
        self.table::<document::Model>(SMALL).await?;
        self.table::<document_text::Model>(LARGE).await?;
        self.table::<corpus_metadata::Model>(SMALL).await?;
        self.table::<document_metadata::Model>(SMALL).await?;
        self.table::<former_slug::Model>(SMALL).await?;
        self.table::<corpus_document::Model>(SMALL).await?;
        self.table::<corpus_grant::Model>(SMALL).await?;
        self.table::<document_grant::Model>(SMALL).await?;
        self.table::<audit_entry::Model>(SMALL).await?;
        self.table::<import::Model>(SMALL).await?;
        self.table::<access_request::Model>(SMALL).await?;
        self.table::<file::Model>(SMALL).await?;
        self.table::<file_content::Model>(SMALL).await?;
        self.table::<file_chunk::Model>(LARGE).await?;
        self.table::<file_text::Model>(LARGE).await?;
        self.table::<extracted_text::Model>(1).await?;
        self.table::<extraction_job::Model>(SMALL).await?;
        self.table::<label::Model>(SMALL).await?;
        self.table::<annotation::Model>(SMALL).await?;
        self.table::<comment::Model>(SMALL).await?;
        self.table::<note::Model>(SMALL).await?;
        self.table::<uptime::Model>(SMALL).await?;
        self.table::<last_edit::Model>(SMALL).await?;
        self.table::<revision::Model>(SMALL).await?;
        self.table::<revision_text::Model>(LARGE).await?;
        self.table::<trash::Model>(SMALL).await?;
        self.table::<trashed_grant::Model>(SMALL).await?;
        self.table::<trashed_link::Model>(SMALL).await?;
        self.table::<idempotency_key::Model>(SMALL).await?;
        self.check_complete().await
    }

    async fn table<M>(&mut self, rows_at_a_time: usize) -> anyhow::Result<()>
    where
        M: ModelTrait + FromQueryResult + IntoActiveModel<<M::Entity as EntityTrait>::ActiveModel>,
        M::Entity: EntityTrait<Model = M>,
    {
        let name = sea_orm::EntityName::table_name(&M::Entity::default());
        let is_empty = M::Entity::find().one(&self.to).await?.is_none();
        ensure!(
            is_empty,
            "the target is not empty, and differs from the source; copy into a new database, before any server starts on it"
        );

        let mut rows =
            sqlx::query(AssertSqlSafe(format!("SELECT * FROM {name}"))).fetch(&self.from);
        let mut batch = Vec::new();
        while let Some(row) = rows.try_next().await? {
            batch.push(M::from_query_result(&QueryResult::from(row), "")?);
            self.rows += 1;
            if batch.len() == rows_at_a_time {
                crate::store::insert(&self.to, batch.drain(..)).await?;
            }
        }
        crate::store::insert(&self.to, batch).await?;
        self.copied.insert(name);
        Ok(())
    }

    async fn check_complete(&self) -> anyhow::Result<()> {
        let tables = "SELECT name FROM pragma_table_list WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name NOT IN ('seaql_migrations', 'notices', 'without_lasting_manager')";
        for name in sqlx::query_scalar::<_, String>(tables).fetch_all(&self.from).await? {
            ensure!(
                self.copied.contains(name.as_str()),
                "the table `{name}` would be left behind, so nothing was copied"
            );
        }
        Ok(())
    }
}
