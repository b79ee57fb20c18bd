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
    /// The request is waiting for an answer.
    Open,
    /// What was asked for was granted.
    Approved,
    /// The request was refused, or was closed when someone else ended the requester's access.
    Declined,
    /// The requester took the request back, or gave up their own access.
    Withdrawn,
}

row_type!(AccessRequest, requests::Request);
connection!(AccessRequestConnection, AccessRequestEdge, AccessRequest, |request| request.0.row.id);

/// A user's wish for more permissions on an object, or for a role.
#[Object(crate = "engine")]
impl AccessRequest {
    /// The request's id, which is opaque and unique.
    async fn id(&self) -> ID {
        self.0.row.id.into()
    }

    /// The user who made the request.
    async fn requester(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |request| Some(request.row.requester_id)).await?)
    }

    /// The id of the corpus or document on which permissions are asked for; null if a role is.
    async fn object_id(&self) -> Option<ID> {
        self.0.row.object_id().map(ID::from)
    }

    /// The corpus or document on which permissions are asked for. Null for a role, and if the caller cannot see it
    /// without a corpus context.
    async fn object(&self, ctx: &Context<'_>) -> Option<Result<Permissioned>> {
        self.0.part(ctx, |request| request.object.clone()).await.transpose()
    }

    /// The permissions that are asked for; empty if a role is.
    async fn permissions(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.row.permissions.0)
    }

    /// The key of the role that is asked for; null if permissions are.
    async fn role_key(&self) -> Option<&str> {
        self.0.row.role_key.as_ref().map(|key| key.as_str())
    }

    /// Why the requester needs the access, in their own words.
    async fn reason(&self) -> &str {
        &self.0.row.reason
    }

    /// Whether the request is open, or how it was closed.
    async fn status(&self) -> RequestStatus {
        self.0.row.status.into()
    }

    /// When the request was made.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.row.created_at)
    }

    /// Whether the request is open and the caller could grant it.
    async fn can_decide(&self) -> bool {
        self.0.can_decide
    }

    /// The user who closed the request; null while it is open.
    async fn decided_by(&self, ctx: &Context<'_>) -> Option<Result<User>> {
        User::mentioned(&self.0, ctx, |request| request.row.decider_id).await.transpose()
    }

    /// When the request was closed; null while it is open.
    async fn decided_at(&self) -> Option<DateTime> {
        self.0.row.decided_at.map(DateTime)
    }

    /// The message with which the request was closed; may be empty.
    async fn reply(&self) -> &str {
        &self.0.row.reply
    }

    /// When the approved access ends; null for never, and unless the request was approved.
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
        status: Option<RequestStatus>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessRequestConnection> {
        list(ctx, Side::Received, status, paging(ctx, first, after)).await
    }

    /// The caller's own requests, newest first. Requires a signed-in user.
    async fn my_access_requests(
        &self,
        ctx: &Context<'_>,
        status: Option<RequestStatus>,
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
    let request = requests::answer(&caller, id, answer, &reply.unwrap_or_default()).await?;
    AccessRequest::one(ctx, request).await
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

    /// Asks the holders of `role.manage` for a role. Requires a signed-in user.
    async fn request_role(
        &self,
        ctx: &Context<'_>,
        role_key: String,
        reason: String,
    ) -> Result<AccessRequest> {
        let what = Requested::Role(parse_key("roleKey", &role_key)?);
        AccessRequest::one(ctx, requests::open(&changing(ctx).await?, what, &reason).await?).await
    }

    /// Grants what an access request asks for. Requires what granting it directly does.
    async fn approve_access_request(
        &self,
        ctx: &Context<'_>,
        id: ID,
        until: Option<DateTime>,
        reply: Option<String>,
    ) -> Result<AccessRequest> {
        answer(ctx, &id, Answer::Approve(expiry("until", until)?), reply).await
    }

    /// Refuses an access request. Requires what approving it does.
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
        let request = requests::withdraw(&changing(ctx).await?, Id::parse("id", &id)?).await?;
        AccessRequest::one(ctx, request).await
    }
}
