//! New corpora and documents. Each form carries a key, so that sending it twice makes one object.

use askama::Template;
use axum::response::Response;

use super::links::{self, Link};
use crate::base::{CorpusId, Error, Result};
use crate::console::frame::{Choice, PageRequest, words};
use crate::policy::to;
use crate::service::objects::{self, Object};
use crate::service::retries::RetryKey;
use crate::service::{corpora, documents};

#[derive(Template)]
#[template(path = "new_corpus.html")]
struct NewCorpus<'a> {
    request: &'a PageRequest,
    ownership: [Choice; 2],
}

pub async fn corpus_form(request: PageRequest) -> Result<Response> {
    request.page("New corpus", &NewCorpus { request: &request, ownership: ownership(true) })
}

pub async fn corpus(request: PageRequest) -> Result<Response> {
    let draft = corpora::Draft {
        title: Some(request.input.get("title").to_owned()),
        description: Some(request.input.get("description").to_owned()),
        ..corpora::Draft::default()
    };
    let owns_documents = request.input.parsed("ownsDocuments")?.unwrap_or(true);
    let made = corpora::create(&request.caller, draft, owns_documents, key(&request)?).await;
    request.done_at(&links::path(made.map_err(resent)?.id), "The corpus is created.")
}

#[derive(Template)]
#[template(path = "new_document.html")]
struct NewDocument<'a> {
    request: &'a PageRequest,
    corpus: Option<Link>,
}

pub async fn document_form(request: PageRequest) -> Result<Response> {
    let corpus = match destination(&request).await {
        // What was typed must outlive the right to save it.
        Err(_) if request.refusal.is_some() => None,
        corpus => corpus?,
    };
    request.page("New document", &NewDocument { request: &request, corpus })
}

async fn destination(request: &PageRequest) -> Result<Option<Link>> {
    let Some(id) = request.query.optional_id::<CorpusId>("context")? else {
        return request.caller.may_write(documents::CREATE_ALONE).map(|()| None);
    };
    let corpus = objects::open(&request.caller, id.into(), None).await?;
    corpus.permit::<to::Create>()?;
    Ok(Some(Link::to(&corpus)))
}

pub async fn document(request: PageRequest) -> Result<Response> {
    let [title, description, text] =
        ["title", "description", "text"].map(|name| Some(request.input.get(name).to_owned()));
    let draft = documents::Draft { title, description, text, ..documents::Draft::default() };
    let context = request.query.optional_id("context")?;
    let made = documents::create(&request.caller, context, draft, key(&request)?).await;
    let address = links::address(&Object::Document(made.map_err(resent)?), "");
    request.done_at(&address, "The document is created.")
}

pub fn key(request: &PageRequest) -> Result<RetryKey> {
    RetryKey::new(request.input.filled("idempotencyKey").map(str::to_owned))
}

/// These forms can conflict in nothing but their key.
pub fn resent(error: Error) -> Error {
    const SENTENCE: &str =
        "You have sent this form before, with other content. Send it again to create another.";
    if let Error::Conflict(_) = error { Error::Conflict(SENTENCE.to_owned()) } else { error }
}

pub const OWNING: &str = "Documents created here";

pub fn ownership(chosen: bool) -> [Choice; 2] {
    [true, false].map(|owns| {
        let (name, meaning) = words::ownership(owns);
        Choice::new(owns, name).hint(meaning).chosen(owns == chosen)
    })
}
