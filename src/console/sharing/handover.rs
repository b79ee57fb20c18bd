//! What a user's leaving would leave without a manager, and the form that hands over their grants.

use axum::response::Response;

use super::grantees;
use crate::base::{Error, Paging, Result, UserId, Wants};
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::console::library::links::{self, Link};
use crate::policy::Requirement;
use crate::service::grants::Named;
use crate::service::objects::Object;
use crate::service::{admin_lists, handover};

/// A section of a user's page, for server administrators.
pub struct Handover {
    /// What they alone manage.
    pub unmanaged: Listing<Link>,
    /// How much that is, if it is anything.
    pub at_risk: Option<String>,
    /// How many direct grants they hold, if the viewer could hand any over.
    pub grants: Option<String>,
    pub suggestions: Vec<Choice>,
}

impl Handover {
    pub async fn of(request: &PageRequest, user: UserId) -> Result<Self> {
        let (caller, pager) = (&request.caller, request.pager("unmanaged").sized(10));
        let count = Paging { wants: Wants::Count, ..Paging::default() };
        let page =
            admin_lists::unmanaged(caller, Some(user), pager.phrase(), &pager.paging()).await?;
        let at_risk = admin_lists::unmanaged(caller, Some(user), None, &count).await?.total;
        let held = handover::granted_to(caller, user, None, &count).await?.total;
        Ok(Self {
            unmanaged: links::of(request, pager.list(page, Object::id)).await?,
            at_risk: (at_risk.filter(|&total| total > 0))
                .map(|total| words::count(total, "corpus or document", "corpora or documents")),
            grants: (held.filter(|&total| total > 0 && request.may_write(Requirement::ADMIN)))
                .map(|total| words::count(total, "direct grant", "direct grants")),
            suggestions: grantees::suggestions(request).await?,
        })
    }
}

pub async fn hand_over(request: PageRequest) -> Result<Response> {
    let (from, to) = (request.id()?, grantees::named(&request).await?);
    let moved = handover::hand_over(&request.caller, from, &Named::Id(to.id())).await;
    let moved = moved.map_err(|error| match error {
        Error::BadInput { problem, .. } => Error::bad_input("name", problem),
        other => other,
    })?;
    request.done(&format!(
        "Their grants on {} and {} are handed over to {}.",
        words::count(moved.corpora as u64, "corpus", "corpora"),
        words::documents(moved.documents as u64),
        words::grantee(&to)
    ))
}
