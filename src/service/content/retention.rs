//! How long what is deleted or replaced is kept. Only time in which a server runs counts.

use std::time::Duration;

use crate::base::Result;
use crate::fairness::Party;
pub use crate::service::settings::Retention;
use crate::service::{Caller, Services};
pub use crate::store::uptime::HEARTBEAT;
use crate::store::{self, Turn};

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
