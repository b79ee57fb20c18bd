//! Opening the database, and its two ways in: a pool of readers, and one writer at a time.
//!
//! Changes run strictly one after another, across all server processes, and each loads its facts
//! after its turn has come. That is what makes "check, then write" safe against every race.

use std::fs::OpenOptions;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use anyhow::{Context, bail};
use corpusgate_migration::Migrator;
use sea_orm::sqlx::sqlite::{SqliteJournalMode, SqliteSynchronous};
use sea_orm::sqlx::{Connection, Executor};
use sea_orm::{
    ConnectOptions, ConnectionTrait, Database, DatabaseConnection, DatabaseTransaction, DbBackend,
    DbErr, IsolationLevel, RuntimeErr, SqliteTransactionMode, TransactionOptions, TransactionTrait,
    sqlx,
};
use sea_orm_migration::MigratorTrait;

use super::{DatabaseUrl, Db, search};
use crate::error::{Error, Result};
use crate::limits::PAGE_SIZE;

/// Takes the turn to write on PostgreSQL. The number spells "corpusga".
const TAKE_TURN: &str = "SELECT pg_advisory_xact_lock(7165071345217529697)";
/// Our statements are short index lookups, which take less time to run than to plan or compile.
const POSTGRES_SETTINGS: &str = "SET plan_cache_mode = force_generic_plan; SET jit = off";
const POSTGRES_READERS: u32 = 8;
const READER_WAIT: Duration = Duration::from_secs(5);
const WRITER_WAIT: Duration = Duration::from_secs(20);

pub struct Store {
    readers: DatabaseConnection,
    /// A pool of one, so that changes queue here and not in the database, where they would each
    /// hold a connection or, on SQLite, poll for its lock.
    writer: DatabaseConnection,
    statements: Arc<AtomicU64>,
}

impl Store {
    /// Connects, and brings the schema up to date.
    pub async fn open(url: &DatabaseUrl) -> anyhow::Result<Self> {
        let cannot_open = || format!("cannot open the database `{url}`");
        match url.file().with_context(cannot_open)? {
            Some(file) => create_private(&file).with_context(cannot_open)?,
            None => probe(url).await.with_context(cannot_open)?,
        }
        let statements = Arc::new(AtomicU64::new(0));
        let writer = connect(url, Purpose::Write, &statements).await.with_context(cannot_open)?;
        migrate(&writer).await.with_context(cannot_open)?;
        let readers = connect(url, Purpose::Read, &statements).await.with_context(cannot_open)?;
        Ok(Self { readers, writer, statements })
    }

    pub fn read(&self) -> Db<'_> {
        Db::Connection(&self.readers)
    }

    /// Waits for the turn to write. Dropping the result rolls back; see [`commit`].
    pub async fn begin(&self) -> Result<Db<'static>> {
        // On a task of its own: a future that is dropped during BEGIN can put a connection back
        // into the pool with its transaction still open.
        let writer = self.writer.clone();
        let transaction = tokio::spawn(async move { take_turn(&writer).await });
        Ok(Db::OwnedTransaction(transaction.await.map_err(Error::internal)??))
    }

    /// Waits for the change in progress. The writer goes last, so that it is the one to fold
    /// SQLite's write-ahead log back into the file.
    pub async fn close(&self) {
        for pool in [&self.readers, &self.writer] {
            if let Err(error) = pool.close_by_ref().await {
                tracing::warn!(cause = error.to_string(), "cannot close the database");
            }
        }
    }

    /// How many statements have run since the start, not counting BEGIN and COMMIT.
    pub fn statements(&self) -> u64 {
        self.statements.load(Ordering::Relaxed)
    }
}

pub async fn commit(db: Db<'static>) -> Result<()> {
    let Db::OwnedTransaction(transaction) = db else {
        return Err(Error::internal("commit outside a transaction"));
    };
    Ok(tokio::spawn(transaction.commit()).await.map_err(Error::internal)??)
}

async fn take_turn(writer: &DatabaseConnection) -> Result<DatabaseTransaction, DbErr> {
    let is_postgres = writer.get_database_backend() == DbBackend::Postgres;
    let options = TransactionOptions {
        // A stricter level would fix the snapshot before the turn has come.
        isolation_level: is_postgres.then_some(IsolationLevel::ReadCommitted),
        sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
        access_mode: None,
    };
    let transaction = writer.begin_with_options(options).await?;
    if is_postgres {
        transaction.execute_unprepared(TAKE_TURN).await?;
    }
    Ok(transaction)
}

