//! Who has access, and what a user or a group can reach.

use async_graphql::{Context, ID, Object};

use super::explanations::PermissionExplanation;
use crate::base::{GranteeId, Id, Paging, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::scope;
use crate::graphql::schema::objects::{Permissioned, PermissionedConnection};
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{Permission, or_null};
use crate::service::admin_lists::{self, Accessible};
use crate::service::who_has_access::{self, Access};

row_type!(UserAccess, Access);
connection!(UserAccessConnection, UserAccessEdge, UserAccess, |access| access.0.user.sort_name());

/// A user who can see an object.
#[Object(crate = "engine")]
impl UserAccess {
    /// The user who can see the object.
    async fn user(&self, ctx: &Context<'_>) -> Result<User> {
        present(self.0.part(ctx, |access| Some(access.user.clone())).await?)
    }

    /// The user's routes to the object: without a corpus, and through each corpus on which they hold a grant.
    async fn routes(&self, ctx: &Context<'_>) -> Result<Vec<PermissionExplanation>> {
        let routes = async {
            self.0.siblings().iter().map(|access| access.routes(self.0.caller())).collect()
        };
        self.0.children(ctx, routes).await
    }
}

row_type!(ObjectAccess, Accessible);
connection!(ObjectAccessConnection, ObjectAccessEdge, ObjectAccess, |access| access.0.object.id());

/// An object that a user, or a member of a group, can see.
#[Object(crate = "engine")]
impl ObjectAccess {
    /// The corpus or document. Its `myPermissions` is the caller's; the user's is in `routes`.
    async fn object(&self, ctx: &Context<'_>) -> Result<Permissioned> {
        present(self.0.part(ctx, |access| Some(access.object.clone())).await?)
    }

    /// The user's routes to the object: without a corpus, and through each corpus on which they hold a grant.
    async fn routes(&self, ctx: &Context<'_>) -> Result<Vec<PermissionExplanation>> {
        self.0.parts(ctx, |access| access.routes.clone()).await
    }
}

async fn accessible_to(
    ctx: &Context<'_>,
    grantee: GranteeId,
    phrase: Option<String>,
    paging: Paging,
) -> Result<ObjectAccessConnection> {
    let scope = scope(ctx)?;
    let page =
        admin_lists::accessible_to(&scope.caller, grantee, phrase.as_deref(), &paging).await?;
    Ok(ObjectAccessConnection(ObjectAccess::page(&scope, page).await))
}

#[derive(Default)]
pub struct WhoHasAccessQuery;

#[Object(crate = "engine")]
impl WhoHasAccessQuery {
    /// Every active user who can see an object, and how, by name. Null if the caller cannot see it. Requires
    /// CAN_PERMISSION on it without a corpus context. Holders of `access.check` may ask about any object.
    async fn who_has_access(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
        can: Option<Permission>,
    ) -> Option<Result<UserAccessConnection>> {
        let list = async {
            let (scope, id) = (scope(ctx)?, Id::parse("objectId", &object_id)?);
            let page = who_has_access::who_has_access(
                &scope.caller,
                id,
                can.map(Into::into),
                text_search.as_deref(),
                &paging(ctx, first, after),
            )
            .await?;
            Ok(UserAccessConnection(UserAccess::page(&scope, page).await))
        };
        or_null(list.await)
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
        let user = GranteeId::User(Id::parse("userId", &user_id)?);
        accessible_to(ctx, user, text_search, paging(ctx, first, after)).await
    }

    /// Everything that a member of one group can see with no other grant or role, and how, oldest first.
    /// Requires the role `core.admin`.
    async fn reachable_by_group(
        &self,
        ctx: &Context<'_>,
        group_id: ID,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Result<ObjectAccessConnection> {
        let group = GranteeId::Group(Id::parse("groupId", &group_id)?);
        accessible_to(ctx, group, text_search, paging(ctx, first, after)).await
    }

    /// Objects on which no active user holds PERMISSION by a grant, oldest first.
    /// Requires the role `core.admin`.
    async fn unmanaged_objects(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<PermissionedConnection> {
        let scope = scope(ctx)?;
        let page =
            admin_lists::unmanaged(&scope.caller, None, None, &paging(ctx, first, after)).await?;
        Ok(PermissionedConnection(Permissioned::page(&scope, page).await))
    }
}
