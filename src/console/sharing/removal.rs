//! Removing a user from a corpus or a document: what that would leave them, and then what it did.

use askama::Template;
use axum::response::Response;

use super::review::Review;
use super::who_has_access::{self, Route};
use crate::base::{ObjectId, Paging, Result, UserId, Wants};
use crate::console::frame::{HOME, PageRequest, words};
use crate::console::library::links::Link;
use crate::console::library::objects;
use crate::policy::ALL;
use crate::service::ending::{self, Ending};
use crate::service::grants::{Edit, Named};
use crate::service::reasons::Explanation;
use crate::service::{corpora, kept, previews};

/// An [`Ending`] in words that are as true before it as after.
#[derive(Template)]
#[template(path = "removal.html")]
pub struct Outcome {
    person: String,
    is_active: bool,
    withdrawn_from: Vec<String>,
    remaining: Vec<Route>,
    /// Only on a corpus.
    documents_kept: Option<String>,
    /// The first of those.
    kept: Vec<(Link, Vec<Route>)>,
    has_more_kept: bool,
}

impl Outcome {
    async fn of(request: &PageRequest, ending: &Ending) -> Result<Self> {
        let Ending { id, user, withdrawn_from, remaining, .. } = ending;
        let mut page = None;
        if let ObjectId::Corpus(corpus) = *id {
            let paging = Paging { wants: Wants::Both, ..Paging::default() };
            page = kept::documents(&request.caller, corpus, user.clone(), &paging).await?;
        }
        let total = page.as_ref().and_then(|page| page.total);
        let kept = page.map(|page| page.items).unwrap_or_default();

        let routes = remaining.iter().chain(kept.iter().flat_map(|one| &one.routes));
        let named = routes.filter_map(|route| route.context).chain(withdrawn_from.iter().copied());
        let visible = corpora::find(&request.caller, &Vec::from_iter(named)).await?;
        let in_words = |routes: &[Explanation]| -> Vec<Route> {
            routes.iter().map(|route| Route::of(route, &visible)).collect()
        };
        Ok(Self {
            person: words::person(user),
            is_active: user.is_active,
            withdrawn_from: (withdrawn_from.iter())
                .map(|id| who_has_access::corpus_title(visible.get(id)))
                .collect(),
            remaining: in_words(remaining),
            documents_kept: total.map(words::documents),
            has_more_kept: total > Some(kept.len() as u64),
            kept: kept.iter().map(|one| (Link::to(&one.object), in_words(&one.routes))).collect(),
        })
    }
}

#[derive(Template)]
#[template(path = "removed.html")]
struct Removed<'a> {
    title: &'a str,
    outcome: Outcome,
    back: &'a str,
}

pub async fn remove(request: &PageRequest, user: UserId) -> Result<Response> {
    let (caller, object) = (&request.caller, objects::managed(request).await?);
    let id = object.id();
    if request.input.has("confirmed") {
        let outcome = Outcome::of(request, &ending::end_access(caller, id, user).await?).await?;
        // They may have removed themselves.
        let is_managed = objects::managed(request).await.is_ok();
        let back = if is_managed { request.path.as_str() } else { HOME };
        return request.page("Removed", &Removed { title: object.title(), outcome, back });
    }

    let ending = ending::preview(caller, id, user).await?;
    let mut review = Review::of(request, &object);
    review.add_line("Grantee", words::person(&ending.user));
    review.add_line("Grant", "Removed");
    review.add_removal_from(&object);
    review.outcome = Some(Outcome::of(request, &ending).await?);
    let (grantee, edit) = (Named::Id(user.into()), Edit::Remove(ALL));
    let mut preview =
        previews::preview_grant(caller, id, &grantee, edit, review.phrase(), &review.paging())
            .await?;
    // That preview knows nothing of the withdrawals, and the outcome has the count already.
    preview.removal = None;
    for (_, effect) in &mut preview.users.items {
        effect.keeps_through.retain(|corpus| !ending.withdrawn_from.contains(corpus));
    }
    review.show(preview).await
}