/// In one turn, so that processes that start together migrate once.
async fn migrate(writer: &DatabaseConnection) -> anyhow::Result<()> {
    let transaction = take_turn(writer).await?;
    let known = Migrator::migrations();
    for applied in Migrator::get_migration_models(&transaction).await? {
        if !known.iter().any(|migration| migration.name() == applied.version) {
            bail!(
                "it was written by a newer Corpusgate (migration `{}`); upgrade this one",
                applied.version
            );
        }
    }
    Migrator::up(&transaction, None).await?;
    search::fill_if_empty(&Db::Transaction(&transaction)).await?;
    Ok(transaction.commit().await?)
}

/// Left to itself, SQLite would let every user of the machine read a new file.
fn create_private(file: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // Never open one that exists: closing it would drop the locks that this process holds on it.
    match options.write(true).create_new(true).open(file) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}

/// A pool would retry in silence, and then report only that it had timed out.
async fn probe(url: &DatabaseUrl) -> anyhow::Result<()> {
    let attempt = tokio::time::timeout(WRITER_WAIT, sqlx::PgConnection::connect(url.as_str()));
    let connection =
        attempt.await.context("no answer")?.map_err(|error| anyhow::anyhow!("{error}"))?;
    Ok(connection.close().await?)
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Read,
    Write,
}

async fn connect(
    url: &DatabaseUrl,
    purpose: Purpose,
    statements: &Arc<AtomicU64>,
) -> anyhow::Result<DatabaseConnection> {
    let (size, wait) = match purpose {
        Purpose::Read if url.is_postgres() => (POSTGRES_READERS, READER_WAIT),
        Purpose::Read => (sqlite_readers(), READER_WAIT),
        Purpose::Write => (1, WRITER_WAIT),
    };
    let mut options = ConnectOptions::new(url.as_str());
    options
        .max_connections(size)
        .acquire_timeout(wait)
        .sqlx_logging(false)
        .test_before_acquire_if_idle_for(Duration::from_secs(1))
        .map_sqlx_postgres_pool_opts(|pool| {
            pool.after_connect(|connection, _| {
                Box::pin(async { connection.execute(POSTGRES_SETTINGS).await.map(drop) })
            })
        })
        .map_sqlx_sqlite_opts(move |sqlite| match purpose {
            // Room for a whole page, so that the driver's thread need not wait midway.
            Purpose::Read => sqlite.pragma("query_only", "on").row_buffer_size(PAGE_SIZE.max + 2),
            Purpose::Write => sqlite
                .journal_mode(SqliteJournalMode::Wal)
                .synchronous(SqliteSynchronous::Full)
                .busy_timeout(WRITER_WAIT),
        });
    // The driver's errors repeat themselves at each level of their chain.
    let mut connection =
        Database::connect(options).await.map_err(|error| match driver_error(&error) {
            Some(cause) => anyhow::anyhow!("{cause}"),
            None => {
                anyhow::anyhow!("{}", error.to_string().replace(url.as_str(), &url.to_string()))
            }
        })?;

    let statements = Arc::clone(statements);
    connection.set_metric_callback(move |ran| {
        statements.fetch_add(1, Ordering::Relaxed);
        // The text alone: values may be secrets.
        tracing::trace!(target: "corpusgate::sql", elapsed = ?ran.elapsed, sql = ran.statement.sql);
    });
    Ok(connection)
}

/// Each is a thread with a page cache of its own, so many more than there are cores only crowd one
/// another out of the processor's cache. The spare ones let requests pass a slow statement.
fn sqlite_readers() -> u32 {
    const SPARE: u32 = 2;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    cores.clamp(2, 14) as u32 + SPARE
}

fn driver_error(error: &DbErr) -> Option<&sqlx::Error> {
    match error {
        DbErr::Conn(RuntimeErr::SqlxError(cause))
        | DbErr::Exec(RuntimeErr::SqlxError(cause))
        | DbErr::Query(RuntimeErr::SqlxError(cause)) => Some(cause),
        _ => None,
    }
}

/// Whether trying again later could help.
fn is_passing(error: &DbErr) -> bool {
    match driver_error(error) {
        Some(sqlx::Error::Database(refusal)) => {
            refusal.code().is_some_and(|code| match code.len() {
                // PostgreSQL: connection trouble, lack of resources, or shutting down.
                5 => ["08", "53", "57"].contains(&&code[..2]),
                // SQLite: busy, locked, or a full disk.
                _ => code.parse().is_ok_and(|code: u32| matches!(code & 0xff, 5 | 6 | 13)),
            })
        }
        Some(cause) => {
            use sqlx::Error::{Io, PoolClosed, PoolTimedOut, Tls};
            matches!(cause, Io(_) | Tls(_) | PoolTimedOut | PoolClosed)
        }
        None => matches!(error, DbErr::ConnectionAcquire(_) | DbErr::Conn(_)),
    }
}

impl From<DbErr> for Error {
    fn from(error: DbErr) -> Self {
        if is_passing(&error) {
            Self::unavailable("database", error)
        } else {
            Self::internal(error)
        }
    }
}
