//! An operation that comes with files, by the GraphQL multipart request specification.
//!
//! async-graphql-axum's extractor puts the files into the variables. It has no limits and can
//! panic, so it gets only a form that has arrived whole and passed [`inspect`].

use async_graphql::ParseRequestError;
use async_graphql_axum::GraphQLRequest;
use async_graphql_axum::rejection::GraphQLRejection;
use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, Request};
use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use futures_util::{FutureExt, TryStreamExt};
use serde_json::Value;

use super::payload::Operation;
use crate::base::wording;
use crate::base::{Error, Result, limits};
use crate::graphql::Uploads;
use crate::http::files::declared;
use crate::http::files::declared::Digests;
use crate::http::transport::form::{self, malformed};
use crate::http::transport::{body, json};
use crate::policy::Requirement;
use crate::service::Client;
use axum::http::header::CONTENT_TYPE;

/// A page on another site can make a browser post a form with its cookies, but not with one of these.
const PREFLIGHT_HEADERS: [&str; 2] = ["apollo-require-preflight", "graphql-require-preflight"];

/// The most bytes in a part's headers. The extractor copies them for each path in `map`.
const PART_HEADERS: usize = 8 << 10;

/// Returns the operation, its files, and the size of the form without them.
pub async fn receive(
    client: &Client,
    mut head: Parts,
    body: Body,
) -> Result<(Operation, Uploads, usize)> {
    admit(client, &head.headers).await?;
    let digests = declared::whole_body(&head.headers)?;
    let content = Bytes::from(body::read_in_envelope(client, &head.headers, body).await?);
    let size = content.len();
    let parse = async move {
        digests.check(&content)?;
        let boundary = form::boundary(&head.headers).unwrap_or_default();
        // The extractor's parser allows no space before a semicolon.
        let of_type = format!("multipart/form-data; boundary=\"{boundary}\"");
        head.headers.insert(CONTENT_TYPE, of_type.try_into().map_err(malformed)?);
        let (envelope, mapped) = inspect(content.clone(), boundary).await?;
        let (operation, uploads) =
            extract(Request::from_parts(head, content.into()), &mapped).await?;
        Ok((operation, uploads, envelope))
    };
    // All of it is here, so the parsers can only be waiting for what will never come.
    client.work(size, || parse.now_or_never()).await?.ok_or_else(|| malformed(()))?
}

/// Refuses whoever could put no file at all, before the body is read.
async fn admit(client: &Client, headers: &HeaderMap) -> Result<()> {
    client.identify().await?.may_write(Requirement::SignedIn)?;
    let has_preflight_header = PREFLIGHT_HEADERS.into_iter().any(|name| headers.contains_key(name));
    if has_preflight_header || headers.contains_key(AUTHORIZATION) {
        return Ok(());
    }
    Err(Error::Forbidden(
        "Without a bearer token, an upload needs the header `Apollo-Require-Preflight: true`.",
    ))
}

/// Holds a form to the limits, and returns its size without the content of its files, and the variables that
/// get one.
async fn inspect(content: Bytes, boundary: String) -> Result<(usize, Vec<String>)> {
    let size = content.len();
    let mut parts = form::parts(content, boundary);
    let (mut operations, mut map, mut of_files) = (None, None, 0);
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        // The first two parts are not files.
        limits::UPLOADED_FILES.check(part.index().saturating_sub(1))?;
        let digests = check_headers(part.headers())?;
        let (name, slot) = match part.name() {
            Some("operations") => ("operations", &mut operations),
            Some("map") => ("map", &mut map),
            _ => {
                let chunks: Vec<Bytes> = part.try_collect().await.map_err(malformed)?;
                if !digests.is_empty() {
                    digests.check(&chunks.concat())?;
                }
                of_files += chunks.iter().map(Bytes::len).sum::<usize>();
                continue;
            }
        };
        if slot.is_some() || part.content_type().is_some_and(|it| it.type_() == mime::MULTIPART) {
            return Err(Error::bad_input(name, "it must be one part, of JSON"));
        }
        *slot = Some(part.bytes().await.map_err(malformed)?);
    }
    limits::FILE.check(of_files)?;
    limits::ENVELOPE.check(size - of_files)?;

    let parse = |name, part: Option<Bytes>| {
        json::parse(name, &part.ok_or_else(|| Error::bad_input(name, "the form lacks this part"))?)
    };
    let operation = parse("operations", operations)?;
    if operation.is_array() {
        return Err(Error::bad_input("operations", "a batch cannot come with files"));
    }
    Operation::new(operation.clone())?;
    let map = parse("map", map)?;
    let lists =
        map.as_object().into_iter().flat_map(|map| map.values().filter_map(Value::as_array));
    let paths = Vec::from_iter(lists.flatten());
    limits::UPLOADED_FILES.check_argument("map", paths.len())?;
    // The extractor would drop such a file without a word. No input of the schema nests an `Upload`.
    let variable = |path: &str| {
        let name = path
            .strip_prefix("variables.")
            .filter(|&name| operation["variables"].get(name).is_some());
        name.map(str::to_owned).ok_or_else(|| {
            let problem = "is no variable in `operations`; write `variables.file`, and give that variable as null";
            Error::bad_input("map", format!("{} {problem}", wording::quoted(path)))
        })
    };
    let mapped = paths.into_iter().filter_map(Value::as_str).map(variable);
    Ok((size - of_files, mapped.collect::<Result<_>>()?))
}

fn check_headers(part: &HeaderMap) -> Result<Digests> {
    if part.values().map(|value| value.len()).sum::<usize>() > PART_HEADERS {
        return Err(Error::bad_input("body", "the headers of a part are over 8 KiB"));
    }
    // Nothing would decode the file, and it would be stored as it came.
    let is_plain = part.get("content-transfer-encoding").is_none_or(|coding| {
        ["binary", "8bit", "7bit"]
            .iter()
            .any(|plain| coding.as_bytes().eq_ignore_ascii_case(plain.as_bytes()))
    });
    if !is_plain {
        return Err(Error::bad_input("Content-Transfer-Encoding", "send the file as it is"));
    }
    declared::whole_body(part)
}

async fn extract(request: Request, mapped: &[String]) -> Result<(Operation, Uploads)> {
    let extracted = GraphQLRequest::<GraphQLRejection>::from_request(request, &()).await;
    let request = extracted.map_err(|rejection| refusal(&rejection.0))?.into_inner();
    // The extractor leaves each number that keeps its digits as an object, which `from_value` undoes.
    let operation = serde_json::to_value(&request).and_then(serde_json::from_value);
    let mut operation = Operation::new(operation.map_err(Error::internal)?)?;
    Uploads::mark(&mut operation.variables, mapped);
    let mut files = request.uploads;
    for file in &mut files {
        file.filename = form::unescaped(&file.filename);
        file.content_type = file.content_type.as_deref().map(declared::file_type).transpose()?;
    }
    Ok((operation, Uploads::new(files)))
}

fn refusal(error: &ParseRequestError) -> Error {
    match error {
        ParseRequestError::InvalidFilesMap(_) => {
            Error::bad_input("map", r#"it must be like `{"0": ["variables.file"]}`"#)
        }
        ParseRequestError::MissingFiles => Error::bad_input(
            "map",
            "it names a part that is missing, or has no `filename` in UTF-8",
        ),
        ParseRequestError::InvalidRequest(_) => {
            Error::bad_input("operations", "it must be an object with a `query`")
        }
        other => malformed(other),
    }
}
