//! Replies are bounded in size, and in the memory that one caller's may take.

use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::http::Request;
use futures_util::StreamExt;
use futures_util::future::join_all;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tower::ServiceExt;

use crate::harness::*;

/// Sets `column` to `size` times `character` behind the server's back, which spares indexing it.
async fn fill(app: &TestApp, table: &str, column: &str, character: char, size: usize) {
    let value = if app.database.is_postgres() {
        format!("repeat('{character}', {size})")
    } else {
        format!("printf('%.*c', {size}, '{character}')")
    };
    app.database.execute(&format!("UPDATE {table} SET {column} = {value}")).await;
}

fn texts(id: &str, copies: usize) -> String {
    gql!(format!("{{ document(id: $id) {{ {} }} }}", aliased("text", copies)), id)
}

async fn refusal(caller: &Actor, query: String) -> Value {
    let reply = caller.send(query).await;
    assert_eq!(
        (&reply["data"], reply["errors"].items().len()),
        (&Value::Null, 1),
        "{:.500}",
        reply.to_string()
    );
    reply["errors"][0]["extensions"]["limit"].clone()
}

#[tokio::test]
async fn a_reply_that_would_be_too_large_is_refused() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    app.publish(&id).await;
    fill(&app, "document_texts", "text", 'x', 2_000_000).await;
    assert_eq!(refusal(&app.anonymous(), texts(&id, 200)).await, "replySize");
    assert_eq!(app.ok(texts(&id, 2)).await["a1"].text().len(), 2_000_000);

    let fields = aliased("text", 40);
    let change = gql!(
        format!(
            r#"mutation {{ updateDocument(id: $id) {{ {fields} }} createCorpus(title: "c") {{ id }} }}"#
        ),
        id
    );
    assert_eq!(refusal(&app, change).await, "replySize");
    assert_eq!(app.database.count("corpora").await, 0);

    // JSON spells each of these out in six bytes.
    fill(&app, "document_texts", "text", '\u{1}', 2_000_000).await;
    assert_eq!(refusal(&app, texts(&id, 6)).await, "replySize");
}

#[tokio::test]
async fn the_text_of_a_file_counts_as_that_of_a_document_does() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    app.file("PUT", &id, None).await;
    app.extract().await;
    let many =
        format!("{{ documents(first: 200) {{ nodes {{ file {{ {} }} }} }} }}", aliased("text", 30));
    assert_eq!(app.send(many).await["errors"][0]["extensions"]["limit"], "cost");
    fill(&app, "extracted_texts", "text", 'x', 2_000_000).await;
    let query = format!("{{ document(id: $id) {{ file {{ {} }} }} }}", aliased("text", 40));
    assert_eq!(refusal(&app, gql!(query, id)).await, "replySize");
}

