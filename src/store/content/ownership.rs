//! Which corpus owns a document.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QuerySelect};

use crate::entity::{corpus_document, document};
use crate::error::Result;
use crate::id::{CorpusId, DocumentId};
use crate::policy::{Permit, to};
use crate::store::Db;
use crate::store::sql::among;

/// How many documents a corpus owns, whoever can see them.
pub async fn count(db: &Db, corpus: CorpusId) -> Result<i64> {
    let owned = document::Entity::find().filter(document::Column::OwnerCorpusId.eq(corpus));
    let count = owned.select_only().expr(document::Column::Id.count());
    Ok(count.into_tuple().one(db).await?.unwrap_or_default())
}

/// Makes `owner`, which must hold them already, the owner of the documents and the only corpus that
/// they are in.
pub async fn set(
    db: &Db,
    owner: Permit<CorpusId, to::Create>,
    documents: &[Permit<DocumentId, to::Lend>],
) -> Result<()> {
    use corpus_document::Column::{CorpusId, DocumentId};
    let ids = || documents.iter().map(Permit::id);
    let elsewhere = among(db, DocumentId, ids()).and(CorpusId.ne(owner.id()));
    corpus_document::Entity::delete_many().filter(elsewhere).exec(db).await?;
    document::Entity::update_many()
        .col_expr(document::Column::OwnerCorpusId, owner.id().into())
        .filter(among(db, document::Column::Id, ids()))
        .exec(db)
        .await?;
    Ok(())
}
