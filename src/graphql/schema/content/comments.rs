//! Comments, in threads.

use async_graphql::{Context, ID, Object};

use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{Audience, DateTime, PermissionList, optional_id};
use crate::service::comments::{self, Place};
use crate::service::remarks;
use crate::service::retries::RetryKey;

row_type!(Comment, comments::Comment);
connection!(CommentConnection, CommentEdge, Comment, |comment| comment.0.id);

/// A comment on a corpus, a document or an annotation: the first of a thread, or a reply to it. It belongs to one
/// corpus, and shows to its `audience`.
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

    /// Who sees the comment. A whole thread has the same audience.
    async fn audience(&self) -> Audience {
        self.0.audience.into()
    }

    /// The id of the first comment of a reply's thread; null for that first comment.
    async fn parent_id(&self) -> Option<ID> {
        self.0.parent_id.map(ID::from)
    }

    /// The id of the annotation that the thread is on. Null for a reply, and once the annotation is deleted.
    async fn annotation_id(&self) -> Option<ID> {
        self.0.annotation_id.map(ID::from)
    }

    /// Whether the thread that the comment begins is resolved; false for a reply.
    async fn is_resolved(&self) -> bool {
        self.0.is_resolved
    }

    /// Whether the comment was deleted, and stays only to hold its replies. Its `text` is then empty.
    async fn is_deleted(&self) -> bool {
        self.0.is_deleted
    }

    /// The replies to the comment, oldest first. A reply has none.
    async fn replies(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<CommentConnection> {
        let paging = paging(ctx, first, after);
        let load = remarks::under(self.0.caller(), self.0.siblings(), &paging);
        present(self.0.page(ctx, load).await?).map(CommentConnection)
    }

    /// Who wrote the comment.
    async fn creator(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |comment| Some(comment.creator_id)).await?)
    }

    /// When the comment was written.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// When the comment's text was last edited.
    async fn updated_at(&self) -> DateTime {
        DateTime(self.0.updated_at)
    }

    /// Starts at 1, and grows with each change to the comment's text. Pass it as `expectedVersion`.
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
    /// Begins a thread on a corpus, a document or an annotation, or replies in one.
    /// Requires CAN_COMMENT on the corpus or document.
    async fn create_comment(
        &self,
        ctx: &Context<'_>,
        corpus_id: Option<ID>,
        document_id: Option<ID>,
        annotation_id: Option<ID>,
        parent_id: Option<ID>,
        text: String,
        audience: Option<Audience>,
        idempotency_key: Option<String>,
    ) -> Result<Comment> {
        let place = Place {
            parent: optional_id("parentId", parent_id)?,
            annotation: optional_id("annotationId", annotation_id)?,
            document: optional_id("documentId", document_id)?,
            corpus: optional_id("corpusId", corpus_id)?,
            audience: audience.map(Into::into),
        };
        let caller = changing(ctx).await?;
        let key = RetryKey::new(idempotency_key)?;
        Comment::one(ctx, comments::create(&caller, place, &text, key).await?).await
    }

    /// Marks a thread as resolved, or reopens it. Requires CAN_COMMENT on its corpus or document.
    async fn resolve_comment(
        &self,
        ctx: &Context<'_>,
        id: ID,
        #[graphql(default = true)] is_resolved: bool,
    ) -> Result<Comment> {
        let (caller, id) = (changing(ctx).await?, Id::parse("id", &id)?);
        Comment::one(ctx, comments::resolve(&caller, id, is_resolved).await?).await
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

    /// Deletes a comment and returns its id. One that has replies stays until they are gone, with `isDeleted` and no
    /// text. Requires CAN_REMOVE on the comment.
    async fn delete_comment(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        comments::delete(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }
}
