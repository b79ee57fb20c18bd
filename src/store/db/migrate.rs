//! Bringing the schema up to date.

use anyhow::bail;
use corpusgate_migration::Migrator;
use sea_orm::sqlx::{self, SqlitePool};
use sea_orm::{
    ConnectionTrait, DatabaseConnection, DbBackend, DbErr, IsolationLevel, RuntimeErr,
    SqliteTransactionMode, TransactionOptions, TransactionTrait,
};
use sea_orm_migration::MigratorTrait;

use super::connection::Options;
use super::failure::explained;
use super::locks::WriteLock;
use super::postgres::LOSE_LOCKS_IF_SILENT;

pub async fn migrate(options: &Options) -> anyhow::Result<()> {
    apply(options).await.map_err(|error| match (error.downcast_ref(), error.downcast_ref()) {
        (
            Some(
                DbErr::Exec(RuntimeErr::SqlxError(cause))
                | DbErr::Query(RuntimeErr::SqlxError(cause)),
            ),
            _,
        ) => explained(cause),
        (_, Some(cause)) => explained(cause),
        _ => error,
    })
}

/// Has SQLite give the space of what is removed back to the disk. A file from a release up to 0.2.0 must be
/// rewritten for that, and works without it.
async fn shrink_from_now_on(connection: &DatabaseConnection) -> sqlx::Result<()> {
    let pool = connection.get_sqlite_connection_pool();
    if sqlx::query_scalar("PRAGMA auto_vacuum").fetch_one(pool).await? {
        return Ok(());
    }
    sqlx::raw_sql("PRAGMA auto_vacuum = FULL; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
        .execute(pool)
        .await
        .map(drop)
}

/// Under the global lock, so that processes that start together migrate once.
async fn apply(options: &Options) -> anyhow::Result<()> {
    let connection: DatabaseConnection = match options {
        Options::Sqlite(options) => SqlitePool::connect_with(options.clone()).await?.into(),
        Options::Postgres(server) => server.connect_as_pool().await?.into(),
    };
    let is_postgres = options.backend() == DbBackend::Postgres;
    let lock = TransactionOptions {
        isolation_level: is_postgres.then_some(IsolationLevel::ReadCommitted),
        sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
        access_mode: None,
    };
    let transaction = connection.begin_with_options(lock).await?;
    if is_postgres {
        let lock = format!("{LOSE_LOCKS_IF_SILENT}; {}", WriteLock::Global.steps().join("; "));
        transaction.execute_unprepared(&lock).await?;
    }
    let applied = Migrator::get_migration_models(&transaction).await?;
    check_known(&Vec::from_iter(applied.into_iter().map(|migration| migration.version)))?;
    Migrator::up(&transaction, None).await?;
    transaction.commit().await?;
    if !is_postgres && let Err(error) = shrink_from_now_on(&connection).await {
        tracing::warn!(
            cause = explained(&error).to_string(),
            "cannot make the database shrink; the next start tries again"
        );
    }
    Ok(connection.close().await?)
}

/// Refuses a database that has had a migration which this program lacks.
pub fn check_known(applied: &[String]) -> anyhow::Result<()> {
    let known = Migrator::migrations();
    match applied.iter().find(|&name| !known.iter().any(|migration| migration.name() == name)) {
        Some(name) => {
            bail!("it was written by a newer Corpusgate (migration `{name}`); upgrade this one")
        }
        None => Ok(()),
    }
}
