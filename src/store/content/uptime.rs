//! The clock of purge dates, which runs only while a server does. So a backup that is opened after a month
//! loses nothing, and neither does a database whose machine's clock has jumped.

use std::time::Duration;

use crate::base::{Result, Timestamp};
use crate::store::Tx;
use crate::store::query::Sql;

/// How often a server says that it runs.
pub const HEARTBEAT: Duration = Duration::from_mins(5);

/// A longer silence does not count.
const LONGEST_SILENCE: u128 = 2 * HEARTBEAT.as_micros();

/// The clock at one moment, as parts of a statement.
pub(in crate::store) struct Clock {
    /// What it reads.
    pub reading: String,
    now: String,
}

impl Clock {
    pub fn bind(sql: &mut Sql<'_>, now: Timestamp) -> Self {
        let now = sql.bind(now).to_string();
        let since = format!("{now} - seen_at");
        let counted =
            format!("CASE WHEN abs({since}) <= {LONGEST_SILENCE} THEN {since} ELSE 0 END");
        Self { reading: format!("coalesce((SELECT elapsed + {counted} FROM uptime), 0)"), now }
    }

    /// What it will read once servers have run for `period`.
    pub fn after(&self, sql: &mut Sql<'_>, period: Duration) -> String {
        let period = Timestamp::from_micros(0) + period;
        format!("{} + {}", self.reading, sql.bind(period))
    }

    /// When it reaches the reading in `column`, if servers run until then.
    pub fn date_of(&self, column: &str) -> String {
        format!("{column} - {} + {}", self.reading, self.now)
    }
}

pub async fn beat(tx: &Tx) -> Result<()> {
    let mut sql = Sql::new(tx);
    let Clock { reading, now } = Clock::bind(&mut sql, Timestamp::now());
    sql.write(format!(
        "INSERT INTO uptime (id, seen_at, elapsed) VALUES (1, {now}, {reading})
         ON CONFLICT (id) DO UPDATE SET seen_at = excluded.seen_at, elapsed = excluded.elapsed"
    ))
    .await
}
