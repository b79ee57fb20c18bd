//! A decision, with the grant or role behind each of its reasons.

use crate::base::{CorpusId, Expiry, ObjectId};
use crate::policy::{
    AccessSettings, Capability, Decision, Ownership, Permission, Permissions, Resource,
    Restriction, Source,
};
use crate::service::effective_roles::HeldRole;
use crate::service::users::User;
use crate::store::groups::Group;

/// One grant, role or flag that gives permissions.
#[derive(Clone, Debug)]
pub struct Origin {
    pub way: Way,
    pub permissions: Permissions,
    pub expiry: Expiry,
}

#[derive(Clone, Debug)]
pub enum Way {
    /// To the user or to a group, on the object or on the corpus that is its context.
    Grant {
        group: Option<Group>,
        /// The user is in that group on the provider's word alone.
        is_reported: bool,
        corpus: Option<CorpusId>,
    },
    /// Grants on something that the asker does not manage.
    Undisclosed {
        corpus: Option<CorpusId>,
    },
    Role {
        held: HeldRole,
        resource: Resource,
        ownership: Ownership,
    },
    Public,
    Superuser(HeldRole),
}

impl Origin {
    pub fn lasting(way: Way, permissions: Permissions) -> Self {
        Self { way, permissions, expiry: Expiry::NEVER }
    }

    pub fn source(&self) -> Source {
        match self.way {
            Way::Grant { corpus: None, .. } | Way::Undisclosed { corpus: None } => Source::Grant,
            Way::Grant { .. } | Way::Undisclosed { .. } => Source::CorpusGrant,
            Way::Role { .. } => Source::Role,
            Way::Public => Source::Public,
            Way::Superuser(_) => Source::Superuser,
        }
    }

    pub fn held_role(&self) -> Option<&HeldRole> {
        if let Way::Role { held, .. } | Way::Superuser(held) = &self.way {
            Some(held)
        } else {
            None
        }
    }

    /// The provider's group that it rests on, if it rests on one.
    pub fn external_group(&self) -> Option<&str> {
        match &self.way {
            Way::Grant { group: Some(group), is_reported: true, .. } => {
                group.external_group.as_deref()
            }
            _ => self.held_role()?.external_group(),
        }
    }

    /// The group that holds the grant or the role.
    pub fn group(&self) -> Option<&Group> {
        if let Way::Grant { group, .. } = &self.way {
            group.as_ref()
        } else {
            self.held_role()?.group()
        }
    }

    pub fn capabilities(&self) -> Vec<Capability> {
        let Way::Role { resource, ownership, .. } = self.way else { return Vec::new() };
        self.permissions
            .iter()
            .map(|permission| Capability::On(resource, permission, ownership))
            .collect()
    }
}

#[derive(Clone, Debug)]
pub struct Explanation {
    /// None for an anonymous visitor, and for a group.
    pub user: Option<User>,
    pub object: ObjectId,
    pub context: Option<CorpusId>,
    pub decision: Decision,
    /// Each with just the permissions for which the decision counted it.
    pub origins: Vec<Origin>,
    /// What its sentences call whom it is about; none for the asker.
    pub(super) name: Option<String>,
    pub(super) settings: AccessSettings,
}

/// The story of one permission.
#[derive(Clone, Debug)]
pub struct Reason {
    pub permission: Permission,
    pub is_held: bool,
    pub origins: Vec<Origin>,
    pub removed_by: Option<Restriction>,
}

impl Explanation {
    /// One for each of the seven permissions.
    pub fn reasons(&self) -> Vec<Reason> {
        Permissions::all().iter().map(|permission| self.reason(permission)).collect()
    }

    fn reason(&self, permission: Permission) -> Reason {
        let giving = self.origins.iter().filter(|origin| origin.permissions.contains(permission));
        let narrowed =
            |origin: &Origin| Origin { permissions: permission.into(), ..origin.clone() };
        let origins = giving.map(narrowed).collect();
        let is_held = self.decision.held().contains(permission);
        let removed_by = self.decision.restriction(permission);

        Reason { permission, is_held, origins, removed_by }
    }
}
