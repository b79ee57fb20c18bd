//! Deleting corpora and documents, and the trash from which they are restored or purged.

use askama::Template;
use axum::response::Response;

use super::links::{self, Link};
use super::objects;
use crate::base::{Error, ObjectId, Result, Timestamp};
use crate::console::frame::{Listing, PageRequest, words};
use crate::policy::Permission;
use crate::service::objects::Object;
use crate::service::restoring::{self, Restored, Warning};
use crate::service::trash::{self, AuthorizedTrash};
use crate::service::{corpora, documents, users};

/// How long the trash keeps things, unless it keeps nothing.
fn retention(request: &PageRequest) -> Option<String> {
    words::days(request.caller.retention().trash)
}

/// What to know before deleting it. None if the viewer may not.
pub fn consequence(request: &PageRequest, object: &Object) -> Option<String> {
    let held = object.alone(&request.caller.viewer()).held();
    let effect = match object {
        Object::Corpus(corpus) if corpus.settings().owns_documents => {
            held.contains(Permission::Manage).then_some("The documents that it owns go with it.")?
        }
        Object::Corpus(_) => "Its documents stay with the people who hold grants on them.",
        Object::Document(_) => "It is gone for everyone, and from every corpus.",
    };
    held.contains(Permission::Remove).then(|| format!("{effect} {}", afterwards(request, "It")))
}

/// What to know before deleting some documents.
pub fn consequence_for_several(request: &PageRequest) -> String {
    format!("Each is gone for everyone, and from every corpus. {}", afterwards(request, "Each"))
}

fn afterwards(request: &PageRequest, subject: &str) -> String {
    retention(request).map_or_else(
        || "This cannot be undone.".to_owned(),
        |days| format!("{subject} can be restored from the trash for {days}."),
    )
}

/// What something is once it has been deleted.
pub fn fate(request: &PageRequest) -> &'static str {
    if retention(request).is_some() { "in the trash now" } else { "deleted" }
}

pub async fn delete(request: PageRequest) -> Result<Response> {
    let caller = &request.caller;
    let back = match objects::open(&request).await? {
        Object::Corpus(corpus) => {
            corpora::delete(caller, corpus.id).await?;
            "/corpora".to_owned()
        }
        Object::Document(document) => {
            documents::delete(caller, &[document.id]).await?;
            document.context_id().map_or_else(|| "/documents".to_owned(), links::path)
        }
    };
    request.done_at(&back, &format!("It is {}.", fate(&request)))
}

#[derive(Template)]
#[template(path = "in_trash.html")]
struct InTrash<'a> {
    request: &'a PageRequest,
    trashed: AuthorizedTrash,
}

/// The answer for an object that was not found. It says more only to those who could restore it.
pub async fn not_found(request: &PageRequest, missing: Error) -> Result<Response> {
    match trash::open(&request.caller, request.id()?).await {
        Err(Error::NotFound { .. }) => Err(missing),
        trashed => {
            request.error_page(&missing, "In the trash", &InTrash { request, trashed: trashed? })
        }
    }
}

struct Row {
    id: ObjectId,
    kind: &'static str,
    title: String,
    /// The corpus that owned it, if the viewer can see that.
    owner: Option<String>,
    deleter: String,
    deleted_at: Timestamp,
    kept_until: Timestamp,
    may_purge: bool,
}

#[derive(Template)]
#[template(path = "trash.html")]
struct Trash<'a> {
    request: &'a PageRequest,
    retention: Option<String>,
    list: Listing<Row>,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let (caller, pager) = (&request.caller, request.pager("trash"));
    let page = trash::list(caller, pager.phrase(), &pager.paging()).await?;
    let deleters: Vec<_> = page.items.iter().map(|trashed| trashed.row.deleter_id).collect();
    let owners: Vec<_> = page.items.iter().filter_map(|one| one.row.owner_corpus_id).collect();
    let deleters = users::mentioned(caller, &deleters).await?;
    let owners = corpora::find(caller, &owners).await?;
    let row = |trashed: AuthorizedTrash| {
        let row = &trashed.row;
        Row {
            id: row.id,
            kind: words::kind(row.id),
            title: row.title.clone(),
            owner: row.owner_corpus_id.and_then(|id| Some(owners.get(&id)?.title.clone())),
            deleter: deleters.get(&row.deleter_id).map(words::person).unwrap_or_default(),
            deleted_at: row.deleted_at,
            kept_until: row.expires_at,
            may_purge: trashed.allows(Permission::Manage),
        }
    };
    let list = pager.list(page, |trashed| trashed.place()).map(row);
    request.page("Trash", &Trash { request: &request, retention: retention(&request), list })
}

#[derive(Template)]
#[template(path = "restored.html")]
struct RestoredPage {
    /// Those that did not come back as they were.
    changed: Vec<(Link, Vec<Warning>)>,
    others: usize,
}

/// Each `row` is something to restore: that of a button, or one that is ticked.
pub async fn restore(request: PageRequest) -> Result<Response> {
    let ids = request.input.ids("row")?;
    if ids.is_empty() {
        return Err(Error::bad_input("selection", "tick what you want to restore"));
    }
    let restored = restoring::restore(&request.caller, &ids).await?.into_iter();
    let (whole, changed): (Vec<_>, Vec<_>) = restored
        .map(|Restored { object, warnings }| (Link::to(&object), warnings))
        .partition(|(_, warnings)| warnings.is_empty());
    match (&whole[..], changed.is_empty()) {
        ([(link, _)], true) => request.done_at(&link.address, "It is restored."),
        (_, true) => request.done(&format!("All {} are restored.", whole.len())),
        _ => request.page("Restored, with changes", &RestoredPage { changed, others: whole.len() }),
    }
}

pub async fn purge(request: PageRequest) -> Result<Response> {
    trash::purge(&request.caller, request.input.id("row")?).await?;
    request.done("It is gone for good.")
}
