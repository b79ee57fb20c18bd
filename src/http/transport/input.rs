//! Extractors whose refusals are the API's own errors.

use axum::extract::{self, FromRequest, FromRequestParts, Request};
use axum::http::HeaderMap;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

use super::{body, json};
use crate::base::{Error, Result};
use crate::service::Caller;

/// JSON, on a route whose guard has left the [`Caller`] in the extensions.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let (parts, content) = request.into_parts();
        if !body::is_json(&parts.headers) {
            let problem = "it must be `application/json`, in UTF-8";
            return Err(Error::bad_input("Content-Type", problem));
        }
        let caller: &Caller =
            parts.extensions.get().ok_or_else(|| Error::internal("a route has no guard"))?;
        let bytes = body::read(caller, &parts.headers, content).await?;
        let value = caller.work(bytes.len(), move || json::parse("body", &bytes)).await??;
        shaped(value).map(Self)
    }
}

pub fn shaped<T: DeserializeOwned>(body: serde_json::Value) -> Result<T> {
    serde_json::from_value(body).map_err(|error| Error::bad_input("body", error.to_string()))
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let parsed = extract::Query::try_from_uri(&parts.uri);
        Ok(Self(parsed.map_err(|error| Error::bad_input("query", error.body_text()))?.0))
    }
}

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let parsed = extract::Path::from_request_parts(parts, state).await;
        Ok(Self(parsed.map_err(|error| Error::bad_input("id", error.body_text()))?.0))
    }
}

/// The items of a header that is a list, over all its lines.
pub fn header_items<'a>(
    headers: &'a HeaderMap,
    name: &str,
) -> impl DoubleEndedIterator<Item = &'a [u8]> + use<'a> {
    let lines = headers.get_all(name).into_iter();
    let items = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
    items.map(<[u8]>::trim_ascii).filter(|item| !item.is_empty())
}
