//! The files of documents.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::documents::AuthorizedDocument;
pub use super::file_contents::{CHUNK_SIZE, chunk};
use super::search::{self, Index};
use super::texts;
pub use crate::entity::file::Model as File;
use crate::entity::{file, file_text};
use crate::error::Result;
use crate::id::DocumentId;
use crate::policy::{Permit, to};
use crate::store::sql::among;
use crate::store::{self, Db};
use crate::{folding, limits, media_type, plain_text, text};

/// What a search finds a file by. Making it is slow, and so comes before the turn to write.
pub struct FileText {
    folded: String,
    terms: String,
}

impl FileText {
    pub fn prepare(name: &str, content_type: &str, content: &[u8]) -> Self {
        let most = limits::TEXT.max;
        let text = plain_text::of_file(name, content_type, content, most).unwrap_or_default();
        let folded = folding::lines([name, text::foldable_start(&text, most)]);
        Self { terms: search::terms_of(&folded), folded }
    }

    pub(in crate::store) async fn store(self, db: &Db, document_id: DocumentId) -> Result<()> {
        file_text::Entity::delete_by_id(document_id).exec(db).await?;
        store::insert(db, [file_text::Model { document_id, searchable: self.folded }]).await?;
        search::put(db, Index::Files, &[(document_id, self.terms)]).await
    }
}

/// What is known about the file of each document. No content is read.
pub async fn of_documents(db: &Db, documents: &[AuthorizedDocument]) -> Result<Vec<Option<File>>> {
    let wanted = among(db, file::Column::DocumentId, documents.iter().map(|document| document.id));
    let files = file::Entity::find().filter(wanted).all(db).await?;
    // Releases up to 0.2.0 stored the type as it was given.
    let normalized =
        |file: File| File { content_type: media_type::normalize(&file.content_type), ..file };
    let files: HashMap<_, _> =
        files.into_iter().map(|file| (file.document_id, normalized(file))).collect();
    Ok(documents.iter().map(|document| files.get(&document.id).cloned()).collect())
}

/// Its content must be stored already.
pub async fn replace(
    db: &Db,
    permit: Permit<DocumentId, to::Update>,
    file: &File,
    text: FileText,
) -> Result<()> {
    delete(db, permit).await?;
    store::insert(db, [File { document_id: permit.id(), ..file.clone() }]).await?;
    text.store(db, permit.id()).await
}

pub async fn delete(db: &Db, permit: Permit<DocumentId, to::Update>) -> Result<()> {
    file::Entity::delete_many().filter(file::Column::DocumentId.eq(permit.id())).exec(db).await?;
    texts::begin_edition(db, permit.id()).await
}
