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

/// The four built-in roles. Each implies the one before it.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::policy::role::CoreRole")]
pub enum CoreRole {
    /// `core.viewer`: uses what is shared or public.
    Viewer,
    /// `core.author`: also creates corpora and documents.
    Author,
    /// `core.moderator`: also reads, edits and deletes any content.
    Moderator,
    /// `core.admin`: the superuser.
    Admin,
}

/// How a user came by a directly granted role.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "effective_roles::RoleGrantSource")]
enum RoleGrantSource {
    /// With the account.
    Default,
    /// From someone who manages roles.
    Manual,
    /// By an approved access request.
    Request,
    /// By `corpusgate restore-admin`.
    System,
}

pub struct EffectiveRoles(pub effective_roles::EffectiveRoles);

/// The roles that a user holds.
#[Object(crate = "engine")]
impl EffectiveRoles {
    /// The keys of them all, in order.
    async fn keys(&self) -> Vec<&str> {
        self.0.keys().into_iter().map(|key| key.as_str()).collect()
    }

    /// Granted to the user.
    async fn direct(&self) -> Vec<HeldRole> {
        self.0.direct().cloned().map(HeldRole).collect()
    }

    /// Held by a group that they are in, or mapped from one that their identity provider reported.
    async fn via_group(&self) -> Vec<HeldRole> {
        self.0.via_group().cloned().map(HeldRole).collect()
    }

    /// Held only because one of the others implies it.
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

    /// The role.
    async fn role(&self) -> Role {
        Role::from(&*self.0.role)
    }

    /// The keys from the role that was granted or mapped down to this one, both included.
    async fn path(&self) -> Vec<&str> {
        self.0.chain.iter().map(|key| key.as_str()).collect()
    }

    /// The direct grant at the start of `path`, if there is one.
    async fn grant_id(&self) -> Option<ID> {
        self.0.grant().map(|grant| grant.id.into())
    }

    /// Where that grant came from.
    async fn source(&self) -> Option<RoleGrantSource> {
        self.0.grant().map(|grant| grant.source.into())
    }

    /// The id of the group that holds the role at the start of `path`, if one does.
    async fn group_id(&self) -> Option<ID> {
        self.0.group().map(|group| group.id.into())
    }

    /// What that group is called.
    async fn group_name(&self) -> Option<&str> {
        self.0.group().map(|group| group.name.as_str())
    }

    /// The external group that it rests on, if any: by a mapping, or by putting the user in that group.
    async fn external_group_id(&self) -> Option<&str> {
        self.0.external_group()
    }

    /// When it ends; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.expiry())
    }
}

row_type!(GroupMapping, mappings::Mapping);
connection!(GroupMappingConnection, GroupMappingEdge, GroupMapping, |mapping| mapping.0.id);

/// Gives a role to everyone whom the identity provider puts in a group.
#[Object(crate = "engine")]
impl GroupMapping {
    /// Pass it to `deleteGroupMapping`.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The group, exactly as the provider names it.
    async fn external_group_id(&self) -> &str {
        &self.0.external_group
    }

    /// The role.
    async fn role_key(&self) -> &str {
        self.0.role_key.as_str()
    }

    /// When it was made.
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
    /// The provider's name for it.
    async fn external_group_id(&self) -> &str {
        &self.0.name
    }

    /// How many users were in it when they last signed in.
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
    /// Grants a role, or changes when it ends. The caller must hold all that it allows.
    /// Requires the capability `role.manage`.
    async fn grant_role(
        &self,
        ctx: &Context<'_>,
        user_id: ID,
        role_key: String,
        #[graphql(
            desc = "When it ends, which must be in the future; null for never. If omitted, the role keeps its date."
        )]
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

    /// Removes the direct grant of a role, if there is one. Requires the capability `role.manage`.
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
        #[graphql(desc = "The role.")] role: CoreRole,
        #[graphql(
            desc = "When it ends; null for never. If omitted, it keeps the date of the role that it replaces."
        )]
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
        #[graphql(desc = "The group, exactly as the identity provider names it.")]
        external_group_id: String,
        role_key: String,
    ) -> Result<GroupMapping> {
        let (caller, key) = (changing(ctx).await?, parse_key("roleKey", &role_key)?);
        GroupMapping::one(ctx, mappings::create(&caller, &external_group_id, key).await?.value)
            .await
    }

    /// Deletes a mapping and returns its id. Requires the capability `role.manage`.
    async fn delete_group_mapping(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        mappings::delete(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }
}
