//! The audit log.

use async_graphql::{Context, ID, Object};

use super::json::Json;
use super::users::User;
use super::values::{DateTime, optional_id};
use crate::base::{Paging, Result};
use crate::graphql::execution::batch::{Wrap, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::scope;
use crate::service::audit_log::{self, Filter};

row_type!(AuditEntry, audit_log::AuditEntry);
connection!(AuditEntryConnection, AuditEntryEdge, AuditEntry, |entry| entry.0.id);

/// One change, written in that change's own transaction.
#[Object(crate = "engine")]
impl AuditEntry {
    /// The entry's id, which is opaque and unique.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// When the change was made.
    async fn at(&self) -> DateTime {
        DateTime(self.0.at)
    }

    /// The user who made the change; null if the server did.
    async fn actor(&self, ctx: &Context<'_>) -> Option<Result<User>> {
        User::mentioned(&self.0, ctx, |entry| entry.actor_id).await.transpose()
    }

    /// The id of the session or personal token that the actor used; null for a provider's token. Null also for a caller
    /// who reads the log as an object's manager, unless they may see the actor's tokens.
    async fn token_id(&self) -> Option<ID> {
        self.0.token_id.map(ID::from)
    }

    /// The name of the personal token that the actor used; null for any other credential, and where `tokenId` is null.
    async fn token_name(&self) -> Option<&str> {
        self.0.token_name.as_deref()
    }

    /// The kind of change, such as `grant.change`.
    async fn action(&self) -> &str {
        &self.0.action
    }

    /// What was changed: the id of a corpus, document, user or group, the key of a role, or the name of a capability.
    async fn target(&self) -> &str {
        &self.0.target
    }

    /// What the target was called at the time.
    async fn target_name(&self) -> &str {
        &self.0.target_name
    }

    /// The changed values as they were before; null if the thing did not exist.
    async fn before(&self) -> Option<Json> {
        Json::stored(self.0.state_before.as_deref())
    }

    /// The changed values as they became; null if the thing was removed. For a corpus or a document that the caller
    /// cannot read, fingerprints of the content and the words of a request are left out.
    async fn after(&self) -> Option<Json> {
        Json::stored(self.0.state_after.as_deref())
    }
}

#[derive(Default)]
pub struct AuditQuery;

#[Object(crate = "engine")]
impl AuditQuery {
    /// Every change, newest first. Requires the capability `audit.read`; or, if `target` is a corpus
    /// or a document, only CAN_PERMISSION on it.
    async fn audit_log(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        actor_id: Option<ID>,
        action: Option<String>,
        target: Option<String>,
        since: Option<DateTime>,
        until: Option<DateTime>,
    ) -> Result<AuditEntryConnection> {
        let [since, until] = [since, until].map(|time| time.map(|time| time.0));
        let filter = Filter {
            actor: optional_id("actorId", actor_id)?,
            action,
            target,
            target_name: None,
            since,
            until,
        };
        let scope = scope(ctx)?;
        let paging = Paging { last, before, ..paging(ctx, first, after) };
        let page = audit_log::list(&scope.caller, &filter, &paging).await?;
        Ok(AuditEntryConnection(AuditEntry::page(&scope, page).await))
    }
}
