//! Making a corpus the owner of the documents in it, and what it could not take.

use askama::Template;
use axum::response::Response;

use crate::base::Result;
use crate::console::frame::{PageRequest, words};
use crate::console::library::links;
use crate::service::takeover::{self, Takeover};

#[derive(Template)]
#[template(path = "takeover.html")]
struct Page<'a> {
    request: &'a PageRequest,
    done: Takeover,
}

pub async fn take_over(request: PageRequest) -> Result<Response> {
    let done = takeover::take_over(&request.caller, request.id()?).await?;
    request.page("Documents taken over", &Page { request: &request, done })
}
