//! The files of documents.

use std::collections::HashMap;

use sea_orm::{EntityTrait, QueryFilter};

use super::documents::AuthorizedDocument;
pub use super::file_contents::{CHUNK_SIZE, chunk};
use super::{file_texts, texts};
use crate::base::{DocumentId, Result};
use crate::policy::{Permit, to};
use crate::store::entity::file;
pub use crate::store::entity::file::Model as File;
use crate::store::query::{Sql, among};
use crate::store::{self, Tx};
use crate::text::media_type;

/// What is known about the file of each document. No content is read.
pub async fn of_documents(tx: &Tx, documents: &[AuthorizedDocument]) -> Result<Vec<Option<File>>> {
    let wanted = among(tx, file::Column::DocumentId, documents.iter().map(|document| document.id));
    let files = file::Entity::find().filter(wanted).all(tx).await?;
    // Releases up to 0.2.0 stored the type as it was given.
    let normalized =
        |file: File| File { content_type: media_type::normalize(&file.content_type), ..file };
    let files: HashMap<_, _> =
        files.into_iter().map(|file| (file.document_id, normalized(file))).collect();
    Ok(documents.iter().map(|document| files.get(&document.id).cloned()).collect())
}

/// Its content must be stored already.
pub async fn replace(tx: &Tx, permit: Permit<DocumentId, to::Update>, file: &File) -> Result<()> {
    delete(tx, permit).await?;
    store::insert(tx, [File { document_id: tx.locked(permit)?, ..file.clone() }]).await?;
    file_texts::enqueue(tx, file).await
}

pub async fn delete(tx: &Tx, permit: Permit<DocumentId, to::Update>) -> Result<()> {
    let mut sql = Sql::new(tx);
    let document = sql.bind(tx.locked(permit)?);
    sql.write(format!("DELETE FROM files WHERE document_id = {document}")).await?;
    texts::begin_edition(tx, tx.locked(permit)?).await
}
