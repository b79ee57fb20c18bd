//! Picking a corpus or a document by its name.

use std::slice;

use super::catalog;
use super::links::{self, Link};
use crate::base::{CorpusId, ObjectId, Result};
use crate::console::frame::{Choice, Listing, PageRequest};
use crate::service::corpora;
use crate::service::finding::Search;
use crate::service::objects::{self, AuthorizedCorpus, Object};

const PICKER_SIZE: i32 = 6;

/// Chooses, by name, the `object` and `context` of the page's query. Each choice is an address.
pub struct Picker {
    pub object: Option<Object>,
    pub corpora: Listing<Choice>,
    /// The documents of the chosen corpus, if there is one.
    pub documents: Listing<Choice>,
    /// For a document, the corpora that hold it.
    pub contexts: Option<Listing<Choice>>,
    /// The chosen document without a context, if the viewer can see it so.
    pub alone: Option<Choice>,
    /// Forgets the choice.
    pub reset: String,
}

impl Picker {
    pub async fn load(request: &PageRequest) -> Result<Self> {
        let (caller, query) = (&request.caller, &request.query);
        let chosen = (query.optional_id::<ObjectId>("object")?, query.optional_id("context")?);
        let object = match chosen {
            (Some(id), context) => Some(objects::open(caller, id, context).await?),
            (None, _) => None,
        };
        let choice = |id: ObjectId, context: Option<CorpusId>, label: &str| {
            let corpus = context.map(|id| id.to_string()).unwrap_or_default();
            let address = query.unpaged().with("object", id).with("context", corpus);
            Choice::new(address.at(&request.path), label).chosen((Some(id), context) == chosen)
        };
        let pager = |name| request.pager(name).sized(PICKER_SIZE);

        let (mut contexts, mut alone) = (None, None);
        if let Some(Object::Document(document)) = &object {
            let (id, pager) = (document.id.into(), pager("contexts"));
            let pages =
                corpora::holding(caller, slice::from_ref(document), &pager.paging()).await?;
            let holders = pager.list_of_one(pages, |corpus: &AuthorizedCorpus| corpus.id);
            contexts = Some(holders.map(|corpus| choice(id, Some(corpus.id), &corpus.title)));
            let is_visible = document.alone(&caller.viewer()).is_visible();
            alone = is_visible.then(|| choice(id, None, "On its own"));
        }
        let within = object.as_ref().and_then(Object::corpus).map(|corpus| corpus.id);
        let corpora = catalog::corpora(request, pager("corpora"), Search::default()).await?;
        let documents =
            catalog::documents(request, pager("documents"), within, Search::default()).await?;
        let pick = |link: Link| choice(link.id, link.context, &link.title).hint(link.origin());
        Ok(Self {
            corpora: links::of(request, corpora).await?.map(pick),
            documents: links::of(request, documents).await?.map(pick),
            reset: query.unpaged().without("object").without("context").at(&request.path),
            object,
            contexts,
            alone,
        })
    }

    pub fn within(&self) -> Option<&str> {
        self.object.as_ref()?.corpus().map(|corpus| corpus.title.as_str())
    }
}
