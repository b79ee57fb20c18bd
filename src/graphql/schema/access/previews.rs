//! Whom a change would affect.

use std::sync::Arc;

use async_graphql::{Context, ID, MaybeUndefined, Object, SimpleObject};

use super::grants::replacement;
use crate::base::{Id, Paging, Result, Wants};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{Scope, scope};
use crate::graphql::schema::corpus_mutations::access_edit;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{
    AccessLevel, DateTime, DocumentPolicy, PermissionList, PermissionType, ids, optional_id,
};
use crate::service::grants::Named;
use crate::service::kept::{self, Removal};
use crate::service::previews::{self, Effect, Preview};
use crate::service::users;

pub struct Affected {
    user: users::User,
    effect: Effect,
    removal: Option<Removal>,
}

row_type!(AccessChange, Affected);
connection!(AccessChangeConnection, AccessChangeEdge, AccessChange, |change| change
    .0
    .user
    .sort_name());

/// How one user's `myPermissions` would change.
#[Object(crate = "engine")]
impl AccessChange {
    /// The user whose permissions would change.
    async fn user(&self, ctx: &Context<'_>) -> Result<User> {
        present(self.0.part(ctx, |change| Some(change.user.clone())).await?)
    }

    /// The permissions that the user would gain.
    async fn gains(&self) -> PermissionList {
        PermissionList(self.0.effect.gains)
    }

    /// The permissions that the user would lose.
    async fn loses(&self) -> PermissionList {
        PermissionList(self.0.effect.loses)
    }

    /// Whether a move would newly show them a document's annotations and comments whose audience is `CORPUS`.
    async fn gains_corpus_remarks(&self) -> bool {
        self.0.effect.gains_corpus_remarks
    }

    /// The ids of the corpora through which the user would still hold some of what they lose on the document itself.
    async fn keeps_through(&self) -> Vec<ID> {
        self.0.effect.keeps_through.iter().map(|corpus| ID(corpus.to_string())).collect()
    }

    /// If a member is removed from a corpus: how many of its documents they could still open, by any
    /// route, of those that the caller can see there. Null for any other change.
    async fn documents_kept(&self) -> Option<Result<u64>> {
        let removal = self.0.removal?;
        let load = async {
            let users = self.0.siblings().iter().map(|change| change.user.clone()).collect();
            kept::counts(self.0.caller(), removal, users).await
        };
        self.0.shared(load).await.transpose()
    }
}

/// What a change would do on one object, or on the documents that it moves. Nothing has been written.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct AccessPreview {
    /// The active users for whom something changes, by name; paged by the query's arguments.
    changes: AccessChangeConnection,
    /// Whether anonymous visitors would come to see the object.
    anonymous_gains_access: bool,
    /// Whether anonymous visitors would no longer see the object.
    anonymous_loses_access: bool,
    /// If a corpus is locked or made private: how many of its documents would stay open to everyone,
    /// of those that the caller can see there. Null for any other change.
    documents_left_public: Option<u64>,
}

impl AccessPreview {
    fn paging(ctx: &Context<'_>, first: Option<i32>, after: Option<String>) -> Paging {
        let has_count = ctx.look_ahead().field("changes").field("totalCount").exists();
        Paging {
            first,
            after,
            wants: if has_count { Wants::Both } else { Wants::Rows },
            ..Paging::default()
        }
    }

    async fn new(ctx: &Context<'_>, scope: &Arc<Scope>, preview: Preview) -> Result<Self> {
        let Preview { users, anonymous, removal, left_public } = preview;
        let documents_left_public = match left_public {
            Some(left) if ctx.look_ahead().field("documentsLeftPublic").exists() => {
                Some(left.count(&scope.caller).await?)
            }
            _ => None,
        };
        let affected = users.try_map(|(user, effect)| Ok(Affected { user, effect, removal }))?;
        Ok(Self {
            changes: AccessChangeConnection(AccessChange::page(scope, affected).await),
            anonymous_gains_access: !anonymous.gains.is_empty(),
            anonymous_loses_access: !anonymous.loses.is_empty(),
            documents_left_public,
        })
    }
}

#[derive(Default)]
pub struct PreviewQuery;

#[Object(crate = "engine")]
impl PreviewQuery {
    /// Who would gain or lose what by `setPermissions` with these arguments. Requires what that mutation does, and is
    /// refused for the same reasons.
    async fn preview_set_permissions(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        grantee_id: ID,
        permissions: Vec<PermissionType>,
        expires_at: MaybeUndefined<DateTime>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessPreview> {
        let (id, grantee) =
            (Id::parse("objectId", &object_id)?, Named::Id(Id::parse("granteeId", &grantee_id)?));
        let (scope, edit) = (scope(ctx)?, replacement(&permissions, expires_at)?);
        let paging = AccessPreview::paging(ctx, first, after);
        let preview =
            previews::preview_grant(&scope.caller, id, &grantee, edit, None, &paging).await?;
        AccessPreview::new(ctx, &scope, preview).await
    }

    /// Who would gain or lose what by `setCorpusAccess` with these arguments. Requires CAN_PERMISSION on the corpus.
    async fn preview_set_corpus_access(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_policy: Option<DocumentPolicy>,
        read_access: Option<AccessLevel>,
        write_access: Option<AccessLevel>,
        upload_access: Option<AccessLevel>,
        owns_documents: Option<bool>,
        document_id: Option<ID>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessPreview> {
        let (id, document) =
            (Id::parse("corpusId", &corpus_id)?, optional_id("documentId", document_id)?);
        let (scope, edit) = (
            scope(ctx)?,
            access_edit(document_policy, read_access, write_access, upload_access, owns_documents),
        );
        let paging = AccessPreview::paging(ctx, first, after);
        let preview =
            previews::preview_access(&scope.caller, id, document, edit, None, &paging).await?;
        AccessPreview::new(ctx, &scope, preview).await
    }

    /// Who would gain or lose what by `giveDocumentsToCorpus`: each permission that they would on at least one of the
    /// documents, by all routes together. Requires what that mutation does, and is refused for the same reasons.
    async fn preview_give_documents(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_ids: Vec<ID>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessPreview> {
        let (id, documents) =
            (Id::parse("corpusId", &corpus_id)?, ids("documentIds", &document_ids)?);
        let (scope, paging) = (scope(ctx)?, AccessPreview::paging(ctx, first, after));
        let preview = previews::preview_give(&scope.caller, id, &documents, None, &paging).await?;
        AccessPreview::new(ctx, &scope, preview).await
    }

    /// What `unpublishCorpus` would do with these arguments. `changes` is empty without CAN_PERMISSION. Requires
    /// CAN_PUBLISH on the corpus.
    async fn preview_unpublish_corpus(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        #[graphql(default = true)] include_documents: bool,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessPreview> {
        let (scope, id, paging) = (
            scope(ctx)?,
            Id::parse("corpusId", &corpus_id)?,
            AccessPreview::paging(ctx, first, after),
        );
        let preview =
            previews::preview_unpublish(&scope.caller, id, include_documents, None, &paging)
                .await?;
        AccessPreview::new(ctx, &scope, preview).await
    }
}
