//! Making a corpus public or private, along with its documents.

use async_graphql::{Context, ID, Object, SimpleObject};

use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, present};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::corpora::Corpus;
use crate::service::publishing;

/// What `publishCorpus` did.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct Publication {
    /// The corpus, now public.
    corpus: Corpus,
    /// How many documents this call made public.
    documents_published: u64,
    /// How many of the documents that the caller can see in the corpus are still private.
    documents_left_private: u64,
}

/// What `unpublishCorpus` did.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct Unpublication {
    /// The corpus, now private; null if the caller can no longer see it.
    corpus: Option<Corpus>,
    /// How many documents this call made private.
    documents_unpublished: u64,
    /// How many of the documents that the caller could see in the corpus are still open to everyone.
    documents_left_public: u64,
}

#[derive(Default)]
pub struct PublishingMutation;

#[Object(crate = "engine")]
impl PublishingMutation {
    /// Makes a corpus public, and its documents too if asked. Requires CAN_PUBLISH.
    async fn publish_corpus(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        #[graphql(default = false)] include_documents: bool,
    ) -> Result<Publication> {
        let (caller, id) = (changing(ctx).await?, Id::parse("corpusId", &corpus_id)?);
        let done = publishing::publish_corpus(&caller, id, include_documents).await?;
        Ok(Publication {
            corpus: Corpus::one(ctx, present(done.corpus)?).await?,
            documents_published: done.switched,
            documents_left_private: done.left,
        })
    }

    /// Makes a corpus private, and its documents too unless told not to. Requires CAN_PUBLISH.
    async fn unpublish_corpus(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        #[graphql(default = true)] include_documents: bool,
    ) -> Result<Unpublication> {
        let (caller, id) = (changing(ctx).await?, Id::parse("corpusId", &corpus_id)?);
        let done = publishing::unpublish_corpus(&caller, id, include_documents).await?;
        Ok(Unpublication {
            corpus: Corpus::maybe(ctx, done.corpus).await?,
            documents_unpublished: done.switched,
            documents_left_public: done.left,
        })
    }
}
