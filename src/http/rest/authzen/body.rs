//! The body of a request. Serde would also read a struct from an array, which the standard forbids.

use axum::extract::{FromRequest, Request};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::base::{Error, Result};
use crate::http::transport::input;

const OBJECTS: [&str; 7] =
    ["", "/subject", "/action", "/resource", "/resource/properties", "/options", "/page"];

pub struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let input::Body(body) = input::Body::<Value>::from_request(request, state).await?;
        if has_array_for_object(&body) {
            return Err(Error::bad_input("body", "it has an array in place of an object"));
        }
        input::shaped(body).map(Self)
    }
}

fn has_array_for_object(body: &Value) -> bool {
    let batched = body["evaluations"].as_array().into_iter().flatten();
    let mut parts = batched.chain([body]).flat_map(|one| OBJECTS.map(|at| one.pointer(at)));
    parts.any(|part| part.is_some_and(Value::is_array))
}
