//! The commands for corpora and documents.

pub mod corpus;
pub mod document;
mod file;
mod listing;
pub mod revision;
pub mod trash;

use serde_json::{Value, json};

use crate::client::Client;
use crate::client::table::Output;

/// Runs a `mutation` that takes an object's `$id` and returns it.
async fn remove(client: &Client, mutation: &str, id: &str, done: &str) -> anyhow::Result<Output> {
    let query = format!("mutation($id: ID!) {{ {mutation} }}");
    let id: Value = client.call(&query, json!({ "id": id })).await?;
    Ok(Output::done(json!({ "id": id }), done))
}
