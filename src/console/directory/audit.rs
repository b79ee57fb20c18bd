//! The audit log, whole or for one object.

use askama::Template;
use axum::response::Response;
use strum::VariantNames;

use super::history::{Names, Part, Story};
use crate::base::{Error, Result, Timestamp};
use crate::console::frame::fields::unknown_user;
use crate::console::frame::{Choice, Fields, Listing, PageRequest, words};
use crate::console::library::objects;
use crate::http::transport::problem;
use crate::policy::Requirement;
use crate::service::audit_log::{self, AuditEntry, Filter};
use crate::service::events::Action;
use crate::service::objects::Object;
use crate::service::users;

type Rows = Listing<(Story, AuditEntry)>;

/// A page of entries, and the address of their download.
async fn rows(request: &PageRequest, target: Option<&str>) -> Result<(Rows, Option<String>)> {
    let (caller, query, pager) = (&request.caller, &request.query, request.pager("entries"));
    let actor = match query.filled("actor") {
        Some(name) => Some(users::by_name(caller, name).await.map_err(unknown_user("actor"))?.id),
        None => None,
    };
    let filter = Filter {
        actor,
        action: query.filled("action").map(str::to_owned),
        target: target.map(str::to_owned),
        target_name: query.filled("subject").map(str::to_owned),
        since: query.time("since", Timestamp::parse_start)?,
        until: query.time("until", Timestamp::parse_end)?,
    };
    let page = audit_log::list(caller, &filter, &pager.paging()).await?;
    let names = Names::in_entries(request, &page.items).await?;
    let list = pager.list(page, |entry| entry.id).map(|entry| (names.tell(&entry), entry));
    Ok((list, download(request, &filter)))
}

/// The address of these entries as CSV, for those who may read the whole log.
fn download(request: &PageRequest, filter: &Filter) -> Option<String> {
    let given = [
        ("actor", filter.actor.map(|id| id.to_string())),
        ("action", filter.action.clone()),
        ("target", filter.target.clone()),
        ("subject", filter.target_name.clone()),
        ("since", filter.since.map(|time| time.to_string())),
        ("until", filter.until.map(|time| time.to_string())),
    ];
    let query: Fields =
        given.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
    request.meets(Requirement::READ_AUDIT).then(|| query.at("/api/reports/audit.csv"))
}

#[derive(Template)]
#[template(path = "audit.html")]
struct Log<'a> {
    request: &'a PageRequest,
    actions: Vec<Choice>,
    /// None if a filter was refused.
    list: Option<Rows>,
    download: Option<String>,
}

/// A filter that is refused is shown again, like any form.
async fn show(mut request: PageRequest, object: Option<Object>) -> Result<Response> {
    let target = request.subject.as_deref().or(request.query.filled("target"));
    let (list, download) = match rows(&request, target).await {
        Ok((list, download)) => (Some(list), download),
        Err(error @ Error::BadInput { .. }) => {
            request.refusal = Some(error);
            (None, None)
        }
        Err(error) => return Err(error),
    };
    let actions = Action::VARIANTS.iter().map(|action| Choice::new(action, words::action(action)));
    let actions = [Choice::new("", "Any")].into_iter().chain(actions).collect();
    let log = Log { request: &request, actions, list, download };
    let page = match &object {
        Some(object) => objects::page(&request, object, log).await?,
        None => request.page("Audit log", &log)?,
    };
    Ok(match &request.refusal {
        Some(error) => problem::respond(error, page),
        None => page,
    })
}

pub async fn log(request: PageRequest) -> Result<Response> {
    show(request, None).await
}

pub async fn history(request: PageRequest) -> Result<Response> {
    let object = objects::managed(&request).await?;
    show(request, Some(object)).await
}
