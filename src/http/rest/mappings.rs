//! Mappings from external groups to roles.

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::LINK;
use axum::response::{AppendHeaders, IntoResponse};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::base::limits::PAGE_SIZE;
use crate::base::{Id, Key, Paging, Result};
use crate::http::transport::input::{Body, Path, Query};
use crate::service::{Caller, mappings, roles};

#[derive(Serialize, ToSchema)]
pub struct GroupMapping {
    id: String,
    /// The group, exactly as the identity provider names it.
    external_group_id: String,
    role_key: String,
    #[schema(format = DateTime)]
    created_at: String,
}

impl From<mappings::Mapping> for GroupMapping {
    fn from(mapping: mappings::Mapping) -> Self {
        Self {
            id: mapping.id.to_string(),
            external_group_id: mapping.external_group,
            role_key: mapping.role_key.to_string(),
            created_at: mapping.created_at.to_string(),
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// How many to list: 200 by default, and at most.
    first: Option<i32>,
    /// A cursor from the `Link` header of the page before.
    after: Option<String>,
}

/// List the mappings, oldest first
///
/// If there are more, the `Link` header leads to the next page.
#[utoipa::path(
    get, path = "/group-mappings", params(PageQuery),
    responses((status = OK, description = "One page.", body = [GroupMapping]))
)]
pub async fn list_mappings(
    caller: Caller,
    Query(query): Query<PageQuery>,
) -> Result<impl IntoResponse> {
    let first = query.first.unwrap_or(PAGE_SIZE.max as i32);
    let paging = Paging { first: Some(first), after: query.after, ..Paging::default() };
    let page = mappings::list(&caller, None, &paging).await?;
    let next = page.items.last().filter(|_| page.has_next).map(|last| {
        let after = last.id.cursor();
        (LINK, format!(r#"</api/admin/group-mappings?first={first}&after={after}>; rel="next""#))
    });
    Ok((AppendHeaders(next), Json(Vec::from_iter(page.items.into_iter().map(GroupMapping::from)))))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewGroupMapping {
    external_group_id: String,
    role_key: String,
}

/// Map an external group to a role
///
/// The caller must hold all that the role allows.
#[utoipa::path(
    post, path = "/group-mappings", request_body = NewGroupMapping,
    responses(
        (status = CREATED, description = "Mapped.", body = GroupMapping),
        (status = OK, description = "It was mapped already.", body = GroupMapping),
    )
)]
pub async fn create_mapping(
    caller: Caller,
    Body(new): Body<NewGroupMapping>,
) -> Result<(StatusCode, Json<GroupMapping>)> {
    let group = mappings::check_group("external_group_id", &new.external_group_id)?;
    let mapping =
        mappings::create(&caller, &group, roles::parse_key("role_key", &new.role_key)?).await?;
    Ok((super::status_of(&mapping), Json(mapping.value.into())))
}

/// Delete a mapping
#[utoipa::path(
    delete, path = "/group-mappings/{id}",
    params(("id" = String, Path, description = "The mapping.")),
    responses((status = NO_CONTENT, description = "Deleted."))
)]
pub async fn delete_mapping(caller: Caller, Path(id): Path<String>) -> Result<StatusCode> {
    mappings::delete(&caller, Id::parse("id", &id)?).await.map(|()| StatusCode::NO_CONTENT)
}
