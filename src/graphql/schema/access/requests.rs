//! Access requests.

use async_graphql::{Context, Enum, ID, Object};

use crate::base::{Id, Paging, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::objects::Permissioned;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, PermissionType, expiry, optional_id};
use crate::service::requests::{self, Answer, Requested, Side};
use crate::service::roles::parse_key;

/// Where an access request stands.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "requests::RequestStatus")]
enum RequestStatus {
    /// Waiting for an answer.
    Open,
    /// Granted.
    Approved,
    /// Refused.
    Declined,
    /// Taken back by whoever asked.
    Withdrawn,
}

row_type!(AccessRequest, requests::Request);
connection!(AccessRequestConnection, AccessRequestEdge, AccessRequest, |request| request.0.row.id);

/// A user's wish for more permissions on an object, or for a role.
#[Object(crate = "engine")]
impl AccessRequest {
    /// Opaque and unique.
    async fn id(&self) -> ID {
        self.0.row.id.into()
    }

    /// Who asked.
    async fn requester(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |request| Some(request.row.requester_id)).await?)
    }

    /// The corpus or document; null if a role is asked for.
    async fn object_id(&self) -> Option<ID> {
        self.0.row.object_id().map(ID::from)
    }

    /// That object, if the caller can see it alone.
    async fn object(&self, ctx: &Context<'_>) -> Option<Result<Permissioned>> {
        self.0.part(ctx, |request| request.object.clone()).await.transpose()
    }

    /// What is asked for on it; empty for a role.
    async fn permissions(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.row.permissions.0)
    }

    /// The role that is asked for, if any.
    async fn role_key(&self) -> Option<&str> {
        self.0.row.role_key.as_ref().map(|key| key.as_str())
    }

    /// Why.
    async fn reason(&self) -> &str {
        &self.0.row.reason
    }

    /// Where it stands.
    async fn status(&self) -> RequestStatus {
        self.0.row.status.into()
    }

    /// When it was made.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.row.created_at)
    }

    /// Whether it is open and the caller could grant it.
    async fn can_decide(&self) -> bool {
        self.0.can_decide
    }

    /// Who closed it.
    async fn decided_by(&self, ctx: &Context<'_>) -> Option<Result<User>> {
        User::mentioned(&self.0, ctx, |request| request.row.decider_id).await.transpose()
    }

    /// When it was closed.
    async fn decided_at(&self) -> Option<DateTime> {
        self.0.row.decided_at.map(DateTime)
    }

    /// What they said; may be empty.
    async fn reply(&self) -> &str {
        &self.0.row.reply
    }

    /// When the approved access ends; null for never.
    async fn granted_until(&self) -> Option<DateTime> {
        self.0.row.granted_until.map(DateTime)
    }
}

async fn list(
    ctx: &Context<'_>,
    side: Side,
    status: Option<RequestStatus>,
    paging: Paging,
) -> Result<AccessRequestConnection> {
    let scope = scope(ctx)?;
    let page = requests::list(&scope.caller, side, status.map(Into::into), None, &paging).await?;
    Ok(AccessRequestConnection(AccessRequest::page(&scope, page).await))
}

#[derive(Default)]
pub struct RequestQuery;

#[Object(crate = "engine")]
impl RequestQuery {
    /// Requests for objects that the caller manages, and for roles if they hold `role.manage`, newest
    /// first. Requires a signed-in user.
    async fn access_requests(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "Only those with this status.")] status: Option<RequestStatus>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessRequestConnection> {
        list(ctx, Side::Received, status, paging(ctx, first, after)).await
    }

    /// The caller's own requests, newest first. Requires a signed-in user.
    async fn my_access_requests(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "Only those with this status.")] status: Option<RequestStatus>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessRequestConnection> {
        list(ctx, Side::Sent, status, paging(ctx, first, after)).await
    }
}

async fn answer(
    ctx: &Context<'_>,
    id: &ID,
    answer: Answer,
    reply: Option<String>,
) -> Result<AccessRequest> {
    let (caller, id) = (changing(ctx).await?, Id::parse("id", id)?);
    AccessRequest::one(
        ctx,
        requests::answer(&caller, id, answer, &reply.unwrap_or_default()).await?,
    )
    .await
}

#[derive(Default)]
pub struct RequestMutation;

#[Object(crate = "engine")]
impl RequestMutation {
    /// Asks an object's managers for more permissions on it. One request for an object can be open at
    /// a time. Requires CAN_READ.
    async fn request_access(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        #[graphql(
            desc = "The corpus through which the caller sees a document. The grant would be on the document."
        )]
        corpus_id: Option<ID>,
        permissions: Vec<PermissionType>,
        reason: String,
    ) -> Result<AccessRequest> {
        let (object, context) =
            (Id::parse("objectId", &object_id)?, optional_id("corpusId", corpus_id)?);
        let what = Requested::Permissions {
            object,
            context,
            permissions: PermissionType::expand(&permissions),
        };
        AccessRequest::one(ctx, requests::open(&changing(ctx).await?, what, &reason).await?).await
    }

    /// Asks those who manage roles for one. Requires a signed-in user.
    async fn request_role(
        &self,
        ctx: &Context<'_>,
        role_key: String,
        reason: String,
    ) -> Result<AccessRequest> {
        let what = Requested::Role(parse_key("roleKey", &role_key)?);
        AccessRequest::one(ctx, requests::open(&changing(ctx).await?, what, &reason).await?).await
    }

    /// Grants what was asked for. Requires what granting it directly does.
    async fn approve_access_request(
        &self,
        ctx: &Context<'_>,
        id: ID,
        #[graphql(
            desc = "When the added access ends; what they held before stays. If omitted, it lasts as long as the grant that they have, or for good."
        )]
        until: Option<DateTime>,
        reply: Option<String>,
    ) -> Result<AccessRequest> {
        answer(ctx, &id, Answer::Approve(expiry("until", until)?), reply).await
    }

    /// Refuses a request. Requires what approving it does.
    async fn decline_access_request(
        &self,
        ctx: &Context<'_>,
        id: ID,
        reply: Option<String>,
    ) -> Result<AccessRequest> {
        answer(ctx, &id, Answer::Decline, reply).await
    }

    /// Takes back one of the caller's own requests. Requires a signed-in user.
    async fn withdraw_access_request(&self, ctx: &Context<'_>, id: ID) -> Result<AccessRequest> {
        AccessRequest::one(
            ctx,
            requests::withdraw(&changing(ctx).await?, Id::parse("id", &id)?).await?,
        )
        .await
    }
}
