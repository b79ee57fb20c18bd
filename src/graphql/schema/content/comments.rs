//! Shared comments.

use async_graphql::{Context, ID, Object};

use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, PermissionList, optional_id};
use crate::service::comments::{self, CommentRow};
use crate::service::remarks;
use crate::service::retries::RetryKey;

row_type!(Comment, comments::Comment);
connection!(CommentConnection, CommentEdge, Comment, |comment| comment.0.id);

/// A comment on a corpus, or on a document in it. It shows only in that corpus.
#[Object(crate = "engine")]
impl Comment {
    /// The comment's id: opaque, unique across types, and never reused.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// What the comment says.
    async fn text(&self) -> &str {
        &self.0.text
    }

    /// Who wrote the comment.
    async fn creator(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |comment| Some(comment.creator_id)).await?)
    }

    /// When the comment was written.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// When the comment last changed.
    async fn updated_at(&self) -> DateTime {
        DateTime(self.0.updated_at)
    }

    /// Starts at 1, and grows with each change to the comment. Pass it as `expectedVersion`.
    async fn version(&self) -> i64 {
        self.0.version
    }

    /// What the caller may do to the comment: CAN_READ, CAN_UPDATE and CAN_REMOVE as on its corpus or document, plus
    /// what their `comment.*` capabilities give. Only its author holds CAN_UPDATE.
    async fn my_permissions(&self) -> PermissionList {
        PermissionList(self.0.permissions())
    }
}

#[derive(Default)]
pub struct CommentMutation;

#[Object(crate = "engine")]
impl CommentMutation {
    /// Comments on a corpus, or on a document in it. Requires CAN_COMMENT there.
    async fn create_comment(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_id: Option<ID>,
        text: String,
        idempotency_key: Option<String>,
    ) -> Result<Comment> {
        let (corpus, document) =
            (Id::parse("corpusId", &corpus_id)?, optional_id("documentId", document_id)?);
        let caller = changing(ctx).await?;
        let key = RetryKey::new(idempotency_key)?;
        let comment = comments::create(&caller, corpus, document, &text, key).await?;
        Comment::one(ctx, comment).await
    }

    /// Changes what a comment says. Requires CAN_UPDATE on the comment, which only its author can hold.
    async fn update_comment(
        &self,
        ctx: &Context<'_>,
        id: ID,
        text: String,
        expected_version: Option<i32>,
    ) -> Result<Comment> {
        let caller = changing(ctx).await?;
        let id = Id::parse("id", &id)?;
        let comment = comments::update(&caller, id, expected_version.into(), &text).await?;
        Comment::one(ctx, comment).await
    }

    /// Deletes a comment and returns its id. Requires CAN_REMOVE on the comment.
    async fn delete_comment(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        remarks::delete::<CommentRow>(&changing(ctx).await?, Id::parse("id", &id)?)
            .await
            .map(|()| id)
    }
}
