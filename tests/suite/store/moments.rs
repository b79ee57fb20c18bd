//! An operation sees one moment, and ends when its request does.

use std::time::Duration;

use futures_util::future::join_all;

use crate::harness::*;

#[tokio::test]
async fn a_query_does_not_see_what_is_made_after_its_caller_was_removed() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    let before = app.document("before", Some(&corpus)).await;
    app.share(&corpus, &ann.id, "READ").await;

    // A small page, since a heavy query gets a thread of its own and cannot be paused.
    let query = long_query(&gql!(
        "corpus(id: $corpus) { documents(first: 5) { nodes { title text } } }",
        corpus
    ));
    let slow = app.paused(2, ann.data(&query)).await;
    app.share(&corpus, &ann.id, "").await;
    app.document("after", Some(&corpus)).await;
    app.ok(gql!("mutation { deleteDocument(id: $before) }", before)).await;
    assert_eq!(
        slow.await["corpus"]["documents"]["nodes"],
        json!([{ "title": "before", "text": "" }])
    );
    assert_eq!(ann.data(&query).await["corpus"], Value::Null);
}

#[tokio::test]
async fn a_console_page_sees_one_moment_too() {
    let app = TestApp::new().await;
    app.corpus("Earlier corpus").await;
    let page = app.paused(2, app.get("/admin/why")).await;
    app.corpus("Later corpus").await;
    let page = page.await.text();
    assert!(page.contains("Earlier corpus") && !page.contains("Later corpus"), "{page}");
}

#[tokio::test]
async fn each_operation_of_a_batch_identifies_its_caller_anew() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let batch = |first: &str| json!([{ "query": first }, { "query": "{ me { id } }" }]);
    let codes = |reply: Reply| (reply.status, reply.json().each("/errors/0/extensions/code"));
    let expected = (200, json!([null, "UNAUTHENTICATED"]));
    assert_eq!(codes(bob.post("/graphql", batch("mutation { signOut }")).await), expected);
    assert_eq!(bob.post("/graphql", batch("{ __typename }")).await.status, 401);
    assert_eq!(bob.post("/graphql", json!({ "query": "{ nonsense }" })).await.status, 401);

    let slow = app.paused(2, ann.post("/graphql", batch(&long_query("")))).await;
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = ann.id)).await;
    assert_eq!(codes(slow.await), expected);
}

