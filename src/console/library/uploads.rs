//! Uploading files into a corpus, where each becomes a document.

use askama::Template;
use axum::response::Response;
use sha2::{Digest, Sha256};

use super::creating;
use super::links::{self, Link};
use crate::base::{CorpusId, Error, Id, Result, limits};
use crate::console::frame::multipart::Attachment;
use crate::console::frame::{PageRequest, words};
use crate::service::objects::{AuthorizedCorpus, Object};
use crate::service::retries::RetryKey;
use crate::service::{corpora, uploads};

async fn corpus(request: &PageRequest) -> Result<AuthorizedCorpus> {
    let id: CorpusId = request.id()?;
    corpora::find(&request.caller, &[id]).await?.remove(&id).ok_or_else(|| id.not_found())
}

pub async fn admit(request: PageRequest) -> Result<()> {
    let corpus = corpus(&request).await?;
    uploads::permit(&request.caller.viewer(), &corpus)
}

#[derive(Template)]
#[template(path = "upload.html")]
struct Upload<'a> {
    request: &'a PageRequest,
    corpus: Link,
    limits: String,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let corpus = corpus(&request).await?;
    uploads::permit(&request.caller.viewer(), &corpus)?;
    let (count, size) = (limits::UPLOADED_FILES.max, words::size(limits::FILE.max as u64));
    let limits = format!("Up to {count} files at a time, and {size} in all.");
    let corpus = Link::to(&Object::Corpus(corpus));
    request.page("Upload files", &Upload { request: &request, corpus, limits })
}

#[derive(Template)]
#[template(path = "uploaded.html")]
struct Uploaded<'a> {
    back: String,
    stored: String,
    refused: &'a [(&'a str, Error)],
}

/// A file that is refused does not stop the others.
pub async fn save(request: PageRequest) -> Result<Response> {
    let (caller, id, files) = (&request.caller, request.id::<CorpusId>()?, &*request.files);
    if files.is_empty() {
        return Err(Error::bad_input("files", "choose at least one"));
    }
    let mut refused = Vec::new();
    for (index, file) in files.iter().enumerate() {
        let key = key(request.input.filled("idempotencyKey"), file, &files[..index])?;
        if let Err(error) = uploads::add(caller, id, key, &file.name, file.chunks.concat()).await {
            refused.push((file.name.as_str(), creating::resent(error)));
        }
    }
    let stored = words::count((files.len() - refused.len()) as u64, "file is", "files are");
    let Some((_, first)) = refused.first() else {
        return request.done_at(&links::path(id), &format!("{stored} uploaded."));
    };
    let page = Uploaded { back: links::path(id), stored, refused: &refused };
    request.error_page(first, "Not everything was uploaded", &page)
}

/// One for each file of a form, which does not depend on what else is sent with it.
fn key(of_form: Option<&str>, file: &Attachment, earlier: &[Attachment]) -> Result<RetryKey> {
    let namesakes = earlier.iter().filter(|other| other.name == file.name).count();
    let digest = |key| Sha256::digest(format!("{key}/{namesakes}/{}", file.name));
    RetryKey::new(of_form.map(|key| hex::encode(digest(key))))
}
