//! Keeping a caller's permissions on some objects current.
//!
//! A watch remembers only what it last said, what that depended on and until when it holds. Each new
//! answer is decided from the database, with the caller identified anew.

use std::collections::BTreeSet;
use std::time::Duration;

use itertools::{Itertools, izip};
use tokio::time::{sleep, timeout};

use super::Client;
use crate::base::{CorpusId, Error, Expiry, ObjectId, Result, Timestamp, limits};
use crate::fairness::{CallerKey, Reservation};
use crate::policy::{Decision, Permissions, Requirement};
use crate::store::decisions::{self, Decisions};
use crate::store::live::dispatcher::Listener;
use crate::store::live::notices::Topic;
use crate::store::{self, View};

/// For how long a watch tries to decide before it fails.
const TIMEOUT: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub struct Answer {
    pub object: ObjectId,
    pub context: Option<CorpusId>,
    pub is_visible: bool,
    pub permissions: Permissions,
}

impl Answer {
    /// What to tell someone who was last told `old`. If they hold the document in another context, that one ends first.
    fn since(self, old: Self) -> impl Iterator<Item = Self> {
        let is_left = old.is_visible && old.context != self.context;
        let left = Self { is_visible: false, permissions: Permissions::empty(), ..old };
        let is_news = self != old && (self.is_visible || !is_left);
        is_left.then_some(left).into_iter().chain(is_news.then_some(self))
    }
}

/// What to do while the database cannot be reached.
#[derive(Clone, Copy)]
enum Outage {
    Fail,
    Wait,
}

pub struct Watch {
    client: Client,
    objects: Vec<ObjectId>,
    context: Option<CorpusId>,
    listener: Listener,
    /// One for each object.
    answers: Vec<Answer>,
    /// When they may change with no write at all.
    until: Expiry,
    _reservation: Reservation,
}

impl Watch {
    /// Takes the documents among `objects` in `context`. With no objects, it watches only whether
    /// the client's credential holds.
    pub async fn begin(
        client: &Client,
        objects: Vec<ObjectId>,
        context: Option<CorpusId>,
    ) -> Result<Self> {
        limits::SUBSCRIBED_IDS.check_argument("objectIds", objects.len())?;
        let services = &client.services;
        let reservation = services.watched_ids.try_take(client.caller_key, objects.len())?;

        let mut watch = Self {
            client: client.anew(),
            objects: objects.into_iter().unique().collect(),
            context,
            listener: Box::pin(services.dispatcher.listen(&services.store)).await?,
            answers: Vec::new(),
            until: Expiry::NEVER,
            _reservation: reservation,
        };
        watch.answers = Box::pin(watch.decide(Outage::Fail)).await?;
        Ok(watch)
    }

    pub fn answers(&self) -> &[Answer] {
        &self.answers
    }

    /// Waits until some answers differ, and returns those.
    pub async fn changes(&mut self) -> Result<Vec<Answer>> {
        loop {
            tokio::select! {
                () = self.listener.notified() => {}
                () = passing(self.until) => {}
            }
            let answers = Box::pin(self.decide(Outage::Wait)).await?;
            let old = std::mem::replace(&mut self.answers, answers);
            let changes = self.answers.iter().zip(old).flat_map(|(new, old)| new.since(old));
            let changes: Vec<Answer> = changes.collect();
            if !changes.is_empty() {
                return Ok(changes);
            }
        }
    }

    async fn decide(&mut self, outage: Outage) -> Result<Vec<Answer>> {
        let attempts = async {
            // Hold the permit across retries, so that at most three subscriptions retry while the database is down.
            let _permit = self.client.services.deciding.take(self.client.caller_key, 1).await?;
            loop {
                self.listener.catch_up();
                match (self.decided().await, outage) {
                    (Err(Error::Unavailable(_)), Outage::Wait) => sleep(RETRY).await,
                    (outcome, _) => return outcome,
                }
            }
        };
        let Decisions { decisions, contexts, topics, until } =
            timeout(TIMEOUT, attempts).await.map_err(|_| Error::Unavailable("database"))??;
        self.listener.follow(BTreeSet::from_iter(topics));
        self.until = until;

        let answer = |(&object, decision, context): (&ObjectId, Decision, _)| Answer {
            object,
            context,
            is_visible: decision.is_visible(),
            permissions: decision.held(),
        };
        Ok(izip!(&self.objects, decisions, contexts).map(answer).collect())
    }

    /// With all that they depend on, the caller included.
    async fn decided(&self) -> Result<Decisions> {
        // Under the server's limit on readers. In the caller's own queue it could hold its permit for long.
        let mut client = self.client.anew();
        client.caller_key = CallerKey::Server;
        let caller = client.identify().await?;
        let view = caller.read(Requirement::Nothing).await?;
        let mut decided = decisions::load(&view, &self.objects, self.context).await?;
        decided.topics.extend(view.viewer.user().map(Topic::of));
        if let Some(proof) = caller.proof() {
            decided.until = decided.until.min(proof.expiry);
        }
        if !self.objects.is_empty() {
            depend_on_groups_and_roles(&mut decided, &view).await?;
        }
        Ok(decided)
    }
}

async fn depend_on_groups_and_roles(
    decided: &mut Decisions,
    View { tx, viewer }: &View,
) -> Result<()> {
    let Some(user) = viewer.user() else { return Ok(()) };
    decided.topics.extend(viewer.grantees.iter().map(Topic::of));
    decided.topics.extend(viewer.roles.iter().map(Topic::of));
    decided.topics.extend(viewer.has_external_groups.then(Topic::mappings));
    for grant in store::role_grants::grants(tx, viewer.now, &[user]).await? {
        decided.until = decided.until.min(grant.expires_at);
    }
    Ok(())
}

/// Returns once `expiry` has passed. Timers do not follow a clock that is set, so it looks every minute.
async fn passing(expiry: Expiry) {
    let Some(time) = expiry.time() else { return std::future::pending().await };
    while let Ok(left @ 1..) = u64::try_from(time.micros() - Timestamp::now().micros()) {
        sleep(Duration::from_micros(left).min(Duration::from_secs(60))).await;
    }
}
