//! Users whom an identity provider vouches for: recognizing them, and keeping their groups current.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::accounts;
use super::provider_accounts::{self, fills_a_gap};
use super::sessions::{self, Session};
use crate::auth::Assertion;
use crate::base::{Error, Result, UserId};
use crate::fairness::CallerKey;
use crate::policy::role::CoreRole;
use crate::service::events::Event;
use crate::service::people::users::User;
use crate::service::people::{mappings, profiles};
pub use crate::service::settings::SignOnRules;
use crate::service::{Change, Client, Services, removal};
use crate::store::entity::TokenKind;
use crate::store::member_grants::MemberGrant;
use crate::store::{self, LockSet, Tx, WriteLock};
use crate::text;

/// The user of whom a verified token speaks. Writes only if the token is news.
pub async fn recognize(services: &Services, assertion: &Assertion) -> Result<UserId> {
    let caller_key =
        CallerKey::Subject(BuildHasherDefault::<DefaultHasher>::new().hash_one(&assertion.subject));
    let tx = services.store.snapshot(caller_key, None).await?;
    match store::users::by_subject(&tx, &assertion.issuer, &assertion.subject).await? {
        Some(user) if fills_a_gap(&user, assertion) || is_news(&tx, &user, assertion).await? => {}
        Some(user) => return Ok(noted(&user)),
        None => provider_accounts::check_admitted(&tx, &services.sign_on, assertion).await?,
    }
    drop(tx);
    record(services, caller_key, assertion).await
}

/// What it must lock depends on what it finds, so it looks again under those locks before it writes.
async fn record(
    services: &Services,
    caller_key: CallerKey,
    assertion: &Assertion,
) -> Result<UserId> {
    let mut lock = WriteLock::None;
    loop {
        let change = services.change_in(caller_key, lock.clone()).await?;
        if lock == WriteLock::None
            && let Some(user) = renew(&change, assertion).await?
        {
            return change.commit([]).await.map(|()| noted(&user));
        }
        let (needed, at_stake) = needs(&change, assertion).await?;
        if lock.will_do_for(&needed) {
            let (user, events) = apply(&change, &services.sign_on, assertion, at_stake).await?;
            return change.by(user.id).commit(events).await.map(|()| noted(&user));
        }
        lock = needed;
    }
}

/// The lock for [`apply`], and the grants that it may cut under that lock.
async fn needs(change: &Change, assertion: &Assertion) -> Result<(WriteLock, Vec<MemberGrant>)> {
    let user = provider_accounts::find(&change.tx, assertion).await?;
    let rivals = provider_accounts::rivals(&change.tx, user.as_ref(), assertion).await?;
    let groups = assertion.groups.as_deref().unwrap_or_default();
    let at_stake = match &user {
        Some(user) => grants_at_stake(change, user, groups).await?,
        None => None,
    };
    let locks = LockSet::default()
        .changing_accounts(user.iter().chain(&rivals).map(|user| user.id))
        .naming_users()
        .changing(BTreeSet::from_iter(at_stake.iter().flatten().map(|grant| grant.owner)))
        .revoking(at_stake.is_some());
    Ok((locks.or_global(), at_stake.unwrap_or_default()))
}

/// Most tokens say what the last one said, only later. Those take no write lock. None for any other.
async fn renew(change: &Change, assertion: &Assertion) -> Result<Option<User>> {
    let user = store::users::by_subject(&change.tx, &assertion.issuer, &assertion.subject).await?;
    let Some(user) = user else { return Ok(None) };
    let user = store::users::hold(&change.tx, user.id).await?;
    let is_news = is_news(&change.tx, &user, assertion).await?;
    if provider_accounts::describe(&change.tx, user.clone(), assertion, is_news).await? != user
        || (is_news && has_other_groups(&change.tx, &user, assertion).await?)
    {
        return Ok(None);
    }
    if is_news {
        note_report(change, &user, assertion).await?;
    }
    Ok(Some(user))
}

/// A deactivated user is refused further on, where nothing says that their token was in order.
fn noted(user: &User) -> UserId {
    if !user.is_active {
        tracing::info!(user = %user.id, "the provider's token is for a deactivated user");
    }
    user.id
}

