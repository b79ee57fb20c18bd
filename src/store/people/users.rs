//! User accounts.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter};

pub use crate::entity::user::Model as User;
use crate::entity::{grantee, user};
use crate::error::Result;
use crate::id::{GroupId, UserId};
use crate::page::{NameKey, Page, Window};
use crate::store::listing::Listing;
use crate::store::sql::{Sql, among};
use crate::store::{self, Db};
use crate::text;
use crate::time::Timestamp;

impl User {
    /// An active user with no way to sign in yet.
    pub fn named(username: String) -> Self {
        Self {
            id: UserId::generate(),
            name_key: text::fold(&username),
            username,
            email: None,
            password_hash: None,
            is_active: true,
            issuer: None,
            subject: None,
            groups_reported_at: None,
            created_at: Timestamp::now(),
        }
    }
}

pub async fn find(db: &Db<'_>, ids: &[UserId]) -> Result<HashMap<UserId, User>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let wanted = among(db, user::Column::Id, ids.iter().copied());
    let users = user::Entity::find().filter(wanted).all(db).await?;
    Ok(users.into_iter().map(|user| (user.id, user)).collect())
}

pub async fn by_name(db: &Db<'_>, username: &str) -> Result<Option<User>> {
    Ok(user::Entity::find().filter(user::Column::NameKey.eq(text::fold(username))).one(db).await?)
}

pub async fn by_subject(db: &Db<'_>, issuer: &str, subject: &str) -> Result<Option<User>> {
    let matches = user::Column::Issuer.eq(issuer).and(user::Column::Subject.eq(subject));
    Ok(user::Entity::find().filter(matches).one(db).await?)
}

pub async fn any_exists(db: &Db<'_>) -> Result<bool> {
    Ok(user::Entity::find().one(db).await?.is_some())
}

/// By name. `is_active` narrows the list if it is given.
pub async fn list(
    db: &Db<'_>,
    phrase: Option<&str>,
    is_active: Option<bool>,
    window: &Window<NameKey>,
) -> Result<Page<User>> {
    let mut listing = Listing::new(Sql::new(db), "u.*", "users u", "u.name_key");
    listing.search("u.name_key", phrase);
    listing.equal("u.is_active", is_active);
    listing.page(window).await
}

/// One page of members for each group.
pub async fn members(
    db: &Db<'_>,
    groups: &[GroupId],
    phrase: Option<&str>,
    window: &Window<UserId>,
) -> Result<Vec<Page<User>>> {
    let from = "memberships m JOIN users u ON u.id = m.user_id";
    let mut listing = Listing::new(Sql::new(db), "u.*", from, "m.user_id");
    listing.search("u.name_key", phrase);
    listing.pages("m.group_id", groups, window).await
}

pub async fn insert(db: &Db<'_>, user: &User) -> Result<()> {
    store::insert(db, [grantee::Model { id: user.id.into() }]).await?;
    store::insert(db, [user.clone()]).await
}

pub async fn update(db: &Db<'_>, user: &User) -> Result<()> {
    store::update(db, user.clone()).await
}
