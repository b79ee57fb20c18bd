//! The text that the server extracts from files.

mod formats;
mod jobs;
mod pages;

use crate::harness::documents::{pdf, showing};
use crate::harness::lists::found;
use crate::harness::*;

async fn put(actor: &Actor, id: &str, name: &str, content: impl Into<Vec<u8>>) {
    let path = format!("/api/documents/{id}/file?name={name}");
    assert_eq!(actor.http("PUT", &path, &[], content.into()).await.status, 200);
}

/// A new document that is titled as its file is named.
async fn upload(actor: &Actor, name: &str, content: impl Into<Vec<u8>>) -> String {
    let id = actor.document(name, None).await;
    put(actor, &id, name, content).await;
    id
}

/// The status, and then the words, of a document's file.
async fn read(actor: &Actor, id: &str) -> String {
    let document = actor.ok(gql!("{ document(id: $id) { file { text textStatus } } }", id)).await;
    let file = &document["file"];
    let all = format!("{} {}", file["textStatus"].text(), file["text"].text());
    all.split_whitespace().collect::<Vec<_>>().join(" ")
}
