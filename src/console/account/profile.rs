//! One's own names, roles, groups, requests, tokens and password.

use askama::Template;
use axum::response::Response;

use super::names::Names;
use super::tokens::Tokens;
use crate::base::Result;
use crate::console::frame::{Listing, PageRequest, words};
use crate::console::sharing::requests::{self, RequestRow};
use crate::policy::Requirement;
use crate::service::effective_roles::{self, EffectiveRoles};
use crate::service::groups::{self, Group, Membership};
use crate::service::requests::Side;
use crate::service::sessions;
use crate::service::users::{self, User};

#[derive(Template)]
#[template(path = "profile.html")]
struct Profile<'a> {
    request: &'a PageRequest,
    user: &'a User,
    held_roles: EffectiveRoles,
    names: Names<'a>,
    groups: Listing<(Group, Membership)>,
    requests: Listing<RequestRow>,
    tokens: Tokens,
    may_write: bool,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let caller = &request.caller;
    let user = users::by_id(caller, caller.viewer().signed_in()?).await?;
    let may_write = request.may_write(Requirement::SignedIn);
    let page = Profile {
        request: &request,
        user: &user,
        held_roles: effective_roles::of_user(caller, user.id).await?,
        names: Names::of(&request, &user).await?,
        groups: groups_of(&request, &user).await?,
        requests: requests::rows(&request, Side::Sent, None, 5).await?,
        tokens: Tokens::of(&request, &user, may_write).await?,
        may_write,
    };
    request.page("Your profile", &page)
}

pub async fn groups_of(request: &PageRequest, user: &User) -> Result<Listing<(Group, Membership)>> {
    let pager = request.pager("groups");
    let pages =
        groups::of_users(&request.caller, &[user.id], pager.phrase(), &pager.paging()).await?;
    let memberships = groups::memberships(&request.caller, user.id).await?;
    Ok(pager.list_of_one(pages, |group: &Group| group.id).filter_map(|group| {
        let how = memberships.iter().find(|how| how.group_id == group.id)?;
        Some((group, how.clone()))
    }))
}

pub async fn change_password(request: PageRequest) -> Result<Response> {
    let (current, new) = (request.input.get("currentPassword"), request.input.get("newPassword"));
    sessions::change_password(&request.caller, current, new).await?;
    request.done("Your password is changed, and your other sessions have ended.")
}
