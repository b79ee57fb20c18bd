//! Users.

use std::ops::Deref;
use std::sync::Arc;

use async_graphql::{Context, ID, MaybeUndefined, Object};

use super::groups::UserGroupConnection;
use super::role_grants::{CoreRole, EffectiveRoles};
use super::sessions::AccessTokenConnection;
use crate::base::{Error, Id, Paging, Result, UserId};
use crate::graphql::execution::batch::{Row, Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{Scope, changing, scope};
use crate::graphql::schema::values::{DateTime, clearable, optional_id, or_null};
use crate::policy;
use crate::service::accounts::{self, NewUser};
use crate::service::users::Profile;
use crate::service::{capabilities, effective_roles, groups, profiles, tokens, users};

#[derive(Clone)]
pub struct User(Row<Known>);

/// Of a user who is merely mentioned, the account is read only if it is asked for.
pub struct Known {
    profile: Profile,
    account: Option<Arc<users::User>>,
}

impl Deref for Known {
    type Target = Profile;

    fn deref(&self) -> &Profile {
        &self.profile
    }
}

impl Wrap for User {
    type Inner = users::User;

    async fn all(scope: &Arc<Scope>, users: Vec<users::User>) -> Vec<Self> {
        let known = |user| Known { profile: Profile::from(&user), account: Some(Arc::new(user)) };
        Row::all(scope, users.into_iter().map(known).collect()).map(Self).collect()
    }
}

// How the users that a field mentions become siblings, without their accounts.
row_type!(Mention, Known);

connection!(UserConnection, UserEdge, User, |user| user.0.sort_name.clone());
connection!(GroupMemberConnection, GroupMemberEdge, User, |user| user.0.sort_name.clone());

impl User {
    /// A field of `row` that refers to a user by id.
    pub async fn mentioned<T: Send + Sync>(
        row: &Row<T>,
        ctx: &Context<'_>,
        id: fn(&T) -> Option<UserId>,
    ) -> Result<Option<Self>> {
        let find = async |ids: Vec<UserId>| {
            let profiles = users::profiles(row.caller(), &ids).await?.into_iter();
            Ok(profiles.map(|profile| (profile.id, Known { profile, account: None })).collect())
        };
        Ok(row.referent(ctx, id, find).await?.map(|Mention(user)| Self(user)))
    }

    fn siblings(&self) -> Vec<UserId> {
        self.0.siblings().iter().map(|user| user.id).collect()
    }

    async fn held_roles<T>(
        &self,
        read: impl FnOnce(effective_roles::EffectiveRoles) -> Option<T>,
    ) -> Option<Result<T>> {
        let load = async { effective_roles::of_users(self.0.caller(), &self.siblings()).await };
        self.0.shared(load).await.map(|held_roles| held_roles.and_then(read)).transpose()
    }

    /// None unless the caller may see the account.
    async fn private<T>(&self, read: fn(&users::User) -> Option<T>) -> Option<Result<T>> {
        if !self.0.caller().viewer().may_see_account(self.0.id) {
            return None;
        }
        if let Some(account) = &self.0.account {
            return read(account).map(Ok);
        }
        let load = async {
            let ids = self.siblings();
            let mut accounts = users::mentioned(self.0.caller(), &ids).await?;
            ids.iter().map(|id| present(accounts.remove(id).map(Arc::new))).collect()
        };
        self.0.shared(load).await.map(|account: Arc<users::User>| read(&account)).transpose()
    }
}

/// A person or a service account.
#[Object(crate = "engine")]
impl User {
    /// The user's id: opaque, unique across types, and never reused.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id to pass to `Query.node`. For a user it equals `id`.
    pub async fn node_id(&self) -> ID {
        self.0.id.into()
    }

    /// The name with which the user signs in, unique regardless of case. It can change, and a former one is never
    /// anyone else's.
    async fn username(&self) -> &str {
        &self.0.username
    }

    /// What the user is called; null if nobody has said. It is not unique, so show `username` beside it.
    async fn display_name(&self) -> Option<&str> {
        self.0.display_name.as_deref()
    }

    /// False once the user is deactivated: their credentials are refused, and their grants are kept.
    async fn is_active(&self) -> bool {
        self.0.is_active
    }

    /// The user's email. Null if they have none, and except for the user and for holders of `user.manage`.
    async fn email(&self) -> Option<Result<String>> {
        self.private(|account| account.email.clone()).await
    }

    /// Whether the user's email can stand for their username, as it can once a manager of users has set it or their
    /// identity provider has verified it. An address that two such users share finds neither. Null except for the user
    /// and for holders of `user.manage`.
    async fn is_found_by_email(&self) -> Option<Result<bool>> {
        self.private(|account| Some(account.email_key.is_some())).await
    }

    /// When the user's invitation expires or expired. Null if they have none to accept, and except for holders of
    /// `user.manage`.
    async fn invited_until(&self) -> Option<Result<DateTime>> {
        self.private(|account| account.invited_until.map(DateTime)).await
    }

    /// Whether the user has no password, identity provider or invitation, and so acts through tokens only. Null except
    /// for the user and for holders of `user.manage`.
    async fn is_service_account(&self) -> Option<Result<bool>> {
        self.private(|account| Some(account.is_service_account())).await
    }

    /// When the account was created. Null except for the user and for holders of `user.manage`.
    async fn created_at(&self) -> Option<Result<DateTime>> {
        self.private(|account| Some(DateTime(account.created_at))).await
    }

    /// The groups that the user is in, oldest first. Null for anonymous callers.
    async fn groups(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Option<Result<UserGroupConnection>> {
        let paging = paging(ctx, first, after);
        let load =
            async { groups::of_users(self.0.caller(), &self.siblings(), None, &paging).await };
        self.0.page(ctx, load).await.map(|page| page.map(UserGroupConnection)).transpose()
    }

    /// The user's personal access tokens, newest first. Null except for the user and for holders of `user.manage`.
    async fn tokens(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Option<Result<AccessTokenConnection>> {
        let paging = paging(ctx, first, after);
        let load = async { tokens::list(self.0.caller(), &self.siblings(), None, &paging).await };
        self.0.page(ctx, load).await.map(|page| page.map(AccessTokenConnection)).transpose()
    }

    /// The roles that the user holds, and how. For the caller, those that their present credential carries. Null except
    /// for the user and for holders of `user.manage` or `role.manage`.
    async fn effective_roles(&self) -> Option<Result<EffectiveRoles>> {
        self.held_roles(|held_roles| Some(EffectiveRoles(held_roles))).await
    }

    /// The highest core role that is granted to the user directly, if any. Null except for the user and for holders of
    /// `user.manage` or `role.manage`.
    async fn core_role(&self) -> Option<Result<CoreRole>> {
        self.held_roles(|held_roles| held_roles.core_role().map(Into::into)).await
    }

    /// Every capability that the user's roles give. Null except for the user and for holders of `user.manage` or
    /// `role.manage`.
    async fn capabilities(&self) -> Option<Result<Vec<String>>> {
        self.held_roles(|held_roles| Some(held_roles.powers().names())).await
    }

    /// Whether the user's roles give a capability, where `.any` covers `.own`; false once deactivated. Null except for
    /// the user and for holders of `user.manage` or `role.manage`.
    async fn has_capability(&self, name: String) -> Option<Result<bool>> {
        let holds = self
            .held_roles(|held_roles| Some(self.0.is_active && held_roles.powers().allows(&name)))
            .await?;
        let declared = self.0.shared(async {
            let declared = Arc::new(capabilities::list(self.0.caller()).await?);
            Ok(vec![declared; self.0.siblings().len()])
        });
        Some(
            declared
                .await
                .and_then(|declared| capabilities::check_known(&declared, &name))
                .and(holds),
        )
    }

    /// Whether the user holds a role in any way. Null except for the user and for holders of `user.manage` or
    /// `role.manage`.
    async fn has_role(&self, key: String) -> Option<Result<bool>> {
        self.held_roles(|held_roles| {
            Some(held_roles.keys().iter().any(|held| held.as_str() == key))
        })
        .await
    }

    /// The groups that the user's identity provider last reported. Null except for the user and for holders of
    /// `user.manage` or `role.manage`.
    async fn external_groups(&self) -> Option<Result<Vec<String>>> {
        self.held_roles(|held_roles| Some(Vec::from_iter(held_roles.external_groups))).await
    }
}

#[derive(Default)]
pub struct UserQuery;

#[Object(crate = "engine")]
impl UserQuery {
    /// The caller; null if they are anonymous.
    async fn me(&self, ctx: &Context<'_>) -> Option<Result<User>> {
        let find = async {
            let scope = scope(ctx)?;
            let Some(id) = scope.caller.viewer().user() else { return Ok(None) };
            User::alone(&scope, users::by_id(&scope.caller, id).await?).await.map(Some)
        };
        find.await.transpose()
    }

    /// One user, by `id` or by `username`, which may be an email that names one user. Requires a signed-in user.
    async fn user(
        &self,
        ctx: &Context<'_>,
        id: Option<ID>,
        username: Option<String>,
    ) -> Option<Result<User>> {
        let find = async {
            let scope = scope(ctx)?;
            let user = match (optional_id("id", id)?, username) {
                (Some(id), None) => users::by_id(&scope.caller, id).await?,
                (None, Some(name)) => users::by_name(&scope.caller, &name).await?,
                _ => return Err(Error::bad_input("id", "give exactly one of it and `username`")),
            };
            User::alone(&scope, user).await
        };
        or_null(find.await)
    }

    /// Active users by display name or else username, as a sharing dialog needs them. A search covers
    /// both names, and finds an email only by the whole address. Requires a signed-in user.
    async fn users(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        text_search: Option<String>,
        #[graphql(default = false)] include_inactive: bool,
    ) -> Result<UserConnection> {
        let (scope, paging) = (scope(ctx)?, Paging { last, before, ..paging(ctx, first, after) });
        let page =
            users::list(&scope.caller, text_search.as_deref(), include_inactive, &paging).await?;
        Ok(UserConnection(User::page(&scope, page).await))
    }
}

#[derive(Default)]
pub struct UserMutation;

#[Object(crate = "engine")]
impl UserMutation {
    /// Creates a user. The caller must hold all that the new user's role allows.
    /// Requires the capability `user.manage`.
    async fn create_user(
        &self,
        ctx: &Context<'_>,
        username: String,
        password: Option<String>,
        email: Option<String>,
        display_name: Option<String>,
        core_role: Option<CoreRole>,
    ) -> Result<User> {
        let role = core_role.map_or(policy::role::CoreRole::DEFAULT, Into::into);
        let new = NewUser {
            username: &username,
            password: password.as_deref(),
            email: email.as_deref(),
            display_name: display_name.as_deref(),
            role,
        };
        User::one(ctx, accounts::create(&changing(ctx).await?, new).await?).await
    }

    /// Changes a user's username, email or display name; what is omitted stays. Slug addresses under a former username
    /// keep working. Another's account, or any username, takes `user.manage`. Requires a signed-in user.
    async fn update_user(
        &self,
        ctx: &Context<'_>,
        id: ID,
        username: Option<String>,
        email: MaybeUndefined<String>,
        display_name: MaybeUndefined<String>,
    ) -> Result<User> {
        let draft = profiles::Draft {
            username: username.as_deref(),
            email: clearable(&email),
            display_name: clearable(&display_name),
        };
        User::one(ctx, profiles::update(&changing(ctx).await?, Id::parse("id", &id)?, draft).await?)
            .await
    }

    /// Ends a user's sessions and refuses all their credentials from the next request on.
    /// Requires the capability `user.manage`.
    async fn deactivate_user(&self, ctx: &Context<'_>, id: ID) -> Result<User> {
        let user =
            accounts::set_active(&changing(ctx).await?, Id::parse("id", &id)?, false).await?;
        User::one(ctx, user).await
    }

    /// Lets a user in again, with their grants, roles and personal tokens as they were.
    /// Requires the capability `user.manage`.
    async fn reactivate_user(&self, ctx: &Context<'_>, id: ID) -> Result<User> {
        let user = accounts::set_active(&changing(ctx).await?, Id::parse("id", &id)?, true).await?;
        User::one(ctx, user).await
    }

    /// Resets a user's password and ends their sessions. If it is someone else's, their tokens are revoked too.
    /// Requires the capability `user.manage`.
    async fn set_user_password(&self, ctx: &Context<'_>, id: ID, password: String) -> Result<User> {
        let user =
            accounts::set_password(&changing(ctx).await?, Id::parse("id", &id)?, &password).await?;
        User::one(ctx, user).await
    }
}
