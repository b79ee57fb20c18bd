//! Apollo's automatic persisted queries: a client sends a query's hash in place of its text.
//!
//! Each process keeps the most recently used. A miss costs the client one more round trip.

use async_graphql::{Request, ServerError, Value};
use hashlink::LruCache;
use parking_lot::Mutex;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use crate::base::{Error, limits};

const CAPACITY: usize = 500;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reference {
    version: u32,
    sha256_hash: String,
}

pub struct PersistedQueries(Mutex<LruCache<String, String>>);

impl PersistedQueries {
    pub fn new() -> Self {
        Self(Mutex::new(LruCache::new(CAPACITY)))
    }

    /// Fills in the query of a request that names one, or remembers the query of one that has both.
    pub fn resolve(&self, request: &mut Request) -> Result<(), ServerError> {
        let Some(reference) = request.extensions.remove("persistedQuery") else { return Ok(()) };
        let bad = |problem| Error::bad_input("extensions.persistedQuery", problem);
        let Ok(Reference { version: 1, sha256_hash }) = async_graphql::from_value(reference) else {
            return Err(bad("it must have `version: 1` and a `sha256Hash`").into());
        };
        let queries = || self.0.lock();
        if request.query.is_empty() {
            request.query = queries().get(&sha256_hash).cloned().ok_or_else(not_found)?;
            return Ok(());
        }
        limits::QUERY.check(request.query.len())?;
        if hex::encode(Sha256::digest(&request.query)) != sha256_hash {
            return Err(bad("the hash is not that of the query").into());
        }
        // A larger one still runs; its client just has to send it every time.
        if request.query.len() <= limits::PERSISTED_QUERY.max {
            queries().insert(sha256_hash, request.query.clone());
        }
        Ok(())
    }
}

pub fn is_miss(error: &ServerError) -> bool {
    let code = error.extensions.as_ref().and_then(|extensions| extensions.get("code"));
    matches!(code, Some(Value::String(code)) if code == MISS)
}

const MISS: &str = "PERSISTED_QUERY_NOT_FOUND";

/// Apollo's clients look for exactly this message and code.
fn not_found() -> ServerError {
    let mut error = ServerError::new("PersistedQueryNotFound", None);
    error.extensions.get_or_insert_default().set("code", MISS);
    error
}
