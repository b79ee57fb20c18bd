//! Listing and searching corpora and documents.

use std::sync::Arc;

use super::metadata::{self, MetadataFilter};
use super::objects::{self, AuthorizedCorpus, AuthorizedDocument};
use crate::base::{
    CorpusId, DocumentId, Error, Id, Order, Page, Paging, Place, Result, UserId, Window, limits,
    order,
};
use crate::policy::{Permission, Requirement};
use crate::service::Caller;
use crate::store::View;
use crate::store::finding::Filter;
pub use crate::store::finding::Routes;
use crate::text::snippet::Snippet;
use crate::{store, text};

/// Each part that is given narrows the list, or puts it in order.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub phrase: Option<String>,
    /// Words in any order, phrases in quotes, and either with a minus to exclude it.
    pub words: Option<String>,
    pub metadata: Vec<MetadataFilter>,
    /// Only those on which the caller holds this.
    pub can: Option<Permission>,
    pub creator: Option<UserId>,
    pub is_public: Option<bool>,
    /// Whether someone else created it, and a grant leads the caller to it.
    pub is_shared: Option<bool>,
    /// Without any order, `words` list the best match first.
    pub order: Option<Order>,
    /// A key of the metadata to sort by instead.
    pub order_key: Option<String>,
    pub descending: bool,
    /// For documents outside any one corpus.
    pub routes: Routes,
}

impl Search {
    /// For a list of `I`.
    pub(in crate::service) fn checked<I: Id>(
        &self,
        paging: &Paging,
    ) -> Result<(Filter, Window<Place>)> {
        let &Self { can, creator, is_public, is_shared, descending, .. } = self;
        let mut query = text::search_words(self.words.as_deref())?;
        let has_words = !query.wanted.is_empty();
        query.wanted.extend(text::search(self.phrase.as_deref())?);
        let order_key = (self.order_key.as_deref())
            .map(|key| text::prose("orderByMetadata", key, limits::METADATA_KEY))
            .transpose()?;
        let order = match (self.order, &order_key) {
            (Some(_), Some(_)) => {
                return Err(Error::bad_input("orderByMetadata", "give it or `orderBy`, not both"));
            }
            (None, Some(_)) => Some(Order::Metadata),
            // Nobody means the worst match first, so `descending` alone gives the newest.
            (None, None) => (has_words && !descending).then_some(Order::Relevance),
            (Some(Order::Relevance), None) if query.wanted.is_empty() => None,
            (order, None) => order,
        };
        let (window, order) = order::window::<I>(paging, order, order_key.as_deref())?;
        let metadata = metadata::conditions(&self.metadata)?;
        let filter = Filter {
            query,
            metadata,
            can,
            creator,
            is_public,
            is_shared,
            order,
            order_key,
            descending,
        };
        Ok((filter, window))
    }
}

/// For each document, a passage that shows the folded `phrases` by which it was found.
pub async fn snippets(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    phrases: &Arc<[String]>,
) -> Result<Vec<Snippet>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    let passages = store::snippets::passages(&view.tx, &documents, phrases).await?;
    // A document may be in several of the pages.
    let size = |document: &AuthorizedDocument| {
        document.title.len()
            + passages.get(&document.id).into_iter().flatten().map(String::len).sum::<usize>()
    };
    let (size, phrases) = (documents.iter().map(size).sum(), Arc::clone(phrases));
    let snippet = move |document: &AuthorizedDocument| {
        let passages = passages.get(&document.id).map_or(&[][..], Vec::as_slice);
        Snippet::of(passages, &document.title, &phrases)
    };
    caller.work(size, move || documents.iter().map(snippet).collect()).await
}

pub async fn corpora(
    caller: &Caller,
    search: &Search,
    paging: &Paging,
) -> Result<Page<AuthorizedCorpus>> {
    corpora_of(&caller.read(Requirement::Nothing).await?, search, paging).await
}

pub async fn corpora_of(
    view: &View,
    search: &Search,
    paging: &Paging,
) -> Result<Page<AuthorizedCorpus>> {
    let (filter, window) = search.checked::<CorpusId>(paging)?;
    store::finding::corpora(view, &filter, &window).await
}

/// All documents, or those of one corpus in its context. A corpus that is hidden or missing has none.
pub async fn documents(
    caller: &Caller,
    context: Option<CorpusId>,
    search: &Search,
    paging: &Paging,
) -> Result<Page<AuthorizedDocument>> {
    documents_of(&caller.read(Requirement::Nothing).await?, context, search, paging).await
}

pub async fn documents_of(
    view: &View,
    context: Option<CorpusId>,
    search: &Search,
    paging: &Paging,
) -> Result<Page<AuthorizedDocument>> {
    let (filter, window) = search.checked::<DocumentId>(paging)?;
    let Some(context) = context else {
        return store::finding::documents(view, search.routes, &filter, &window).await;
    };
    let corpus = store::corpora::get(view, context).await?;
    let page = store::finding::documents_in(view, corpus.as_slice(), &filter, &window).await?.pop();
    Ok(page.unwrap_or_else(|| window.page(Vec::new(), Some(0))))
}

/// For each corpus, its documents in its context.
pub async fn documents_in(
    caller: &Caller,
    corpora: &[AuthorizedCorpus],
    search: &Search,
    paging: &Paging,
) -> Result<Vec<Page<AuthorizedDocument>>> {
    let (view, corpora) = objects::read_about(caller, corpora).await?;
    let (filter, window) = search.checked::<DocumentId>(paging)?;
    store::finding::documents_in(&view, &corpora, &filter, &window).await
}
