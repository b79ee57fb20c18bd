//! Deleting, copying or moving the documents that were ticked in a list. The query names each in an `object`, what
//! to do in `action`, and in `context` the corpus whose list it was.

use askama::Template;
use axum::response::Response;

use super::links::{self, Link, Origins};
use super::{catalog, creating, trash};
use crate::base::{CorpusId, DocumentId, Error, Order, Result};
use crate::console::frame::{Choice, Listing, PageRequest, fields, words};
use crate::policy::{ALL, Permission, Requirement};
use crate::service::finding::Search;
use crate::service::objects::{self, AuthorizedDocument, Object};
use crate::service::{copies, documents};

const DESTINATIONS: i32 = 10;

/// The buttons under a list, each if the viewer may do that to any of its `documents`.
pub fn actions(request: &PageRequest, documents: &[AuthorizedDocument]) -> Vec<Choice> {
    let viewer = request.caller.viewer();
    let held = || documents.iter().map(|document| document.alone(&viewer).held());
    let actions = [
        ("copy", "Copy", !documents.is_empty() && request.may_write(Requirement::SignedIn)),
        ("move", "Move", held().any(|held| held == ALL)),
        ("delete", "Delete", held().any(|held| held.contains(Permission::Remove))),
    ];
    let allowed = actions.into_iter().filter(|action| action.2);
    allowed.map(|(key, verb, _)| Choice::new(key, format!("{verb} selected…"))).collect()
}

pub fn ids(request: &PageRequest) -> Result<Vec<DocumentId>> {
    objects::distinct("object", &request.query.ids("object")?)
}

/// The documents and the corpus of a form that copies or moves.
pub fn with_destination(request: &PageRequest) -> Result<(Vec<DocumentId>, CorpusId)> {
    let corpus = request.input.optional_id("corpusId")?;
    Ok((ids(request)?, corpus.ok_or_else(|| Error::bad_input("corpusId", "choose a corpus"))?))
}

/// Those that the viewer can see.
pub async fn chosen(request: &PageRequest) -> Result<Vec<Object>> {
    let ids = ids(request)?;
    let mut found = documents::find_by_any_route(&request.caller, &ids).await?;
    Ok(ids.iter().filter_map(|id| found.remove(id)).map(Object::Document).collect())
}

fn back(request: &PageRequest) -> Result<String> {
    let corpus = request.query.optional_id::<CorpusId>("context")?;
    Ok(corpus.map_or_else(|| "/documents".to_owned(), links::path))
}

#[derive(Template)]
#[template(path = "selection.html")]
struct Page<'a> {
    request: &'a PageRequest,
    action: &'a str,
    consequence: String,
    button: &'static str,
    documents: Vec<Link>,
    /// None for deleting.
    destinations: Option<Listing<Choice>>,
    back: String,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    const COPYING: &str = "Each copy is a new document with the same content and file. It has no grants, \
        comments, annotations or revisions, and the corpus’s members reach it as they do its other documents.";
    const MOVING: &str = "The corpus will own them, and your own grants on them go. You see who gains and \
        loses access before anything is saved.";
    let action = request.query.filled("action").unwrap_or("copy");
    let (consequence, button) = match action {
        "copy" => (COPYING.to_owned(), "Copy"),
        "move" => (MOVING.to_owned(), "Review the move"),
        "delete" => (trash::consequence_for_several(&request), "Delete"),
        other => return Err(fields::not_allowed("action", other)),
    };
    let chosen = chosen(&request).await?;
    let origins = Origins::of(&request, chosen.clone()).await?;
    let documents = Vec::from_iter(chosen.iter().map(|document| origins.link(document)));
    let destinations = match action {
        "delete" => None,
        _ => Some(destinations(&request, action == "move").await?),
    };
    let title =
        format!("{} {}", words::capitalized(action), words::documents(documents.len() as u64));
    let back = back(&request)?;
    let page =
        Page { request: &request, action, consequence, button, documents, destinations, back };
    request.page(&title, &page)
}

/// The corpora to which the viewer may add documents.
async fn destinations(request: &PageRequest, must_own: bool) -> Result<Listing<Choice>> {
    let search =
        Search { can: Some(Permission::Create), order: Some(Order::Title), ..Search::default() };
    let pager = request.pager("corpora").sized(DESTINATIONS);
    let corpora = catalog::corpora(request, pager, search).await?.filter_map(|object| {
        let owns = object.corpus()?.settings().owns_documents;
        (owns || !must_own).then_some(object)
    });
    let choice = |link: Link| Choice::new(link.id, &link.title).hint(link.origin());
    Ok(links::of(request, corpora).await?.map(choice))
}

/// "1 document is" or "2 documents are".
pub fn subject(count: usize) -> String {
    words::count(count as u64, "document is", "documents are")
}

pub async fn delete(request: PageRequest) -> Result<Response> {
    let back = back(&request)?;
    let deleted = documents::delete(&request.caller, &ids(&request)?).await?;
    request.done_at(&back, &format!("{} {}.", subject(deleted.len()), trash::fate(&request)))
}

pub async fn copy(request: PageRequest) -> Result<Response> {
    let (ids, corpus) = with_destination(&request)?;
    let made = copies::copy(&request.caller, corpus, &ids, creating::key(&request)?).await?;
    request.done_at(&links::path(corpus), &format!("{} copied.", subject(made.len())))
}
