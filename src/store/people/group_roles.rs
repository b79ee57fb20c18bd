//! The roles that groups hold.

use std::collections::HashMap;

use itertools::Itertools;
use sea_orm::{EntityTrait, FromQueryResult, QueryFilter, QueryOrder};

use super::groups::Group;
use crate::base::{GroupId, Result, UserId};
use crate::policy::role::RoleKey;
use crate::store::entity::group_role::{Column, Entity, Model};
use crate::store::query::{Sql, among};
use crate::store::{self, Tx};

/// By key. A group without any is left out.
pub async fn of_groups(tx: &Tx, groups: &[GroupId]) -> Result<HashMap<GroupId, Vec<RoleKey>>> {
    let wanted = Entity::find().filter(among(tx, Column::GroupId, groups.iter().copied()));
    let rows = wanted.order_by_asc(Column::RoleKey).all(tx).await?;
    Ok(rows.into_iter().map(|row| (row.group_id, row.role_key)).into_group_map())
}

/// A role that a user holds as a member.
#[derive(FromQueryResult)]
pub struct Inherited {
    pub user_id: UserId,
    pub role_key: RoleKey,
    #[sea_orm(nested)]
    pub group: Group,
    pub is_added: bool,
}

pub async fn of_members(tx: &Tx, users: &[UserId]) -> Result<Vec<Inherited>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT m.user_id, m.is_added, r.role_key, g.* FROM memberships m
         JOIN group_roles r ON r.group_id = m.group_id JOIN user_groups g ON g.id = m.group_id
         WHERE {} ORDER BY g.id, r.role_key",
        sql.among("m.user_id", users.iter().copied())
    );
    sql.all(text).await
}

/// Returns whether that is a change.
pub async fn set(tx: &Tx, group_id: GroupId, key: &RoleKey, is_held: bool) -> Result<bool> {
    let was_held = Entity::delete_by_id((group_id, key.clone())).exec(tx).await?.rows_affected > 0;
    store::insert(tx, is_held.then(|| Model { group_id, role_key: key.clone() })).await?;
    Ok(was_held != is_held)
}
