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
    /// The file has yet to be read.
    Pending,
    /// All of the file's text was extracted.
    Whole,
    /// Some of the file's text was extracted. The rest is damaged, or beyond a limit.
    Partial,
    /// The file has no text, as a scan has none, or is of a kind that is not read.
    Absent,
    /// No text was extracted: the file is damaged, protected by a password, or took too much time or memory.
    Failed,
}

pub struct DocumentFile {
    pub file: File,
    pub document: Row<AuthorizedDocument>,
}

/// The file of a document.
#[Object(crate = "engine")]
impl DocumentFile {
    /// The file's name, as it was uploaded.
    async fn name(&self) -> &str {
        &self.file.name
    }

    /// The file's media type, as the uploader declared it, with no parameter but `charset`.
    async fn content_type(&self) -> &str {
        &self.file.content_type
    }

    /// The file's size in bytes.
    async fn size(&self) -> i64 {
        self.file.size
    }

    /// The SHA-256 hash of the file, in hexadecimal.
    async fn sha256(&self) -> &str {
        &self.file.sha256
    }

    /// When the file was uploaded.
    async fn uploaded_at(&self) -> DateTime {
        DateTime(self.file.uploaded_at)
    }

    /// The path on this server to GET the file from, with the same credentials, in the same context.
    async fn url(&self) -> String {
        let context = self.document.context_id().map(|corpus| format!("?corpusId={corpus}"));
        format!("/api/documents/{}/file{}", self.document.id, context.unwrap_or_default())
    }

    /// The text that the server has extracted from the file, all of which is searched. Empty unless `textStatus` is
    /// WHOLE or PARTIAL. It is read from the database only when selected.
    async fn text(&self) -> Result<Arc<String>> {
        let row = &self.document;
        Ok(row.shared(file_texts::texts(row.caller(), row.siblings())).await?.0)
    }

    /// Whether the file's `text` is there yet, and is complete. Extraction follows each upload, in the background.
    async fn text_status(&self) -> Result<TextStatus> {
        let row = &self.document;
        Ok(row.shared(file_texts::statuses(row.caller(), row.siblings())).await?.into())
    }
}
