//! Who holds which role: direct grants, and mappings from the identity provider's groups.

use std::collections::BTreeSet;

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, FromQueryResult, QueryFilter};

pub use crate::entity::group_mapping::Model as Mapping;
pub use crate::entity::role_grant::Model as RoleGrant;
use crate::entity::{external_membership, group_mapping, role_grant};
use crate::error::Result;
use crate::id::{MappingId, UserId};
use crate::page::{NameKey, Page, Window};
use crate::policy::role::{ADMIN, RoleKey};
use crate::store::listing::Listing;
use crate::store::sql::Sql;
use crate::store::{self, Db};
use crate::time::{Expiry, Timestamp};

/// The direct grants to `users` that hold at `now`, by key.
pub async fn grants(db: &Db<'_>, now: Timestamp, users: &[UserId]) -> Result<Vec<RoleGrant>> {
    let mut sql = Sql::new(db);
    let (wanted, now) = (sql.among("user_id", users.iter().copied()), sql.bind(now));
    sql.all(format!(
        "SELECT * FROM role_grants WHERE {wanted} AND expires_at > {now} ORDER BY role_key"
    ))
    .await
}

/// Replaces any earlier grant of that role to that user.
pub async fn put_grant(db: &Db<'_>, grant: &RoleGrant) -> Result<()> {
    delete_grant(db, grant.user_id, &grant.role_key).await?;
    store::insert(db, [grant.clone()]).await
}

pub async fn delete_grant(db: &Db<'_>, user: UserId, key: &RoleKey) -> Result<()> {
    let matches =
        role_grant::Column::UserId.eq(user).and(role_grant::Column::RoleKey.eq(key.clone()));
    role_grant::Entity::delete_many().filter(matches).exec(db).await?;
    Ok(())
}

/// The active users who hold `core.admin` directly and for good. A mapping does not count, as the
/// identity provider can undo it at any time.
pub async fn lasting_admins(db: &Db<'_>) -> Result<Vec<UserId>> {
    let mut sql = Sql::new(db);
    let (admin, never) = (sql.bind(ADMIN), sql.bind(Expiry::NEVER));
    sql.tuples(format!(
        "SELECT u.id FROM role_grants g JOIN users u ON u.id = g.user_id
         WHERE g.role_key = {admin} AND g.expires_at = {never} AND u.is_active"
    ))
    .await
}

/// The external groups of `users`, each with every role that it is mapped to, or with none.
pub async fn external(
    db: &Db<'_>,
    users: &[UserId],
) -> Result<Vec<(UserId, String, Option<RoleKey>)>> {
    let mut sql = Sql::new(db);
    let wanted = sql.among("e.user_id", users.iter().copied());
    sql.tuples(format!(
        "SELECT e.user_id, e.external_group, m.role_key FROM external_memberships e
         LEFT JOIN group_mappings m ON m.external_group = e.external_group
         WHERE {wanted} ORDER BY 2, 3"
    ))
    .await
}

pub async fn set_external_groups(
    db: &Db<'_>,
    user_id: UserId,
    groups: BTreeSet<String>,
) -> Result<()> {
    let of_user = external_membership::Column::UserId.eq(user_id);
    external_membership::Entity::delete_many().filter(of_user).exec(db).await?;
    let row = |external_group| external_membership::Model { user_id, external_group };
    store::insert(db, groups.into_iter().map(row)).await
}

/// A group that the identity provider has reported for someone.
#[derive(Clone, Debug, FromQueryResult)]
pub struct ExternalGroup {
    pub name: String,
    pub user_count: i64,
}

pub async fn external_groups(
    db: &Db<'_>,
    phrase: Option<&str>,
    window: &Window<NameKey>,
) -> Result<Page<ExternalGroup>> {
    let from = "(SELECT external_group AS name, count(*) AS user_count FROM external_memberships GROUP BY 1) e";
    let mut listing = Listing::new(Sql::new(db), "e.*", from, "e.name");
    listing.search("lower(e.name)", phrase);
    listing.page(window).await
}

pub async fn mappings(
    db: &Db<'_>,
    phrase: Option<&str>,
    window: &Window<MappingId>,
) -> Result<Page<Mapping>> {
    let mut listing = Listing::new(Sql::new(db), "m.*", "group_mappings m", "m.id");
    listing.search("lower(m.external_group) || ' ' || m.role_key", phrase);
    listing.page(window).await
}

pub async fn mapping(db: &Db<'_>, id: MappingId) -> Result<Option<Mapping>> {
    Ok(group_mapping::Entity::find_by_id(id).one(db).await?)
}

pub async fn mapping_of(
    db: &Db<'_>,
    external_group: &str,
    key: &RoleKey,
) -> Result<Option<Mapping>> {
    use group_mapping::Column::{ExternalGroup, RoleKey};
    let matches = ExternalGroup.eq(external_group).and(RoleKey.eq(key.clone()));
    Ok(group_mapping::Entity::find().filter(matches).one(db).await?)
}

pub async fn insert_mapping(db: &Db<'_>, mapping: &Mapping) -> Result<()> {
    store::insert(db, [mapping.clone()]).await
}

pub async fn delete_mapping(db: &Db<'_>, id: MappingId) -> Result<()> {
    group_mapping::Entity::delete_by_id(id).exec(db).await?;
    Ok(())
}
