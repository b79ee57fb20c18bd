//! The capabilities that applications have declared.

use std::collections::BTreeSet;

use sea_orm::{EntityTrait, QueryOrder, QuerySelect};

use crate::base::Result;
pub use crate::store::entity::app_capability::Model as AppCapability;
use crate::store::entity::app_capability::{Column, Entity};
use crate::store::{self, Tx};

/// By name.
pub async fn all(tx: &Tx) -> Result<Vec<AppCapability>> {
    Ok(Entity::find().order_by_asc(Column::Name).all(tx).await?)
}

pub async fn names(tx: &Tx) -> Result<BTreeSet<String>> {
    let names = Entity::find().select_only().column(Column::Name).into_tuple().all(tx).await?;
    Ok(names.into_iter().collect())
}

/// Replaces any of that name.
pub async fn put(tx: &Tx, capability: &AppCapability) -> Result<()> {
    delete(tx, &capability.name).await?;
    store::insert(tx, [capability.clone()]).await
}

pub async fn delete(tx: &Tx, name: &str) -> Result<()> {
    Entity::delete_by_id(name).exec(tx).await?;
    Ok(())
}
