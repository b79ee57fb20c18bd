//! Signing in and out, and one's own password.

use serde_json::json;

use super::{accounts, users};
use crate::auth::password::NewPassword;
use crate::auth::{Credential, token};
use crate::entity::TokenKind;
use crate::error::{Error, Result};
use crate::policy::Requirement;
use crate::service::audit::{Action, Entry};
use crate::service::{Caller, Change, Services};
use crate::store::tokens::Token;
use crate::store::users::User;
use crate::time::{Expiry, Timestamp};
use crate::{limits, store, text};

/// The same for an unknown user, a deactivated one and a wrong password.
const WRONG: Error = Error::Unauthenticated("The username or password is wrong.");

pub struct Session {
    /// Shown once.
    pub secret: String,
    pub expires_at: Timestamp,
    pub user: User,
    /// The user, as signed in by this session.
    pub caller: Caller,
}

pub async fn sign_in(caller: &Caller, username: &str, password: &str) -> Result<Session> {
    let username = text::prose("username", username, limits::NAME)?;
    let user = store::users::by_name(&caller.read(Requirement::Nothing)?.db, &username).await?;
    let user = user.filter(|user| user.is_active);
    let hash = user.as_ref().and_then(|user| user.password_hash.as_deref());
    let is_right = check_password(&caller.services, &username, password, hash).await?;
    let user = user.filter(|_| is_right).ok_or(WRONG)?;

    let change = caller.services.change().await?;
    // The password may have been changed, or the user deactivated, while it was being checked.
    if users::get(&change, user.id).await? != user {
        return Err(WRONG);
    }
    start(caller, change, user, TokenKind::Password).await
}

async fn check_password(
    services: &Services,
    username: &str,
    password: &str,
    hash: Option<&str>,
) -> Result<bool> {
    let name = text::fold(username);
    services.throttle.check(&name)?;
    let is_right = services.hasher.verify(password, hash).await?;
    // Again, or guesses that were all sent at once would all be answered.
    services.throttle.check(&name)?;
    if !is_right {
        services.throttle.record_failure(&name);
    }
    Ok(is_right)
}

pub async fn start(
    caller: &Caller,
    change: Change,
    user: User,
    kind: TokenKind,
) -> Result<Session> {
    let services = &caller.services;
    let expires_at = Timestamp::now() + services.session_lifetime;
    let secret = token::generate();
    store::tokens::insert(&change.db, &Token::new(user.id, kind, &secret, Expiry::at(expires_at)))
        .await?;
    let entry = Entry::new(Action::StartSession, &user).after(json!({ "with": kind.to_string() }));
    change.by(user.id).commit([entry]).await?;
    let caller = services.caller(Credential::Token(token::hash(&secret))).await?;
    Ok(Session { secret, expires_at, user, caller })
}

/// Revokes the token that the caller came with, even a read-only one. Returns false if they came
/// with none of ours.
pub async fn sign_out(caller: &Caller) -> Result<bool> {
    let user = caller.viewer().signed_in()?;
    let Some(id) = caller.proof.and_then(|proof| proof.token) else { return Ok(false) };
    let change = caller.services.change().await?.by(user);
    let Some(token) = store::tokens::get(&change.db, id).await? else { return Ok(true) };
    let entry = super::tokens::delete(&change, &token).await?;
    change.commit([entry]).await?;
    Ok(true)
}

/// Ends the user's other sessions.
pub async fn change_password(caller: &Caller, current: &str, new: &str) -> Result<()> {
    caller.may_write(Requirement::SignedIn)?;
    let new = NewPassword::check("newPassword", new)?;
    let current = text::prose("currentPassword", current, limits::PASSWORD)?;
    let id = caller.viewer().signed_in()?;
    let checked = users::get(&caller.read(Requirement::SignedIn)?, id).await?;
    let hash = checked
        .password_hash
        .as_deref()
        .ok_or(Error::Forbidden("This account has no password."))?;
    let wrong = Error::bad_input("currentPassword", "it is wrong");
    if !check_password(&caller.services, &checked.username, &current, Some(hash)).await? {
        return Err(wrong);
    }
    let new_hash = caller.services.hasher.hash(new).await?;

    let change = caller.write(Requirement::SignedIn).await?;
    let user = users::get(&change, id).await?;
    if user.password_hash != checked.password_hash {
        return Err(wrong);
    }
    let this_session = caller.proof.and_then(|proof| proof.token);
    let entry = accounts::replace_password(&change, user, new_hash, this_session).await?;
    change.commit([entry]).await
}

/// Expired sessions are refused anyway; this only frees their rows.
pub async fn delete_expired(services: &Services) -> Result<()> {
    let change = services.change().await?;
    store::tokens::delete_expired_sessions(&change.db, Timestamp::now()).await?;
    change.commit([]).await
}
