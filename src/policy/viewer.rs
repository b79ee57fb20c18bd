//! Who is asking, and the guard for everything that is not about one object.

use std::fmt;

use super::role::{self, RoleKey};
use super::{AccessLevel, Capabilities, Capability, Ownership, Permissions, Resource};
use crate::base::{Error, GranteeId, GroupId, Result, Timestamp, UserId};

/// A caller as they stood at one moment. It is loaded anew for every request and every change.
#[derive(Clone, Debug)]
pub struct Viewer {
    /// None for an anonymous caller.
    pub user: Option<UserId>,
    /// The user and their groups.
    pub grantees: Vec<GranteeId>,
    /// Held and implied.
    pub roles: Vec<RoleKey>,
    pub capabilities: Capabilities,
    pub is_superuser: bool,
    pub is_read_only: bool,
    /// Never a caller, whose credentials would be refused; only someone who is asked about.
    pub is_deactivated: bool,
    /// The roles and memberships that come from external groups count. Only the identity provider can
    /// say that someone is still in such a group, so only its sign-ins carry them.
    pub has_external_groups: bool,
    /// The moment against which expiries are judged.
    pub now: Timestamp,
}

/// What a signed-in [`Viewer`] is made of.
pub struct Account {
    pub user: UserId,
    pub groups: Vec<GroupId>,
    /// Held and implied, each with what it allows by itself.
    pub roles: Vec<(RoleKey, Capabilities)>,
    pub is_read_only: bool,
    pub is_deactivated: bool,
    pub has_external_groups: bool,
}

impl Viewer {
    pub fn anonymous() -> Self {
        Self {
            user: None,
            grantees: Vec::new(),
            roles: Vec::new(),
            capabilities: Capabilities::default(),
            is_superuser: false,
            is_read_only: false,
            is_deactivated: false,
            has_external_groups: false,
            now: Timestamp::now(),
        }
    }

    /// `account` as it stands at `now`.
    pub fn new(account: Account, now: Timestamp) -> Self {
        let Account { user, groups, roles, is_read_only, is_deactivated, has_external_groups } =
            account;
        let capabilities = roles.iter().fold(Capabilities::default(), |all, role| all | role.1);
        let roles: Vec<RoleKey> = roles.into_iter().map(|(key, _)| key).collect();
        Self {
            user: Some(user),
            grantees: [user.into()].into_iter().chain(groups.into_iter().map(Into::into)).collect(),
            is_superuser: roles.iter().any(|key| *key == role::ADMIN),
            roles,
            capabilities,
            is_read_only,
            is_deactivated,
            has_external_groups,
            now,
        }
    }

    pub fn is(&self, user: UserId) -> bool {
        self.user == Some(user)
    }

    /// Whether the viewer may see a user's email and tokens.
    pub fn may_see_account(&self, user: UserId) -> bool {
        self.is(user) || self.meets(Requirement::MANAGE_USERS)
    }

    /// Whether the viewer may see by which grants, and until when, `user` holds permissions on an object.
    pub fn may_see_reasons(&self, user: Option<UserId>, manages_object: bool) -> bool {
        self.user == user || manages_object || self.meets(Requirement::CHECK_ACCESS)
    }

    /// What the viewer's roles give on an object that `creator` made.
    pub fn by_role(&self, resource: Resource, creator: Option<UserId>) -> Permissions {
        let on = |ownership| self.capabilities.permissions(resource, ownership);
        if creator.is_some_and(|creator| self.is(creator)) {
            on(Ownership::Any) | on(Ownership::Own)
        } else {
            on(Ownership::Any)
        }
    }

    /// The access level that the viewer meets in every corpus.
    pub fn level_anywhere(&self) -> AccessLevel {
        if self.user.is_some() { AccessLevel::Registered } else { AccessLevel::Anonymous }
    }

    pub fn signed_in(&self) -> Result<UserId> {
        self.user.ok_or(Error::Unauthenticated(
            "Sign in first, and send the token as `Authorization: Bearer <token>`.",
        ))
    }

    pub fn meets(&self, requirement: Requirement) -> bool {
        match requirement {
            Requirement::Nothing => true,
            Requirement::SignedIn => self.user.is_some(),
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

/// What a use case asks of its caller before it looks at any object. A service cannot reach the
/// database without naming one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Requirement {
    Nothing,
    SignedIn,
    Capability(Capability),
    Role(&'static str),
    AnyOf(&'static [Requirement]),
}

impl Requirement {
    pub const MANAGE_USERS: Self = Self::Capability(Capability::ManageUsers);
    pub const MANAGE_ROLES: Self = Self::Capability(Capability::ManageRoles);
    pub const READ_AUDIT: Self = Self::Capability(Capability::ReadAudit);
    pub const CHECK_ACCESS: Self = Self::Capability(Capability::CheckAccess);
    pub const SET_EXTERNAL_ID: Self = Self::Capability(Capability::SetExternalId);
    pub const ADMIN: Self = Self::Role(role::ADMIN);
    /// Seeing which roles other people hold.
    pub const INSPECT_USERS: Self = Self::AnyOf(&[Self::MANAGE_USERS, Self::MANAGE_ROLES]);

    /// The capabilities and roles that would each meet it.
    pub fn names(self) -> Vec<String> {
        match self {
            Self::Nothing | Self::SignedIn => Vec::new(),
            Self::Capability(capability) => vec![capability.to_string()],
            Self::Role(key) => vec![key.to_owned()],
            Self::AnyOf(options) => options.iter().flat_map(|option| option.names()).collect(),
        }
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nothing => f.write_str("nothing"),
            Self::SignedIn => f.write_str("a signed-in user"),
            Self::Capability(capability) => write!(f, "the capability `{capability}`"),
            Self::Role(key) => write!(f, "the role `{key}`"),
            Self::AnyOf(options) => {
                f.write_str(&options.iter().map(Self::to_string).collect::<Vec<_>>().join(" or "))
            }
        }
    }
}
