//! The use cases. Each checks, changes and audits in one transaction, and every door (GraphQL,
//! REST, the console, the command line) goes through them. Nothing else reaches the store.
//!
//! A function that takes a `View` or a `Change` is a step of a use case. No door can call it, since
//! no door can get either.

mod access;
pub mod audit;
mod caller;
mod content;
mod people;

use std::time::Duration;

pub use self::access::*;
pub use self::caller::Caller;
use self::caller::Change;
pub use self::content::*;
pub use self::people::*;
use crate::auth::password::Hasher;
use crate::auth::throttle::Throttle;
use crate::store::Store;
pub use crate::store::{DatabaseUrl, maintenance};

/// What all requests share. It holds nothing about access.
pub struct Services {
    store: Store,
    hasher: Hasher,
    throttle: Throttle,
    session_lifetime: Duration,
}

impl Services {
    pub async fn open(database: &DatabaseUrl, session_lifetime: Duration) -> anyhow::Result<Self> {
        let store = Store::open(database).await?;
        Ok(Self { store, hasher: Hasher::new(), throttle: Throttle::default(), session_lifetime })
    }

    /// Fails unless the database answers.
    pub async fn check_ready(&self) -> crate::error::Result<()> {
        crate::store::users::any_exists(&self.store.read()).await.map(drop)
    }

    pub async fn close(&self) {
        self.store.close().await;
    }

    pub fn statements(&self) -> u64 {
        self.store.statements()
    }
}

/// The outcome of asking for something to exist.
pub struct Ensured<T> {
    pub value: T,
    /// False if it was there already, just so.
    pub changed: bool,
}
