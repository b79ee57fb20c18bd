//! Giving documents to a corpus, which then owns them.

use std::collections::BTreeMap;

use crate::base::{CorpusId, DocumentId, Error, Refusals, Result, only};
use crate::policy::{ALL, Grant, Permission};
use crate::service::content::links;
use crate::service::content::objects::{self, AuthorizedCorpus, AuthorizedDocument, Object};
use crate::service::events::{Event, Target};
use crate::service::{Caller, Change, grants, publishing, tenure};
use crate::store::{self, LockSet, View};

/// Giving documents to a corpus, which has passed every check.
pub(super) struct Plan {
    pub corpus: AuthorizedCorpus,
    /// Those that it does not own already.
    pub documents: Vec<AuthorizedDocument>,
    /// Those of them that it does not hold either.
    arrivals: Vec<AuthorizedDocument>,
}

impl Plan {
    pub async fn new(view: &View, id: CorpusId, ids: &[DocumentId]) -> Result<Self> {
        let mut refusals = Refusals::with_target(id, ids);
        let (corpus, mut documents) = links::lendable(view, id, ids, &mut refusals).await?;
        refusals.check(id, check_owning(&corpus));
        documents.retain(|document| document.owner_corpus_id != Some(id));
        // Its annotations and comments would go along, into a corpus in which they could read them.
        let is_from_hidden =
            |one: &&AuthorizedDocument| one.owner_corpus_id.is_some() && one.context_id().is_none();
        refusals.add_all(documents.iter().filter(is_from_hidden).map(|one| {
            let problem = format!(
                "`{}` belongs to a corpus that you cannot see, so you cannot move it. Copy it instead.",
                one.id
            );
            (one.id, Error::Conflict(problem))
        }));
        let personal = documents.iter().filter(|one| one.owner_corpus_id.is_none());
        let personal = Vec::from_iter(personal.map(|one| one.id));
        let placements = store::placements::of_documents(&view.tx, &personal).await?;
        let elsewhere = placements.keys().filter(|(holder, _)| *holder != id);
        refusals.add_all(elsewhere.map(|&(_, shared)| {
            let problem = format!("`{shared}` is in other corpora. Take it out of them first.");
            (shared, Error::Conflict(problem))
        }));
        refusals
            .add_all(tenure::refused(view, documents.iter().map(lasting_control).collect()).await?);

        let mut arrivals = documents.clone();
        arrivals.retain(|one| !placements.contains_key(&(id, one.id)));
        links::check_room(view, &corpus, arrivals.len(), &mut refusals).await?;
        let (giver, given) = (view.viewer.signed_in()?, only(documents.iter().map(|one| one.id)));
        refusals.add_all(grants::orphaned(view, giver.into(), &given, Some(id)).await?);
        refusals.finish()?;
        Ok(Self { corpus, documents, arrivals })
    }
}

/// A personal document becomes owned, and an owned one moves, with its annotations and comments.
/// The giver's direct grants on them go, and in a private corpus they become private.
pub async fn give(
    caller: &Caller,
    id: CorpusId,
    documents: &[DocumentId],
) -> Result<AuthorizedCorpus> {
    let ids = objects::distinct("documentIds", documents)?;
    let locks = LockSet::default().changing(ids.iter().copied()).filling(Some(id));
    // Or two moves could each bring a label of one name.
    let change = caller.write_on(locks.taking(Some(format!("labels brought to {id}")))).await?;
    let Plan { corpus, documents, arrivals } = Plan::new(&change, id, &ids).await?;

    let mut by_owner: BTreeMap<CorpusId, Vec<AuthorizedDocument>> = BTreeMap::new();
    for document in &documents {
        if let Some(owner) = document.owner_corpus_id {
            by_owner.entry(owner).or_default().push(document.clone());
        }
    }
    let seen = store::corpora::find(&change, &Vec::from_iter(by_owner.keys().copied())).await?;
    let removed = by_owner.iter().flat_map(|(id, lost)| links::removed(*id, seen.get(id), lost));
    let mut events = Vec::from_iter(removed);
    events.extend(links::add(&change, &corpus, &arrivals).await?);
    events.extend(transfer(&change, &corpus, &documents).await?);

    let corpus = objects::corpus(&change, id).await?;
    change.commit(events).await?;
    Ok(corpus)
}

pub(super) fn check_owning(corpus: &AuthorizedCorpus) -> Result<()> {
    if corpus.settings().owns_documents {
        return Ok(());
    }
    Err(Error::Conflict(
        "This corpus does not own its documents. Set `ownsDocuments` first.".to_owned(),
    ))
}

/// What giving a document confers: the corpus's managers get control of it for good.
pub(super) fn lasting_control(document: &AuthorizedDocument) -> tenure::Conferral {
    (document.id.into(), Permission::Manage.into(), Grant::NONE.with(ALL))
}

/// Makes `corpus`, which holds the documents already, their owner. Each must have a manager there.
pub(super) async fn transfer(
    change: &Change,
    corpus: &AuthorizedCorpus,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Event>> {
    let permits = objects::permits(documents)?;
    store::ownership::set(&change.tx, corpus.id, &permits).await?;
    let objects: Vec<Object> = documents.iter().cloned().map(Object::Document).collect();
    let mut events = Vec::from_iter(documents.iter().map(|one| {
        Event::OwnerSet(Target::new(one.id, &one.title), [one.owner_corpus_id, Some(corpus.id)])
    }));
    if !corpus.is_public {
        events.extend(publishing::switch(change, &objects, false).await?);
    }
    events.extend(grants::give_up(change, &objects).await?);
    Ok(events)
}

/// A document's owner, for those who can see that corpus or who manage the document.
pub fn known_owner(document: &AuthorizedDocument) -> Option<CorpusId> {
    let is_known = document.context_id().is_some() || document.allows(Permission::Manage);
    document.owner_corpus_id.filter(|_| is_known)
}
