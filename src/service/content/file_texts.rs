//! What the server has extracted from files. Reading it takes READ, as downloading does.

use std::sync::Arc;

use super::objects::{self, AuthorizedDocument};
use crate::base::Result;
use crate::service::Caller;
use crate::store;
pub use crate::store::file_texts::TextStatus;

/// The text of a document's file; empty if there is none, or none yet.
#[derive(Clone, Default)]
pub struct FileText(pub Arc<String>);

pub async fn texts(caller: &Caller, documents: &[AuthorizedDocument]) -> Result<Vec<FileText>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    let texts = store::file_texts::load(&view.tx, &documents).await?;
    Ok(documents
        .iter()
        .map(|it| FileText(texts.get(&it.id).cloned().unwrap_or_default()))
        .collect())
}

/// Meaningless for a document that has no file.
pub async fn statuses(
    caller: &Caller,
    documents: &[AuthorizedDocument],
) -> Result<Vec<TextStatus>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    let known = store::file_texts::statuses(&view.tx, &documents).await?;
    Ok(documents.iter().map(|it| *known.get(&it.id).unwrap_or(&TextStatus::Pending)).collect())
}
