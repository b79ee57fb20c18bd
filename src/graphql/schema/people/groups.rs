//! Groups.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use super::roles::Role;
use super::users::GroupMemberConnection;
use crate::base::{Id, Page, Paging, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::values::{clearable, or_null};
use crate::service::roles::parse_key;
use crate::service::{group_roles, groups};

row_type!(Group, groups::Group);
connection!(GroupConnection, GroupEdge, Group, |group| group.0.sort_name());
connection!(UserGroupConnection, UserGroupEdge, Group, |group| group.0.id);

/// Users who hold grants and roles together.
#[Object(crate = "engine")]
impl Group {
    /// The group's id: opaque, unique across types, and never reused.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id to pass to `Query.node`. For a group it equals `id`.
    pub async fn node_id(&self) -> ID {
        self.0.id.into()
    }

    /// The group's name, which is unique regardless of case.
    async fn name(&self) -> &str {
        &self.0.name
    }

    /// The identity provider's name for a group whose members, as it last reported them, are members of this one too;
    /// null if none.
    async fn external_group_id(&self) -> Option<&str> {
        self.0.external_group.as_deref()
    }

    /// The roles that the group gives its members, by key. Null except for holders of `user.manage` or `role.manage`.
    async fn roles(&self) -> Option<Result<Vec<Role>>> {
        let roles = self.0.shared(group_roles::of_groups(self.0.caller(), self.0.siblings())).await;
        Some(roles.transpose()?.map(|roles| roles.iter().map(Role::from).collect()))
    }

    /// The group's members, added here or reported by the identity provider, by name.
    async fn members(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Result<GroupMemberConnection> {
        let paging = paging(ctx, first, after);
        let load = async {
            let pages = groups::members(
                self.0.caller(),
                self.0.siblings(),
                text_search.as_deref(),
                &paging,
            );
            pages.await?.into_iter().map(|page| page.try_map(|member| Ok(member.user))).collect()
        };
        present(self.0.page::<_, Page<_>>(ctx, load).await?).map(GroupMemberConnection)
    }
}

#[derive(Default)]
pub struct GroupQuery;

#[Object(crate = "engine")]
impl GroupQuery {
    /// One group, by its id. Requires a signed-in user.
    async fn group(&self, ctx: &Context<'_>, id: ID) -> Option<Result<Group>> {
        let find = async {
            Group::one(ctx, groups::by_id(&scope(ctx)?.caller, Id::parse("id", &id)?).await?).await
        };
        or_null(find.await)
    }

    /// Groups by name, as a sharing dialog needs them. Requires a signed-in user.
    async fn groups(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        text_search: Option<String>,
    ) -> Result<GroupConnection> {
        let (scope, paging) = (scope(ctx)?, Paging { last, before, ..paging(ctx, first, after) });
        let page = groups::list(&scope.caller, text_search.as_deref(), &paging).await?;
        Ok(GroupConnection(Group::page(&scope, page).await))
    }
}

async fn set_member(ctx: &Context<'_>, group: &ID, user: &ID, is_member: bool) -> Result<Group> {
    let (group, user) = (Id::parse("groupId", group)?, Id::parse("userId", user)?);
    Group::one(ctx, groups::set_member(&changing(ctx).await?, group, user, is_member).await?).await
}

async fn set_role(ctx: &Context<'_>, group: &ID, key: &str, is_held: bool) -> Result<Group> {
    let (group, key) = (Id::parse("groupId", group)?, parse_key("roleKey", key)?);
    Group::one(ctx, group_roles::set(&changing(ctx).await?, group, &key, is_held).await?).await
}

#[derive(Default)]
pub struct GroupMutation;

#[Object(crate = "engine")]
impl GroupMutation {
    /// Creates a group. Requires the capability `user.manage`.
    async fn create_group(
        &self,
        ctx: &Context<'_>,
        name: String,
        external_group_id: Option<String>,
    ) -> Result<Group> {
        let group =
            groups::create(&changing(ctx).await?, &name, external_group_id.as_deref()).await?;
        Group::one(ctx, group).await
    }

    /// Changes a group's name or external group; what is omitted stays. Requires the capability `user.manage`.
    async fn update_group(
        &self,
        ctx: &Context<'_>,
        id: ID,
        name: Option<String>,
        external_group_id: MaybeUndefined<String>,
    ) -> Result<Group> {
        let draft =
            groups::Draft { name: name.as_deref(), external_group: clearable(&external_group_id) };
        Group::one(ctx, groups::update(&changing(ctx).await?, Id::parse("id", &id)?, draft).await?)
            .await
    }

    /// Gives a role to a group's members, present and future. The caller must hold all that it allows. Requires the
    /// capability `role.manage`.
    async fn grant_group_role(
        &self,
        ctx: &Context<'_>,
        group_id: ID,
        role_key: String,
    ) -> Result<Group> {
        set_role(ctx, &group_id, &role_key, true).await
    }

    /// Takes a role from a group, if it has it. Requires the capability `role.manage`.
    async fn revoke_group_role(
        &self,
        ctx: &Context<'_>,
        group_id: ID,
        role_key: String,
    ) -> Result<Group> {
        set_role(ctx, &group_id, &role_key, false).await
    }

    /// Deletes a group with its grants, and returns its id. Requires the capability `user.manage`.
    async fn delete_group(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        groups::delete(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }

    /// Adds a user to a group, which gives them its grants and roles. The caller must hold all that those roles allow.
    /// Requires the capability `user.manage`.
    async fn add_group_member(
        &self,
        ctx: &Context<'_>,
        group_id: ID,
        user_id: ID,
    ) -> Result<Group> {
        set_member(ctx, &group_id, &user_id, true).await
    }

    /// Takes a user out of a group, unless the identity provider reports them in it. The caller must
    /// hold all that its roles allow. Requires the capability `user.manage`.
    async fn remove_group_member(
        &self,
        ctx: &Context<'_>,
        group_id: ID,
        user_id: ID,
    ) -> Result<Group> {
        set_member(ctx, &group_id, &user_id, false).await
    }
}
