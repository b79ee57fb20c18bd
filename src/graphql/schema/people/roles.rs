//! The definitions of roles.

use async_graphql::{Context, Object, SimpleObject};

use crate::error::Result;
use crate::graphql::schema::values::or_null;
use crate::graphql::scope::{changing, scope};
use crate::policy;
use crate::service::roles::{self, Draft, parse_key};

/// A set of capabilities that holds across the whole server.
#[derive(SimpleObject)]
pub struct Role {
    /// Dotted lower snake case; it never changes.
    key: String,
    /// What people call it.
    name: String,
    /// What it is for.
    description: String,
    /// The module that declares it, or `core`. Null for a custom role, which alone can be edited.
    module: Option<String>,
    /// What it allows by itself.
    capabilities: Vec<String>,
    /// The keys of the roles that come with it directly.
    implies: Vec<String>,
}

impl From<&policy::role::Role> for Role {
    fn from(role: &policy::role::Role) -> Self {
        Self {
            key: role.key.to_string(),
            name: role.name.clone(),
            description: role.description.clone(),
            module: role.module.clone(),
            capabilities: role.capabilities.names(),
            implies: role.implies.iter().map(ToString::to_string).collect(),
        }
    }
}

/// What anyone may know of a role, in order to ask for it.
#[derive(SimpleObject)]
struct RoleSummary {
    /// Pass it to `requestRole`.
    key: String,
    /// What people call it.
    name: String,
    /// What it is for.
    description: String,
}

/// Something that a role can allow.
#[derive(SimpleObject)]
struct Capability {
    /// Such as `corpus.create` or `document.update.any`.
    name: String,
    /// What it allows.
    description: String,
}

#[derive(Default)]
pub struct RoleQuery;

#[Object]
impl RoleQuery {
    /// Every role, by key; there are 1,000 at most.
    /// Requires the capability `user.manage` or the capability `role.manage`.
    async fn roles(&self, ctx: &Context<'_>) -> Result<Vec<Role>> {
        Ok(roles::graph(&scope(ctx).await?.caller).await?.iter().map(Role::from).collect())
    }

    /// One role. Requires the capability `user.manage` or the capability `role.manage`.
    async fn role(&self, ctx: &Context<'_>, key: String) -> Option<Result<Role>> {
        let find = async {
            let graph = roles::graph(&scope(ctx).await?.caller).await?;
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
        Ok(roles::requestable(&scope(ctx).await?.caller).await?.into_iter().map(summary).collect())
    }

    /// Every capability that a role can have.
    async fn capabilities(&self) -> Vec<Capability> {
        let describe = |known: policy::Capability| Capability {
            name: known.to_string(),
            description: known.description(),
        };
        policy::Capability::all().map(describe).collect()
    }
}

#[derive(Default)]
pub struct RoleMutation;

#[Object]
impl RoleMutation {
    /// Creates a custom role, which may allow only what the caller can do.
    /// Requires the capability `role.manage`.
    async fn create_role(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "Up to 64 characters of dotted lower snake case, outside `core`.")]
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

    /// Changes what is given of a custom role, for all who hold it, and leaves the rest.
    /// Requires the capability `role.manage`.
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

    /// Deletes a custom role that no other implies, with its grants, mappings and requests, and
    /// returns its key. Requires the capability `role.manage`.
    async fn delete_role(&self, ctx: &Context<'_>, key: String) -> Result<String> {
        roles::delete(&changing(ctx).await?, &parse_key("key", &key)?).await.map(|()| key)
    }
}
