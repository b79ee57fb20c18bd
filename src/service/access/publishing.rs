//! Making objects public, which gives everyone READ and never more.

use serde_json::json;

use crate::error::Result;
use crate::id::{CorpusId, ObjectId};
use crate::policy::{Permission, Requirement, to};
use crate::service::audit::{Action, Entry};
use crate::service::objects::{self, AuthorizedCorpus, Object};
use crate::service::{Caller, Change};
use crate::store;

/// Returns the objects that the caller can still see.
pub async fn set_public(caller: &Caller, ids: &[ObjectId], is_public: bool) -> Result<Vec<Object>> {
    let ids = objects::distinct("objectIds", ids)?;
    let change = caller.write(Requirement::SignedIn).await?;
    let entries = switch(&change, &objects::get_all(&change, &ids).await?, is_public).await?;
    let visible = objects::still_visible(&change, &ids).await?;
    change.commit(entries).await?;
    Ok(visible)
}

async fn switch(change: &Change, objects: &[Object], is_public: bool) -> Result<Vec<Entry>> {
    let permits = objects.iter().map(Object::permit::<to::Publish>).collect::<Result<Vec<_>>>()?;
    store::objects::set_public(&change.db, &permits, is_public).await?;
    let state = |is_public: bool| json!({ "isPublic": is_public });
    let entry = |object: &Object| {
        Entry::new(Action::SetPublic, object)
            .changing(&state(object.is_public()), &state(is_public))
    };
    Ok(objects.iter().filter_map(entry).collect())
}

pub struct Publication {
    pub corpus: AuthorizedCorpus,
    pub published: usize,
    /// Counts only documents that the caller can see in the corpus.
    pub left_private: usize,
}

/// Publishes a corpus and, if asked, each document in it that the caller may publish.
pub async fn publish_corpus(
    caller: &Caller,
    id: CorpusId,
    include_documents: bool,
) -> Result<Publication> {
    let change = caller.write(Requirement::SignedIn).await?;
    let corpus = objects::corpus(&change, id).await?;
    corpus.permit::<to::Publish>()?;

    let held = store::links::in_corpus(&change.db, id).await?;
    let found = store::documents::find_both_ways(&change, id, &held).await?;
    let is_private =
        |&&document: &&_| found.get(&(document, Some(id))).is_some_and(|seen| !seen.is_public);
    let private: Vec<_> = held.iter().filter(is_private).collect();
    let mut chosen: Vec<Object> = private
        .iter()
        .filter_map(|&&document| found.get(&(document, None)))
        .filter(|alone| include_documents && alone.allows(Permission::Publish))
        .map(|alone| Object::Document(alone.clone()))
        .collect();

    let (published, left_private) = (chosen.len(), private.len() - chosen.len());
    chosen.push(Object::Corpus(corpus));
    let entries = switch(&change, &chosen, true).await?;
    let corpus = objects::corpus(&change, id).await?;
    change.commit(entries).await?;
    Ok(Publication { corpus, published, left_private })
}
