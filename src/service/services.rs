//! What all requests share. It holds nothing about access.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hashlink::LruCache;

use crate::auth::password::Hasher;
use crate::auth::throttle::Throttle;
use crate::auth::token;
use crate::error::Result;
use crate::fair::{self, PARTIES, Party, Shares, Source};
use crate::id::UserId;
use crate::limits::{self, WAITING};
use crate::store::{self, DatabaseUrl, Store};

/// What one caller's request bodies may take up at a time: two of the largest files.
const BODY_MEMORY: usize = 2 * limits::FILE.max;
const KNOWN_TOKENS: usize = 20_000;

pub struct Services {
    pub(super) store: Store,
    pub(super) hasher: Hasher,
    pub(super) throttle: Throttle,
    pub(super) session_lifetime: Duration,
    pub(super) body_memory: Shares,
    pub(super) reply_memory: Arc<Shares>,
    pub(super) cores: Shares,
    pub(super) mutation_threads: Shares,
    /// Says only whose share a request takes. A token's owner never changes, and whether the token
    /// still holds is asked every time.
    pub(super) token_owners: Mutex<LruCache<token::Hash, UserId>>,
}

impl Services {
    pub async fn open(
        database: &DatabaseUrl,
        session_lifetime: Duration,
        readers: Option<usize>,
    ) -> anyhow::Result<Self> {
        let (thirds, cores) =
            (|each| Shares::new(PARTIES * each, each, WAITING), fair::cores().max(2));
        Ok(Self {
            store: Store::open(database, readers).await?,
            hasher: Hasher::new(),
            throttle: Throttle::default(),
            session_lifetime,
            body_memory: thirds(BODY_MEMORY),
            reply_memory: Arc::new(thirds(limits::REPLY_MEMORY.max)),
            cores: Shares::new(cores, cores / 2, WAITING),
            mutation_threads: thirds(cores / 2),
            token_owners: Mutex::new(LruCache::new(KNOWN_TOKENS)),
        })
    }

    /// Fails unless the database answers.
    pub async fn check_ready(&self, source: Source) -> Result<()> {
        store::users::any_exists(&self.store.glance(Party::Source(source)).await?).await.map(drop)
    }

    pub async fn close(&self) {
        self.store.close().await;
    }

    pub fn statements(&self) -> u64 {
        self.store.statements()
    }
}
