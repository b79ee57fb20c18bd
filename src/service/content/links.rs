//! Putting documents into corpora, which shares them, and taking them out again.

use std::slice;

use super::objects::{self, Address, AuthorizedCorpus, AuthorizedDocument, Object};
use crate::base::{CorpusId, DocumentId, Error, Id, Page, Paging, Result};
use crate::policy::{Maker, Permission, Viewer, to};
use crate::service::events::{Event, Target};
use crate::service::{Caller, Change, where_allowed};
use crate::store::links::Removal;
use crate::store::{self, LockSet};
use crate::text;

/// Documents that are in the corpus already stay in it, and the caller becomes the one who put them there.
pub async fn link(
    caller: &Caller,
    corpus: CorpusId,
    documents: &[DocumentId],
) -> Result<AuthorizedCorpus> {
    let documents = objects::distinct("documentIds", documents)?;
    let locks = LockSet::default().changing(documents.iter().copied()).filling(Some(corpus));
    let change = caller.write_on(locks).await?;
    let (holder, documents) = lendable(&change, corpus, &documents).await?;
    if let Some(owned) =
        documents.iter().find(|one| one.owner_corpus_id.is_some_and(|owner| owner != corpus))
    {
        return Err(stays_in_owner(owned.id));
    }
    let mut events = renew(&change, &holder, &documents).await?;
    events.extend(add(&change, &holder, &documents).await?);
    let corpus = objects::corpus(&change, corpus).await?;
    change.commit(events).await?;
    Ok(corpus)
}

