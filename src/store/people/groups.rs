//! Groups and who is in them.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder};

pub use crate::entity::group::Model as Group;
use crate::entity::{grantee, group, membership};
use crate::error::Result;
use crate::id::{GranteeId, GroupId, UserId};
use crate::page::{NameKey, Page, Window};
use crate::store::listing::Listing;
use crate::store::sql::{Sql, among};
use crate::store::{self, Db};
use crate::text;

pub async fn find(db: &Db<'_>, ids: &[GroupId]) -> Result<HashMap<GroupId, Group>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let wanted = among(db, group::Column::Id, ids.iter().copied());
    let groups = group::Entity::find().filter(wanted).all(db).await?;
    Ok(groups.into_iter().map(|group| (group.id, group)).collect())
}

pub async fn by_name(db: &Db<'_>, name: &str) -> Result<Option<Group>> {
    Ok(group::Entity::find().filter(group::Column::NameKey.eq(text::fold(name))).one(db).await?)
}

/// By name.
pub async fn list(
    db: &Db<'_>,
    phrase: Option<&str>,
    window: &Window<NameKey>,
) -> Result<Page<Group>> {
    let mut listing = Listing::new(Sql::new(db), "g.*", "user_groups g", "g.name_key");
    listing.search("g.name_key", phrase);
    listing.page(window).await
}

/// One page of groups for each user.
pub async fn of_users(
    db: &Db<'_>,
    users: &[UserId],
    phrase: Option<&str>,
    window: &Window<GroupId>,
) -> Result<Vec<Page<Group>>> {
    let from = "memberships m JOIN user_groups g ON g.id = m.group_id";
    let mut listing = Listing::new(Sql::new(db), "g.*", from, "m.group_id");
    listing.search("g.name_key", phrase);
    listing.pages("m.user_id", users, window).await
}

/// Every group of each of `users`.
pub async fn memberships(db: &Db<'_>, users: &[UserId]) -> Result<Vec<(UserId, GroupId)>> {
    use membership::Column::{GroupId, UserId};
    let wanted = membership::Entity::find().filter(among(db, UserId, users.iter().copied()));
    let rows = wanted.order_by_asc(GroupId).all(db).await?;
    Ok(rows.into_iter().map(|row| (row.user_id, row.group_id)).collect())
}

pub async fn insert(db: &Db<'_>, name: String) -> Result<Group> {
    let group = Group { id: GroupId::generate(), name_key: text::fold(&name), name };
    store::insert(db, [grantee::Model { id: group.id.into() }]).await?;
    store::insert(db, [group.clone()]).await?;
    Ok(group)
}

/// Its memberships and grants go with it.
pub async fn delete(db: &Db<'_>, id: GroupId) -> Result<()> {
    grantee::Entity::delete_by_id(GranteeId::from(id)).exec(db).await?;
    Ok(())
}

/// Returns whether the user is new to the group.
pub async fn add_member(db: &Db<'_>, group_id: GroupId, user_id: UserId) -> Result<bool> {
    let is_new = membership::Entity::find_by_id((group_id, user_id)).one(db).await?.is_none();
    store::insert(db, is_new.then_some(membership::Model { group_id, user_id })).await?;
    Ok(is_new)
}

/// Returns whether the user was in the group.
pub async fn remove_member(db: &Db<'_>, group_id: GroupId, user_id: UserId) -> Result<bool> {
    Ok(membership::Entity::delete_by_id((group_id, user_id)).exec(db).await?.rows_affected > 0)
}
