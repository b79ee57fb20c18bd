//! The definitions of roles, and the capabilities that they can allow.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::strings;
use crate::base::Result;
use crate::http::transport::input::{Body, Path};
use crate::service::roles::{self, Draft, parse_key};
use crate::service::{Caller, capabilities};
use crate::{policy, text};

#[derive(Serialize, ToSchema)]
pub struct Role {
    key: String,
    display_name: String,
    description: String,
    /// The module that declares it, or `core`; null for a custom role.
    module: Option<String>,
    /// What it allows by itself: the server's own capabilities, and those of applications.
    capabilities: Vec<String>,
    /// The keys of the roles that come with it directly.
    implies: Vec<String>,
}

impl From<&policy::role::Role> for Role {
    fn from(role: &policy::role::Role) -> Self {
        Self {
            key: role.key.to_string(),
            display_name: role.name.clone(),
            description: role.description.clone(),
            module: role.module.clone(),
            capabilities: role.capability_names(),
            implies: strings(&role.implies),
        }
    }
}

/// List every role, by key
#[utoipa::path(get, path = "/internal-roles", responses((status = OK, description = "The roles.", body = [Role])))]
pub async fn list_roles(caller: Caller) -> Result<Json<Vec<Role>>> {
    Ok(Json(roles::graph(&caller).await?.iter().map(Role::from).collect()))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewRole {
    /// Up to 64 characters of dotted lower snake case, outside `core`. It never changes.
    key: String,
    display_name: String,
    description: Option<String>,
    /// Names that `GET /api/admin/capabilities` lists.
    capabilities: Option<Vec<String>>,
    /// The keys of the roles that come with it.
    implies: Option<Vec<String>>,
}

/// Create a custom role
///
/// It may allow only what the caller can do.
#[utoipa::path(
    post, path = "/internal-roles", request_body = NewRole,
    responses((status = CREATED, description = "Created.", body = Role))
)]
pub async fn create_role(
    caller: Caller,
    Body(new): Body<NewRole>,
) -> Result<(StatusCode, Json<Role>)> {
    let NewRole { key, display_name, description, capabilities, implies } = new;
    let draft = RoleChange { display_name: Some(display_name), description, capabilities, implies }
        .draft()?;
    let role = roles::create(&caller, parse_key("key", &key)?, &draft).await?;
    Ok((StatusCode::CREATED, Json(Role::from(&role))))
}

/// What is omitted or null stays as it is. A list replaces the one before.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RoleChange {
    display_name: Option<String>,
    description: Option<String>,
    capabilities: Option<Vec<String>>,
    implies: Option<Vec<String>>,
}

impl RoleChange {
    fn draft(self) -> Result<Draft> {
        let Self { display_name, description, capabilities, implies } = self;
        // Checked here as well, so that a refusal names the field as this API does.
        let name = display_name.map(|name| text::name("display_name", &name)).transpose()?;
        Ok(Draft { name, description, capabilities, implies })
    }
}

/// Change a custom role, for all who hold it
///
/// The caller must hold all that it allows, before and after.
#[utoipa::path(
    patch, path = "/internal-roles/{key}", request_body = RoleChange,
    params(("key" = String, Path, description = "The role.")),
    responses((status = OK, description = "The role as it now is.", body = Role))
)]
pub async fn update_role(
    caller: Caller,
    Path(key): Path<String>,
    Body(change): Body<RoleChange>,
) -> Result<Json<Role>> {
    let role = roles::update(&caller, &parse_key("key", &key)?, &change.draft()?).await?;
    Ok(Json(Role::from(&role)))
}

/// Delete a custom role, or one that its module no longer declares
///
/// All who hold it lose it. No other role may imply it.
#[utoipa::path(
    delete, path = "/internal-roles/{key}",
    params(("key" = String, Path, description = "The role.")),
    responses((status = NO_CONTENT, description = "Deleted."))
)]
pub async fn delete_role(caller: Caller, Path(key): Path<String>) -> Result<StatusCode> {
    roles::delete(&caller, &parse_key("key", &key)?).await.map(|()| StatusCode::NO_CONTENT)
}

#[derive(Serialize, ToSchema)]
pub struct Capability {
    name: String,
    description: String,
    /// Whether the server enforces it. An application enforces its own.
    is_built_in: bool,
    /// The module whose roles file declared it, if that named one.
    module: Option<String>,
}

/// List what a role can allow
///
/// The server's own capabilities come first, and then those of applications, by name.
#[utoipa::path(
    get, path = "/capabilities",
    responses((status = OK, description = "The capabilities.", body = [Capability]))
)]
pub async fn list_capabilities(caller: Caller) -> Result<Json<Vec<Capability>>> {
    let of_apps = capabilities::list(&caller).await?.into_iter().map(|declared| Capability {
        name: declared.name,
        description: declared.description,
        is_built_in: false,
        module: declared.module,
    });
    let built_in = policy::Capability::all().map(|known| Capability {
        name: known.to_string(),
        description: known.description(),
        is_built_in: true,
        module: None,
    });
    Ok(Json(built_in.chain(of_apps).collect()))
}
