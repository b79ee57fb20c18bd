//! One caller holds only a share of what is scarce, and the others are served meanwhile.

use std::convert::Infallible;

use axum::body::{Body, Bytes};
use axum::http::Request;
use futures_util::future::{join_all, poll_immediate};
use futures_util::stream;
use tower::ServiceExt;

use crate::harness::*;

const ME: &str = "{ me { id } }";

/// Each caller gets one reader.
async fn small_server() -> TestApp {
    TestApp::with(&["--database-readers", "3"]).await
}

#[tokio::test]
async fn a_caller_waits_for_their_own_share_of_readers_with_whatever_token() {
    let app = small_server().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (script, visitor) = (ann.read_only().await, app.anonymous());
    let busy = (
        app.paused(2, ann.send(long_query(""))).await,
        app.paused(2, visitor.send(long_query(""))).await,
    );
    let in_line = (waiting(script.ok(ME)).await, waiting(visitor.ok(ME)).await);
    assert_eq!(bob.ok(ME).await["id"], bob.id);
    drop(busy);
    assert_eq!((in_line.0.await["id"].text(), in_line.1.await), (ann.id, Value::Null));
}

#[tokio::test]
async fn a_full_line_refuses_its_own_caller_alone() {
    let app = small_server().await;
    let (visitor, body) = (app.anonymous(), json!({ "query": ME }));
    let busy = app.paused(2, visitor.send(long_query(""))).await;
    let mut line: Vec<_> =
        (0..1_000).map(|_| Box::pin(visitor.post("/graphql", body.clone()))).collect();
    for request in &mut line {
        assert!(poll_immediate(tokio::task::unconstrained(request)).await.is_none());
    }
    let refusal = visitor.post("/graphql", body.clone()).await;
    assert_eq!(
        (refusal.status, &refusal.json()["errors"][0]["extensions"]["limit"]),
        (429, &json!("waitingRequests"))
    );
    app.ok(ME).await;
    drop(busy);
    assert!(join_all(line).await.iter().all(|reply| reply.status == 200));
}

#[tokio::test]
async fn probes_and_sign_in_get_through_while_every_reader_is_taken() {
    let app = small_server().await;
    let ([ann, bob], visitor) = (app.users(["ann", "bob"]).await, app.anonymous());
    let mut busy = Vec::new();
    for caller in [&ann, &bob, &visitor] {
        busy.push(app.paused(2, caller.send(long_query(""))).await);
    }
    drop(waiting(app.ok(ME)).await);
    for path in ["/healthz", "/readyz", "/login"] {
        assert_eq!(visitor.get(path).await.status, 200, "{path}");
    }
    assert_eq!(app.sign_in("admin", PASSWORD).await.id, app.id);
}

#[tokio::test]
async fn the_turn_to_write_goes_round_and_waiting_for_it_takes_no_reader() {
    let app = small_server().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let blocker = app.database.block_changes().await;
    let many = waiting(join_all((0..10).map(|_| ann.corpus("ann")))).await;
    let one = waiting(bob.corpus("bob")).await;
    let (many, one) = tokio::join!(many, async {
        ann.ok(ME).await;
        blocker.rollback().await.unwrap();
        one.await
    });
    assert_eq!(many.iter().filter(|&id| *id < one).count(), 1);
}

#[tokio::test]
async fn a_refused_document_is_neither_looked_at_nor_given_a_turn() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    let id = app.document("d", Some(&corpus)).await;
    app.share(&corpus, &ann.id, "READ").await;
    let (_blocker, text) = (app.database.block_changes().await, "a NUL \0 would be refused");
    for (code, field) in [
        (
            "NOT_FOUND",
            r#"createDocument(title: "t", text: $text, corpusId: "corpus_000000000000001")"#,
        ),
        ("FORBIDDEN", r#"createDocument(title: "t", text: $text, corpusId: $corpus)"#),
        ("FORBIDDEN", "updateDocument(id: $id, text: $text, corpusId: $corpus)"),
    ] {
        assert_eq!(
            ann.outcome(gql!(format!("mutation {{ {field} {{ id }} }}"), text, corpus, id)).await,
            code
        );
    }
}

