//! One session with PostgreSQL, which begins a transaction and takes its first step in one round trip.

use std::io;
use std::sync::{Arc, Weak};
use std::time::Duration;

use sea_orm::sqlx::{self, AssertSqlSafe, Executor, PgConnection, Row};
use sea_orm::{QueryResult, Statement};
use tokio::sync::Mutex;

use super::Server;
use super::batch::{Call, Calls, Step};
use crate::base::{ID_SLOTS, id};

/// Our statements are short index lookups, which take less time to run than to plan or compile. The driver
/// reads bytes in a batch only as hex. The rest ends, within 11 seconds, a session whose client's host has
/// vanished.
const SETTINGS: &str =
    "SET plan_cache_mode = force_generic_plan; SET jit = off; SET bytea_output = hex;
    SET corpusgate.session = 'ours';
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = 11000";

/// These take PostgreSQL 14, and a system that supports them. With the first, closing a connection ends its
/// statement. The second stores a long text several times as fast, so that its locks are held for less long.
const IF_SUPPORTED: [&str; 2] =
    ["client_connection_check_interval = 1000", "default_toast_compression = lz4"];

/// A pooler that resets the session after each transaction has undone [`SETTINGS`].
const IS_RESET: &str = "SELECT current_setting('corpusgate.session', TRUE) IS DISTINCT FROM 'ours'";

/// Leaves the merging of new terms to `upkeep`, unless that cannot do it, because another role owns the index.
const MERGE_LATER: &str = "SELECT set_config('gin_pending_list_limit', '256MB', FALSE) WHERE NOT EXISTS (
    SELECT FROM pg_class WHERE oid = to_regclass('documents_by_term') AND NOT pg_has_role(relowner, 'USAGE'))";

/// A new client that finds prepared statements has been given another's session.
const IS_SHARED: &str = "SELECT EXISTS (SELECT FROM pg_prepared_statements)";

const BEGIN_READ: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

/// A stricter level would fix the snapshot before the locks are held.
const BEGIN_CHANGE: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";

/// It holds even behind a proxy that keeps the connection alive.
pub const LOSE_LOCKS_IF_SILENT: &str = "SET LOCAL idle_in_transaction_session_timeout = '10s'";

/// The first half of the key of each slot's lock.
const SLOT_LOCKS: i32 = 0x6c61_6e65;

pub struct Session {
    pub connection: PgConnection,
    /// The id of its server process.
    pub process: i32,
    /// The `statement_timeout` that it was given, if any.
    longest: Option<Duration>,
    calls: Calls,
    slot: Option<Arc<i32>>,
}

/// The [id slot](id::use_slot) of a process. Each session that writes holds a lock on it, which tells other
/// processes that it is taken.
#[derive(Default)]
pub struct IdSlot(Mutex<Weak<i32>>);

impl Session {
    pub async fn open(server: &Server) -> sqlx::Result<Self> {
        let mut connection = server.connect().await?;
        // Prepared statements, the slot's lock and notices of changes all need a session of our own.
        let pooled = || {
            io::Error::other(
                "a pooler shares or resets this session; connect to the database's direct address, or restart \
                 the pooler in session mode, resetting with DISCARD ALL",
            )
        };
        if connection.fetch_one(IS_SHARED).await?.try_get(0)? {
            return Err(pooled().into());
        }
        connection.execute(SETTINGS).await?;
        if connection.fetch_one(IS_RESET).await?.try_get(0)? {
            return Err(pooled().into());
        }
        let optional = IF_SUPPORTED.map(|setting| {
            format!("BEGIN SET {setting}; EXCEPTION WHEN undefined_object OR invalid_parameter_value THEN END;")
        });
        connection
            .execute(AssertSqlSafe(format!("DO $$ BEGIN {} END $$", optional.concat())))
            .await?;
        connection.execute(MERGE_LATER).await?;
        let about = sqlx::query_as(
            "SELECT pg_backend_pid(), pg_is_in_recovery(), CAST(setting AS BIGINT), current_setting('server_encoding')
             FROM pg_settings WHERE name = 'statement_timeout'",
        );
        let (process, is_standby, timeout, encoding): (_, _, i64, String) =
            about.fetch_one(&mut connection).await?;
        // SQL_ASCII stores whatever bytes it is given.
        if !["UTF8", "SQL_ASCII"].contains(&encoding.as_str()) {
            let remedy = format!(
                "its encoding is {encoding}; create it with `createdb --encoding UTF8 --template template0`"
            );
            return Err(io::Error::other(remedy).into());
        }
        // It could still show access that has been revoked.
        if is_standby {
            return Err(io::Error::other("it is a standby, and not the primary").into());
        }
        let longest = (timeout > 0).then(|| Duration::from_millis(timeout.unsigned_abs()));
        Ok(Self { connection, process, longest, calls: Calls::default(), slot: None })
    }

