//! Who has access to an object, and what one user can reach.

use std::collections::HashMap;

use askama::Template;
use axum::response::Response;

use crate::base::{CorpusId, Result, wording};
use crate::console::frame::{Fields, Listing, PageRequest, words};
use crate::console::library::links::{Link, Origins};
use crate::console::library::objects;
use crate::policy::Permissions;
use crate::service::objects::AuthorizedCorpus;
use crate::service::reasons::Explanation;
use crate::service::{admin_lists, corpora, handover, users, who_has_access};

pub const REPORT: &str = "/api/reports/access.csv";

/// One way in to an object.
pub struct Route {
    /// The corpus that it leads through, if any.
    pub through: Option<String>,
    pub permissions: Permissions,
    pub sources: String,
    pub why: Option<String>,
}

impl Route {
    /// `visible` has those of the corpora along the way that the viewer can see.
    pub fn of(route: &Explanation, visible: &HashMap<CorpusId, AuthorizedCorpus>) -> Self {
        let corpus = route.context.map(|id| visible.get(&id));
        let user = route.user.as_ref().map(|user| user.id.to_string()).unwrap_or_default();
        let context = route.context.map(|id| id.to_string()).unwrap_or_default();
        let question = Fields::default().with("user", user).with("object", route.object);
        Self {
            through: corpus.map(corpus_title),
            permissions: route.decision.held(),
            sources: words::capitalized(&wording::list(&route.origins)),
            why: (!matches!(corpus, Some(None)))
                .then(|| question.with("context", context).at("/admin/why")),
        }
    }
}

pub fn corpus_title(seen: Option<&AuthorizedCorpus>) -> String {
    seen.map_or("a corpus that you cannot see", |corpus| &corpus.title).to_owned()
}

/// Whose access a row is, or to what.
enum Holder {
    User(String),
    Object(Box<Link>),
}

struct Row {
    holder: Holder,
    routes: Vec<Route>,
}

#[derive(Template)]
#[template(path = "who_has_access.html")]
struct AccessList {
    lead: &'static str,
    heading: &'static str,
    list: Listing<Row>,
    /// The address of the list as CSV.
    download: Option<String>,
}

/// Names the corpora along the routes, as far as the viewer can see them.
async fn describe(
    request: &PageRequest,
    list: Listing<(Holder, Vec<Explanation>)>,
) -> Result<Listing<Row>> {
    let contexts = list.rows.iter().flat_map(|row| &row.1).filter_map(|route| route.context);
    let contexts: Vec<_> = contexts.collect();
    let visible = corpora::find(&request.caller, &contexts).await?;
    Ok(list.map(|(holder, routes)| Row {
        holder,
        routes: routes.iter().map(|route| Route::of(route, &visible)).collect(),
    }))
}

pub async fn of_object(request: PageRequest) -> Result<Response> {
    let (object, pager) = (objects::managed(&request).await?, request.pager("users"));
    let (caller, phrase, paging) = (&request.caller, pager.phrase(), pager.paging());
    let page = who_has_access::who_has_access(caller, object.id(), None, phrase, &paging).await?;
    let page = page.try_map(|access| Ok((access.routes(caller)?, access.user)))?;
    let list = pager.list(page, |(_, user)| user.sort_name());
    let list = list.map(|(routes, user)| (Holder::User(words::person(&user)), routes));
    let list = describe(&request, list).await?;
    let lead = "Every active user who can see it, by whatever grant, group or role.";
    let download = object.corpus().map(|corpus| format!("{REPORT}?corpus={}", corpus.id));
    objects::page(&request, &object, AccessList { lead, heading: "User", list, download }).await
}

pub async fn of_user(request: PageRequest) -> Result<Response> {
    let user = users::by_id(&request.caller, request.id()?).await?;
    let pager = request.pager("objects");
    let (caller, phrase, paging) = (&request.caller, pager.phrase(), pager.paging());
    let (lead, list) = if user.is_active {
        let page = admin_lists::accessible_to(caller, user.id.into(), phrase, &paging).await?;
        let objects = page.items.iter().map(|reached| reached.object.clone()).collect();
        let origins = Origins::of(&request, objects).await?;
        let list = pager.list(page, |reached| reached.object.id());
        let list = list
            .map(|reached| (Holder::Object(origins.link(&reached.object).into()), reached.routes));
        let lead = "Every corpus and document that they can see, and by which ways.";
        (lead, describe(&request, list).await?)
    } else {
        let page = handover::granted_to(caller, user.id, phrase, &paging).await?;
        let objects = page.items.iter().map(|(object, _)| object.clone()).collect();
        let origins = Origins::of(&request, objects).await?;
        let list = pager.list(page, |(object, _)| object.id()).map(|(object, grant)| {
            let routes = grant.terms().into_iter().map(|term| Route {
                through: None,
                permissions: term.permissions,
                sources: format!("A direct grant. Expires: {}", words::expiry(&term.expiry)),
                why: None,
            });
            Row { holder: Holder::Object(origins.link(&object).into()), routes: routes.collect() }
        });
        let lead = "They are deactivated, and can open nothing. They keep these direct grants, \
                    which apply again if they are reactivated.";
        (lead, list)
    };
    let download = user.is_active.then(|| format!("{REPORT}?user={}", user.id));
    let page = AccessList { lead, heading: "Corpus or document", list, download };
    request.page(&format!("What {} can reach", words::person(&user)), &page)
}
