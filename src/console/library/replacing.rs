//! Giving a document a file, or another one.

use askama::Template;
use axum::response::Response;

use super::links::{self, Link};
use super::objects;
use crate::base::{Error, Result, limits};
use crate::console::frame::{PageRequest, words};
use crate::service::files::{self, File};
use crate::service::objects::Address;
use crate::service::uploads;

/// The document's address, and the file that it has now.
async fn target(request: &PageRequest) -> Result<(Address, Option<File>)> {
    let address = (request.id()?, request.query.optional_id("context")?);
    Ok((address, files::may_upload(&request.caller, address).await?))
}

pub async fn admit(request: PageRequest) -> Result<()> {
    target(&request).await.map(drop)
}

#[derive(Template)]
#[template(path = "replace.html")]
struct Replace<'a> {
    request: &'a PageRequest,
    document: Link,
    current: Option<File>,
    limit: String,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let (_, current) = target(&request).await?;
    let document = Link::to(&objects::open(&request).await?);
    let limit = format!("Up to {}.", words::size(limits::FILE.max as u64));
    let title = if current.is_some() { "Replace the file" } else { "Add a file" };
    request.page(title, &Replace { request: &request, document, current, limit })
}

pub async fn save(request: PageRequest) -> Result<Response> {
    let [file] = &*request.files else { return Err(Error::bad_input("files", "choose one")) };
    let ((address, current), content) = (target(&request).await?, file.chunks.concat());
    let seen = request.input.sent("replaces");
    let is_as_seen = |current: Option<&File>, _| match (seen, current) {
        (Some(seen), Some(current)) if seen != current.sha256 => Err(Error::Conflict(
            "The document has been given another file since you opened this page.".to_owned(),
        )),
        _ => Ok(()),
    };
    let of_type = mime_guess::from_path(&file.name).first_or_octet_stream();
    let target = (address, current.as_ref());
    uploads::replace(&request.caller, target, &file.name, of_type.as_ref(), content, is_as_seen)
        .await?;
    request.done_at(&links::address(&objects::open(&request).await?, ""), "The file is uploaded.")
}
