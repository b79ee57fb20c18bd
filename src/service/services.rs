//! What all requests share. It holds nothing about access.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicI64;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use hashlink::LruCache;
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::settings::{Retention, SignOnRules};
use crate::auth::password::Hasher;
use crate::auth::throttle::Throttle;
use crate::auth::token;
use crate::base::limits::{
    self, CONTENT_SUBSCRIPTIONS, SOCKET_OPERATIONS, SOCKETS, WAITING, WATCHED_IDS,
};
use crate::base::{Limit, Result, UserId};
use crate::fairness::{self, BodyMemory, CALLERS, CallerKey, PerCallerLimit, Source};
use crate::policy::role::RoleKey;
use crate::store::live::dispatcher::Dispatcher;
use crate::store::{self, Connections, DatabaseUrl, Store};

/// What one caller's request bodies may take up at a time: two of the largest files.
const BODY_MEMORY: usize = 2 * limits::FILE.max;
const KNOWN_TOKENS: usize = 20_000;
/// It takes this many callers at their limits to use up what a process has for sockets.
const LIVE_CALLERS: usize = 50;
/// How many watches decide at a time, and so how many readers they take from requests.
const DECIDERS: usize = 3;

pub struct Services {
    pub(super) store: Arc<Store>,
    pub(super) hasher: Hasher,
    pub(super) throttle: Throttle,
    pub(super) session_lifetime: Duration,
    pub(super) retention: Retention,
    pub(super) sign_on: SignOnRules,
    pub(super) body_memory: BodyMemory,
    pub(super) reply_memory: Arc<PerCallerLimit>,
    pub(super) cores: PerCallerLimit,
    pub(super) mutation_threads: PerCallerLimit,
    /// Restores and copies, which index many texts. One at a time for each caller, so that a repeated call adds
    /// no worker.
    pub(super) indexers: PerCallerLimit,
    pub(super) sockets: PerCallerLimit,
    pub(super) socket_operations: PerCallerLimit,
    pub(super) watched_ids: PerCallerLimit,
    pub(super) content_watches: PerCallerLimit,
    pub(super) deciding: PerCallerLimit,
    pub(super) dispatcher: Dispatcher,
    /// Wakes the worker that extracts text.
    pub(super) new_files: Notify,
    /// When this process last stored one, in microseconds.
    pub(super) last_file_at: AtomicI64,
    /// What this process's roles files declare. A module's other roles and capabilities can be deleted.
    pub(super) declared: OnceLock<Declared>,
    /// Says only whose limits a request counts against. A token's owner never changes, and whether the token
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
        let thirds = |each| PerCallerLimit::new(CALLERS * each, each, WAITING);
        let cores = fairness::cores().max(2);
        Ok(Self {
            store: Arc::new(Store::open(database, connections).await?),
            hasher: Hasher::new(),
            throttle: Throttle::default(),
            session_lifetime,
            retention: Retention::default(),
            sign_on: SignOnRules::default(),
            body_memory: BodyMemory::new(BODY_MEMORY),
            reply_memory: Arc::new(thirds(limits::REPLY_MEMORY.max)),
            cores: PerCallerLimit::new(cores, cores / 2, WAITING),
            mutation_threads: thirds(cores / 2),
            indexers: PerCallerLimit::new(LIVE_CALLERS, 1, WAITING),
            sockets: PerCallerLimit::without_queue(SOCKETS, LIVE_CALLERS),
            socket_operations: PerCallerLimit::without_queue(SOCKET_OPERATIONS, LIVE_CALLERS),
            watched_ids: PerCallerLimit::without_queue(WATCHED_IDS, LIVE_CALLERS),
            content_watches: PerCallerLimit::without_queue(CONTENT_SUBSCRIPTIONS, LIVE_CALLERS),
            // Every watch that a caller can have has a place in the queue.
            deciding: PerCallerLimit::new(
                DECIDERS,
                1,
                Limit { max: SOCKETS.max + SOCKET_OPERATIONS.max, ..WAITING },
            ),
            dispatcher: Dispatcher::default(),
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
        let tx = self.store.reserved_reader(CallerKey::Source(source)).await?;
        store::users::any_exists(&tx).await.map(drop)
    }

    pub async fn close(&self) {
        self.store.close().await;
    }

    /// The free bytes that content can still use, if they are known.
    pub fn disk_room(&self) -> Option<u64> {
        self.store.disk.room()
    }

    pub fn statements(&self) -> u64 {
        self.store.statements()
    }
}
