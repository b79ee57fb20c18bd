//! Groups, their members and their roles.

use std::slice;

use askama::Template;
use axum::response::Response;

use super::roles::{choice, may_confer};
use crate::base::{GroupId, Paging, Result, UserId, Wants};
use crate::console::frame::{Choice, Listing, PageRequest, fields, words};
use crate::console::sharing::grantees;
use crate::policy::role::Role;
use crate::policy::{Requirement, RoleGraph, escalation};
use crate::service::groups::{self, Draft, Group, Member};
use crate::service::{group_roles, roles, users};

#[derive(Template)]
#[template(path = "groups.html")]
struct Groups<'a> {
    request: &'a PageRequest,
    /// Each with its number of members.
    list: Listing<(Group, u64)>,
}

pub async fn list(request: PageRequest) -> Result<Response> {
    let pager = request.pager("groups");
    let page = groups::list(&request.caller, pager.phrase(), &pager.paging()).await?;
    let count = Paging { wants: Wants::Count, ..Paging::default() };
    let members = groups::members(&request.caller, &page.items, None, &count).await?;
    let mut sizes = members.into_iter().map(|members| members.total);
    let with_size = |group| (group, sizes.next().flatten().unwrap_or(0));
    let list = pager.list(page, Group::sort_name).map(with_size);
    request.page("Groups", &Groups { request: &request, list })
}

/// The groups that the viewer may change, which takes being able to confer their roles.
pub async fn changeable(
    request: &PageRequest,
    graph: &RoleGraph,
    groups: &[Group],
) -> Result<Vec<GroupId>> {
    if !request.may_write(Requirement::MANAGE_USERS) {
        return Ok(Vec::new());
    }
    let viewer = request.caller.viewer();
    let held = group_roles::of_groups(&request.caller, groups).await?;
    let confers = |role: &Role| escalation::may_confer(&viewer, graph, &role.key).is_ok();
    let open = groups.iter().zip(held).filter(|(_, roles)| roles.iter().flatten().all(confers));
    Ok(open.map(|(group, _)| group.id).collect())
}

#[derive(Template)]
#[template(path = "group.html")]
struct GroupPage<'a> {
    request: &'a PageRequest,
    group: &'a Group,
    members: Listing<Member>,
    /// Each with whether the viewer may revoke it.
    held_roles: Vec<(&'a Role, bool)>,
    further_roles: Vec<Choice>,
    suggestions: Vec<Choice>,
    is_user_manager: bool,
    may_edit: bool,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let (caller, pager) = (&request.caller, request.pager("members"));
    let group = groups::by_id(caller, request.id()?).await?;
    let (alone, graph) = (slice::from_ref(&group), roles::graph(caller).await?);
    let pages = groups::members(caller, alone, pager.phrase(), &pager.paging()).await?;
    let held = group_roles::of_groups(caller, alone).await?.pop().flatten().unwrap_or_default();
    let confers = |role: &Role| may_confer(&request, &graph, &role.key);
    let further = graph.iter().filter(|&role| !held.contains(role) && confers(role));
    let page = GroupPage {
        request: &request,
        group: &group,
        members: pager.list_of_one(pages, |member: &Member| member.user.sort_name()),
        held_roles: held.iter().map(|role| (role, confers(role))).collect(),
        further_roles: further.map(choice).collect(),
        suggestions: grantees::users(&request).await?,
        is_user_manager: request.may_write(Requirement::MANAGE_USERS),
        may_edit: !changeable(&request, &graph, alone).await?.is_empty(),
    };
    request.page(&group.name, &page)
}

pub async fn create(request: PageRequest) -> Result<Response> {
    let (name, external) = (request.input.get("name"), request.input.filled("externalGroupId"));
    let group = groups::create(&request.caller, name, external).await?;
    request.done_at(&format!("/admin/groups/{}", group.id), "The group is created.")
}

pub async fn update(request: PageRequest) -> Result<Response> {
    let input = &request.input;
    let draft = Draft { name: input.sent("name"), external_group: input.sent("externalGroupId") };
    groups::update(&request.caller, request.id()?, draft).await?;
    request.done("The group is saved.")
}

pub async fn grant_role(request: PageRequest) -> Result<Response> {
    let key = request.input.role_key("roleKey")?;
    group_roles::set(&request.caller, request.id()?, &key, true).await?;
    request.done("The role is granted.")
}

pub async fn revoke_role(request: PageRequest) -> Result<Response> {
    let key = request.input.role_key("row")?;
    group_roles::set(&request.caller, request.id()?, &key, false).await?;
    request.done("The role is revoked.")
}

pub async fn add(request: PageRequest) -> Result<Response> {
    let user = users::by_name(&request.caller, request.input.get("username")).await;
    let user = user.map_err(fields::unknown_user("username"))?;
    groups::set_member(&request.caller, request.id()?, user.id, true).await?;
    request.done("They are in the group now.")
}

pub async fn remove(request: PageRequest) -> Result<Response> {
    take_out(&request, request.id()?, request.input.id("row")?).await
}

pub async fn take_out(request: &PageRequest, group: GroupId, user: UserId) -> Result<Response> {
    groups::set_member(&request.caller, group, user, false).await?;
    let left = groups::memberships(&request.caller, user).await?;
    request.done(if left.iter().any(|how| how.group_id == group) {
        "They are still a member, since the identity provider reports them."
    } else {
        "They are out of the group."
    })
}

pub async fn delete(request: PageRequest) -> Result<Response> {
    groups::delete(&request.caller, request.id()?).await?;
    request.done_at("/admin/groups", "The group is deleted.")
}
