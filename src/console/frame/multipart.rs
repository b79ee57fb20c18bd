//! Reading a form that has files.

use axum::body::{Body, Bytes};
use futures_util::{FutureExt, TryStreamExt};

use super::fields::Fields;
use super::page_request::PageRequest;
use crate::base::{Error, Result, limits};
use crate::http::transport::body;
use crate::http::transport::form::{self, malformed, unescaped};

pub struct Attachment {
    pub name: String,
    /// Parts of the one buffer that holds the whole form.
    pub chunks: Vec<Bytes>,
}

/// `request`, with the fields and files of its body.
pub async fn receive(request: &PageRequest, content: Body) -> Result<PageRequest> {
    let (caller, boundary) =
        (&request.caller, form::boundary(&request.headers).unwrap_or_default());
    caller.release();
    let content = body::read_upload(caller, &request.headers, content).await?;
    // All of it is here, so the parser can only be waiting for what will never come.
    let parsed = caller.work(content.len(), || parse(content, boundary).now_or_never()).await?;
    let (input, files) = parsed.ok_or_else(|| malformed(()))??;
    Ok(PageRequest { input, files: files.into(), ..request.clone() })
}

async fn parse(content: Vec<u8>, boundary: String) -> Result<(Fields, Vec<Attachment>)> {
    let mut parts = form::parts(content.into(), boundary);
    let (mut pairs, mut files) = (Vec::new(), Vec::new());
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        limits::FORM_FIELDS.check(part.index() + 1)?;
        let field = part.name().unwrap_or_default().to_owned();
        let name = part.file_name().map(unescaped);
        let chunks: Vec<Bytes> = part.try_collect().await.map_err(malformed)?;
        match name {
            None if field == "files" => {
                let problem = "the name of a file cannot be read; rename it";
                return Err(Error::bad_input("files", problem));
            }
            None => pairs.push((field, String::from_utf8(chunks.concat()).map_err(malformed)?)),
            // That is how a browser says that no file was chosen.
            Some(name) if name.is_empty() => {}
            Some(name) => files.push(Attachment { name, chunks }),
        }
        limits::UPLOADED_FILES.check_argument("files", files.len())?;
    }
    Ok((Fields::posted(pairs), files))
}
