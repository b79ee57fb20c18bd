//! The time limit of a handler, and an error in place of its panic.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;

use crate::base::{Error, Limit, Result, limits};

/// A file may take this many times as long as any other request, since it has to arrive first.
pub const FILE_TIMEOUT_FACTOR: u32 = 10;

/// The time limit drops the handler, as a disconnect does, and that cancels what it was doing.
pub async fn guard<T>(time: Duration, handler: impl Future<Output = T>) -> Result<T> {
    let seconds = time.as_secs().try_into().unwrap_or(usize::MAX);
    let limit = Limit::new(limits::REQUEST_TIME, seconds, "seconds").worded(&limits::OF_TIME);
    tokio::time::timeout(time, catch_panic(handler)).await.map_err(|_| limit.exceeded())?
}

pub async fn catch_panic<T>(handler: impl Future<Output = T>) -> Result<T> {
    let outcome = AssertUnwindSafe(handler).catch_unwind().await;
    outcome.map_err(|_| Error::internal("a handler panicked"))
}