    /// Joins the slot that other sessions of this process hold. If none is left, it looks for a free one.
    pub async fn join(&mut self, slot: &IdSlot) -> sqlx::Result<()> {
        let mut known = slot.0.lock().await;
        let slot = match known.upgrade() {
            Some(slot) => {
                let hold = sqlx::query("SELECT pg_advisory_lock_shared($1, $2)");
                hold.bind(SLOT_LOCKS).bind(*slot).execute(&mut self.connection).await?;
                slot
            }
            None => Arc::new(self.find_slot().await?),
        };
        id::use_slot(*slot);
        (*known, self.slot) = (Arc::downgrade(&slot), Some(slot));
        Ok(())
    }

    /// With more processes than slots, some must share one.
    async fn find_slot(&mut self) -> sqlx::Result<i32> {
        let start = rand::random_range(0..ID_SLOTS);
        let free = sqlx::query_scalar(
            "SELECT slot, pg_advisory_lock_shared($1, slot)
             FROM (SELECT ($2 + step) % $3 AS slot FROM generate_series(0, $3 - 1) step) slots
             WHERE pg_try_advisory_xact_lock($1, slot) LIMIT 1",
        );
        let free = free.bind(SLOT_LOCKS).bind(start).bind(ID_SLOTS);
        Ok(free.fetch_optional(&mut self.connection).await?.unwrap_or(start))
    }

    /// Begins a snapshot, or with the statements that take its `locks`, a write transaction. Then runs `query`.
    /// The server cancels all of it after `timeout`.
    pub async fn begin(
        &mut self,
        locks: Option<Vec<String>>,
        query: Option<&Statement>,
        timeout: Duration,
    ) -> sqlx::Result<Vec<QueryResult>> {
        let not_literal = || {
            sqlx::Error::Encode("the transaction's first query has a parameter that cannot be written as a SQL literal".into())
        };
        let query = query.map(|query| Call::begin(query).ok_or_else(not_literal)).transpose()?;
        let begin =
            locks.as_ref().map_or(&[BEGIN_READ][..], |_| &[BEGIN_CHANGE, LOSE_LOCKS_IF_SILENT]);
        let mut steps = Vec::from_iter(begin.iter().map(|&command| Step::Command(command.into())));
        let locks = locks.into_iter().flatten().map(Step::Command);
        steps.extend(bounded(locks.chain(query.iter().map(Step::Call)), timeout));
        Ok(self.run_batch(steps).await?.pop().unwrap_or_default())
    }

    /// Commits after `steps`, unless those take longer than `timeout` or than any statement may.
    pub async fn commit(&mut self, steps: Vec<Step<'_>>, timeout: Duration) -> sqlx::Result<()> {
        let mut steps = bounded(steps.into_iter(), timeout.min(self.longest.unwrap_or(timeout)));
        steps.push(Step::Command("COMMIT".to_owned()));
        self.run_batch(steps).await.map(drop)
    }

    /// Runs `steps` in one round trip, and gives the rows of each call among them.
    pub async fn run_batch(&mut self, steps: Vec<Step<'_>>) -> sqlx::Result<Vec<Vec<QueryResult>>> {
        self.calls.run_batch(&mut self.connection, steps).await
    }
}

/// The limit is for each statement, so each step gets what those before it have left, and a moment at least.
fn bounded<'a>(steps: impl Iterator<Item = Step<'a>>, timeout: Duration) -> Vec<Step<'a>> {
    let (milliseconds, mut bounded) = (timeout.as_millis(), Vec::new());
    for step in steps {
        let limit = if bounded.is_empty() {
            format!("SET LOCAL statement_timeout = {milliseconds}")
        } else {
            let spent =
                "round(1000 * extract(epoch FROM clock_timestamp() - statement_timestamp()))";
            let left = format!("greatest({milliseconds} - {spent}, 100)");
            format!("SELECT set_config('statement_timeout', CAST({left} AS TEXT), TRUE)")
        };
        bounded.extend([Step::Command(limit), step]);
    }
    if !bounded.is_empty() {
        bounded.push(Step::Command("SET LOCAL statement_timeout TO DEFAULT".to_owned()));
    }
    bounded
}
