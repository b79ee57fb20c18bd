//! Sessions and personal access tokens.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryTrait};

use crate::auth::token::Hash;
use crate::base::{Expiry, Page, Result, Timestamp, TokenId, UserId, Window};
pub use crate::store::entity::token::Model as Token;
use crate::store::entity::{TokenKind, token};
use crate::store::query::{Listing, Sql, among};
use crate::store::{self, Tx};
use crate::text::folding;

pub async fn get(tx: &Tx, id: TokenId) -> Result<Option<Token>> {
    Ok(token::Entity::find_by_id(id).one(tx).await?)
}

/// Whose token this is, whether or not it still holds.
pub async fn owner(tx: &Tx, hash: &Hash) -> Result<Option<UserId>> {
    let token = token::Entity::find().filter(token::Column::Hash.eq(hash.to_vec())).one(tx).await?;
    Ok(token.map(|token| token.user_id))
}

/// One page of personal access tokens for each user, expired ones included.
pub async fn personal(
    tx: &Tx,
    users: &[UserId],
    phrase: Option<&str>,
    window: &Window<TokenId>,
) -> Result<Vec<Page<Token>>> {
    let mut listing = Listing::new(Sql::new(tx), "t.*", "tokens t", "t.id").newest_first();
    listing.equal("t.kind", Some(TokenKind::Personal));
    listing.search("t.searchable", phrase);
    listing.pages("t.user_id", users, window).await
}

pub async fn insert(tx: &Tx, token: &Token) -> Result<()> {
    let searchable = folding::lines([token.name.as_str()]);
    store::insert(tx, [Token { searchable, ..token.clone() }]).await
}

/// Writes every column.
pub async fn update(tx: &Tx, token: &Token) -> Result<()> {
    store::update(tx, token.clone()).await
}

/// The tokens that were made with any of `ids`, or with one of those, and so on.
pub async fn descendants(tx: &Tx, ids: &[TokenId]) -> Result<Vec<Token>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "WITH RECURSIVE made (id) AS (
             SELECT id FROM tokens WHERE {}
             UNION SELECT t.id FROM made JOIN tokens t ON t.parent_id = made.id)
         SELECT t.* FROM made JOIN tokens t ON t.id = made.id",
        sql.among("parent_id", ids.iter().copied())
    );
    sql.all(text).await
}

/// The other users who have a token that was made with one of the user's, or with one of those, and so on.
pub async fn others_served_by(tx: &Tx, user: UserId) -> Result<Vec<UserId>> {
    let mut sql = Sql::new(tx);
    let user = sql.bind(user);
    sql.tuples(format!(
        "WITH RECURSIVE made (id, user_id) AS (
             SELECT t.id, t.user_id FROM tokens own CROSS JOIN tokens t
             WHERE own.user_id = {user} AND t.parent_id = own.id AND t.user_id <> {user}
             UNION SELECT t.id, t.user_id FROM made JOIN tokens t ON t.parent_id = made.id)
         SELECT DISTINCT user_id FROM made"
    ))
    .await
}

/// All of a user's personal tokens.
pub async fn of_user(tx: &Tx, user: UserId) -> Result<Vec<Token>> {
    let theirs = token::Column::UserId.eq(user).and(token::Column::Kind.eq(TokenKind::Personal));
    Ok(token::Entity::find().filter(theirs).all(tx).await?)
}

pub async fn delete(tx: &Tx, ids: impl IntoIterator<Item = TokenId>) -> Result<()> {
    token::Entity::delete_many().filter(among(tx, token::Column::Id, ids)).exec(tx).await?;
    Ok(())
}

/// Signs a user out everywhere, except for the session `keep`.
pub async fn end_sessions(tx: &Tx, user: UserId, keep: Option<TokenId>) -> Result<()> {
    // Waits for a sign-in that is under way, whose session would otherwise be missed.
    store::users::hold(tx, user).await?;
    token::Entity::delete_many()
        .filter(token::Column::UserId.eq(user).and(token::Column::Kind.ne(TokenKind::Personal)))
        .apply_if(keep, |delete, keep| delete.filter(token::Column::Id.ne(keep)))
        .exec(tx)
        .await?;
    Ok(())
}

/// Expired personal tokens stay, so that their owners can see why a script stopped working.
pub async fn delete_expired_sessions(tx: &Tx, now: Timestamp) -> Result<()> {
    let expired =
        token::Column::ExpiresAt.lte(now).and(token::Column::Kind.ne(TokenKind::Personal));
    token::Entity::delete_many().filter(expired).exec(tx).await?;
    Ok(())
}

impl Token {
    pub fn new(user_id: UserId, kind: TokenKind, secret: &str, expires_at: Expiry) -> Self {
        Self {
            id: TokenId::generate(),
            user_id,
            kind,
            hash: crate::auth::token::hash(secret).to_vec(),
            name: String::new(),
            searchable: String::new(),
            is_read_only: false,
            created_at: Timestamp::now(),
            expires_at,
            parent_id: None,
        }
    }
}
