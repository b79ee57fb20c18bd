//! The files of documents.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::documents::AuthorizedDocument;
pub use crate::entity::file::Model as File;
use crate::entity::{file, file_chunk};
use crate::error::Result;
use crate::id::DocumentId;
use crate::policy::{Permit, to};
use crate::store::sql::among;
use crate::store::{self, Db};

pub const CHUNK_SIZE: usize = 1 << 20;

/// What is known about the file of each document. No content is read.
pub async fn of_documents(db: &Db, documents: &[AuthorizedDocument]) -> Result<Vec<Option<File>>> {
    let wanted = among(db, file::Column::DocumentId, documents.iter().map(|document| document.id));
    let files = file::Entity::find().filter(wanted).all(db).await?;
    let files: HashMap<_, _> = files.into_iter().map(|file| (file.document_id, file)).collect();
    Ok(documents.iter().map(|document| files.get(&document.id).cloned()).collect())
}

/// None past the end, and once the file has been replaced.
pub async fn chunk(db: &Db, file: &File, position: i64) -> Result<Option<Vec<u8>>> {
    Ok(file_chunk::Entity::find_by_id((file.id, position))
        .one(db)
        .await?
        .map(|chunk| chunk.content))
}

pub async fn replace(
    db: &Db,
    permit: Permit<DocumentId, to::Update>,
    file: &File,
    content: &[u8],
) -> Result<()> {
    delete(db, permit).await?;
    store::insert(db, [File { document_id: permit.id(), ..file.clone() }]).await?;
    for (position, piece) in (0..).zip(content.chunks(CHUNK_SIZE)) {
        store::insert(
            db,
            [file_chunk::Model { file_id: file.id, position, content: piece.to_vec() }],
        )
        .await?;
    }
    Ok(())
}

pub async fn delete(db: &Db, permit: Permit<DocumentId, to::Update>) -> Result<()> {
    file::Entity::delete_many().filter(file::Column::DocumentId.eq(permit.id())).exec(db).await?;
    Ok(())
}
