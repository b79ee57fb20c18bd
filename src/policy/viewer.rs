//! Who is asking.

use super::Permission::{Read, Update};
use super::role::{self, RoleKey};
use super::{Capabilities, Ownership, Permissions, Requirement, Resource, Restriction};
use crate::base::{Error, GranteeId, GroupId, Result, Timestamp, UserId};

/// Who is calling, or is being asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Principal {
    Anonymous,
    User(UserId),
    ReadOnlyToken(UserId),
    /// Only ever asked about, since their credentials are refused.
    Deactivated(UserId),
}

/// The most that a principal can hold on anything, and the reason that explanations give for it.
#[derive(Clone, Copy, Debug)]
pub struct Ceiling {
    pub permissions: Permissions,
    pub restriction: Restriction,
}

impl Principal {
    pub fn user(self) -> Option<UserId> {
        match self {
            Self::Anonymous => None,
            Self::User(user) | Self::ReadOnlyToken(user) | Self::Deactivated(user) => Some(user),
        }
    }

    pub fn ceiling(self) -> Option<Ceiling> {
        let (permissions, restriction) = match self {
            Self::User(_) => return None,
            Self::ReadOnlyToken(_) => (Read.into(), Restriction::ReadOnlyToken),
            Self::Deactivated(_) => (Permissions::empty(), Restriction::Deactivated),
            Self::Anonymous => (Permissions::empty(), Restriction::Anonymous),
        };
        Some(Ceiling { permissions, restriction })
    }
}

/// A principal with their groups and roles at one moment. It is loaded anew for every request and every change.
#[derive(Clone, Debug)]
pub struct Viewer {
    pub principal: Principal,
    /// The user and their groups.
    pub grantees: Vec<GranteeId>,
    /// Held and implied.
    pub roles: Vec<RoleKey>,
    pub capabilities: Capabilities,
    pub is_superuser: bool,
    /// The roles and memberships that come from external groups count. Only the identity provider can
    /// say that someone is still in such a group, so only its sign-ins carry them.
    pub has_external_groups: bool,
    /// The moment against which expiries are judged.
    pub now: Timestamp,
}

impl Viewer {
    pub fn anonymous() -> Self {
        Self::new(Principal::Anonymous, [], [], Timestamp::now())
    }

    /// `roles` are those held and implied, each with what it allows by itself.
    pub fn new(
        principal: Principal,
        groups: impl IntoIterator<Item = GroupId>,
        roles: impl IntoIterator<Item = (RoleKey, Capabilities)>,
        now: Timestamp,
    ) -> Self {
        let (roles, capabilities): (Vec<RoleKey>, Vec<_>) = roles.into_iter().unzip();
        let user = principal.user().map(GranteeId::from);
        Self {
            principal,
            grantees: user.into_iter().chain(groups.into_iter().map(Into::into)).collect(),
            is_superuser: roles.iter().any(|key| *key == role::ADMIN),
            roles,
            capabilities: capabilities.into_iter().fold(Capabilities::default(), |a, b| a | b),
            has_external_groups: false,
            now,
        }
    }

    pub fn user(&self) -> Option<UserId> {
        self.principal.user()
    }

    pub fn is(&self, user: UserId) -> bool {
        self.user() == Some(user)
    }

    /// Whether their ceiling leaves room for changing anything.
    pub fn may_write(&self) -> bool {
        self.principal.ceiling().is_none_or(|ceiling| ceiling.permissions.contains(Update))
    }

    /// Whether the viewer may see a user's email and tokens.
    pub fn may_see_account(&self, user: UserId) -> bool {
        self.is(user) || self.meets(Requirement::MANAGE_USERS)
    }

    /// Whether the viewer may see by which grants, and until when, `user` holds permissions on an object.
    pub fn may_see_reasons(&self, user: Option<UserId>, manages_object: bool) -> bool {
        self.user() == user || manages_object || self.meets(Requirement::CHECK_ACCESS)
    }

    /// Which capabilities of a role count on an object that `creator` made.
    pub fn ownerships(&self, creator: Option<UserId>) -> &'static [Ownership] {
        match creator {
            Some(creator) if self.is(creator) => &[Ownership::Any, Ownership::Own],
            _ => &[Ownership::Any],
        }
    }

    /// What the viewer's roles give on an object that `creator` made.
    pub fn by_role(&self, resource: Resource, creator: Option<UserId>) -> Permissions {
        let on = |&ownership| self.capabilities.permissions(resource, ownership);
        self.ownerships(creator).iter().map(on).sum()
    }

    pub fn signed_in(&self) -> Result<UserId> {
        self.user().ok_or(Error::Unauthenticated(
            "Sign in first, and send the token as `Authorization: Bearer <token>`.",
        ))
    }

    pub fn meets(&self, requirement: Requirement) -> bool {
        match requirement {
            Requirement::Nothing => true,
            Requirement::SignedIn => self.user().is_some(),
            Requirement::Directory => match self.principal {
                Principal::User(_) | Principal::ReadOnlyToken(_) => true,
                Principal::Anonymous | Principal::Deactivated(_) => false,
            },
            Requirement::Capability(capability) => self.capabilities.contains(capability),
            Requirement::Role(key) => self.roles.iter().any(|held| *held == key),
            Requirement::AnyOf(options) => options.iter().any(|&option| self.meets(option)),
        }
    }

    pub fn require(&self, requirement: Requirement) -> Result<()> {
        if self.meets(requirement) {
            return Ok(());
        }
        self.signed_in()?;
        Err(Error::Unmet { requirement: requirement.to_string(), missing: requirement.names() })
    }
}
