//! Asking for access, and the queue of those who have asked.

use askama::Template;
use axum::response::Response;

use super::form::{self, Choice};
use super::listing::Listing;
use super::objects::{Link, Picker};
use super::visit::Visit;
use super::words;
use crate::error::Result;
use crate::policy::Requirement;
use crate::service::objects::Object;
use crate::service::requests::{self, AccessRequest, Answer, Request, RequestStatus, Side, Wish};
use crate::service::{roles, users};

pub struct RequestRow {
    pub request: AccessRequest,
    pub requester: String,
    pub object: Option<Link>,
    pub status: String,
    pub can_decide: bool,
    pub can_withdraw: bool,
}

pub async fn rows(
    visit: &Visit,
    side: Side,
    status: Option<RequestStatus>,
    size: i32,
) -> Result<Listing<RequestRow>> {
    let place = visit.place("requests").sized(size);
    let page = requests::list(&visit.caller, side, status, place.phrase(), &place.paging()).await?;
    let requesters: Vec<_> = page.items.iter().map(|request| request.row.requester_id).collect();
    let requesters = users::mentioned(&visit.caller, &requesters).await?;
    let may_withdraw = side == Side::Sent && visit.may_write(Requirement::SignedIn);
    let row = |Request { row, object, can_decide, .. }| RequestRow {
        requester: requesters.get(&row.requester_id).map_or("", |user| &user.username).to_owned(),
        object: object.as_ref().map(Link::to),
        status: row.status.to_string().to_lowercase(),
        can_decide: can_decide && side == Side::Received,
        can_withdraw: may_withdraw && row.status == RequestStatus::Open,
        request: row,
    };
    Ok(place.list(page, |request| request.row.id).map(row))
}

#[derive(Template)]
#[template(path = "queue.html")]
struct Queue<'a> {
    visit: &'a Visit,
    statuses: [Choice; 4],
    requests: Listing<RequestRow>,
}

pub async fn queue(visit: Visit) -> Result<Response> {
    use RequestStatus::{Approved, Declined, Open, Withdrawn};
    let shown = visit.query.parsed("status")?.unwrap_or(Open);
    let statuses = [Open, Approved, Declined, Withdrawn].map(|status| {
        let label = words::capitalized(&status.to_string().to_lowercase());
        Choice::new(visit.link("status", status), label).chosen(status == shown)
    });
    let requests = rows(&visit, Side::Received, Some(shown), 10).await?;
    visit.page("Access requests", &Queue { visit: &visit, statuses, requests })
}

pub async fn answer(visit: Visit) -> Result<Response> {
    let input = &visit.input;
    let (answer, notice) = match input.get("answer") {
        "approve" => (Answer::Approve(input.expiry()?), "The request is approved."),
        "decline" => (Answer::Decline, "The request is declined."),
        other => return Err(form::not_allowed("answer", other)),
    };
    requests::answer(&visit.caller, input.id("row")?, answer, input.get("reply")).await?;
    visit.done(notice)
}

pub async fn withdraw(visit: Visit) -> Result<Response> {
    requests::withdraw(&visit.caller, visit.input.id("row")?).await?;
    visit.done("Your request is withdrawn.")
}

#[derive(Template)]
#[template(path = "ask.html")]
struct Ask<'a> {
    visit: &'a Visit,
    picker: Picker,
    lacking: Vec<Choice>,
    roles: Vec<Choice>,
}

pub async fn compose(visit: Visit) -> Result<Response> {
    let picker = Picker::load(&visit).await?;
    let lacks = |object: &Object| {
        let lacking = words::PERMISSIONS.iter().filter(|&&one| !object.allows(one));
        lacking.map(|one| Choice::new(one.granted_as(), words::permission(one))).collect()
    };
    let lacking = picker.object.as_ref().map(lacks).unwrap_or_default();
    let roles = roles::requestable(&visit.caller).await?.into_iter();
    let roles = roles.map(|role| Choice::new(role.key, role.name).hint(role.description)).collect();
    visit.page("Request access", &Ask { visit: &visit, picker, lacking, roles })
}

pub async fn ask_role(visit: Visit) -> Result<Response> {
    ask(&visit, Wish::Role(roles::parse_key("roleKey", visit.input.get("roleKey"))?)).await
}

pub async fn ask_permissions(visit: Visit) -> Result<Response> {
    let wish = Wish::Permissions {
        object: visit.query.id("object")?,
        context: visit.query.optional_id("context")?,
        permissions: visit.input.permissions()?,
    };
    ask(&visit, wish).await
}

async fn ask(visit: &Visit, wish: Wish) -> Result<Response> {
    requests::open(&visit.caller, wish, visit.input.get("reason")).await?;
    visit.done_at("/profile", "Your request is sent.")
}
