//! Reading request bodies within their limits, and within the client's memory limit.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use data_url::mime::Mime;
use encoding_rs::{Encoding, UTF_8};
use futures_util::StreamExt;
use tokio::time::{Instant, timeout};

use crate::base::{Error, Limit, Result, limits};
use crate::service::{Client, LIGHT};

/// What is made of a parsed body, an operation above all, can take this much however small it is.
pub const PARSED: usize = 8 << 20;

/// A body that takes longer has its credentials checked meanwhile, so that a revoked token cannot
/// use up its user's limits.
const GRACE: Duration = Duration::from_millis(250);

/// While memory is short, a body is refused if any step of so many bytes, after its first, takes longer.
const STEP: usize = 256 << 10;
const PATIENCE: Duration = Duration::from_secs(2);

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

/// A body that is not light stays unread until the client's own memory limit has room for the `memory` that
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
    let most = memory(declared.unwrap_or(limit.max));
    let admit = async |size: usize, held: usize| {
        limit.check(size.saturating_sub(envelope))?;
        if size > LIGHT { client.reserve_for_part(held, most).await } else { Ok(()) }
    };
    admit(declared.unwrap_or(0), 0).await?;
    // Only the part that is written takes up memory.
    let mut bytes = Vec::with_capacity(declared.unwrap_or(0));
    let mut chunks = body.into_data_stream();
    // How long the client has taken over the present step.
    let mut waited = Duration::ZERO;
    loop {
        let asked = Instant::now();
        let next = timeout(PATIENCE, chunks.next()).await;
        waited += asked.elapsed();
        if waited >= PATIENCE && bytes.len() > STEP && client.is_body_memory_short() {
            return Err(Error::unavailable("memory for uploads", "a slow body gave way to others"));
        }
        let chunk = match next {
            Ok(Some(chunk)) => chunk.map_err(|_| Error::bad_input("body", "it broke off"))?,
            Ok(None) => break,
            Err(_) => continue,
        };
        let size = bytes.len() + chunk.len();
        admit(size, size).await?;
        if size / STEP > bytes.len() / STEP {
            waited = Duration::ZERO;
        }
        // Growing by steps would leave a copy behind at each.
        if size > bytes.capacity().max(STEP) {
            bytes.reserve_exact(limit.max + envelope - bytes.len());
        }
        bytes.extend_from_slice(&chunk);
    }
    admit(bytes.len(), memory(bytes.len())).await?;
    Ok(bytes)
}

/// None if there is none, or it is malformed.
pub fn content_type(headers: &HeaderMap) -> Option<Mime> {
    headers.get(CONTENT_TYPE)?.to_str().ok()?.parse().ok()
}

/// A page on another site cannot make a browser send this type without asking first.
pub fn is_json(headers: &HeaderMap) -> bool {
    content_type(headers).is_some_and(|of_type| {
        let is_utf8 = |label: &str| Encoding::for_label(label.as_bytes()) == Some(UTF_8);
        of_type.matches("application", "json")
            && of_type.get_parameter("charset").is_none_or(is_utf8)
    })
}
