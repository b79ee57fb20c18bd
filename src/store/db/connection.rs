//! One connection to either engine: opening it, running statements, and stopping one that runs.
//!
//! It is sqlx's own, since sea-orm does not say which connection a transaction is on, and that is
//! what must be known to cancel a statement.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sea_orm::sqlx::{
    self, AssertSqlSafe, ConnectOptions, Connection as _, Executor, SqliteConnection,
};
use sea_orm::{DbBackend, ExecResult, QueryResult, Statement, Values};
use sea_query_sqlx::SqlxValues;
use tokio::time::timeout;

use super::postgres::{Server, Session};
use super::upkeep::USUAL_LOG;
use super::url::{DatabaseUrl, Place};
use crate::base::limits::PAGE_SIZE;
use crate::store::WriteLock;

/// How long a change waits for its write lock.
pub const WRITER_WAIT: Duration = Duration::from_secs(20);
pub const CONNECT_WAIT: Duration = Duration::from_secs(5);
/// Most statements end sooner than a connection to cancel them could be opened.
const CANCEL_AFTER: Duration = Duration::from_millis(20);
/// A statement that changes this many is part of a change that is worth planning anew.
const MANY_ROWS: u64 = 100;
/// How many of SQLite's instructions run between two looks at whether to stop.
const STEPS_BETWEEN_CHECKS: i32 = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Read,
    Write,
}

/// How a transaction begins.
pub struct Begin<'a> {
    /// None for a snapshot.
    pub lock: Option<&'a WriteLock>,
    /// Its first query, whose values must be few and short.
    pub query: Option<&'a Statement>,
}

#[derive(Clone)]
pub enum Options {
    Sqlite(SqliteConnectOptions),
    Postgres(Server),
}

impl Options {
    pub fn new(url: &DatabaseUrl, purpose: Purpose) -> sqlx::Result<Self> {
        let options = match &url.0 {
            Place::Postgres(address) => return Server::at(address).map(Self::Postgres),
            Place::Sqlite(text) => {
                text.parse::<SqliteConnectOptions>()?.disable_statement_logging()
            }
        };
        Ok(Self::Sqlite(match purpose {
            // Room for a whole page, so that the driver's thread need not wait midway.
            Purpose::Read => options.pragma("query_only", "on").row_buffer_size(PAGE_SIZE.max + 2),
            Purpose::Write => options
                .journal_mode(SqliteJournalMode::Wal)
                .synchronous(SqliteSynchronous::Full)
                // What is purged must not linger in free pages.
                .pragma("secure_delete", "on")
                .pragma("journal_size_limit", USUAL_LOG.to_string())
                .busy_timeout(WRITER_WAIT),
        }))
    }

    pub fn backend(&self) -> DbBackend {
        match self {
            Self::Sqlite(_) => DbBackend::Sqlite,
            Self::Postgres(_) => DbBackend::Postgres,
        }
    }
}

pub enum Connection {
    /// With the flag that interrupts its statements.
    Sqlite(SqliteConnection, Arc<AtomicBool>),
    Postgres(Session),
}

impl Connection {
    pub async fn open(options: &Options) -> sqlx::Result<Self> {
        match options {
            Options::Sqlite(options) => {
                let (mut connection, stop) =
                    (options.connect().await?, Arc::<AtomicBool>::default());
                let flag = Arc::clone(&stop);
                let goes_on = move || !flag.load(Ordering::Relaxed);
                connection.lock_handle().await?.set_progress_handler(STEPS_BETWEEN_CHECKS, goes_on);
                Ok(Self::Sqlite(connection, stop))
            }
            Options::Postgres(server) => {
                within(CONNECT_WAIT, Session::open(server)).await.map(Self::Postgres)
            }
        }
    }

