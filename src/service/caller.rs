//! The two ways from a use case to the database, [`Caller::read`] and [`Caller::write`]. Both take
//! a [`Requirement`], so every use case declares one.

use std::ops::Deref;
use std::sync::Arc;

use super::Services;
use super::audit::Entry;
use crate::auth::Credential;
use crate::error::{Error, Result};
use crate::id::UserId;
use crate::policy::{Requirement, Viewer};
use crate::store::identity::{self, Proof};
use crate::store::{self, Db, View};

/// One message for every cause, so that it confirms nothing about a token or its user.
const REFUSED: Error = Error::Unauthenticated(
    "The credentials are not valid: they are unknown, expired or revoked, or their user is \
     deactivated.",
);

/// Whoever is making one request.
#[derive(Clone)]
pub struct Caller {
    pub(super) services: Arc<Services>,
    credential: Option<Credential>,
    viewer: Arc<Viewer>,
    pub(super) proof: Option<Proof>,
}

impl Services {
    pub fn anonymous(self: &Arc<Self>) -> Caller {
        let viewer = Arc::new(Viewer::anonymous());
        Caller { services: Arc::clone(self), credential: None, viewer, proof: None }
    }

    /// A credential that does not hold is an error, never an anonymous caller.
    pub async fn caller(self: &Arc<Self>, credential: Credential) -> Result<Caller> {
        let (viewer, proof) =
            identity::load(&self.store.read(), &credential).await?.ok_or(REFUSED)?;
        Ok(Caller {
            services: Arc::clone(self),
            credential: Some(credential),
            viewer: Arc::new(viewer),
            proof: Some(proof),
        })
    }

    /// A change that the server makes on its own authority.
    pub(super) async fn change(&self) -> Result<Change> {
        let view = View { db: self.store.begin().await?, viewer: Arc::new(Viewer::anonymous()) };
        Ok(Change { view, actor: None })
    }
}

impl Caller {
    pub fn viewer(&self) -> &Viewer {
        &self.viewer
    }

    /// The same caller after a change, which may have altered their groups and roles. If it ended
    /// their own session they read on as anonymous, and further changes are refused.
    pub async fn refreshed(&self) -> Result<Self> {
        let Some(credential) = &self.credential else { return Ok(self.clone()) };
        match self.services.caller(credential.clone()).await {
            Err(Error::Unauthenticated(_)) => Ok(self.services.anonymous()),
            outcome => outcome,
        }
    }

    pub(super) fn read(&self, requirement: Requirement) -> Result<View<'_>> {
        self.viewer.require(requirement)?;
        Ok(View { db: self.services.store.read(), viewer: Arc::clone(&self.viewer) })
    }

    /// Whether a change with this requirement would be let in.
    pub fn may_write(&self, requirement: Requirement) -> Result<()> {
        self.viewer.signed_in()?;
        if self.viewer.is_read_only {
            return Err(Error::Forbidden("This token is read-only."));
        }
        self.viewer.require(requirement)
    }

    /// Begins a change. The caller is loaded again once it is their turn, so what they lost while
    /// they waited is gone.
    pub(super) async fn write(&self, requirement: Requirement) -> Result<Change> {
        self.may_write(requirement)?;
        let db = self.services.store.begin().await?;
        let credential = self.credential.as_ref().ok_or(REFUSED)?;
        let (viewer, _) = identity::load(&db, credential).await?.ok_or(REFUSED)?;
        viewer.require(requirement)?;
        Ok(Change { actor: viewer.user, view: View { db, viewer: Arc::new(viewer) } })
    }
}

/// A transaction. Dropping it, as any `?` does, undoes all of it.
pub struct Change {
    view: View<'static>,
    actor: Option<UserId>,
}

impl Change {
    /// Names who is acting, in a change that began before that was known.
    pub fn by(self, actor: UserId) -> Self {
        Self { actor: Some(actor), ..self }
    }

    /// The only way to commit takes the audit entries, so none can be forgotten.
    pub async fn commit(self, entries: impl IntoIterator<Item = Entry>) -> Result<()> {
        let rows = entries.into_iter().map(|entry| entry.into_row(self.actor)).collect();
        let db: Db<'static> = self.view.db;
        store::audit::append(&db, rows).await?;
        store::commit(db).await
    }
}

impl Deref for Change {
    type Target = View<'static>;

    fn deref(&self) -> &View<'static> {
        &self.view
    }
}
