//! What all watches share: waiting for a reason to decide again, and deciding for a caller who is identified anew.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::{sleep, timeout};

use crate::base::{Error, Expiry, Result, Timestamp};
use crate::fairness::CallerKey;
use crate::policy::Requirement;
use crate::service::Client;
use crate::store::live::dispatcher::Listener;
use crate::store::live::notices::Topic;
use crate::store::{self, View};

/// For how long a watch tries to decide before it fails.
const TIMEOUT: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(500);

/// What to do while the database cannot be reached.
#[derive(Clone, Copy)]
pub enum Outage {
    Fail,
    Wait,
}

/// What a decision rests on.
pub struct Grounds {
    pub topics: Vec<Topic>,
    /// When it may change with no write at all.
    pub until: Expiry,
}

impl Grounds {
    pub async fn add_groups_and_roles(&mut self, View { tx, viewer }: &View) -> Result<()> {
        let Some(user) = viewer.user() else { return Ok(()) };
        self.topics.extend(viewer.grantees.iter().map(Topic::of));
        self.topics.extend(viewer.roles.iter().map(Topic::of));
        self.topics.extend(viewer.has_external_groups.then(Topic::mappings));
        for grant in store::role_grants::grants(tx, viewer.now, &[user]).await? {
            self.until = self.until.min(grant.expires_at);
        }
        Ok(())
    }
}

pub struct Subscriber {
    client: Client,
    pub listener: Listener,
    until: Expiry,
}

impl Subscriber {
    pub async fn new(client: &Client) -> Result<Self> {
        let services = &client.services;
        let listener = Box::pin(services.dispatcher.listen(&services.store)).await?;
        Ok(Self { client: client.anew(), listener, until: Expiry::NEVER })
    }

    /// Returns once the grounds of the last decision may have changed.
    pub async fn woken(&self) {
        tokio::select! {
            () = self.listener.notified() => {}
            () = passing(self.until) => {}
        }
    }

    /// Puts `question` to a new snapshot, and follows the grounds of its answer. It fails once the credential does.
    pub async fn decide<T, F>(&mut self, outage: Outage, question: impl Fn(View) -> F) -> Result<T>
    where
        F: Future<Output = Result<(T, Grounds)>>,
    {
        let attempts = async {
            // Hold the permit across retries, so that at most three subscriptions retry while the database is down.
            let _permit = self.client.services.deciding.take(self.client.caller_key, 1).await?;
            loop {
                self.listener.catch_up();
                match (ask(&self.client, &question).await, outage) {
                    (Err(Error::Unavailable(_)), Outage::Wait) => sleep(RETRY).await,
                    (outcome, _) => return outcome,
                }
            }
        };
        let (answer, Grounds { topics, until }) =
            timeout(TIMEOUT, attempts).await.map_err(|_| Error::Unavailable("database"))??;
        self.listener.follow(BTreeSet::from_iter(topics));
        self.until = until;
        Ok(answer)
    }
}

/// Adds the caller to the grounds.
async fn ask<T, F>(client: &Client, question: &impl Fn(View) -> F) -> Result<(T, Grounds)>
where
    F: Future<Output = Result<(T, Grounds)>>,
{
    // Under the server's limit on readers. In the caller's own queue it could hold its permit for long.
    let mut client = client.anew();
    client.caller_key = CallerKey::Server;
    let caller = client.identify().await?;
    let (answer, mut grounds) = question(caller.read(Requirement::Nothing).await?).await?;
    grounds.topics.extend(caller.viewer().user().map(Topic::of));
    if let Some(proof) = caller.proof() {
        grounds.until = grounds.until.min(proof.expiry);
    }
    Ok((answer, grounds))
}

/// Returns once `expiry` has passed. Timers do not follow a clock that is set, so it looks every minute.
async fn passing(expiry: Expiry) {
    let Some(time) = expiry.time() else { return std::future::pending().await };
    while let Ok(left @ 1..) = u64::try_from(time.micros() - Timestamp::now().micros()) {
        sleep(Duration::from_micros(left).min(Duration::from_secs(60))).await;
    }
}