    /// Begins a transaction on SQLite, with one visit to its thread.
    pub async fn begin_at_once(&mut self, begin: &Begin<'_>) -> sqlx::Result<Vec<QueryResult>> {
        let sql = if begin.lock.is_some() { "BEGIN IMMEDIATE" } else { "BEGIN" };
        let mut statement = Statement::from_string(DbBackend::Sqlite, sql);
        if let Some(query) = begin.query {
            statement.sql = format!("{sql}; {}", query.sql);
            statement.values = query.values.clone();
        }
        self.fetch(statement).try_collect().await
    }

    /// Runs a statement that has no parameters and no result.
    pub async fn command(&mut self, sql: &'static str) -> sqlx::Result<()> {
        match self {
            Self::Sqlite(connection, _) => sqlx::query(sql).execute(connection).await.map(drop),
            Self::Postgres(Session { connection, .. }) => connection.execute(sql).await.map(drop),
        }
    }

    pub async fn execute(&mut self, statement: Statement) -> sqlx::Result<ExecResult> {
        let (sql, values) = parts(statement);
        Ok(match self {
            Self::Sqlite(connection, _) => {
                sqlx::query_with(sql, values).execute(connection).await?.into()
            }
            Self::Postgres(Session { connection, .. }) => {
                let done = sqlx::query_with(sql, values).execute(&mut *connection).await?;
                // A plan that was made while a table was tiny reads all of it, even to check one foreign key.
                if done.rows_affected() >= MANY_ROWS {
                    connection.execute("DISCARD PLANS").await?;
                }
                done.into()
            }
        })
    }

    pub fn fetch(&mut self, statement: Statement) -> BoxStream<'_, sqlx::Result<QueryResult>> {
        let (sql, values) = parts(statement);
        match self {
            Self::Sqlite(connection, _) => {
                sqlx::query_with(sql, values).fetch(connection).map_ok(Into::into).boxed()
            }
            Self::Postgres(Session { connection, .. }) => {
                sqlx::query_with(sql, values).fetch(connection).map_ok(Into::into).boxed()
            }
        }
    }

    /// Cancels the statement that may be running, and returns once it has ended. After an error the connection
    /// must be closed, which ends the statement too.
    pub async fn stop(&mut self, options: &Options) -> sqlx::Result<()> {
        match self {
            Self::Sqlite(connection, stop) => {
                stop.store(true, Ordering::Relaxed);
                let _ = connection.ping().await;
                stop.store(false, Ordering::Relaxed);
            }
            Self::Postgres(Session { connection, process, .. }) => {
                // A request to cancel is lost if it comes before the statement, so it is repeated.
                let (mut ended, mut wait) = (pin!(connection.ping()), CANCEL_AFTER);
                while timeout(wait, &mut ended).await.is_err() {
                    cancel(options, *process).await?;
                    wait *= 4;
                }
            }
        }
        Ok(())
    }

    /// Gives back the memory that a large value took on its way through.
    pub fn shrink(&mut self) {
        if let Self::Postgres(Session { connection, .. }) = self {
            connection.shrink_buffers();
        }
    }

    pub async fn close(self) -> sqlx::Result<()> {
        match self {
            Self::Sqlite(connection, _) => connection.close().await,
            Self::Postgres(Session { connection, .. }) => connection.close().await,
        }
    }
}

async fn cancel(options: &Options, process: i32) -> sqlx::Result<()> {
    let mut other = Connection::open(options).await?;
    // Only the role that logged in may cancel, and `ALTER ROLE … SET role` switches to another.
    other.command("SET ROLE NONE").await?;
    let cancel = "SELECT pg_cancel_backend($1)";
    other
        .execute(Statement::from_sql_and_values(DbBackend::Postgres, cancel, [process.into()]))
        .await?;
    other.close().await
}

fn parts(statement: Statement) -> (AssertSqlSafe<String>, SqlxValues) {
    (AssertSqlSafe(statement.sql), SqlxValues(statement.values.unwrap_or(Values(Vec::new()))))
}

pub async fn within<T>(
    time: Duration,
    step: impl Future<Output = sqlx::Result<T>>,
) -> sqlx::Result<T> {
    timeout(time, step).await.map_err(|_| io::Error::new(io::ErrorKind::TimedOut, "no answer"))?
}
