//! The use cases. Each checks, changes and audits in one transaction, and every door (GraphQL,
//! REST, the console, the command line) goes through them. Nothing else reaches the store.
//!
//! A function that takes a `View` or a `Change` is a step of a use case. No door can call it, since
//! no door can get either.

pub use self::access::*;
pub use self::caller::Caller;
use self::change::Change;
pub use self::client::{Client, LIGHT};
pub use self::content::*;
pub use self::people::*;
pub use self::services::Services;
use crate::error::Result;
pub use crate::store::{Connections, DatabaseUrl, backup, maintenance};

mod access;
pub mod audit;
pub mod audit_log;
mod bulletin;
mod caller;
mod change;
mod client;
mod content;
pub mod import;
mod people;
mod services;

/// The outcome of asking for something to exist.
pub struct Ensured<T> {
    pub value: T,
    /// False if it was there already, just so.
    pub changed: bool,
}

/// Runs `load` on those of `rows` that are `allowed`, and gives `None` for the others.
async fn where_allowed<R, K, V, F>(
    rows: &[R],
    allowed: impl Fn(&R) -> Option<K>,
    load: impl FnOnce(Vec<K>) -> F,
) -> Result<Vec<Option<V>>>
where
    F: Future<Output = Result<Vec<V>>>,
{
    let mut values = load(rows.iter().filter_map(&allowed).collect()).await?.into_iter();
    Ok(rows.iter().map(|row| allowed(row).and_then(|_| values.next())).collect())
}
