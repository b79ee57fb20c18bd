//! The two ways from a use case to the database, [`Caller::read`] and [`Caller::write`]. Both take
//! a [`Requirement`], so every use case declares one.
//!
//! All reads of one caller share one snapshot, in which its viewer was loaded, until a change or
//! [`Caller::release`] ends it. The next read then begins another, and loads the viewer again.

use std::ops::Deref;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use super::client::REFUSED;
use super::{Change, Client};
use crate::base::{Error, Id, Result};
use crate::policy::{Requirement, Viewer};
use crate::store::identity::{self, Proof};
use crate::store::{self, LockSet, Tx, View, WriteLock};

/// A client who has been identified, for one operation.
#[derive(Clone)]
pub struct Caller {
    client: Client,
    state: Arc<Mutex<State>>,
}

struct State {
    viewer: Arc<Viewer>,
    proof: Option<Proof>,
    snapshot: Arc<OnceCell<View>>,
}

impl Client {
    /// A credential that does not hold is an error, never an anonymous caller. An anonymous caller
    /// takes no reader before the first read, so that signing in needs none.
    pub async fn identify(&self) -> Result<Caller> {
        let caller = Caller::unidentified(self.clone());
        if self.credential.is_some() {
            caller.snapshot().await?;
        }
        Ok(caller)
    }

    /// For an operation that only reads. The limit on readers also bounds how many of them run.
    pub async fn begin_query(&self) -> Result<Caller> {
        let caller = Caller::unidentified(self.clone());
        caller.snapshot().await?;
        Ok(caller)
    }

    /// For a credential that `change` has just made.
    pub(super) async fn identify_in(self, change: &Change) -> Result<Caller> {
        let caller = Caller::unidentified(self);
        caller.view(change.tx.clone()).await?;
        Ok(caller)
    }
}

impl Caller {
    fn unidentified(client: Client) -> Self {
        let viewer = Arc::new(Viewer::anonymous());
        Self {
            client,
            state: Arc::new(Mutex::new(State { viewer, proof: None, snapshot: Arc::default() })),
        }
    }

    /// As of the latest snapshot or change.
    pub fn viewer(&self) -> Arc<Viewer> {
        Arc::clone(&self.state.lock().viewer)
    }

    pub(super) fn proof(&self) -> Option<Proof> {
        self.state.lock().proof.clone()
    }

    /// Gives the reader back. Call it before waiting for anything, and above all for the client.
    pub fn release(&self) {
        self.state.lock().snapshot = Arc::default();
    }

    pub(super) async fn read(&self, requirement: Requirement) -> Result<View> {
        let view = self.snapshot().await?;
        view.viewer.require(requirement)?;
        Ok(view)
    }

    /// Whether a change with this requirement would be let in.
    pub fn may_write(&self, requirement: Requirement) -> Result<()> {
        let viewer = self.viewer();
        viewer.signed_in()?;
        if !viewer.may_write() {
            return Err(Error::Forbidden("This token is read-only."));
        }
        viewer.require(requirement)
    }

