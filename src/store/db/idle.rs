//! The connections of a pool that are not checked out.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};

use super::connection::Connection;

/// How long a connection to PostgreSQL goes unused before it is closed, at least.
const KEPT_FOR: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct Idle {
    /// The one used last is used next, so that as few caches as possible are in play.
    stack: Mutex<Vec<(Connection, Instant)>>,
    returned: Notify,
}

impl Idle {
    pub fn put(&self, connection: Connection) {
        self.stack.lock().push((connection, Instant::now()));
        self.returned.notify_one();
    }

    pub fn take(&self) -> Option<Connection> {
        self.stack.lock().pop().map(|(connection, _)| connection)
    }

    /// Waits for one to come back.
    pub async fn next(&self) -> Connection {
        loop {
            match self.take() {
                Some(connection) => return connection,
                None => self.returned.notified().await,
            }
        }
    }

    pub fn clear(&self) {
        self.stack.lock().clear();
    }

    /// From now on, leaves to other processes what a burst has opened. The last one used is always kept.
    pub fn keep_few(self: &Arc<Self>) {
        let idle = Arc::downgrade(self);
        tokio::spawn(async move {
            while let Some(unused) = idle.upgrade().map(|idle| idle.take_unused()) {
                for connection in unused {
                    let _ = tokio::time::timeout(KEPT_FOR, connection.close()).await;
                }
                sleep(KEPT_FOR).await;
            }
        });
    }

    fn take_unused(&self) -> Vec<Connection> {
        let mut stack = self.stack.lock();
        let unused = stack.partition_point(|(_, since)| since.elapsed() >= KEPT_FOR);
        let spare = unused.min(stack.len().saturating_sub(1));
        stack.drain(..spare).map(|(connection, _)| connection).collect()
    }
}
