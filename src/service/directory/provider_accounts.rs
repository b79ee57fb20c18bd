//! Which account a provider's token belongs to, and what the token says of its names.

use super::provider::SignOnRules;
use super::{accounts, invitations};
use crate::auth::{Assertion, SUB};
use crate::base::{AnyId, Error, Result, wording};
use crate::policy::role::CoreRole;
use crate::service::Change;
use crate::service::events::{Event, Target};
use crate::service::people::users::User;
use crate::service::people::{mappings, profiles};
use crate::store::entity::TokenKind;
use crate::store::{self, Tx};
use crate::text;

/// Leaves room for a number.
const NAME_LENGTH: usize = 100;

/// The account with this subject, or one that the token can claim, or else a new one if `rules` allow it.
pub async fn find_or_make(
    change: &Change,
    rules: &SignOnRules,
    assertion: &Assertion,
) -> Result<(User, Vec<Event>)> {
    let (Assertion { issuer, subject, .. }, tx) = (assertion, &change.tx);
    if let Some(user) = store::users::by_subject(tx, issuer, subject).await? {
        return Ok((store::users::hold(tx, user.id).await?, Vec::new()));
    }
    let bound =
        |user| User { issuer: Some(issuer.clone()), subject: Some(subject.clone()), ..user };
    if let Some((user, event)) = claimable(tx, assertion).await? {
        return Ok((bound(user), vec![event]));
    }
    let role = role_of_new_user(tx, rules, assertion).await?;
    let user = named(tx, bound(User::named(String::new())), assertion).await?;
    let user = describe(tx, user, assertion, true).await?;
    let events = accounts::insert(change, &user, role).await?;
    Ok((user, events))
}

/// The account that [`find_or_make`] would find.
pub async fn find(tx: &Tx, assertion: &Assertion) -> Result<Option<User>> {
    match store::users::by_subject(tx, &assertion.issuer, &assertion.subject).await? {
        None => Ok(claimable(tx, assertion).await?.map(|(user, _)| user)),
        known => Ok(known),
    }
}

/// Those who may lose their address to the token's `user`.
pub async fn rivals(tx: &Tx, user: Option<&User>, assertion: &Assertion) -> Result<Vec<User>> {
    let proven = email(assertion).filter(|email| is_proven(assertion, email));
    let mut holders = Vec::new();
    for address in proven.iter().chain(user.and_then(|user| user.email_key.as_ref())) {
        holders.extend(store::users::by_email(tx, address).await?);
    }
    Ok(holders)
}

/// Refuses a stranger whom [`find_or_make`] would refuse, without the write lock.
pub async fn check_admitted(tx: &Tx, rules: &SignOnRules, assertion: &Assertion) -> Result<()> {
    if claimable(tx, assertion).await?.is_none() {
        role_of_new_user(tx, rules, assertion).await?;
    }
    Ok(())
}

/// The account that had the token's `sub` before the server was set to another claim, or an open invitation
/// to its verified email.
async fn claimable(tx: &Tx, assertion: &Assertion) -> Result<Option<(User, Event)>> {
    // An account that the other claim names must not fall to whoever can choose their `sub`.
    let earlier = store::users::by_subject(tx, &assertion.issuer, &assertion.sub).await?;
    if let Some(user) = earlier.filter(|user| user.subject_claim == SUB) {
        let event = Event::SubjectClaimSet(Target::from(&user), assertion.subject_claim.clone());
        return Ok(Some((user, event)));
    }
    Ok(invited(tx, assertion).await?.map(|user| {
        let event = Event::InvitationAccepted(Target::from(&user), TokenKind::Provider);
        (user.without_invitation(), event)
    }))
}

async fn role_of_new_user(tx: &Tx, rules: &SignOnRules, assertion: &Assertion) -> Result<CoreRole> {
    if let Some(role) = rules.new_users {
        return Ok(role);
    }
    let address = email(assertion).filter(|email| is_proven(assertion, email));
    let domain =
        address.as_ref().and_then(|email| email.rsplit_once('@')).map(|(_, domain)| domain);
    let is_listed = |domain: &str| rules.email_domains.contains(&domain.to_ascii_lowercase());
    let groups = mappings::usable(assertion.groups.as_deref().unwrap_or_default());
    if domain.is_some_and(is_listed) || store::mappings::any_in_use(tx, groups).await? {
        return Ok(CoreRole::DEFAULT);
    }
    tracing::info!(
        subject = wording::quoted(&assertion.subject),
        "refused someone who has no account or invitation; --oidc-new-users and --oidc-email-domains say \
         who gets one"
    );
    Err(Error::Unauthenticated(
        "You have no account here. Ask an administrator of this server to invite you.",
    ))
}

