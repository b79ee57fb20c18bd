//! Defining roles.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::effective_roles;
use crate::base::{Error, Expiry, Result, limits, wording};
use crate::policy::role::{Role, RoleKey};
use crate::policy::tenure::Beneficiary;
use crate::policy::{Capabilities, Powers, Requirement, RoleGraph, Viewer, escalation};
use crate::service::events::{Delta, Event};
use crate::service::{Caller, Change};
use crate::{store, text};

pub async fn graph(caller: &Caller) -> Result<RoleGraph> {
    store::roles::graph(&caller.read(Requirement::INSPECT_USERS).await?.tx).await
}

/// How many active users hold each role in any way. A role that nobody holds is left out.
pub async fn holder_counts(caller: &Caller) -> Result<HashMap<RoleKey, i64>> {
    let view = caller.read(Requirement::INSPECT_USERS).await?;
    store::roles::holder_counts(&view.tx, view.viewer.now).await
}

/// What anyone may know of a role, in order to ask for it.
#[derive(Clone, Debug)]
pub struct Summary {
    pub key: RoleKey,
    pub name: String,
    pub description: String,
}

/// The roles that the caller does not hold.
pub async fn requestable(caller: &Caller) -> Result<Vec<Summary>> {
    let view = caller.read(Requirement::Directory).await?;
    let graph = store::roles::graph(&view.tx).await?;
    let summary = |role: &Role| Summary {
        key: role.key.clone(),
        name: role.name.clone(),
        description: role.description.clone(),
    };
    Ok(graph.iter().filter(|role| !view.viewer.roles.contains(&role.key)).map(summary).collect())
}

pub fn parse_key(argument: &'static str, key: &str) -> Result<RoleKey> {
    key.parse().map_err(|problem: String| Error::bad_input(argument, problem))
}

/// What a client says about a role. What is `None` stays as it is, or starts out empty.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub name: Option<String>,
    pub description: Option<String>,
    pub capabilities: Option<Vec<String>>,
    pub implies: Option<Vec<String>>,
}

impl Draft {
    fn over(&self, mut role: Role, graph: &RoleGraph) -> Result<Role> {
        role.name = text::name("name", self.name.as_ref().unwrap_or(&role.name))?;
        if let Some(description) = &self.description {
            role.description = text::prose("description", description, limits::DESCRIPTION)?;
        }
        if let Some(names) = &self.capabilities {
            let read = graph.read_capabilities(names.iter().map(String::as_str));
            (role.capabilities, role.app_capabilities) =
                read.map_err(|problem| Error::bad_input("capabilities", problem))?;
            limits::ROLE_CAPABILITIES
                .check_argument("capabilities", role.app_capabilities.len())?;
        }
        if let Some(keys) = &self.implies {
            role.implies =
                keys.iter().map(|key| parse_key("implies", key)).collect::<Result<_>>()?;
        }
        Ok(role)
    }
}

pub async fn create(caller: &Caller, key: RoleKey, draft: &Draft) -> Result<Role> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let graph = store::roles::graph(&change.tx).await?;
    if key.is_core() {
        return Err(Error::bad_input("key", "keys that begin with `core` are reserved"));
    }
    if graph.get(&key).is_some() {
        return Err(Error::Conflict(format!("The role `{key}` exists already.")));
    }
    limits::ROLES.check(graph.iter().len() + 1)?;
    let blank = Role {
        key,
        name: String::new(),
        description: String::new(),
        module: None,
        capabilities: Capabilities::default(),
        app_capabilities: Arc::default(),
        implies: BTreeSet::new(),
    };
    let role = draft.over(blank, &graph)?;
    save(&change, &graph, &role).await?;
    change.commit([Event::RoleChanged(Delta::Created(role.clone()))]).await?;
    Ok(role)
}

pub async fn update(caller: &Caller, key: &RoleKey, draft: &Draft) -> Result<Role> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let graph = store::roles::graph(&change.tx).await?;
    let before = changeable(&change.viewer, &graph, key)?.clone();
    let after = draft.over(before.clone(), &graph)?;
    save(&change, &graph, &after).await?;
    change.commit([Event::RoleChanged(Delta::Updated([before, after.clone()]))]).await?;
    Ok(after)
}

async fn save(change: &Change, before: &RoleGraph, role: &Role) -> Result<()> {
    let (mut after, key) = (before.clone(), &role.key);
    after.insert(role.clone());
    after.check(role).map_err(|problem| Error::bad_input("implies", problem))?;
    escalation::may_define(&change.viewer, before, &after, key)?;
    // What is added to a role is conferred on all who hold it, for however long they do.
    let added = after.powers(key).beyond(&before.powers(key));
    if before.get(key).is_some() && added != Powers::default() {
        let beneficiary = Beneficiary::new(change.viewer.roles.contains(key));
        let own = effective_roles::of_viewer(change).await?;
        own.may_confer(key, added, beneficiary, Expiry::NEVER)?;
    }
    store::roles::save(&change.tx, std::slice::from_ref(role)).await
}

/// Everyone who holds it loses it.
pub async fn delete(caller: &Caller, key: &RoleKey) -> Result<()> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let graph = store::roles::graph(&change.tx).await?;
    let role = deletable(caller, &graph, key)?;
    let implying = graph.iter().filter(|other| other.implies.contains(key));
    let implying: Vec<_> = implying.map(|other| format!("`{}`", other.key)).collect();
    if !implying.is_empty() {
        return Err(Error::Conflict(format!(
            "The role `{key}` is still implied by {}.",
            wording::list(implying)
        )));
    }
    store::roles::delete(&change.tx, key).await?;
    change.commit([Event::RoleChanged(Delta::Deleted(role.clone()))]).await
}

/// A role that the viewer may edit.
pub fn changeable<'a>(viewer: &Viewer, graph: &'a RoleGraph, key: &RoleKey) -> Result<&'a Role> {
    let role = graph.require(key)?;
    if let Some(module) = &role.module {
        return Err(Error::Conflict(format!(
            "The role `{key}` belongs to the module {}, so it cannot be changed here.",
            wording::quoted(module)
        )));
    }
    escalation::may_confer(viewer, graph, key).map(|()| role)
}

/// A role that the caller may delete: a custom one, or a module's that no roles file declares any more.
pub fn deletable<'a>(caller: &Caller, graph: &'a RoleGraph, key: &RoleKey) -> Result<&'a Role> {
    let role = graph.require(key)?;
    if let Some(module) = &role.module
        && caller.services.declared.get().is_none_or(|declared| declared.roles.contains(key))
    {
        return Err(Error::Conflict(format!(
            "The role `{key}` belongs to the module {} and is restored at every start, so it cannot be deleted.",
            wording::quoted(module)
        )));
    }
    escalation::may_confer(&caller.viewer(), graph, key).map(|()| role)
}
