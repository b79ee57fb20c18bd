//! The roles that a group holds for its members.

use crate::base::{Expiry, GroupId, Result, limits};
use crate::policy::role::{Role, RoleKey};
use crate::policy::tenure::Beneficiary;
use crate::policy::{Requirement, escalation};
use crate::service::events::{Event, Target};
use crate::service::people::effective_roles;
use crate::service::{Caller, tenure};
use crate::store::groups::Group;
use crate::store::{self, View};

/// For each group, by key; none unless the caller manages users or roles.
pub async fn of_groups(caller: &Caller, groups: &[Group]) -> Result<Vec<Option<Vec<Role>>>> {
    let view = caller.read(Requirement::Nothing).await?;
    if !view.viewer.meets(Requirement::INSPECT_USERS) {
        return Ok(vec![None; groups.len()]);
    }
    let ids: Vec<GroupId> = groups.iter().map(|group| group.id).collect();
    let graph = store::roles::graph(&view.tx).await?;
    let held = store::group_roles::of_groups(&view.tx, &ids).await?;
    let roles =
        |id| held.get(id).into_iter().flatten().filter_map(|key| graph.get(key)).cloned().collect();
    Ok(ids.iter().map(roles).map(Some).collect())
}

/// Gives a role for good, or takes it. That never leaves the server without an administrator, since
/// only a direct holder counts as one.
pub async fn set(caller: &Caller, id: GroupId, key: &RoleKey, is_held: bool) -> Result<Group> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let group = store::groups::get(&change.tx, id).await?;
    let gains = is_held.then_some(tenure::beneficiary(&change, id.into()).await?);
    check(&change, std::slice::from_ref(key), gains).await?;

    let is_change = store::group_roles::set(&change.tx, id, key, is_held).await?;
    let held = store::group_roles::of_groups(&change.tx, &[id]).await?;
    limits::GROUP_ROLES.check(held.get(&id).map_or(0, Vec::len))?;
    let event = if is_held { Event::GroupRoleGranted } else { Event::GroupRoleRevoked };
    change.commit(is_change.then(|| event(Target::from(&group), key.clone()))).await?;
    Ok(group)
}

/// To change who is in a group is to give or take its roles. `gains` says who gets them, if anyone.
pub(super) async fn check_change_of_members(
    view: &View,
    group: GroupId,
    gains: Option<Beneficiary>,
) -> Result<()> {
    match store::group_roles::of_groups(&view.tx, &[group]).await?.get(&group) {
        Some(keys) => check(view, keys, gains).await,
        None => Ok(()),
    }
}

async fn check(view: &View, keys: &[RoleKey], gains: Option<Beneficiary>) -> Result<()> {
    let (graph, own) =
        (store::roles::graph(&view.tx).await?, effective_roles::of_viewer(view).await?);
    keys.iter().try_for_each(|key| {
        escalation::may_confer(&view.viewer, &graph, key)?;
        gains.map_or(Ok(()), |beneficiary| {
            own.may_confer(key, graph.powers(key), beneficiary, Expiry::NEVER)
        })
    })
}
