//! Who holds which roles.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::strings;
use crate::base::{Error, Expiry, Id, Result};
use crate::http::transport::input::{Body, Path};
use crate::service::effective_roles::{self, HeldRole};
use crate::service::{Caller, role_grants, roles};

#[derive(Serialize, ToSchema)]
pub struct RoleGrant {
    id: String,
    user_id: String,
    role_key: String,
    /// `DEFAULT`, `MANUAL`, `REQUEST` or `SYSTEM`.
    source: String,
    /// The id of the user who granted it; null if the server did.
    granted_by: Option<String>,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(format = DateTime)]
    expires_at: Option<String>,
}

impl From<&effective_roles::RoleGrant> for RoleGrant {
    fn from(grant: &effective_roles::RoleGrant) -> Self {
        Self {
            id: grant.id.to_string(),
            user_id: grant.user_id.to_string(),
            role_key: grant.role_key.to_string(),
            source: grant.source.to_string(),
            granted_by: grant.granted_by.map(|user| user.to_string()),
            created_at: grant.created_at.to_string(),
            expires_at: grant.expires_at.time().map(|time| time.to_string()),
        }
    }
}

/// List the roles that are granted to a user directly
#[utoipa::path(
    get, path = "/users/{id}/role-grants",
    params(("id" = String, Path, description = "The user.")),
    responses((status = OK, description = "The unexpired grants.", body = [RoleGrant]))
)]
pub async fn list_grants(caller: Caller, Path(id): Path<String>) -> Result<Json<Vec<RoleGrant>>> {
    let held_roles = effective_roles::of_user(&caller, Id::parse("id", &id)?).await?;
    Ok(Json(held_roles.direct().filter_map(HeldRole::grant).map(RoleGrant::from).collect()))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewRoleGrant {
    role_key: String,
    /// When it ends; null for never. If it is omitted, a role that is held keeps its date.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Option<String>>,
}

/// Tells null from an omitted field.
fn present<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Option<String>>, D::Error> {
    Option::deserialize(field).map(Some)
}

/// Grant a role to a user
///
/// Granting it again with `expires_at` changes its expiry. The caller must hold all that the role allows.
#[utoipa::path(
    post, path = "/users/{id}/role-grants", request_body = NewRoleGrant,
    params(("id" = String, Path, description = "The user.")),
    responses(
        (status = CREATED, description = "Granted.", body = RoleGrant),
        (status = OK, description = "It was granted just so already.", body = RoleGrant),
    )
)]
pub async fn create_grant(
    caller: Caller,
    Path(id): Path<String>,
    Body(new): Body<NewRoleGrant>,
) -> Result<(StatusCode, Json<RoleGrant>)> {
    let expiry = |time: Option<String>| {
        let time = time.map(|time| time.parse()).transpose();
        let time = time.map_err(|problem| Error::bad_input("expires_at", problem))?;
        Expiry::requested("expires_at", time)
    };
    let expiry = new.expires_at.map(expiry).transpose()?;
    let (user, key) = (Id::parse("id", &id)?, roles::parse_key("role_key", &new.role_key)?);
    let grant = role_grants::grant(&caller, user, key, expiry).await?;
    Ok((super::status_of(&grant), Json(RoleGrant::from(&grant.value))))
}

/// Revoke a direct grant
#[utoipa::path(
    delete, path = "/users/{id}/role-grants/{grant_id}",
    params(("id" = String, Path, description = "The user."), ("grant_id" = String, Path, description = "The grant.")),
    responses((status = NO_CONTENT, description = "Revoked."))
)]
pub async fn delete_grant(
    caller: Caller,
    Path((id, grant)): Path<(String, String)>,
) -> Result<StatusCode> {
    role_grants::revoke_by_id(&caller, Id::parse("id", &id)?, Id::parse("grant_id", &grant)?)
        .await?;
    Ok(StatusCode::NO_CONTENT)
}

/// One way in which a user holds a role.
#[derive(Serialize, ToSchema)]
struct Holding {
    role_key: String,
    /// The keys from the role that was granted or mapped down to this one.
    path: Vec<String>,
    grant_id: Option<String>,
    /// The group that holds the role at the start of `path`, if one does.
    group_id: Option<String>,
    group_name: Option<String>,
    /// The identity provider's group that it rests on: by a mapping, or by putting the user in that group.
    external_group_id: Option<String>,
    #[schema(format = DateTime)]
    expires_at: Option<String>,
}

impl From<&HeldRole> for Holding {
    fn from(held: &HeldRole) -> Self {
        Self {
            role_key: held.role.key.to_string(),
            path: strings(held.chain.iter()),
            grant_id: held.grant().map(|grant| grant.id.to_string()),
            group_id: held.group().map(|group| group.id.to_string()),
            group_name: held.group().map(|group| group.name.clone()),
            external_group_id: held.external_group().map(str::to_owned),
            expires_at: held.expiry().time().map(|time| time.to_string()),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct EffectiveRoles {
    /// The keys of all roles that are held in any way.
    roles: Vec<String>,
    direct: Vec<Holding>,
    via_group: Vec<Holding>,
    implied: Vec<Holding>,
    capabilities: Vec<String>,
}

/// Show every role that a user holds, and how
#[utoipa::path(
    get, path = "/users/{id}/effective-roles",
    params(("id" = String, Path, description = "The user.")),
    responses((status = OK, description = "The roles.", body = EffectiveRoles))
)]
pub async fn effective_roles(
    caller: Caller,
    Path(id): Path<String>,
) -> Result<Json<EffectiveRoles>> {
    let held_roles = effective_roles::of_user(&caller, Id::parse("id", &id)?).await?;
    Ok(Json(EffectiveRoles {
        roles: strings(held_roles.keys()),
        direct: held_roles.direct().map(Holding::from).collect(),
        via_group: held_roles.via_group().map(Holding::from).collect(),
        implied: held_roles.implied().into_iter().map(Holding::from).collect(),
        capabilities: held_roles.powers().names(),
    }))
}
