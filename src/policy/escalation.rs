//! Nobody hands out, or takes away, more than they hold.

use super::role::{ADMIN, CoreRole, Role, RoleKey};
use super::{Decision, Permissions, Powers, Requirement, RoleGraph, Viewer, permission};
use crate::base::{Error, ObjectId, Result, UserId};

/// Adding `permissions` to a grant on `object`, or removing them, takes holding them there.
pub fn may_pass_on(object: ObjectId, decision: &Decision, permissions: Permissions) -> Result<()> {
    let missing = permission::shown(permissions - decision.grantable());
    refuse_if_any(missing, || format!("make this change to a grant on `{object}`"))
}

/// Giving, taking or changing the role `key` takes being able to do all that it allows.
pub fn may_confer(viewer: &Viewer, graph: &RoleGraph, key: &RoleKey) -> Result<()> {
    graph.require(key)?;
    may_define(viewer, graph, graph, key)
}

/// The same for the role as it would be `after` a change, which may be to one of the viewer's own.
pub fn may_define(
    viewer: &Viewer,
    before: &RoleGraph,
    after: &RoleGraph,
    key: &RoleKey,
) -> Result<()> {
    refuse_if_any(beyond(viewer, before, &after.with_implied(key)), || {
        format!("give, take or change the role `{key}`")
    })
}

/// Creating a user with `role` confers it.
pub fn may_start_as(viewer: &Viewer, graph: &RoleGraph, role: CoreRole) -> Result<()> {
    if role > CoreRole::DEFAULT {
        viewer.require(Requirement::MANAGE_ROLES)?;
    }
    may_confer(viewer, graph, &role.key())
}

/// Nobody changes an account whose `roles` allow more than theirs, or resetting a password would be
/// a way up. `account` names it in the refusal.
pub fn may_change_account<'a>(
    viewer: &Viewer,
    graph: &RoleGraph,
    owner: UserId,
    roles: impl Iterator<Item = &'a Role>,
    account: &str,
) -> Result<()> {
    if viewer.is(owner) {
        return Ok(());
    }
    refuse_if_any(beyond(viewer, graph, &Vec::from_iter(roles)), || format!("change {account}"))
}

/// What `roles` allow and the viewer cannot do.
fn beyond(viewer: &Viewer, graph: &RoleGraph, roles: &[&Role]) -> Vec<String> {
    // An administrator is more than the sum of their capabilities: no access level stops them.
    if !viewer.is_superuser && roles.iter().any(|role| role.key == ADMIN) {
        return vec![ADMIN.to_owned()];
    }
    Powers::from_iter(roles.iter().copied()).beyond(&graph.powers_of(viewer)).names()
}

fn refuse_if_any(missing: Vec<String>, action: impl FnOnce() -> String) -> Result<()> {
    if missing.is_empty() { Ok(()) } else { Err(Error::Escalation { action: action(), missing }) }
}
