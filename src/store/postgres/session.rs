//! One session with PostgreSQL, which begins a transaction and takes its first step in one round trip.

use std::io;
use std::sync::{Arc, Weak};
use std::time::Duration;

use sea_orm::sqlx::{self, AssertSqlSafe, Executor, PgConnection};
use sea_orm::{QueryResult, Statement, Value};
use tokio::sync::Mutex;

use super::Server;
use crate::id::{self, LANES};
use crate::store::connection::Opening;
use crate::wording;

/// Our statements are short index lookups, which take less time to run than to plan or compile. The rest
/// ends, within 11 seconds, a session whose client's host has vanished.
const SETTINGS: &str = "SET plan_cache_mode = force_generic_plan; SET jit = off;
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = 11000";

const BEGIN_READ: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

/// A stricter level would fix the snapshot before the turn has come.
const BEGIN_CHANGE: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";

/// It holds even behind a proxy that keeps the connection alive.
pub const LOSE_LOCKS_IF_SILENT: &str = "SET LOCAL idle_in_transaction_session_timeout = '10s'";

/// The first half of the key of each lane's lock. It spells "lane".
const LANE_LOCKS: i32 = 0x6c61_6e65;

pub struct Session {
    pub connection: PgConnection,
    /// The id of its server process.
    pub process: i32,
    /// The text of each opening that it has prepared, with the name.
    openings: Vec<(String, String)>,
    lane: Option<Arc<i32>>,
}

/// The [lane](id::use_lane) of a process. Each session that writes holds a lock on it, which tells other
/// processes that it is taken.
#[derive(Default)]
pub struct Lane(Mutex<Weak<i32>>);

impl Session {
    pub async fn open(server: &Server) -> sqlx::Result<Self> {
        let mut connection = server.connect().await?;
        connection.execute(SETTINGS).await?;
        let about = sqlx::query_as("SELECT pg_backend_pid(), pg_is_in_recovery()");
        let (process, is_standby) = about.fetch_one(&mut connection).await?;
        // It could still show access that has been revoked.
        if is_standby {
            return Err(io::Error::other("it is a standby, and not the primary").into());
        }
        Ok(Self { connection, process, openings: Vec::new(), lane: None })
    }

    /// Joins the lane that other sessions of this process hold. If none is left, it looks for a free one.
    pub async fn join(&mut self, lane: &Lane) -> sqlx::Result<()> {
        let mut known = lane.0.lock().await;
        let lane = match known.upgrade() {
            Some(lane) => {
                let hold = sqlx::query("SELECT pg_advisory_lock_shared($1, $2)");
                hold.bind(LANE_LOCKS).bind(*lane).execute(&mut self.connection).await?;
                lane
            }
            None => Arc::new(self.claim_lane().await?),
        };
        id::use_lane(*lane);
        (*known, self.lane) = (Arc::downgrade(&lane), Some(lane));
        Ok(())
    }

    /// With more processes than lanes, some must share one.
    async fn claim_lane(&mut self) -> sqlx::Result<i32> {
        let start = rand::random_range(0..LANES);
        let free = sqlx::query_scalar(
            "SELECT lane, pg_advisory_lock_shared($1, lane)
             FROM (SELECT ($2 + step) % $3 AS lane FROM generate_series(0, $3 - 1) step) lanes
             WHERE pg_try_advisory_xact_lock($1, lane) LIMIT 1",
        );
        let free = free.bind(LANE_LOCKS).bind(start).bind(LANES);
        Ok(free.fetch_optional(&mut self.connection).await?.unwrap_or(start))
    }

    /// The server cancels an opening that takes longer than `patience`.
    pub async fn begin(
        &mut self,
        opening: &Opening<'_>,
        patience: Duration,
    ) -> sqlx::Result<Vec<QueryResult>> {
        let (mut text, steps, prepared) = match opening {
            Opening::Snapshot => (BEGIN_READ.to_owned(), Vec::new(), None),
            Opening::Query(query) => {
                let (step, prepared) = self.execution_of(query)?;
                (BEGIN_READ.to_owned(), vec![step], prepared)
            }
            Opening::Change(turn) => {
                (format!("{BEGIN_CHANGE}; {LOSE_LOCKS_IF_SILENT}"), turn.steps(), None)
            }
        };
        if !steps.is_empty() {
            text += &bounded(&steps, patience.as_millis());
        }
        let rows = sqlx::raw_sql(AssertSqlSafe(text)).fetch_all(&mut self.connection).await?;
        self.openings.extend(prepared);
        Ok(rows.into_iter().map(QueryResult::from).collect())
    }

    /// A message of several statements can have no parameters, but it can execute one that has. Also gives
    /// what to remember, if that has to be prepared first.
    fn execution_of(&self, query: &Statement) -> sqlx::Result<(String, Option<(String, String)>)> {
        let values = query.values.iter().flat_map(|values| &values.0).map(literal);
        let (types, values): (Vec<_>, Vec<_>) = values.collect::<sqlx::Result<_>>()?;
        let execute = |name: &str| format!("EXECUTE {name} ({})", values.join(", "));
        if let Some((_, name)) = self.openings.iter().find(|(text, _)| *text == query.sql) {
            return Ok((execute(name), None));
        }
        // An attempt that was cancelled may have left its name behind.
        let name = format!("opening_{:x}", rand::random::<u64>());
        let prepare = format!("PREPARE {name} ({}) AS {}", types.join(", "), query.sql);
        Ok((format!("{prepare}; {}", execute(&name)), Some((query.sql.clone(), name))))
    }
}

/// The limit is for each statement, so each step gets what those before it have left, and a moment at least.
fn bounded(steps: &[String], milliseconds: u128) -> String {
    let left =
        format!("{milliseconds} - round(1000 * extract(epoch FROM clock_timestamp() - now()))");
    let between = format!(
        "; SELECT set_config('statement_timeout', CAST(greatest({left}, 100) AS TEXT), TRUE); "
    );
    format!(
        "; SET LOCAL statement_timeout = {milliseconds}; {}; SET LOCAL statement_timeout TO DEFAULT",
        steps.join(&between)
    )
}

/// A type and a value in digits alone, which need no quoting. Text is refused.
fn literal(value: &Value) -> sqlx::Result<(&'static str, String)> {
    match value {
        Value::BigInt(Some(number)) => Ok(("BIGINT", number.to_string())),
        Value::Bytes(Some(bytes)) => {
            Ok(("BYTEA", format!("decode('{}', 'hex')", wording::hex(bytes))))
        }
        _ => Err(sqlx::Error::Encode("an opening takes only numbers and bytes".into())),
    }
}
