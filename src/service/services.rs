//! What all requests share.

use std::time::Duration;

use crate::auth::password::Hasher;
use crate::auth::throttle::Throttle;
use crate::store::{DatabaseUrl, Store};

/// It holds nothing about access.
pub struct Services {
    pub(super) store: Store,
    pub(super) hasher: Hasher,
    pub(super) throttle: Throttle,
    pub(super) session_lifetime: Duration,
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
