//! The roles that are granted to users directly.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder};

use crate::base::{Expiry, Result, Timestamp, UserId};
use crate::policy::role::{ADMIN, RoleKey};
pub use crate::store::entity::role_grant::Model as RoleGrant;
use crate::store::entity::{TokenKind, role_grant};
use crate::store::query::sql::{Sql, among};
use crate::store::{self, Db};

/// The direct grants to `users` that hold at `now`, by key.
pub async fn grants(db: &Db, now: Timestamp, users: &[UserId]) -> Result<Vec<RoleGrant>> {
    use role_grant::Column::{ExpiresAt, RoleKey, UserId};
    let matches = among(db, UserId, users.iter().copied()).and(ExpiresAt.gt(now));
    Ok(role_grant::Entity::find().filter(matches).order_by_asc(RoleKey).all(db).await?)
}

/// Replaces any earlier grant of that role to that user.
pub async fn put_grant(db: &Db, grant: &RoleGrant) -> Result<()> {
    delete_grant(db, grant.user_id, &grant.role_key).await?;
    store::insert(db, [grant.clone()]).await
}

pub async fn delete_grant(db: &Db, user: UserId, key: &RoleKey) -> Result<()> {
    let matches =
        role_grant::Column::UserId.eq(user).and(role_grant::Column::RoleKey.eq(key.clone()));
    role_grant::Entity::delete_many().filter(matches).exec(db).await?;
    Ok(())
}

/// The active users who hold `core.admin` directly and for good, and have a way to use it: a password, the
/// identity provider, or a token that can write and does not expire. A mapping does not count, as the provider
/// can undo it at any time.
pub async fn lasting_admins(db: &Db) -> Result<Vec<UserId>> {
    let (never, personal) = (Expiry::NEVER.micros(), TokenKind::Personal);
    let text = format!(
        "SELECT u.id FROM role_grants g JOIN users u ON u.id = g.user_id
         WHERE g.role_key = '{ADMIN}' AND g.expires_at = {never} AND u.is_active
         AND (u.password_hash IS NOT NULL OR u.issuer IS NOT NULL OR EXISTS (
             SELECT 1 FROM tokens t WHERE t.user_id = u.id AND t.kind = '{personal}'
             AND t.expires_at = {never} AND NOT t.is_read_only))"
    );
    Sql::new(db).tuples(text).await
}
