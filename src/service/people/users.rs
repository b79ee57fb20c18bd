//! Finding users.

use std::collections::HashMap;

use crate::base::{Error, GroupId, Id, Page, Paging, Result, UserId, limits, wording};
use crate::policy::Requirement;
use crate::service::Caller;
use crate::store::groups::Group;
pub use crate::store::users::{Profile, User};
use crate::store::{self, Tx, View};
use crate::text;

impl User {
    /// Acts through personal access tokens only.
    pub fn is_service_account(&self) -> bool {
        self.password_hash.is_none() && self.issuer.is_none() && self.invited_until.is_none()
    }
}

/// Users that something the caller can see refers to, such as its creator.
pub async fn mentioned(caller: &Caller, ids: &[UserId]) -> Result<HashMap<UserId, User>> {
    store::users::find(&caller.read(Requirement::Nothing).await?.tx, ids).await
}

/// Only what anyone may know of these users.
pub async fn profiles(caller: &Caller, ids: &[UserId]) -> Result<Vec<Profile>> {
    store::users::profiles(&caller.read(Requirement::Nothing).await?.tx, ids).await
}

pub async fn find(caller: &Caller, ids: &[UserId]) -> Result<HashMap<UserId, User>> {
    store::users::find(&caller.read(Requirement::Directory).await?.tx, ids).await
}

pub async fn by_id(caller: &Caller, id: UserId) -> Result<User> {
    get(&caller.read(Requirement::Directory).await?, id).await
}

/// By username, or by an email that names one user.
pub async fn by_name(caller: &Caller, username: &str) -> Result<User> {
    named(&caller.read(Requirement::Directory).await?.tx, username).await
}

pub(in crate::service) async fn named(tx: &Tx, username: &str) -> Result<User> {
    let name = if username.contains('@') {
        text::required("username", username, limits::EMAIL)?
    } else {
        text::name("username", username)?
    };
    let user = store::users::by_name_or_email(tx, &name).await?;
    let user =
        user.ok_or_else(|| Error::NotFound { noun: UserId::NOUN, name: username.to_owned() })?;
    // An address that became a username may since have gone to a successor.
    if name.contains('@')
        && user.email_key != Some(text::fold(&name))
        && let Some(other) =
            store::users::by_email(tx, &name).await?.into_iter().find(|other| other.is_active)
    {
        return Err(Error::Conflict(format!(
            "{} is one user's username, and the email of {}. Name the one that is meant another way.",
            wording::quoted(&name),
            wording::quoted(&other.username),
        )));
    }
    Ok(user)
}

/// By name. Deactivated users are listed only on request, to those who manage users or roles.
pub async fn list(
    caller: &Caller,
    phrase: Option<&str>,
    include_inactive: bool,
    paging: &Paging,
) -> Result<Page<User>> {
    let needed = if include_inactive { Requirement::INSPECT_USERS } else { Requirement::Directory };
    let view = caller.read(needed).await?;
    let is_active = (!include_inactive).then_some(true);
    store::users::list(&view.tx, text::search(phrase)?.as_deref(), is_active, &paging.window()?)
        .await
}

pub async fn get(view: &View, id: UserId) -> Result<User> {
    store::users::find(&view.tx, &[id]).await?.remove(&id).ok_or_else(|| id.not_found())
}

pub(in crate::service) async fn group_named(tx: &Tx, name: &str) -> Result<Group> {
    let group = store::groups::by_name(tx, &text::name("groupName", name)?).await?;
    group.ok_or_else(|| Error::NotFound { noun: GroupId::NOUN, name: name.to_owned() })
}
