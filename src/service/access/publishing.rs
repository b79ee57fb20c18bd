//! Making objects public, which gives everyone READ and never more.

use super::grants::Outcome;
use crate::base::{CorpusId, ObjectId, Result};
use crate::policy::{AccessLevel, Permission, Requirement, to};
use crate::service::events::{Event, Target};
use crate::service::objects::{self, AuthorizedCorpus, Object};
use crate::service::{Caller, Change};
use crate::store::{self, View};

/// A public corpus that becomes private takes along the documents that it owns.
pub async fn set_public(caller: &Caller, ids: &[ObjectId], is_public: bool) -> Result<Outcome> {
    let ids = objects::distinct("objectIds", ids)?;
    let change = caller.write_to(&ids).await?;
    let objects = objects::get_all(&change, &ids).await?;
    let mut events = switch(&change, &objects, is_public).await?;
    let closed = objects.iter().filter(|object| object.is_public() && !is_public);
    let owners = closed.filter_map(Object::corpus).map(|corpus| corpus.permit());
    let owners = owners.collect::<Result<Vec<_>>>()?;
    events.extend(made_private(store::ownership::unpublish(&change.tx, &owners).await?.concat()));
    let changed =
        objects.iter().filter(|object| object.is_public() != is_public).map(Object::id).collect();
    let visible = objects::still_visible(&change, &ids).await?;
    change.commit(events).await?;
    Ok(Outcome { visible, changed, granted: None })
}

pub async fn switch(change: &Change, objects: &[Object], is_public: bool) -> Result<Vec<Event>> {
    let permits = objects.iter().map(Object::permit::<to::Publish>).collect::<Result<Vec<_>>>()?;
    store::objects::set_public(&change.tx, &permits, is_public).await?;
    let switched = objects.iter().filter(|object| object.is_public() != is_public);
    Ok(switched.map(|object| Event::PublicSwitched(object.into(), is_public)).collect())
}

fn made_private(documents: Vec<(ObjectId, String)>) -> impl Iterator<Item = Event> {
    documents.into_iter().map(|(id, title)| Event::PublicSwitched(Target::new(id, &title), false))
}

/// Making a corpus public or private, perhaps with its documents.
pub(super) struct Switch {
    pub corpus: AuthorizedCorpus,
    /// Without those that it owns, if they become private with it.
    documents: Vec<Object>,
    /// How many of the documents that the caller can see in the corpus stay the other way.
    pub left: usize,
}

impl Switch {
    pub async fn plan(
        view: &View,
        id: CorpusId,
        is_public: bool,
        include_documents: bool,
    ) -> Result<Self> {
        let corpus = objects::corpus(view, id).await?;
        corpus.permit::<to::Publish>()?;
        let held = store::links::in_corpus(&view.tx, id).await?;
        let found = store::documents::find_both_ways(view, id, &held).await?;
        // The owner's access levels close an owned document to visitors, whatever its flag.
        let is_closed = corpus.settings().read != AccessLevel::Anonymous;

        let (mut documents, mut left) = (Vec::new(), 0);
        let seen = held.iter().filter_map(|&document| found.get(&(document, Some(id))));
        for document in seen.filter(|document| document.is_public != is_public) {
            if include_documents && !is_public && document.owner_corpus_id.is_some() {
                continue;
            }
            let alone = found.get(&(document.id, None));
            match alone.filter(|alone| include_documents && alone.allows(Permission::Publish)) {
                Some(alone) => documents.push(Object::Document(alone.clone())),
                None if document.is_public && is_closed && document.owner_corpus_id.is_some() => {}
                None => left += 1,
            }
        }
        Ok(Self { corpus, documents, left })
    }
}

pub struct Publication {
    /// None if the caller can no longer see it.
    pub corpus: Option<AuthorizedCorpus>,
    /// How many documents were switched along with it, and how many stay the other way.
    pub switched: usize,
    pub left: usize,
}

/// Publishes a corpus and, if asked, each document in it that the caller may publish.
pub async fn publish_corpus(
    caller: &Caller,
    id: CorpusId,
    include_documents: bool,
) -> Result<Publication> {
    switch_corpus(caller, id, true, include_documents).await
}

/// Makes a corpus private and, if asked, each document in it that the caller may.
pub async fn unpublish_corpus(
    caller: &Caller,
    id: CorpusId,
    include_documents: bool,
) -> Result<Publication> {
    switch_corpus(caller, id, false, include_documents).await
}

async fn switch_corpus(
    caller: &Caller,
    id: CorpusId,
    is_public: bool,
    include_documents: bool,
) -> Result<Publication> {
    let change = caller.write(Requirement::SignedIn).await?;
    let Switch { corpus, documents: mut chosen, left } =
        Switch::plan(&change, id, is_public, include_documents).await?;
    let (mut switched, permit) = (chosen.len(), corpus.permit()?);
    chosen.push(Object::Corpus(corpus));
    let mut events = switch(&change, &chosen, is_public).await?;
    if include_documents && !is_public {
        let [owned, in_trash] = store::ownership::unpublish(&change.tx, &[permit]).await?;
        switched += owned.len();
        let personal_in_trash = store::trash::unpublish(&change, permit).await?;
        events.extend(made_private([owned, in_trash, personal_in_trash].concat()));
    }
    let corpus = store::corpora::get(&change, id).await?;
    change.commit(events).await?;
    Ok(Publication { corpus, switched, left })
}
