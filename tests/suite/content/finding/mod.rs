//! Searching, sorting and narrowing lists, and an application's own ids.

mod app_fields;
mod files;
mod filters;
mod folding;
mod metadata;
mod orders;
mod people;
mod ranking;
mod upgrade;
mod words;

use crate::harness::lists::{found, page, titles};
use crate::harness::*;

async fn write(actor: &Actor, title: &str, text: &str) -> String {
    let create = "mutation { createDocument(title: $title, text: $text) { id } }";
    actor.ok(gql!(create, title, text)).await["id"].text()
}

const EDGES: &str = "edges { cursor node { slug } } pageInfo { hasNextPage hasPreviousPage }";

fn slugs(edges: &[Value]) -> Vec<String> {
    edges.iter().map(|edge| edge["node"]["slug"].text()).collect()
}

/// Every edge of a list, fetched `size` at a time from its start or from its end.
async fn walk(actor: &Actor, list: &str, arguments: &str, size: usize, end: &str) -> Vec<Value> {
    let (side, more) =
        if end == "first" { ("after", "hasNextPage") } else { ("before", "hasPreviousPage") };
    let (mut edges, mut cursor) = (Vec::new(), Value::Null);
    for _ in 0..20 {
        let arguments = format!("{arguments} {end}: {size} {side}: {cursor}");
        let page = page(actor, list, &arguments, EDGES).await;
        let rows = page["edges"].items();
        let (at, outermost) =
            if end == "first" { (edges.len(), rows.last()) } else { (0, rows.first()) };
        edges.splice(at..at, rows.to_vec());
        if page["pageInfo"][more] == false {
            return edges;
        }
        cursor = outermost.unwrap()["cursor"].clone();
    }
    panic!("{list}({arguments}) does not end");
}

/// Checks the slugs of a list, two at a time from each of its ends.
async fn assert_pages(actor: &Actor, list: &str, arguments: &str, expected: &[&str]) {
    for end in ["first", "last"] {
        let edges = walk(actor, list, arguments, 2, end).await;
        assert_eq!(slugs(&edges), expected, "{list}({arguments}), {end}");
    }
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
