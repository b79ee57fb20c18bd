//! The login and callback routes of signing in at the identity provider.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::http::header::{HOST, SET_COOKIE};
use axum::response::{AppendHeaders, IntoResponse, Redirect, Response};
use axum::routing::get;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use url::Url;

use super::site::origin;
use super::{Shared, Site};
use crate::auth::oidc::{Attempt, Provider};
use crate::base::{Error, Result, wording};
use crate::fairness::Source;
use crate::service::provider;

const CALLBACK: &str = "/auth/callback";
const ATTEMPT_COOKIE: &str = "corpusgate_sign_in";
const ATTEMPT_SECONDS: i64 = 600;

pub fn routes() -> Router<Arc<Site>> {
    Router::new().route("/auth/login", get(login)).route(CALLBACK, get(callback))
}

/// What the browser holds while it is away.
#[derive(Deserialize, Serialize)]
struct Pending {
    attempt: Attempt,
    next: Option<String>,
}

#[derive(Deserialize)]
struct Login {
    next: Option<String>,
}

async fn login(
    State(site): Shared,
    headers: HeaderMap,
    Query(Login { next }): Query<Login>,
) -> Result<Response> {
    let (url, attempt) = configured(&site)?.begin(callback_url(&site, &headers)?).await?;
    let pending = URL_SAFE_NO_PAD
        .encode(serde_json::to_vec(&Pending { attempt, next }).map_err(Error::internal)?);
    let cookie = site.set_cookie(&headers, ATTEMPT_COOKIE, &pending, ATTEMPT_SECONDS);
    Ok(([(SET_COOKIE, cookie)], Redirect::to(url.as_str())).into_response())
}

#[derive(Deserialize)]
struct Callback {
    state: Option<String>,
    code: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
}

async fn callback(
    State(site): Shared,
    source: Source,
    headers: HeaderMap,
    Query(given): Query<Callback>,
) -> Result<Response> {
    let Callback { state: Some(state), code: Some(code), .. } = given else {
        let [cause, detail] =
            [given.error, given.error_description].map(|text| text.as_deref().map(wording::quoted));
        tracing::info!(cause, detail, "the identity provider did not sign someone in");
        return Err(Error::Unauthenticated("The identity provider did not sign you in."));
    };
    let pending =
        site.cookie(&headers, ATTEMPT_COOKIE).and_then(|text| URL_SAFE_NO_PAD.decode(text).ok());
    let Some(Pending { attempt, next }) =
        pending.and_then(|bytes| serde_json::from_slice(&bytes).ok())
    else {
        return Err(start_again("the browser brought no sign-in cookie"));
    };
    if !attempt.has_state(&state) {
        return Err(start_again("its state is not that of the browser's sign-in cookie"));
    }
    let assertion =
        configured(&site)?.finish(callback_url(&site, &headers)?, attempt, &code).await?;
    let session = provider::sign_in(&site.anonymous(source), &assertion).await?;

    let cookies =
        [site.session_cookie(&headers, &session), site.set_cookie(&headers, ATTEMPT_COOKIE, "", 0)];
    let next = origin::local_path(next.as_deref()).unwrap_or("/home");
    Ok((AppendHeaders(cookies.map(|cookie| (SET_COOKIE, cookie))), Redirect::to(next))
        .into_response())
}

fn start_again(cause: &str) -> Error {
    tracing::info!(cause, "refused a return from the identity provider");
    Error::Unauthenticated(
        "This sign-in took too long, or was not begun in this browser. Start again.",
    )
}

fn configured(site: &Site) -> Result<&Provider> {
    site.provider.as_ref().ok_or(Error::Forbidden("Single sign-on is not set up on this server."))
}

/// Without `--public-url`, the address that the browser used. The provider accepts only callbacks
/// that were registered with it, so a forged `Host` leads nowhere.
fn callback_url(site: &Site, headers: &HeaderMap) -> Result<Url> {
    let seen = || {
        let scheme = if site.is_https(headers) { "https" } else { "http" };
        Url::parse(&format!("{scheme}://{}", headers.get(HOST)?.to_str().ok()?)).ok()
    };
    let url = site.public_url.clone().or_else(seen).and_then(|base| base.join(CALLBACK).ok());
    url.ok_or_else(|| Error::bad_input("Host", "it is missing or malformed"))
}
