//! Ending someone's access, and handing it over.

use async_graphql::{Context, ID, Object, SimpleObject};

use super::explanations::PermissionExplanation;
use super::who_has_access::ObjectAccessConnection;
use crate::base::{Id, Result, only};
use crate::graphql::execution::batch::{Wrap, row_type};
use crate::graphql::execution::connection::paging;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::objects::Permissioned;
use crate::service::ending::{self, Ending};
use crate::service::grants::Named;
use crate::service::{handover, kept};

row_type!(AccessEnding, Ending);

/// What `endAccess` does, and what it leaves.
#[Object(crate = "engine")]
impl AccessEnding {
    /// The corpus or document, with the caller's new `myPermissions`; null if they no longer see it.
    async fn object(&self, ctx: &Context<'_>) -> Option<Result<Permissioned>> {
        self.0.part(ctx, |ending| ending.object.clone()).await.transpose()
    }

    /// The ids of the corpora that a personal document is taken out of, because the user had put it there.
    async fn withdrawn_from(&self) -> Vec<ID> {
        self.0.withdrawn_from.iter().copied().map(ID::from).collect()
    }

    /// Each route to the object that the user still has, such as a group, a role, a corpus or the public flag. If there
    /// is none, they cannot see it. A deactivated user is taken as if they were back.
    async fn remaining(&self, ctx: &Context<'_>) -> Result<Vec<PermissionExplanation>> {
        self.0.parts(ctx, |ending| ending.remaining.clone()).await
    }

    /// On a corpus: how many of its documents the user can still open, by any route, of those that
    /// the caller can see there. Null on a document.
    async fn documents_kept(&self) -> Option<Result<u64>> {
        let Ending { id, user, .. } = &*self.0;
        let removal = (only([*id]).pop()?, user.id.into());
        self.0.shared(kept::counts(self.0.caller(), removal, vec![user.clone()])).await.transpose()
    }

    /// The documents in the corpus that the user can still open, oldest first. A route through another corpus is shown
    /// only to the managers of that corpus or of the document. Null on a document.
    async fn kept_documents(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Option<Result<ObjectAccessConnection>> {
        let (corpus, paging) = (only([self.0.id]).pop()?, paging(ctx, first, after));
        let load = async {
            Ok(vec![kept::documents(self.0.caller(), corpus, self.0.user.clone(), &paging).await?])
        };
        self.0.page(ctx, load).await.map(|page| page.map(ObjectAccessConnection)).transpose()
    }
}

#[derive(Default)]
pub struct EndingQuery;

#[Object(crate = "engine")]
impl EndingQuery {
    /// What `endAccess` would do with these arguments. Requires what that mutation does, and is refused for the same
    /// reasons.
    async fn preview_end_access(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        user_id: ID,
    ) -> Result<AccessEnding> {
        let (object, user) = (Id::parse("objectId", &object_id)?, Id::parse("userId", &user_id)?);
        AccessEnding::one(ctx, ending::preview(&scope(ctx)?.caller, object, user).await?).await
    }
}

/// How many grants `handOver` moved.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct HandOver {
    /// How many grants on corpora were moved.
    corpuses: usize,
    /// How many grants on documents were moved.
    documents: usize,
}

#[derive(Default)]
pub struct EndingMutation;

#[Object(crate = "engine")]
impl EndingMutation {
    /// Removes a user's grant on an object and on the documents that it owns, closes their requests there, withdraws a
    /// personal document from the corpora that they put it in, and says what is left. Requires CAN_PERMISSION on the
    /// object without a corpus context, and every permission that their grant holds.
    async fn end_access(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        user_id: ID,
    ) -> Result<AccessEnding> {
        let (object, user) = (Id::parse("objectId", &object_id)?, Id::parse("userId", &user_id)?);
        AccessEnding::one(ctx, ending::end_access(&changing(ctx).await?, object, user).await?).await
    }

    /// Drops the caller's own direct grants on an object and on the documents that it owns, and returns the object's
    /// id. Its last manager cannot leave. Requires CAN_READ on it without a corpus context.
    async fn leave(&self, ctx: &Context<'_>, object_id: ID) -> Result<ID> {
        ending::leave(&changing(ctx).await?, Id::parse("objectId", &object_id)?)
            .await
            .map(|()| object_id)
    }

    /// Moves all of a user's direct grants to another user or a group, on top of their own grants. A user
    /// also becomes the one who put their personal documents into corpora. It
    /// goes in many transactions, and can be run again if it is interrupted.
    /// Requires the role `core.admin`.
    async fn hand_over(
        &self,
        ctx: &Context<'_>,
        from_user_id: ID,
        to_grantee_id: ID,
    ) -> Result<HandOver> {
        let (from, to) =
            (Id::parse("fromUserId", &from_user_id)?, Id::parse("toGranteeId", &to_grantee_id)?);
        let moved = handover::hand_over(&changing(ctx).await?, from, &Named::Id(to)).await?;
        Ok(HandOver { corpuses: moved.corpora, documents: moved.documents })
    }
}
