//! Opening the database, and its two ways in: snapshots to read, and transactions to write.
//!
//! Each change loads its facts once it holds its [`WriteLock`], across all server processes. That is what
//! makes "check, then write" safe against every race.

use std::fs::OpenOptions;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use futures_util::future::join_all;
use sea_orm::{ConnectionTrait, DbBackend};
use tokio::time::{Instant, timeout, timeout_at};
use tracing::Instrument;

use super::connection::{Options, Purpose, WRITER_WAIT};
use super::failure::explained;
use super::locks::{Weight, WriteLock};
use super::migrate::migrate;
use super::pool::{END_WAIT, Pool};
use super::upkeep::Disk;
use super::url::{Place, lock_folder};
use crate::base::limits::WAITING;
use crate::base::{Error, Result};
use crate::fairness::{self, Budget, CALLERS, CallerKey, PerCallerLimit};
use crate::store::{DatabaseUrl, Tx};

/// How many changes a process runs side by side on PostgreSQL, unless it is told.
const WRITERS: usize = 12;
const SIGN_INS: usize = 2;

/// How many operations a process runs at a time. What is not given has a default.
#[derive(Clone, Copy, Default)]
pub struct Connections {
    pub readers: Option<usize>,
    pub writers: Option<usize>,
}

pub struct Store {
    pub disk: Disk,
    readers: Arc<Pool>,
    writers: Arc<Pool>,
    queries: PerCallerLimit,
    /// One reader for short lookups, which no caller's query can hold up.
    reserved_readers: PerCallerLimit,
    /// Each of these three takes one at a time, so that changes queue here and not in the database, where they
    /// would each hold a connection or, on SQLite, poll for its lock. There every change is in the first.
    global_changes: PerCallerLimit,
    bulky_changes: PerCallerLimit,
    changes_with_many_locks: PerCallerLimit,
    small_changes: PerCallerLimit,
    sign_ins: PerCallerLimit,
}

impl Store {
    /// Connects, and brings the schema up to date.
    pub(in crate::store) async fn connect(
        url: &DatabaseUrl,
        connections: Connections,
    ) -> anyhow::Result<Self> {
        let file = url.file()?;
        let to_lock = file.clone();
        let alone = fairness::off_thread(|| lock_folder(&to_lock?)).await?;
        file.as_deref().map(create_private).transpose()?;
        if let Place::Postgres(address) = &url.0 {
            for name in address.ignored() {
                tracing::warn!(name, "a parameter of the database URL has no effect");
            }
        }
        let plain = |error| explained(&error);
        let readers = connections.readers.unwrap_or_else(|| CALLERS * readers_for_one_caller(url));
        let writers = connections.writers.unwrap_or(WRITERS);
        let store = Self {
            disk: Disk(file),
            readers: Pool::new(url, Purpose::Read).map_err(plain)?,
            writers: Pool::new(url, Purpose::Write).map_err(plain)?,
            queries: PerCallerLimit::new(readers, readers / CALLERS, WAITING),
            reserved_readers: PerCallerLimit::new(1, 1, WAITING),
            global_changes: PerCallerLimit::new(1, 1, WAITING),
            bulky_changes: PerCallerLimit::new(1, 1, WAITING),
            changes_with_many_locks: PerCallerLimit::new(1, 1, WAITING),
            small_changes: PerCallerLimit::new(writers, writers.div_ceil(2), WAITING),
            sign_ins: PerCallerLimit::new(SIGN_INS, 1, WAITING),
        };
        if url.is_postgres() {
            // If a pooler hands this session on without a reset, the next connection finds out.
            store.readers.connect().await.map_err(plain)?;
            store.readers.close().await;
        }
        store.writers.connect().await.map_err(plain)?;
        migrate(&store.writers.options).await?;
        // So that it has one of each kind, even if other processes come to take all the rest.
        store.readers.connect().await.map_err(plain)?;
        drop(alone);
        Ok(store)
    }

    /// The database as it is at the first statement, within the caller's limit on readers.
    pub async fn snapshot(&self, caller_key: CallerKey, budget: Option<Arc<Budget>>) -> Result<Tx> {
        let held = self.queries.take(caller_key, 1).await?;
        Ok(Tx::new(self.readers.check_out(Some(held), None), budget))
    }

