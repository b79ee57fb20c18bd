//! Which web pages may talk to the server.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::header::{
    ACCEPT_RANGES, CONTENT_DISPOSITION, CONTENT_RANGE, ETAG, HOST, LINK, ORIGIN,
};
use axum::http::{HeaderMap, HeaderName, Method};
use axum::middleware::Next;
use axum::response::Response;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};
use url::{Host, Url};

use crate::base::{Error, Result};
use crate::http::{Shared, Site};

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

const FOREIGN: Error = Error::Forbidden("This request came from another site.");
const NOT_LOCAL: Error =
    Error::Forbidden("This server answers only to a loopback address or `localhost`.");

fn header(headers: &HeaderMap, name: impl axum::http::header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Refuses all but the configured origins, and in the demo any local one.
pub fn require_allowed(site: &Site, headers: &HeaderMap) -> Result<()> {
    let origin = header(headers, ORIGIN).unwrap_or_default();
    let is_allowed = site.cors_origins.iter().any(|allowed| allowed == origin)
        || (site.samples.is_some() && origin.parse().is_ok_and(|url| is_loopback(&url)));
    if is_allowed { Ok(()) } else { Err(FOREIGN) }
}

/// Lets those origins send bearer tokens. Never cookies.
pub fn cors(site: &Arc<Site>) -> CorsLayer {
    let site = Arc::clone(site);
    let allowed =
        AllowOrigin::predicate(move |_, request| require_allowed(&site, &request.headers).is_ok());
    CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([ACCEPT_RANGES, CONTENT_DISPOSITION, CONTENT_RANGE, ETAG, LINK, REQUEST_ID])
        .max_age(Duration::from_secs(600))
}

/// Refuses what a browser sent on behalf of another origin. A request that says nothing of its
/// origin is not from a browser, and so carries no cookie that its sender does not own.
pub fn require_same(site: &Site, headers: &HeaderMap) -> Result<()> {
    let is_same = match (header(headers, "sec-fetch-site"), header(headers, ORIGIN)) {
        (Some(relation), _) => matches!(relation, "same-origin" | "none"),
        (None, Some(origin)) => {
            let is_public = |url: &Url| url.origin().ascii_serialization() == origin;
            origin.split_once("://").is_some_and(|(_, host)| Some(host) == header(headers, HOST))
                || site.public_url.as_ref().is_some_and(is_public)
        }
        (None, None) => true,
    };
    if is_same { Ok(()) } else { Err(FOREIGN) }
}

/// The demo and the development user let anyone in, so they are for this machine's user alone.
/// Listening on loopback is not enough: any page open in a browser can send requests there.
pub async fn keep_local(State(site): Shared, request: Request, next: Next) -> Result<Response> {
    let headers = request.headers();
    if site.samples.is_some() || site.dev_user.is_some() {
        // A page whose own name has been pointed at 127.0.0.1 is same-origin in the browser's eyes.
        let is_local =
            |host| Url::parse(&format!("http://{host}")).is_ok_and(|url| is_loopback(&url));
        if !header(headers, HOST).is_none_or(is_local) {
            return Err(NOT_LOCAL);
        }
    }
    let is_listed = |origin| site.cors_origins.iter().any(|allowed| allowed == origin);
    if site.dev_user.is_some() && !header(headers, ORIGIN).is_some_and(is_listed) {
        require_same(&site, headers)?;
    }
    Ok(next.run(request).await)
}

/// `next` if it is a path on this server, so that a link cannot make sign-in lead elsewhere.
pub fn local_path(next: Option<&str>) -> Option<&str> {
    next.filter(|path| {
        path.starts_with('/')
            && !path.starts_with("//")
            && path.bytes().all(|c| c.is_ascii_graphic() && c != b'\\')
    })
}
