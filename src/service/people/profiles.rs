//! What users are called and found by: a username, a display name and an email.

use super::effective_roles::editable_user;
use super::users::User;
use crate::base::{Error, Result, UserId, wording};
use crate::policy::Requirement;
use crate::service::events::Event;
use crate::service::{Caller, Change};
use crate::store::{self, Tx};
use crate::text;
use crate::text::email::Mailbox;

/// What is `None` stays as it is. A blank email or display name removes it.
#[derive(Default)]
pub struct Draft<'a> {
    pub username: Option<&'a str>,
    pub email: Option<&'a str>,
    pub display_name: Option<&'a str>,
}

/// Anyone may change their own display name and email, but is found only by an email that a manager
/// of users has set. A username is kept for its owner for ever, so it takes a manager too.
pub async fn update(caller: &Caller, id: UserId, draft: Draft<'_>) -> Result<User> {
    let is_own = caller.viewer().is(id);
    let change = if is_own {
        caller.write_own_account().await?
    } else {
        caller.write(Requirement::MANAGE_USERS).await?
    };
    let before = editable_user(&change, id).await?;
    let mut after = before.clone();
    let username = draft.username.map(|name| text::name("username", name)).transpose()?;
    if let Some(username) = username.filter(|name| *name != before.username) {
        change.viewer.require(Requirement::MANAGE_USERS)?;
        after = User { has_made_up_name: false, ..after.with_username(username) };
        check_names_nobody_else(&change.tx, id, &after.username).await?;
    }
    if let Some(name) = draft.display_name {
        after = after.with_display_name(display_name(Some(name))?);
    }
    if let Some(email) = draft.email {
        // An earlier release may have stored an address that is now refused.
        if before.email.as_deref() != Some(email) {
            after = after.with_email(filled(email).map(check_email).transpose()?);
        }
        // The link may have gone to the old address.
        if after.email != before.email && before.email.is_some() {
            after.invitation_hash = None;
        }
        if let (Some(email), None) = (&after.email, &after.email_key)
            && change.viewer.meets(Requirement::MANAGE_USERS)
        {
            check_names_nobody_else(&change.tx, id, email).await?;
            after = after.vouched_for();
        }
    }
    let event = save(&change, &before, &after).await?;
    change.commit([event]).await?;
    Ok(after)
}

pub async fn save(change: &Change, before: &User, after: &User) -> Result<Event> {
    if after.name_key != before.name_key {
        check_username_is_free(&change.tx, after).await?;
        store::users::keep_former_name(&change.tx, before, after).await?;
    }
    store::users::update(&change.tx, after).await?;
    Ok(Event::ProfileEdited(Box::new([before.clone(), after.clone()])))
}

/// The other users who are found by the address that `user` is found by.
pub async fn other_holders(tx: &Tx, user: &User) -> Result<Vec<User>> {
    let Some(address) = &user.email_key else { return Ok(Vec::new()) };
    let mut holders = store::users::by_email(tx, address).await?;
    holders.retain(|holder| holder.id != user.id);
    Ok(holders)
}

/// For a user whose address has just been vouched for: from now on it finds nobody else.
pub async fn take_address(change: &Change, user: &User) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    for holder in other_holders(&change.tx, user).await? {
        events.push(save(change, &holder, &holder.clone().unvouched()).await?);
    }
    Ok(events)
}

/// A user as a manager of users describes them.
pub fn new_user(username: &str, email: Option<&str>, name: Option<&str>) -> Result<User> {
    let user =
        User::named(text::name("username", username)?).with_display_name(display_name(name)?);
    Ok(user.with_email(email.map(check_email).transpose()?).vouched_for())
}

fn filled(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.trim().is_empty())
}

/// Anyone chooses their own, so it must neither pass for an address nor turn the text after it around.
pub fn display_name(name: Option<&str>) -> Result<Option<String>> {
    let Some(name) = name.and_then(filled) else { return Ok(None) };
    if name.contains(|c| is_at_sign(c) || text::changes_direction(c)) {
        return Err(Error::bad_input(
            "displayName",
            "it contains `@`, or a character that changes the direction of text",
        ));
    }
    text::name("displayName", name).map(Some)
}

/// The others fold to the first, and so could make a name that passes for an address.
pub fn is_at_sign(c: char) -> bool {
    matches!(c, '@' | '\u{fe6b}' | '\u{ff20}')
}

/// The address to store, from one that was typed or pasted.
pub fn check_email(email: &str) -> Result<String> {
    Ok(Mailbox::parse(email)?.address)
}

pub async fn check_username_is_free(tx: &Tx, user: &User) -> Result<()> {
    let holder = store::users::by_any_name(tx, &user.username).await?;
    let Some(holder) = holder.filter(|holder| holder.id != user.id) else { return Ok(()) };
    let (wanted, theirs) = (wording::quoted(&user.username), wording::quoted(&holder.username));
    Err(Error::Conflict(if holder.name_key == user.name_key {
        format!("A user named {theirs} exists already.")
    } else {
        format!("{wanted} is a former name of {theirs}, and stays theirs.")
    }))
}

/// No user other than `user` is found by `name`, as their username or their email.
pub async fn check_names_nobody_else(tx: &Tx, user: UserId, name: &str) -> Result<()> {
    let (named, addressed) =
        (store::users::by_name(tx, name).await?, store::users::by_email(tx, name).await?);
    let Some(other) = named.into_iter().chain(addressed).find(|other| other.id != user) else {
        return Ok(());
    };
    let (name, other) = (wording::quoted(name), wording::quoted(&other.username));
    Err(Error::Conflict(format!("{name} already names the user {other}.")))
}
