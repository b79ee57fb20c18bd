//! Sessions, passwords and personal access tokens.

use async_graphql::{Context, ID, MaybeUndefined, Object, SimpleObject};

use super::users::User;
use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, row_type};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{Scope, changing};
use crate::graphql::schema::values::{DateTime, new_expiry, optional_id};
use crate::service::sessions;
use crate::service::tokens::{self, NewToken};

/// A new session.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
pub struct AuthPayload {
    /// The session's secret, to send as `Authorization: Bearer <token>`. It cannot be shown again.
    token: String,
    /// When the session ends.
    expires_at: DateTime,
    /// The user who signed in, as they see themselves.
    user: User,
}

impl AuthPayload {
    pub async fn of(session: sessions::Session) -> Result<Self> {
        let user = User::alone(&Scope::new(session.caller), session.user).await?;
        Ok(Self { token: session.secret, expires_at: DateTime(session.expires_at), user })
    }
}

row_type!(AccessToken, tokens::Token);
connection!(AccessTokenConnection, AccessTokenEdge, AccessToken, |token| token.0.id);

/// A personal access token. It carries its owner's grants and roles, but no role or membership that
/// comes from an external group.
#[Object(crate = "engine")]
impl AccessToken {
    /// The token's id, to pass to `revokeToken` or `rotateToken`.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The token's name, which says what it is for.
    async fn name(&self) -> &str {
        &self.0.name
    }

    /// Whether the token can only read.
    async fn read_only(&self) -> bool {
        self.0.is_read_only
    }

    /// When the token was made.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// When the token stops working; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.expires_at)
    }
}

/// A new personal access token.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct CreatedToken {
    /// The token's secret, to send as `Authorization: Bearer <token>`. It cannot be shown again.
    token: String,
    /// The token's id, name and dates, as `User.tokens` lists them.
    access_token: AccessToken,
}

#[derive(Default)]
pub struct SessionMutation;

#[Object(crate = "engine")]
impl SessionMutation {
    /// Signs in with a password. Requires nothing.
    async fn token_auth(
        &self,
        ctx: &Context<'_>,
        username: String,
        password: String,
    ) -> Result<AuthPayload> {
        let caller = changing(ctx).await?;
        caller.release();
        AuthPayload::of(sessions::sign_in(&caller, &username, &password).await?).await
    }

    /// Revokes the token that this request came with. False if that is an identity provider's, which
    /// only the provider can end. Requires a signed-in user.
    async fn sign_out(&self, ctx: &Context<'_>) -> Result<bool> {
        sessions::sign_out(&changing(ctx).await?).await
    }

    /// Changes the caller's password and ends their other sessions. Always true.
    /// Requires a signed-in user.
    async fn change_password(
        &self,
        ctx: &Context<'_>,
        current_password: String,
        new_password: String,
    ) -> Result<bool> {
        sessions::change_password(&changing(ctx).await?, &current_password, &new_password)
            .await
            .map(|()| true)
    }

    /// Makes a personal access token. If the caller uses a personal token to make it, it ends when that one does.
    /// Requires a signed-in user.
    async fn create_token(
        &self,
        ctx: &Context<'_>,
        name: String,
        expires_at: MaybeUndefined<DateTime>,
        #[graphql(default = false)] read_only: bool,
        user_id: Option<ID>,
    ) -> Result<CreatedToken> {
        let (owner, expiry) = (optional_id("userId", user_id)?, new_expiry(expires_at)?);
        let new = NewToken { owner, name: &name, expiry, is_read_only: read_only };
        let (row, token) = tokens::create(&changing(ctx).await?, new).await?;
        Ok(CreatedToken { token, access_token: AccessToken::one(ctx, row).await? })
    }

    /// Replaces a token's secret, and revokes the tokens that were made with the old secret. If the caller uses another
    /// personal token for this, the rotated one ends when that one does. Requires what making it would.
    async fn rotate_token(&self, ctx: &Context<'_>, id: ID) -> Result<CreatedToken> {
        let (row, token) = tokens::rotate(&changing(ctx).await?, Id::parse("id", &id)?).await?;
        Ok(CreatedToken { token, access_token: AccessToken::one(ctx, row).await? })
    }

    /// Revokes one of the caller's tokens, or with `user.manage` someone else's, and those that were made with it.
    /// Returns its id.
    /// Requires a signed-in user.
    async fn revoke_token(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        tokens::revoke(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }
}
