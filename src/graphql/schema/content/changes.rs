//! Corpora and documents as they change.

use async_graphql::{Context, Enum, ID, Object, Subscription};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use crate::base::{Error, NodeId, Result};
use crate::graphql::schema::values::optional_id;
use crate::service::Client;
use crate::service::content_watch::ContentWatch;
use crate::service::updates::Update;

/// What has happened to a corpus or a document.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::service::updates::UpdateKind")]
enum ContentChangeKind {
    /// The object is new.
    Created,
    /// The title, description, text, file, extracted text, metadata or external id has changed, or a corpus's labels
    /// or access settings have, or the object was made private.
    Edited,
    /// The object is back from the trash. A corpus stands for the documents in it.
    Restored,
    /// A comment or an annotation that the caller can read was made, changed or deleted on the object.
    Commented,
    /// The caller has a new way to the object: a grant, a group, a role, a placement, a move or publishing. They may
    /// have seen it by another. A corpus stands for the documents in it.
    Shared,
    /// The caller saw the object in the subscription's corpus and no longer does, for any reason. It is sent only
    /// with `corpusId`, for that corpus and for the newest 5,000 documents that they see in it.
    Removed,
    /// Fetch your lists again. It is the first event, and replaces events that were missed or were over 100 at once.
    Resync,
}

pub struct ContentChange(Update);

/// A reason to fetch something again. Nothing that is hidden from the caller causes one.
#[Object]
impl ContentChange {
    /// What has happened to the object.
    async fn kind(&self) -> ContentChangeKind {
        self.0.kind.into()
    }

    /// The id of the corpus or document; null for RESYNC.
    async fn object_id(&self) -> Option<ID> {
        self.0.object.map(ID::from)
    }

    /// The object's `nodeId`; null for RESYNC. A personal document's is that in the corpus of the subscription, the
    /// remark or the placement, and else the one that `documents(throughCorpora: true)` gives.
    async fn object_node_id(&self) -> Option<ID> {
        self.0.object.map(|id| NodeId { id, context: self.0.context }.into())
    }
}

#[derive(Default)]
pub struct ContentSubscription;

#[Subscription]
impl ContentSubscription {
    /// Follows the corpora and documents that the caller can see, beginning with RESYNC. Changes to one object
    /// in quick succession may come as one event of each kind.
    async fn content_changed(
        &self,
        ctx: &Context<'_>,
        #[graphql(
            desc = "The id of the one corpus to follow, with the documents in it. A hidden \
                          corpus sends nothing until the caller can see it."
        )]
        corpus_id: Option<ID>,
    ) -> Result<impl Stream<Item = Result<ContentChange>> + use<>> {
        let client: &Client = ctx.data().map_err(|error| Error::internal(error.message))?;
        let watch = ContentWatch::begin(client, optional_id("corpusId", corpus_id)?).await?;
        let later = stream::try_unfold(watch, async |mut watch| {
            Ok::<_, Error>(Some((watch.updates().await?, watch)))
        });
        let events = |updates: Vec<Update>| stream::iter(updates).map(ContentChange).map(Ok);
        Ok(stream::iter([Ok(vec![Update::RESYNC])]).chain(later).map_ok(events).try_flatten())
    }
}
