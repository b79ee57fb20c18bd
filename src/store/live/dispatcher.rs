//! Passes each notice on to those in this process whom it concerns. That takes no statement.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::FutureExt;
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;

use super::feed::{Feed, News};
use super::notices::{Notice, Topic};
use crate::base::Result;
use crate::store::Store;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(5);

/// Listens to the database only while anyone listens to it.
#[derive(Default)]
pub struct Dispatcher(tokio::sync::Mutex<Weak<Relay>>);

struct Relay {
    registry: Arc<Mutex<Registry>>,
    _task: AbortOnDropHandle<()>,
}

#[derive(Default)]
struct Registry {
    /// By the number of their listener.
    wakers: HashMap<u64, Arc<Notify>>,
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
    pub async fn listen(&self, store: &Store) -> Result<Listener> {
        let mut running = self.0.lock().await;
        let relay = match running.upgrade() {
            Some(relay) => relay,
            None => {
                let registry = Arc::default();
                let feed = Feed::open(store.reader_options()).await?;
                let task = tokio::spawn(relay(feed, Arc::clone(&registry)));
                Arc::new(Relay { registry, _task: AbortOnDropHandle::new(task) })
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
async fn relay(mut feed: Feed, registry: Arc<Mutex<Registry>>) {
    let mut pause = FIRST_RETRY;
    loop {
        let news = feed.next().await;
        if news.is_ok() {
            pause = FIRST_RETRY;
        } else {
            tokio::time::sleep(pause).await;
            pause = LAST_RETRY.min(2 * pause);
        }
        registry.lock().deliver(&news.unwrap_or(News::Gap));
    }
}

impl Registry {
    fn deliver(&mut self, news: &News) {
        self.deliveries += 1;
        let News::Notices(notices) = news else {
            return self.wakers.values().for_each(|waker| waker.notify_one());
        };
        for &Notice(first, second) in notices {
            for &(_, listener) in self.interests.range((first, 0)..=(first, u64::MAX)) {
                if self.interests.contains(&(second, listener)) {
                    self.wakers.get(&listener).inspect(|waker| waker.notify_one());
                }
            }
        }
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
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.follow(BTreeSet::new());
        self.relay.registry.lock().wakers.remove(&self.number);
    }
}
