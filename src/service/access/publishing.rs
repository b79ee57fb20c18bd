//! Making objects public, which gives everyone READ and never more.

use super::grants::Outcome;
use crate::base::{CorpusId, ObjectId, Refusals, Result};
use crate::policy::to;
use crate::service::events::{Event, Target};
use crate::service::objects::{self, AuthorizedCorpus, Object};
use crate::service::{Caller, Change};
use crate::store::{self, LockSet};

/// A public corpus that becomes private takes along the documents that it owns.
pub async fn set_public(caller: &Caller, ids: &[ObjectId], is_public: bool) -> Result<Outcome> {
    let ids = objects::distinct("objectIds", ids)?;
    let change = caller.write_to(&ids).await?;
    let mut refusals = Refusals::among(&ids);
    let objects = objects::permitted::<to::Publish>(&change, &ids, &mut refusals).await?;
    refusals.finish()?;
    let mut events = switch(&change, &objects, is_public).await?;
    let closed = objects.iter().filter(|object| object.is_public() && !is_public);
    let owners = closed.filter_map(Object::corpus).map(|corpus| corpus.permit());
    let owners = owners.collect::<Result<Vec<_>>>()?;
    events.extend(switched_to(
        false,
        store::ownership::unpublish(&change.tx, &owners).await?.concat(),
    ));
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

fn switched_to(
    is_public: bool,
    documents: impl IntoIterator<Item = (ObjectId, String)>,
) -> impl Iterator<Item = Event> {
    documents
        .into_iter()
        .map(move |(id, title)| Event::PublicSwitched(Target::new(id, &title), is_public))
}

pub struct Publication {
    /// None if the caller can no longer see it.
    pub corpus: Option<AuthorizedCorpus>,
    /// How many documents were switched along with it, and how many stay the other way.
    pub switched: u64,
    pub left: u64,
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
    let change = caller.write_on(LockSet::default().changing_all_of(id)).await?;
    let corpus = objects::corpus(&change, id).await?;
    let (mut live, mut trashed, permit) = (Vec::new(), Vec::new(), corpus.permit()?);
    let left = store::counts::unswitched(&change, &corpus, is_public, include_documents).await?;
    if include_documents {
        live = store::counts::switch(&change, &corpus, is_public).await?;
    }
    if include_documents && !is_public {
        let [hidden, in_trash] = store::ownership::unpublish(&change.tx, &[permit]).await?;
        live.extend(hidden);
        trashed = [in_trash, store::trash::unpublish(&change, permit).await?].concat();
    }
    let switched = live.len() as u64;
    let mut events = Vec::from_iter(switched_to(is_public, live.into_iter().chain(trashed)));
    events.extend(switch(&change, &[Object::Corpus(corpus)], is_public).await?);
    let corpus = store::corpora::get(&change, id).await?;
    change.commit(events).await?;
    Ok(Publication { corpus, switched, left })
}
