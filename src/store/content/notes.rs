//! Personal notes. Every read names their author.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter};

use crate::base::{DocumentId, NoteId, Page, Result, UserId, Window};
use crate::policy::{Permit, to};
use crate::store::entity::note;
pub use crate::store::entity::note::Model as Note;
use crate::store::query::listing::Listing;
use crate::store::query::sql::Sql;
use crate::store::{self, Db};

pub async fn get(db: &Db, author: UserId, id: NoteId) -> Result<Option<Note>> {
    Ok(note::Entity::find_by_id(id).filter(note::Column::CreatorId.eq(author)).one(db).await?)
}

/// One page for each document. With no author, they are empty.
pub async fn pages(
    db: &Db,
    author: Option<UserId>,
    documents: &[DocumentId],
    window: &Window<NoteId>,
) -> Result<Vec<Page<Note>>> {
    let mut listing = Listing::new(Sql::new(db), "n.*", "notes n", "n.id");
    listing.equal("n.creator_id", Some(author));
    listing.pages("n.document_id", documents, window).await
}

pub async fn insert(db: &Db, permit: Permit<DocumentId, to::Read>, note: &Note) -> Result<()> {
    store::insert(db, [Note { document_id: permit.id(), ..note.clone() }]).await
}

pub async fn update(db: &Db, permit: Permit<DocumentId, to::Read>, note: &Note) -> Result<()> {
    store::update(db, Note { document_id: permit.id(), ..note.clone() }).await
}

pub async fn delete(db: &Db, permit: Permit<DocumentId, to::Read>, id: NoteId) -> Result<()> {
    let matches = note::Column::Id.eq(id).and(note::Column::DocumentId.eq(permit.id()));
    note::Entity::delete_many().filter(matches).exec(db).await?;
    Ok(())
}