    /// A snapshot for a lookup or two by key, even while every other reader is taken.
    pub async fn reserved_reader(&self, caller_key: CallerKey) -> Result<Tx> {
        let held = self.reserved_readers.take(caller_key, 1).await?;
        Ok(Tx::new(self.readers.check_out(Some(held), None), None))
    }

    /// Begins a write transaction, taking `lock` with the `first` statement. Callers get connections in rotation.
    pub async fn begin<T, F>(
        &self,
        caller_key: CallerKey,
        lock: WriteLock,
        first: impl FnOnce(Tx) -> F,
    ) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let deadline = Instant::now() + WRITER_WAIT;
        let too_late = |_| Error::unavailable("database", "timed out waiting for the write lock");
        let tx = timeout_at(deadline, self.check_out_writer(caller_key, lock))
            .await
            .map_err(too_late)??;
        // PostgreSQL goes on waiting for a caller who has left, so their reservation must stay held too.
        let begun = tokio::spawn(timeout_at(deadline, first(tx)).in_current_span());
        begun.await.map_err(Error::internal)?.map_err(too_late)?
    }

    async fn check_out_writer(&self, caller_key: CallerKey, lock: WriteLock) -> Result<Tx> {
        lock.bytes().map(|bytes| self.disk.check_room(bytes)).transpose()?;
        let is_sqlite = self.writers.options.backend() == DbBackend::Sqlite;
        let weight = if is_sqlite { Weight::Global } else { lock.weight() };
        let limit = match weight {
            Weight::Global => &self.global_changes,
            Weight::Bulky => &self.bulky_changes,
            Weight::ManyLocks => &self.changes_with_many_locks,
            Weight::Small | Weight::Revocation => &self.small_changes,
            Weight::SignIn => &self.sign_ins,
        };
        let held = tokio::select! {
            biased;
            held = limit.take(caller_key, 1) => held?,
            // Changes that wait for some lock may have all the others.
            held = self.global_changes.take(caller_key, 1), if weight == Weight::Revocation => held?,
        };
        Ok(Tx::new(self.writers.check_out(Some(held), Some(lock)), None))
    }

    /// For upkeep that waits as long as it must, and may compute or send for long between two statements.
    pub(in crate::store) async fn begin_long(&self) -> Result<Tx> {
        let tx = self.check_out_writer(CallerKey::Server, WriteLock::Global).await?;
        tx.begin().await?;
        if tx.get_database_backend() == DbBackend::Postgres {
            tx.execute_unprepared("SET LOCAL idle_in_transaction_session_timeout = '10min'")
                .await?;
        }
        Ok(tx)
    }

    /// Waits for the transactions in progress. The writer goes last, so that it is the one to fold
    /// SQLite's write-ahead log back into the file.
    pub async fn close(&self) {
        let ended = [
            &self.queries,
            &self.reserved_readers,
            &self.global_changes,
            &self.bulky_changes,
            &self.changes_with_many_locks,
            &self.small_changes,
            &self.sign_ins,
        ]
        .map(PerCallerLimit::close);
        let _ = timeout(END_WAIT, join_all(ended)).await;
        self.readers.close().await;
        self.writers.close().await;
    }

    pub(in crate::store) fn reader_options(&self) -> Options {
        self.readers.options.clone()
    }

    /// How many statements have run since the start, not counting those that begin or end a transaction.
    pub fn statements(&self) -> u64 {
        let count = |pool: &Pool| pool.statements.load(Ordering::Relaxed);
        count(&self.readers) + count(&self.writers)
    }
}

/// On SQLite each is a thread with a page cache of its own, so many more than there are cores only
/// crowd one another out of the processor's cache. The spare ones let requests pass a slow statement.
fn readers_for_one_caller(url: &DatabaseUrl) -> usize {
    const ON_POSTGRES: usize = 4;
    const SPARE: usize = 2;
    if url.is_postgres() { ON_POSTGRES } else { fairness::cores().clamp(2, 14) + SPARE }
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
