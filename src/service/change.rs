//! One change, under its write lock.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use super::Services;
use super::events::{Event, entry, happenings};
use crate::base::{Result, UserId};
use crate::fairness::CallerKey;
use crate::policy::Viewer;
use crate::store::identity::Proof;
use crate::store::{self, Tx, View, WriteLock};

/// Between the changes of a long task. On SQLite the writers of other processes poll for the lock, and
/// must find it free now and then.
pub(super) const PAUSE: Duration = Duration::from_millis(5);

impl Services {
    /// For a read that the server makes on its own authority.
    pub(super) async fn snapshot(&self) -> Result<Tx> {
        self.store.snapshot(CallerKey::Server, None).await
    }

    /// A change that the server makes on its own authority, under the global lock and the limits of `caller_key`.
    pub(super) async fn change(&self, caller_key: CallerKey) -> Result<Change> {
        self.change_in(caller_key, WriteLock::Global).await
    }

    pub(super) async fn change_in(&self, caller_key: CallerKey, lock: WriteLock) -> Result<Change> {
        let tx =
            self.store.begin(caller_key, lock, async |tx| tx.begin().await.map(|()| tx)).await?;
        let view = View { tx, viewer: Arc::new(Viewer::anonymous()) };
        Ok(Change { view, actor: None, proof: None })
    }
}

/// A transaction. Dropping it, as any `?` does, undoes all of it.
pub struct Change {
    pub(super) view: View,
    pub(super) actor: Option<UserId>,
    pub(super) proof: Option<Proof>,
}

impl Change {
    /// Names who is acting, in a change that began before that was known.
    pub fn by(self, actor: UserId) -> Self {
        Self { actor: Some(actor), ..self }
    }

    /// The only way to commit takes the events, so neither an audit entry nor a notice to subscribers
    /// can be forgotten. An edit that left everything as it was gives neither.
    pub async fn commit(self, events: impl IntoIterator<Item = Event>) -> Result<()> {
        let (mut rows, mut told) = (Vec::new(), Vec::new());
        for event in events {
            match entry::of(&event) {
                Some(entry) => rows.push(entry.into_row(self.actor, self.proof.as_ref())),
                None if matches!(event, Event::TextExtracted(_)) => {}
                None => continue,
            }
            told.push(event);
        }
        let notices = BTreeSet::from_iter(told.iter().flat_map(Event::notices));
        let happenings = happenings::of(&told);
        store::audit::append(&self.view.tx, rows).await?;
        store::live::notices::commit_with(self.view.tx, notices, happenings).await
    }

    /// For a step of upkeep that changes nothing which anyone can see, and that more steps follow.
    pub async fn commit_step(self) -> Result<()> {
        self.commit([]).await?;
        tokio::time::sleep(PAUSE).await;
        Ok(())
    }
}

impl Deref for Change {
    type Target = View;

    fn deref(&self) -> &View {
        &self.view
    }
}

/// The outcome of asking for something to exist.
pub struct Ensured<T> {
    pub value: T,
    /// False if it was there already, just so.
    pub changed: bool,
}
