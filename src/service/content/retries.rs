//! Repeating a create whose reply was lost. The key is looked up and stored in the create's own write
//! transaction, so of two that race, one makes the object and the other finds it.

use std::time::Duration;

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::base::{Error, Id, Result, Timestamp, limits};
use crate::fairness::CallerKey;
use crate::service::{Caller, Change, Services};
use crate::store::retries::Attempt;
use crate::store::{self, LockSet, View};
use crate::text;

const REMEMBERED: Duration = Duration::from_hours(24);

/// A create's `idempotencyKey`, if it has one.
#[derive(Clone, Debug, Default)]
pub struct RetryKey(Option<String>);

/// What is known of a create's key.
pub(super) struct Retry<I> {
    /// What this create has made already, if it is a repeat.
    pub made: Option<I>,
    /// What else it made, if it makes several things.
    others: Vec<I>,
    /// The key, with the digest of the arguments.
    key: Option<(String, Vec<u8>)>,
}

impl RetryKey {
    pub fn new(key: Option<String>) -> Result<Self> {
        if let Some(key) = &key {
            text::required("idempotencyKey", key, limits::IDEMPOTENCY_KEY)?;
            limits::IDEMPOTENCY_KEY.check_argument("idempotencyKey", key.chars().count())?;
        }
        Ok(Self(key))
    }

    /// The first of a create's locks.
    pub(super) fn locks(&self, caller: &Caller) -> LockSet {
        let key = caller.viewer().user().zip(self.0.as_ref());
        LockSet::default().taking(key.map(|(user, key)| format!("key {key} of {user}")))
    }

    pub(super) async fn is_used(&self, view: &View) -> Result<bool> {
        Ok(self.earlier(view).await?.is_some())
    }

    async fn earlier(&self, View { tx, viewer }: &View) -> Result<Option<Attempt>> {
        let Some(key) = &self.0 else { return Ok(None) };
        store::retries::get(tx, viewer.signed_in()?, key, viewer.now - REMEMBERED).await
    }

    /// Comes before any check that the first create may itself have made fail, such as of a quota.
    pub(super) async fn check<I: Id>(
        self,
        change: &Change,
        mut arguments: Value,
    ) -> Result<Retry<I>> {
        let earlier = self.earlier(change).await?;
        let Some(key) = self.0 else {
            return Ok(Retry { made: None, others: Vec::new(), key: None });
        };
        arguments.sort_all_objects();
        let digest = Sha256::digest(arguments.to_string()).to_vec();
        let rest = earlier.as_ref().and_then(|earlier| earlier.digest.strip_prefix(&*digest));
        let others = rest.unwrap_or_default().as_chunks().0.iter();
        let others = others.filter_map(|&bytes| I::stored(i64::from_be_bytes(bytes))).collect();
        let repeated = |earlier: &Attempt| {
            I::stored(earlier.made_id).filter(|_| rest.is_some()).ok_or_else(|| {
                Error::Conflict(
                    "You have used this `idempotencyKey` with other arguments.".to_owned(),
                )
            })
        };
        let made = earlier.as_ref().map(repeated).transpose()?;
        Ok(Retry { made, others, key: Some((key, digest)) })
    }
}

impl<I: Id> Retry<I> {
    pub fn all_made(&self) -> Vec<I> {
        self.made.iter().chain(&self.others).copied().collect()
    }

    pub async fn record(self, change: &Change, id: I) -> Result<()> {
        self.record_all(change, &[id]).await
    }

    /// The ids after the first are stored behind the digest.
    pub async fn record_all(self, change: &Change, ids: &[I]) -> Result<()> {
        let (Some((key, mut digest)), [id, others @ ..]) = (self.key, ids) else { return Ok(()) };
        digest.extend(others.iter().flat_map(|id| id.raw().to_be_bytes()));
        let (user_id, created_at) = (change.viewer.signed_in()?, change.viewer.now);
        let attempt = Attempt { user_id, key, digest, made_id: id.raw(), created_at };
        store::retries::put(&change.tx, attempt).await
    }
}

pub async fn forget_old(services: &Services) -> Result<()> {
    loop {
        let change = services.change(CallerKey::Server).await?;
        let is_done =
            store::retries::forget_some(&change.tx, Timestamp::now() - REMEMBERED).await?;
        change.commit_step().await?;
        if is_done {
            return Ok(());
        }
    }
}
