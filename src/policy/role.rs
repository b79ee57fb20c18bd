//! Roles: their keys, and the four core roles.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use strum::IntoEnumIterator;

use super::{Capabilities, Capability, Ownership, Permission, Powers, Resource};
use crate::base::Result;
use crate::base::wording::quoted;

pub const ADMIN: &str = "core.admin";
pub(super) const KEY_LENGTH: usize = 64;

/// Dotted lower snake case, such as `billing.invoice_clerk`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct RoleKey(String);

impl RoleKey {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// In the namespace that only the four core roles may use.
    pub fn is_core(&self) -> bool {
        self.0.split('.').next() == Some("core")
    }
}

/// Whether `text` is dotted lower snake case, and short enough.
pub(super) fn is_key(text: &str) -> bool {
    let is_word = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_lowercase())
            && word.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'_'))
    };
    text.len() <= KEY_LENGTH && text.split('.').all(is_word)
}

impl FromStr for RoleKey {
    type Err = String;

    fn from_str(key: &str) -> Result<Self, String> {
        if is_key(key) {
            return Ok(Self(key.to_owned()));
        }
        Err(format!(
            "{} is not a role key; use at most {KEY_LENGTH} characters of dotted lower snake \
             case, such as `legal.contract_reviewer`",
            quoted(key)
        ))
    }
}

impl fmt::Display for RoleKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl PartialEq<&str> for RoleKey {
    fn eq(&self, other: &&str) -> bool {
        self.0 == *other
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Role {
    pub key: RoleKey,
    pub name: String,
    pub description: String,
    /// Who declares it: `core`, a module, or nobody for a role that an administrator made.
    pub module: Option<String>,
    pub capabilities: Capabilities,
    pub app_capabilities: AppCapabilities,
    pub implies: BTreeSet<RoleKey>,
}

/// The names of capabilities that applications define. The server keeps track of who holds them, and
/// guards nothing with them.
pub type AppCapabilities = Arc<BTreeSet<String>>;

impl Role {
    /// What a [`Viewer`](super::Viewer) keeps of it.
    pub fn allowance(&self) -> (RoleKey, Capabilities) {
        (self.key.clone(), self.capabilities)
    }

    /// Of what it allows by itself.
    pub fn capability_names(&self) -> Vec<String> {
        Powers::from_iter([self]).names()
    }
}

/// Each implies the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::Display, strum::EnumIter)]
pub enum CoreRole {
    Viewer,
    Author,
    Moderator,
    Admin,
}

impl CoreRole {
    /// What a new user is, unless told otherwise.
    pub const DEFAULT: Self = Self::Author;

    pub fn key(self) -> RoleKey {
        RoleKey(format!("core.{}", self.to_string().to_ascii_lowercase()))
    }

    pub fn of(key: &RoleKey) -> Option<Self> {
        Self::iter().find(|role| role.key() == *key)
    }

    pub fn definition(self) -> Role {
        use Permission::{Read, Remove, Update};
        let adds = |capability| match (self, capability) {
            (Self::Author, Capability::CreateCorpus | Capability::CreateDocument) => true,
            (
                Self::Author,
                Capability::On(Resource::Annotation | Resource::Comment, _, Ownership::Own),
            ) => true,
            (Self::Moderator, Capability::On(_, Read | Update | Remove, Ownership::Any)) => true,
            (role, _) => role == Self::Admin,
        };
        let description = match self {
            Self::Viewer => "Uses what is shared or public.",
            Self::Author => {
                "Creates corpora and documents; edits and deletes own annotations and comments."
            }
            Self::Moderator => "Reads, edits and deletes any content. Shares nothing.",
            Self::Admin => "May do everything.",
        };
        Role {
            key: self.key(),
            name: self.to_string(),
            description: description.to_owned(),
            module: Some("core".to_owned()),
            capabilities: Capability::all().filter(|&capability| adds(capability)).collect(),
            app_capabilities: Arc::default(),
            implies: Self::iter().rfind(|&role| role < self).map(Self::key).into_iter().collect(),
        }
    }
}
