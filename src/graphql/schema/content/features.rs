//! What an application can offer on a document.

use async_graphql::Enum;

/// Something that an application can offer on a document. Whether the caller may also write there
/// is up to `myPermissions`.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// Reading the document. Available in every context.
    Viewing,
    /// Searching the document's text. Available in every context.
    Search,
    /// Personal notes. Available in every context.
    Notes,
    /// Showing the document's title, description, creator and dates. Available in every context.
    Metadata,
    /// Downloading the document's file. Available with or without a corpus.
    Download,
    /// Annotations. Available in a corpus, and to whoever was given an owned document.
    Annotations,
    /// Shared comments. Available in a corpus, and to whoever was given an owned document.
    Comments,
}

impl Feature {
    pub fn available(has_remarks: bool) -> Vec<Self> {
        let mut features =
            vec![Self::Viewing, Self::Search, Self::Notes, Self::Metadata, Self::Download];
        if has_remarks {
            features.extend([Self::Annotations, Self::Comments]);
        }
        features
    }
}
