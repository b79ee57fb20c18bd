//! Who has access to an object, and what one user can reach.

use askama::Template;
use axum::response::Response;

use super::fields::Fields;
use super::listing::{Listing, by_name};
use super::objects::{self, Link};
use super::page_request::PageRequest;
use super::words;
use crate::error::Result;
use crate::policy::Permissions;
use crate::service::reasons::Explanation;
use crate::service::{corpora, oversight, users, who_has_access};
use crate::wording;

/// One way in to an object.
struct Route {
    /// The corpus that it leads through, if any.
    through: Option<String>,
    permissions: Permissions,
    sources: String,
    why: Option<String>,
}

struct Row {
    name: String,
    address: Option<String>,
    routes: Vec<Route>,
}

#[derive(Template)]
#[template(path = "who_has_access.html")]
struct AccessList {
    lead: &'static str,
    heading: &'static str,
    list: Listing<Row>,
}

/// Names the corpora along the routes, as far as the viewer can see them.
async fn describe(
    request: &PageRequest,
    list: Listing<(String, Option<String>, Vec<Explanation>)>,
) -> Result<Listing<Row>> {
    let contexts = list.rows.iter().flat_map(|row| &row.2).filter_map(|route| route.context);
    let contexts: Vec<_> = contexts.collect();
    let visible = corpora::find(&request.caller, &contexts).await?;
    let route = |route: &Explanation| {
        let corpus = route.context.map(|id| visible.get(&id));
        let user = route.user.as_ref().map(|user| user.id.to_string()).unwrap_or_default();
        let context = route.context.map(|id| id.to_string()).unwrap_or_default();
        let question = Fields::default().with("user", user).with("object", route.object);
        Route {
            through: corpus.map(|seen| {
                seen.map_or("a corpus that you cannot see", |corpus| &corpus.title).to_owned()
            }),
            permissions: route.decision.held(),
            sources: words::capitalized(&wording::list(&route.origins)),
            why: (!matches!(corpus, Some(None)))
                .then(|| question.with("context", context).at("/admin/why")),
        }
    };
    Ok(list.map(|(name, address, routes)| Row {
        name,
        address,
        routes: routes.iter().map(route).collect(),
    }))
}

pub async fn of_object(request: PageRequest) -> Result<Response> {
    let (object, place) = (objects::managed(&request).await?, request.place("users"));
    let page = who_has_access::who_has_access(
        &request.caller,
        object.id(),
        place.phrase(),
        &place.paging(),
    )
    .await?;
    let list = place.list(page, |access| by_name(&access.user));
    let list = describe(&request, list.map(|access| (access.user.username, None, access.routes)));
    let lead = "Every active user who can see it, by whatever grant, group or role.";
    objects::page(&request, &object, AccessList { lead, heading: "User", list: list.await? })
}

pub async fn of_user(request: PageRequest) -> Result<Response> {
    let (user, place) =
        (users::by_id(&request.caller, request.id()?).await?, request.place("objects"));
    let page =
        oversight::reached_by(&request.caller, user.id, place.phrase(), &place.paging()).await?;
    let list = place.list(page, |reached| reached.object.id()).map(|reached| {
        let Link { title, address, .. } = Link::to(&reached.object);
        (title, address, reached.routes)
    });
    let page = AccessList {
        lead: "Every corpus and document that they can see, and by which ways.",
        heading: "Corpus or document",
        list: describe(&request, list).await?,
    };
    request.page(&format!("What {} can reach", user.username), &page)
}
