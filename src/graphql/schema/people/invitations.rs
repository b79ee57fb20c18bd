//! Invitations.

use async_graphql::{Context, ID, Object, SimpleObject};

use super::sessions::AuthPayload;
use super::users::User;
use crate::base::{Id, Result};
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::values::DateTime;
use crate::service::invitations;

/// A link with which someone sets their password, once.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct Invitation {
    /// The invited user, who can be shared with at once.
    user: User,
    /// The link for the invited person. Pass it on yourself: nothing is mailed. It cannot be shown again.
    url: String,
    /// When the invitation can no longer be accepted, by the link or by single sign-on with a verified email.
    expires_at: DateTime,
}

impl Invitation {
    async fn of(ctx: &Context<'_>, made: invitations::Invitation) -> Result<Self> {
        Ok(Self {
            user: User::one(ctx, made.user).await?,
            url: made.url,
            expires_at: DateTime(made.expires_at),
        })
    }
}

#[derive(Default)]
pub struct InvitationMutation;

#[Object(crate = "engine")]
impl InvitationMutation {
    /// Creates a user with the role `core.author` who has yet to sign in, and a link for them that is good for seven
    /// days. Requires the capability `user.manage`.
    async fn invite_user(
        &self,
        ctx: &Context<'_>,
        username: String,
        email: Option<String>,
        display_name: Option<String>,
    ) -> Result<Invitation> {
        let (caller, email, name) =
            (changing(ctx).await?, email.as_deref(), display_name.as_deref());
        Invitation::of(ctx, invitations::invite(&caller, &username, email, name).await?).await
    }

    /// Replaces the link of a user who has yet to accept their invitation. Requires the capability `user.manage`.
    async fn renew_invitation(&self, ctx: &Context<'_>, user_id: ID) -> Result<Invitation> {
        let (caller, user) = (changing(ctx).await?, Id::parse("userId", &user_id)?);
        Invitation::of(ctx, invitations::renew(&caller, user).await?).await
    }

    /// Sets an invited user's password and signs them in, as the link's page does. Requires nothing.
    async fn accept_invitation(
        &self,
        ctx: &Context<'_>,
        token: String,
        password: String,
    ) -> Result<AuthPayload> {
        let caller = changing(ctx).await?;
        caller.release();
        AuthPayload::of(invitations::accept(&caller, &token, &password).await?).await
    }
}
