//! The definitions of roles.

use std::collections::{BTreeSet, HashMap};

use sea_orm::sea_query::OnConflict;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use crate::entity::{role, role_implication};
use crate::error::Result;
use crate::policy::role::{Role, RoleGraph, RoleKey};
use crate::store::{self, Db};

pub async fn graph(db: &Db<'_>) -> Result<RoleGraph> {
    let mut implied: HashMap<RoleKey, BTreeSet<RoleKey>> = HashMap::new();
    for edge in role_implication::Entity::find().all(db).await? {
        implied.entry(edge.role_key).or_default().insert(edge.implied_key);
    }
    let rows = role::Entity::find().all(db).await?;
    rows.into_iter()
        .map(|role::Model { key, name, description, module, capabilities }| {
            let implies = implied.remove(&key).unwrap_or_default();
            Ok(Role { key, name, description, module, capabilities, implies })
        })
        .collect()
}

/// Inserts or replaces roles, which may imply each other.
pub async fn save(db: &Db<'_>, roles: &[Role]) -> Result<()> {
    use role::Column::{Capabilities, Description, Key, Module, Name};
    let mut edges = Vec::new();
    for Role { key, name, description, module, capabilities, implies } in roles.iter().cloned() {
        let of_role = role_implication::Column::RoleKey.eq(key.clone());
        role_implication::Entity::delete_many().filter(of_role).exec(db).await?;
        edges.extend(
            implies
                .into_iter()
                .map(|implied_key| role_implication::Model { role_key: key.clone(), implied_key }),
        );

        let row = role::Model { key, name, description, module, capabilities };
        let replace = OnConflict::column(Key)
            .update_columns([Name, Description, Module, Capabilities])
            .to_owned();
        role::Entity::insert(row.into_active_model())
            .on_conflict(replace)
            .exec_without_returning(db)
            .await?;
    }
    store::insert(db, edges).await
}

/// Its grants, mappings and requests go with it.
pub async fn delete(db: &Db<'_>, key: &RoleKey) -> Result<()> {
    role::Entity::delete_by_id(key.clone()).exec(db).await?;
    Ok(())
}
