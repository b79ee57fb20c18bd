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
    /// Opaque and unique.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// When it happened.
    async fn at(&self) -> DateTime {
        DateTime(self.0.at)
    }

    /// Who did it; null if the server did.
    async fn actor(&self, ctx: &Context<'_>) -> Option<Result<User>> {
        User::mentioned(&self.0, ctx, |entry| entry.actor_id).await.transpose()
    }

    /// The session or personal token that they used; null for a provider's token. Null also for a caller
    /// who reads the log as an object's manager, unless they may see the actor's tokens.
    async fn token_id(&self) -> Option<ID> {
        self.0.token_id.map(ID::from)
    }

    /// What that token is called, if it is a personal one.
    async fn token_name(&self) -> Option<&str> {
        self.0.token_name.as_deref()
    }

    /// What they did, such as `grant.change`.
    async fn action(&self) -> &str {
        &self.0.action
    }

    /// The id of the corpus, document, user or group that it was done to, the key of the role, or the
    /// name of the capability.
    async fn target(&self) -> &str {
        &self.0.target
    }

    /// What the target was called at the time.
    async fn target_name(&self) -> &str {
        &self.0.target_name
    }

    /// What changed, as it was; null if it did not exist.
    async fn before(&self) -> Option<Json> {
        Json::stored(self.0.state_before.as_deref())
    }

    /// What changed, as it became; null if it was removed. Of a corpus or a document that the caller cannot read,
    /// it leaves out fingerprints of the content, and what was said in a request.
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
        #[graphql(desc = "Only what this user did.")] actor_id: Option<ID>,
        #[graphql(desc = "Only this action, such as `grant.change`.")] action: Option<String>,
        #[graphql(desc = "Only what was done to this id or role key.")] target: Option<String>,
        #[graphql(desc = "Only from this time on.")] since: Option<DateTime>,
        #[graphql(desc = "Only before this time.")] until: Option<DateTime>,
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
        let page = audit_log::list(
            &scope.caller,
            &filter,
            &Paging { last, before, ..paging(ctx, first, after) },
        )
        .await?;
        Ok(AuditEntryConnection(AuditEntry::page(&scope, page).await))
    }
}
