//! Mappings from the identity provider's groups to roles.

use askama::Template;
use axum::response::Response;

use super::form::Choice;
use super::listing::Listing;
use super::visit::Visit;
use super::words;
use crate::error::Result;
use crate::page::NameKey;
use crate::policy::role::RoleKey;
use crate::policy::{Requirement, escalation};
use crate::service::mappings::{self, ExternalGroup, Mapping};
use crate::service::roles;

#[derive(Template)]
#[template(path = "mappings.html")]
struct Mappings<'a> {
    visit: &'a Visit,
    /// Each with whether the viewer may delete it.
    list: Listing<(Mapping, bool)>,
    known: Listing<ExternalGroup>,
    roles: Vec<Choice>,
}

pub async fn list(visit: Visit) -> Result<Response> {
    let caller = &visit.caller;
    let graph = roles::graph(caller).await?;
    let confers = |key: &RoleKey| {
        visit.may_write(Requirement::MANAGE_ROLES)
            && escalation::may_confer(caller.viewer(), &graph, key).is_ok()
    };
    let (place, chips) = (visit.place("mappings"), visit.place("known"));
    let mappings = mappings::list(caller, place.phrase(), &place.paging()).await?;
    let known = mappings::known_groups(caller, chips.phrase(), &chips.paging()).await?;
    let page = Mappings {
        visit: &visit,
        list: place.list(mappings, |mapping| mapping.id).map(|mapping| {
            let may_delete = confers(&mapping.role_key);
            (mapping, may_delete)
        }),
        known: chips.list(known, |group| NameKey(group.name.clone())),
        roles: graph.iter().filter(|role| confers(&role.key)).map(super::roles::choice).collect(),
    };
    visit.page("Role mapping", &page)
}

pub async fn create(visit: Visit) -> Result<Response> {
    let key = roles::parse_key("roleKey", visit.input.get("roleKey"))?;
    let made = mappings::create(&visit.caller, visit.input.get("externalGroupId"), key).await?;
    let notice =
        if made.changed { "The mapping is created." } else { "That mapping exists already." };
    visit.done_at(&visit.path, notice)
}

pub async fn delete(visit: Visit) -> Result<Response> {
    mappings::delete(&visit.caller, visit.input.id("row")?).await?;
    visit.done("The mapping is deleted.")
}
