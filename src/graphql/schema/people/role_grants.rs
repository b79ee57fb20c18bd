//! Who holds which role: direct grants, and mappings from external groups.

use async_graphql::{Context, Enum, ID, MaybeUndefined, Object};

use super::roles::Role;
use super::users::User;
use crate::base::{Id, NameKey, Result};
use crate::graphql::execution::batch::{Wrap, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::values::{DateTime, new_expiry};
use crate::service::roles::parse_key;
use crate::service::{effective_roles, mappings, role_grants, users};

/// The four built-in roles. Each implies the lower ones: VIEWER, AUTHOR, MODERATOR, ADMIN.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::policy::role::CoreRole")]
pub enum CoreRole {
    /// `core.viewer`: uses what is shared or public.
    Viewer,
    /// `core.author`: a viewer who also creates corpora and documents.
    Author,
    /// `core.moderator`: an author who also reads, edits and deletes any content.
    Moderator,
    /// `core.admin`: the superuser.
    Admin,
}

/// How a user came by a directly granted role.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "effective_roles::RoleGrantSource")]
enum RoleGrantSource {
    /// The role came with the account.
    Default,
    /// Someone who manages roles granted the role.
    Manual,
    /// An access request for the role was approved.
    Request,
    /// `corpusgate restore-admin` or `corpusgate import django` granted the role.
    System,
}

pub struct EffectiveRoles(pub effective_roles::EffectiveRoles);

/// The roles that a user holds.
#[Object(crate = "engine")]
impl EffectiveRoles {
    /// The keys of all the roles that the user holds, sorted.
    async fn keys(&self) -> Vec<&str> {
        self.0.keys().into_iter().map(|key| key.as_str()).collect()
    }

    /// The roles that are granted to the user directly.
    async fn direct(&self) -> Vec<HeldRole> {
        self.0.direct().cloned().map(HeldRole).collect()
    }

    /// The roles that the user's groups hold, or that are mapped from a group that their identity provider reported.
    async fn via_group(&self) -> Vec<HeldRole> {
        self.0.via_group().cloned().map(HeldRole).collect()
    }

    /// The roles that the user holds only because another of their roles implies them.
    async fn implied(&self) -> Vec<HeldRole> {
        self.0.implied().into_iter().cloned().map(HeldRole).collect()
    }
}

pub struct HeldRole(pub effective_roles::HeldRole);

/// One way in which a user holds a role.
#[Object(crate = "engine")]
impl HeldRole {
    /// The role's key.
    async fn key(&self) -> &str {
        self.0.role.key.as_str()
    }

    /// The definition of the role that is held.
    async fn role(&self) -> Role {
        Role::from(&*self.0.role)
    }

    /// The keys from the role that was granted or mapped down to this one, both included.
    async fn path(&self) -> Vec<&str> {
        self.0.chain.iter().map(|key| key.as_str()).collect()
    }

    /// The id of the user's direct grant of the first role in `path`; null if there is none.
    async fn grant_id(&self) -> Option<ID> {
        self.0.grant().map(|grant| grant.id.into())
    }

    /// How the user came by the direct grant of the first role in `path`; null if there is none.
    async fn source(&self) -> Option<RoleGrantSource> {
        self.0.grant().map(|grant| grant.source.into())
    }

    /// The id of the group that holds the role at the start of `path`, if one does.
    async fn group_id(&self) -> Option<ID> {
        self.0.group().map(|group| group.id.into())
    }

    /// The name of the group that holds the role at the start of `path`, if one does.
    async fn group_name(&self) -> Option<&str> {
        self.0.group().map(|group| group.name.as_str())
    }

    /// The identity provider's group through which the user holds the role, by a mapping or by a membership; null if
    /// none.
    async fn external_group_id(&self) -> Option<&str> {
        self.0.external_group()
    }

    /// When the user stops holding the role in this way; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.expiry())
    }
}

row_type!(GroupMapping, mappings::Mapping);
connection!(GroupMappingConnection, GroupMappingEdge, GroupMapping, |mapping| mapping.0.id);

/// Gives a role to everyone whom the identity provider puts in a group.
#[Object(crate = "engine")]
impl GroupMapping {
    /// The mapping's id, to pass to `deleteGroupMapping`.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The identity provider's exact name for the group whose members get the role.
    async fn external_group_id(&self) -> &str {
        &self.0.external_group
    }