/// Starts a session for someone who has just signed in at the provider.
pub async fn sign_in(client: &Client, assertion: &Assertion) -> Result<Session> {
    let caller_key = CallerKey::Source(client.source);
    let id = record(&client.services, caller_key, assertion).await?;
    let change = client.services.change_in(caller_key, WriteLock::None).await?;
    let user = store::users::hold(&change.tx, id).await?;
    if !user.is_active {
        return Err(Error::Unauthenticated("This account is deactivated."));
    }
    sessions::start(client, change, user, TokenKind::Provider, None).await
}

/// The newest token decides, so an old one that is still valid cannot bring back a lost group.
async fn is_news(tx: &Tx, user: &User, assertion: &Assertion) -> Result<bool> {
    let reported = Some(assertion.issued_at);
    Ok(reported > user.groups_reported_at
        || (reported == user.groups_reported_at && has_other_groups(tx, user, assertion).await?))
}

async fn has_other_groups(tx: &Tx, user: &User, assertion: &Assertion) -> Result<bool> {
    Ok(groups_of(tx, user).await?
        != mappings::usable(assertion.groups.as_deref().unwrap_or_default()))
}

async fn note_report(change: &Change, user: &User, assertion: &Assertion) -> Result<()> {
    if let Err(cause) = assertion.groups {
        tracing::warn!(user = %user.id, "{cause}, so the user is in no external group");
    }
    store::users::set_groups_reported_at(&change.tx, user.id, assertion.issued_at).await
}

async fn apply(
    change: &Change,
    rules: &SignOnRules,
    assertion: &Assertion,
    at_stake: Vec<MemberGrant>,
) -> Result<(User, Vec<Event>)> {
    let (before, mut events) = provider_accounts::find_or_make(change, rules, assertion).await?;
    let is_news = is_news(&change.tx, &before, assertion).await?;
    let user = provider_accounts::describe(&change.tx, before.clone(), assertion, is_news).await?;
    if is_news {
        note_report(change, &user, assertion).await?;
        let groups = assertion.groups.as_deref().unwrap_or_default();
        events.extend(set_groups(change, &user, groups, at_stake).await?);
    }
    events.push(profiles::save(change, &before, &user).await?);
    let is_first = before.groups_reported_at.is_none();
    if is_first || user.email_key != before.email_key {
        events.extend(profiles::take_address(change, &user).await?);
    }
    Ok((user, events))
}

async fn groups_of(tx: &Tx, user: &User) -> Result<BTreeSet<String>> {
    let rows = store::mappings::external(tx, &[user.id]).await?;
    Ok(rows.into_iter().map(|(_, group, _)| group).collect())
}

/// The user's grants that may be [masked](removal::Masked), if they are to lose a group by being in just `groups`.
async fn grants_at_stake(
    change: &Change,
    user: &User,
    groups: &[String],
) -> Result<Option<Vec<MemberGrant>>> {
    if groups_of(&change.tx, user).await?.is_subset(&mappings::usable(groups)) {
        return Ok(None);
    }
    store::member_grants::overridable(change, user.id.into()).await.map(Some)
}

async fn set_groups(
    change: &Change,
    user: &User,
    groups: &[String],
    mut at_stake: Vec<MemberGrant>,
) -> Result<Vec<Event>> {
    let (before, after) = (groups_of(&change.tx, user).await?, mappings::usable(groups));
    if before == after {
        return Ok(Vec::new());
    }
    let event = Event::ExternalGroupsSet(user.into(), [before, after.clone()]);
    store::mappings::set_external_groups(&change.tx, user.id, after).await?;
    at_stake.retain(MemberGrant::is_masked);
    let unmasked = store::member_grants::of_outsiders(change, at_stake).await?;
    Ok([event].into_iter().chain(removal::cut(change, unmasked).await?).collect())
}

/// For `--dev-user`: that user, created if need be, in just these external groups.
pub async fn dev_user(services: &Services, username: &str, groups: &[String]) -> Result<UserId> {
    let username = text::name("--dev-user", username)?;
    let change = services.change(CallerKey::Server).await?;
    let (user, mut events) = accounts::get_or_insert(&change, username, CoreRole::DEFAULT).await?;
    let at_stake = grants_at_stake(&change, &user, groups).await?.unwrap_or_default();
    events.extend(set_groups(&change, &user, groups, at_stake).await?);
    change.commit(events).await?;
    Ok(user.id)
}
