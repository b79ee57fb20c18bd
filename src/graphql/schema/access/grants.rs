//! The mutations that change who has access.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use crate::base::{Id, Result};
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::objects::Permissioned;
use crate::graphql::schema::values::{DateTime, PermissionType, ids, new_expiry};
use crate::service::grants::{self, Edit, Named, Outcome};
use crate::service::{masks, publishing};

struct PermissionChange(Outcome);

/// The outcome of a change to access.
#[Object(crate = "engine")]
impl PermissionChange {
    /// The objects that the caller can still see, with their new `myPermissions`.
    async fn objects(&self, ctx: &Context<'_>) -> Result<Vec<Permissioned>> {
        Ok(Permissioned::all(&scope(ctx)?, self.0.visible.clone()).await)
    }

    /// The ids of the objects that really changed, even if the caller no longer sees them. The others were as asked
    /// already.
    async fn changed_ids(&self) -> Vec<ID> {
        self.0.changed.iter().copied().map(ID::from).collect()
    }

    /// The ids of the objects on which the grantee does not hold all that was just given, because of a corpus's
    /// `documentPolicy`, an access level or a deactivation. A group is taken as a member with nothing else.
    async fn masked_ids(&self, ctx: &Context<'_>) -> Result<Vec<ID>> {
        let scope = scope(ctx)?;
        let masks = Box::pin(masks::of(&scope.caller, self.0.granted.as_ref())).await?;
        Ok(masks.into_iter().map(|mask| mask.object.into()).collect())
    }
}

impl PermissionChange {
    async fn by(ctx: &Context<'_>, object_ids: &[ID], grantee_id: &ID, edit: Edit) -> Result<Self> {
        let (objects, grantee) =
            (ids("objectIds", object_ids)?, Named::Id(Id::parse("granteeId", grantee_id)?));
        grants::change(&changing(ctx).await?, &objects, &grantee, edit).await.map(Self)
    }
}

pub fn replacement(
    permissions: &[PermissionType],
    expires_at: MaybeUndefined<DateTime>,
) -> Result<Edit> {
    let expiry = new_expiry(expires_at)?;
    Ok(Edit::Replace { permissions: PermissionType::expand(permissions), expiry, approved: None })
}

#[derive(Default)]
pub struct GrantMutation;

#[Object(crate = "engine")]
impl GrantMutation {
    /// Replaces one grantee's grant on each object and touches nobody else's. `[]` removes it, and on a corpus also
    /// their grants on the documents that it owns. Requires CAN_PERMISSION on each object without a corpus context, and
    /// every permission that is added, removed or given another expiry.
    async fn set_permissions(
        &self,
        ctx: &Context<'_>,
        object_ids: Vec<ID>,
        grantee_id: ID,
        permissions: Vec<PermissionType>,
        expires_at: MaybeUndefined<DateTime>,
    ) -> Result<PermissionChange> {
        PermissionChange::by(ctx, &object_ids, &grantee_id, replacement(&permissions, expires_at)?)
            .await
    }

    /// Adds permissions to a grant, which keeps its expiry. Requires CAN_PERMISSION on each object without a corpus
    /// context, and every permission that is added.
    async fn grant_permissions(
        &self,
        ctx: &Context<'_>,
        object_ids: Vec<ID>,
        grantee_id: ID,
        permissions: Vec<PermissionType>,
    ) -> Result<PermissionChange> {
        let edit = Edit::Add(PermissionType::expand(&permissions));
        PermissionChange::by(ctx, &object_ids, &grantee_id, edit).await
    }

    /// Takes permissions out of a grant. Requires CAN_PERMISSION on each object without a corpus context, and every
    /// permission that is removed.
    async fn revoke_permissions(
        &self,
        ctx: &Context<'_>,
        object_ids: Vec<ID>,
        grantee_id: ID,
        permissions: Vec<PermissionType>,
    ) -> Result<PermissionChange> {
        let edit = Edit::Remove(PermissionType::expand(&permissions));
        PermissionChange::by(ctx, &object_ids, &grantee_id, edit).await
    }

    /// Makes corpora and documents public or private. Making a public corpus private does the same to the documents
    /// that it owns. Requires CAN_PUBLISH on each object without a corpus context.
    async fn set_public(
        &self,
        ctx: &Context<'_>,
        object_ids: Vec<ID>,
        is_public: bool,
    ) -> Result<PermissionChange> {
        let caller = changing(ctx).await?;
        let objects = ids("objectIds", &object_ids)?;
        let outcome = publishing::set_public(&caller, &objects, is_public).await?;
        Ok(PermissionChange(outcome))
    }
}
