//! Personal notes.

use async_graphql::{Context, ID, Object};

use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, row_type};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::values::{DateTime, optional_id};
use crate::service::notes;
use crate::service::retries::RetryKey;

row_type!(Note, notes::Note);
connection!(NoteConnection, NoteEdge, Note, |note| note.0.id);

/// A note on a document that only its author sees, in every context.
#[Object(crate = "engine")]
impl Note {
    /// The note's id: opaque, unique across types, and never reused.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// What the note says.
    async fn text(&self) -> &str {
        &self.0.text
    }

    /// When the note was written.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// Starts at 1, and grows with each change to the note. Pass it as `expectedVersion`.
    async fn version(&self) -> i64 {
        self.0.version
    }

    /// When the note last changed.
    async fn updated_at(&self) -> DateTime {
        DateTime(self.0.updated_at)
    }
}

#[derive(Default)]
pub struct NoteMutation;

#[Object(crate = "engine")]
impl NoteMutation {
    /// Adds a personal note. Requires CAN_READ on the document.
    async fn create_note(
        &self,
        ctx: &Context<'_>,
        document_id: ID,
        corpus_id: Option<ID>,
        text: String,
        idempotency_key: Option<String>,
    ) -> Result<Note> {
        let address = (Id::parse("documentId", &document_id)?, optional_id("corpusId", corpus_id)?);
        let note =
            notes::create(&changing(ctx).await?, address, &text, RetryKey::new(idempotency_key)?)
                .await?;
        Note::one(ctx, note).await
    }

    /// Changes one of the caller's notes. Requires CAN_READ on the document.
    async fn update_note(
        &self,
        ctx: &Context<'_>,
        id: ID,
        corpus_id: Option<ID>,
        text: String,
        expected_version: Option<i32>,
    ) -> Result<Note> {
        let (id, context) = (Id::parse("id", &id)?, optional_id("corpusId", corpus_id)?);
        let note =
            notes::update(&changing(ctx).await?, id, context, expected_version.into(), &text)
                .await?;
        Note::one(ctx, note).await
    }

    /// Deletes one of the caller's notes and returns its id. Requires CAN_READ on the document.
    async fn delete_note(&self, ctx: &Context<'_>, id: ID, corpus_id: Option<ID>) -> Result<ID> {
        let caller = changing(ctx).await?;
        let note = Id::parse("id", &id)?;
        notes::delete(&caller, note, optional_id("corpusId", corpus_id)?).await.map(|()| id)
    }
}
