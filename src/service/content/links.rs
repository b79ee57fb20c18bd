//! Putting documents into corpora, which shares them, and taking them out again.

use serde_json::json;

use super::objects::{self, AuthorizedCorpus, AuthorizedDocument};
use crate::error::{Error, Result};
use crate::id::{CorpusId, DocumentId, Id};
use crate::page::{Page, Paging};
use crate::policy::{Permission, Requirement, to};
use crate::service::audit::{Action, Entry, Target};
use crate::service::{Caller, Change, where_allowed};
use crate::store::links::Removal;
use crate::{store, text};

/// Documents that are in the corpus already stay in it.
pub async fn link(
    caller: &Caller,
    corpus: CorpusId,
    documents: &[DocumentId],
) -> Result<AuthorizedCorpus> {
    let documents = objects::distinct("documentIds", documents)?;
    let change = caller.write(Requirement::SignedIn).await?;
    let entries = put(&change, corpus, &documents).await?;
    let corpus = objects::corpus(&change, corpus).await?;
    change.commit(entries).await?;
    Ok(corpus)
}

pub async fn put(change: &Change, id: CorpusId, documents: &[DocumentId]) -> Result<Vec<Entry>> {
    let corpus = objects::corpus(change, id).await?;
    let permit = corpus.permit::<to::Create>()?;
    let alone: Vec<_> = documents.iter().map(|&document| (document, None)).collect();
    let found = store::documents::find(change, &alone).await?;
    let linked = store::links::between(&change.db, &[id], documents).await?;

    let (mut new, mut entries) = (Vec::new(), Vec::new());
    for address in &alone {
        let document = found.get(address).ok_or_else(|| address.0.not_found())?;
        let lent = document.permit::<to::Lend>()?;
        if !linked.contains(&(id, document.id)) {
            new.push(lent);
            let entry = Entry::new(Action::Link, Target::new(document.id, &document.title));
            entries.push(entry.after(json!({ "corpusId": id.to_string() })));
        }
    }
    if new.is_empty() {
        return Ok(entries);
    }
    if let Some(quota) = corpus.document_quota.filter(|_| !change.viewer.is_superuser) {
        let room = quota - store::links::count(&change.db, id).await?;
        if usize::try_from(room).unwrap_or(0) < new.len() {
            return Err(Error::QuotaExceeded);
        }
    }
    store::links::insert(&change.db, permit, &new).await?;
    let ids: Vec<String> = new.iter().map(|document| document.id().to_string()).collect();
    let entry = Entry::new(Action::AddDocuments, Target::new(id, &corpus.title));
    entries.push(entry.after(json!({ "documentIds": ids })));
    Ok(entries)
}

/// Each document needs CAN_REMOVE in the corpus, or CAN_PERMISSION alone: its managers may withdraw
/// it even from a corpus that they cannot see, and then get no corpus back.
pub async fn unlink(
    caller: &Caller,
    id: CorpusId,
    documents: &[DocumentId],
) -> Result<Option<AuthorizedCorpus>> {
    let documents = objects::distinct("documentIds", documents)?;
    let change = caller.write(Requirement::SignedIn).await?;
    let found = store::documents::find_both_ways(&change, id, &documents).await?;
    let linked = store::links::between(&change.db, &[id], &documents).await?;

    let (mut removals, mut entries) = (Vec::new(), Vec::new());
    for &document in &documents {
        let withdrawn = found
            .get(&(document, None))
            .filter(|alone| alone.allows(Permission::Manage) && linked.contains(&(id, document)));
        let (removed, removal) = match (withdrawn, found.get(&(document, Some(id)))) {
            (Some(alone), _) => (alone, Removal::Withdraw(alone.permit()?)),
            (None, Some(in_corpus)) => (in_corpus, Removal::Remove(in_corpus.permit()?)),
            (None, None) => return Err(document.not_found()),
        };
        removals.push(removal);
        let entry = Entry::new(Action::Unlink, Target::new(document, &removed.title));
        entries.push(entry.before(json!({ "corpusId": id.to_string() })));
    }
    store::links::delete(&change.db, id, &removals).await?;

    let corpus = store::corpora::find(&change, &[id]).await?.remove(&id);
    if !documents.is_empty() {
        let ids: Vec<String> = documents.iter().map(DocumentId::to_string).collect();
        let title = corpus.as_ref().map_or("", |corpus| &corpus.title);
        entries.push(
            Entry::new(Action::RemoveDocuments, Target::new(id, title))
                .before(json!({ "documentIds": ids })),
        );
    }
    change.commit(entries).await?;
    Ok(corpus)
}

/// A corpus that holds a document.
#[derive(Clone)]
pub struct Placement {
    pub corpus_id: CorpusId,
    /// None if the caller cannot see it.
    pub corpus: Option<AuthorizedCorpus>,
}

/// For each document that the caller manages, every corpus that holds it.
pub async fn placements(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Vec<Option<Page<Placement>>>> {
    let (view, window) = (caller.read(Requirement::Nothing)?, paging.window()?);
    let managed =
        |document: &AuthorizedDocument| document.allows(Permission::Manage).then_some(document.id);
    where_allowed(documents, managed, async |ids| {
        let pages =
            store::links::pages(&view, &ids, text::search(phrase)?.as_deref(), &window).await?;
        let holders: Vec<CorpusId> = pages.iter().flat_map(|page| page.items.clone()).collect();
        let visible = store::corpora::find(&view, &holders).await?;
        let place =
            |corpus_id| Ok(Placement { corpus_id, corpus: visible.get(&corpus_id).cloned() });
        pages.into_iter().map(|page| page.try_map(place)).collect()
    })
    .await
}
