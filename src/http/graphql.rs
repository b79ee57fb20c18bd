//! GraphQL over HTTP, as its specification has it, with Apollo's batching and persisted queries.
//!
//! The stock extractor would run mutations over GET, parse `text/plain`, and ignore the body limit.

use std::collections::HashMap;
use std::sync::Arc;

use async_graphql::{ServerError, Variables};
use async_graphql_axum::GraphQLResponse;
use axum::extract::{FromRequestParts, Query, Request, State};
use axum::http::header::{ACCEPT, ALLOW, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tracing::Instrument;

use super::{Shared, Site, body, json, persisted, problem};
use crate::error::{Error, Result};
use crate::graphql::Prepared;
use crate::limits;
use crate::service::Caller;

pub const PATH: &str = "/graphql";

pub fn routes() -> Router<Arc<Site>> {
    Router::new().route(PATH, get(serve).post(serve))
}

/// The two forms of reply. The older one answers 200 to whatever is well-formed.
#[derive(Clone, Copy, PartialEq)]
enum Format {
    Json,
    GraphQl,
}

impl Format {
    const GRAPHQL: &str = "application/graphql-response+json";

    /// The one that the client likes best; none if it takes neither.
    fn accepted(headers: &HeaderMap) -> Option<Self> {
        let Some(accept) = headers.get(ACCEPT) else { return Some(Self::Json) };
        let offers = accept.to_str().ok()?.split(',').filter_map(|offer| {
            let offer: mime::Mime = offer.trim().parse().ok()?;
            let quality =
                offer.get_param("q").map_or(Some(1.0), |q| q.as_str().parse::<f32>().ok())?;
            match offer.essence_str() {
                _ if quality <= 0.0 => None,
                Self::GRAPHQL => Some((Self::GraphQl, quality)),
                "application/json" | "application/*" | "*/*" => Some((Self::Json, quality)),
                _ => None,
            }
        });
        offers
            .reduce(|best, offer| if offer.1 > best.1 { offer } else { best })
            .map(|(format, _)| format)
    }

    fn content_type(self) -> HeaderValue {
        HeaderValue::from_static(match self {
            Self::Json => "application/json; charset=utf-8",
            Self::GraphQl => "application/graphql-response+json; charset=utf-8",
        })
    }
}

async fn serve(State(site): Shared, request: Request) -> Response {
    let Some(format) = Format::accepted(request.headers()) else {
        let error = Error::bad_input(
            "Accept",
            format!("it must allow `application/json` or `{}`", Format::GRAPHQL),
        );
        return (StatusCode::NOT_ACCEPTABLE, errors(vec![error.into()])).into_response();
    };
    let mut response = answer(&site, format, request).await.unwrap_or_else(|error| {
        site.metrics.count_error(error.code().to_string());
        refusal(&error)
    });
    response.headers_mut().insert(CONTENT_TYPE, format.content_type());
    response
}

/// For a request that failed before any operation was looked at.
pub fn refusal(error: &Error) -> Response {
    problem::respond(error, errors(vec![error.clone().into()]))
}

/// A reply to an operation that never began has no `data`, not even null.
fn errors(errors: Vec<ServerError>) -> Json<Value> {
    Json(json!({ "errors": errors }))
}

async fn answer(site: &Arc<Site>, format: Format, request: Request) -> Result<Response> {
    let (mut parts, body) = request.into_parts();
    let payload = if parts.method != Method::POST {
        from_query(&parts)?
    } else if body::is_json(&parts.headers) {
        json::parse("body", &body::read(&parts.headers, body, limits::BODY).await?)?
    } else {
        let error = Error::bad_input("Content-Type", "it must be `application/json`, in UTF-8");
        return Ok((StatusCode::UNSUPPORTED_MEDIA_TYPE, errors(vec![error.into()])).into_response());
    };
    let caller = Caller::from_request_parts(&mut parts, site).await?;
    if let Value::Array(batch) = payload {
        return answer_batch(site, caller, batch).await;
    }

    Ok(match prepare(site, operation(payload)?) {
        Ok(prepared) if prepared.is_mutation && parts.method != Method::POST => {
            let error = Error::bad_input("query", "a mutation must be sent by POST");
            (StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "POST")], errors(vec![error.into()]))
                .into_response()
        }
        Ok(prepared) => {
            GraphQLResponse::from(execute(site, caller, prepared).await?).into_response()
        }
        Err(found) if format == Format::Json || found.iter().all(persisted::is_miss) => {
            errors(found).into_response()
        }
        Err(found) => (StatusCode::BAD_REQUEST, errors(found)).into_response(),
    })
}

