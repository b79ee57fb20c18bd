//! One's own roles, groups, requests, tokens and password.

use std::slice;

use askama::Template;
use axum::response::Response;

use super::listing::Listing;
use super::requests::{self, RequestRow};
use super::tokens::Tokens;
use super::visit::Visit;
use super::words;
use crate::error::Result;
use crate::policy::Requirement;
use crate::service::effective_roles::{self, EffectiveRoles};
use crate::service::groups::{self, Group};
use crate::service::requests::Side;
use crate::service::sessions;
use crate::service::users::{self, User};

#[derive(Template)]
#[template(path = "profile.html")]
struct Profile<'a> {
    visit: &'a Visit,
    user: &'a User,
    held_roles: EffectiveRoles,
    groups: Listing<Group>,
    requests: Listing<RequestRow>,
    tokens: Tokens,
    may_write: bool,
}

pub async fn show(visit: Visit) -> Result<Response> {
    let caller = &visit.caller;
    let user = users::by_id(caller, caller.viewer().signed_in()?).await?;
    let may_write = visit.may_write(Requirement::SignedIn);
    let page = Profile {
        visit: &visit,
        user: &user,
        held_roles: effective_roles::of_user(caller, user.id).await?,
        groups: groups_of(&visit, &user).await?,
        requests: requests::rows(&visit, Side::Sent, None, 5).await?,
        tokens: Tokens::of(&visit, &user, may_write).await?,
        may_write,
    };
    visit.page("Your profile", &page)
}

pub async fn groups_of(visit: &Visit, user: &User) -> Result<Listing<Group>> {
    let place = visit.place("groups");
    let pages =
        groups::of_users(&visit.caller, slice::from_ref(user), place.phrase(), &place.paging())
            .await?;
    Ok(place.list_of_one(pages, |group: &Group| group.id))
}

pub async fn change_password(visit: Visit) -> Result<Response> {
    let (current, new) = (visit.input.get("currentPassword"), visit.input.get("newPassword"));
    sessions::change_password(&visit.caller, current, new).await?;
    visit.done("Your password is changed, and your other sessions have ended.")
}
