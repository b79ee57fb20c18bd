//! Capabilities: what a role lets its holders do, across the whole server.
//!
//! These are the ones that the server enforces. A name that is neither among them nor declared by an
//! application is an error, rather than a role that silently does less.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use strum::IntoEnumIterator;

use super::{ALL, Permission, Permissions};
use crate::base::wording;

/// The kinds of thing that a role can give permissions on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumIter)]
#[strum(serialize_all = "lowercase")]
pub enum Resource {
    Corpus,
    Document,
    Annotation,
    Comment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumIter)]
#[strum(serialize_all = "lowercase")]
pub enum Ownership {
    Any,
    /// Only what the holder created.
    Own,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capability {
    CreateCorpus,
    CreateDocument,
    ManageUsers,
    ManageRoles,
    ReadAudit,
    CheckAccess,
    SetExternalId,
    On(Resource, Permission, Ownership),
}

impl Resource {
    /// The permissions that a role can give on it.
    pub fn assignable(self) -> Permissions {
        match self {
            Self::Corpus | Self::Document => ALL,
            Self::Annotation | Self::Comment => Permission::Update | Permission::Remove,
        }
    }
}

impl Capability {
    pub fn all() -> impl Iterator<Item = Self> {
        let on_objects = Resource::iter().flat_map(|resource| {
            resource.assignable().iter().flat_map(move |permission| {
                Ownership::iter().map(move |ownership| Self::On(resource, permission, ownership))
            })
        });
        [Self::CreateCorpus, Self::CreateDocument, Self::ManageUsers, Self::ManageRoles]
            .into_iter()
            .chain([Self::ReadAudit, Self::CheckAccess, Self::SetExternalId])
            .chain(on_objects)
    }

    /// Whether it lets its holder decide who else has access.
    pub fn is_control(self) -> bool {
        matches!(self, Self::ManageUsers | Self::ManageRoles | Self::On(_, Permission::Manage, _))
    }

    pub fn description(self) -> String {
        match self {
            Self::CreateCorpus => "Create corpora.".into(),
            Self::CreateDocument => "Create documents outside any corpus.".into(),
            Self::ManageUsers => "Create and change users, groups and their tokens.".into(),
            Self::ManageRoles => "Define roles, hand them out and map groups to them.".into(),
            Self::ReadAudit => "Read the whole audit log.".into(),
            Self::CheckAccess => "Ask what anyone may do to anything, and why.".into(),
            Self::SetExternalId => "Set the external ids of what one may update.".into(),
            Self::On(resource, permission, Ownership::Any) => {
                format!("Hold {permission} on every {resource}.")
            }
            Self::On(resource, permission, Ownership::Own) => {
                format!("Hold {permission} on every {resource} that one created.")
            }
        }
    }

    /// Positions live in memory only; the database stores names.
    const fn bit(self) -> u64 {
        1 << match self {
            Self::CreateCorpus => 0,
            Self::CreateDocument => 1,
            Self::ManageUsers => 2,
            Self::ManageRoles => 3,
            Self::ReadAudit => 4,
            Self::CheckAccess => 5,
            Self::SetExternalId => 6,
            Self::On(resource, permission, ownership) => {
                first_bit(resource, ownership) + permission as u32
            }
        }
    }
}

const fn first_bit(resource: Resource, ownership: Ownership) -> u32 {
    7 + (resource as u32 * 2 + ownership as u32) * Permissions::variant_count()
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CreateCorpus => f.write_str("corpus.create"),
            Self::CreateDocument => f.write_str("document.create"),
            Self::ManageUsers => f.write_str("user.manage"),
            Self::ManageRoles => f.write_str("role.manage"),
            Self::ReadAudit => f.write_str("audit.read"),
            Self::CheckAccess => f.write_str("access.check"),
            Self::SetExternalId => f.write_str("external_id.set"),
            Self::On(resource, permission, ownership) => {
                let action = permission.granted_as().to_ascii_lowercase();
                write!(f, "{resource}.{action}.{ownership}")
            }
        }
    }
}

impl FromStr for Capability {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        static NAMES: LazyLock<Vec<(String, Capability)>> =
            LazyLock::new(|| Capability::all().map(|known| (known.to_string(), known)).collect());
        NAMES.iter().find(|(known, _)| known == name).map(|&(_, found)| found).ok_or_else(|| {
            format!(
                "{} is not a capability; the server's own look like `corpus.create` or \
                 `document.update.any`, and an application's must be declared first",
                wording::quoted(name)
            )
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capabilities(u64);

impl Capabilities {
    pub fn contains(self, capability: Capability) -> bool {
        self.0 & capability.bit() != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Capability> {
        Capability::all().filter(move |&capability| self.contains(capability))
    }

    pub fn names(self) -> Vec<String> {
        self.iter().map(|capability| capability.to_string()).collect()
    }

    pub fn permissions(self, resource: Resource, ownership: Ownership) -> Permissions {
        Permissions::from_u64_truncated(self.0 >> first_bit(resource, ownership))
    }

    /// What a holder of `held` could not do already. `.any` covers `.own`.
    pub fn beyond(self, held: Self) -> Self {
        let is_covered = |capability| match capability {
            Capability::On(resource, permission, _)
                if held.contains(Capability::On(resource, permission, Ownership::Any)) =>
            {
                true
            }
            _ => held.contains(capability),
        };
        self.iter().filter(|&capability| !is_covered(capability)).collect()
    }
}

impl std::ops::BitOr for Capabilities {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl FromIterator<Capability> for Capabilities {
    fn from_iter<I: IntoIterator<Item = Capability>>(capabilities: I) -> Self {
        Self(capabilities.into_iter().fold(0, |bits, capability| bits | capability.bit()))
    }
}
