//! Who has access, whom a change would affect, and what one user can reach.

use std::sync::Arc;

use async_graphql::{Context, ID, Object, SimpleObject};

use super::explanations::PermissionExplanation;
use super::grants::replacement;
use crate::error::Result;
use crate::graphql::batch::{Wrap, present, row_type};
use crate::graphql::connection::{connection, paging};
use crate::graphql::schema::corpora::access_edit;
use crate::graphql::schema::objects::{Permissioned, PermissionedConnection};
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{
    AccessLevel, DateTime, DocumentPolicy, PermissionList, PermissionType, optional_id, or_null,
};
use crate::graphql::scope::{Scope, scope};
use crate::id::Id;
use crate::page::{NameKey, Paging, Wants};
use crate::service::grants::Named;
use crate::service::oversight::{self, Reached};
use crate::service::previews::{self, Effect, Preview};
use crate::service::users;
use crate::service::who_has_access::{self, Access};

row_type!(UserAccess, Access);
connection!(UserAccessConnection, UserAccessEdge, UserAccess, |access| NameKey(
    access.0.user.name_key.clone()
));

/// A user who can see an object.
#[Object]
impl UserAccess {
    /// The user.
    async fn user(&self, ctx: &Context<'_>) -> Result<User> {
        present(self.0.part(ctx, |access| Some(access.user.clone())).await?)
    }

    /// Their ways in: alone, and through each corpus on which they hold a grant.
    async fn routes(&self, ctx: &Context<'_>) -> Result<Vec<PermissionExplanation>> {
        self.0.parts(ctx, |access| access.routes.clone()).await
    }
}

row_type!(ObjectAccess, Reached);
connection!(ObjectAccessConnection, ObjectAccessEdge, ObjectAccess, |access| access.0.object.id());

/// An object that a user can see.
#[Object]
impl ObjectAccess {
    /// The corpus or document. Its `myPermissions` is the caller's; the user's is in `routes`.
    async fn object(&self, ctx: &Context<'_>) -> Result<Permissioned> {
        present(self.0.part(ctx, |access| Some(access.object.clone())).await?)
    }

    /// The user's ways in: alone, and through each corpus on which they hold a grant.
    async fn routes(&self, ctx: &Context<'_>) -> Result<Vec<PermissionExplanation>> {
        self.0.parts(ctx, |access| access.routes.clone()).await
    }
}

row_type!(AccessChange, (users::User, Effect));
connection!(AccessChangeConnection, AccessChangeEdge, AccessChange, |change| NameKey(
    change.0.0.name_key.clone()
));

/// How one user's `myPermissions` would change.
#[Object]
impl AccessChange {
    /// The user.
    async fn user(&self, ctx: &Context<'_>) -> Result<User> {
        present(self.0.part(ctx, |(user, _)| Some(user.clone())).await?)
    }

    /// What they would gain.
    async fn gains(&self) -> PermissionList {
        PermissionList(self.0.1.gains)
    }

    /// What they would lose.
    async fn loses(&self) -> PermissionList {
        PermissionList(self.0.1.loses)
    }

    /// The corpora through which they would still hold some of what they lose on a document alone.
    async fn keeps_through(&self) -> Vec<ID> {
        self.0.1.keeps_through.iter().map(|corpus| ID(corpus.to_string())).collect()
    }
}

/// What a change would do on one object. Nothing has been written.
#[derive(SimpleObject)]
struct AccessPreview {
    /// The active users for whom something changes, by name; paged by the query's arguments.
    changes: AccessChangeConnection,
    /// Whether anonymous visitors would come to see the object.
    anonymous_gains_access: bool,
    /// Whether they would no longer see it.
    anonymous_loses_access: bool,
}

impl AccessPreview {
    fn paging(first: Option<i32>, after: Option<String>) -> Paging {
        Paging { first, after, wants: Wants::Both, ..Paging::default() }
    }

    async fn new(scope: &Arc<Scope>, Preview { users, anonymous }: Preview) -> Self {
        Self {
            changes: AccessChangeConnection(AccessChange::page(scope, users).await),
            anonymous_gains_access: !anonymous.gains.is_empty(),
            anonymous_loses_access: !anonymous.loses.is_empty(),
        }
    }
}

#[derive(Default)]
pub struct WhoHasAccessQuery;

#[Object]
impl WhoHasAccessQuery {
    /// Every active user who can see an object, and how, by name. Null if the caller cannot see it.
    /// Requires CAN_PERMISSION on it alone.
    async fn who_has_access(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Option<Result<UserAccessConnection>> {
        let list = async {
            let (scope, id) = (scope(ctx).await?, Id::parse("objectId", &object_id)?);
            let page = who_has_access::who_has_access(
                &scope.caller,
                id,
                text_search.as_deref(),
                &paging(ctx, first, after),
            )
            .await?;
            Ok(UserAccessConnection(UserAccess::page(&scope, page).await))
        };
        or_null(list.await)
    }

    /// Who would gain or lose what by this `setPermissions`. Requires what that does, and is refused
    /// for the same reasons.
    async fn preview_set_permissions(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        grantee_id: ID,
        permissions: Vec<PermissionType>,
        expires_at: Option<DateTime>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessPreview> {
        let (id, grantee) =
            (Id::parse("objectId", &object_id)?, Named::Id(Id::parse("granteeId", &grantee_id)?));
        let (scope, edit) = (scope(ctx).await?, replacement(&permissions, expires_at)?);
        let preview = previews::preview_grant(
            &scope.caller,
            id,
            &grantee,
            edit,
            None,
            &AccessPreview::paging(first, after),
        )
        .await?;
        Ok(AccessPreview::new(&scope, preview).await)
    }

    /// Who would gain or lose what by this `setCorpusAccess`. Requires CAN_PERMISSION on the corpus.
    async fn preview_set_corpus_access(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_policy: Option<DocumentPolicy>,
        read_access: Option<AccessLevel>,
        write_access: Option<AccessLevel>,
        upload_access: Option<AccessLevel>,
        #[graphql(
            desc = "Show the effect on this document in the corpus, which is where a policy has one."
        )]
        document_id: Option<ID>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<AccessPreview> {
        let (id, document) =
            (Id::parse("corpusId", &corpus_id)?, optional_id("documentId", document_id)?);
        let (scope, edit) = (
            scope(ctx).await?,
            access_edit(document_policy, read_access, write_access, upload_access),
        );
        let preview = previews::preview_access(
            &scope.caller,
            id,
            document,
            edit,
            None,
            &AccessPreview::paging(first, after),
        )
        .await?;
        Ok(AccessPreview::new(&scope, preview).await)
    }

    /// Everything that one user can see, and how, oldest first. Requires the role `core.admin`.
    async fn reachable_objects(
        &self,
        ctx: &Context<'_>,
        user_id: ID,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Result<ObjectAccessConnection> {
        let (scope, user) = (scope(ctx).await?, Id::parse("userId", &user_id)?);
        let page = oversight::reached_by(
            &scope.caller,
            user,
            text_search.as_deref(),
            &paging(ctx, first, after),
        )
        .await?;
        Ok(ObjectAccessConnection(ObjectAccess::page(&scope, page).await))
    }

    /// Objects on which no active user holds PERMISSION by a grant, oldest first.
    /// Requires the role `core.admin`.
    async fn unmanaged_objects(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<PermissionedConnection> {
        let scope = scope(ctx).await?;
        let page = oversight::unmanaged(&scope.caller, None, &paging(ctx, first, after)).await?;
        Ok(PermissionedConnection(Permissioned::page(&scope, page).await))
    }
}