async fn invited(tx: &Tx, assertion: &Assertion) -> Result<Option<User>> {
    let Some(email) = email(assertion).filter(|email| is_verified(assertion, email)) else {
        return Ok(None);
    };
    for user in store::users::by_email(tx, &email).await? {
        let is_theirs =
            user.email.as_ref().is_some_and(|theirs| theirs.eq_ignore_ascii_case(&email));
        if is_theirs && invitations::is_open(tx, &user).await? {
            return Ok(Some(user));
        }
    }
    Ok(None)
}

/// The provider vouches for the text that it sent, and not for what is left once that is cleaned.
fn is_verified(assertion: &Assertion, email: &str) -> bool {
    assertion.is_email_verified && assertion.email.as_deref().map(str::trim) == Some(email)
}

/// Folding takes `straße@` for `strasse@`, but to own the first mailbox proves nothing about the second.
fn is_proven(assertion: &Assertion, email: &str) -> bool {
    is_verified(assertion, email) && text::fold(email) == email.to_ascii_lowercase()
}

/// Whether even a token that is not the newest has something to add.
pub fn fills_a_gap(user: &User, assertion: &Assertion) -> bool {
    user.subject_claim != assertion.subject_claim
        || needs_a_name(user, assertion)
        || (user.email.is_none() && email(assertion).is_some())
        || (user.display_name.is_none() && display_name(assertion).is_some())
}

/// The newest token replaces an email and a display name; any fills in those that are missing.
pub async fn describe(
    tx: &Tx,
    mut user: User,
    assertion: &Assertion,
    is_newest: bool,
) -> Result<User> {
    user.subject_claim.clone_from(&assertion.subject_claim);
    if needs_a_name(&user, assertion) {
        user = named(tx, user, assertion).await?;
    }
    if let Some(name) = display_name(assertion).filter(|_| is_newest || user.display_name.is_none())
    {
        user = user.with_display_name(Some(name));
    }
    // Tokens issued together may have the same address, and only one of them say that it is verified.
    let is_current = |email: &String| user.email.as_ref().is_none_or(|known| known == email);
    if let Some(email) = email(assertion).filter(|email| is_newest || is_current(email)) {
        let is_proven = is_proven(assertion, &email);
        user = user.with_email(Some(email));
        let vouched = user.clone().vouched_for();
        if is_proven && is_last_word(tx, &vouched, assertion, is_newest).await? {
            user = vouched;
        }
    }
    Ok(user)
}

/// Whether the address is to find `user`. An old token does not take it back from a successor.
async fn is_last_word(
    tx: &Tx,
    user: &User,
    assertion: &Assertion,
    is_newest: bool,
) -> Result<bool> {
    let is_older =
        |holder: &User| is_newest && holder.groups_reported_at <= Some(assertion.issued_at);
    Ok(profiles::other_holders(tx, user).await?.iter().all(is_older))
}

/// Release 0.1.0 took a subject for a name even if it was an address.
fn needs_a_name(user: &User, assertion: &Assertion) -> bool {
    user.has_made_up_name && (real_name(assertion).is_some() || user.username.contains('@'))
}

/// A name that is taken gets a number. It never makes two accounts one.
async fn named(tx: &Tx, user: User, assertion: &Assertion) -> Result<User> {
    let real = real_name(assertion);
    let has_made_up_name = real.is_none();
    let wanted = real.or_else(|| username(&assertion.sub)).unwrap_or_else(|| "user".to_owned());
    let mut name = wanted.clone();
    for number in 2.. {
        if store::users::by_any_name(tx, &name).await?.is_none_or(|holder| holder.id == user.id) {
            break;
        }
        name = format!("{wanted}-{number}");
    }
    Ok(User { has_made_up_name, ..user.with_username(name) })
}

fn real_name(assertion: &Assertion) -> Option<String> {
    assertion.names.iter().find_map(|name| username(name))
}

/// A username is public and an email is not, so of an address only the name is used.
fn username(wanted: &str) -> Option<String> {
    let name: String =
        wanted.chars().take_while(|&c| !profiles::is_at_sign(c)).take(NAME_LENGTH).collect();
    let name = text::name("username", &name.replace(text::changes_direction, "")).ok();
    // Where a name or an id is accepted, it would be taken for someone else.
    name.filter(|name| name.parse::<AnyId>().is_err())
}

/// Some providers give the address as the name.
fn display_name(assertion: &Assertion) -> Option<String> {
    profiles::display_name(assertion.display_name.as_deref()).ok()?
}

fn email(assertion: &Assertion) -> Option<String> {
    profiles::check_email(assertion.email.as_ref()?).ok()
}