    /// The key of the role that the mapping gives.
    async fn role_key(&self) -> &str {
        self.0.role_key.as_str()
    }

    /// When the mapping was made.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }
}

row_type!(ExternalGroup, mappings::ExternalGroup);
connection!(ExternalGroupConnection, ExternalGroupEdge, ExternalGroup, |group| NameKey(
    group.0.name.clone()
));

/// A group that the identity provider has reported.
#[Object(crate = "engine")]
impl ExternalGroup {
    /// The identity provider's name for the group.
    async fn external_group_id(&self) -> &str {
        &self.0.name
    }

    /// How many users were in the group when they last signed in.
    async fn user_count(&self) -> i64 {
        self.0.user_count
    }
}

#[derive(Default)]
pub struct RoleGrantQuery;

#[Object(crate = "engine")]
impl RoleGrantQuery {
    /// The mappings from external groups to roles, oldest first. Requires the capability `role.manage`.
    async fn group_mappings(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Result<GroupMappingConnection> {
        let scope = scope(ctx)?;
        let page =
            mappings::list(&scope.caller, text_search.as_deref(), &paging(ctx, first, after))
                .await?;
        Ok(GroupMappingConnection(GroupMapping::page(&scope, page).await))
    }

    /// The external groups seen so far, by name. Requires the capability `role.manage`.
    async fn external_groups(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Result<ExternalGroupConnection> {
        let scope = scope(ctx)?;
        let page = mappings::known_groups(
            &scope.caller,
            text_search.as_deref(),
            &paging(ctx, first, after),
        )
        .await?;
        Ok(ExternalGroupConnection(ExternalGroup::page(&scope, page).await))
    }
}

#[derive(Default)]
pub struct RoleGrantMutation;

#[Object(crate = "engine")]
impl RoleGrantMutation {
    /// Grants a role to a user, or changes when it ends. The caller must hold all that it allows. Requires the
    /// capability `role.manage`.
    async fn grant_role(
        &self,
        ctx: &Context<'_>,
        user_id: ID,
        role_key: String,
        expires_at: MaybeUndefined<DateTime>,
    ) -> Result<User> {
        let (caller, user) = (changing(ctx).await?, Id::parse("userId", &user_id)?);
        role_grants::grant(
            &caller,
            user,
            parse_key("roleKey", &role_key)?,
            new_expiry(expires_at)?,
        )
        .await?;
        User::one(ctx, users::by_id(&caller, user).await?).await
    }

    /// Removes a user's direct grant of a role, if there is one. Requires the capability `role.manage`.
    async fn revoke_role(&self, ctx: &Context<'_>, user_id: ID, role_key: String) -> Result<User> {
        let (user, key) = (Id::parse("userId", &user_id)?, parse_key("roleKey", &role_key)?);
        User::one(ctx, role_grants::revoke(&changing(ctx).await?, user, &key).await?).await
    }

    /// Replaces a user's core roles with one, in one step. A lower one that outlasts it stays.
    /// Requires the capability `role.manage`.
    async fn set_core_role(
        &self,
        ctx: &Context<'_>,
        user_id: ID,
        role: CoreRole,
        expires_at: MaybeUndefined<DateTime>,
    ) -> Result<User> {
        let (caller, user) = (changing(ctx).await?, Id::parse("userId", &user_id)?);
        let expiry = new_expiry(expires_at)?;
        User::one(ctx, role_grants::set_core_role(&caller, user, role.into(), expiry).await?).await
    }

    /// Maps an external group to a role, from the next request on. The caller must hold all that the
    /// role allows. Requires the capability `role.manage`.
    async fn create_group_mapping(
        &self,
        ctx: &Context<'_>,
        external_group_id: String,
        role_key: String,
    ) -> Result<GroupMapping> {
        let (caller, key) = (changing(ctx).await?, parse_key("roleKey", &role_key)?);
        GroupMapping::one(ctx, mappings::create(&caller, &external_group_id, key).await?.value)
            .await
    }

    /// Deletes the mapping of an external group to a role, and returns its id. Requires the capability `role.manage`.
    async fn delete_group_mapping(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        mappings::delete(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }
}
