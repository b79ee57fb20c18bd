//! The server's groups and roles, and which of them a cell names.

use std::collections::{HashMap, HashSet};

use anyhow::{bail, ensure};
use serde::Deserialize;
use serde_json::json;
use strum::IntoEnumIterator;

use super::lists::{self, Item};
use crate::base::wording::{list, quoted};
use crate::client::Client;
use crate::policy::role::CoreRole;
use crate::policy::{Capability, Ownership};
use crate::text::{self, fold};

/// Each comes with its roles, which raises the cost of a page.
const GROUPS_A_PAGE: usize = 100;

pub struct Catalog {
    /// Ids by folded name. A group that a dry run would have made has none.
    pub groups: HashMap<String, Option<String>>,
    roles: Vec<Role>,
    /// Keys.
    privileged_roles: HashSet<String>,
    /// The folded names of the groups that give such a role.
    privileged_groups: HashSet<String>,
}

#[derive(Deserialize)]
struct Role {
    key: String,
    name: String,
    capabilities: Vec<String>,
    implies: Vec<String>,
}

#[derive(Deserialize)]
struct Group {
    id: String,
    name: String,
    roles: Vec<RoleKey>,
}

#[derive(Deserialize)]
struct RoleKey {
    key: String,
}

#[derive(Default)]
pub struct Roles {
    pub core: Option<CoreRole>,
    /// Keys.
    pub others: Vec<String>,
}

impl Catalog {
    pub async fn load(client: &Client) -> anyhow::Result<Self> {
        let query = "query($first: Int, $after: String) { groups(first: $first, after: $after) {
            nodes { id name roles { key } } pageInfo { hasNextPage endCursor } } }";
        let groups = client.list(query, json!({ "first": GROUPS_A_PAGE }), "").await?;
        let groups = Vec::<Group>::deserialize(groups)?;
        let roles = client.call("{ roles { key name capabilities implies } }", json!({})).await?;
        let roles = Vec::<Role>::deserialize(roles)?;
        let privileged_roles = privileged(&roles);
        let is_privileged =
            |group: &&Group| group.roles.iter().any(|role| privileged_roles.contains(&role.key));
        let privileged_groups =
            groups.iter().filter(is_privileged).map(|group| fold(&group.name)).collect();
        let groups = groups.into_iter().map(|group| (fold(&group.name), Some(group.id))).collect();
        Ok(Self { groups, roles, privileged_roles, privileged_groups })
    }

    pub fn is_privileged(&self, key: &str) -> bool {
        self.privileged_roles.contains(key)
    }

    pub fn is_privileged_group(&self, name: &str) -> bool {
        self.privileged_groups.contains(&fold(name))
    }

    /// Whether they exist or not.
    pub fn groups(&self, cells: &[String]) -> anyhow::Result<Vec<Item>> {
        let mut groups = Vec::new();
        for cell in cells {
            for group in lists::items(cell, |name| self.groups.contains_key(&fold(name)))? {
                groups.push(Item { name: text::name("group", &group.name)?, ..group });
            }
        }
        Ok(groups)
    }

    pub fn roles(&self, cells: &[String]) -> anyhow::Result<Roles> {
        let mut roles = Roles::default();
        for cell in cells {
            for Item { name, .. } in lists::items(cell, |name| !self.roles_called(name).is_empty())?
            {
                let key = self.role(&name)?;
                match CoreRole::iter().find(|core| core.key() == key) {
                    Some(core) => {
                        let first = *roles.core.get_or_insert(core);
                        ensure!(
                            first == core,
                            "it gives two core roles, {first} and {core}; keep one"
                        );
                    }
                    None if roles.others.iter().any(|other| other == key) => {}
                    None => roles.others.push(key.to_owned()),
                }
            }
        }
        Ok(roles)
    }

    fn role(&self, name: &str) -> anyhow::Result<&str> {
        match self.roles_called(name).as_slice() {
            [key] => Ok(key),
            [] => bail!(
                "no role is called {}; `corpusgate admin role list` shows them, and --column role= leaves roles out",
                quoted(name)
            ),
            keys => bail!("{} could be the roles {}; write the key", quoted(name), list(keys)),
        }
    }

    /// The key of the role that has this key, or else of each that has this name.
    fn roles_called(&self, name: &str) -> Vec<&str> {
        let name = fold(name);
        let is_called = |role: &&Role| {
            fold(&role.name) == name || role.key == "core.admin" && name == "administrator"
        };
        match self.roles.iter().find(|role| role.key == name) {
            Some(role) => vec![role.key.as_str()],
            None => self.roles.iter().filter(is_called).map(|role| role.key.as_str()).collect(),
        }
    }
}

/// The roles that reach other people's content or accounts, themselves or by a role that they imply.
fn privileged(roles: &[Role]) -> HashSet<String> {
    let is_privilege = |name: &String| match name.parse() {
        Ok(Capability::CreateCorpus | Capability::CreateDocument) => false,
        Ok(Capability::On(_, _, ownership)) => ownership == Ownership::Any,
        Ok(_) => true,
        // An application's own, with which the server guards nothing.
        Err(_) => false,
    };
    let mut keys = HashSet::new();
    loop {
        let is_new = |role: &&Role| {
            !keys.contains(&role.key)
                && (role.capabilities.iter().any(is_privilege)
                    || role.implies.iter().any(|key| keys.contains(key)))
        };
        let new: Vec<String> = roles.iter().filter(is_new).map(|role| role.key.clone()).collect();
        if new.is_empty() {
            return keys;
        }
        keys.extend(new);
    }
}
