//! Groups of users, which hold grants together.

use std::collections::HashMap;

use super::group_roles;
use crate::base::{Error, GroupId, Page, Paging, Result, UserId, wording};
use crate::policy::Requirement;
use crate::policy::tenure::Beneficiary;
use crate::service::events::{Delta, Event, Target};
use crate::service::people::{effective_roles, mappings, users};
use crate::service::removal::Masked;
use crate::service::{Caller, Change, stale_requests, where_allowed};
pub use crate::store::groups::{Group, Membership};
pub use crate::store::users::Member;
use crate::store::{self, View};
use crate::text;

pub async fn find(caller: &Caller, ids: &[GroupId]) -> Result<HashMap<GroupId, Group>> {
    store::groups::find(&caller.read(Requirement::Directory).await?.tx, ids).await
}

pub async fn by_id(caller: &Caller, id: GroupId) -> Result<Group> {
    store::groups::get(&caller.read(Requirement::Directory).await?.tx, id).await
}

pub async fn by_name(caller: &Caller, name: &str) -> Result<Group> {
    users::group_named(&caller.read(Requirement::Directory).await?.tx, name).await
}

/// By name.
pub async fn list(caller: &Caller, phrase: Option<&str>, paging: &Paging) -> Result<Page<Group>> {
    let view = caller.read(Requirement::Directory).await?;
    store::groups::list(&view.tx, text::search(phrase)?.as_deref(), &paging.window()?).await
}

