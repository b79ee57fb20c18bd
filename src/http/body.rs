//! Reading request bodies within their limits.

use axum::body::{Body, Bytes};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use futures_util::StreamExt;
use serde_json::Value;

use crate::error::{Error, Limit, Result};
use crate::limits;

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

pub fn parse_json(argument: &'static str, text: &[u8]) -> Result<Value> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    let value = serde_json::from_slice(text).map_err(|error| {
        // The parser gives up on nesting by itself, though later than we do.
        if error.to_string().starts_with("recursion limit") {
            limits::JSON_NESTING.exceeded()
        } else {
            Error::bad_input(argument, format!("it is not JSON ({error})"))
        }
    })?;
    limits::JSON_NESTING.check(nesting(&value))?;
    Ok(value)
}

fn nesting(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(nesting).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(nesting).max().unwrap_or(0),
        _ => 0,
    }
}
