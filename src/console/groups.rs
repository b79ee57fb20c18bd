//! Groups and their members.

use std::slice;

use askama::Template;
use axum::response::Response;

use super::listing::Listing;
use super::visit::Visit;
use super::{form, words};
use crate::error::Result;
use crate::page::{NameKey, Paging, Wants};
use crate::policy::Requirement;
use crate::service::groups::{self, Group};
use crate::service::users::{self, User};

pub fn by_name(group: &Group) -> NameKey {
    NameKey(group.name_key.clone())
}

#[derive(Template)]
#[template(path = "groups.html")]
struct Groups<'a> {
    visit: &'a Visit,
    /// Each with its number of members.
    list: Listing<(Group, u64)>,
}

pub async fn list(visit: Visit) -> Result<Response> {
    let place = visit.place("groups");
    let page = groups::list(&visit.caller, place.phrase(), &place.paging()).await?;
    let count = Paging { wants: Wants::Count, ..Paging::default() };
    let members = groups::members(&visit.caller, &page.items, None, &count).await?;
    let mut sizes = members.into_iter().map(|members| members.total);
    let list = place.list(page, by_name).map(|group| (group, sizes.next().flatten().unwrap_or(0)));
    visit.page("Groups", &Groups { visit: &visit, list })
}

#[derive(Template)]
#[template(path = "group.html")]
struct GroupPage<'a> {
    visit: &'a Visit,
    members: Listing<User>,
    may_edit: bool,
}

pub async fn show(visit: Visit) -> Result<Response> {
    let (group, place) = (groups::by_id(&visit.caller, visit.id()?).await?, visit.place("members"));
    let pages =
        groups::members(&visit.caller, slice::from_ref(&group), place.phrase(), &place.paging())
            .await?;
    let members = place.list_of_one(pages, |user: &User| user.id);
    let may_edit = visit.may_write(Requirement::MANAGE_USERS);
    visit.page(&group.name, &GroupPage { visit: &visit, members, may_edit })
}

pub async fn create(visit: Visit) -> Result<Response> {
    let group = groups::create(&visit.caller, visit.input.get("name")).await?;
    visit.done_at(&format!("/admin/groups/{}", group.id), "The group is created.")
}

pub async fn add(visit: Visit) -> Result<Response> {
    let user = users::by_name(&visit.caller, visit.input.get("username")).await;
    let user = user.map_err(form::blame("username"))?;
    groups::set_member(&visit.caller, visit.id()?, user.id, true).await?;
    visit.done("They are in the group now.")
}

pub async fn remove(visit: Visit) -> Result<Response> {
    groups::set_member(&visit.caller, visit.id()?, visit.input.id("row")?, false).await?;
    visit.done("They are out of the group.")
}

pub async fn delete(visit: Visit) -> Result<Response> {
    groups::delete(&visit.caller, visit.id()?).await?;
    visit.done_at("/admin/groups", "The group is deleted.")
}
