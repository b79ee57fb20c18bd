//! What surrounds every page: the frame and the security headers.

use askama::Template;
use axum::http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use axum::response::{Html, IntoResponse, Response};

use super::navigation::Section;
use super::page_request::PageRequest;
use super::words;
use crate::base::{Error, Result};
use crate::http::transport::problem;

const POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; \
                      frame-ancestors 'none'; base-uri 'none'";

/// An address can hold an invitation's secret, so no `Referer` repeats one. Under `no-referrer` a
/// form would not name its origin either, and would be refused as another site's.
const REFERRER: &str = "strict-origin";

#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    request: Option<&'a PageRequest>,
    section: Option<&'a Section>,
    title: &'a str,
    content: String,
}

impl Layout<'_> {
    fn is_in(&self, section: &Section) -> bool {
        self.section.is_some_and(|current| current.path == section.path)
    }
}

pub fn render(
    request: Option<&PageRequest>,
    title: &str,
    content: &impl Template,
) -> Result<Response> {
    let section = request.and_then(|request| request.navigation.section_of(&request.path));
    let content = content.render().map_err(Error::internal)?;
    let page = Layout { request, section, title, content }.render().map_err(Error::internal)?;
    let headers = [(CONTENT_SECURITY_POLICY, POLICY), (REFERRER_POLICY, REFERRER)];
    Ok((headers, Html(page)).into_response())
}

impl PageRequest {
    pub fn page(&self, title: &str, content: &impl Template) -> Result<Response> {
        render(Some(self), title, content)
    }

    /// A page that has the status of `error`.
    pub fn error_page(&self, error: &Error, title: &str, page: &impl Template) -> Result<Response> {
        Ok(problem::respond(error, self.page(title, page)?))
    }
}
