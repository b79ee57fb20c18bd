//! Every capability, with the roles that have it. Those of applications are made and deleted here.

use askama::Template;
use axum::response::Response;

use crate::base::Result;
use crate::console::frame::{Listing, PageRequest, words};
use crate::policy::role::{ADMIN, Role};
use crate::policy::{Capability, Requirement};
use crate::service::capabilities::{self, AppCapability};
use crate::service::roles;

struct Row<'a> {
    name: String,
    description: String,
    module: Option<&'a str>,
    /// The roles that have it themselves.
    roles: Vec<&'a Role>,
    may_delete: bool,
}

#[derive(Template)]
#[template(path = "capabilities.html")]
struct Capabilities<'a> {
    request: &'a PageRequest,
    of_apps: Listing<Row<'a>>,
    built_in: Vec<Row<'a>>,
    may_edit: bool,
}

pub async fn list(request: PageRequest) -> Result<Response> {
    let (caller, pager) = (&request.caller, request.pager("capabilities"));
    let (graph, declared) = (roles::graph(caller).await?, capabilities::list(caller).await?);
    let may_edit = request.may_write(Requirement::MANAGE_ROLES);
    let of_apps =
        pager.list_of_all(&declared, |one| (one.name.as_str(), one.description.as_str()))?;
    let of_apps = of_apps.map(|AppCapability { name, description, module }| {
        let roles: Vec<_> =
            graph.iter().filter(|role| role.app_capabilities.contains(name)).collect();
        Row {
            name: name.clone(),
            description: description.clone(),
            module: module.as_deref(),
            may_delete: may_edit
                && !capabilities::is_declared(caller, name)
                && roles.iter().all(|role| role.key == ADMIN),
            roles,
        }
    });
    let built_in = Capability::all().map(|one| Row {
        name: one.to_string(),
        description: one.description(),
        module: None,
        roles: graph.iter().filter(|role| role.capabilities.contains(one)).collect(),
        may_delete: false,
    });
    let page = Capabilities { request: &request, of_apps, built_in: built_in.collect(), may_edit };
    request.page("Capabilities", &page)
}

pub async fn create(request: PageRequest) -> Result<Response> {
    let (name, description) = (request.input.get("name"), request.input.get("description"));
    request.done(if capabilities::create(&request.caller, name, description).await?.changed {
        "The capability is created."
    } else {
        "That capability exists already."
    })
}

pub async fn delete(request: PageRequest) -> Result<Response> {
    capabilities::delete(&request.caller, request.input.get("row")).await?;
    request.done("The capability is deleted.")
}
