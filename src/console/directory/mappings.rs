//! Mappings from the identity provider's groups to roles.

use askama::Template;
use axum::response::Response;

use crate::base::{NameKey, Result};
use crate::console::frame::form::Choice;
use crate::console::frame::listing::Listing;
use crate::console::frame::page_request::PageRequest;
use crate::console::frame::words;
use crate::policy::role::RoleKey;
use crate::policy::{Requirement, escalation};
use crate::service::mappings::{self, ExternalGroup, Mapping};
use crate::service::roles;

#[derive(Template)]
#[template(path = "mappings.html")]
struct Mappings<'a> {
    request: &'a PageRequest,
    /// Each with whether the viewer may delete it.
    list: Listing<(Mapping, bool)>,
    known: Listing<ExternalGroup>,
    roles: Vec<Choice>,
}

pub async fn list(request: PageRequest) -> Result<Response> {
    let caller = &request.caller;
    let graph = roles::graph(caller).await?;
    let confers = |key: &RoleKey| {
        request.may_write(Requirement::MANAGE_ROLES)
            && escalation::may_confer(&caller.viewer(), &graph, key).is_ok()
    };
    let (place, chips) = (request.place("mappings"), request.place("known"));
    let mappings = mappings::list(caller, place.phrase(), &place.paging()).await?;
    let known = mappings::known_groups(caller, chips.phrase(), &chips.paging()).await?;
    let page = Mappings {
        request: &request,
        list: place.list(mappings, |mapping| mapping.id).map(|mapping| {
            let may_delete = confers(&mapping.role_key);
            (mapping, may_delete)
        }),
        known: chips.list(known, |group| NameKey(group.name.clone())),
        roles: graph.iter().filter(|role| confers(&role.key)).map(super::roles::choice).collect(),
    };
    request.page("Role mapping", &page)
}

pub async fn create(request: PageRequest) -> Result<Response> {
    let key = roles::parse_key("roleKey", request.input.get("roleKey"))?;
    let made = mappings::create(&request.caller, request.input.get("externalGroupId"), key).await?;
    let notice =
        if made.changed { "The mapping is created." } else { "That mapping exists already." };
    request.done_at(&request.path, notice)
}

pub async fn delete(request: PageRequest) -> Result<Response> {
    mappings::delete(&request.caller, request.input.id("row")?).await?;
    request.done("The mapping is deleted.")
}
