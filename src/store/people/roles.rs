//! The definitions of roles.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use itertools::Itertools;
use sea_orm::sea_query::OnConflict;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::capabilities;
use crate::base::{Result, Timestamp};
use crate::policy::RoleGraph;
use crate::policy::role::{Role, RoleKey};
use crate::store::entity::{role, role_implication};
use crate::store::query::Sql;
use crate::store::{self, Tx};

pub async fn graph(tx: &Tx) -> Result<RoleGraph> {
    let mut implied: HashMap<RoleKey, BTreeSet<RoleKey>> = HashMap::new();
    for edge in role_implication::Entity::find().all(tx).await? {
        implied.entry(edge.role_key).or_default().insert(edge.implied_key);
    }
    let rows = role::Entity::find().all(tx).await?;
    let role = |role::Model { key, name, description, module, capabilities, app_capabilities }| {
        let implies = implied.remove(&key).unwrap_or_default();
        let app_capabilities =
            Arc::new(app_capabilities.split_whitespace().map(str::to_owned).collect());
        Role { key, name, description, module, capabilities, app_capabilities, implies }
    };
    Ok(RoleGraph::new(rows.into_iter().map(role), capabilities::names(tx).await?))
}

/// How many active users hold each role, in any way. A role that nobody holds is left out.
pub async fn holder_counts(tx: &Tx, now: Timestamp) -> Result<HashMap<RoleKey, i64>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "WITH RECURSIVE held (user_id, key) AS (
             SELECT user_id, role_key FROM role_grants WHERE expires_at > {}
             UNION SELECT user_id, role_key FROM memberships JOIN group_roles USING (group_id)
             UNION SELECT user_id, role_key FROM external_memberships JOIN group_mappings USING (external_group)
             UNION SELECT user_id, implied_key FROM held JOIN role_implications ON role_key = key)
         SELECT key, count(*) FROM held JOIN users u ON u.id = user_id WHERE u.is_active GROUP BY key",
        sql.bind(now)
    );
    sql.collect(text).await
}

/// Inserts or replaces roles, which may imply each other.
pub async fn save(tx: &Tx, roles: &[Role]) -> Result<()> {
    use role::Column::{AppCapabilities, Capabilities, Description, Key, Module, Name};
    let mut edges = Vec::new();
    for Role { key, name, description, module, capabilities, app_capabilities, implies } in
        roles.iter().cloned()
    {
        let of_role = role_implication::Column::RoleKey.eq(key.clone());
        role_implication::Entity::delete_many().filter(of_role).exec(tx).await?;
        let edge = |implied_key| role_implication::Model { role_key: key.clone(), implied_key };
        edges.extend(implies.into_iter().map(edge));

        let app_capabilities = app_capabilities.iter().map(String::as_str).join(" ");
        let row = role::Model { key, name, description, module, capabilities, app_capabilities };
        let replace = OnConflict::column(Key)
            .update_columns([Name, Description, Module, Capabilities, AppCapabilities])
            .to_owned();
        role::Entity::insert(row.into_active_model())
            .on_conflict(replace)
            .exec_without_returning(tx)
            .await?;
    }
    store::insert(tx, edges).await
}

/// Its grants, mappings and requests go with it.
pub async fn delete(tx: &Tx, key: &RoleKey) -> Result<()> {
    role::Entity::delete_by_id(key.clone()).exec(tx).await?;
    Ok(())
}