/// The operations run in order, each as a request of its own would, under one cost limit.
async fn answer_batch(site: &Arc<Site>, mut caller: Caller, batch: Vec<Value>) -> Result<Response> {
    limits::BATCH.check(batch.len())?;
    if batch.is_empty() {
        return Err(Error::bad_input("body", "the batch is empty"));
    }
    let mut operations = Vec::new();
    for payload in batch {
        operations.push(prepare(site, operation(payload)?));
        // After each, so that the limit also bounds what the prepared operations hold.
        limits::COST.check(operations.iter().flatten().map(|prepared| prepared.cost).sum())?;
    }

    let (mut replies, mut is_stale) = (Vec::new(), false);
    for prepared in operations {
        replies.push(match prepared {
            Ok(prepared) => {
                if std::mem::replace(&mut is_stale, prepared.is_mutation) {
                    caller = caller.refreshed().await?;
                }
                json!(execute(site, caller.clone(), prepared).await?)
            }
            Err(found) => errors(found).0,
        });
    }
    Ok(Json(replies).into_response())
}

fn prepare(site: &Site, mut request: async_graphql::Request) -> Result<Prepared, Vec<ServerError>> {
    let outcome = match site.persisted.resolve(&mut request) {
        Ok(()) => site.api.prepare(request),
        Err(error) => Err(vec![error]),
    };
    outcome.inspect_err(|errors| count(site, errors))
}

async fn execute(
    site: &Arc<Site>,
    caller: Caller,
    prepared: Prepared,
) -> Result<async_graphql::Response> {
    let response = if prepared.is_mutation {
        // On a task of its own, so that neither a disconnect nor the time limit stops it midway.
        let site = Arc::clone(site);
        let run = async move { site.api.execute(caller, prepared).await };
        tokio::spawn(run.in_current_span()).await.map_err(Error::internal)?
    } else {
        site.api.execute(caller, prepared).await
    };
    count(site, &response.errors);
    Ok(response)
}

fn count(site: &Site, errors: &[ServerError]) {
    for code in errors.iter().filter_map(|error| error.extensions.as_ref()?.get("code")) {
        if let async_graphql::Value::String(code) = code {
            site.metrics.count_error(code.clone());
        }
    }
}

fn from_query(parts: &Parts) -> Result<Value> {
    let Query(mut given): Query<HashMap<String, String>> = Query::try_from_uri(&parts.uri)
        .map_err(|_| Error::bad_input("query", "the URL is malformed"))?;
    let mut payload = Map::new();
    for name in ["query", "operationName"] {
        payload.extend(given.remove(name).map(|text| (name.to_owned(), text.into())));
    }
    for name in ["variables", "extensions"] {
        if let Some(text) = given.remove(name).filter(|text| !text.is_empty()) {
            payload.insert(name.to_owned(), json::parse(name, text.as_bytes())?);
        }
    }
    Ok(payload.into())
}

fn operation(payload: Value) -> Result<async_graphql::Request> {
    let Value::Object(mut payload) = payload else {
        return Err(Error::bad_input("body", "it must be an object with a `query`"));
    };
    let query: Option<String> = take(&mut payload, "query", "a string")?;
    let operation_name: Option<String> = take(&mut payload, "operationName", "a string")?;
    let variables: Option<Map<String, Value>> = take(&mut payload, "variables", "an object")?;
    let extensions: Option<async_graphql::Extensions> =
        take(&mut payload, "extensions", "an object")?;
    let extensions = extensions.unwrap_or_default();
    if query.is_none() && !extensions.contains_key("persistedQuery") {
        return Err(Error::bad_input("query", "it is missing"));
    }
    let mut request = async_graphql::Request::new(query.unwrap_or_default());
    request.operation_name = operation_name.filter(|name| !name.is_empty());
    request.variables = Variables::from_json(variables.unwrap_or_default().into());
    request.extensions = extensions;
    Ok(request)
}

fn take<T: for<'de> Deserialize<'de>>(
    payload: &mut Map<String, Value>,
    name: &'static str,
    kind: &str,
) -> Result<Option<T>> {
    let value = payload.remove(name).unwrap_or_default();
    serde_json::from_value(value).map_err(|_| Error::bad_input(name, format!("it must be {kind}")))
}
