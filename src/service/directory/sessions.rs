//! Signing in and out, and one's own password.

use std::sync::Arc;

use super::accounts;
use crate::auth::password::{self, NewPassword};
use crate::auth::{Credential, token};
use crate::base::{Error, Expiry, Result, Timestamp, limits};
use crate::fairness::CallerKey;
use crate::policy::Requirement;
use crate::service::events::{Event, Target};
use crate::service::people::users;
use crate::service::{Caller, Change, Client, Services};
use crate::store::entity::TokenKind;
use crate::store::tokens::Token;
use crate::store::users::User;
use crate::store::{self, LockSet, WriteLock};
use crate::text;
use crate::text::email;

/// One message for an unknown user, a deactivated one and a wrong password.
const WRONG: Error = Error::Unauthenticated("The username or password is wrong.");

pub struct Session {
    /// Shown once.
    pub secret: String,
    pub expires_at: Timestamp,
    pub user: User,
    /// The user, as signed in by this session.
    pub caller: Caller,
}

/// It does not count against the limits of anonymous callers, so that they cannot keep anyone out.
pub async fn sign_in(client: &Client, username: &str, password: &str) -> Result<Session> {
    let limit = if username.contains('@') { limits::EMAIL } else { limits::NAME };
    let username = text::prose("username", username, limit)?;
    let (services, caller_key) = (&client.services, CallerKey::Source(client.source));
    loop {
        let reader = services.store.reserved_reader(caller_key).await?;
        let user = store::users::by_name_or_email(&reader, &username).await?;
        drop(reader);
        let user = user.filter(|user| user.is_active);
        let hash = user.as_ref().and_then(|user| user.password_hash.as_deref());
        let is_right = check_password(client, &username, password, hash).await?;
        let is_imported = hash.is_some_and(password::is_imported);
        let mut user = user.filter(|_| is_right).ok_or(WRONG)?;
        let upgraded = if is_imported {
            Some(services.hasher.upgrade(caller_key, password).await?)
        } else {
            None
        };

        let own = || WriteLock::PerObject(LockSet::default().changing_accounts([user.id]));
        let lock = if is_imported { own() } else { WriteLock::None };
        let change = services.change_in(caller_key, lock).await?;
        // The password may have been changed, or the user deactivated, while it was being checked.
        let current = store::users::hold(&change.tx, user.id).await?;
        if is_imported && current.password_hash != user.password_hash {
            // Another sign-in may only have upgraded it, which happens once.
            continue;
        }
        if !current.is_active || current.password_hash != user.password_hash {
            return Err(WRONG);
        }
        user = current;
        if upgraded.is_some() {
            user.password_hash = upgraded;
            store::users::update(&change.tx, &user).await?;
        }
        return start(client, change, user, TokenKind::Password, None).await;
    }
}

async fn check_password(
    client: &Client,
    username: &str,
    password: &str,
    hash: Option<&str>,
) -> Result<bool> {
    let (Services { throttle, hasher, .. }, source) = (&*client.services, client.source);
    // An address can be pasted in endless forms, which must share one count.
    let key = (text::fold(email::address(username).as_deref().unwrap_or(username)), source);
    throttle.check(&key)?;
    let is_right = hasher.verify(CallerKey::Source(source), password, hash).await?;
    // Again, or guesses that were all sent at once would all be answered.
    throttle.check(&key)?;
    if !is_right {
        throttle.record_failure(&key);
    }
    Ok(is_right)
}

/// `cause` is the event for whatever else `change` has done.
pub async fn start(
    client: &Client,
    change: Change,
    user: User,
    kind: TokenKind,
    cause: Option<Event>,
) -> Result<Session> {
    let services = &client.services;
    let mut lifetime = services.session_lifetime;
    if kind == TokenKind::Provider {
        lifetime = lifetime.min(services.sign_on.session_lifetime);
    }
    let expires_at = Timestamp::now() + lifetime;
    let secret = token::generate();
    store::tokens::insert(&change.tx, &Token::new(user.id, kind, &secret, Expiry::at(expires_at)))
        .await?;
    let event = Event::SessionStarted(Target::from(&user), kind);
    let hash = token::hash(&secret);
    services.remember_owner(hash, user.id);
    let mut signed_in = services.client(Credential::Token(hash), client.source).await?;
    signed_in.budget = Arc::clone(&client.budget);
    let caller = signed_in.identify_in(&change).await?;
    change.by(user.id).commit(cause.into_iter().chain([event])).await?;
    client.logged_user.set(user.id);
    Ok(Session { secret, expires_at, user, caller })
}

/// Revokes the token that the caller came with, even a read-only one. Returns false if they came
/// with none of ours.
pub async fn sign_out(caller: &Caller) -> Result<bool> {
    let user = caller.viewer().signed_in()?;
    let Some(id) = caller.proof().and_then(|proof| proof.token) else { return Ok(false) };
    let mut lock = caller.first_account_lock().await?;
    caller.release();
    let change = loop {
        let change = caller.services.change_in(caller.caller_key, lock.clone()).await?;
        let needed = caller.account_lock(&change.tx).await?;
        if lock.will_do_for(&needed) {
            break change;
        }
        lock = needed;
    };
    let change = Change { proof: caller.proof(), ..change.by(user) };
    let Some(token) = store::tokens::get(&change.tx, id).await? else { return Ok(true) };
    let events = crate::service::people::tokens::delete(&change, vec![token]).await?;
    change.commit(events).await?;
    Ok(true)
}

/// Ends the user's other sessions.
pub async fn change_password(caller: &Caller, current: &str, new: &str) -> Result<()> {
    caller.may_write(Requirement::SignedIn)?;
    let new = NewPassword::check("newPassword", new)?;
    let current = text::prose("currentPassword", current, limits::PASSWORD)?;
    let id = caller.viewer().signed_in()?;
    let checked = users::get(&caller.read(Requirement::SignedIn).await?, id).await?;
    let hash = checked
        .password_hash
        .as_deref()
        .ok_or(Error::Forbidden("This account has no password."))?;
    let wrong = Error::bad_input("currentPassword", "it is wrong");
    caller.release();
    if !check_password(caller, &checked.username, &current, Some(hash)).await? {
        return Err(wrong);
    }
    let new_hash = accounts::hash_password(caller, new).await?;

    let change = caller.write_own_account().await?;
    let user = users::get(&change, id).await?;
    if user.password_hash != checked.password_hash {
        return Err(wrong);
    }
    let this_session = caller.proof().and_then(|proof| proof.token);
    let event = accounts::replace_password(&change, user, new_hash, this_session).await?;
    change.commit([event]).await
}

/// Expired sessions are refused anyway; this only frees their rows.
pub async fn delete_expired(services: &Services) -> Result<()> {
    let change = services.change(CallerKey::Server).await?;
    store::tokens::delete_expired_sessions(&change.tx, Timestamp::now()).await?;
    change.commit([]).await
}
