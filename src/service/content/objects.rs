//! Finding corpora and documents by id. What the caller cannot see is not found.

use std::collections::HashMap;

use futures_util::FutureExt;
use itertools::Itertools;

use crate::base::{CorpusId, DocumentId, Error, Id, ObjectId, Refusals, Result, limits, only};
use crate::policy::{Permit, Requirement, to};
use crate::service::Caller;
pub use crate::store::corpora::AuthorizedCorpus;
pub use crate::store::documents::{Address, AuthorizedDocument};

pub use crate::store::objects::Object;
use crate::store::{self, View};

/// One object, in the context of a corpus if it is a document and one is named.
pub async fn open(caller: &Caller, id: ObjectId, context: Option<CorpusId>) -> Result<Object> {
    get(&caller.read(Requirement::Nothing).await?, id, context).await
}

pub async fn get(view: &View, id: ObjectId, context: Option<CorpusId>) -> Result<Object> {
    match id {
        ObjectId::Corpus(_) if context.is_some() => Err(context_on_corpus()),
        ObjectId::Corpus(id) => corpus(view, id).await.map(Object::Corpus),
        ObjectId::Document(id) => document(view, id, context).await.map(Object::Document),
    }
}

pub fn context_on_corpus() -> Error {
    Error::bad_input("corpusId", "only a document can be taken in the context of a corpus")
}

pub async fn corpus(view: &View, id: CorpusId) -> Result<AuthorizedCorpus> {
    store::corpora::get(view, id).await?.ok_or_else(|| id.not_found())
}

pub async fn document(
    view: &View,
    id: DocumentId,
    context: Option<CorpusId>,
) -> Result<AuthorizedDocument> {
    store::documents::get(view, (id, context)).await?.ok_or_else(|| id.not_found())
}

/// Every one of `ids`, in their order, or an error for the first that is not found.
pub async fn get_all(view: &View, ids: &[ObjectId]) -> Result<Vec<Object>> {
    each_of(&store::objects::find(view, ids).await?, ids.iter().copied())
}

/// Those of `ids` on which the viewer may do `A`, in their order. The others are refused.
pub async fn permitted<A: to::Action>(
    view: &View,
    ids: &[impl Id + Into<ObjectId>],
    refusals: &mut Refusals,
) -> Result<Vec<Object>> {
    let ids = Vec::from_iter(ids.iter().map(|&id| id.into()));
    let mut found = store::objects::find(view, &ids).await?;
    let mut objects = refusals.found(&ids, |id| found.remove(&id));
    objects.retain(|object| refusals.check(object.id(), object.permit::<A>()).is_some());
    Ok(objects)
}

/// [`permitted`], for documents alone.
pub async fn permitted_documents<A: to::Action>(
    view: &View,
    ids: &[DocumentId],
    refusals: &mut Refusals,
) -> Result<Vec<AuthorizedDocument>> {
    let objects = permitted::<A>(view, ids, refusals).await?;
    Ok(objects.into_iter().filter_map(Found::from_object).collect())
}

/// The titles of those of `ids` that the caller can see by any route, or could restore.
pub async fn titles(caller: &Caller, ids: &[ObjectId]) -> Result<HashMap<ObjectId, String>> {
    let view = caller.read(Requirement::Nothing).await?;
    let corpora = store::corpora::find(&view, &only(ids.iter().copied())).await?;
    let documents = store::documents::find_by_any_route(&view, &only(ids.iter().copied())).await?;
    let trashed = store::trash::find(&view, ids).await?;
    let titles = (corpora.values().map(|corpus| (corpus.id.into(), &corpus.title)))
        .chain(documents.values().map(|document| (document.id.into(), &document.title)))
        .chain(trashed.iter().map(|trashed| (trashed.row.id, &trashed.row.title)));
    Ok(titles.map(|(id, title)| (id, title.clone())).collect())
}

/// What was `found` for each of `ids`, or an error for the first that is missing.
pub(super) fn each_of<I: Id, T: Clone>(
    found: &HashMap<I, T>,
    ids: impl IntoIterator<Item = I>,
) -> Result<Vec<T>> {
    ids.into_iter().map(|id| found.get(&id).cloned().ok_or_else(|| id.not_found())).collect()
}

pub fn permits<A: to::Action>(
    documents: &[AuthorizedDocument],
) -> Result<Vec<Permit<DocumentId, A>>> {
    documents.iter().map(|document| document.permit()).collect()
}

/// Those of `ids` that are visible, in their order.
pub async fn still_visible(view: &View, ids: &[ObjectId]) -> Result<Vec<Object>> {
    let mut found = store::objects::find(view, ids).await?;
    Ok(ids.iter().filter_map(|id| found.remove(id)).collect())
}

/// The ids of a bulk change, each once.
pub fn distinct<I: Id>(argument: &'static str, ids: &[I]) -> Result<Vec<I>> {
    limits::IDS.check_argument(argument, ids.len())?;
    Ok(ids.iter().copied().unique().collect())
}

/// What a caller may hold on to from an earlier moment, as they do the result of a change.
pub trait Found: Clone {
    fn into_object(self) -> Object;

    fn from_object(object: Object) -> Option<Self>;
}

impl Found for Object {
    fn into_object(self) -> Object {
        self
    }

    fn from_object(object: Object) -> Option<Self> {
        Some(object)
    }
}

impl Found for AuthorizedCorpus {
    fn into_object(self) -> Object {
        Object::Corpus(self)
    }

    fn from_object(object: Object) -> Option<Self> {
        if let Object::Corpus(corpus) = object { Some(corpus) } else { None }
    }
}

impl Found for AuthorizedDocument {
    fn into_object(self) -> Object {
        Object::Document(self)
    }

    fn from_object(object: Object) -> Option<Self> {
        if let Object::Document(document) = object { Some(document) } else { None }
    }
}

/// Begins a read of what belongs to `objects`, and gives them as they are in it. A decision is good
/// only for its own moment, so those from an earlier one are decided again.
pub async fn read_about<T: Found>(caller: &Caller, objects: &[T]) -> Result<(View, Vec<T>)> {
    let view = caller.read(Requirement::Nothing).await?;
    let mut objects: Vec<Object> = objects.iter().cloned().map(T::into_object).collect();
    if !objects.iter().all(|object| object.is_current(&view.viewer)) {
        objects = decide_again(&view, &objects).boxed().await?;
    }
    Ok((view, objects.into_iter().filter_map(T::from_object).collect()))
}

async fn decide_again(view: &View, objects: &[Object]) -> Result<Vec<Object>> {
    let documents = objects.iter().cloned().filter_map(AuthorizedDocument::from_object);
    let addresses: Vec<Address> = documents.map(|document| document.address()).collect();
    let documents = store::documents::find(view, &addresses).await?;
    let corpora = store::corpora::find(view, &only(objects.iter().map(Object::id))).await?;
    let again = |object: &Object| {
        match object {
            Object::Corpus(old) => corpora.get(&old.id).cloned().map(Object::Corpus),
            Object::Document(old) => documents.get(&old.address()).cloned().map(Object::Document),
        }
        .ok_or_else(|| object.id().not_found())
    };
    objects.iter().map(again).collect()
}
