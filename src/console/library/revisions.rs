//! A document's earlier states: the list, and what changed between two.

use std::slice;

use askama::Template;
use axum::response::Response;
use similar::ChangeTag;

use super::catalog::Download;
use super::{links, objects};
use crate::base::{Id, Result, RevisionId};
use crate::console::frame::{Listing, PageRequest, words};
use crate::policy::to;
use crate::service::objects::{AuthorizedDocument, Found, Object};
use crate::service::revisions::{self, Revision, State};
use crate::service::users;
use crate::service::versions::Expected;
use crate::text::diff::{self, Line};

/// Of the differences between two texts.
const SHOWN_LINES: usize = 5_000;

/// The document that the path names, for one of its editors.
async fn editable(request: &PageRequest) -> Result<(Object, AuthorizedDocument)> {
    let object = objects::open(request).await?;
    object.permit::<to::Update>()?;
    let document = Found::from_object(object.clone()).ok_or_else(|| object.id().not_found())?;
    Ok((object, document))
}

struct Row {
    revision: Revision,
    author: String,
    replacer: String,
    file: Option<Download>,
}

#[derive(Template)]
#[template(path = "revisions.html")]
struct List<'a> {
    request: &'a PageRequest,
    document: AuthorizedDocument,
    /// The document's own page.
    back: String,
    retention: Option<String>,
    list: Listing<Row>,
    may_purge: bool,
}

pub async fn list(request: PageRequest) -> Result<Response> {
    let ((object, document), caller) = (editable(&request).await?, &request.caller);
    let pager = request.pager("revisions");
    let pages =
        revisions::of_documents(caller, slice::from_ref(&document), &pager.paging()).await?;
    let list = pager.list_of_one(pages, |revision: &Revision| revision.id);
    let people = Vec::from_iter(list.rows.iter().flat_map(|one| [one.author_id, one.replacer_id]));
    let people = users::mentioned(caller, &people).await?;
    let name = |id| people.get(&id).map(words::person).unwrap_or_default();
    let list = list.map(|revision| Row {
        author: name(revision.author_id),
        replacer: name(revision.replacer_id),
        file: revision.file().map(|file| Download {
            name: file.name,
            size: words::size(file.size.unsigned_abs()),
            address: revision.file_url(),
        }),
        revision,
    });
    let page = List {
        request: &request,
        document,
        back: links::address(&object, ""),
        retention: words::days(caller.retention().revisions),
        list,
        may_purge: objects::sharing(&request, &object).is_some(),
    };
    objects::page(&request, &object, page).await
}

pub async fn restore(request: PageRequest) -> Result<Response> {
    let (id, context) = (request.input.id("row")?, request.query.optional_id("context")?);
    let expected = Expected(request.input.parsed("version")?);
    let document = revisions::restore(&request.caller, id, context, expected).await?;
    request.done_at(&links::address(&Object::Document(document), ""), "That version is restored.")
}

pub async fn purge(request: PageRequest) -> Result<Response> {
    revisions::purge(&request.caller, request.input.id("row")?).await?;
    request.done("That version is gone for good.")
}

pub async fn purge_all(request: PageRequest) -> Result<Response> {
    revisions::purge_all(&request.caller, request.id()?).await?;
    request.done("Every earlier version is gone for good.")
}

/// How one part of a document differs.
struct Difference {
    heading: &'static str,
    hunks: Vec<Vec<Line>>,
    is_cut: bool,
}

#[derive(Template)]
#[template(path = "comparison.html")]
struct Comparison<'a> {
    request: &'a PageRequest,
    back: String,
    /// The earlier one first.
    versions: [i64; 2],
    differences: Vec<Difference>,
    /// The earlier text, if it is asked for.
    whole: Option<String>,
}

/// The element that shows a line, and what a screen reader says before it.
fn element(line: &Line) -> (&'static str, &'static str) {
    match line.change {
        ChangeTag::Equal => ("div", ""),
        ChangeTag::Delete => ("del", "Removed"),
        ChangeTag::Insert => ("ins", "Added"),
    }
}

/// `from` and `to` are revisions. One that is left out is the document as it is.
pub async fn compare(request: PageRequest) -> Result<Response> {
    let (object, document) = editable(&request).await?;
    let mut sides =
        [side(&request, &document, "from").await?, side(&request, &document, "to").await?];
    sides.sort_by_key(|(version, _)| *version);
    let [(from, old), (to, new)] = sides;
    let whole = request.query.has("whole").then(|| old.text.clone());
    request.caller.release();
    let differences = request.caller.heavy_work(move || differences(old, new)).await?;
    let back = links::address(&object, "/revisions");
    let page = Comparison { request: &request, back, versions: [from, to], differences, whole };
    objects::page(&request, &object, page).await
}

async fn side(
    request: &PageRequest,
    document: &AuthorizedDocument,
    name: &'static str,
) -> Result<(i64, State)> {
    let Some(id) = request.query.optional_id::<RevisionId>(name)? else {
        return Ok((document.version, State::present(&request.caller, document).await?));
    };
    let revision = revisions::open(&request.caller, id, document.context_id()).await?;
    if revision.document_id != document.id {
        return Err(id.not_found());
    }
    Ok((revision.version, State::of(&request.caller, &revision).await?))
}

fn differences(old: State, new: State) -> Vec<Difference> {
    let [old, new] = [old, new].map(|State { title, description, text, file }| {
        let file = file.map(|file| {
            let size = words::size(file.size.unsigned_abs());
            format!("{}\n{size}, {}, SHA-256 {}", file.name, file.content_type, file.sha256)
        });
        [title, description, file.unwrap_or_default(), text]
    });
    let parts = ["Title", "Description", "File", "Text"].into_iter().zip(old.iter().zip(&new));
    let compared = parts.filter(|(_, (old, new))| old != new).map(|(heading, (old, new))| {
        let (hunks, is_cut) = diff::hunks(old, new, SHOWN_LINES);
        Difference { heading, hunks, is_cut }
    });
    compared.collect()
}
