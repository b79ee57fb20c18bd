//! The outcome of the rule, with its reasons. Keeping the reasons costs a few bytes, so they are
//! always kept, and an explanation can never differ from the decision that is enforced.

use strum::{EnumCount, IntoEnumIterator};

use super::{Permission, Permissions};

/// Where permissions come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount)]
pub enum Source {
    /// A grant on the object itself.
    Grant,
    /// A grant on the corpus through which a document was reached.
    CorpusGrant,
    Role,
    Public,
    Superuser,
}

/// What takes permissions away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount, strum::EnumIter)]
pub enum Restriction {
    NeverLent,
    CorpusOverride,
    CorpusRestrict,
    OwnPlacement,
    ImportedPlacement,
    CorpusHidden,
    ReadAccess,
    WriteAccess,
    UploadAccess,
    Quota,
    ReadOnlyToken,
    NoRead,
    Deactivated,
    Anonymous,
}

/// A permission is held exactly when something gave it and nothing took it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decision {
    held: Permissions,
    given: [Permissions; Source::COUNT],
    taken: [Permissions; Restriction::COUNT],
}

impl Decision {
    pub(super) fn give(&mut self, source: Source, permissions: Permissions) {
        // What was given and taken earlier has no part in what is held from here on.
        let fresh = permissions - self.held;
        self.given.iter_mut().chain(&mut self.taken).for_each(|earlier| *earlier -= fresh);
        self.given[source as usize] |= permissions;
        self.held |= permissions;
    }

    pub(super) fn take(&mut self, restriction: Restriction, permissions: Permissions) {
        self.taken[restriction as usize] |= self.held & permissions;
        self.held -= permissions;
    }

    pub(super) fn keep(&mut self, restriction: Restriction, permissions: Permissions) {
        self.take(restriction, !permissions);
    }

    /// For things on which only `meaningful` permissions guard anything.
    pub(super) fn within(self, meaningful: Permissions) -> Self {
        Self { held: self.held & meaningful, ..self }
    }

    /// `myPermissions`.
    pub fn held(&self) -> Permissions {
        self.held
    }

    /// Anonymous callers hold nothing, yet see what they would otherwise have READ on.
    pub fn is_visible(&self) -> bool {
        (self.held | self.taken_by(Restriction::Anonymous)).contains(Permission::Read)
    }

    /// What the viewer may add to, or remove from, other people's grants. A full corpus accepts no
    /// document from its manager, but that must not stop them from appointing or removing editors.
    pub fn grantable(&self) -> Permissions {
        self.held | self.taken_by(Restriction::Quota)
    }

    pub fn given_by(&self, source: Source) -> Permissions {
        self.given[source as usize]
    }

    pub fn restriction(&self, permission: Permission) -> Option<Restriction> {
        Restriction::iter().find(|&restriction| self.taken_by(restriction).contains(permission))
    }

    fn taken_by(&self, restriction: Restriction) -> Permissions {
        self.taken[restriction as usize]
    }
}
