//! What needs attention, as far as it is the viewer's to attend to.

use std::time::Duration;

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use crate::base::{Paging, Result, Wants};
use crate::console::frame::{HOME, Listing, PageRequest, words};
use crate::console::library::links::{self, Link, Origins};
use crate::console::sharing::requests::{self, RequestRow};
use crate::console::sharing::who_has_access;
use crate::policy::{Permission, Requirement};
use crate::service::admin_lists::{self, Expiring};
use crate::service::disk::{self, Shortage};
use crate::service::finding::{self, Search};
use crate::service::objects::Object;
use crate::service::requests::{RequestStatus, Side};
use crate::service::{self, users};

const HORIZON_DAYS: u64 = 14;
const SHOWN: i32 = 10;

struct Tile {
    label: &'static str,
    path: &'static str,
    count: u64,
}

/// What only a server administrator is told.
struct Upkeep {
    shortage: Option<Shortage>,
    expiring: Listing<(Link, Expiring)>,
    unmanaged: Listing<Link>,
}

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview<'a> {
    request: &'a PageRequest,
    tiles: Vec<Tile>,
    requests: Listing<RequestRow>,
    upkeep: Option<Upkeep>,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    if request.navigation.section_of(&request.path).is_none() && request.refusal.is_none() {
        return Ok(Redirect::to(HOME).into_response());
    }
    let is_admin = request.meets(Requirement::ADMIN);
    let page = Overview {
        request: &request,
        tiles: tiles(&request).await?,
        requests: requests::rows(&request, Side::Received, Some(RequestStatus::Open), 3).await?,
        upkeep: if is_admin { Some(upkeep(&request).await?) } else { None },
    };
    request.page("Overview", &page)
}

async fn tiles(request: &PageRequest) -> Result<Vec<Tile>> {
    let caller = &request.caller;
    let count = Paging { wants: Wants::Count, ..Paging::default() };
    let managed = Search { can: Some(Permission::Manage), ..Search::default() };
    let open = Some(RequestStatus::Open);
    let requests = service::requests::list(caller, Side::Received, open, None, &count).await?.total;
    let corpora = finding::corpora(caller, &managed, &count).await?.total;
    let documents = finding::documents(caller, None, &managed, &count).await?.total;
    let mut totals = vec![
        ("Open requests", "/admin/requests", requests),
        ("Corpora you manage", "/corpora?show=managed", corpora),
        ("Documents you manage", "/documents?show=managed", documents),
    ];
    if request.meets(Requirement::INSPECT_USERS) {
        let users = users::list(caller, None, false, &count).await?.total;
        totals.push(("Active users", "/admin/users", users));
    }
    let tile =
        |(label, path, total): (_, _, Option<u64>)| Some(Tile { label, path, count: total? });
    Ok(totals.into_iter().filter_map(tile).collect())
}

async fn upkeep(request: &PageRequest) -> Result<Upkeep> {
    let horizon = Duration::from_hours(HORIZON_DAYS * 24);
    let pager = request.pager("unmanaged").sized(SHOWN);
    let unmanaged =
        admin_lists::unmanaged(&request.caller, None, pager.phrase(), &pager.paging()).await?;
    let ending = request.pager("expiring").sized(SHOWN);
    let expiring =
        admin_lists::expiring(&request.caller, horizon, ending.phrase(), &ending.paging()).await?;
    let objects = expiring.items.iter().map(|grant| grant.object.clone()).collect();
    let origins = Origins::of(request, objects).await?;
    let expiring = ending.list(expiring, |grant| grant.position.clone());
    Ok(Upkeep {
        shortage: disk::shortage(&request.caller).await?,
        expiring: expiring.map(|grant| (origins.link(&grant.object), grant)),
        unmanaged: links::of(request, pager.list(unmanaged, Object::id)).await?,
    })
}
