//! The file of a document, and its text.

use std::sync::Arc;

use async_graphql::{Enum, Object};

use crate::base::Result;
use crate::graphql::execution::batch::Row;
use crate::graphql::execution::engine;
use crate::graphql::schema::values::DateTime;
use crate::service::file_texts;
use crate::service::files::File;
use crate::service::objects::AuthorizedDocument;

/// How much of a file's text the server has extracted.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "file_texts::TextStatus")]
pub enum TextStatus {
    /// It has yet to be read.
    Pending,
    /// All of it.
    Whole,
    /// Some of it. The rest is damaged, or beyond a limit.
    Partial,
    /// It has none, as a scan has none, or is of a kind that is not read.
    Absent,
    /// None of it. It is damaged, protected by a password, or took too much time or memory.
    Failed,
}

pub struct DocumentFile {
    pub file: File,
    pub document: Row<AuthorizedDocument>,
}

/// The file of a document.
#[Object(crate = "engine")]
impl DocumentFile {
    /// Exactly as it was uploaded.
    async fn name(&self) -> &str {
        &self.file.name
    }

    /// As the uploader declared it.
    async fn content_type(&self) -> &str {
        &self.file.content_type
    }

    /// In bytes.
    async fn size(&self) -> i64 {
        self.file.size
    }

    /// In hexadecimal.
    async fn sha256(&self) -> &str {
        &self.file.sha256
    }

    /// When it was uploaded.
    async fn uploaded_at(&self) -> DateTime {
        DateTime(self.file.uploaded_at)
    }

    /// The path on this server to GET it from, with the same credentials, in the same context.
    async fn url(&self) -> String {
        let context = self.document.context_id().map(|corpus| format!("?corpusId={corpus}"));
        format!("/api/documents/{}/file{}", self.document.id, context.unwrap_or_default())
    }

    /// What the server has extracted from it, all of which is searched. Empty unless `textStatus` is WHOLE
    /// or PARTIAL. It is read from the database only when selected.
    async fn text(&self) -> Result<Arc<String>> {
        let row = &self.document;
        Ok(row.shared(file_texts::texts(row.caller(), row.siblings())).await?.0)
    }

    /// Whether `text` is there yet, and whether it is all. Extraction follows each upload, in the background.
    async fn text_status(&self) -> Result<TextStatus> {
        let row = &self.document;
        Ok(row.shared(file_texts::statuses(row.caller(), row.siblings())).await?.into())
    }
}
