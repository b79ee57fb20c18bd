//! The capabilities that applications have declared.

use std::collections::BTreeSet;

use sea_orm::{EntityTrait, QueryOrder, QuerySelect};

use crate::base::Result;
pub use crate::store::entity::app_capability::Model as AppCapability;
use crate::store::entity::app_capability::{Column, Entity};
use crate::store::{self, Db};

/// By name.
pub async fn all(db: &Db) -> Result<Vec<AppCapability>> {
    Ok(Entity::find().order_by_asc(Column::Name).all(db).await?)
}

pub async fn names(db: &Db) -> Result<BTreeSet<String>> {
    Ok(Entity::find()
        .select_only()
        .column(Column::Name)
        .into_tuple()
        .all(db)
        .await?
        .into_iter()
        .collect())
}

/// Replaces any of that name.
pub async fn put(db: &Db, capability: &AppCapability) -> Result<()> {
    delete(db, &capability.name).await?;
    store::insert(db, [capability.clone()]).await
}

pub async fn delete(db: &Db, name: &str) -> Result<()> {
    Entity::delete_by_id(name).exec(db).await?;
    Ok(())
}
