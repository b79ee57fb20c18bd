//! What all requests share. It holds nothing about access.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicI64;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use hashlink::LruCache;
use tokio::sync::Notify;

use super::settings::{Retention, SignOnRules};
use crate::auth::password::Hasher;
use crate::auth::throttle::Throttle;
use crate::auth::token;
use crate::base::limits::{self, SOCKET_OPERATIONS, SOCKETS, WAITING, WATCHED_IDS};
use crate::base::{Limit, Result, UserId};
use crate::fairness::{self, PARTIES, Party, Shares, Source};
use crate::policy::role::RoleKey;
use crate::store::live::dispatcher::Bulletin;
use crate::store::{self, Connections, DatabaseUrl, Store};

/// What one caller's request bodies may take up at a time: two of the largest files.
const BODY_MEMORY: usize = 2 * limits::FILE.max;
const KNOWN_TOKENS: usize = 20_000;
/// It takes this many callers at their limits to use up what a process has for sockets.
const LIVE_CALLERS: usize = 50;
/// How many watches decide at a time, and so how many readers they take from requests.
const DECIDERS: usize = 3;

pub struct Services {
    pub(super) store: Store,
    pub(super) hasher: Hasher,
    pub(super) throttle: Throttle,
    pub(super) session_lifetime: Duration,
    pub(super) retention: Retention,
    pub(super) sign_on: SignOnRules,
    pub(super) body_memory: Shares,
    pub(super) reply_memory: Arc<Shares>,
    pub(super) cores: Shares,
    pub(super) mutation_threads: Shares,
    pub(super) sockets: Shares,
    pub(super) socket_operations: Shares,
    pub(super) watched_ids: Shares,
    pub(super) deciding: Shares,
    pub(super) bulletin: Bulletin,
    /// Wakes the worker that extracts text.
    pub(super) new_files: Notify,
    /// When this process last stored one, in microseconds.
    pub(super) last_file_at: AtomicI64,
    /// What this process's roles files declare. A module's other roles and capabilities can be deleted.
    pub(super) declared: OnceLock<Declared>,
    /// Says only whose share a request takes. A token's owner never changes, and whether the token
    /// still holds is asked every time.
    pub(super) token_owners: Mutex<LruCache<token::Hash, UserId>>,
}

pub struct Declared {
    pub roles: BTreeSet<RoleKey>,
    pub capabilities: BTreeSet<String>,
}

impl Services {
    pub async fn open(
        database: &DatabaseUrl,
        session_lifetime: Duration,
        connections: Connections,
    ) -> anyhow::Result<Self> {
        let (thirds, cores) =
            (|each| Shares::new(PARTIES * each, each, WAITING), fairness::cores().max(2));
        Ok(Self {
            store: Store::open(database, connections).await?,
            hasher: Hasher::new(),
            throttle: Throttle::default(),
            session_lifetime,
            retention: Retention::default(),
            sign_on: SignOnRules::default(),
            body_memory: thirds(BODY_MEMORY),
            reply_memory: Arc::new(thirds(limits::REPLY_MEMORY.max)),
            cores: Shares::new(cores, cores / 2, WAITING),
            mutation_threads: thirds(cores / 2),
            sockets: Shares::without_line(SOCKETS, LIVE_CALLERS),
            socket_operations: Shares::without_line(SOCKET_OPERATIONS, LIVE_CALLERS),
            watched_ids: Shares::without_line(WATCHED_IDS, LIVE_CALLERS),
            // Every watch that a caller can have has a place in line.
            deciding: Shares::new(
                DECIDERS,
                1,
                Limit { max: SOCKETS.max + SOCKET_OPERATIONS.max, ..WAITING },
            ),
            bulletin: Bulletin::default(),
            new_files: Notify::new(),
            last_file_at: AtomicI64::default(),
            declared: OnceLock::new(),
            token_owners: Mutex::new(LruCache::new(KNOWN_TOKENS)),
        })
    }

    pub fn retaining(self, retention: Retention) -> Self {
        Self { retention, ..self }
    }

    pub fn signing_on_by(self, sign_on: SignOnRules) -> Self {
        Self { sign_on, ..self }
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
