//! The page of a corpus and that of a document: what is in it, and what the viewer may do.

use std::slice;
use std::sync::Arc;

use askama::Template;
use axum::response::Response;
use serde_json::Value;

use super::catalog::{self, Download, Sort, Table};
use super::links::{self, Link, Origins};
use super::threads::Threads;
use super::{objects, trash};
use crate::base::{Error, Result, Timestamp};
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::policy::{Permission, Permissions, Requirement};
use crate::service::file_texts::{self, TextStatus};
use crate::service::objects::{AuthorizedCorpus, AuthorizedDocument, Object};
use crate::service::{self, Caller, app_fields, corpora, documents, files, uploads};

/// Of a text, until the rest is asked for.
const SHOWN_CHARACTERS: usize = 100_000;

#[derive(Template)]
#[template(path = "about.html")]
struct About<'a> {
    request: &'a PageRequest,
    link: Link,
    held: Permissions,
    /// The `object` and `context` of the pages that have a picker.
    picked: String,
    may_ask: bool,
    /// What deleting it would do, if the viewer may.
    deletion: Option<String>,
    may_unlink: bool,
}

impl<'a> About<'a> {
    async fn of(request: &'a PageRequest, object: &Object) -> Result<Self> {
        let link = Origins::of(request, vec![object.clone()]).await?.link(object);
        let context = link.context.map(|id| format!("&context={id}")).unwrap_or_default();
        let is_borrowed = matches!(object, Object::Document(document)
            if document.through().is_some() && document.owner_corpus_id.is_none());
        Ok(Self {
            request,
            held: object.decision().held(),
            picked: format!("object={}{context}", link.id),
            may_ask: request.may_write(Requirement::SignedIn) && !object.allows(Permission::Manage),
            deletion: trash::consequence(request, object),
            may_unlink: is_borrowed && object.allows(Permission::Remove),
            link,
        })
    }
}

/// The buttons that do not add anything.
fn actions(request: &PageRequest, object: &Object) -> impl Iterator<Item = Choice> {
    let edit = object.allows(Permission::Update).then(|| links::address(object, "/edit"));
    let share = objects::sharing(request, object).map(|path| format!("{path}#add"));
    let has_revisions = edit.is_some() && matches!(object, Object::Document(_));
    let revisions = has_revisions.then(|| links::address(object, "/revisions"));
    let actions = [(edit, "Edit"), (revisions, "Revisions"), (share, "Share")].into_iter();
    actions.filter_map(|(address, label)| Some(Choice::new(address?, label)))
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let object = match objects::open(&request).await {
        Err(missing @ Error::NotFound { .. }) => {
            return trash::not_found(&request, missing).await;
        }
        object => object?,
    };
    match &object {
        Object::Corpus(corpus) => show_corpus(&request, &object, corpus).await,
        Object::Document(document) => show_document(&request, &object, document).await,
    }
}

#[derive(Template)]
#[template(path = "corpus.html")]
struct CorpusPage<'a> {
    actions: Vec<Choice>,
    documents: Table,
    about: About<'a>,
}

async fn show_corpus(
    request: &PageRequest,
    object: &Object,
    corpus: &AuthorizedCorpus,
) -> Result<Response> {
    let (pager, search) = (request.pager("documents"), Sort::of(request)?.search());
    let list = catalog::documents(request, pager, Some(corpus.id), search).await?;
    let mut documents = Table::of(request, list, "It holds no documents that you can see.").await?;
    for (link, _) in &mut documents.list.rows {
        link.corpora.clear();
    }
    let upload = (uploads::permit(&request.caller.viewer(), corpus).is_ok())
        .then(|| Choice::new(links::address(object, "/upload"), "Upload files").chosen(true));
    let create = (corpus.allows(Permission::Create))
        .then(|| Choice::new(format!("/documents/new?context={}", corpus.id), "New document"));
    let actions = upload.into_iter().chain(create).chain(actions(request, object)).collect();
    let about = About::of(request, object).await?;
    objects::page(request, object, CorpusPage { actions, documents, about }).await
}

#[derive(Template)]
#[template(path = "document.html")]
struct DocumentPage<'a> {
    request: &'a PageRequest,
    actions: Vec<Choice>,
    file: Option<Download>,
    /// When an imported file was last changed before it came here.
    file_date: Option<Timestamp>,
    /// Where the viewer can upload another file, if they may.
    replace: Option<String>,
    text: &'a str,
    /// Empty if it says what `text` says.
    file_text: &'a str,
    about_file_text: Option<&'static str>,
    /// Whether the document and its file each have a text, and they differ.
    is_apart: bool,
    is_cut: bool,
    /// The corpora that hold a personal document, in each of which the viewer may do other things.
    contexts: Option<Listing<Choice>>,
    alone: Option<Choice>,
    threads: Option<Threads<'a>>,
    about: About<'a>,
}

