//! How long what is deleted or replaced is kept. Only time in which a server runs counts.

use std::time::Duration;

use crate::error::Result;
use crate::fair::Party;
use crate::service::{Caller, Services};
pub use crate::store::uptime::HEARTBEAT;
use crate::store::{self, Turn};

/// For what is deleted or replaced from now on. Each thing keeps the date that it got then.
#[derive(Clone, Copy)]
pub struct Retention {
    pub trash: Duration,
    pub revisions: Duration,
}

impl Retention {
    pub const TRASH_DAYS: u32 = 30;
    pub const REVISION_DAYS: u32 = 90;

    pub fn in_days(trash: u32, revisions: u32) -> Self {
        let [trash, revisions] =
            [trash, revisions].map(|days| Duration::from_hours(24 * u64::from(days)));
        Self { trash, revisions }
    }

    pub fn of(caller: &Caller) -> Self {
        caller.services.retention
    }
}

impl Default for Retention {
    fn default() -> Self {
        Self::in_days(Self::TRASH_DAYS, Self::REVISION_DAYS)
    }
}

/// Comes before a server's first request.
pub async fn start_clock(services: &Services) -> Result<()> {
    let change = services.change(Party::Server).await?;
    store::uptime::beat(&change.db).await?;
    store::trash::set_missing_dates(&change.db, services.retention.trash).await?;
    change.commit([]).await
}

/// Comes every [`HEARTBEAT`] after that.
pub async fn keep_clock_running(services: &Services) -> Result<()> {
    let change = services.change_in(Party::Server, Turn::Outside).await?;
    store::uptime::beat(&change.db).await?;
    change.commit([]).await
}
