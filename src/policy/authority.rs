//! Authority as types: code that forgets a check does not compile.
//!
//! Only the decision makes an [`Authorized`] object, and only an `Authorized` object makes the
//! [`Permit`] that the store demands before it changes that object.

use std::marker::PhantomData;
use std::ops::Deref;

use super::{Decision, Permission, Permissions, Viewer, permission};
use crate::base::{Error, Id, Result, Timestamp};

/// Something that has permissions, loaded together with the facts for one viewer.
pub trait Protected {
    type Id: Id;

    fn id(&self) -> Self::Id;

    fn decide(&self, viewer: &Viewer) -> Decision;
}

/// An object that the viewer may see, with what else they may do to it.
#[derive(Clone, Debug)]
pub struct Authorized<T> {
    object: T,
    decision: Decision,
    decided_at: Timestamp,
}

impl<T: Protected> Authorized<T> {
    pub fn check(viewer: &Viewer, object: T) -> Option<Self> {
        let decision = object.decide(viewer);
        decision.is_visible().then_some(Self { object, decision, decided_at: viewer.now })
    }

    /// For the reply to whoever has just made the object, even if they may not see it from now on.
    /// It allows nothing that the decision does not, and every further read decides again.
    pub fn just_made(viewer: &Viewer, object: T) -> Self {
        Self { decision: object.decide(viewer), object, decided_at: viewer.now }
    }

    /// Whether it was decided for this very viewer, and not at an earlier moment.
    pub fn is_current(&self, viewer: &Viewer) -> bool {
        self.decided_at == viewer.now
    }

    pub fn decision(&self) -> &Decision {
        &self.decision
    }

    pub fn permissions(&self) -> Permissions {
        self.decision.held()
    }

    pub fn allows(&self, permission: Permission) -> bool {
        self.permissions().contains(permission)
    }

    pub fn permit<A: to::Action>(&self) -> Result<Permit<T::Id, A>> {
        let (id, missing) = (self.object.id(), A::NEEDS - self.permissions());
        if missing.is_empty() {
            Ok(Permit { id, action: PhantomData })
        } else {
            Err(Error::MissingPermission {
                object: id.to_string(),
                missing: permission::shown(missing),
            })
        }
    }
}

impl<T> Deref for Authorized<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.object
    }
}

/// Proof that the viewer may do `A` to the object with this id.
#[derive(Clone, Copy, Debug)]
pub struct Permit<I, A> {
    id: I,
    action: PhantomData<A>,
}

impl<I: Copy, A> Permit<I, A> {
    /// The store takes it through `Tx::locked`.
    pub fn unchecked_id(&self) -> I {
        self.id
    }

    /// The same permit, under a wider type of id.
    pub fn widen<J: From<I>>(self) -> Permit<J, A> {
        Permit { id: self.id.into(), action: PhantomData }
    }
}

/// The actions that a [`Permit`] can be for.
pub mod to {
    use super::{Permission, Permissions};
    use crate::policy::ALL;

    pub trait Action: Copy {
        const NEEDS: Permissions;
    }

    macro_rules! actions {
        ($($name:ident),*) => {$(
            #[derive(Clone, Copy, Debug)]
            pub enum $name {}

            impl Action for $name {
                const NEEDS: Permissions = enumset::enum_set!(Permission::$name);
            }
        )*};
    }

    actions!(Read, Create, Update, Remove, Comment, Publish, Manage);

    /// Putting a document into a corpus. With less than everything on the document, a reader could
    /// gain the right to edit it through a corpus of their own.
    #[derive(Clone, Copy, Debug)]
    pub enum Lend {}

    impl Action for Lend {
        const NEEDS: Permissions = ALL;
    }
}