async fn show_document(
    request: &PageRequest,
    object: &Object,
    document: &AuthorizedDocument,
) -> Result<Response> {
    let (caller, this) = (&request.caller, slice::from_ref(document));
    let text = documents::texts(caller, this).await?.pop().unwrap_or_default();
    let file = catalog::downloads(request, this).await?.into_values().next();
    let (mut file_text, mut status, mut file_date) = (Arc::default(), None, None);
    if file.is_some() {
        file_text = file_texts::texts(caller, this).await?.pop().unwrap_or_default().0;
        status = file_texts::statuses(caller, this).await?.pop();
        file_date = imported_date(caller, this).await?;
    }
    let is_same = text.split_whitespace().eq(file_text.split_whitespace());
    let file_text = if is_same { "" } else { file_text.as_str() };
    let most = if request.query.has("whole") { usize::MAX } else { SHOWN_CHARACTERS };
    let [shown, shown_of_file] = [text.as_str(), file_text].map(|text| start(text, most));
    let replace = files::permit_upload(&caller.viewer(), document).is_ok();
    let replace = replace.then(|| links::address(object, "/file"));
    let label = if file.is_some() { "Replace the file" } else { "Add a file" };
    let upload = replace.clone().map(|address| Choice::new(address, label));
    let mut contexts = None;
    if document.owner_corpus_id.is_none() {
        let pager = request.pager("contexts").sized(6);
        let pages = corpora::holding(caller, this, &pager.paging()).await?;
        let holders =
            pager.list_of_one(pages, |corpus: &AuthorizedCorpus| corpus.id).map(|corpus| {
                Choice::new(request.link("context", corpus.id), format!("In {}", corpus.title))
                    .chosen(document.context_id() == Some(corpus.id))
            });
        contexts = Some(holders).filter(|holders| !holders.is_blank());
    }
    let page = DocumentPage {
        request,
        actions: actions(request, object).chain(upload).collect(),
        file,
        file_date,
        replace,
        text: shown,
        file_text: shown_of_file,
        about_file_text: status.and_then(about_file_text),
        is_apart: !text.is_empty() && !file_text.is_empty(),
        is_cut: shown.len() < text.len() || shown_of_file.len() < file_text.len(),
        contexts,
        alone: (document.alone(&caller.viewer()).is_visible())
            .then(|| Choice::new(&request.path, "On its own").chosen(document.through().is_none())),
        threads: Threads::on(request, document).await?,
        about: About::of(request, object).await?,
    };
    objects::page(request, object, page).await
}

fn start(text: &str, characters: usize) -> &str {
    text.char_indices().nth(characters).map_or(text, |(end, _)| &text[..end])
}

fn about_file_text(status: TextStatus) -> Option<&'static str> {
    Some(match status {
        TextStatus::Whole => return None,
        TextStatus::Pending => "The text of the file has yet to be read. Reload in a moment.",
        TextStatus::Partial => "Only part of the file's text could be read, and can be searched.",
        TextStatus::Absent => {
            "No text was found in the file, so search finds it by its name. It may be a scan, or a kind of file that is not read."
        }
        TextStatus::Failed => {
            "The text of the file could not be read, so search finds it by its name. It may be damaged, \
             too complex, or protected by a password."
        }
    })
}

/// The date that `import files` recorded, while the document still has that file.
async fn imported_date(caller: &Caller, this: &[AuthorizedDocument]) -> Result<Option<Timestamp>> {
    let metadata =
        app_fields::of(caller, this).await?.pop().and_then(|app_fields| app_fields.metadata);
    let metadata: Value = metadata.and_then(|json| json.parse().ok()).unwrap_or_default();
    let Some(date) = metadata["modifiedAt"].as_str() else { return Ok(None) };
    let file = files::of_documents(caller, this).await?.pop().flatten();
    let is_imported = file.is_some_and(|file| metadata["imported"]["file"] == file.sha256);
    Ok(date.parse().ok().filter(|_| is_imported))
}

pub async fn unlink(request: PageRequest) -> Result<Response> {
    let corpus = request.query.id("context")?;
    let seen = service::links::unlink(&request.caller, corpus, &[request.id()?]).await?;
    let back = seen.map_or_else(|| "/documents".to_owned(), |corpus| links::path(corpus.id));
    request.done_at(&back, "The document is out of the corpus.")
}
