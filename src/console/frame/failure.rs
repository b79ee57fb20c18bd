//! Errors as pages.

use askama::Template;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::CONTENT_LENGTH;
use axum::middleware::Next;
use axum::response::Response;

use super::navigation::HOME;
use super::page_request::PageRequest;
use super::{layout, words};
use crate::base::{Error, Result};
use crate::http::transport::input::header_items;
use crate::http::transport::problem;

#[derive(Template)]
#[template(path = "failure.html")]
struct Failure<'a> {
    error: &'a Error,
}

pub fn page(request: Option<&PageRequest>, error: &Error) -> Result<Response> {
    let title = match problem::status(error) {
        StatusCode::UNAUTHORIZED => "Not signed in",
        StatusCode::FORBIDDEN => "Not allowed",
        StatusCode::NOT_FOUND => "Not found",
        _ => "That did not work",
    };
    Ok(problem::respond(error, layout::render(request, title, &Failure { error })?))
}

/// Turns into pages the errors that no route sees: a mistyped address, a time limit, and a browser's
/// failed sign-in at the identity provider.
pub async fn show_failures(request: Request, next: Next) -> Response {
    let wants_page = match request.uri().path().split('/').nth(1) {
        Some("home" | "corpora" | "documents" | "trash") => true,
        Some("admin" | "profile" | "login" | "invitation") => true,
        Some("auth") => {
            header_items(request.headers(), "accept").any(|range| range.starts_with(b"text/html"))
        }
        _ => false,
    };
    let response = next.run(request).await;
    let error = response.extensions().get::<Error>().filter(|_| wants_page);
    let Some(Ok(page)) = error.map(|error| page(None, error)) else { return response };

    let ((mut parts, _), (page, body)) = (response.into_parts(), page.into_parts());
    parts.headers.remove(CONTENT_LENGTH);
    parts.headers.extend(page.headers);
    Response::from_parts(parts, body)
}
