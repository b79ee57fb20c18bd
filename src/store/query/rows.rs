//! Writing whole rows of an entity.

use sea_orm::{
    ActiveModelTrait, ConnectionTrait, EntityTrait, IntoActiveModel, ModelTrait, QueryTrait,
};

use super::bulk;
use crate::base::Result;
use crate::store::Tx;

/// Inserts any number of rows, in statements of a bounded size.
pub async fn insert<M>(tx: &Tx, rows: impl IntoIterator<Item = M>) -> Result<()>
where
    M: ModelTrait + IntoActiveModel<<M::Entity as EntityTrait>::ActiveModel>,
    M::Entity: EntityTrait<Model = M>,
{
    let mut rows = Vec::from_iter(rows).into_iter();
    while rows.len() >= bulk::FEWEST_ROWS {
        bulk::insert_some(tx, &mut rows).await?;
    }
    let rest: Vec<_> = rows.map(M::into_active_model).collect();
    if !rest.is_empty() {
        // Apart, so that the builder's copy of the values is gone before they are sent.
        let statement = M::Entity::insert_many(rest).build(tx.get_database_backend());
        tx.write(statement).await?;
    }
    Ok(())
}

/// Writes every column of the row that has this one's key.
pub async fn update<M>(tx: &Tx, row: M) -> Result<()>
where
    M: ModelTrait + IntoActiveModel<<M::Entity as EntityTrait>::ActiveModel>,
{
    M::Entity::update(row.into_active_model().reset_all()).exec_without_returning(tx).await?;
    Ok(())
}
