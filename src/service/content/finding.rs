//! Listing and searching corpora and documents.

use super::objects::{self, AuthorizedCorpus, AuthorizedDocument};
use crate::base::{
    CorpusId, DocumentId, Id, Order, Page, Paging, Place, Result, UserId, Window, order,
};
use crate::policy::{Permission, Requirement};
use crate::service::Caller;
use crate::store::View;
use crate::store::finding::Filter;
pub use crate::store::finding::Routes;
use crate::{store, text};

/// Each part that is given narrows the list, or puts it in order.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub phrase: Option<String>,
    /// Words in any order, and phrases in quotes.
    pub words: Option<String>,
    /// Only those on which the caller holds this.
    pub can: Option<Permission>,
    pub creator: Option<UserId>,
    pub is_public: Option<bool>,
    /// Whether someone else created it, and a grant leads the caller to it.
    pub is_shared: Option<bool>,
    pub order: Option<Order>,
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
        let mut phrases = text::search_words(self.words.as_deref())?;
        phrases.extend(text::search(self.phrase.as_deref())?);
        let (window, order) = order::window::<I>(paging, self.order)?;
        let &Self { can, creator, is_public, is_shared, descending, .. } = self;
        Ok((Filter { phrases, can, creator, is_public, is_shared, order, descending }, window))
    }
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
