//! The WebSockets that are open.

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// The HTTP server loses sight of a connection once it is upgraded.
#[derive(Default)]
pub struct Sockets {
    pub tasks: TaskTracker,
    pub stopping: CancellationToken,
}

impl Sockets {
    /// Has each socket close once its queries and mutations are answered.
    pub fn stop(&self) {
        self.stopping.cancel();
        self.tasks.close();
    }

    pub async fn stopped(&self) {
        self.tasks.wait().await;
    }
}
