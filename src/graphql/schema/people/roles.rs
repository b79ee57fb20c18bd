//! The definitions of roles.

use async_graphql::{Context, Object, SimpleObject};

use crate::base::Result;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::values::or_null;
use crate::policy;
use crate::service::capabilities::{self, AppCapability};
use crate::service::roles::{self, Draft, parse_key};

/// A set of capabilities that holds across the whole server.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
pub struct Role {
    /// The role's key, in dotted lower snake case such as `core.author`. It never changes.
    key: String,
    /// The role's name, for people.
    name: String,
    /// What the role is for.
    description: String,
    /// The module that declares the role, or `core`. Null for a custom role, the only kind that can be edited.
    module: Option<String>,
    /// The capabilities that the role has by itself, without those of the roles that it implies.
    capabilities: Vec<String>,
    /// The keys of the roles that this one implies directly.
    implies: Vec<String>,
}

impl From<&policy::role::Role> for Role {
    fn from(role: &policy::role::Role) -> Self {
        Self {
            key: role.key.to_string(),
            name: role.name.clone(),
            description: role.description.clone(),
            module: role.module.clone(),
            capabilities: role.capability_names(),
            implies: role.implies.iter().map(ToString::to_string).collect(),
        }
    }
}

/// What anyone may know of a role, in order to ask for it.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct RoleSummary {
    /// The role's key, to pass to `requestRole`.
    key: String,
    /// The role's name, for people.
    name: String,
    /// What the role is for.
    description: String,
}

/// Something that a role can allow.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct Capability {
    /// The capability's name, such as `corpus.create` or `document.update.any`.
    name: String,
    /// What the capability allows.
    description: String,
    /// Whether the server enforces the capability. An application enforces its own, by asking `User.hasCapability`.
    is_built_in: bool,
    /// The module whose roles file declared the capability; null if none did, or the file names no module.
    module: Option<String>,
}

impl From<AppCapability> for Capability {
    fn from(AppCapability { name, description, module }: AppCapability) -> Self {
        Self { name, description, is_built_in: false, module }
    }
}

/// How many users hold a role.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct RoleHolders {
    /// The role's key.
    key: String,
    /// How many active users hold the role: directly, through a group or a mapping, or by implication.
    user_count: i64,
}

#[derive(Default)]
pub struct RoleQuery;

#[Object(crate = "engine")]
impl RoleQuery {
    /// Every role, by key; there are 1,000 at most.
    /// Requires the capability `user.manage` or the capability `role.manage`.
    async fn roles(&self, ctx: &Context<'_>) -> Result<Vec<Role>> {
        Ok(roles::graph(&scope(ctx)?.caller).await?.iter().map(Role::from).collect())
    }

    /// One role, by its key. Requires the capability `user.manage` or the capability `role.manage`.
    async fn role(&self, ctx: &Context<'_>, key: String) -> Option<Result<Role>> {
        let find = async {
            let graph = roles::graph(&scope(ctx)?.caller).await?;
            graph.require(&parse_key("key", &key)?).map(Role::from)
        };
        or_null(find.await)
    }

    /// The roles that the caller does not hold. Requires a signed-in user.
    async fn requestable_roles(&self, ctx: &Context<'_>) -> Result<Vec<RoleSummary>> {
        let summary = |roles::Summary { key, name, description }| RoleSummary {
            key: key.to_string(),
            name,
            description,
        };
        Ok(roles::requestable(&scope(ctx)?.caller).await?.into_iter().map(summary).collect())
    }

    /// How many active users hold each role, by key. Requires the capability `user.manage` or the capability `role.manage`.
    async fn role_holders(&self, ctx: &Context<'_>) -> Result<Vec<RoleHolders>> {
        let caller = &scope(ctx)?.caller;
        let (graph, counts) = (roles::graph(caller).await?, roles::holder_counts(caller).await?);
        let holders = |role: &policy::role::Role| RoleHolders {
            key: role.key.to_string(),
            user_count: counts.get(&role.key).copied().unwrap_or(0),
        };
        Ok(graph.iter().map(holders).collect())
    }

    /// Every capability that a role can have: first the server's own, and then, for a signed-in user, those of
    /// applications by name.
    async fn capabilities(&self, ctx: &Context<'_>) -> Result<Vec<Capability>> {
        let describe = |known: policy::Capability| Capability {
            name: known.to_string(),
            description: known.description(),
            is_built_in: true,
            module: None,
        };
        let of_apps =
            capabilities::list(&scope(ctx)?.caller).await?.into_iter().map(Capability::from);
        Ok(policy::Capability::all().map(describe).chain(of_apps).collect())
    }
}

#[derive(Default)]
pub struct RoleMutation;

#[Object(crate = "engine")]
impl RoleMutation {
    /// Creates a custom role, which may allow only what the caller can do.
    /// Requires the capability `role.manage`.
    async fn create_role(
        &self,
        ctx: &Context<'_>,
        key: String,
        name: String,
        description: Option<String>,
        capabilities: Option<Vec<String>>,
        implies: Option<Vec<String>>,
    ) -> Result<Role> {
        let draft = Draft { name: Some(name), description, capabilities, implies };
        Ok(Role::from(
            &roles::create(&changing(ctx).await?, parse_key("key", &key)?, &draft).await?,
        ))
    }

    /// Changes a custom role, for all who hold it; what is omitted stays. Requires the capability `role.manage`.
    async fn update_role(
        &self,
        ctx: &Context<'_>,
        key: String,
        name: Option<String>,
        description: Option<String>,
        capabilities: Option<Vec<String>>,
        implies: Option<Vec<String>>,
    ) -> Result<Role> {
        let draft = Draft { name, description, capabilities, implies };
        Ok(Role::from(
            &roles::update(&changing(ctx).await?, &parse_key("key", &key)?, &draft).await?,
        ))
    }

    /// Declares a capability of an application. Declaring the same again changes nothing.
    /// Requires the capability `role.manage`.
    async fn create_capability(
        &self,
        ctx: &Context<'_>,
        name: String,
        description: Option<String>,
    ) -> Result<Capability> {
        let (caller, description) = (changing(ctx).await?, description.unwrap_or_default());
        Ok(capabilities::create(&caller, &name, &description).await?.value.into())
    }

    /// Deletes an application's capability that no role has and no roles file declares, and returns its
    /// name. Requires the capability `role.manage`.
    async fn delete_capability(&self, ctx: &Context<'_>, name: String) -> Result<String> {
        capabilities::delete(&changing(ctx).await?, &name).await.map(|()| name)
    }

    /// Deletes a custom role, or one that its module no longer declares, with its grants, mappings and
    /// requests, and returns its key. No other role may imply it. Requires the capability `role.manage`.
    async fn delete_role(&self, ctx: &Context<'_>, key: String) -> Result<String> {
        roles::delete(&changing(ctx).await?, &parse_key("key", &key)?).await.map(|()| key)
    }
}
