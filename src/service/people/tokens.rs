//! Personal access tokens, for scripts and service accounts.

use std::collections::BTreeMap;

use super::effective_roles;
use super::users::User;
use crate::auth::token;
use crate::base::{Error, Expiry, Id, Page, Paging, Result, TokenId, UserId};
use crate::policy::{Requirement, Viewer};
use crate::service::events::{Event, Target};
use crate::service::{Caller, Change, where_allowed};
use crate::store::entity::TokenKind;
pub use crate::store::tokens::Token;
use crate::{store, text};

pub struct NewToken<'a> {
    /// A service account; none for the caller.
    pub owner: Option<UserId>,
    pub name: &'a str,
    /// None for that of the personal token which makes it, or else for never.
    pub expiry: Option<Expiry>,
    pub is_read_only: bool,
}

/// A person's tokens are made by that person alone.
pub fn is_issuable(viewer: &Viewer, owner: &User) -> bool {
    viewer.is(owner.id) || owner.is_service_account()
}

/// Returns the token and its secret, which cannot be had again.
pub async fn create(caller: &Caller, new: NewToken<'_>) -> Result<(Token, String)> {
    let is_own = new.owner.is_none_or(|owner| caller.viewer().is(owner));
    let change = if is_own {
        caller.write_own_account().await?
    } else {
        caller.write(Requirement::MANAGE_USERS).await?
    };
    let name = text::name("name", new.name)?;
    let parent = presented(&change).await?;
    let expiry = new.expiry.or(parent.as_ref().map(|parent| parent.expires_at));
    let owner = new.owner.unwrap_or(change.viewer.signed_in()?);
    let secret = token::generate();
    let token = Token {
        name,
        is_read_only: new.is_read_only,
        parent_id: parent.as_ref().map(|parent| parent.id),
        ..Token::new(owner, TokenKind::Personal, &secret, expiry.unwrap_or(Expiry::NEVER))
    };
    let owner = check_issuable(&change, &token, parent.as_ref()).await?;
    store::tokens::insert(&change.tx, &token).await?;
    change.commit([Event::TokenCreated(Target::from(&owner), token.clone())]).await?;
    caller.services.remember_owner(token::hash(&secret), owner.id);
    Ok((token, secret))
}

/// Gives a token a new secret, which takes what making it would. Tokens that were made with the old one end.
pub async fn rotate(caller: &Caller, id: TokenId) -> Result<(Token, String)> {
    let change = caller.write_own_account().await?;
    let old = get(&change, id).await?;
    if old.kind != TokenKind::Personal || old.expires_at <= Expiry::at(change.viewer.now) {
        return Err(Error::Conflict(
            "Only a personal token that has not expired can be rotated.".into(),
        ));
    }
    // Or a leaked token could get the secret of one that outlives it.
    let parent = presented(&change).await?.filter(|parent| parent.id != id);
    let secret = token::generate();
    let token = Token {
        hash: token::hash(&secret).to_vec(),
        parent_id: parent.as_ref().map(|parent| parent.id).or(old.parent_id),
        ..old
    };
    let owner = check_issuable(&change, &token, parent.as_ref()).await?;
    let made = store::tokens::descendants(&change.tx, &[id]).await?;
    if parent.is_some_and(|parent| made.iter().any(|one| one.id == parent.id)) {
        return Err(Error::Forbidden("A token cannot rotate one with which it was made."));
    }
    let mut events = delete(&change, made).await?;
    store::tokens::update(&change.tx, &token).await?;
    events.push(Event::TokenRotated(Target::from(&owner), token.clone()));
    change.commit(events).await?;
    caller.services.remember_owner(token::hash(&secret), owner.id);
    Ok((token, secret))
}

/// The personal token that the caller came with, if they came with one.
async fn presented(change: &Change) -> Result<Option<Token>> {
    let proof = change.proof.as_ref().filter(|proof| proof.kind == TokenKind::Personal);
    let Some(id) = proof.and_then(|proof| proof.token) else { return Ok(None) };
    store::tokens::get(&change.tx, id).await
}

