//! Asking for access, and the queue of those who have asked.

use askama::Template;
use axum::response::Response;

use crate::base::Result;
use crate::console::frame::{Choice, Listing, PageRequest, fields, words};
use crate::console::library::links::Link;
use crate::console::library::picker::Picker;
use crate::policy::Requirement;
use crate::service::objects::Object;
use crate::service::requests::{
    self, AccessRequest, Answer, Request, RequestStatus, Requested, Side,
};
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
    request: &PageRequest,
    side: Side,
    status: Option<RequestStatus>,
    size: i32,
) -> Result<Listing<RequestRow>> {
    let pager = request.pager("requests").sized(size);
    let page =
        requests::list(&request.caller, side, status, pager.phrase(), &pager.paging()).await?;
    let requesters: Vec<_> = page.items.iter().map(|request| request.row.requester_id).collect();
    let requesters = users::mentioned(&request.caller, &requesters).await?;
    let may_withdraw = side == Side::Sent && request.may_write(Requirement::SignedIn);
    let row = |Request { row, object, can_decide, .. }| RequestRow {
        requester: requesters.get(&row.requester_id).map(words::person).unwrap_or_default(),
        object: object.as_ref().map(Link::to),
        status: row.status.to_string().to_lowercase(),
        can_decide: can_decide && side == Side::Received,
        can_withdraw: may_withdraw && row.status == RequestStatus::Open,
        request: row,
    };
    Ok(pager.list(page, |request| request.row.id).map(row))
}

#[derive(Template)]
#[template(path = "queue.html")]
struct Queue<'a> {
    request: &'a PageRequest,
    statuses: [Choice; 4],
    requests: Listing<RequestRow>,
}

pub async fn queue(request: PageRequest) -> Result<Response> {
    use RequestStatus::{Approved, Declined, Open, Withdrawn};
    let shown = request.query.parsed("status")?.unwrap_or(Open);
    let statuses = [Open, Approved, Declined, Withdrawn].map(|status| {
        let label = words::capitalized(&status.to_string().to_lowercase());
        Choice::new(request.link("status", status), label).chosen(status == shown)
    });
    let requests = rows(&request, Side::Received, Some(shown), 10).await?;
    request.page("Access requests", &Queue { request: &request, statuses, requests })
}

pub async fn answer(request: PageRequest) -> Result<Response> {
    let input = &request.input;
    let (answer, notice) = match input.get("answer") {
        "approve" => (Answer::Approve(input.expiry()?), "The request is approved."),
        "decline" => (Answer::Decline, "The request is declined."),
        other => return Err(fields::not_allowed("answer", other)),
    };
    requests::answer(&request.caller, input.id("row")?, answer, input.get("reply")).await?;
    request.done(notice)
}

pub async fn withdraw(request: PageRequest) -> Result<Response> {
    requests::withdraw(&request.caller, request.input.id("row")?).await?;
    request.done("Your request is withdrawn.")
}

#[derive(Template)]
#[template(path = "ask.html")]
struct Ask<'a> {
    request: &'a PageRequest,
    picker: Picker,
    lacking: Vec<Choice>,
    roles: Vec<Choice>,
}

pub async fn compose(request: PageRequest) -> Result<Response> {
    let picker = Picker::load(&request).await?;
    let lacks = |object: &Object| {
        let lacking = words::PERMISSIONS.iter().filter(|&&one| !object.allows(one));
        lacking.map(|one| Choice::new(one.granted_as(), words::permission(one))).collect()
    };
    let lacking = picker.object.as_ref().map(lacks).unwrap_or_default();
    let roles = roles::requestable(&request.caller).await?.into_iter();
    let roles = roles.map(|role| Choice::new(role.key, role.name).hint(role.description)).collect();
    request.page("Request access", &Ask { request: &request, picker, lacking, roles })
}

pub async fn ask_role(request: PageRequest) -> Result<Response> {
    ask(&request, Requested::Role(request.input.role_key("roleKey")?)).await
}

pub async fn ask_permissions(request: PageRequest) -> Result<Response> {
    let what = Requested::Permissions {
        object: request.query.id("object")?,
        context: request.query.optional_id("context")?,
        permissions: request.input.permissions()?,
    };
    ask(&request, what).await
}

async fn ask(request: &PageRequest, what: Requested) -> Result<Response> {
    requests::open(&request.caller, what, request.input.get("reason")).await?;
    request.done_at("/profile", "Your request is sent.")
}