/// The members of each group, by name. Whoever may share with a group must be able to see who that is.
pub async fn members(
    caller: &Caller,
    groups: &[Group],
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Vec<Page<Member>>> {
    let view = caller.read(Requirement::Directory).await?;
    let ids: Vec<GroupId> = groups.iter().map(|group| group.id).collect();
    store::users::members(&view.tx, &ids, text::search(phrase)?.as_deref(), &paging.window()?).await
}

/// The groups of each user, if the caller may read the directory.
pub async fn of_users(
    caller: &Caller,
    users: &[UserId],
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Vec<Option<Page<Group>>>> {
    let (view, window) = (caller.read(Requirement::Nothing).await?, paging.window()?);
    let allowed = |&user: &UserId| view.viewer.meets(Requirement::Directory).then_some(user);
    where_allowed(users, allowed, async |ids| {
        store::groups::of_users(&view.tx, &ids, text::search(phrase)?.as_deref(), &window).await
    })
    .await
}

/// How a user came to be in each of their groups.
pub async fn memberships(caller: &Caller, user: UserId) -> Result<Vec<Membership>> {
    store::groups::memberships(&caller.read(Requirement::Directory).await?.tx, &[user]).await
}

/// What is `None` stays as it is. A blank external group removes it.
#[derive(Default)]
pub struct Draft<'a> {
    pub name: Option<&'a str>,
    pub external_group: Option<&'a str>,
}

pub async fn create(caller: &Caller, name: &str, external_group: Option<&str>) -> Result<Group> {
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let empty = Group::named(text::name("name", name)?);
    check_name_is_free(&change, &empty).await?;
    store::groups::insert(&change.tx, &empty).await?;
    let created = Event::GroupChanged(Delta::Created(empty.clone()));
    let (group, linked) = revise(&change, empty, Draft { name: None, external_group }).await?;
    change.commit([created].into_iter().chain(linked)).await?;
    Ok(group)
}

pub async fn update(caller: &Caller, id: GroupId, draft: Draft<'_>) -> Result<Group> {
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let (group, events) = revise(&change, store::groups::get(&change.tx, id).await?, draft).await?;
    change.commit(events).await?;
    Ok(group)
}

async fn revise(change: &Change, before: Group, draft: Draft<'_>) -> Result<(Group, Vec<Event>)> {
    let mut after = before.clone();
    if let Some(name) = draft.name {
        after = after.with_name(text::name("name", name)?);
        check_name_is_free(change, &after).await?;
    }
    if let Some(external) = draft.external_group {
        let external = Some(external).filter(|external| !external.trim().is_empty());
        after.external_group =
            external.map(|name| mappings::check_group("externalGroupId", name)).transpose()?;
    }
    if after == before {
        return Ok((after, Vec::new()));
    }
    store::groups::update(&change.tx, &after).await?;
    let is_relinked = after.external_group != before.external_group;
    let own = effective_roles::of_viewer(change).await?.external_groups;
    let joining = after.external_group.as_ref().filter(|_| is_relinked);
    // A new name is guarded too, or another group could take the old one and be trusted in its place.
    let gains = joining.map(|external| Beneficiary::new(own.contains(external)));
    group_roles::check_change_of_members(change, after.id, gains).await?;
    let mut cut = Vec::new();
    if is_relinked {
        let masked = Masked::of(change, after.id).await?;
        store::groups::follow_reports(&change.tx, after.id.into()).await?;
        cut = masked.settle(change).await?;
    }
    let event = Event::GroupChanged(Delta::Updated([before, after.clone()]));
    Ok((after, [event].into_iter().chain(cut).collect()))
}

async fn check_name_is_free(view: &View, group: &Group) -> Result<()> {
    match store::groups::by_name(&view.tx, &group.name).await? {
        Some(taken) if taken.id != group.id => Err(Error::Conflict(format!(
            "A group named {} exists already.",
            wording::quoted(&taken.name)
        ))),
        _ => Ok(()),
    }
}

/// Its grants and roles go with it.
pub async fn delete(caller: &Caller, id: GroupId) -> Result<()> {
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let group = store::groups::get(&change.tx, id).await?;
    group_roles::check_change_of_members(&change, id, None).await?;
    if !change.viewer.is_superuser
        && !store::managers::only(&change.tx, id.into(), None, None).await?.is_empty()
    {
        return Err(Error::LastManager("Something that only this group manages".to_owned()));
    }
    let pending = store::requests::pending_of(&change.tx, id.into(), None).await?;
    let masked = Masked::of(&change, id).await?;
    store::groups::delete(&change.tx, id).await?;
    let cut = masked.settle(&change).await?;
    let event = Event::GroupChanged(Delta::Deleted(group));
    let closed = stale_requests::close_stale(&change, &pending).await?;
    change.commit([event].into_iter().chain(cut).chain(closed)).await
}

/// Taking someone out of a group is never refused for the sake of what the group manages: ending a
/// person's access comes first. Administrators can list what is left without a manager.
pub async fn set_member(
    caller: &Caller,
    group: GroupId,
    user: UserId,
    is_added: bool,
) -> Result<Group> {
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let (group, user) =
        (store::groups::get(&change.tx, group).await?, users::get(&change, user).await?);
    let gains = is_added.then(|| Beneficiary::new(change.viewer.is(user.id)));
    group_roles::check_change_of_members(&change, group.id, gains).await?;
    let before = store::groups::membership(&change.tx, group.id, user.id).await?;
    if !is_added && !before.is_added && before.is_reported {
        return Err(Error::Conflict(format!(
            "{} is a member because the identity provider says so. Remove them there.",
            wording::quoted(&user.username)
        )));
    }
    if before.is_added == is_added {
        return Ok(group);
    }
    let masked = Masked::of(&change, user.id).await?;
    store::groups::put_membership(&change.tx, Membership { is_added, ..before }).await?;
    let cut = masked.settle(&change).await?;
    let event = if is_added { Event::MemberAdded } else { Event::MemberRemoved };
    let event = event(Target::from(&group), Target::from(&user));
    let pending = store::requests::pending_of(&change.tx, user.id.into(), None).await?;
    let closed = stale_requests::close_stale(&change, &pending).await?;
    change.commit([event].into_iter().chain(cut).chain(closed)).await?;
    Ok(group)
}