/// The token's owner, if the viewer may be given its secret.
async fn check_issuable(change: &Change, token: &Token, parent: Option<&Token>) -> Result<User> {
    let owner = effective_roles::editable_user(change, token.user_id).await?;
    if !is_issuable(&change.viewer, &owner) {
        return Err(Error::Forbidden(
            "Tokens can be made for others only if they are service accounts.",
        ));
    }
    if !change.viewer.is(owner.id) {
        effective_roles::check_tenure_of_account(change, owner.id, token.expires_at).await?;
    }
    let outlived = parent.map(|parent| parent.expires_at).filter(|&end| end < token.expires_at);
    if let Some(end) = outlived.and_then(Expiry::time) {
        let problem = format!("a token cannot outlive the one that makes it, which ends at {end}");
        return Err(Error::bad_input("expiresAt", problem));
    }
    Ok(owner)
}

async fn get(change: &Change, id: TokenId) -> Result<Token> {
    let token = store::tokens::get(&change.tx, id).await?;
    token.filter(|token| change.viewer.may_see_account(token.user_id)).ok_or_else(|| id.not_found())
}

/// One's own, or with `user.manage` anyone's.
pub async fn revoke(caller: &Caller, id: TokenId) -> Result<()> {
    let change = caller.write_own_account().await?;
    let token = get(&change, id).await?;
    effective_roles::editable_user(&change, token.user_id).await?;
    let events = delete(&change, vec![token]).await?;
    change.commit(events).await
}

/// Revokes all of a user's personal tokens.
pub async fn revoke_all(change: &Change, user: UserId) -> Result<Vec<Event>> {
    delete(change, store::tokens::of_user(&change.tx, user).await?).await
}

/// For a user who is deactivated, and whose own tokens are only suspended: revokes the tokens of service
/// accounts that were made with those.
pub async fn revoke_made_for_others(change: &Change, user: UserId) -> Result<Vec<Event>> {
    let own = store::tokens::of_user(&change.tx, user).await?;
    let mut made = store::tokens::descendants(&change.tx, &ids(&own)).await?;
    made.retain(|token| token.user_id != user);
    delete(change, made).await
}

/// Deletes `tokens`, and those that were made with them.
pub async fn delete(change: &Change, mut tokens: Vec<Token>) -> Result<Vec<Event>> {
    if tokens.is_empty() {
        return Ok(Vec::new());
    }
    let tx = &change.tx;
    tokens.extend(store::tokens::descendants(tx, &ids(&tokens)).await?);
    let tokens: BTreeMap<_, _> = tokens.into_iter().map(|token| (token.id, token)).collect();

    // An administrator that is a service account has no other way in.
    let had_admin = !store::role_grants::lasting_admins(tx).await?.is_empty();
    store::tokens::delete(tx, Vec::from_iter(tokens.keys().copied())).await?;
    if had_admin && store::role_grants::lasting_admins(tx).await?.is_empty() {
        return Err(Error::LastAdmin);
    }

    let owners = Vec::from_iter(tokens.values().map(|token| token.user_id));
    let owners = store::users::find(tx, &owners).await?;
    let event = |token: Token| {
        let owner = owners.get(&token.user_id).ok_or_else(|| token.user_id.not_found())?;
        Ok(Event::TokenDeleted(owner.into(), token))
    };
    tokens.into_values().map(event).collect()
}

fn ids(tokens: &[Token]) -> Vec<TokenId> {
    tokens.iter().map(|token| token.id).collect()
}

/// For each user whose tokens the caller may see, those tokens, newest first.
pub async fn list(
    caller: &Caller,
    owners: &[UserId],
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Vec<Option<Page<Token>>>> {
    let (view, window) = (caller.read(Requirement::Nothing).await?, paging.window()?);
    let allowed = |&owner: &UserId| view.viewer.may_see_account(owner).then_some(owner);
    where_allowed(owners, allowed, async |ids| {
        store::tokens::personal(&view.tx, &ids, text::search(phrase)?.as_deref(), &window).await
    })
    .await
}
