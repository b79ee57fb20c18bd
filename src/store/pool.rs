//! Connections that are lent out in fair shares, each for one transaction.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sea_orm::{DbBackend, sqlx};

use super::DatabaseUrl;
use super::connection::{Connection, Options, Purpose, within};
use crate::error::Result;
use crate::fair::{Held, Party, Shares};
use crate::limits;

/// A kept connection to PostgreSQL that takes longer to begin a transaction is taken for dead.
const PROBE_WAIT: Duration = Duration::from_secs(2);
/// So is any that takes longer to stop and roll back.
const UNDO_WAIT: Duration = Duration::from_secs(30);

pub struct Pool {
    pub options: Options,
    purpose: Purpose,
    shares: Shares,
    /// The one used last is used next, so that as few caches as possible are in play.
    idle: Mutex<Vec<Connection>>,
    pub statements: AtomicU64,
}

/// A connection with a transaction open on it.
pub struct Loan {
    pub connection: Connection,
    /// A statement was begun and not seen to end.
    pub is_running: bool,
    pub pool: Arc<Pool>,
    _held: Held,
}

impl Pool {
    /// Up to `total` connections, which are opened as they are needed. A party gets `each` of them.
    pub fn new(
        url: &DatabaseUrl,
        purpose: Purpose,
        total: usize,
        each: usize,
    ) -> sqlx::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            options: Options::new(url, purpose)?,
            purpose,
            shares: Shares::new(total, each, limits::WAITING),
            idle: Mutex::default(),
            statements: AtomicU64::default(),
        }))
    }

    /// Opens a connection ahead of its first use.
    pub async fn connect(&self) -> sqlx::Result<()> {
        let connection = Connection::open(&self.options).await?;
        self.idle().push(connection);
        Ok(())
    }

    pub async fn lend(self: &Arc<Self>, party: Party) -> Result<Loan> {
        let held = self.shares.take(party, 1).await?;
        let connection = self.begin().await?;
        Ok(Loan { connection, is_running: false, pool: Arc::clone(self), _held: held })
    }

    /// If this is dropped midway, so is the connection, and with it the transaction.
    async fn begin(&self) -> sqlx::Result<Connection> {
        let backend = self.options.backend();
        let begin = match (backend, self.purpose) {
            (DbBackend::Postgres, Purpose::Read) => {
                "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
            }
            // A stricter level would fix the snapshot before the turn has come.
            (DbBackend::Postgres, Purpose::Write) => "BEGIN ISOLATION LEVEL READ COMMITTED",
            (_, Purpose::Read) => "BEGIN",
            (_, Purpose::Write) => "BEGIN IMMEDIATE",
        };
        let kept = self.idle().pop();
        if let Some(mut kept) = kept {
            if backend != DbBackend::Postgres {
                return kept.command(begin).await.map(|()| kept);
            }
            if within(PROBE_WAIT, kept.command(begin)).await.is_ok() {
                return Ok(kept);
            }
            // The others have been idle for even longer.
            self.idle().clear();
        }
        let mut new = Connection::open(&self.options).await?;
        new.command(begin).await.map(|()| new)
    }

    /// Waits for the transactions in progress.
    pub async fn close(&self) {
        let _ = tokio::time::timeout(UNDO_WAIT, self.shares.close()).await;
        let idle = std::mem::take(&mut *self.idle());
        for connection in idle {
            if let Err(error) = connection.close().await {
                tracing::warn!(cause = error.to_string(), "cannot close the database");
            }
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Loan {
    pub async fn commit(mut self) -> Result<()> {
        self.connection.command("COMMIT").await?;
        self.give_back();
        Ok(())
    }

    /// The party's share stays taken until its statement has really ended.
    pub async fn roll_back(mut self) {
        let undo = async {
            if self.is_running {
                self.connection.stop(&self.pool.options).await;
            }
            self.connection.command("ROLLBACK").await
        };
        if within(UNDO_WAIT, undo).await.is_ok() {
            self.give_back();
        }
    }

    fn give_back(mut self) {
        self.connection.shrink();
        self.pool.idle().push(self.connection);
    }
}
