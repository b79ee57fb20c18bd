//! The guard for everything that is not about one object.

use std::fmt;

use itertools::Itertools;

use super::{Capability, role};

/// What a use case asks of its caller before it looks at any object. A service cannot reach the
/// database without naming one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Requirement {
    Nothing,
    SignedIn,
    /// Looking up users, groups, roles and capabilities.
    Directory,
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
            Self::Nothing | Self::SignedIn | Self::Directory => Vec::new(),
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
            Self::Directory => f.write_str("access to the directory"),
            Self::Capability(capability) => write!(f, "the capability `{capability}`"),
            Self::Role(key) => write!(f, "the role `{key}`"),
            Self::AnyOf(options) => f.write_str(&options.iter().map(Self::to_string).join(" or ")),
        }
    }
}
