//! What a GraphQL request asks for, read from its body or its URL.

use std::collections::HashMap;

use async_graphql::{Extensions, Request, Variables};
use axum::extract::Query;
use axum::http::Uri;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::base::{Error, Result, limits};
use crate::graphql::value_of;
use crate::http::transport::json;

pub enum Payload {
    One(Operation),
    Batch(Vec<Operation>),
}

#[derive(Clone)]
pub struct Operation {
    query: String,
    name: Option<String>,
    pub variables: Variables,
    extensions: Extensions,
}

impl Payload {
    pub fn from_body(body: &[u8]) -> Result<Self> {
        match json::parse("body", body)? {
            Value::Array(batch) if batch.is_empty() => {
                Err(Error::bad_input("body", "the batch is empty"))
            }
            Value::Array(batch) => {
                limits::BATCH.check(batch.len())?;
                batch.into_iter().map(Operation::new).collect::<Result<_>>().map(Self::Batch)
            }
            one => Operation::new(one).map(Self::One),
        }
    }

    pub fn from_url(url: &Uri) -> Result<Self> {
        let Query(mut given): Query<HashMap<String, String>> = Query::try_from_uri(url)
            .map_err(|_| Error::bad_input("query", "the URL is malformed"))?;
        let mut payload = Map::new();
        for name in ["query", "operationName"] {
            payload.extend(given.remove(name).map(|text| (name.to_owned(), text.into())));
        }
        for name in ["variables", "extensions"] {
            if let Some(text) = given.remove(name).filter(|text| !text.is_empty()) {
                payload.insert(name.to_owned(), json::parse(name, text.as_bytes())?);
            }
        }
        Operation::new(payload.into()).map(Self::One)
    }
}

impl Operation {
    pub fn new(payload: Value) -> Result<Self> {
        let Value::Object(mut payload) = payload else {
            return Err(Error::bad_input("body", "it must be an object with a `query`"));
        };
        let query: Option<String> = take(&mut payload, "query", "a string")?;
        let name: Option<String> = take(&mut payload, "operationName", "a string")?;
        let variables = match payload.remove("variables").unwrap_or_default() {
            given @ (Value::Null | Value::Object(_)) => Variables::from_value(value_of(given)),
            _ => return Err(Error::bad_input("variables", "it must be an object")),
        };
        let mut extensions: Extensions =
            take(&mut payload, "extensions", "an object")?.unwrap_or_default();
        extensions.retain(|_, value| *value != async_graphql::Value::Null);
        if query.is_none() && !extensions.contains_key("persistedQuery") {
            return Err(Error::bad_input("query", "it is missing"));
        }
        Ok(Self {
            query: query.unwrap_or_default(),
            name: name.filter(|name| !name.is_empty()),
            variables,
            extensions,
        })
    }

    pub fn into_request(self) -> Request {
        let mut request = Request::new(self.query).variables(self.variables);
        (request.operation_name, request.extensions) = (self.name, self.extensions);
        request
    }
}

fn take<T: DeserializeOwned>(
    payload: &mut Map<String, Value>,
    name: &'static str,
    kind: &str,
) -> Result<Option<T>> {
    let value = payload.remove(name).unwrap_or_default();
    serde_json::from_value(value).map_err(|_| Error::bad_input(name, format!("it must be {kind}")))
}
