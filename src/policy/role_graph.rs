//! Which role implies which, and what holding one comes to.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::role::{ADMIN, AppCapabilities, Role, RoleKey};
use super::{Capabilities, Powers, Viewer};
use crate::base::{Error, Result};

/// Every role on the server, and every capability that applications have declared.
#[derive(Clone, Debug)]
pub struct RoleGraph {
    roles: BTreeMap<RoleKey, Role>,
    declared: AppCapabilities,
}

impl RoleGraph {
    pub fn new(roles: impl IntoIterator<Item = Role>, declared: BTreeSet<String>) -> Self {
        let mut graph = Self { roles: BTreeMap::new(), declared: Arc::new(declared) };
        roles.into_iter().for_each(|role| graph.insert(role));
        graph
    }

    pub fn get(&self, key: &RoleKey) -> Option<&Role> {
        self.roles.get(key)
    }

    pub fn require(&self, key: &RoleKey) -> Result<&Role> {
        self.get(key).ok_or_else(|| Error::NotFound { noun: "role", name: key.to_string() })
    }

    /// By key.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Role> {
        self.roles.values()
    }

    /// Adds or replaces a role. [`Self::check`] says whether the graph is still sound.
    pub fn insert(&mut self, mut role: Role) {
        if role.key == ADMIN {
            role.app_capabilities = Arc::clone(&self.declared);
        }
        self.roles.insert(role.key.clone(), role);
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

    /// The roles of [`Self::closure`], in no order.
    pub fn with_implied(&self, key: &RoleKey) -> Vec<&Role> {
        let (mut all, mut seen, mut open) = (Vec::new(), BTreeSet::from([key]), vec![key]);
        while let Some(key) = open.pop() {
            let Some(role) = self.get(key) else { continue };
            open.extend(role.implies.iter().filter(|&implied| seen.insert(implied)));
            all.push(role);
        }
        all
    }

    /// All that holding `key` lets someone do.
    pub fn powers(&self, key: &RoleKey) -> Powers<'_> {
        self.with_implied(key).into_iter().collect()
    }

    pub fn powers_of(&self, viewer: &Viewer) -> Powers<'_> {
        viewer.roles.iter().filter_map(|key| self.get(key)).collect()
    }

    /// Reads the names of capabilities, each of which is the server's own or has been declared.
    pub fn read_capabilities<'a>(
        &self,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Result<(Capabilities, AppCapabilities), String> {
        let (of_apps, own): (Vec<_>, Vec<_>) =
            names.into_iter().partition(|&name| self.declared.contains(name));
        let own = own.into_iter().map(str::parse).collect::<Result<_, _>>()?;
        Ok((own, Arc::new(of_apps.into_iter().map(str::to_owned).collect())))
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
