//! The keys with which a create can be repeated.

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use crate::base::{Result, Timestamp, UserId};
pub use crate::store::entity::idempotency_key::Model as Attempt;
use crate::store::entity::idempotency_key::{Column, Entity};
use crate::store::query::Sql;
use crate::store::{self, Tx};

const FORGOTTEN_AT_A_TIME: u64 = 2_000;

pub async fn get(tx: &Tx, user: UserId, key: &str, since: Timestamp) -> Result<Option<Attempt>> {
    Ok(Entity::find_by_id((user, key.to_owned()))
        .filter(Column::CreatedAt.gt(since))
        .one(tx)
        .await?)
}

pub async fn put(tx: &Tx, attempt: Attempt) -> Result<()> {
    Entity::delete_by_id((attempt.user_id, attempt.key.clone())).exec(tx).await?;
    store::insert(tx, [attempt]).await
}

/// Forgets some of those from before `since`. True if none is left.
pub async fn forget_some(tx: &Tx, since: Timestamp) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "DELETE FROM idempotency_keys WHERE (user_id, key) IN (
             SELECT user_id, key FROM idempotency_keys WHERE created_at <= {} LIMIT {FORGOTTEN_AT_A_TIME})",
        sql.bind(since)
    );
    Ok(sql.execute(text).await? < FORGOTTEN_AT_A_TIME)
}
