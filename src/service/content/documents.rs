//! Listing, creating, changing and deleting documents.

use std::collections::HashMap;
use std::slice;

use serde_json::{Value, json};

use super::links;
use super::objects::{self, Address, AuthorizedCorpus, AuthorizedDocument, Search};
use crate::error::Result;
use crate::id::{CorpusId, DocumentId, Id};
use crate::page::{Page, Paging};
use crate::policy::{Capability, Requirement, to};
use crate::service::Caller;
use crate::service::audit::{Action, Entry, Target, fingerprint};
use crate::store::documents::Content;
use crate::{limits, store, text};

pub const CREATE_ALONE: Requirement = Requirement::Capability(Capability::CreateDocument);

pub async fn find(
    caller: &Caller,
    addresses: &[Address],
) -> Result<HashMap<Address, AuthorizedDocument>> {
    store::documents::find(&caller.read(Requirement::Nothing)?, addresses).await
}

/// Documents alone, or those of one corpus in its context. A corpus that is hidden or missing has
/// none.
pub async fn list(
    caller: &Caller,
    context: Option<CorpusId>,
    search: &Search,
    paging: &Paging,
) -> Result<Page<AuthorizedDocument>> {
    let (view, filter, window) =
        (caller.read(Requirement::Nothing)?, search.filter()?, paging.window()?);
    let Some(context) = context else {
        return store::documents::list(&view, &filter, &window).await;
    };
    let corpora: Vec<_> = store::corpora::find(&view, &[context]).await?.into_values().collect();
    let page = store::documents::list_in(&view, &corpora, &filter, &window).await?.pop();
    Ok(page.unwrap_or_else(|| window.page(Vec::new(), Some(0))))
}

/// For each corpus, its documents in its context.
pub async fn list_in(
    caller: &Caller,
    corpora: &[AuthorizedCorpus],
    search: &Search,
    paging: &Paging,
) -> Result<Vec<Page<AuthorizedDocument>>> {
    let view = caller.read(Requirement::Nothing)?;
    store::documents::list_in(&view, corpora, &search.filter()?, &paging.window()?).await
}

/// The text of each document.
pub async fn texts(caller: &Caller, documents: &[AuthorizedDocument]) -> Result<Vec<String>> {
    let texts = store::documents::texts(&caller.read(Requirement::Nothing)?.db, documents).await?;
    let text = |document: &AuthorizedDocument| {
        texts.get(&document.id).cloned().ok_or_else(|| document.id.not_found())
    };
    documents.iter().map(text).collect()
}

/// What a client says about a document. What is `None` stays as it is, or starts out empty.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub title: Option<String>,
    pub description: Option<String>,
    pub text: Option<String>,
}

impl Draft {
    fn over(&self, old: &Content) -> Result<Content> {
        let Self { title, description, text } = self;
        Ok(Content {
            title: text::required("title", title.as_ref().unwrap_or(&old.title), limits::TITLE)?,
            description: text::prose(
                "description",
                description.as_ref().unwrap_or(&old.description),
                limits::DESCRIPTION,
            )?,
            text: text::searchable("text", text.as_ref().unwrap_or(&old.text), limits::TEXT)?,
        })
    }
}

fn state(Content { title, description, text }: &Content) -> Value {
    json!({ "title": title, "description": description, "text": fingerprint(text) })
}

/// In a corpus this needs CAN_CREATE there and no capability, as `myPermissions` promises.
pub async fn create(
    caller: &Caller,
    context: Option<CorpusId>,
    draft: &Draft,
) -> Result<AuthorizedDocument> {
    let content = draft.over(&Content::default())?;
    let change = caller.write(context.map_or(CREATE_ALONE, |_| Requirement::SignedIn)).await?;

    let (title, after) = (content.title.clone(), state(&content));
    let id = store::documents::insert(&change.db, change.viewer.signed_in()?, content).await?;
    let mut entries =
        vec![Entry::new(Action::CreateDocument, Target::new(id, &title)).after(after)];
    if let Some(corpus) = context {
        entries.extend(links::put(&change, corpus, &[id]).await?);
    }
    let document = objects::document(&change, id, context).await?;
    change.commit(entries).await?;
    Ok(document)
}

pub async fn update(
    caller: &Caller,
    (id, context): Address,
    draft: &Draft,
) -> Result<AuthorizedDocument> {
    let change = caller.write(Requirement::SignedIn).await?;
    let document = objects::document(&change, id, context).await?;
    let permit = document.permit::<to::Update>()?;
    let mut texts = store::documents::texts(&change.db, slice::from_ref(&document)).await?;
    let old = Content {
        title: document.title.clone(),
        description: document.description.clone(),
        text: texts.remove(&id).ok_or_else(|| id.not_found())?,
    };
    let new = draft.over(&old)?;
    if new == old {
        return Ok(document);
    }

    let entry = Entry::new(Action::UpdateDocument, Target::new(id, &new.title));
    let entry = entry.changing(&state(&old), &state(&new));
    store::documents::update(&change.db, permit, new).await?;
    let document = objects::document(&change, id, context).await?;
    change.commit(entry).await?;
    Ok(document)
}

/// Always judged on the document alone: in a corpus, CAN_REMOVE only takes it out of that corpus.
pub async fn delete(caller: &Caller, id: DocumentId) -> Result<()> {
    let change = caller.write(Requirement::SignedIn).await?;
    let document = objects::document(&change, id, None).await?;
    store::documents::delete(&change.db, document.permit()?).await?;
    let before = json!({ "title": document.title, "description": document.description });
    change
        .commit([
            Entry::new(Action::DeleteDocument, Target::new(id, &document.title)).before(before)
        ])
        .await
}
