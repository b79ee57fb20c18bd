//! How long what is deleted or replaced is kept. Only time in which a server runs counts.

use crate::base::Result;
use crate::fairness::CallerKey;
use crate::service::Services;
pub use crate::service::settings::Retention;
pub use crate::store::uptime::HEARTBEAT;
use crate::store::{self, WriteLock};

/// Comes before a server's first request.
pub async fn start_clock(services: &Services) -> Result<()> {
    let change = services.change(CallerKey::Server).await?;
    store::uptime::beat(&change.tx).await?;
    store::trash::set_missing_dates(&change.tx, services.retention.trash).await?;
    change.commit([]).await
}

/// Comes every [`HEARTBEAT`] after that.
pub async fn keep_clock_running(services: &Services) -> Result<()> {
    let change = services.change_in(CallerKey::Server, WriteLock::None).await?;
    store::uptime::beat(&change.tx).await?;
    change.commit([]).await
}
