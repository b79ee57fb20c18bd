//! Uploading and downloading a document's file.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::header::{
    CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_SECURITY_POLICY, CONTENT_TYPE,
};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use futures_util::TryStreamExt;
use mime::Mime;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde_json::{Value, json};

use super::input::{Path, Query};
use super::{Site, body};
use crate::error::{Error, Result};
use crate::id::Id;
use crate::service::objects::Address;
use crate::service::{Caller, files};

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

pub fn routes() -> Router<Arc<Site>> {
    Router::new().route("/api/documents/{id}/file", get(download).put(upload).delete(remove))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Parameters {
    corpus_id: Option<String>,
    name: Option<String>,
}

impl Parameters {
    fn address(&self, id: &str) -> Result<Address> {
        Ok((
            Id::parse("id", id)?,
            self.corpus_id.as_ref().map(|id| Id::parse("corpusId", id)).transpose()?,
        ))
    }
}

async fn download(
    caller: Caller,
    Path(id): Path<String>,
    Query(given): Query<Parameters>,
) -> Result<impl IntoResponse> {
    let (file, content) = files::download(&caller, given.address(&id)?).await?;
    let inert = file
        .content_type
        .parse()
        .ok()
        .filter(|of_type: &Mime| INERT.contains(&of_type.essence_str()));
    let headers = [
        (CONTENT_TYPE, inert.unwrap_or(mime::APPLICATION_OCTET_STREAM).to_string()),
        (CONTENT_LENGTH, file.size.to_string()),
        (CONTENT_DISPOSITION, disposition(&file.name)),
        (CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'".to_owned()),
    ];
    Ok((headers, Body::from_stream(content.map_ok(Bytes::from_owner))))
}

/// The exact name is in `filename*` (RFC 6266); `filename` is for clients that do not read that.
fn disposition(name: &str) -> String {
    let plain: String = name
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() || " .-()".contains(c) { c } else { '_' })
        .collect();
    format!(
        r#"attachment; filename="{plain}"; filename*=UTF-8''{}"#,
        utf8_percent_encode(name, ESCAPED)
    )
}

async fn upload(
    caller: Caller,
    Path(id): Path<String>,
    Query(given): Query<Parameters>,
    headers: HeaderMap,
    content: Body,
) -> Result<Json<Value>> {
    let address = given.address(&id)?;
    files::may_upload(&caller, address).await?;
    let declared =
        headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()?.parse::<Mime>().ok());
    // The second is what curl calls any body that it is not told the type of.
    let of_type = declared
        .filter(|of_type| *of_type != mime::APPLICATION_WWW_FORM_URLENCODED)
        .unwrap_or(mime::APPLICATION_OCTET_STREAM);
    if of_type.essence_str() == mime::MULTIPART_FORM_DATA {
        return Err(Error::bad_input(
            "Content-Type",
            "send the file itself as the body, not a form",
        ));
    }
    let content = body::read_file(&caller, &headers, content).await?;
    let file =
        files::upload(&caller, address, &given.name.unwrap_or_default(), of_type.as_ref(), content)
            .await?;
    Ok(Json(
        json!({ "name": file.name, "contentType": file.content_type, "size": file.size, "sha256": file.sha256 }),
    ))
}

async fn remove(
    caller: Caller,
    Path(id): Path<String>,
    Query(given): Query<Parameters>,
) -> Result<StatusCode> {
    files::remove(&caller, given.address(&id)?).await.map(|()| StatusCode::NO_CONTENT)
}
