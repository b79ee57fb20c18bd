//! Passes each notice and happening on to those in this process whom it may concern. A notice takes no
//! statement, and happenings take one for each batch while anyone has an inbox.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::FutureExt;
use parking_lot::Mutex;
use tokio::sync::{Notify, mpsc};
use tokio_util::task::AbortOnDropHandle;

use super::feed::{Feed, News};
use super::happenings::{Cause, Happening};
use super::inbox::{BATCH_SIZE, Inbox};
use super::notices::{Notice, Topic};
use super::routes::{self, Batch, Route};
use crate::base::{CorpusId, Result};
use crate::fairness::CallerKey;
use crate::store::Store;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(5);
/// With this many happenings waiting for their routes, the feed waits too.
const UNROUTED: usize = 250_000;

/// Listens to the database only while anyone listens to it.
#[derive(Default)]
pub struct Dispatcher(tokio::sync::Mutex<Weak<Relay>>);

struct Relay {
    registry: Arc<Mutex<Registry>>,
    _tasks: [AbortOnDropHandle<()>; 2],
}

#[derive(Default)]
struct Registry {
    /// By the number of their listener.
    wakers: HashMap<u64, Arc<Notify>>,
    /// Of those who listen for happenings too.
    inboxes: HashMap<u64, Inbox>,
    interests: BTreeSet<(Topic, u64)>,
    last_listener: u64,
    deliveries: u64,
}

pub struct Listener {
    relay: Arc<Relay>,
    number: u64,
    waker: Arc<Notify>,
    topics: BTreeSet<Topic>,
    /// How many deliveries there had been at [`Self::catch_up`].
    caught_up: u64,
}

impl Dispatcher {
    pub async fn listen(&self, store: &Arc<Store>) -> Result<Listener> {
        let mut running = self.0.lock().await;
        let relay = match running.upgrade() {
            Some(relay) => relay,
            None => {
                let registry = Arc::default();
                let feed = Feed::open(store.reader_options()).await?;
                let (sender, unrouted) = mpsc::channel(UNROUTED);
                let tasks = [
                    tokio::spawn(relay(feed, sender, Arc::clone(&registry))),
                    tokio::spawn(route(unrouted, Arc::clone(store), Arc::clone(&registry))),
                ];
                Arc::new(Relay { registry, _tasks: tasks.map(AbortOnDropHandle::new) })
            }
        };
        *running = Arc::downgrade(&relay);

        let (waker, mut registry) = (Arc::default(), relay.registry.lock());
        registry.last_listener += 1;
        let number = registry.last_listener;
        registry.wakers.insert(number, Arc::clone(&waker));
        drop(registry);
        Ok(Listener { relay, number, waker, topics: BTreeSet::new(), caught_up: 0 })
    }
}

/// While the feed is lost, everyone is told of a gap at each attempt to get it back.
async fn relay(
    mut feed: Feed,
    unrouted: mpsc::Sender<(u64, Happening)>,
    registry: Arc<Mutex<Registry>>,
) {
    let (mut pause, mut numbers) = (FIRST_RETRY, 0..);
    loop {
        let news = feed.next().await;
        if news.is_ok() {
            pause = FIRST_RETRY;
        } else {
            tokio::time::sleep(pause).await;
            pause = LAST_RETRY.min(2 * pause);
        }
        let wanted = registry.lock().deliver(news.unwrap_or(News::Gap));
        for (happening, number) in wanted.into_iter().zip(&mut numbers) {
            // It fails only once the relay is dropped.
            let _ = unrouted.send((number, happening)).await;
        }
    }
}

/// A task of its own, so that no notice, such as that of a revoked credential, waits for its statements.
async fn route(
    mut unrouted: mpsc::Receiver<(u64, Happening)>,
    store: Arc<Store>,
    registry: Arc<Mutex<Registry>>,
) {
    let mut happenings = Vec::new();
    while unrouted.recv_many(&mut happenings, BATCH_SIZE).await > 0 {
        let routes = match store.snapshot(CallerKey::Server, None).await {
            Ok(tx) => routes::find(&tx, &happenings).await,
            Err(error) => Err(error),
        };
        match routes {
            Ok(routes) => registry.lock().hand_out(routes),
            Err(_) => registry.lock().note_gap(),
        }
        happenings.clear();
    }
}

