//! Searching, sorting and narrowing lists, and an application's own ids.

mod annexes;
mod files;
mod filters;
mod folding;
mod orders;
mod people;
mod upgrade;
mod words;

use crate::harness::*;

/// A page of `documents` or `corpuses`; or for the id of a corpus, of its `documents`.
pub async fn page(actor: &Actor, list: &str, arguments: &str, selection: &str) -> Value {
    if !list.starts_with("corpus_") {
        return actor.ok(format!("{{ {list}({arguments}) {{ {selection} }} }}")).await;
    }
    let field = format!("documents({arguments}) {{ {selection} }}");
    actor.ok(format!(r#"{{ corpus(id: "{list}") {{ {field} }} }}"#)).await["documents"].take()
}

/// The titles in a whole list, after checking its count.
async fn titles(actor: &Actor, list: &str, arguments: &str) -> Vec<String> {
    let arguments = format!("first: 200 {arguments}");
    let page = page(actor, list, &arguments, "totalCount nodes { title }").await;
    assert_eq!(page["totalCount"], page.items().len(), "{arguments}");
    page.items().iter().map(|row| row["title"].text()).collect()
}

/// The titles of the documents that `search` finds.
pub async fn found(actor: &Actor, search: &str) -> Vec<String> {
    titles(actor, "documents", &gql!("search: $search", search)).await
}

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
