//! All that some roles allow: the server's own capabilities, and those that applications define.

use std::collections::BTreeSet;

use strum::IntoEnumIterator;

use super::role::{KEY_LENGTH, Role, is_key};
use super::{Capabilities, Capability, Ownership, Resource};
use crate::base::wording::quoted;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Powers<'a> {
    pub own: Capabilities,
    pub of_apps: BTreeSet<&'a str>,
}

impl Powers<'_> {
    /// What a holder of `held` could not do already.
    pub fn beyond(&self, held: &Powers<'_>) -> Self {
        let of_apps = self.of_apps.iter().copied().filter(|name| !held.of_apps.contains(name));
        Self { own: self.own.beyond(held.own), of_apps: of_apps.collect() }
    }

    pub fn names(&self) -> Vec<String> {
        self.own
            .names()
            .into_iter()
            .chain(self.of_apps.iter().map(|&name| name.to_owned()))
            .collect()
    }

    /// False for a name that is no capability. `.any` covers `.own`.
    pub fn allows(&self, name: &str) -> bool {
        let covers =
            |one| Capabilities::from_iter([one]).beyond(self.own) == Capabilities::default();
        self.of_apps.contains(name) || name.parse::<Capability>().is_ok_and(covers)
    }
}

impl<'a> FromIterator<&'a Role> for Powers<'a> {
    fn from_iter<I: IntoIterator<Item = &'a Role>>(roles: I) -> Self {
        let mut all = Self::default();
        for role in roles {
            all.own = all.own | role.capabilities;
            all.of_apps.extend(role.app_capabilities.iter().map(String::as_str));
        }
        all
    }
}

/// Whether an application may call a capability of its own `name`. It must not pass for one that the
/// server enforces, now or in a later release.
pub fn check_app_capability(name: &str) -> Result<(), String> {
    let Some((first, _)) = name.split_once('.').filter(|_| is_key(name)) else {
        return Err(format!(
            "{} is not a name for a capability; use at most {KEY_LENGTH} characters of lower snake \
             case with a dot, such as `post.create`",
            quoted(name)
        ));
    };
    let is_on_objects = Resource::iter().any(|resource| resource.to_string() == first)
        && Ownership::iter().any(|ownership| name.ends_with(&format!(".{ownership}")));
    if is_on_objects || first == "core" || name.parse::<Capability>().is_ok() {
        return Err(format!("`{name}` is reserved for the server's own capabilities"));
    }
    Ok(())
}
