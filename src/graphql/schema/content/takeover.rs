//! Making a corpus the owner of the documents that it only borrows.

use async_graphql::{Context, Enum, ID, Object, SimpleObject};

use super::corpora::Corpus;
use crate::base::{Id, Result};
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine::{self, Rows};
use crate::graphql::execution::scope::{changing, scope};
use crate::service::takeover;

/// Why `takeOverDocuments` left a document personal.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "takeover::Obstacle")]
enum TakeoverObstacle {
    /// The document's `ownPermissions` lack one of the seven permissions.
    MissingPermission,
    /// Another corpus holds the document too.
    InOtherCorpora,
    /// The caller's PERMISSION on the document expires.
    ExpiringControl,
}

/// A document that `takeOverDocuments` left personal.
#[derive(SimpleObject, Clone)]
#[graphql(crate = "engine")]
struct UntakenDocument {
    /// The document's id.
    document_id: ID,
    /// The document's title.
    title: String,
    /// Why the document was not taken over.
    obstacle: TakeoverObstacle,
    /// The obstacle in English, with what to do about it.
    message: String,
}

struct Takeover(takeover::Takeover);

/// What `takeOverDocuments` did.
#[Object(crate = "engine")]
impl Takeover {
    /// The corpus, which now has `ownsDocuments`.
    async fn corpus(&self, ctx: &Context<'_>) -> Result<Corpus> {
        Corpus::alone(&scope(ctx)?, self.0.corpus.clone()).await
    }

    /// How many personal documents this call gave to the corpus.
    async fn documents_taken(&self) -> u64 {
        self.0.taken
    }

    /// How many of the documents taken were public, and became private because the corpus is.
    async fn documents_made_private(&self) -> u64 {
        self.0.made_private
    }

    /// The corpus's documents that stay personal, of those that the caller can see, oldest first.
    async fn untaken(&self) -> Rows<'static, UntakenDocument> {
        let untaken = |one: &takeover::Untaken| UntakenDocument {
            document_id: one.id.into(),
            title: one.title.clone(),
            obstacle: one.obstacle.into(),
            message: one.obstacle.to_string(),
        };
        Rows(self.0.left.iter().map(untaken).collect())
    }
}

#[derive(Default)]
pub struct TakeoverMutation;

#[Object(crate = "engine")]
impl TakeoverMutation {
    /// Sets `ownsDocuments` on a corpus, and gives it each of its personal documents that the caller could give it
    /// with `giveDocumentsToCorpus`. Present and former members lose their direct grants on those that they created.
    /// It goes in many transactions, and can be run again if it is interrupted.
    /// Requires CAN_PERMISSION on the corpus.
    async fn take_over_documents(&self, ctx: &Context<'_>, corpus_id: ID) -> Result<Takeover> {
        let (caller, id) = (changing(ctx).await?, Id::parse("corpusId", &corpus_id)?);
        takeover::take_over(&caller, id).await.map(Takeover)
    }
}