    /// Begins a change under the global lock.
    pub(super) fn write(&self, requirement: Requirement) -> BoxFuture<'_, Result<Change>> {
        self.write_in(requirement, WriteLock::Global)
    }

    /// Begins a change to content or its access, which must stay within its `locks`. Its permits say who may.
    pub(super) fn write_on(&self, locks: LockSet) -> BoxFuture<'_, Result<Change>> {
        self.write_in(Requirement::SignedIn, WriteLock::PerObject(locks))
    }

    /// [`Self::write_on`], for a change that locks only the `ids` that it alters.
    pub(super) fn write_to(&self, ids: &[impl Id]) -> BoxFuture<'_, Result<Change>> {
        self.write_on(LockSet::default().changing(ids.iter().copied()))
    }

    /// Begins a change to the caller's own credentials or profile.
    pub(super) async fn write_own_account(&self) -> Result<Change> {
        self.may_write(Requirement::SignedIn)?;
        let mut lock = self.first_account_lock().await?;
        loop {
            let change = self.write_in(Requirement::SignedIn, lock.clone()).await?;
            let needed = self.account_lock(&change.tx).await?;
            if lock.will_do_for(&needed) {
                return Ok(change);
            }
            lock = needed;
        }
    }

    /// [`Self::account_lock`] as far as a snapshot tells. Ask again once it is held.
    pub(super) async fn first_account_lock(&self) -> Result<WriteLock> {
        self.account_lock(&self.read(Requirement::SignedIn).await?.tx).await
    }

    /// A manager of users can change anyone's account. Someone who once was one can still end the tokens of
    /// service accounts that were made with theirs.
    pub(super) async fn account_lock(&self, tx: &Tx) -> Result<WriteLock> {
        let viewer = self.viewer();
        if viewer.meets(Requirement::MANAGE_USERS) {
            return Ok(WriteLock::Global);
        }
        let user = viewer.signed_in()?;
        let others = store::tokens::others_served_by(tx, user).await?;
        // Or two such changes could each leave the other's service account as the last administrator.
        let admins = (!others.is_empty()).then_some("administrators");
        let locks = LockSet::default().changing_accounts([user]).changing_accounts(others);
        Ok(locks.taking(admins).or_global())
    }

    /// The caller is loaded again once the lock is held, so what they lost while they waited is gone.
    pub(super) fn write_in(
        &self,
        requirement: Requirement,
        lock: WriteLock,
    ) -> BoxFuture<'_, Result<Change>> {
        Box::pin(async move {
            self.may_write(requirement)?;
            self.release();
            let lock = match lock {
                WriteLock::PerObject(locks) => {
                    WriteLock::PerObject(locks.by(self.viewer().signed_in()?))
                }
                other => other,
            };
            let caller = self.clone();
            let identify = |tx| async move { caller.view(tx).await };
            let view = self.services.store.begin(self.caller_key, lock, identify).await?;
            view.viewer.require(requirement)?;
            Ok(Change { actor: view.viewer.user(), proof: self.proof(), view })
        })
    }

    /// Boxed, like [`Self::write`], so that the future of every use case does not hold this one.
    fn snapshot(&self) -> BoxFuture<'_, Result<View>> {
        let snapshot = Arc::clone(&self.state.lock().snapshot);
        Box::pin(async move {
            let begin = || {
                Box::pin(async {
                    let budget = Some(Arc::clone(&self.budget));
                    self.view(self.services.store.snapshot(self.caller_key, budget).await?).await
                })
            };
            snapshot.get_or_try_init(begin).await.cloned()
        })
    }

    /// Loads the viewer inside `tx`.
    async fn view(&self, tx: Tx) -> Result<View> {
        let (viewer, proof) = match &self.credential {
            None => tx.begin().await.map(|()| (Viewer::anonymous(), None))?,
            Some(credential) => {
                let grace = self.services.sign_on.token_grace;
                let (viewer, proof) =
                    identity::load(&tx, credential, grace).await?.ok_or(REFUSED)?;
                (viewer, Some(proof))
            }
        };
        let (viewer, mut state) = (Arc::new(viewer), self.state.lock());
        (state.viewer, state.proof) = (Arc::clone(&viewer), proof);
        Ok(View { tx, viewer })
    }
}

impl Deref for Caller {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// Runs `load` on those of `rows` that are `allowed`, and gives `None` for the others.
pub(super) async fn where_allowed<R, K, V, F>(
    rows: &[R],
    allowed: impl Fn(&R) -> Option<K>,
    load: impl FnOnce(Vec<K>) -> F,
) -> Result<Vec<Option<V>>>
where
    F: Future<Output = Result<Vec<V>>>,
{
    let mut values = load(rows.iter().filter_map(&allowed).collect()).await?.into_iter();
    Ok(rows.iter().map(|row| allowed(row).and_then(|_| values.next())).collect())
}
