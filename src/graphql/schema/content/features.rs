//! What an application can offer on a document.

use async_graphql::Enum;

use crate::base::CorpusId;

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
