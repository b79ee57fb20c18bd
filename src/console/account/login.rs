//! Signing in and out.

use askama::Template;
use axum::http::header::SET_COOKIE;
use axum::response::{IntoResponse, Redirect, Response};

use crate::base::Result;
use crate::console::frame::{Fields, HOME, PageRequest, words};
use crate::http::site::identify::SESSION_COOKIE;
use crate::http::site::origin;
use crate::service::sessions;

#[derive(Template)]
#[template(path = "login.html")]
struct Login<'a> {
    request: &'a PageRequest,
    provider: Option<String>,
}

fn next(request: &PageRequest) -> Option<&str> {
    origin::local_path(request.query.filled("next"))
}

/// To the sign-in page, and from there back to where the visitor was going.
pub fn redirect(request: &PageRequest) -> Redirect {
    Redirect::to(&Fields::default().with("next", request.query.at(&request.path)).at("/login"))
}

pub async fn show(request: PageRequest) -> Result<Response> {
    if request.user.is_some() && request.refusal.is_none() {
        return Ok(Redirect::to(next(&request).unwrap_or(HOME)).into_response());
    }
    let provider = request.site.provider.as_ref().filter(|provider| provider.signs_browsers_in());
    let onward = Fields::default().with("next", next(&request).unwrap_or_default());
    let page = Login { request: &request, provider: provider.map(|_| onward.at("/auth/login")) };
    request.page("Sign in", &page)
}

pub async fn sign_in(request: PageRequest) -> Result<Response> {
    let (username, password) = (request.input.get("username"), request.input.get("password"));
    request.caller.release();
    let session = sessions::sign_in(&request.caller, username, password).await?;
    let cookie = request.site.session_cookie(&request.headers, &session);
    Ok(([(SET_COOKIE, cookie)], Redirect::to(next(&request).unwrap_or(HOME))).into_response())
}

pub async fn sign_out(request: PageRequest) -> Result<Response> {
    sessions::sign_out(&request.caller).await?;
    let cookie = request.site.set_cookie(&request.headers, SESSION_COOKIE, "", 0);
    Ok(([(SET_COOKIE, cookie)], Redirect::to("/login")).into_response())
}
