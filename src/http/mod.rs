//! The HTTP server: its routes, and what is common to all requests.

mod files;
mod graphql;
mod observe;
mod playground;
mod rest;
pub mod site;
mod sso;
pub mod transport;

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::middleware::from_fn_with_state;
use axum::routing::get;

pub use self::playground::check_assets;
pub use self::site::{Metrics, PersistedQueries, Persona, Samples, Shared, Site, Sockets};
use self::site::{metrics, origin};
use crate::base::{Error, Result};
use crate::fairness::Source;

/// All routes, with `pages` among them.
pub fn router(site: Arc<Site>, pages: Router<Arc<Site>>) -> Router {
    let limit_time = from_fn_with_state(Arc::clone(&site), observe::limit_time);
    // CORS comes last, so that a page can read every refusal too.
    let api = Router::new()
        .merge(graphql::routes())
        .merge(rest::routes(&site))
        .fallback(async |uri: axum::http::Uri| Error::NotFound {
            noun: "route",
            name: uri.path().to_owned(),
        })
        .layer(limit_time.clone())
        .layer(origin::cors(&site));
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready))
        .route("/metrics", get(metrics::for_admins))
        .merge(playground::routes())
        .merge(sso::routes())
        .merge(pages)
        .layer(limit_time)
        .merge(api)
        .layer(from_fn_with_state(Arc::clone(&site), origin::keep_local))
        .layer(from_fn_with_state(Arc::clone(&site), observe::observe))
        .with_state(site)
}

/// `/metrics` alone, open to whoever can reach it.
pub fn metrics_router(site: Arc<Site>) -> Router {
    Router::new().route("/metrics", get(metrics::render)).with_state(site)
}

async fn ready(State(site): Shared, source: Source) -> Result<&'static str> {
    site.services.check_ready(source).await.map(|()| "ready\n")
}