impl Registry {
    fn followers(&self, topic: Topic) -> impl Iterator<Item = u64> {
        self.interests.range((topic, 0)..=(topic, u64::MAX)).map(|&(_, listener)| listener)
    }

    fn wake(&self, listener: u64) {
        self.wakers.get(&listener).inspect(|waker| waker.notify_one());
    }

    /// Returns the happenings that are worth routing.
    fn deliver(&mut self, news: News) -> Vec<Happening> {
        self.deliveries += 1;
        let News::Changes(notices, mut happenings) = news else {
            self.note_gap();
            self.wakers.values().for_each(|waker| waker.notify_one());
            return Vec::new();
        };
        for Notice(first, second) in notices {
            for listener in self.followers(first) {
                if self.interests.contains(&(second, listener)) {
                    self.wake(listener);
                }
            }
        }
        happenings.retain(|Happening(_, cause)| match cause {
            _ if self.inboxes.is_empty() => false,
            Cause::Granted(grantee) | Cause::Regranted(grantee) => {
                self.followers(Topic::of(grantee)).any(|one| self.inboxes.contains_key(&one))
            }
            _ => true,
        });
        happenings
    }

    fn hand_out(&mut self, routes: Vec<(Route, Batch)>) {
        for (Route { topics, scopes }, batch) in routes {
            let listeners: HashSet<u64> =
                topics.iter().flat_map(|&topic| self.followers(topic)).collect();
            for listener in listeners {
                if let Some(inbox) = self.inboxes.get_mut(&listener)
                    && scopes.contains(&inbox.scope)
                {
                    inbox.push(&batch);
                    self.wake(listener);
                }
            }
        }
    }

    fn note_gap(&mut self) {
        self.inboxes.values_mut().for_each(Inbox::note_gap);
        self.inboxes.keys().for_each(|&listener| self.wake(listener));
    }
}

impl Listener {
    /// Forgets the notices so far. Call it before taking the snapshot that makes them old.
    pub fn catch_up(&mut self) {
        self.caught_up = self.relay.registry.lock().deliveries;
        self.waker.notified().now_or_never();
    }

    /// Sets the topics that the snapshot has shown to matter. A notice on a new one may have passed
    /// since it was taken, and counts as heard.
    pub fn follow(&mut self, topics: BTreeSet<Topic>) {
        let mut registry = self.relay.registry.lock();
        for &topic in self.topics.difference(&topics) {
            registry.interests.remove(&(topic, self.number));
        }
        registry
            .interests
            .extend(topics.difference(&self.topics).map(|&topic| (topic, self.number)));
        if registry.deliveries != self.caught_up && !topics.is_subset(&self.topics) {
            self.waker.notify_one();
        }
        self.topics = topics;
    }

    /// Returns once a notice has concerned the listener.
    pub async fn notified(&self) {
        self.waker.notified().await;
    }

    /// From now on it also gets the happenings that may concern its topics, in one corpus or anywhere.
    pub fn open_inbox(&self, scope: Option<CorpusId>) {
        self.relay.registry.lock().inboxes.insert(self.number, Inbox::new(scope));
    }

    /// Ask before [`Self::notified`], since [`Self::catch_up`] forgets that they came.
    pub fn has_happenings(&self) -> bool {
        self.with_inbox(|inbox| !inbox.is_empty())
    }

    /// The oldest, or none if some may have been missed.
    pub fn take_happenings(&self) -> Result<Option<Vec<Happening>>> {
        self.with_inbox(Inbox::take)
    }

    pub fn empty_inbox(&self) {
        self.with_inbox(|inbox| *inbox = Inbox::new(inbox.scope));
    }

    fn with_inbox<T>(&self, act: impl FnOnce(&mut Inbox) -> T) -> T {
        let mut registry = self.relay.registry.lock();
        act(registry.inboxes.get_mut(&self.number).unwrap_or(&mut Inbox::new(None)))
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.follow(BTreeSet::new());
        let mut registry = self.relay.registry.lock();
        registry.wakers.remove(&self.number);
        registry.inboxes.remove(&self.number);
    }
}
