//! What governs an object besides its grants: being public, a corpus's ownership, policy, levels
//! and quota, and the corpora that hold a document.

use std::slice;

use askama::Template;
use axum::response::Response;

use super::review::Review;
use crate::base::{DocumentId, Paging, Result};
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::console::library::creating::{OWNING, ownership};
use crate::console::library::links::Link;
use crate::console::library::objects;
use crate::policy::{AccessLevel, DocumentPolicy, Permission, Requirement};
use crate::service::corpora::{self, AccessEdit};
use crate::service::finding::{self, Search};
use crate::service::links::{self, Placement};
use crate::service::objects::{AuthorizedCorpus, AuthorizedDocument, Object};
use crate::service::{self, previews, publishing};

const READING: &str = "Who may read";
const WRITING: &str = "Who may do more than read";
const UPLOADING: &str = "Who may add documents";

struct Governance {
    ownership: [Choice; 2],
    can_own: bool,
    policies: [Choice; 3],
    read: [Choice; 4],
    write: [Choice; 4],
    upload: [Choice; 4],
    /// None for those who may not set it; empty if there is none.
    quota: Option<String>,
}

impl Governance {
    fn of(request: &PageRequest, corpus: &AuthorizedCorpus) -> Self {
        use AccessLevel::{Admin, Anonymous, Approved, Registered};
        use DocumentPolicy::{Extend, Override, Restrict};
        let settings = corpus.settings();
        let levels = |current| {
            [Anonymous, Registered, Approved, Admin]
                .map(|level| Choice::new(level, words::level(level)).chosen(level == current))
        };
        let quota = corpora::quota(&request.caller, corpus).map(|quota| quota.to_string());
        Self {
            ownership: ownership(settings.owns_documents),
            can_own: settings.policy != Restrict,
            policies: [Override, Extend, Restrict].map(|policy| {
                let (name, meaning) = words::policy(policy);
                Choice::new(policy, name).hint(meaning).chosen(policy == settings.policy)
            }),
            read: levels(settings.read),
            write: levels(settings.write),
            upload: levels(settings.upload),
            quota: request.may_write(Requirement::ADMIN).then(|| quota.unwrap_or_default()),
        }
    }
}

#[derive(Template)]
#[template(path = "settings.html")]
struct Settings<'a> {
    request: &'a PageRequest,
    is_public: bool,
    may_publish: bool,
    governance: Option<Governance>,
    placements: Option<Listing<Holder>>,
}

/// A corpus that holds the document.
struct Holder {
    id: String,
    /// None if the viewer cannot see it.
    corpus: Option<Link>,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let object = objects::managed(&request).await?;
    let (governance, placements) = match &object {
        Object::Corpus(corpus) => (Some(Governance::of(&request, corpus)), None),
        // It is in its owner alone, and cannot be withdrawn.
        Object::Document(document) if document.owner_corpus_id.is_some() => (None, None),
        Object::Document(document) => (None, Some(placements(&request, document).await?)),
    };
    let (is_public, may_publish) = (object.is_public(), object.allows(Permission::Publish));
    let page = Settings { request: &request, is_public, may_publish, governance, placements };
    objects::page(&request, &object, page).await
}

async fn placements(
    request: &PageRequest,
    document: &AuthorizedDocument,
) -> Result<Listing<Holder>> {
    let pager = request.pager("corpora");
    let alone = slice::from_ref(document);
    let pages = links::placements(&request.caller, alone, pager.phrase(), &pager.paging()).await?;
    let list = pager.list_of_one(pages, |placement: &Placement| placement.corpus_id);
    Ok(list.map(|Placement { corpus_id, corpus }| Holder {
        id: corpus_id.to_string(),
        corpus: corpus.map(|corpus| Link::to(&Object::Corpus(corpus))),
    }))
}

pub async fn set_access(request: PageRequest) -> Result<Response> {
    let (caller, input, id) = (&request.caller, &request.input, request.id()?);
    let edit = AccessEdit {
        policy: input.parsed("documentPolicy")?,
        read: input.parsed("readAccess")?,
        write: input.parsed("writeAccess")?,
        upload: input.parsed("uploadAccess")?,
        owns_documents: input.parsed("ownsDocuments")?,
    };
    if input.has("confirmed") {
        corpora::set_access(caller, id, edit).await?;
        return request.done_at(&request.path, "The settings are saved.");
    }

    let mut review = Review::of(&request, &objects::managed(&request).await?);
    if let Some(owns) = edit.owns_documents {
        review.add_line(OWNING, words::ownership(owns).0);
    }
    if let Some(policy) = edit.policy {
        review.add_line("Documents", words::policy(policy).0);
    }
    for (label, level) in [(READING, edit.read), (WRITING, edit.write), (UPLOADING, edit.upload)] {
        if let Some(level) = level {
            review.add_line(label, words::level(level));
        }
    }
    // A policy changes nothing on the corpus itself, so its effect has to be seen on a document.
    let few = Paging { first: Some(12), ..Paging::default() };
    let samples = finding::documents(caller, Some(id), &Search::default(), &few).await?.items;
    review.samples = samples.into_iter().map(Object::Document).collect();
    let document = request.query.optional_id::<DocumentId>("document")?;
    if let Some(document) = document {
        let sample = service::objects::open(caller, document.into(), Some(id)).await?;
        review.sample = Some(sample.title().to_owned());
    }
    let mut preview =
        previews::preview_access(caller, id, document, edit, review.phrase(), &review.paging())
            .await?;
    // Public documents are news only to someone who is keeping visitors out.
    if edit.read.is_none_or(|level| level == AccessLevel::Anonymous) {
        preview.left_public = None;
    }
    review.show(preview).await
}

pub async fn unpublish(request: PageRequest) -> Result<Response> {
    let (caller, input, id) = (&request.caller, &request.input, request.id()?);
    let with_documents = input.has("includeDocuments");
    if input.has("confirmed") {
        let done = publishing::unpublish_corpus(caller, id, with_documents).await?;
        let [switched, left] = [done.switched, done.left].map(words::documents);
        let notice =
            format!("It is private now. Made private with it: {switched}. Still public: {left}.");
        return objects::done(&request, done.corpus.map(Object::Corpus).as_slice(), &notice);
    }

    let mut review = Review::of(&request, &objects::managed(&request).await?);
    review.add_line("Corpus", "Private");
    let documents = if with_documents {
        "Private: those that it owns, and others where you may publish them"
    } else {
        "Left as they are"
    };
    review.add_line("Its documents", documents);
    let preview =
        previews::preview_unpublish(caller, id, with_documents, review.phrase(), &review.paging())
            .await?;
    review.show(preview).await
}

pub async fn set_public(request: PageRequest) -> Result<Response> {
    let is_public = request.input.get("row") == "public";
    let visible =
        publishing::set_public(&request.caller, &[request.id()?], is_public).await?.visible;
    let notice = if is_public { "It is public now." } else { "It is private now." };
    objects::done(&request, &visible, notice)
}

pub async fn set_quota(request: PageRequest) -> Result<Response> {
    let quota = request.input.parsed("documentQuota")?;
    corpora::set_quota(&request.caller, request.id()?, Some(quota)).await?;
    request.done("The quota is saved.")
}

pub async fn unlink(request: PageRequest) -> Result<Response> {
    links::unlink(&request.caller, request.input.id("row")?, &[request.id()?]).await?;
    request.done("The document is out of that corpus.")
}
