//! Signing in and out.

use askama::Template;
use axum::http::header::SET_COOKIE;
use axum::response::{IntoResponse, Redirect, Response};

use super::form::Fields;
use super::layout::Navigation;
use super::visit::Visit;
use super::words;
use crate::error::Result;
use crate::http::identify::SESSION_COOKIE;
use crate::http::origin;
use crate::service::sessions;

#[derive(Template)]
#[template(path = "login.html")]
struct Login<'a> {
    visit: &'a Visit,
    provider: Option<String>,
}

fn next(visit: &Visit) -> Option<&str> {
    origin::local_path(visit.query.filled("next"))
}

/// To the sign-in page, and from there back to where the visitor was going.
pub fn detour(visit: &Visit) -> Redirect {
    Redirect::to(&Fields::default().with("next", visit.query.at(&visit.path)).at("/login"))
}

pub async fn show(visit: Visit) -> Result<Response> {
    if visit.user.is_some() && visit.refusal.is_none() {
        return Ok(Redirect::to(next(&visit).unwrap_or(visit.navigation.home())).into_response());
    }
    let provider = visit.site.provider.as_ref().filter(|provider| provider.signs_browsers_in());
    let onward = Fields::default().with("next", next(&visit).unwrap_or_default());
    let page = Login { visit: &visit, provider: provider.map(|_| onward.at("/auth/login")) };
    visit.page("Sign in", &page)
}

pub async fn sign_in(visit: Visit) -> Result<Response> {
    let (username, password) = (visit.input.get("username"), visit.input.get("password"));
    let session = sessions::sign_in(&visit.caller, username, password).await?;
    let home = Navigation::load(&session.caller).await?.home();
    let cookie = visit.site.session_cookie(&visit.headers, &session);
    Ok(([(SET_COOKIE, cookie)], Redirect::to(next(&visit).unwrap_or(home))).into_response())
}

pub async fn sign_out(visit: Visit) -> Result<Response> {
    sessions::sign_out(&visit.caller).await?;
    let cookie = visit.site.set_cookie(&visit.headers, SESSION_COOKIE, "", 0);
    Ok(([(SET_COOKIE, cookie)], Redirect::to("/login")).into_response())
}
