//! What the resolvers of one request share: the caller, and the loaders that hold their permissions.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use async_graphql::Context;
use dataloader::BatchFn;
use dataloader::cached::Loader;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::OwnedMutexGuard;

use super::reply_budget::ReplyBudget;
use crate::base::{CorpusId, Error, ObjectId, Result};
use crate::service::objects::{self, Address, AuthorizedCorpus, AuthorizedDocument, Object};
use crate::service::restoring::Warning;
use crate::service::{Caller, corpora, documents};

/// Holds for a query, or for the result of one mutation.
pub struct Scope {
    pub caller: Caller,
    /// What this mutation has restored, each with its warnings.
    pub restored: OnceLock<HashMap<ObjectId, Vec<Warning>>>,
    corpora: Loader<CorpusId, Loaded<AuthorizedCorpus>, Fetch>,
    documents: Loader<Address, Loaded<AuthorizedDocument>, Fetch>,
}

/// A loader has no way to fail, so a failure is the value of every key in its batch.
type Loaded<T> = Result<Option<T>>;

impl Scope {
    pub fn new(caller: Caller) -> Arc<Self> {
        Arc::new(Self {
            corpora: loader(&caller),
            documents: loader(&caller),
            restored: OnceLock::new(),
            caller,
        })
    }

    pub async fn corpus(&self, id: CorpusId) -> Loaded<AuthorizedCorpus> {
        self.corpora.try_load(id).await.map_err(Error::internal)?
    }

    pub async fn document(&self, address: Address) -> Loaded<AuthorizedDocument> {
        self.documents.try_load(address).await.map_err(Error::internal)?
    }

    /// Those that the caller can see.
    pub async fn corpora(&self, ids: Vec<CorpusId>) -> Result<HashMap<CorpusId, AuthorizedCorpus>> {
        load_visible(&self.corpora, ids).await
    }

    /// Those that the caller can see.
    pub async fn documents(
        &self,
        addresses: Vec<Address>,
    ) -> Result<HashMap<Address, AuthorizedDocument>> {
        load_visible(&self.documents, addresses).await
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
        let known = |corpus: &AuthorizedCorpus| (corpus.id, Ok(Some(corpus.clone())));
        self.corpora.prime_many(corpora.iter().map(known).collect::<Vec<_>>()).await;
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

async fn load_visible<K: Eq + Hash + Clone + Debug, T: Clone>(
    loader: &Loader<K, Loaded<T>, Fetch>,
    keys: Vec<K>,
) -> Result<HashMap<K, T>>
where
    Fetch: BatchFn<K, Loaded<T>>,
{
    if keys.is_empty() {
        return Ok(HashMap::new());
    }
    let loaded = loader.try_load_many(keys).await.map_err(Error::internal)?;
    loaded.into_iter().filter_map(|(key, it)| Some(it.transpose()?.map(|it| (key, it)))).collect()
}

struct Fetch(Caller);

impl BatchFn<CorpusId, Loaded<AuthorizedCorpus>> for Fetch {
    async fn load(&mut self, ids: &[CorpusId]) -> HashMap<CorpusId, Loaded<AuthorizedCorpus>> {
        answer_all(ids, corpora::find(&self.0, ids).boxed().await)
    }
}

impl BatchFn<Address, Loaded<AuthorizedDocument>> for Fetch {
    async fn load(&mut self, keys: &[Address]) -> HashMap<Address, Loaded<AuthorizedDocument>> {
        answer_all(keys, documents::find(&self.0, keys).boxed().await)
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

/// The operation that is running.
pub struct Current {
    pub reply_budget: ReplyBudget,
    scope: Mutex<Arc<Scope>>,
    /// Locked from the start of a mutation's field until its change is done. Whoever takes the lock
    /// therefore stops the operation between two changes.
    pub between_changes: Arc<tokio::sync::Mutex<()>>,
    change: Mutex<Option<OwnedMutexGuard<()>>>,
}

impl Current {
    pub fn new(caller: Caller) -> Self {
        Self {
            reply_budget: ReplyBudget::new(Arc::clone(&caller.budget)),
            scope: Mutex::new(Scope::new(caller)),
            between_changes: Arc::default(),
            change: Mutex::default(),
        }
    }

    pub fn of<'a>(ctx: &Context<'a>) -> Result<&'a Self> {
        ctx.data().map_err(|error| Error::internal(error.message))
    }
}

/// For a query, and for building the result of a mutation.
pub fn scope(ctx: &Context<'_>) -> Result<Arc<Scope>> {
    let current = Current::of(ctx)?;
    current.change.lock().take();
    Ok(Arc::clone(&current.scope.lock()))
}

/// For a mutation. It clears the loaders, so that whatever is resolved next sees the change.
pub fn changing<'a>(ctx: &'a Context<'_>) -> BoxFuture<'a, Result<Caller>> {
    Box::pin(async {
        let (current, caller) = (Current::of(ctx)?, scope(ctx)?.caller.clone());
        let change = Arc::clone(&current.between_changes).lock_owned().await;
        *current.change.lock() = Some(change);
        *current.scope.lock() = Scope::new(caller.clone());
        Ok(caller)
    })
}
