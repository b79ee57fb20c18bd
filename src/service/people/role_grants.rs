//! Giving roles to users directly, and taking them away.

use std::collections::BTreeMap;

use super::effective_roles::{self, RoleGrant, RoleGrantSource};
use super::users::User;
use crate::base::{Error, Expiry, Id, Result, RoleGrantId, Timestamp, UserId};
use crate::policy::role::{ADMIN, CoreRole, RoleKey};
use crate::policy::tenure::Beneficiary;
use crate::policy::{Requirement, escalation};
use crate::service::events::{Delta, Event};
use crate::service::{Caller, Change, Ensured};
use crate::store;

/// Without an `expiry`, a role that is held keeps its own, and a new one has none.
pub async fn grant(
    caller: &Caller,
    user: UserId,
    key: RoleKey,
    expiry: Option<Expiry>,
) -> Result<Ensured<RoleGrant>> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let user = check(&change, user, &key).await?;
    let held = current(&change, user.id, &key).await?.map(|held| held.expires_at);
    let expiry = expiry.or(held).unwrap_or(Expiry::NEVER);
    let (value, event) = put(&change, &user, key, expiry, RoleGrantSource::Manual).await?;
    let changed = event.is_some();
    change.commit(event).await?;
    Ok(Ensured { value, changed })
}

/// Revoking a role that is not granted directly changes nothing.
pub async fn revoke(caller: &Caller, user: UserId, key: &RoleKey) -> Result<User> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let user = check(&change, user, key).await?;
    let event = take(&change, &user, key).await?;
    change.commit(event).await?;
    Ok(user)
}

pub async fn revoke_by_id(caller: &Caller, user: UserId, id: RoleGrantId) -> Result<()> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let grants = store::role_grants::grants(&change.tx, change.viewer.now, &[user]).await?;
    let grant = grants.into_iter().find(|grant| grant.id == id).ok_or_else(|| id.not_found())?;
    let user = check(&change, user, &grant.role_key).await?;
    let event = take(&change, &user, &grant.role_key).await?;
    change.commit(event).await
}

/// Makes `role` the user's core role. Without an `expiry`, it ends when they would have ceased to hold it, or
/// if it is a step up, when their present one does. A lower one that lasts longer stays, to fall back on.
pub async fn set_core_role(
    caller: &Caller,
    user: UserId,
    role: CoreRole,
    expiry: Option<Expiry>,
) -> Result<User> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let user = check(&change, user, &role.key()).await?;
    let grants = store::role_grants::grants(&change.tx, change.viewer.now, &[user.id]).await?;
    let held: BTreeMap<CoreRole, Expiry> = grants
        .iter()
        .filter_map(|grant| Some((CoreRole::of(&grant.role_key)?, grant.expires_at)))
        .collect();
    let kept = held.range(role..).map(|(_, expiry)| expiry).max().or(held.values().next_back());
    let expiry = expiry.or(kept.copied()).unwrap_or(Expiry::NEVER);

    // First, while a caller who is changing their own role still holds the one that allows it.
    let (_, granted) = put(&change, &user, role.key(), expiry, RoleGrantSource::Manual).await?;
    let mut events = Vec::new();
    for (other, until) in held {
        if other > role || (other < role && until <= expiry) {
            events.extend(take(&change, &user, &other.key()).await?);
        }
    }
    events.extend(granted);
    change.commit(events).await?;
    Ok(user)
}

/// The viewer may hand out this role, and change this user's account.
async fn check(change: &Change, user: UserId, key: &RoleKey) -> Result<User> {
    escalation::may_confer(&change.viewer, &store::roles::graph(&change.tx).await?, key)?;
    effective_roles::editable_user(change, user).await
}

pub async fn current(change: &Change, user: UserId, key: &RoleKey) -> Result<Option<RoleGrant>> {
    let grants = store::role_grants::grants(&change.tx, change.viewer.now, &[user]).await?;
    Ok(grants.into_iter().find(|grant| grant.role_key == *key))
}

pub async fn put(
    change: &Change,
    user: &User,
    role_key: RoleKey,
    expires_at: Expiry,
    source: RoleGrantSource,
) -> Result<(RoleGrant, Option<Event>)> {
    let before = current(change, user.id, &role_key).await?;
    if let Some(same) = before.as_ref().filter(|before| before.expires_at == expires_at) {
        return Ok((same.clone(), None));
    }
    // The server's own grants have no giver.
    if change.viewer.user().is_some()
        && Some(expires_at) > before.as_ref().map(|before| before.expires_at)
    {
        let (graph, own) =
            (store::roles::graph(&change.tx).await?, effective_roles::of_viewer(change).await?);
        let beneficiary = Beneficiary::new(change.viewer.is(user.id));
        own.may_confer(&role_key, graph.powers(&role_key), beneficiary, expires_at)?;
    }
    if role_key == ADMIN && expires_at != Expiry::NEVER {
        keep_an_admin_besides(change, user.id).await?;
    }
    let grant = RoleGrant {
        id: before.as_ref().map_or_else(RoleGrantId::generate, |before| before.id),
        user_id: user.id,
        role_key,
        source,
        granted_by: change.viewer.user(),
        created_at: Timestamp::now(),
        expires_at,
    };
    store::role_grants::put_grant(&change.tx, &grant).await?;
    let event = Event::RoleGrantChanged(user.into(), Delta::saved(before.as_ref(), &grant));
    Ok((grant, Some(event)))
}

async fn take(change: &Change, user: &User, key: &RoleKey) -> Result<Option<Event>> {
    let Some(grant) = current(change, user.id, key).await? else { return Ok(None) };
    if *key == ADMIN {
        keep_an_admin_besides(change, user.id).await?;
    }
    store::role_grants::delete_grant(&change.tx, user.id, key).await?;
    Ok(Some(Event::RoleGrantChanged(user.into(), Delta::Deleted(grant))))
}

pub async fn keep_an_admin_besides(change: &Change, user: UserId) -> Result<()> {
    if store::role_grants::lasting_admins(&change.tx).await? == [user] {
        Err(Error::LastAdmin)
    } else {
        Ok(())
    }
}
