//! Mappings from the identity provider's groups to roles.

use askama::Template;
use axum::response::Response;

use super::roles::{choice, may_confer};
use crate::base::{NameKey, Result};
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::policy::role::RoleKey;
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
    let confers = |key: &RoleKey| may_confer(&request, &graph, key);
    let (pager, chips) = (request.pager("mappings"), request.pager("known"));
    let mappings = mappings::list(caller, pager.phrase(), &pager.paging()).await?;
    let known = mappings::known_groups(caller, chips.phrase(), &chips.paging()).await?;
    let page = Mappings {
        request: &request,
        list: pager.list(mappings, |mapping| mapping.id).map(|mapping| {
            let may_delete = confers(&mapping.role_key);
            (mapping, may_delete)
        }),
        known: chips.list(known, |group| NameKey(group.name.clone())),
        roles: graph.iter().filter(|role| confers(&role.key)).map(choice).collect(),
    };
    request.page("Role mapping", &page)
}

pub async fn create(request: PageRequest) -> Result<Response> {
    let key = request.input.role_key("roleKey")?;
    let made = mappings::create(&request.caller, request.input.get("externalGroupId"), key).await?;
    let notice =
        if made.changed { "The mapping is created." } else { "That mapping exists already." };
    request.done_at(&request.path, notice)
}

pub async fn delete(request: PageRequest) -> Result<Response> {
    mappings::delete(&request.caller, request.input.id("row")?).await?;
    request.done("The mapping is deleted.")
}
