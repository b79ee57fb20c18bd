//! What the resolvers of one request share: the caller, and the loaders that hold their permissions.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use async_graphql::Context;
use dataloader::BatchFn;
use dataloader::cached::Loader;
use futures_util::FutureExt;
use tokio::sync::Mutex;

use crate::error::{Error, Result};
use crate::id::{CorpusId, ObjectId};
use crate::service::objects::{self, Address, AuthorizedCorpus, AuthorizedDocument, Object};
use crate::service::{Caller, corpora, documents};

/// Holds from the start of a request until its next mutation.
pub struct Scope {
    pub caller: Caller,
    corpora: Loader<CorpusId, Loaded<AuthorizedCorpus>, Fetch>,
    documents: Loader<Address, Loaded<AuthorizedDocument>, Fetch>,
}

/// A loader has no way to fail, so a failure is the value of every key in its batch.
type Loaded<T> = Result<Option<T>>;

impl Scope {
    pub fn new(caller: Caller) -> Arc<Self> {
        Arc::new(Self { corpora: loader(&caller), documents: loader(&caller), caller })
    }

    pub async fn corpus(&self, id: CorpusId) -> Loaded<AuthorizedCorpus> {
        self.corpora.try_load(id).await.map_err(Error::internal)?
    }

    pub async fn document(&self, address: Address) -> Loaded<AuthorizedDocument> {
        self.documents.try_load(address).await.map_err(Error::internal)?
    }

    pub async fn object(&self, id: ObjectId, context: Option<CorpusId>) -> Loaded<Object> {
        Ok(match id {
            ObjectId::Corpus(_) if context.is_some() => return Err(objects::context_on_corpus()),
            ObjectId::Corpus(id) => self.corpus(id).await?.map(Object::Corpus),
            ObjectId::Document(id) => self.document((id, context)).await?.map(Object::Document),
        })
    }

    /// A page comes with its facts, so asking for its rows' permissions takes no statement.
    pub async fn prime_corpora(&self, corpora: &[AuthorizedCorpus]) {
        let known: Vec<_> =
            corpora.iter().map(|corpus| (corpus.id, Ok(Some(corpus.clone())))).collect();
        self.corpora.prime_many(known).await;
    }

    pub async fn prime_documents(&self, documents: &[AuthorizedDocument]) {
        let known = |document: &AuthorizedDocument| {
            ((document.id, document.context_id()), Ok(Some(document.clone())))
        };
        self.documents.prime_many(documents.iter().map(known).collect::<Vec<_>>()).await;
    }
}

fn loader<K: Eq + Hash + Clone + Debug, V: Clone>(caller: &Caller) -> Loader<K, V, Fetch>
where
    Fetch: BatchFn<K, V>,
{
    // Keys come from the root fields of one operation, which the alias limit bounds. They all ask
    // in the same turn of the executor, so a few yields gather them; more only add latency.
    Loader::new(Fetch(caller.clone())).with_max_batch_size(usize::MAX).with_yield_count(4)
}

struct Fetch(Caller);

impl BatchFn<CorpusId, Loaded<AuthorizedCorpus>> for Fetch {
    async fn load(&mut self, ids: &[CorpusId]) -> HashMap<CorpusId, Loaded<AuthorizedCorpus>> {
        answer_all(ids, corpora::find(&self.0, ids).boxed().await)
    }
}

impl BatchFn<Address, Loaded<AuthorizedDocument>> for Fetch {
    async fn load(
        &mut self,
        addresses: &[Address],
    ) -> HashMap<Address, Loaded<AuthorizedDocument>> {
        answer_all(addresses, documents::find(&self.0, addresses).boxed().await)
    }
}

fn answer_all<K: Copy + Eq + Hash, T>(
    keys: &[K],
    mut found: Result<HashMap<K, T>>,
) -> HashMap<K, Loaded<T>> {
    let mut answer =
        |key| found.as_mut().map(|found| found.remove(key)).map_err(|error| error.clone());
    keys.iter().map(|key| (*key, answer(key))).collect()
}

/// The scope that a request is in; none just after a mutation.
pub struct Current {
    caller: Caller,
    scope: Mutex<Option<Arc<Scope>>>,
}

impl Current {
    pub fn new(caller: Caller) -> Self {
        Self { scope: Mutex::new(Some(Scope::new(caller.clone()))), caller }
    }

    fn of<'a>(ctx: &Context<'a>) -> Result<&'a Self> {
        ctx.data().map_err(|error| Error::internal(error.message))
    }
}

/// For a query, and for building the result of a mutation.
pub async fn scope(ctx: &Context<'_>) -> Result<Arc<Scope>> {
    let current = Current::of(ctx)?;
    let mut scope = current.scope.lock().await;
    if let Some(scope) = &*scope {
        return Ok(Arc::clone(scope));
    }
    Ok(Arc::clone(scope.insert(Scope::new(current.caller.refreshed().boxed().await?))))
}

/// For a mutation. It clears the loaders, so that whatever is resolved next sees the change.
pub async fn changing(ctx: &Context<'_>) -> Result<Caller> {
    let caller = scope(ctx).await?.caller.clone();
    *Current::of(ctx)?.scope.lock().await = None;
    Ok(caller)
}
