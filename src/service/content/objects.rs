//! Finding corpora and documents by id. What the caller cannot see is not found.

use std::collections::HashSet;

use crate::error::{Error, Result};
use crate::id::{CorpusId, DocumentId, Id, ObjectId};
use crate::policy::{Permission, Requirement};
use crate::service::Caller;
pub use crate::store::corpora::AuthorizedCorpus;
pub use crate::store::documents::{Address, AuthorizedDocument};
use crate::store::objects::Filter;
pub use crate::store::objects::Object;
use crate::store::{self, View};
use crate::{limits, text};

/// Narrows a list of corpora or documents.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub phrase: Option<String>,
    /// Only those on which the caller holds this.
    pub can: Option<Permission>,
}

impl Search {
    pub fn filter(&self) -> Result<Filter> {
        Ok(Filter { phrase: text::search(self.phrase.as_deref())?, can: self.can })
    }
}

/// One object, in the context of a corpus if it is a document and one is named.
pub async fn open(caller: &Caller, id: ObjectId, context: Option<CorpusId>) -> Result<Object> {
    get(&caller.read(Requirement::Nothing)?, id, context).await
}

pub async fn get(view: &View<'_>, id: ObjectId, context: Option<CorpusId>) -> Result<Object> {
    match id {
        ObjectId::Corpus(_) if context.is_some() => Err(context_on_corpus()),
        ObjectId::Corpus(id) => corpus(view, id).await.map(Object::Corpus),
        ObjectId::Document(id) => document(view, id, context).await.map(Object::Document),
    }
}

pub fn context_on_corpus() -> Error {
    Error::bad_input("corpusId", "only a document can be taken in the context of a corpus")
}

pub async fn corpus(view: &View<'_>, id: CorpusId) -> Result<AuthorizedCorpus> {
    store::corpora::find(view, &[id]).await?.remove(&id).ok_or_else(|| id.not_found())
}

pub async fn document(
    view: &View<'_>,
    id: DocumentId,
    context: Option<CorpusId>,
) -> Result<AuthorizedDocument> {
    let mut found = store::documents::find(view, &[(id, context)]).await?;
    found.remove(&(id, context)).ok_or_else(|| id.not_found())
}

/// Every one of `ids`, in their order, or an error for the first that is not found.
pub async fn get_all(view: &View<'_>, ids: &[ObjectId]) -> Result<Vec<Object>> {
    let found = store::objects::find(view, ids).await?;
    ids.iter().map(|id| found.get(id).cloned().ok_or_else(|| id.not_found())).collect()
}

/// Those of `ids` that are visible, in their order.
pub async fn still_visible(view: &View<'_>, ids: &[ObjectId]) -> Result<Vec<Object>> {
    let mut found = store::objects::find(view, ids).await?;
    Ok(ids.iter().filter_map(|id| found.remove(id)).collect())
}

/// The ids of a bulk change, each once.
pub fn distinct<I: Id>(argument: &'static str, ids: &[I]) -> Result<Vec<I>> {
    limits::IDS.check_argument(argument, ids.len())?;
    let mut seen = HashSet::new();
    Ok(ids.iter().copied().filter(|&id| seen.insert(id)).collect())
}
