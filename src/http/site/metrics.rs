//! Prometheus metrics. Labels hold only route patterns and codes, so their number is bounded.

use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::base::{Error, Result};
use crate::http::Shared;
use crate::http::transport::log_line;
use crate::policy::Requirement;
use crate::service::Caller;

type Labels<const N: usize> = [(&'static str, String); N];

pub struct Metrics {
    registry: Registry,
    requests: Family<Labels<2>, Counter>,
    durations: Family<Labels<1>, Histogram>,
    errors: Family<Labels<1>, Counter>,
    statements: Counter,
    sockets: Gauge,
    /// It has no series where the disk cannot be seen.
    disk_room: Family<Labels<1>, Gauge>,
}

impl Metrics {
    pub fn new() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("corpusgate"),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.0005, 2.0, 16))
            }),
            errors: Family::default(),
            statements: Counter::default(),
            sockets: Gauge::default(),
            disk_room: Family::default(),
        };
        let Self { registry, requests, durations, errors, statements, sockets, disk_room } =
            &mut metrics;
        registry.register("http_requests", "HTTP requests answered", requests.clone());
        registry.register("http_request_duration_seconds", "Time to answer", durations.clone());
        registry.register("graphql_errors", "Errors in GraphQL responses", errors.clone());
        registry.register("sql_statements", "SQL statements run", statements.clone());
        registry.register("sockets", "Open WebSockets", sockets.clone());
        registry.register("disk_room_bytes", "Free space besides the reserve", disk_room.clone());
        metrics
    }

    pub fn count_request(&self, route: &str, status: StatusCode, elapsed: Duration) {
        let route = ("route", route.to_owned());
        self.requests.get_or_create(&[route.clone(), ("status", status.as_str().to_owned())]).inc();
        self.durations.get_or_create(&[route]).observe(elapsed.as_secs_f64());
    }

    /// Also notes it for the log.
    pub fn count_error(&self, code: String) {
        log_line::note_error(&code);
        self.errors.get_or_create(&[("code", code)]).inc();
    }
}

pub async fn for_admins(site: Shared, caller: Caller) -> Result<impl IntoResponse> {
    caller.viewer().require(Requirement::ADMIN)?;
    render(site).await
}

pub async fn render(State(site): Shared) -> Result<impl IntoResponse> {
    site.metrics.statements.inner().store(site.services.statements(), Ordering::Relaxed);
    site.metrics.sockets.set(site.sockets.tasks.len().try_into().unwrap_or(i64::MAX));
    if let Some(room) = site.services.disk_room() {
        site.metrics
            .disk_room
            .get_or_create(&[("engine", "sqlite".to_owned())])
            .set(room.try_into().unwrap_or(i64::MAX));
    }
    let mut text = String::new();
    encode(&mut text, &site.metrics.registry).map_err(Error::internal)?;
    Ok(([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}
