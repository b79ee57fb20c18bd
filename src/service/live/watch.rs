//! Keeping a caller's permissions on some objects current. A watch remembers only what it last said.

use itertools::{Itertools, izip};

use super::subscriber::{Grounds, Outage, Subscriber};
use crate::base::{CorpusId, ObjectId, Result, limits};
use crate::fairness::Reservation;
use crate::policy::{Decision, Permissions};
use crate::service::Client;
use crate::store::View;
use crate::store::decisions::{self, Decisions};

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

pub struct Watch {
    subscriber: Subscriber,
    objects: Vec<ObjectId>,
    context: Option<CorpusId>,
    /// One for each object.
    answers: Vec<Answer>,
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
        let reservation = client.services.watched_ids.try_take(client.caller_key, objects.len())?;

        let mut watch = Self {
            subscriber: Subscriber::new(client).await?,
            objects: objects.into_iter().unique().collect(),
            context,
            answers: Vec::new(),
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
            self.subscriber.woken().await;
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
        let (objects, context) = (&self.objects, self.context);
        let question = |view: View| async move {
            let Decisions { decisions, contexts, topics, until } =
                decisions::load(&view, objects, context).await?;
            let mut grounds = Grounds { topics, until };
            if !objects.is_empty() {
                grounds.add_groups_and_roles(&view).await?;
            }
            let answer = |(&object, decision, context): (&ObjectId, Decision, _)| Answer {
                object,
                context,
                is_visible: decision.is_visible(),
                permissions: decision.held(),
            };
            Ok((izip!(objects, decisions, contexts).map(answer).collect(), grounds))
        };
        self.subscriber.decide(outage, question).await
    }
}
