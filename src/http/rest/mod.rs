//! The REST routes, for roles, reports and AuthZEN, and the OpenAPI document that is generated from them
//! and from the file routes.

pub mod authzen;
mod holding;
mod mappings;
mod reports;
mod roles;
mod spreadsheet;

use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::StatusCode;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use axum::routing::get;
use axum::{Json, Router};
use utoipa::OpenApi;
use utoipa::openapi::extensions::Extensions;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};
use utoipa_axum::router::{OpenApiRouter, UtoipaMethodRouter};
use utoipa_axum::routes;

use self::authzen::{evaluations, searches};
use super::transport::problem::Problem;
use super::{Site, files};
use crate::base::Result;
use crate::policy::Requirement;
use crate::service::{Caller, Ensured};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Corpusgate",
        description = "Files, roles, capabilities, role grants, group mappings, reports and OpenID AuthZEN 1.0. Ids are the GraphQL ids."
    ),
    components(schemas(Problem))
)]
struct Document;

type Route = UtoipaMethodRouter<Arc<Site>>;

pub fn routes(site: &Arc<Site>) -> Router<Arc<Site>> {
    let (inspect, manage) = (Requirement::INSPECT_USERS, Requirement::MANAGE_ROLES);
    let table = [
        (routes!(roles::list_roles), inspect),
        (routes!(roles::create_role), manage),
        (routes!(roles::update_role), manage),
        (routes!(roles::delete_role), manage),
        (routes!(roles::list_capabilities), inspect),
        (routes!(holding::list_grants), inspect),
        (routes!(holding::create_grant), manage),
        (routes!(holding::delete_grant), manage),
        (routes!(holding::effective_roles), inspect),
        (routes!(mappings::list_mappings), manage),
        (routes!(mappings::create_mapping), manage),
        (routes!(mappings::delete_mapping), manage),
    ];
    let admin = table.into_iter().fold(OpenApiRouter::new(), |router, (route, requirement)| {
        router.routes(guarded(site, route, requirement))
    });
    let asking = [
        routes!(evaluations::evaluate),
        routes!(evaluations::evaluate_many),
        routes!(searches::search_subjects),
        routes!(searches::search_resources),
        routes!(searches::search_actions),
    ];
    let asking = asking.into_iter().fold(OpenApiRouter::new(), |router, route| {
        router.routes(guarded(site, route, Requirement::CHECK_ACCESS))
    });
    // Managers get a part of these too, which their services decide for each batch.
    let reports = OpenApiRouter::new()
        .routes(documented(routes!(reports::access_report), Requirement::ADMIN))
        .routes(documented(routes!(reports::audit_report), Requirement::READ_AUDIT));
    let (router, mut document) = OpenApiRouter::with_openapi(Document::openapi())
        .nest("/api/admin", admin)
        .nest("/api/reports", reports)
        .merge(files::routes())
        .nest(authzen::PREFIX, asking)
        .routes(routes!(authzen::discover))
        .split_for_parts();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("bearer", bearer);
    router.route("/api/openapi.json", get(Json(document)))
}

/// Makes a route both enforce `requirement`, before it reads its input, and say so in the document.
fn guarded(site: &Arc<Site>, route: Route, requirement: Requirement) -> Route {
    let (schemas, paths, handler) = documented(route, requirement);
    let guard = from_fn_with_state((Arc::clone(site), requirement), guard);
    (schemas, paths, handler.route_layer(guard))
}

fn documented((schemas, mut paths, handler): Route, requirement: Requirement) -> Route {
    let operations = paths
        .paths
        .values_mut()
        .flat_map(|path| [&mut path.get, &mut path.post, &mut path.patch, &mut path.delete]);
    for operation in operations.flatten() {
        let described = operation.description.take().unwrap_or_default();
        operation.description =
            Some(format!("{described} Requires {requirement}.").trim().to_owned());
        operation.extensions =
            Some(Extensions::from_iter([("x-requires-any-of", requirement.names())]));
        operation.security = Some(vec![SecurityRequirement::new("bearer", [""; 0])]);
        operation.tags = None;
        for (status, meaning) in [
            ("401", "No credentials, or ones that do not hold."),
            (
                "403",
                "The caller lacks what `missing` names, or tries a change with a read-only token.",
            ),
            (
                "4XX",
                "Bad input (400), nothing of that id or key (404), or a conflict, such as a key that is taken or the last administrator (409).",
            ),
        ] {
            let content = Content::new(Some(Ref::from_schema_name("Problem")));
            let response =
                ResponseBuilder::new().description(meaning).content("application/json", content);
            operation.responses.responses.insert(status.to_owned(), response.into());
        }
    }
    (schemas, paths, handler)
}

async fn guard(
    State((site, requirement)): State<(Arc<Site>, Requirement)>,
    request: Request,
    next: Next,
) -> Result<Response> {
    let (mut parts, body) = request.into_parts();
    let caller = Caller::from_request_parts(&mut parts, &site).await?;
    caller.viewer().require(requirement)?;
    parts.extensions.insert(caller);
    Ok(next.run(Request::from_parts(parts, body)).await)
}

fn status_of<T>(outcome: &Ensured<T>) -> StatusCode {
    if outcome.changed { StatusCode::CREATED } else { StatusCode::OK }
}

fn strings(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}