#[tokio::test]
async fn stalled_uploads_hold_no_reader_and_only_their_own_callers_memory() {
    let app = small_server().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let path = async |owner: &Actor| {
        format!("/api/documents/{}/file?name=f", owner.document("d", None).await)
    };
    let (hers, his) = (path(&ann).await, path(&bob).await);
    let stall = |method: &str, path: &str, length: usize| {
        let request = Request::builder()
            .method(method)
            .uri(path)
            .header("authorization", format!("Bearer {}", ann.token.as_ref().unwrap()))
            .header("content-type", "application/json")
            .header("content-length", length);
        let body = Body::from_stream(stream::pending::<Result<Bytes, Infallible>>());
        waiting(app.app.router().oneshot(request.body(body).unwrap()))
    };
    app.grant_role(&ann, "core.admin").await;
    let mut stalled =
        vec![stall("PUT", &hers, 32 << 20).await, stall("PUT", &hers, 32 << 20).await];
    for path in ["/graphql", "/profile", "/api/admin/group-mappings"] {
        stalled.push(stall("POST", path, 100).await);
    }

    let third = waiting(ann.http("PUT", &hers, &[], vec![0; 20_000])).await;
    ann.ok(format!("{{ me {{ {} }} }} fragment F on User {{ id }}", "...F ".repeat(30))).await;
    let ids = format!("[{}]", "1 ".repeat(1_000));
    let uses = aliased("setPublic(objectIds: $ids, isPublic: true) { __typename }", 10);
    drop(waiting(ann.send(format!("mutation($ids: [ID!] = {ids}) {{ {uses} }}"))).await);
    assert_eq!(bob.http("PUT", &his, &[], vec![0; 20_000]).await.status, 200);
    drop(stalled);
    assert_eq!(third.await.status, 200);
}

#[tokio::test]
async fn a_revoked_token_takes_none_of_its_users_memory() {
    let app = TestApp::new().await;
    let session = app.sign_in("admin", PASSWORD).await;
    session.ok("mutation { signOut }").await;
    let request = Request::post("/graphql")
        .header("authorization", format!("Bearer {}", session.token.as_ref().unwrap()))
        .header("content-type", "application/json")
        .header("content-length", 16_000_000);
    let body = Body::from_stream(stream::pending::<Result<Bytes, Infallible>>());
    let reply = app.app.router().oneshot(request.body(body).unwrap()).await.unwrap();
    assert_eq!(reply.status(), 401);
}

#[tokio::test]
async fn a_callers_heavy_mutations_wait_for_their_own_threads() {
    let app = small_server().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    // These are refused as soon as they run, without a turn to write.
    let (hers, his) = (ann.read_only().await, bob.read_only().await);
    let heavy =
        r#"mutation { createCorpus(title: "c") { documents(first: 200) { nodes { text } } } }"#;
    let share = std::thread::available_parallelism().unwrap().get().max(2) / 2;
    let blocker = app.database.block_changes().await;
    let busy = waiting(join_all((0..share).map(|_| ann.ok(heavy)))).await;
    let in_line = waiting(hers.outcome(heavy)).await;
    assert_eq!(his.outcome(heavy).await, "FORBIDDEN");
    ann.ok(ME).await;
    blocker.rollback().await.unwrap();
    assert_eq!(tokio::join!(busy, in_line).1, "FORBIDDEN");
}

/// `.cargo/config.toml` sets this by a name that a later mimalloc would silently ignore.
#[test]
fn the_allocator_keeps_no_large_block_that_is_freed() {
    let outcome =
        run(command(&Database::sqlite(), &["--version"]).env("MIMALLOC_VERBOSE", "1"), "");
    assert!(outcome.stderr.contains("'arena_max_object_size': 512 KiB"), "{outcome:?}");
}
