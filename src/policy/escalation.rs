//! Nobody hands out, or takes away, more than they hold.

use super::role::{ADMIN, CoreRole, Role, RoleGraph, RoleKey};
use super::{Capabilities, Decision, Permissions, Requirement, Viewer, permission};
use crate::error::{Error, Result};
use crate::id::{ObjectId, UserId};

/// Adding `permissions` to a grant on `object`, or removing them, takes holding them there.
pub fn may_pass_on(object: ObjectId, decision: &Decision, permissions: Permissions) -> Result<()> {
    let missing = permission::shown(permissions - decision.grantable());
    refuse_if_any(missing, || format!("make this change to a grant on `{object}`"))
}

/// Giving, taking or changing the role `key` takes being able to do all that it allows.
pub fn may_confer(viewer: &Viewer, graph: &RoleGraph, key: &RoleKey) -> Result<()> {
    graph.require(key)?;
    let missing = beyond(viewer, graph.closure(key).into_iter().map(|(role, _)| role));
    refuse_if_any(missing, || format!("give, take or change the role `{key}`"))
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
    owner: UserId,
    roles: impl Iterator<Item = &'a Role>,
    account: &str,
) -> Result<()> {
    if viewer.is(owner) {
        return Ok(());
    }
    refuse_if_any(beyond(viewer, roles), || format!("change {account}"))
}

/// What `roles` allow and the viewer cannot do.
fn beyond<'a>(viewer: &Viewer, roles: impl Iterator<Item = &'a Role>) -> Vec<String> {
    let mut capabilities = Capabilities::default();
    for role in roles {
        // An administrator is more than the sum of their capabilities: no access level stops them.
        if role.key == ADMIN && !viewer.is_superuser {
            return vec![ADMIN.to_owned()];
        }
        capabilities = capabilities | role.capabilities;
    }
    capabilities.beyond(viewer.capabilities).names()
}

fn refuse_if_any(missing: Vec<String>, action: impl FnOnce() -> String) -> Result<()> {
    if missing.is_empty() { Ok(()) } else { Err(Error::Escalation { action: action(), missing }) }
}
