//! Uploading and downloading a document's file. Each route asks the service first, so that no header
//! gets an answer about a file that its sender may not read.

mod conditions;
pub mod declared;
mod range;

use std::sync::Arc;

use axum::Json;
use axum::body::{Body, Bytes};
use axum::http::header::{
    ACCEPT_RANGES, CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_RANGE, CONTENT_SECURITY_POLICY,
    CONTENT_TYPE,
};
use axum::http::{HeaderMap, Method, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use futures_util::TryStreamExt;
use mime::Mime;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use self::conditions::{Validators, check_change};
use self::range::Wanted;
use super::Site;
use super::transport::body;
use super::transport::input::{Path, Query};
use super::transport::problem::Problem;
use crate::base::{CorpusId, Error, Id, Result};
use crate::service::files::{self, Download, File};
use crate::service::{Caller, uploads};

/// Types that no browser runs. Any other is sent as plain bytes, so that it stays harmless even as
/// the `src` of a script or in a blob URL of an application.
const INERT: [&str; 8] = [
    "application/pdf",
    "application/json",
    "text/plain",
    "text/csv",
    "image/png",
    "image/jpeg",
    "image/gif",
    "image/webp",
];

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

pub fn routes() -> OpenApiRouter<Arc<Site>> {
    OpenApiRouter::new()
        .routes(routes!(download_file, upload_file, delete_file))
        .routes(routes!(download_revision))
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Parameters {
    /// The corpus through which the document is reached, if any.
    corpus_id: Option<String>,
    /// The file's name. PUT needs it, and the other methods ignore it.
    #[param(ignore)]
    name: Option<String>,
}

impl Parameters {
    fn address<I: Id>(&self, id: &str) -> Result<(I, Option<CorpusId>)> {
        let context = self.corpus_id.as_ref().map(|id| Id::parse("corpusId", id));
        Ok((Id::parse("id", id)?, context.transpose()?))
    }
}

/// Download a document's file
///
/// Takes CAN_READ, or a public document. HEAD gives the headers alone.
#[utoipa::path(
    get, path = "/api/documents/{id}/file", tag = "files", security((), ("bearer" = [])),
    params(
        ("id" = String, Path, description = "The document."),
        Parameters,
        ("Range" = Option<String>, Header, nullable = false, description = "One range of bytes."),
        ("If-Range" = Option<String>, Header, nullable = false, description = "The `ETag` that the range is meant for."),
        ("If-Match" = Option<String>, Header, nullable = false, description = "The `ETag` that the file must have."),
        ("If-None-Match" = Option<String>, Header, nullable = false, description = "The `ETag` of a copy."),
    ),
    responses(
        (status = OK, description = "The file.", content_type = "*/*",
            headers(("ETag" = String, description = "Its SHA-256 in hexadecimal, in quotes."))),
        (status = PARTIAL_CONTENT, description = "The range.", content_type = "*/*",
            headers(("Content-Range" = String))),
        (status = NOT_MODIFIED, description = "The copy is current."),
        (status = NOT_FOUND, description = "The document is hidden or missing, or has no file.", body = Problem),
        (status = PRECONDITION_FAILED, description = "A condition does not hold.", body = Problem),
        (status = RANGE_NOT_SATISFIABLE, description = "The range holds none of the file.", body = Problem),
        (status = "4XX", description = "Bad input (400), or credentials that do not hold (401).", body = Problem),
    )
)]
async fn download_file(
    caller: Caller,
    method: Method,
    Path(id): Path<String>,
    Query(given): Query<Parameters>,
    request: HeaderMap,
) -> Result<Response> {
    send(files::download(&caller, given.address(&id)?).await?, &method, &request)
}

/// Download the file of a revision
///
/// Takes CAN_UPDATE on the document. Ranges and conditions work as for a document's file.
#[utoipa::path(
    get, path = "/api/revisions/{id}/file", tag = "files", security(("bearer" = [])),
    params(("id" = String, Path, description = "The revision."), Parameters),
    responses(
        (status = OK, description = "The file.", content_type = "*/*",
            headers(("ETag" = String, description = "Its SHA-256 in hexadecimal, in quotes."))),
        (status = NOT_FOUND, description = "The revision is hidden or missing, or has no file.", body = Problem),
        (status = "4XX", description = "Bad input (400), or credentials that do not hold (401).", body = Problem),
    )
)]
async fn download_revision(
    caller: Caller,
    method: Method,
    Path(id): Path<String>,
    Query(given): Query<Parameters>,
    request: HeaderMap,
) -> Result<Response> {
    let (id, context) = given.address(&id)?;
    send(files::download_revision(&caller, id, context).await?, &method, &request)
}

