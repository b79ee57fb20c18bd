//! The connection pool. Each checkout is for one transaction.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use parking_lot::Mutex;
use sea_orm::{DbBackend, QueryResult, Statement, sqlx};
use tokio::time::{Instant, sleep, sleep_until};

use super::connection::{Begin, CONNECT_WAIT, Connection, Options, Purpose, within};
use super::failure::{is_cancelled, is_full};
use super::idle::Idle;
use super::postgres::{IdSlot, Step};
use super::upkeep::Upkeep;
use crate::fairness::Reservation;
use crate::store::{DatabaseUrl, WriteLock};

/// A kept connection to PostgreSQL that takes longer to begin a transaction is taken for dead.
const PROBE_WAIT: Duration = Duration::from_secs(3);
/// So is any that takes longer to commit, or to stop and roll back.
pub const END_WAIT: Duration = Duration::from_secs(30);

/// For the writes that go with a commit. If they outlasted [`END_WAIT`], they would still be committed.
const COMMIT_TIMEOUT: Duration = Duration::from_secs(20);

const SLOW_TO_OPEN: Duration = Duration::from_secs(1);

/// How long a new transaction waits for locks, the first time and each time after. It then asks again, so that a
/// process that has vanished does not stay in the queue and get the lock.
const FIRST_LOCK_TIMEOUT: Duration = Duration::from_secs(2);
const LOCK_TIMEOUT: Duration = Duration::from_secs(4);

/// It opens connections as they are needed. The per-caller limits bound their number.
pub struct Pool {
    pub options: Options,
    purpose: Purpose,
    idle: Arc<Idle>,
    /// Until when no connection is opened, because the last found no room.
    full_until: Mutex<Instant>,
    slot: IdSlot,
    upkeep: Upkeep,
    pub statements: AtomicU64,
}

/// The right to one connection.
pub struct Checkout {
    /// None until its transaction has begun.
    pub connection: Option<Connection>,
    /// A statement was begun and not seen to end.
    pub is_running: bool,
    pub pool: Arc<Pool>,
    /// None for a snapshot.
    pub lock: Option<WriteLock>,
    /// How many bytes of terms it has put into the text index.
    pub terms: usize,
    _held: Option<Reservation>,
}

impl Pool {
    pub fn new(url: &DatabaseUrl, purpose: Purpose) -> sqlx::Result<Arc<Self>> {
        let idle = Arc::<Idle>::default();
        if url.is_postgres() {
            idle.keep_few();
        }
        Ok(Arc::new(Self {
            options: Options::new(url, purpose)?,
            purpose,
            idle,
            full_until: Mutex::new(Instant::now()),
            slot: IdSlot::default(),
            upkeep: Upkeep::default(),
            statements: AtomicU64::default(),
        }))
    }

    /// Opens a connection ahead of its first use.
    pub async fn connect(&self) -> sqlx::Result<()> {
        self.idle.put(self.open().await?);
        Ok(())
    }

    /// `held` is the caller's reservation, in a pool that has several users.
    pub fn check_out(
        self: &Arc<Self>,
        held: Option<Reservation>,
        lock: Option<WriteLock>,
    ) -> Checkout {
        Checkout {
            connection: None,
            is_running: false,
            pool: Arc::clone(self),
            lock,
            terms: 0,
            _held: held,
        }
    }

    async fn open(&self) -> sqlx::Result<Connection> {
        let mut connection = Connection::open(&self.options).await?;
        if let (Connection::Postgres(session), Purpose::Write) = (&mut connection, self.purpose) {
            within(CONNECT_WAIT, session.join(&self.slot)).await?;
        }
        Ok(connection)
    }

    /// A server that is full refuses a connection, and a pooler that is full keeps it waiting. Then the pool
    /// makes do with those that it has.
    async fn open_or_await(&self) -> sqlx::Result<Connection> {
        let full_until = *self.full_until.lock();
        let open = async {
            sleep_until(full_until).await;
            let opened = self.open().await;
            if opened.as_ref().is_err_and(is_full) {
                sleep(CONNECT_WAIT).await;
            }
            opened
        };
        let reuse = async {
            if full_until <= Instant::now() {
                sleep(SLOW_TO_OPEN).await;
                *self.full_until.lock() = Instant::now() + CONNECT_WAIT;
                tracing::warn!(
                    "no new connection to the database yet: it, or its pooler, may be full"
                );
            }
            self.idle.next().await
        };
        tokio::select! {
            opened = open => opened,
            returned = reuse => Ok(returned),
        }
    }

