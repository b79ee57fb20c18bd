//! The roles that are granted to users directly.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder};

use crate::base::{Expiry, Result, Timestamp, UserId};
use crate::policy::role::{ADMIN, RoleKey};
pub use crate::store::entity::role_grant::Model as RoleGrant;
use crate::store::entity::{TokenKind, role_grant};
use crate::store::query::{Sql, among};
use crate::store::{self, Tx};

/// The direct grants to `users` that hold at `now`, by key.
pub async fn grants(tx: &Tx, now: Timestamp, users: &[UserId]) -> Result<Vec<RoleGrant>> {
    use role_grant::Column::{ExpiresAt, RoleKey, UserId};
    let matches = among(tx, UserId, users.iter().copied()).and(ExpiresAt.gt(now));
    Ok(role_grant::Entity::find().filter(matches).order_by_asc(RoleKey).all(tx).await?)
}

/// Replaces any earlier grant of that role to that user.
pub async fn put_grant(tx: &Tx, grant: &RoleGrant) -> Result<()> {
    delete_grant(tx, grant.user_id, &grant.role_key).await?;
    store::insert(tx, [grant.clone()]).await
}

pub async fn delete_grant(tx: &Tx, user: UserId, key: &RoleKey) -> Result<()> {
    let matches =
        role_grant::Column::UserId.eq(user).and(role_grant::Column::RoleKey.eq(key.clone()));
    role_grant::Entity::delete_many().filter(matches).exec(tx).await?;
    Ok(())
}

/// The active users who hold `core.admin` directly and for good, and have a way to use it: a password, the
/// identity provider, or a token that can write and does not expire. A mapping does not count, as the provider
/// can undo it at any time.
pub async fn lasting_admins(tx: &Tx) -> Result<Vec<UserId>> {
    let (never, personal) = (Expiry::NEVER.micros(), TokenKind::Personal);
    let text = format!(
        "SELECT u.id FROM role_grants g JOIN users u ON u.id = g.user_id
         WHERE g.role_key = '{ADMIN}' AND g.expires_at = {never} AND u.is_active
         AND (u.password_hash IS NOT NULL OR u.issuer IS NOT NULL OR EXISTS (
             SELECT 1 FROM tokens t WHERE t.user_id = u.id AND t.kind = '{personal}'
             AND t.expires_at = {never} AND NOT t.is_read_only))"
    );
    Sql::new(tx).tuples(text).await
}
