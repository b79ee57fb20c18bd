//! Personal notes. Every read names their author.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter};

use crate::base::{DocumentId, NoteId, Page, Result, UserId, Window};
use crate::policy::{Permit, to};
use crate::store::entity::note;
pub use crate::store::entity::note::Model as Note;
use crate::store::query::{Listing, Sql};
use crate::store::{self, Tx};

pub async fn get(tx: &Tx, author: UserId, id: NoteId) -> Result<Option<Note>> {
    Ok(note::Entity::find_by_id(id).filter(note::Column::CreatorId.eq(author)).one(tx).await?)
}

/// One page for each document. With no author, they are empty.
pub async fn pages(
    tx: &Tx,
    author: Option<UserId>,
    documents: &[DocumentId],
    window: &Window<NoteId>,
) -> Result<Vec<Page<Note>>> {
    let mut listing = Listing::new(Sql::new(tx), "n.*", "notes n", "n.id");
    listing.equal("n.creator_id", Some(author));
    listing.pages("n.document_id", documents, window).await
}

pub async fn insert(tx: &Tx, permit: Permit<DocumentId, to::Read>, note: &Note) -> Result<()> {
    store::insert(tx, [Note { document_id: tx.locked(permit)?, ..note.clone() }]).await
}

pub async fn update(tx: &Tx, permit: Permit<DocumentId, to::Read>, note: &Note) -> Result<()> {
    let document_id = tx.locked_through(Some(note.id), permit)?;
    store::update(tx, Note { document_id, ..note.clone() }).await
}

pub async fn delete(tx: &Tx, permit: Permit<DocumentId, to::Read>, id: NoteId) -> Result<()> {
    let document = tx.locked_through(Some(id), permit)?;
    let matches = note::Column::Id.eq(id).and(note::Column::DocumentId.eq(document));
    note::Entity::delete_many().filter(matches).exec(tx).await?;
    Ok(())
}