    /// If this is dropped midway, so is the connection, and with it the transaction.
    async fn begin(&self, begin: &Begin<'_>) -> sqlx::Result<(Connection, Vec<QueryResult>)> {
        if let Some(mut kept) = self.idle.take() {
            match self.begin_on(&mut kept, begin, PROBE_WAIT).await {
                // The others have been idle for even longer.
                Err(_) if self.is_remote() => self.idle.clear(),
                begun => return begun.map(|rows| (kept, rows)),
            }
        }
        let mut new = self.open_or_await().await?;
        self.begin_on(&mut new, begin, CONNECT_WAIT).await.map(|rows| (new, rows))
    }

    /// PostgreSQL has `wait` for its first answer.
    async fn begin_on(
        &self,
        connection: &mut Connection,
        begin: &Begin<'_>,
        wait: Duration,
    ) -> sqlx::Result<Vec<QueryResult>> {
        let Connection::Postgres(session) = connection else {
            return connection.begin_at_once(begin).await;
        };
        let locks = || begin.lock.map(WriteLock::steps);
        let mut begun = within(wait, session.begin(locks(), begin.query, FIRST_LOCK_TIMEOUT)).await;
        while begun.as_ref().is_err_and(is_cancelled) {
            let again = async {
                sqlx::raw_sql("ROLLBACK").execute(&mut session.connection).await?;
                session.begin(locks(), begin.query, LOCK_TIMEOUT).await
            };
            begun = within(LOCK_TIMEOUT + wait, again).await;
        }
        begun
    }

    fn is_remote(&self) -> bool {
        self.options.backend() == DbBackend::Postgres
    }

    /// Closes the connections that are not checked out.
    pub async fn close(&self) {
        while let Some(connection) = self.idle.take() {
            if let Err(error) = connection.close().await {
                tracing::warn!(cause = error.to_string(), "cannot close the database");
            }
        }
    }

    fn take_back(&self, mut connection: Connection) {
        connection.shrink();
        self.idle.put(connection);
    }
}

impl Checkout {
    /// Takes its write lock, if it has one, and gives the rows of `query`.
    pub async fn begin(&mut self, query: Option<&Statement>) -> sqlx::Result<Vec<QueryResult>> {
        let (connection, rows) =
            self.pool.begin(&Begin { lock: self.lock.as_ref(), query }).await?;
        self.connection = Some(connection);
        Ok(rows)
    }

    /// A transaction begins when it is first needed.
    pub async fn connection(&mut self) -> sqlx::Result<&mut Connection> {
        if self.connection.is_none() {
            Box::pin(self.begin(None)).await?;
        }
        self.connection.as_mut().ok_or_else(not_begun)
    }

    /// PostgreSQL takes `last_steps` in the batch that commits.
    pub async fn commit(self, last_steps: Vec<Step<'_>>) -> sqlx::Result<()> {
        let mut connection = self.connection.ok_or_else(not_begun)?;
        if let Connection::Postgres(session) = &mut connection {
            let commit = within(END_WAIT, session.commit(last_steps, COMMIT_TIMEOUT));
            // As in `roll_back`, the other sessions may be no better.
            commit.await.inspect_err(|_| self.pool.idle.clear())?;
        } else {
            connection.command("COMMIT").await?;
        }
        match self.pool.upkeep.run(&mut connection, &self.pool.options, self.terms).await {
            Ok(()) => self.pool.take_back(connection),
            // The change is made all the same.
            Err(error) => tracing::warn!(cause = error.to_string(), "upkeep after a commit failed"),
        }
        Ok(())
    }

    /// The caller's reservation is held until its statement has really ended.
    pub async fn roll_back(self) {
        let (Some(mut connection), pool) = (self.connection, &self.pool) else { return };
        // After a failover, the writers' sessions may refuse every change for as long as they live.
        let is_suspect = self.is_running && pool.is_remote() && pool.purpose == Purpose::Write;
        if is_suspect {
            pool.idle.clear();
        }
        let undo = async {
            if self.is_running {
                connection.stop(&pool.options).await?;
            }
            connection.command("ROLLBACK").await
        };
        if within(END_WAIT, undo).await.is_ok() && !is_suspect {
            pool.take_back(connection);
        }
    }
}

fn not_begun() -> sqlx::Error {
    sqlx::Error::Protocol("no transaction has begun".to_owned())
}
