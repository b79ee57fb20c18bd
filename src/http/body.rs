//! Reading request bodies within their limits.

use axum::body::{Body, Bytes};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use futures_util::StreamExt;

use crate::error::{Error, Limit, Result};

pub async fn read(headers: &HeaderMap, body: Body, limit: Limit) -> Result<Bytes> {
    let declared =
        headers.get(CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
    limit.check(declared.unwrap_or(0))?;
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|_| Error::bad_input("body", "it broke off"))?;
        limit.check(bytes.len() + chunk.len())?;
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes.into())
}

/// A page on another site cannot make a browser send this type without asking first.
pub fn is_json(headers: &HeaderMap) -> bool {
    let declared =
        headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()?.parse::<mime::Mime>().ok());
    declared.is_some_and(|of_type| {
        of_type.essence_str() == mime::APPLICATION_JSON
            && of_type.get_param(mime::CHARSET).is_none_or(|charset| charset == mime::UTF_8)
    })
}