/// Takes over the placements of those personal `documents` that someone else put into the corpus.
async fn renew(
    change: &Change,
    corpus: &AuthorizedCorpus,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Event>> {
    let me = change.viewer.signed_in()?;
    let ids = Vec::from_iter(documents.iter().map(|document| document.id));
    let makers = store::placements::between(&change.tx, &[corpus.id], &ids).await?;
    let renewed = documents.iter().filter(|document| {
        document.owner_corpus_id.is_none()
            && makers.get(&(corpus.id, document.id)).is_some_and(|&maker| maker != Maker::User(me))
    });
    let permits = renewed.clone().map(|document| document.permit()).collect::<Result<Vec<_>>>()?;
    store::links::renew(&change.tx, corpus.permit()?, &permits, me).await?;
    let targets = renewed.map(|one| Target::new(one.id, &one.title));
    Ok(targets.map(|target| Event::LinkTakenOver(target, corpus.id, me)).collect())
}

/// A corpus and documents that the viewer may put into it.
pub(in crate::service) async fn lendable(
    change: &Change,
    id: CorpusId,
    documents: &[DocumentId],
) -> Result<(AuthorizedCorpus, Vec<AuthorizedDocument>)> {
    let corpus = objects::corpus(change, id).await?;
    corpus.permit::<to::Create>()?;
    let alone: Vec<_> = documents.iter().map(|&document| (document, None)).collect();
    let mut found = store::documents::find(change, &alone).await?;
    let checked = |address: &Address| {
        let document = found.remove(address).ok_or_else(|| address.0.not_found())?;
        document.permit::<to::Lend>().map(|_| document)
    };
    Ok((corpus, alone.iter().map(checked).collect::<Result<_>>()?))
}

/// Adds those of `documents` that the corpus does not hold yet.
pub(in crate::service) async fn add(
    change: &Change,
    corpus: &AuthorizedCorpus,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Event>> {
    let ids: Vec<DocumentId> = documents.iter().map(|document| document.id).collect();
    let linked = store::placements::between(&change.tx, &[corpus.id], &ids).await?;
    let mut new = documents.to_vec();
    new.retain(|one| !linked.contains_key(&(corpus.id, one.id)));
    if new.is_empty() {
        return Ok(Vec::new());
    }
    if let Some(quota) = corpus.document_quota.filter(|_| !change.viewer.is_superuser) {
        let room = quota - store::links::count(&change.tx, corpus.id).await?;
        if usize::try_from(room).unwrap_or(0) < new.len() {
            return Err(Error::QuotaExceeded);
        }
    }
    let permits = objects::permits(&new)?;
    store::links::insert(&change.tx, corpus.permit()?, &permits, change.viewer.signed_in()?)
        .await?;
    Ok(added(corpus, &new))
}

/// What the histories of the corpus and of each document say of their being added.
pub(super) fn added(corpus: &AuthorizedCorpus, documents: &[AuthorizedDocument]) -> Vec<Event> {
    let linked =
        documents.iter().map(|one| Event::Linked(Target::new(one.id, &one.title), corpus.id));
    let ids = documents.iter().map(|document| document.id).collect();
    linked.chain([Event::DocumentsAdded(Target::new(corpus.id, &corpus.title), ids)]).collect()
}

/// The events of taking `documents` out of a corpus. A corpus that the viewer cannot see goes unnamed.
pub(in crate::service) fn removed(
    corpus: CorpusId,
    seen: Option<&AuthorizedCorpus>,
    documents: &[AuthorizedDocument],
) -> Vec<Event> {
    let unlinked =
        documents.iter().map(|one| Event::Unlinked(Target::new(one.id, &one.title), corpus));
    let ids = Vec::from_iter(documents.iter().map(|document| document.id));
    let target = Target::new(corpus, seen.map_or("", |seen| &seen.title));
    unlinked.chain((!ids.is_empty()).then_some(Event::DocumentsRemoved(target, ids))).collect()
}

fn stays_in_owner(document: DocumentId) -> Error {
    Error::Conflict(format!(
        "`{document}` is owned by a corpus, and so is in that one and no other. Move it with \
         `giveDocumentsToCorpus`, or delete it."
    ))
}

/// Takes a personal document that the viewer manages out of `corpora`, which hold it.
pub async fn withdraw(
    change: &Change,
    document: &AuthorizedDocument,
    corpora: &[CorpusId],
) -> Result<Vec<Event>> {
    store::links::withdraw(&change.tx, document.permit()?, corpora).await?;
    let seen = store::corpora::find(change, corpora).await?;
    Ok(corpora
        .iter()
        .flat_map(|id| removed(*id, seen.get(id), slice::from_ref(document)))
        .collect())
}

/// Takes a personal document out of the corpora in the trash through which a restore would let `person` back in.
pub async fn withdraw_from_trash(
    change: &Change,
    document: &AuthorizedDocument,
    person: &Viewer,
) -> Result<Vec<Event>> {
    let corpora = store::trash::withdraw(&change.tx, document.permit()?, person).await?;
    Ok(corpora.into_iter().flat_map(|id| removed(id, None, slice::from_ref(document))).collect())
}

/// Each document needs CAN_REMOVE in the corpus, or CAN_PERMISSION alone: its managers may withdraw
/// it even from a corpus that they cannot see, and then get no corpus back.
pub async fn unlink(
    caller: &Caller,
    id: CorpusId,
    documents: &[DocumentId],
) -> Result<Option<AuthorizedCorpus>> {
    let documents = objects::distinct("documentIds", documents)?;
    let locks = LockSet::default().changing(documents.iter().copied()).using([id]);
    let change = caller.write_on(locks).await?;
    let found = store::documents::find_both_ways(&change, id, &documents).await?;
    let linked = store::placements::between(&change.tx, &[id], &documents).await?;

    let (mut removals, mut taken) = (Vec::new(), Vec::new());
    for &document in &documents {
        let withdrawn = found.get(&(document, None)).filter(|alone| {
            alone.allows(Permission::Manage) && linked.contains_key(&(id, document))
        });
        let (seen, removal) = match (withdrawn, found.get(&(document, Some(id)))) {
            (Some(alone), _) => (alone, Removal::Withdraw(alone.permit()?)),
            (None, Some(in_corpus)) => (in_corpus, Removal::Remove(in_corpus.permit()?)),
            (None, None) => return Err(document.not_found()),
        };
        if seen.owner_corpus_id.is_some() {
            return Err(stays_in_owner(document));
        }
        removals.push(removal);
        taken.push(seen.clone());
    }
    store::links::delete(&change.tx, id, &removals).await?;

    let corpus = store::corpora::get(&change, id).await?;
    change.commit(removed(id, corpus.as_ref(), &taken)).await?;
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
    let (view, documents) = objects::read_about(caller, documents).await?;
    let window = paging.window()?;
    let managed = |document: &AuthorizedDocument| {
        Object::Document(document.clone()).is_managed_by(&view.viewer).then_some(document.id)
    };
    where_allowed(&documents, managed, async |ids| {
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
