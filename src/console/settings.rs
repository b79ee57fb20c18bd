//! What governs an object besides its grants: being public, a corpus's policy, levels and quota,
//! and the corpora that hold a document.

use std::slice;

use askama::Template;
use axum::response::Response;

use super::form::Choice;
use super::listing::Listing;
use super::objects::{self, Link};
use super::review::Review;
use super::visit::Visit;
use super::words;
use crate::error::Result;
use crate::id::DocumentId;
use crate::page::Paging;
use crate::policy::{AccessLevel, DocumentPolicy, Permission, Requirement};
use crate::service::corpora::{self, AccessEdit};
use crate::service::links::{self, Placement};
use crate::service::objects::{AuthorizedCorpus, AuthorizedDocument, Object, Search};
use crate::service::{self, documents, previews, publishing};

const READING: &str = "Who may read";
const WRITING: &str = "Who may do more than read";
const UPLOADING: &str = "Who may add documents";

struct Governance {
    policies: [Choice; 3],
    read: [Choice; 4],
    write: [Choice; 4],
    upload: [Choice; 4],
    /// None for those who may not set it; empty if there is none.
    quota: Option<String>,
}

impl Governance {
    fn of(visit: &Visit, corpus: &AuthorizedCorpus) -> Self {
        use AccessLevel::{Admin, Anonymous, Approved, Registered};
        use DocumentPolicy::{Extend, Override, Restrict};
        let settings = corpus.settings();
        let levels = |current| {
            [Anonymous, Registered, Approved, Admin]
                .map(|level| Choice::new(level, words::level(level)).chosen(level == current))
        };
        let quota = corpora::quota(&visit.caller, corpus).map(|quota| quota.to_string());
        Self {
            policies: [Override, Extend, Restrict].map(|policy| {
                let (name, meaning) = words::policy(policy);
                Choice::new(policy, name).hint(meaning).chosen(policy == settings.policy)
            }),
            read: levels(settings.read),
            write: levels(settings.write),
            upload: levels(settings.upload),
            quota: visit.may_write(Requirement::ADMIN).then(|| quota.unwrap_or_default()),
        }
    }
}

#[derive(Template)]
#[template(path = "settings.html")]
struct Settings<'a> {
    visit: &'a Visit,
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

pub async fn show(visit: Visit) -> Result<Response> {
    let object = objects::managed(&visit).await?;
    let (governance, placements) = match &object {
        Object::Corpus(corpus) => (Some(Governance::of(&visit, corpus)), None),
        Object::Document(document) => (None, Some(placements(&visit, document).await?)),
    };
    let (is_public, may_publish) = (object.is_public(), object.allows(Permission::Publish));
    let page = Settings { visit: &visit, is_public, may_publish, governance, placements };
    objects::page(&visit, &object, page)
}

async fn placements(visit: &Visit, document: &AuthorizedDocument) -> Result<Listing<Holder>> {
    let place = visit.place("corpora");
    let pages = links::placements(
        &visit.caller,
        slice::from_ref(document),
        place.phrase(),
        &place.paging(),
    )
    .await?;
    let list = place.list_of_one(pages, |placement: &Placement| placement.corpus_id);
    Ok(list.map(|Placement { corpus_id, corpus }| Holder {
        id: corpus_id.to_string(),
        corpus: corpus.map(|corpus| Link::to(&Object::Corpus(corpus))),
    }))
}

pub async fn set_access(visit: Visit) -> Result<Response> {
    let (caller, input, id) = (&visit.caller, &visit.input, visit.id()?);
    let edit = AccessEdit {
        policy: input.parsed("documentPolicy")?,
        read: input.parsed("readAccess")?,
        write: input.parsed("writeAccess")?,
        upload: input.parsed("uploadAccess")?,
    };
    if input.has("confirmed") {
        corpora::set_access(caller, id, edit).await?;
        return visit.done_at(&visit.path, "The settings are saved.");
    }

    let mut review = Review::of(&visit, &objects::managed(&visit).await?);
    if let Some(policy) = edit.policy {
        review.states("Documents", words::policy(policy).0);
    }
    for (label, level) in [(READING, edit.read), (WRITING, edit.write), (UPLOADING, edit.upload)] {
        if let Some(level) = level {
            review.states(label, words::level(level));
        }
    }
    // A policy changes nothing on the corpus itself, so its effect has to be seen on a document.
    let few = Paging { first: Some(12), ..Paging::default() };
    let samples = documents::list(caller, Some(id), &Search::default(), &few).await?.items;
    review.samples = samples.into_iter().map(Object::Document).collect();
    let document = visit.query.optional_id::<DocumentId>("document")?;
    if let Some(document) = document {
        let sample = service::objects::open(caller, document.into(), Some(id)).await?;
        review.sample = Some(sample.title().to_owned());
    }
    let preview =
        previews::preview_access(caller, id, document, edit, review.phrase(), &review.paging())
            .await?;
    review.show(preview)
}

pub async fn set_public(visit: Visit) -> Result<Response> {
    let is_public = visit.input.get("row") == "public";
    let visible = publishing::set_public(&visit.caller, &[visit.id()?], is_public).await?;
    let notice = if is_public { "It is public now." } else { "It is private now." };
    objects::done(&visit, &visible, notice)
}

pub async fn set_quota(visit: Visit) -> Result<Response> {
    let quota = visit.input.parsed("documentQuota")?;
    corpora::set_quota(&visit.caller, visit.id()?, Some(quota)).await?;
    visit.done("The quota is saved.")
}

pub async fn unlink(visit: Visit) -> Result<Response> {
    links::unlink(&visit.caller, visit.input.id("row")?, &[visit.id()?]).await?;
    visit.done("The document is out of that corpus.")
}
