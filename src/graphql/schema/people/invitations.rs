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
    /// Their account, which can be shared with at once.
    user: User,
    /// Pass it on yourself: nothing is mailed. It cannot be shown again.
    url: String,
    /// When the link, and the claim by a verified email, stop working.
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
    /// Creates an author who has yet to sign in, and a link that is good for seven days.
    /// Requires the capability `user.manage`.
    async fn invite_user(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "One line of up to 150 characters; unique, regardless of case.")] username: String,
        #[graphql(
            desc = "A first single sign-on with this address, verified, takes the invitation up."
        )]
        email: Option<String>,
        display_name: Option<String>,
    ) -> Result<Invitation> {
        let (caller, email, name) =
            (changing(ctx).await?, email.as_deref(), display_name.as_deref());
        Invitation::of(ctx, invitations::invite(&caller, &username, email, name).await?).await
    }

    /// Replaces the link of someone who has yet to take their invitation up.
    /// Requires the capability `user.manage`.
    async fn renew_invitation(&self, ctx: &Context<'_>, user_id: ID) -> Result<Invitation> {
        let (caller, user) = (changing(ctx).await?, Id::parse("userId", &user_id)?);
        Invitation::of(ctx, invitations::renew(&caller, user).await?).await
    }

    /// Sets an invited user's password and signs them in, as the link's page does. Requires nothing.
    async fn accept_invitation(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "The `token` in the link.")] token: String,
        password: String,
    ) -> Result<AuthPayload> {
        let caller = changing(ctx).await?;
        caller.release();
        AuthPayload::of(invitations::accept(&caller, &token, &password).await?).await
    }
}
