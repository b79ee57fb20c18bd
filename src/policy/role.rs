//! Roles: their keys, the four core roles, and the graph of which implies which.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;
use std::str::FromStr;

use strum::IntoEnumIterator;

use super::{Capabilities, Capability, Ownership, Permission, Resource};
use crate::error::{Error, Result};
use crate::wording::quoted;

pub const ADMIN: &str = "core.admin";
const KEY_LENGTH: usize = 64;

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

impl FromStr for RoleKey {
    type Err = String;

    fn from_str(key: &str) -> Result<Self, String> {
        let is_word = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_lowercase())
                && word.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'_'))
        };
        if key.len() <= KEY_LENGTH && key.split('.').all(is_word) {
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
    pub implies: BTreeSet<RoleKey>,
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
            implies: Self::iter().rfind(|&role| role < self).map(Self::key).into_iter().collect(),
        }
    }
}

/// Every role on the server.
#[derive(Clone, Debug, Default)]
pub struct RoleGraph(BTreeMap<RoleKey, Role>);

impl RoleGraph {
    pub fn get(&self, key: &RoleKey) -> Option<&Role> {
        self.0.get(key)
    }

    pub fn require(&self, key: &RoleKey) -> Result<&Role> {
        self.get(key).ok_or_else(|| Error::NotFound { noun: "role", name: key.to_string() })
    }

    /// By key.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Role> {
        self.0.values()
    }

    /// Adds or replaces a role. [`Self::check`] says whether the graph is still sound.
    pub fn insert(&mut self, role: Role) {
        self.0.insert(role.key.clone(), role);
    }

    /// The role `key` and all that it implies, nearest first, each with the shortest chain of keys
    /// that leads from `key` to it.
    pub fn closure<'a>(&'a self, key: &RoleKey) -> Vec<(&'a Role, Vec<RoleKey>)> {
        let mut found = Vec::new();
        let mut seen = BTreeSet::from([key]);
        let mut queue = VecDeque::from([(key, vec![key.clone()])]);
        while let Some((key, chain)) = queue.pop_front() {
            let Some(role) = self.get(key) else { continue };
            for implied in role.implies.iter().filter(|&implied| seen.insert(implied)) {
                queue.push_back((
                    implied,
                    [chain.as_slice(), std::slice::from_ref(implied)].concat(),
                ));
            }
            found.push((role, chain));
        }
        found
    }

    /// All that holding `key` lets someone do.
    pub fn capabilities(&self, key: &RoleKey) -> Capabilities {
        self.closure(key)
            .iter()
            .fold(Capabilities::default(), |all, (role, _)| all | role.capabilities)
    }

    /// Checks what a role that is not a core role implies.
    pub fn check(&self, role: &Role) -> Result<(), String> {
        let key = &role.key;
        for implied in &role.implies {
            if implied.is_core() {
                return Err(format!(
                    "`{key}` implies `{implied}`, but only core roles may imply core roles"
                ));
            }
            if self.get(implied).is_none() {
                return Err(format!("`{key}` implies `{implied}`, which is not a role"));
            }
        }
        match self.closure(key).into_iter().find(|(reached, _)| reached.implies.contains(key)) {
            None => Ok(()),
            Some((_, chain)) => {
                let cycle: Vec<&str> = chain.iter().chain([key]).map(RoleKey::as_str).collect();
                Err(format!("roles imply each other in a cycle: {}", cycle.join(" -> ")))
            }
        }
    }
}

impl FromIterator<Role> for RoleGraph {
    fn from_iter<I: IntoIterator<Item = Role>>(roles: I) -> Self {
        Self(roles.into_iter().map(|role| (role.key.clone(), role)).collect())
    }
}
