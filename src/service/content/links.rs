//! Putting documents into corpora, which shares them, and taking them out again.

use std::slice;

use super::objects::{self, AuthorizedCorpus, AuthorizedDocument, Object};
use crate::base::{CorpusId, DocumentId, Error, Id, Page, Paging, Refusals, Result};
use crate::policy::{Maker, Permission, Viewer, to};
use crate::service::events::{Event, Target};
use crate::service::{Caller, Change, where_allowed};
use crate::store::links::Removal;
use crate::store::placements::Placements;
use crate::store::{self, LockSet, View};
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
    let mut refusals = Refusals::with_target(corpus, &documents);
    let (holder, mut documents) = lendable(&change, corpus, &documents, &mut refusals).await?;
    let is_elsewhere =
        |one: &mut AuthorizedDocument| one.owner_corpus_id.is_some_and(|owner| owner != corpus);
    refusals.add_all(
        documents.extract_if(.., is_elsewhere).map(|one| (one.id, stays_in_owner(one.id))),
    );
    let ids = Vec::from_iter(documents.iter().map(|document| document.id));
    let makers = store::placements::between(&change.tx, &[corpus], &ids).await?;
    let (mut held, new): (Vec<_>, Vec<_>) =
        documents.into_iter().partition(|one| makers.contains_key(&(corpus, one.id)));
    check_room(&change, &holder, new.len(), &mut refusals).await?;
    refusals.finish()?;

    let me = Maker::User(change.viewer.signed_in()?);
    held.retain(|one| one.owner_corpus_id.is_none() && makers.get(&(corpus, one.id)) != Some(&me));
    let mut events = renew(&change, &holder, &held, &makers).await?;
    events.extend(add(&change, &holder, &new).await?);
    let corpus = objects::corpus(&change, corpus).await?;
    change.commit(events).await?;
    Ok(corpus)
}

/// Takes over the placements of personal `documents` that someone else put into the corpus.
async fn renew(
    change: &Change,
    corpus: &AuthorizedCorpus,
    documents: &[AuthorizedDocument],
    makers: &Placements,
) -> Result<Vec<Event>> {
    let me = change.viewer.signed_in()?;
    store::links::renew(&change.tx, corpus.permit()?, &objects::permits(documents)?, me).await?;
    let event = |one: &AuthorizedDocument| {
        let earlier = *makers.get(&(corpus.id, one.id))?;
        Some(Event::LinkTakenOver(Target::new(one.id, &one.title), corpus.id, earlier, me))
    };
    Ok(documents.iter().filter_map(event).collect())
}

/// A corpus, if the viewer may add documents to it. The inner error is among the `refusals` too.
pub(super) async fn fillable(
    view: &View,
    id: CorpusId,
    refusals: &mut Refusals,
) -> Result<Result<AuthorizedCorpus>> {
    let corpus = store::corpora::get(view, id).await?.ok_or_else(|| id.not_found());
    let corpus = corpus.and_then(|corpus| corpus.permit::<to::Create>().map(|_| corpus));
    Ok(corpus.inspect_err(|reason| refusals.add(id, reason.clone())))
}

/// A corpus, and those of `documents` that the viewer may put into it.
pub(in crate::service) async fn lendable(
    view: &View,
    id: CorpusId,
    documents: &[DocumentId],
    refusals: &mut Refusals,
) -> Result<(AuthorizedCorpus, Vec<AuthorizedDocument>)> {
    let corpus = fillable(view, id, refusals).await?;
    let documents = objects::permitted_documents::<to::Lend>(view, documents, refusals).await?;
    Ok((refusals.require(corpus)?, documents))
}

/// Refuses the corpus unless its quota allows `count` more documents. CAN_CREATE promises room for one.
pub(in crate::service) async fn check_room(
    view: &View,
    corpus: &AuthorizedCorpus,
    count: usize,
    refusals: &mut Refusals,
) -> Result<()> {
    if let Some(quota) = corpus.document_quota.filter(|_| count > 1 && !view.viewer.is_superuser) {
        let room = quota - store::links::count(&view.tx, corpus.id).await?;
        if usize::try_from(room).unwrap_or(0) < count {
            refusals.add(corpus.id, Error::QuotaExceeded);
        }
    }
    Ok(())
}

/// Adds documents that the corpus does not hold yet, and has room for.
pub(in crate::service) async fn add(
    change: &Change,
    corpus: &AuthorizedCorpus,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Event>> {
    if documents.is_empty() {
        return Ok(Vec::new());
    }
    let permits = objects::permits(documents)?;
    store::links::insert(&change.tx, corpus.permit()?, &permits, change.viewer.signed_in()?)
        .await?;
    Ok(added(corpus, documents))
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

    let removal = |document: DocumentId| {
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
        Ok((removal, seen.clone()))
    };
    let mut refusals = Refusals::among(&documents);
    let (removals, taken): (Vec<_>, Vec<_>) =
        documents.iter().filter_map(|&one| refusals.check(one, removal(one))).unzip();
    refusals.finish()?;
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
