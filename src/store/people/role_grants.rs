//! The roles that are granted to users directly.

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
};

pub use crate::entity::role_grant::Model as RoleGrant;
use crate::entity::{role_grant, user};
use crate::error::Result;
use crate::id::UserId;
use crate::policy::role::{ADMIN, RoleKey};
use crate::store::sql::among;
use crate::store::{self, Db};
use crate::time::{Expiry, Timestamp};

/// The direct grants to `users` that hold at `now`, by key.
pub async fn grants(db: &Db<'_>, now: Timestamp, users: &[UserId]) -> Result<Vec<RoleGrant>> {
    use role_grant::Column::{ExpiresAt, RoleKey, UserId};
    let matches = among(db, UserId, users.iter().copied()).and(ExpiresAt.gt(now));
    Ok(role_grant::Entity::find().filter(matches).order_by_asc(RoleKey).all(db).await?)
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
    use role_grant::Column::{ExpiresAt, RoleKey, UserId};
    let holders = role_grant::Entity::find()
        .filter(RoleKey.eq(ADMIN).and(ExpiresAt.eq(Expiry::NEVER)))
        .select_only()
        .column(UserId)
        .into_query();
    let matches = user::Column::Id.in_subquery(holders).and(user::Column::IsActive.eq(true));
    Ok(user::Entity::find().filter(matches).all(db).await?.iter().map(|user| user.id).collect())
}