#[tokio::test]
async fn the_result_of_a_mutation_shows_nothing_from_after_its_caller_was_removed() {
    let app = TestApp::with(&["--database-readers", "3"]).await;
    let (ann, id) = (app.user("ann").await, app.document("d", None).await);
    app.share(&id, &ann.id, "UPDATE").await;

    // Her change waits for its turn, and then its result waits for her one reader.
    let blocker = app.database.block_changes().await;
    let rename = gql!(r#"mutation { updateDocument(id: $id, title: "hers") { text } }"#, id);
    let rename = waiting(ann.send(rename)).await;
    let reader = app.paused(2, ann.send(long_query(""))).await;
    blocker.rollback().await.unwrap();
    eventually("it is renamed", async || {
        app.database.count("documents WHERE title = 'hers'").await == 1
    })
    .await;
    app.share(&id, &ann.id, "").await;
    app.ok(gql!(r#"mutation { updateDocument(id: $id, text: "secret") { id } }"#, id)).await;

    drop(reader);
    let reply = rename.await;
    assert_eq!(
        (&reply["data"], &reply["errors"][0]["extensions"]["code"]),
        (&Value::Null, &json!("NOT_FOUND"))
    );
}

#[tokio::test]
async fn what_expires_while_a_change_waits_for_its_turn_no_longer_counts() {
    let app = TestApp::new().await;
    let ([ann, bob, cal], id) =
        (app.users(["ann", "bob", "cal"]).await, app.document("d", None).await);
    app.role("legal.editor", &["document.read.any", "document.update.any"], &[]).await;
    let role = r#"mutation { grantRole(userId: $user, roleKey: "legal.editor", expiresAt: $until) { id } }"#;
    app.ok(gql!(role, user = ann.id, until = FUTURE)).await;
    app.share_until(&id, &bob.id, "UPDATE", Some(FUTURE)).await;
    app.share(&id, &cal.id, "UPDATE").await;
    let token = r#"mutation { createToken(name: "t", expiresAt: $until) { token } }"#;
    let cal = cal.with_token(&cal.ok(gql!(token, until = FUTURE)).await["token"].text());

    let rename =
        |title: &str| gql!("mutation { updateDocument(id: $id, title: $title) { id } }", id, title);
    app.database.hasten(FUTURE).await;
    // On PostgreSQL this one holds the document. On SQLite it is left to them, to wait inside the database.
    let blocker = app.database.block_changes().await;
    let first = async {
        if app.database.is_postgres() {
            app.ok(rename("first")).await;
        }
    };
    let late = async {
        tokio::time::sleep(Duration::from_millis(200)).await;
        join_all([&ann, &cal, &bob].map(|caller| caller.outcome(rename("late")))).await
    };
    let release = async {
        tokio::time::sleep(Duration::from_millis(1_100)).await;
        blocker.rollback().await.unwrap();
    };
    let ((), outcomes, ()) = tokio::join!(first, late, release);
    assert_eq!(outcomes, ["NOT_FOUND", "UNAUTHENTICATED", "NOT_FOUND"]);
}

/// With one reader for each caller, and a list of labels that takes hours to read.
async fn with_endless_labels(timeout: &str) -> (Server, Actor) {
    let flags = ["--database-readers", "3", "--request-timeout", timeout];
    let server = Server::start(&Database::new().await, &flags);
    let admin = server.admin().await;
    let corpus = admin.corpus("c").await;
    admin
        .ok(gql!(r#"mutation { createLabel(corpusId: $corpus, name: "l") { id } }"#, corpus))
        .await;
    let view = "SELECT * FROM stored WHERE 0 < (WITH RECURSIVE n (i) AS
        (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000) SELECT count(*) FROM n a, n b WHERE a.i + b.i > 0)";
    admin.database.stand_in("labels", view).await;
    (server, admin)
}

const LABELS: &str = "corpuses { nodes { labels { name } } }";

#[tokio::test]
async fn a_statement_is_cancelled_at_the_deadline() {
    let (_server, admin) = with_endless_labels("3").await;
    let reply = admin.post("/graphql", json!({ "query": format!("{{ {LABELS} }}") })).await;
    assert_eq!(
        (reply.status, &reply.json()["errors"][0]["extensions"]["limit"]),
        (503, &json!("requestTime"))
    );
    admin.ok("{ me { id } }").await;
}

#[tokio::test]
async fn a_statement_is_cancelled_when_its_client_leaves() {
    let (_server, admin) = with_endless_labels("20").await;
    for query in [
        format!("{{ {LABELS} }}"),
        format!(r#"{{ {LABELS} costly: users(textSearch: "x") {{ totalCount }} corpuses {{ totalCount }} }}"#),
        r#"mutation { createGroup(name: "g") { id } last: setCorpusAccess(corpusId: $id) { labels { name } } }"#.to_owned(),
    ] {
        let id = admin.ok("{ corpuses { nodes { id } } }").await["nodes"][0]["id"].take();
        drop(waiting(admin.send(gql!(query, id))).await);
        admin.ok("{ me { id } }").await;
    }
}

#[tokio::test]
async fn a_mutation_stops_after_the_field_in_progress() {
    let thirty = format!("mutation {{ {} }}", aliased(r#"createCorpus(title: "c") { id }"#, 30));
    for is_disconnect in [true, false] {
        let app = TestApp::with(&["--request-timeout", "3"]).await;
        let blocker = app.database.block_changes().await;
        let request = waiting(app.send(&thirty)).await;
        if is_disconnect {
            drop(request);
        } else {
            assert_eq!(request.await["errors"][0]["extensions"]["limit"], "requestTime");
        }
        blocker.rollback().await.unwrap();
        // Each of these takes its turn behind any field that is still to come.
        for name in ["a", "b", "c"] {
            app.group(name, &[]).await;
        }
        assert_eq!(app.database.count("corpora").await, 1);
    }
}
