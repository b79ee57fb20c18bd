//! Searching, sorting and narrowing lists, and an application's own ids.

mod app_fields;
mod files;
mod filters;
mod folding;
mod orders;
mod people;
mod upgrade;
mod words;

use crate::harness::lists::{found, page, titles};
use crate::harness::*;

async fn write(actor: &Actor, title: &str, text: &str) -> String {
    let create = "mutation { createDocument(title: $title, text: $text) { id } }";
    actor.ok(gql!(create, title, text)).await["id"].text()
}

/// Also has its text extracted.
async fn upload(app: &TestApp, id: &str, name: &str, content_type: &str, content: &[u8]) {
    let name: String = url::form_urlencoded::byte_serialize(name.as_bytes()).collect();
    let path = format!("/api/documents/{id}/file?name={name}");
    let reply = app.http("PUT", &path, &[("content-type", content_type)], content.to_vec()).await;
    assert_eq!(reply.status, 200, "{reply:?}");
    app.extract().await;
}

const NOTHING: [&str; 0] = [];