#[tokio::test]
async fn the_texts_of_a_page_are_measured_before_they_are_loaded() {
    let app = TestApp::new().await;
    app.ok(format!("mutation {{ {} }}", aliased(r#"createDocument(title: "d") { id }"#, 70))).await;
    fill(&app, "document_texts", "text", 'x', 1_000_000).await;
    if !app.database.is_postgres() {
        // To load this one would be an internal error, since it is not UTF-8.
        let first = "document_id = (SELECT min(id) FROM documents)";
        app.database
            .execute(&format!("UPDATE document_texts SET text = CAST(x'ff' AS TEXT) WHERE {first}"))
            .await;
    }
    assert_eq!(
        refusal(&app, "{ documents(first: 100) { nodes { text } } }".to_owned()).await,
        "replySize"
    );
    let few = app.ok("{ documents(last: 3) { nodes { text } } }").await;
    assert_eq!(few.each("/text"), json!(vec!["x".repeat(1_000_000); 3]));
}

#[tokio::test]
async fn every_kind_of_value_counts() {
    let app = TestApp::new().await;
    let corpus = app.corpus("c").await;
    let create = gql!(r#"createDocument(title: "d", corpusId: $corpus) { id }"#, corpus);
    let id = app.ok(format!("mutation {{ {} }}", aliased(&create, 40))).await["id"].text();
    let label = app
        .ok(gql!(r#"mutation { createLabel(corpusId: $corpus, name: "l") { id } }"#, corpus))
        .await["id"]
        .take();
    let annotate = "mutation { createAnnotation(corpusId: $corpus, documentId: $id, labelId: $label, geometry: $zeros) { id } }";
    app.ok(gql!(annotate, corpus, id, label, zeros = vec![0; 40_000])).await;
    fill(&app, "documents", "description", 'x', 80_000).await;
    fill(&app, "corpora", "description", 'x', 80_000).await;

    let descriptions = aliased("description", 25);
    for (limit, query) in [
        ("replySize", format!("{{ documents {{ nodes {{ {descriptions} }} }} }}")),
        ("replySize", format!("{{ documents {{ nodes {{ placements {{ nodes {{ corpus {{ {descriptions} }} }} }} }} }} }}")),
        // Rows are loaded whole, whatever is selected of them.
        ("replySize", "{ documents { nodes { corpuses(first: 1) { nodes { documents { nodes { id } } } } } } }".to_owned()),
        ("replyValues", gql!(format!("{{ document(id: $id, corpusId: $corpus) {{ annotations {{ nodes {{ {} }} }} }} }}", aliased("geometry", 30)), id, corpus)),
    ] {
        assert_eq!(refusal(&app, query).await, limit);
    }
}

#[tokio::test]
async fn the_rows_of_nested_pages_count_however_short_their_values() {
    let app = TestApp::new().await;
    let create = |field, count| format!("mutation {{ {} }}", aliased(field, count));
    app.ok(create(r#"createDocument(title: "d") { id }"#, 100)).await;
    app.ok(create(r#"createCorpus(title: "c") { id }"#, 20)).await;
    let link = "INSERT INTO corpus_documents (corpus_id, document_id) SELECT c.id, d.id FROM corpora c, documents d";
    app.database.execute(link).await;
    let nested = |size| {
        format!(
            "{{ documents(first: 100) {{ nodes {{ corpuses {{ nodes {{ documents(first: {size}) {{ pageInfo {{ hasNextPage }} }} }} }} }} }} }}"
        )
    };
    assert_eq!(refusal(&app, nested(100)).await, "replySize");
    app.ok(nested(2)).await;
}

#[tokio::test]
async fn unread_downloads_hold_only_their_own_callers_memory() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    let path = format!("/api/documents/{id}/file?name=f");
    app.publish(&id).await;
    app.http("PUT", &path, &[], vec![0; 1 << 20]).await;
    let first_chunk = async || {
        let request = Request::get(&path).body(Body::empty()).unwrap();
        let body = app.app.router().oneshot(request).await.unwrap().into_body();
        body.into_data_stream().next().await.unwrap().unwrap()
    };
    let mut unread = join_all((0..64).map(|_| first_chunk())).await;
    let one_more = waiting(first_chunk()).await;
    assert_eq!(app.get(&path).await.status, 200);
    unread.pop();
    assert_eq!(one_more.await.len(), 1 << 20);
}

#[tokio::test]
async fn a_client_that_stops_reading_is_disconnected() {
    let server = Server::start(&Database::new().await, &["--request-timeout", "2"]);
    let mut socket =
        TcpStream::connect(server.url.trim_start_matches("http://").trim_end_matches('/'))
            .await
            .unwrap();
    let requests = "GET /login HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(1_000);
    // Once the replies have filled every buffer, the server reads no more, and then hangs up.
    let keep_asking = async { while socket.write_all(requests.as_bytes()).await.is_ok() {} };
    tokio::time::timeout(Duration::from_secs(120), keep_asking).await.unwrap();
}

#[tokio::test]
async fn a_batch_has_one_limit_and_keeps_the_replies_that_fit() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    fill(&app, "document_texts", "text", 'x', 2_000_000).await;
    let batch = [2, 32, 1].map(|copies| json!({ "query": texts(&id, copies) }));
    let replies = app.post("/graphql", json!(batch)).await.json();
    assert_eq!(replies.each("/errors/0/extensions/limit"), json!([null, "replySize", null]));
}

#[tokio::test]
async fn an_unread_reply_holds_no_reader_and_only_its_own_callers_memory() {
    let app = TestApp::with(&["--database-readers", "3"]).await;
    let (visitor, id) = (app.anonymous(), app.document("d", None).await);
    app.publish(&id).await;
    fill(&app, "document_texts", "text", 'x', 2_000_000).await;
    let ask = async |copies| {
        let request = Request::post("/graphql").header("content-type", "application/json");
        let body = Body::from(json!({ "query": texts(&id, copies) }).to_string());
        app.app.router().oneshot(request.body(body).unwrap()).await.unwrap().into_body()
    };
    let unread = ask(31).await;
    let second = waiting(visitor.ok(texts(&id, 4))).await;
    visitor.ok("{ documents { totalCount } }").await;
    app.ok(texts(&id, 4)).await;
    let second = waiting(second).await;

    assert!(to_bytes(unread, usize::MAX).await.unwrap().len() > 62_000_000);
    assert_eq!(second.await["a3"].text().len(), 2_000_000);
}

#[test]
fn every_object_type_counts_its_fields() {
    let mut folders = vec![concat!(env!("CARGO_MANIFEST_DIR"), "/src/graphql").into()];
    let mut seen = 0;
    while let Some::<std::path::PathBuf>(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let Ok(source) = std::fs::read_to_string(&path) else {
                folders.push(path);
                continue;
            };
            let lines: Vec<&str> = source.lines().map(str::trim).collect();
            for pair in lines.windows(2).filter(|pair| pair[0].starts_with("#[")) {
                if ["[Object", "::Object", "SimpleObject"].iter().any(|name| pair[0].contains(name))
                {
                    // An event is in no reply. The limit `eventCost` bounds it before it runs.
                    let is_event =
                        ["impl PermissionsEvent {", "impl ContentChange {"].contains(&pair[1]);
                    let counts = pair.concat().contains("engine\"");
                    assert!(counts || is_event, "{}: {pair:?}", path.display());
                    seen += 1;
                }
            }
        }
    }
    assert!(seen > 50);
}

#[tokio::test]
async fn a_page_of_small_and_large_rows_keeps_their_order_and_their_text() {
    let app = TestApp::new().await;
    let sizes = [1, 900, 900, 900, 900, 900, 5_000, 5_000, 0, 1, 4_000, 1];
    let texts = sizes.map(|size| "\"\\\n\u{1}é,".repeat(size / 7 + size % 7));
    for text in &texts {
        app.ok(gql!(r#"mutation { createDocument(title: "d", text: $text) { id } }"#, text)).await;
    }
    let page = app.ok("{ documents { nodes { text } edges { node { text } } } }").await;
    assert_eq!(
        [page.each("/text"), page["edges"].each("/node/text")],
        [json!(texts), json!(texts)]
    );
}
