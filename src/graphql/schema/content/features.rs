//! What an application can offer on a document: its features, and its file.

use async_graphql::{Enum, SimpleObject};

use crate::graphql::schema::values::DateTime;
use crate::id::CorpusId;
use crate::service::files::File;

/// Something that an application can offer on a document. Whether the caller may also write there
/// is up to `myPermissions`.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// Reading it. Always.
    Viewing,
    /// Searching its text. Always.
    Search,
    /// Personal notes. Always.
    Notes,
    /// Its title, description, creator and dates. Always.
    Metadata,
    /// Downloading its file. Always.
    Download,
    /// Annotations. Only in a corpus.
    Annotations,
    /// Shared comments. Only in a corpus.
    Comments,
}

impl Feature {
    pub fn available(context: Option<CorpusId>) -> Vec<Self> {
        let mut features =
            vec![Self::Viewing, Self::Search, Self::Notes, Self::Metadata, Self::Download];
        if context.is_some() {
            features.extend([Self::Annotations, Self::Comments]);
        }
        features
    }
}

/// The file of a document.
#[derive(SimpleObject)]
pub struct DocumentFile {
    /// Exactly as it was uploaded.
    name: String,
    /// As the uploader declared it.
    content_type: String,
    /// In bytes.
    size: i64,
    /// In hexadecimal.
    sha256: String,
    /// When it was uploaded.
    uploaded_at: DateTime,
    /// The path on this server to GET it from, with the same credentials, in the same context.
    url: String,
}

impl DocumentFile {
    pub fn new(file: File, context: Option<CorpusId>) -> Self {
        let context = context.map(|corpus| format!("?corpusId={corpus}")).unwrap_or_default();
        Self {
            url: format!("/api/documents/{}/file{context}", file.document_id),
            name: file.name,
            content_type: file.content_type,
            size: file.size,
            sha256: file.sha256,
            uploaded_at: DateTime(file.uploaded_at),
        }
    }
}
