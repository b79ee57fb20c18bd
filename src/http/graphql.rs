//! GraphQL over HTTP, as its specification has it, with Apollo's batching and persisted queries.
//!
//! The stock extractor would run mutations over GET, parse `text/plain`, and ignore the body limit.

use std::sync::Arc;

use async_graphql::ServerError;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::header::{ACCEPT, ALLOW, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

use super::payload::{Operation, Payload};
use super::{Shared, Site, body, persisted, problem, reply};
use crate::error::{Error, Result};
use crate::graphql::Prepared;
use crate::limits;
use crate::service::{Client, LIGHT};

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
    let is_post = parts.method == Method::POST;
    if is_post && !body::is_json(&parts.headers) {
        let error = Error::bad_input("Content-Type", "it must be `application/json`, in UTF-8");
        return Ok((StatusCode::UNSUPPORTED_MEDIA_TYPE, errors(vec![error.into()])).into_response());
    }
    let client = Client::from_request_parts(&mut parts, site).await?;
    let content =
        if is_post { Some(body::read(&client, &parts.headers, body).await?) } else { None };
    let size = content.as_ref().map_or_else(|| parts.uri.query().map_or(0, str::len), Vec::len);
    let read = move || {
        content.map_or_else(|| Payload::from_url(&parts.uri), |json| Payload::from_body(&json))
    };
    let exchange = Exchange { site, client: &client, size };

    let replies = match client.work(size, read).await?? {
        Payload::Batch(operations) => exchange.answer_batch(operations).await?,
        Payload::One(operation) => match exchange.prepare(operation).await? {
            Ok(prepared) if is_post || !prepared.is_mutation => {
                vec![exchange.answer(prepared).await?]
            }
            refused => {
                // Bad credentials are the first thing to know.
                client.identify().await?;
                return Ok(refuse(format, refused.err()));
            }
        },
    };
    Ok(reply::send(replies, Arc::clone(&client.budget), site.request_timeout))
}

/// For an operation that is invalid, or else a mutation that came by GET.
fn refuse(format: Format, faults: Option<Vec<ServerError>>) -> Response {
    match faults {
        Some(found) if format == Format::Json || found.iter().all(persisted::is_miss) => {
            errors(found).into_response()
        }
        Some(found) => (StatusCode::BAD_REQUEST, errors(found)).into_response(),
        None => {
            let error = Error::bad_input("query", "a mutation must be sent by POST");
            (StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "POST")], errors(vec![error.into()]))
                .into_response()
        }
    }
}

/// One request that has been read.
struct Exchange<'a> {
    site: &'a Arc<Site>,
    client: &'a Client,
    /// Of its body or its query string.
    size: usize,
}

impl Exchange<'_> {
    /// The operations run in order, each as a request of its own would, under one limit on cost and
    /// on the size of the reply. Returns the parts of the JSON array.
    async fn answer_batch(&self, operations: Vec<Operation>) -> Result<Vec<Vec<u8>>> {
        // Each is prepared again when its turn comes, so that only one at a time is in memory.
        let mut costs = Vec::new();
        for operation in &operations {
            costs.push(self.prepare(operation.clone()).await?.map(|prepared| prepared.cost));
            limits::COST.check(costs.iter().flatten().sum())?;
            tokio::task::yield_now().await;
        }

        let (mut parts, mut has_begun) = (Vec::new(), false);
        for (operation, cost) in operations.into_iter().zip(costs) {
            let prepared = match cost {
                Ok(_) => self.prepare(operation).await?,
                Err(found) => Err(found),
            };
            let outcome = match prepared {
                Ok(prepared) => match self.answer(prepared).await {
                    Err(error) if !has_begun => return Err(error),
                    outcome => {
                        has_begun = true;
                        outcome
                            .map_err(|error| vec![error.into()])
                            .inspect_err(|found| count(self.site, found))
                    }
                },
                Err(found) => Err(found),
            };
            parts.push(if parts.is_empty() { b"[" } else { b"," }.to_vec());
            parts.push(outcome.unwrap_or_else(|found| errors(found).to_string().into_bytes()));
        }
        if !has_begun {
            self.client.identify().await?;
        }
        parts.push(b"]".to_vec());
        Ok(parts)
    }

    /// The inner error is the operation's own, and the outer one the request's.
    async fn prepare(&self, operation: Operation) -> Result<Result<Prepared, Vec<ServerError>>> {
        let mut request = operation.into_request();
        let settled = match self.site.persisted.resolve(&mut request) {
            Err(error) => Some(Err(error)),
            Ok(()) if self.size.max(request.query.len()) > LIGHT => None,
            Ok(()) => self.site.api.preparer.prepare_if_light(&request),
        };
        let outcome = match settled {
            Some(outcome) => outcome,
            None => {
                self.client.reserve_for_body(body::PARSED).await?;
                let site = Arc::clone(self.site);
                self.client.heavy_work(move || site.api.preparer.prepare(request)).await?
            }
        };
        Ok(outcome.map_err(|error| vec![error]).inspect_err(|errors| count(self.site, errors)))
    }

    async fn answer(&self, prepared: Prepared) -> Result<Vec<u8>> {
        let answer = self.site.api.answer(self.client, prepared).await?;
        count(self.site, &answer.errors);
        Ok(answer.json)
    }
}

fn count(site: &Site, errors: &[ServerError]) {
    for code in errors.iter().filter_map(|error| error.extensions.as_ref()?.get("code")) {
        if let async_graphql::Value::String(code) = code {
            site.metrics.count_error(code.clone());
        }
    }
}
