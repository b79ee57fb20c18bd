//! Around every request: its id, its time limit, a reply even to a panic, its log line and metrics.

use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tracing::Instrument;

use super::rest::authzen;
use super::site::origin::REQUEST_ID;
use super::transport::guard::{FILE_TIMEOUT_FACTOR, guard};
use super::{Shared, graphql};

pub async fn observe(State(site): Shared, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let id = request_id(&request);
    let method = request.method().clone();
    // The route's pattern and not the URL, which may hold a query's variables or a sign-in code.
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let route = matched.as_ref().map_or("unknown", MatchedPath::as_str);
    let has_files = route.ends_with("/file")
        || route.ends_with("/upload")
        || (route == graphql::PATH && graphql::has_files(&request));
    let time = site.request_timeout * if has_files { FILE_TIMEOUT_FACTOR } else { 1 };
    // AuthZEN wants any id back as it came, even one that is not fit for the log.
    let echo =
        request.headers().get(REQUEST_ID).filter(|_| route.starts_with(authzen::PREFIX)).cloned();

    let span = tracing::info_span!("request", id);
    let outcome = guard(time, next.run(request)).instrument(span.clone()).await;
    let mut response = outcome.unwrap_or_else(|error| {
        if route == graphql::PATH { graphql::refusal(&error) } else { error.into_response() }
    });

    let (status, elapsed) = (response.status(), started.elapsed());
    tracing::info!(target: "corpusgate::request", parent: &span, %method, route, status = status.as_u16(), ms = elapsed.as_micros() as f64 / 1e3);
    site.metrics.count_request(route, status, elapsed);

    let headers = response.headers_mut();
    headers.extend(echo.or(HeaderValue::try_from(id).ok()).map(|id| (REQUEST_ID, id)));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    // Answers depend on who asks and must not outlive a revocation.
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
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
