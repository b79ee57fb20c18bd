//! Around every request: its id, its time limit, a reply even to a panic, its log line and metrics.

use std::error::Error as _;

use axum::body::Body;
use axum::extract::{MatchedPath, Request, State};
use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use http_body_util::BodyExt;
use tracing::Instrument;

use super::rest::authzen;
use super::site::origin::REQUEST_ID;
use super::transport::guard::{FILE_TIMEOUT_FACTOR, guard};
use super::transport::log_line::LogLine;
use super::{Shared, graphql};
use crate::base::Error;

pub async fn observe(State(site): Shared, request: Request, next: Next) -> Response {
    let (id, route) = (request_id(&request), route(&request));
    // AuthZEN wants any id back as it came, even one that is not fit for the log.
    let echo =
        request.headers().get(REQUEST_ID).filter(|_| route.starts_with(authzen::PREFIX)).cloned();
    let span = tracing::info_span!("request", id);
    let traceparent = request.headers().get("traceparent").and_then(|value| value.to_str().ok());
    let line = LogLine::begin(span.clone(), request.method().as_str(), route, traceparent);

    let mut response = line.around(next.run(request)).instrument(span).await;
    line.answered(response.status().as_u16());
    site.metrics.count_request(&line.route, response.status(), line.started.elapsed());

    let headers = response.headers_mut();
    headers.extend(echo.or(HeaderValue::try_from(id).ok()).map(|id| (REQUEST_ID, id)));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    // Answers depend on who asks and must not outlive a revocation.
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    // The body keeps the line until it has been sent.
    let note = move |error: axum::Error| {
        let ours = error.source().and_then(|cause| cause.downcast_ref::<Error>());
        line.failed(&ours.unwrap_or(&Error::Internal).code().to_string());
        error
    };
    response.map(|body| Body::new(body.map_err(note)))
}

pub async fn limit_time(State(site): Shared, request: Request, next: Next) -> Response {
    let route = route(&request);
    let is_graphql = route == graphql::PATH;
    let has_files = route.ends_with("/file")
        || route.ends_with("/upload")
        || (is_graphql && graphql::has_files(&request));
    let time = site.request_timeout * if has_files { FILE_TIMEOUT_FACTOR } else { 1 };
    let outcome = guard(time, next.run(request)).await;
    outcome.unwrap_or_else(|error| {
        if is_graphql { graphql::refusal(&error) } else { error.into_response() }
    })
}

fn route(request: &Request) -> &str {
    request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str)
}

/// A proxy's id is kept if it is harmless in a log.
fn request_id(request: &Request) -> String {
    let is_plain = |id: &&str| {
        (1..=64).contains(&id.len())
            && id.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-' || c == b'_')
    };
    let given = request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok()).filter(is_plain);
    given.map_or_else(|| format!("{:016x}", rand::random::<u64>()), str::to_owned)
}
