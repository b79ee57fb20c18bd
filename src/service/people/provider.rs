//! Users whom an identity provider vouches for: creating them, and keeping their groups current.

use std::collections::BTreeSet;

use serde_json::json;

use super::sessions::{self, Session};
use super::users::{self, User};
use super::{accounts, mappings};
use crate::auth::Assertion;
use crate::entity::TokenKind;
use crate::error::{Error, Result};
use crate::id::UserId;
use crate::policy::role::CoreRole;
use crate::service::audit::{Action, Entry};
use crate::service::{Caller, Change, Services};
use crate::store::{self, Db};
use crate::text;

/// The user of whom a verified token speaks. Writes only if the token is news.
pub async fn recognize(services: &Services, assertion: &Assertion) -> Result<UserId> {
    let db = services.store.read();
    if let Some(user) = store::users::by_subject(&db, &assertion.issuer, &assertion.subject).await?
        && !is_news(&db, &user, assertion).await?
    {
        return Ok(user.id);
    }
    let change = services.change().await?;
    let (user, entries) = take_in(&change, assertion).await?;
    change.by(user.id).commit(entries).await?;
    Ok(user.id)
}

/// Starts a session for someone who has just signed in at the provider.
pub async fn sign_in(caller: &Caller, assertion: &Assertion) -> Result<Session> {
    let id = recognize(&caller.services, assertion).await?;
    let change = caller.services.change().await?;
    let user = users::get(&change, id).await?;
    if !user.is_active {
        return Err(Error::Unauthenticated("This account is deactivated."));
    }
    sessions::start(caller, change, user, TokenKind::Provider).await
}

/// The newest token decides, so an old one that is still valid cannot bring back a lost group.
async fn is_news(db: &Db<'_>, user: &User, assertion: &Assertion) -> Result<bool> {
    let reported = Some(assertion.issued_at);
    Ok(reported > user.groups_reported_at
        || (reported == user.groups_reported_at
            && groups_of(db, user).await?
                != usable(assertion.groups.as_deref().unwrap_or_default())))
}

async fn take_in(change: &Change, assertion: &Assertion) -> Result<(User, Vec<Entry>)> {
    let Assertion { issuer, subject, .. } = assertion;
    let (mut user, mut entries) =
        match store::users::by_subject(&change.db, issuer, subject).await? {
            Some(user) => (user, Vec::new()),
            None => {
                let named = User::named(free_username(&change.db, assertion).await?);
                let user =
                    User { issuer: Some(issuer.clone()), subject: Some(subject.clone()), ..named };
                let entries = accounts::insert(change, &user, CoreRole::DEFAULT).await?;
                (user, entries)
            }
        };
    if is_news(&change.db, &user, assertion).await? {
        user.groups_reported_at = Some(assertion.issued_at);
        user.email = assertion
            .email
            .as_deref()
            .and_then(|email| accounts::check_email(email).ok())
            .or(user.email);
        store::users::update(&change.db, &user).await?;
        if assertion.groups.is_none() {
            tracing::warn!(user = %user.id, "the provider's token has no groups claim, so the user is in no external group");
        }
        entries.extend(
            set_groups(change, &user, assertion.groups.as_deref().unwrap_or_default()).await?,
        );
    }
    Ok((user, entries))
}

/// A name that is taken gets a number. It never makes two accounts one.
async fn free_username(db: &Db<'_>, assertion: &Assertion) -> Result<String> {
    let wishes = assertion.names.iter().chain([&assertion.subject]);
    let wish = wishes.filter_map(|name| text::name("username", name).ok()).next();
    let wish: String = wish.as_deref().unwrap_or("user").chars().take(100).collect();
    let mut name = wish.clone();
    for number in 2.. {
        if store::users::by_name(db, &name).await?.is_none() {
            break;
        }
        name = format!("{wish}-{number}");
    }
    Ok(name)
}

/// A group that could never be mapped is left out, rather than failing the sign-in.
fn usable(groups: &[String]) -> BTreeSet<String> {
    groups
        .iter()
        .filter(|&group| mappings::check_group("groups", group).is_ok_and(|clean| clean == *group))
        .cloned()
        .collect()
}

async fn groups_of(db: &Db<'_>, user: &User) -> Result<BTreeSet<String>> {
    Ok(store::mappings::external(db, &[user.id])
        .await?
        .into_iter()
        .map(|(_, group, _)| group)
        .collect())
}

async fn set_groups(change: &Change, user: &User, groups: &[String]) -> Result<Option<Entry>> {
    let (before, after) = (groups_of(&change.db, user).await?, usable(groups));
    let state = |groups| json!({ "externalGroups": groups });
    let entry = Entry::new(Action::UpdateUser, user).changing(&state(&before), &state(&after));
    if entry.is_some() {
        store::mappings::set_external_groups(&change.db, user.id, after).await?;
    }
    Ok(entry)
}

/// For `--dev-user`: that user, created if need be, in just these external groups.
pub async fn stand_in(services: &Services, username: &str, groups: &[String]) -> Result<UserId> {
    let username = text::name("--dev-user", username)?;
    let change = services.change().await?;
    let (user, mut entries) = accounts::get_or_insert(&change, username, CoreRole::DEFAULT).await?;
    entries.extend(set_groups(&change, &user, groups).await?);
    change.commit(entries).await?;
    Ok(user.id)
}
