//! Reading request bodies within their limits, and within the client's memory limit.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use futures_util::StreamExt;

use crate::base::{Error, Limit, Result, limits};
use crate::service::{Client, LIGHT};

/// What is made of a parsed body, an operation above all, can take this much however small it is.
pub const PARSED: usize = 8 << 20;

/// A body that takes longer has its credentials checked meanwhile, so that a revoked token cannot
/// use up its user's limits.
const GRACE: Duration = Duration::from_millis(250);

/// The memory that a body of `size` takes up, with what is made of it.
pub fn parsed(size: usize) -> usize {
    4 * size + PARSED
}

/// A body that is to be parsed.
pub async fn read(client: &Client, headers: &HeaderMap, body: Body) -> Result<Vec<u8>> {
    let check = async {
        tokio::time::sleep(GRACE).await;
        client.identify().await.map(drop)
    };
    tokio::select! {
        biased;
        content = receive(client, headers, body, limits::BODY, 0, parsed) => content,
        Err(refusal) = check => Err(refusal),
    }
}

pub async fn read_file(client: &Client, headers: &HeaderMap, body: Body) -> Result<Vec<u8>> {
    receive(client, headers, body, limits::FILE, 0, |size| size).await
}

/// A form with files, which the parser copies.
pub async fn read_upload(client: &Client, headers: &HeaderMap, body: Body) -> Result<Vec<u8>> {
    receive(client, headers, body, limits::FILE, 0, copied).await
}

/// A form whose files alone may reach `fileSize`. Whoever parses it checks their exact size.
pub async fn read_in_envelope(client: &Client, headers: &HeaderMap, body: Body) -> Result<Vec<u8>> {
    receive(client, headers, body, limits::FILE, limits::ENVELOPE.max, copied).await
}

fn copied(size: usize) -> usize {
    2 * size + PARSED
}

/// A body that is not light stays unread until the client's memory limit has room for the `memory` that
/// its size calls for. It may pass `limit` by `envelope` bytes.
async fn receive(
    client: &Client,
    headers: &HeaderMap,
    body: Body,
    limit: Limit,
    envelope: usize,
    memory: fn(usize) -> usize,
) -> Result<Vec<u8>> {
    let declared: Option<usize> =
        headers.get(CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
    let declared = declared.or(body.size_hint().exact().and_then(|size| size.try_into().ok()));
    let admit = async |size: usize| {
        limit.check(size.saturating_sub(envelope))?;
        if size > LIGHT {
            client.reserve_for_body(memory(declared.unwrap_or(limit.max))).await?;
        }
        Ok::<_, Error>(size)
    };
    let mut bytes = Vec::with_capacity(admit(declared.unwrap_or(0)).await?);
    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|_| Error::bad_input("body", "it broke off"))?;
        admit(bytes.len() + chunk.len()).await?;
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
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
