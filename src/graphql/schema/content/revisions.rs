//! The earlier states of documents.

use std::sync::Arc;

use async_graphql::{Context, ID, Object, SimpleObject};

use super::documents::Document;
use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, optional_id, or_null};
use crate::service::files::File;
use crate::service::revisions::{self, Part};

row_type!(Revision, revisions::Revision);
connection!(RevisionConnection, RevisionEdge, Revision, |revision| revision.0.id);

/// A type of its own, so that siblings share it apart from their texts.
#[derive(Clone)]
struct Description(Arc<String>);

/// A state that a document had. It exists only for those who hold CAN_UPDATE on the document, and no search finds it.
#[Object(crate = "engine")]
impl Revision {
    /// The revision's id: opaque, unique across types, and never reused.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The document as it is now, in the context through which the revision was reached.
    async fn document(&self, ctx: &Context<'_>) -> Result<Document> {
        present(self.0.part(ctx, |revision| Some(revision.document.clone())).await?)
    }

    /// The last `version` at which the document had this state.
    async fn version(&self) -> i64 {
        self.0.version
    }

    /// When this state was saved.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// The user who saved this state.
    async fn author(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |revision| Some(revision.author_id)).await?)
    }

    /// When the document's next state replaced this one.
    async fn replaced_at(&self) -> DateTime {
        DateTime(self.0.replaced_at)
    }

    /// The user who saved the document's next state.
    async fn replaced_by(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |revision| Some(revision.replacer_id)).await?)
    }

    /// Until when the revision is kept. Time in which no server runs puts that off.
    async fn expires_at(&self) -> DateTime {
        DateTime(self.0.expires_at)
    }

    /// The title that the document had.
    async fn title(&self) -> &str {
        &self.0.title
    }

    /// The description that the document had.
    async fn description(&self) -> Result<Arc<String>> {
        let load = async {
            let all =
                revisions::contents(self.0.caller(), self.0.siblings(), Part::Description).await?;
            Ok(all.into_iter().map(Description).collect())
        };
        self.0.shared(load).await.map(|Description(description)| description)
    }

    /// The full text that the document had. It is read from the database only when selected.
    async fn text(&self) -> Result<Arc<String>> {
        self.0.shared(revisions::contents(self.0.caller(), self.0.siblings(), Part::Text)).await
    }

    /// The file that the document had; null if it had none.
    async fn file(&self) -> Option<RevisionFile> {
        let File { name, content_type, size, sha256, uploaded_at, .. } = self.0.file()?;
        let (uploaded_at, url) = (DateTime(uploaded_at), self.0.file_url());
        Some(RevisionFile { name, content_type, size, sha256, uploaded_at, url })
    }
}

/// The file that a document had in a revision.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct RevisionFile {
    /// The file's name, as it was uploaded.
    name: String,
    /// The file's media type.
    content_type: String,
    /// The file's size in bytes.
    size: i64,
    /// The SHA-256 hash of the file, in hexadecimal.
    sha256: String,
    /// When the file was uploaded.
    uploaded_at: DateTime,
    /// The path on this server to GET the file from, with the same credentials, in the same context.
    url: String,
}

#[derive(Default)]
pub struct RevisionQuery;

#[Object(crate = "engine")]
impl RevisionQuery {
    /// One revision, by its id. Null without CAN_UPDATE on its document.
    async fn revision(
        &self,
        ctx: &Context<'_>,
        id: ID,
        corpus_id: Option<ID>,
    ) -> Option<Result<Revision>> {
        let find = async {
            let (id, context) = (Id::parse("id", &id)?, optional_id("corpusId", corpus_id)?);
            Revision::one(ctx, revisions::open(&scope(ctx)?.caller, id, context).await?).await
        };
        or_null(find.await)
    }
}

#[derive(Default)]
pub struct RevisionMutation;

#[Object(crate = "engine")]
impl RevisionMutation {
    /// Gives a document the title, description, text and file of a revision. This is a new change, so the state
    /// that it replaces becomes a revision too. Requires CAN_UPDATE, and `canUploadFile` to bring another file back.
    async fn restore_revision(
        &self,
        ctx: &Context<'_>,
        id: ID,
        corpus_id: Option<ID>,
        expected_version: Option<i32>,
    ) -> Result<Document> {
        let (id, context) = (Id::parse("id", &id)?, optional_id("corpusId", corpus_id)?);
        let caller = changing(ctx).await?;
        Document::one(ctx, revisions::restore(&caller, id, context, expected_version.into()).await?)
            .await
    }

    /// Removes a revision for good, and returns its id. A text or a file that another revision also has stays there.
    /// Requires CAN_PERMISSION in the document's `ownPermissions`.
    async fn purge_revision(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        revisions::purge(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }

    /// Removes all of a document's revisions for good, and returns how many it had. Requires CAN_PERMISSION in its
    /// `ownPermissions`.
    async fn purge_revisions(&self, ctx: &Context<'_>, document_id: ID) -> Result<u64> {
        revisions::purge_all(&changing(ctx).await?, Id::parse("documentId", &document_id)?).await
    }
}