fn send(download: Download, method: &Method, request: &HeaderMap) -> Result<Response> {
    let file = download.file();
    let (size, validators) = (file.size.unsigned_abs(), Validators::of(file)?);
    validators.require_expected(request)?;
    if validators.is_cached(request) {
        return Ok((StatusCode::NOT_MODIFIED, validators.headers()).into_response());
    }
    let wanted = if method == Method::GET && validators.allows_range(request) {
        Wanted::of(request, size)
    } else {
        Wanted::Whole
    };
    let (status, content_range, range) = match wanted {
        Wanted::Whole => (StatusCode::OK, None, 0..size),
        Wanted::Part(range) => {
            let bytes = format!("bytes {}-{}/{size}", range.start, range.end - 1);
            (StatusCode::PARTIAL_CONTENT, Some((CONTENT_RANGE, bytes)), range)
        }
        Wanted::Unsatisfiable => {
            let problem = format!("it holds none of the file's {size} bytes");
            let headers = [(CONTENT_RANGE, format!("bytes */{size}"))];
            let refusal = Error::bad_input("Range", problem);
            return Ok((StatusCode::RANGE_NOT_SATISFIABLE, headers, refusal).into_response());
        }
    };
    let headers = [
        (CONTENT_TYPE, inert_type(file).to_string()),
        (CONTENT_LENGTH, (range.end - range.start).to_string()),
        (CONTENT_DISPOSITION, disposition(&file.name)),
        (CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'".to_owned()),
        (ACCEPT_RANGES, "bytes".to_owned()),
    ];
    let content = Body::from_stream(download.read(range).map_ok(Bytes::from_owner));
    Ok((status, validators.headers(), headers, AppendHeaders(content_range), content)
        .into_response())
}

fn inert_type(file: &File) -> Mime {
    let is_inert = |of_type: &Mime| INERT.contains(&of_type.essence_str());
    file.content_type.parse().ok().filter(is_inert).unwrap_or(mime::APPLICATION_OCTET_STREAM)
}

/// The exact name is in `filename*` (RFC 6266); `filename` is for clients that do not read that.
fn disposition(name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !" .-()".contains(c), "_");
    let exact = utf8_percent_encode(name, ESCAPED);
    format!(r#"attachment; filename="{plain}"; filename*=UTF-8''{exact}"#)
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct StoredFile {
    name: String,
    content_type: String,
    /// In bytes.
    size: i64,
    /// In hexadecimal.
    sha256: String,
    /// The document's `version` with this file, for the next `expectedVersion`.
    version: i64,
}

/// Put a document's file
///
/// Takes CAN_UPDATE, and the `uploadAccess` of the document's owner or context.
#[utoipa::path(
    put, path = "/api/documents/{id}/file", tag = "files", security(("bearer" = [])),
    params(
        ("id" = String, Path, description = "The document."),
        Parameters,
        ("name" = String, Query, description = "The file's name."),
        ("If-Match" = Option<String>, Header, nullable = false, description = "The `ETag` of the file to replace."),
        ("If-None-Match" = Option<String>, Header, nullable = false, description = "`*`, to replace none."),
        ("Content-Digest" = Option<String>, Header, nullable = false, description = "A `sha-256` or `sha-512` to check."),
    ),
    request_body(content_type = "*/*", description = "The file itself."),
    responses(
        (status = OK, description = "Stored.", body = StoredFile, headers(("ETag" = String))),
        (status = PRECONDITION_FAILED, description = "A condition does not hold.", body = Problem),
        (status = PAYLOAD_TOO_LARGE, description = "It is over the limit `fileSize`.", body = Problem),
        (status = UNSUPPORTED_MEDIA_TYPE, description = "It has a `Content-Encoding`.", body = Problem),
        (status = "4XX", description = "Bad input (400), no credentials (401), no permission (403), or a hidden or missing document (404).", body = Problem),
    )
)]
async fn upload_file(
    caller: Caller,
    Path(id): Path<String>,
    Query(given): Query<Parameters>,
    request: HeaderMap,
    content: Body,
) -> Result<(HeaderMap, Json<StoredFile>)> {
    let address = given.address(&id)?;
    let current = files::may_upload(&caller, address).await?;
    let digests = declared::whole_body(&request)?;
    let content_type = declared::content_type(&request)?;
    let condition = |current: Option<&File>, _| check_change(&request, current);
    // This only spares the client the upload. The check that counts is made under the write lock.
    check_change(&request, current.as_ref())?;

    let mut content = body::read_file(&caller, &request, content).await?;
    if !digests.is_empty() {
        let size = content.len();
        content = caller.work(size, move || digests.check(&content).map(|()| content)).await??;
    }
    let name = given.name.unwrap_or_default();
    let (target, of_type) = ((address, current.as_ref()), content_type.as_ref());
    let (file, version) =
        uploads::replace(&caller, target, &name, of_type, content, condition).await?;
    let headers = Validators::of(&file)?.headers();
    let File { name, content_type, size, sha256, .. } = file;
    Ok((headers, Json(StoredFile { name, content_type, size, sha256, version })))
}

/// Delete a document's file
///
/// Takes CAN_UPDATE.
#[utoipa::path(
    delete, path = "/api/documents/{id}/file", tag = "files", security(("bearer" = [])),
    params(
        ("id" = String, Path, description = "The document."),
        Parameters,
        ("If-Match" = Option<String>, Header, nullable = false, description = "The `ETag` of the file to delete."),
    ),
    responses(
        (status = NO_CONTENT, description = "It has no file now."),
        (status = PRECONDITION_FAILED, description = "A condition does not hold.", body = Problem),
        (status = "4XX", description = "Bad input (400), no credentials (401), no permission (403), or a hidden or missing document (404).", body = Problem),
    )
)]
async fn delete_file(
    caller: Caller,
    Path(id): Path<String>,
    Query(given): Query<Parameters>,
    request: HeaderMap,
) -> Result<StatusCode> {
    let condition = |current: Option<&File>| check_change(&request, current);
    files::remove_if(&caller, given.address(&id)?, condition).await.map(|()| StatusCode::NO_CONTENT)
}
