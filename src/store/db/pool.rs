//! Connections that are lent out, each for one transaction.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sea_orm::{DbBackend, QueryResult, Statement, sqlx};
use tokio::time::{Instant, sleep, sleep_until};

use super::connection::{CONNECT_WAIT, Connection, Opening, Options, Purpose, within};
use super::failure::{is_cancelled, is_full};
use super::idle::Idle;
use super::postgres::{Lane, Step};
use crate::fairness::Held;
use crate::store::{DatabaseUrl, Turn};

/// A kept connection to PostgreSQL that takes longer to begin a transaction is taken for dead.
const PROBE_WAIT: Duration = Duration::from_secs(3);
/// So is any that takes longer to commit, or to stop and roll back.
pub const END_WAIT: Duration = Duration::from_secs(30);

/// For the writes that go with a commit. If they outlasted [`END_WAIT`], they would still be committed.
const COMMIT_PATIENCE: Duration = Duration::from_secs(20);

const SLOW_TO_OPEN: Duration = Duration::from_secs(1);

/// How long an opening waits for locks, the first time and each time after. It then asks again, so that a
/// process that has vanished does not stay in the queue and get the turn.
const FIRST_PATIENCE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(4);

/// It opens connections as they are needed. The shares that pay for its loans bound their number.
pub struct Pool {
    pub options: Options,
    purpose: Purpose,
    idle: Arc<Idle>,
    /// Until when no connection is opened, because the last found no room.
    crowded_until: Mutex<Instant>,
    lane: Lane,
    pub statements: AtomicU64,
}

/// The right to one connection.
pub struct Loan {
    /// None until its transaction has begun.
    pub connection: Option<Connection>,
    /// A statement was begun and not seen to end.
    pub is_running: bool,
    pub pool: Arc<Pool>,
    /// None for a snapshot.
    pub turn: Option<Turn>,
    _held: Option<Held>,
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
            crowded_until: Mutex::new(Instant::now()),
            lane: Lane::default(),
            statements: AtomicU64::default(),
        }))
    }

    /// Opens a connection ahead of its first use.
    pub async fn connect(&self) -> sqlx::Result<()> {
        self.idle.put(self.open().await?);
        Ok(())
    }

    /// `held` is the share that pays for it, in a pool that has several users.
    pub fn lend(self: &Arc<Self>, held: Option<Held>, turn: Option<Turn>) -> Loan {
        Loan { connection: None, is_running: false, pool: Arc::clone(self), turn, _held: held }
    }

    async fn open(&self) -> sqlx::Result<Connection> {
        let mut connection = Connection::open(&self.options).await?;
        if let (Connection::Postgres(session), Purpose::Write) = (&mut connection, self.purpose) {
            within(CONNECT_WAIT, session.join(&self.lane)).await?;
        }
        Ok(connection)
    }

    /// A server that is full refuses a connection, and a pooler that is full keeps it waiting. Then the pool
    /// makes do with those that it has.
    async fn open_or_await(&self) -> sqlx::Result<Connection> {
        let crowded_until = *self.crowded_until();
        let open = async {
            sleep_until(crowded_until).await;
            let opened = self.open().await;
            if opened.as_ref().is_err_and(is_full) {
                sleep(CONNECT_WAIT).await;
            }
            opened
        };
        let make_do = async {
            if crowded_until <= Instant::now() {
                sleep(SLOW_TO_OPEN).await;
                *self.crowded_until() = Instant::now() + CONNECT_WAIT;
                tracing::warn!(
                    "no new connection to the database yet: it, or its pooler, may be full"
                );
            }
            self.idle.next().await
        };
        tokio::select! {
            opened = open => opened,
            returned = make_do => Ok(returned),
        }
    }

    /// If this is dropped midway, so is the connection, and with it the transaction.
    async fn begin(&self, opening: &Opening<'_>) -> sqlx::Result<(Connection, Vec<QueryResult>)> {
        if let Some(mut kept) = self.idle.take() {
            match self.begin_on(&mut kept, opening, PROBE_WAIT).await {
                // The others have been idle for even longer.
                Err(_) if self.is_remote() => self.idle.clear(),
                begun => return begun.map(|rows| (kept, rows)),
            }
        }
        let mut new = self.open_or_await().await?;
        self.begin_on(&mut new, opening, CONNECT_WAIT).await.map(|rows| (new, rows))
    }

    /// PostgreSQL has `wait` for its first answer.
    async fn begin_on(
        &self,
        connection: &mut Connection,
        opening: &Opening<'_>,
        wait: Duration,
    ) -> sqlx::Result<Vec<QueryResult>> {
        let Connection::Postgres(session) = connection else {
            return connection.begin_at_once(opening).await;
        };
        let locks = || opening.turn.map(Turn::steps);
        let mut begun = within(wait, session.begin(locks(), opening.query, FIRST_PATIENCE)).await;
        while begun.as_ref().is_err_and(is_cancelled) {
            let again = async {
                sqlx::raw_sql("ROLLBACK").execute(&mut session.connection).await?;
                session.begin(locks(), opening.query, PATIENCE).await
            };
            begun = within(PATIENCE + wait, again).await;
        }
        begun
    }

    fn is_remote(&self) -> bool {
        self.options.backend() == DbBackend::Postgres
    }

    /// Closes the connections that are not lent out.
    pub async fn close(&self) {
        while let Some(connection) = self.idle.take() {
            if let Err(error) = connection.close().await {
                tracing::warn!(cause = error.to_string(), "cannot close the database");
            }
        }
    }

    fn crowded_until(&self) -> MutexGuard<'_, Instant> {
        self.crowded_until.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_back(&self, mut connection: Connection) {
        connection.shrink();
        self.idle.put(connection);
    }
}

impl Loan {
    /// Waits for the turn, if it has one, and gives the rows of `query`.
    pub async fn begin(&mut self, query: Option<&Statement>) -> sqlx::Result<Vec<QueryResult>> {
        let (connection, rows) =
            self.pool.begin(&Opening { turn: self.turn.as_ref(), query }).await?;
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

    /// PostgreSQL takes `last_steps` in the flight that commits.
    pub async fn commit(self, last_steps: Vec<Step<'_>>) -> sqlx::Result<()> {
        let mut connection = self.connection.ok_or_else(not_begun)?;
        if let Connection::Postgres(session) = &mut connection {
            let commit = within(END_WAIT, session.commit(last_steps, COMMIT_PATIENCE));
            // As in `roll_back`, the other sessions may be no better.
            commit.await.inspect_err(|_| self.pool.idle.clear())?;
        } else {
            connection.command("COMMIT").await?;
        }
        self.pool.take_back(connection);
        Ok(())
    }

    /// The party's share stays taken until its statement has really ended.
    pub async fn roll_back(self) {
        let (Some(mut connection), pool) = (self.connection, &self.pool) else { return };
        // After a failover, the writers' sessions may refuse every change for as long as they live.
        let is_suspect = self.is_running && pool.is_remote() && pool.purpose == Purpose::Write;
        if is_suspect {
            pool.idle.clear();
        }
        let undo = async {
            if self.is_running {
                connection.stop(&pool.options).await;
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
