//! Extractors whose refusals are the API's own errors.

use axum::extract::{FromRequest, FromRequestParts, Request};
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
            return Err(Error::bad_input(
                "Content-Type",
                "it must be `application/json`, in UTF-8",
            ));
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
        let parsed = axum::extract::Query::try_from_uri(&parts.uri);
        parsed
            .map(|query| Self(query.0))
            .map_err(|error| Error::bad_input("query", error.body_text()))
    }
}

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let parsed = axum::extract::Path::from_request_parts(parts, state).await;
        parsed.map(|path| Self(path.0)).map_err(|error| Error::bad_input("id", error.body_text()))
    }
}
