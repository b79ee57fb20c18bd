//! Creating and changing accounts. Users are deactivated, never deleted, so that what they made and
//! did keeps its author.

use crate::auth::password::NewPassword;
use crate::base::{Error, Expiry, Result, TokenId, UserId};
use crate::policy::role::CoreRole;
use crate::policy::{Requirement, escalation};
use crate::service::events::{Event, Target};
use crate::service::people::effective_roles::{editable_user, may_edit};
use crate::service::people::role_grants;
use crate::service::people::users::{self, User};
use crate::service::{Caller, Change, profiles, stale_requests, tokens};
use crate::store;
use crate::store::entity::{RoleGrantSource, TokenKind};

/// Whether the account is within the caller's reach, given the capability that a change needs.
pub async fn is_editable(caller: &Caller, id: UserId) -> Result<bool> {
    may_edit(&caller.read(Requirement::INSPECT_USERS).await?, id).await
}

pub struct NewUser<'a> {
    pub username: &'a str,
    /// None for a service account.
    pub password: Option<&'a str>,
    pub email: Option<&'a str>,
    pub display_name: Option<&'a str>,
    pub role: CoreRole,
}

pub async fn create(caller: &Caller, new: NewUser<'_>) -> Result<User> {
    caller.may_write(Requirement::MANAGE_USERS)?;
    let mut user = profiles::new_user(new.username, new.email, new.display_name)?;
    if let Some(password) = new.password {
        user.password_hash =
            Some(hash_password(caller, NewPassword::check("password", password)?).await?);
    }

    let change = caller.write(Requirement::MANAGE_USERS).await?;
    escalation::may_start_as(&change.viewer, &store::roles::graph(&change.tx).await?, new.role)?;
    let mut events = insert(&change, &user, new.role).await?;
    profiles::check_names_nobody_else(&change.tx, user.id, &user.username).await?;
    // To take someone's address is to change their account.
    for holder in profiles::other_holders(&change.tx, &user).await? {
        editable_user(&change, holder.id).await?;
    }
    events.extend(profiles::take_address(&change, &user).await?);
    if let Some(email) = &user.email {
        profiles::check_names_nobody_else(&change.tx, user.id, email).await?;
    }
    change.commit(events).await?;
    Ok(user)
}

pub(super) async fn hash_password(caller: &Caller, password: NewPassword) -> Result<String> {
    caller.release();
    caller.services.hasher.hash(caller.caller_key, password).await
}

pub async fn insert(change: &Change, user: &User, role: CoreRole) -> Result<Vec<Event>> {
    profiles::check_username_is_free(&change.tx, user).await?;
    store::users::insert(&change.tx, user).await?;
    let (_, granted) =
        role_grants::put(change, user, role.key(), Expiry::NEVER, RoleGrantSource::Default).await?;
    Ok([Event::UserCreated(user.into(), user.issuer.clone())].into_iter().chain(granted).collect())
}

pub async fn get_or_insert(
    change: &Change,
    username: String,
    role: CoreRole,
) -> Result<(User, Vec<Event>)> {
    if let Some(user) = store::users::by_any_name(&change.tx, &username).await? {
        return Ok((user, Vec::new()));
    }
    let user = User::named(username);
    let events = insert(change, &user, role).await?;
    Ok((user, events))
}

/// Deactivating ends a user's sessions, open requests and invitations, to them or by them, and suspends their
/// tokens. Their grants are kept.
pub async fn set_active(caller: &Caller, id: UserId, is_active: bool) -> Result<User> {
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let before = editable_user(&change, id).await?;
    if !is_active {
        role_grants::keep_an_admin_besides(&change, id).await?;
        store::tokens::end_sessions(&change.tx, id, None).await?;
    }
    let invitation_hash = before.invitation_hash.clone().filter(|_| is_active);
    let after = User { is_active, invitation_hash, ..before.clone() };
    store::users::update(&change.tx, &after).await?;
    let mut events = vec![Event::ActiveSet(Target::from(&after), [before.is_active, is_active])];
    if !is_active {
        store::users::withdraw_invitations_by(&change.tx, id).await?;
        events.extend(tokens::revoke_made_for_others(&change, id).await?);
        let pending = store::requests::pending_of(&change.tx, id.into(), None).await?;
        events.extend(stale_requests::close_stale(&change, &pending).await?);
    }
    change.commit(events).await?;
    Ok(after)
}

/// Resets someone's password and ends their sessions. Someone else's tokens end too, since whoever knew the
/// old password could have made them.
pub async fn set_password(caller: &Caller, id: UserId, password: &str) -> Result<User> {
    caller.may_write(Requirement::MANAGE_USERS)?;
    if caller.viewer().is(id)
        && caller.proof().is_some_and(|proof| proof.kind == TokenKind::Personal)
    {
        return Err(Error::Forbidden(
            "A personal access token cannot set its own user's password.",
        ));
    }
    let hash = hash_password(caller, NewPassword::check("password", password)?).await?;
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let user = editable_user(&change, id).await?;
    if user.issuer.is_some() {
        return Err(Error::Conflict(
            "This user signs in at the identity provider, not with a password.".into(),
        ));
    }
    let event =
        replace_password(&change, user, hash, caller.proof().and_then(|proof| proof.token)).await?;
    let mut events = vec![event];
    if !change.viewer.is(id) {
        events.extend(tokens::revoke_all(&change, id).await?);
    }
    let user = users::get(&change, id).await?;
    change.commit(events).await?;
    Ok(user)
}

pub async fn replace_password(
    change: &Change,
    user: User,
    hash: String,
    keep: Option<TokenId>,
) -> Result<Event> {
    let user = User { password_hash: Some(hash), ..user.without_invitation() };
    store::users::update(&change.tx, &user).await?;
    store::tokens::end_sessions(&change.tx, user.id, keep).await?;
    Ok(Event::PasswordSet(Target::from(&user)))
}
