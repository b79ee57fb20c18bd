//! Permissions as they change.

use async_graphql::{Context, ID, Object, Subscription};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use crate::base::{Error, NodeId, Result};
use crate::graphql::schema::values::{PermissionList, ids, optional_id};
use crate::service::Client;
use crate::service::watch::{Answer, Watch};

pub struct PermissionsEvent(Answer);

/// What the caller may now do to one object. A hidden object and a missing one give the same event.
#[Object]
impl PermissionsEvent {
    /// The id of the corpus or document that the event is about.
    async fn object_id(&self) -> ID {
        self.0.object.into()
    }

    /// The document's `corpusContextId`: the watched corpus, or else an owner that the caller can see. Null for a corpus.
    async fn corpus_context_id(&self) -> Option<ID> {
        self.0.context.map(ID::from)
    }

    /// The object's `nodeId` in that context, by which Relay finds its record.
    async fn object_node_id(&self) -> ID {
        NodeId { id: self.0.object, context: self.0.context }.into()
    }

    /// Whether the caller has the object in that context. If not, drop what you hold of it there. When an owned
    /// document's context changes, an event for the new one follows.
    async fn is_visible(&self) -> bool {
        self.0.is_visible
    }

    /// What the caller may now do to the object. Empty if it is not visible, and for anonymous callers.
    async fn my_permissions(&self) -> PermissionList {
        PermissionList(self.0.permissions)
    }
}

#[derive(Default)]
pub struct PermissionsSubscription;

#[Subscription]
impl PermissionsSubscription {
    /// Follows the caller's permissions: one event for each object at once, and another whenever they change there,
    /// for any cause. Changes in quick succession may come as one event, with the latest state.
    async fn permissions_changed(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "The ids of the corpora and documents to watch: 1,000 at most.")]
        object_ids: Vec<ID>,
        #[graphql(desc = "The id of the corpus through which to reach the documents.")]
        corpus_id: Option<ID>,
    ) -> Result<impl Stream<Item = Result<PermissionsEvent>> + use<>> {
        let client: &Client = ctx.data().map_err(|error| Error::internal(error.message))?;
        let (objects, context) =
            (ids("objectIds", &object_ids)?, optional_id("corpusId", corpus_id)?);
        let watch = Watch::begin(client, objects, context).await?;
        let first = stream::iter([Ok(watch.answers().to_vec())]);
        let later = stream::try_unfold(watch, async |mut watch| {
            Ok::<_, Error>(Some((watch.changes().await?, watch)))
        });
        let events = |answers: Vec<Answer>| stream::iter(answers).map(PermissionsEvent).map(Ok);
        Ok(first.chain(later).map_ok(events).try_flatten())
    }
}
