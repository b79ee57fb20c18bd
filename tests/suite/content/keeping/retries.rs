//! A create that is repeated with its key makes one object.

use futures_util::future::join_all;

use super::*;

/// Each lacks the value of its last argument. With the table that it adds to.
const CREATES: [(&str, &str); 6] = [
    ("createCorpus(title:", "corpora"),
    ("createDocument(corpusId: $corpus, title: \"t\", text:", "documents"),
    ("createLabel(corpusId: $corpus, name:", "labels"),
    (
        "createAnnotation(corpusId: $corpus, documentId: $document, labelId: $label, span: { start: 0, end: 1 }, text:",
        "annotations",
    ),
    ("createComment(corpusId: $corpus, text:", "comments"),
    ("createNote(documentId: $document, text:", "notes"),
];

fn creating(work: &Work, create: &str, value: &str, key: &str) -> String {
    let rest = gql!("$value, idempotencyKey: $key", value, key);
    work.fill(&format!("mutation {{ {create} {rest}) {{ id }} }}"))
}

#[tokio::test]
async fn a_repeat_returns_the_first_object_and_other_arguments_conflict() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let work = Work::new(&ann, Kind::Owned).await;
    ann.share(&work.corpus, &bob.id, EDITOR).await;
    for (create, key) in CREATES {
        let first = ann.ok(creating(&work, create, "one", key)).await;
        let written = app.database.version().await;
        assert_eq!(ann.ok(creating(&work, create, "one", key)).await, first, "{create}");
        assert_eq!(app.database.version().await, written);
        ann.refused("CONFLICT", creating(&work, create, "two", key)).await;
        assert_ne!(bob.ok(creating(&work, create, "two", key)).await, first);
        assert_ne!(ann.ok(creating(&work, create, "three", &key.to_uppercase())).await, first);
    }
    for (create, _) in &CREATES[1..] {
        ann.refused("CONFLICT", creating(&work, create, "four", CREATES[0].1)).await;
    }
}

#[tokio::test]
async fn every_argument_counts_but_not_the_order_of_keys_in_json() {
    let app = TestApp::new().await;
    let work = Work::new(&app, Kind::Personal).await;
    let annotate = "createAnnotation(corpusId: $corpus, documentId: $document, labelId: $label,";
    let cases: [(&str, &str, &[&str]); 3] = [
        (
            r#"createCorpus(title: "t","#,
            "metadata",
            &[r#"description: "d""#, "ownsDocuments: false", r#"externalId: "x""#],
        ),
        (
            r#"createDocument(title: "t","#,
            "metadata",
            &[r#"description: "d""#, "corpusId: $corpus", r#"externalId: "x""#],
        ),
        (annotate, "geometry", &["page: 1", "span: { start: 0, end: 1 }"]),
    ];
    for (key, (create, json, others)) in cases.into_iter().enumerate() {
        let with = |value: &str, more: &str| {
            work.fill(&format!(r#"mutation {{ {create} {json}: {value} {more} idempotencyKey: "{key}") {{ id }} }}"#))
        };
        assert_eq!(
            app.ok(with("{ a: 1, b: 2 }", "")).await,
            app.ok(with("{ b: 2, a: 1 }", "")).await
        );
        app.refused("CONFLICT", with("{ a: 1, b: 3 }", "")).await;
        for other in others {
            app.refused("CONFLICT", with("{ a: 1, b: 2 }", other)).await;
        }
    }
}

#[tokio::test]
async fn repeats_that_race_on_two_processes_make_one_object() {
    let app = TestApp::new().await;
    let (work, elsewhere) = (Work::new(&app, Kind::Owned).await, Server::start(&app.database, &[]));
    let doors = [app.clone(), app.at(&elsewhere.visitor)];
    for (create, table) in CREATES {
        let before = app.database.count(table).await;
        let replies =
            join_all((0..6).map(|n| doors[n % 2].ok(creating(&work, create, "one", table)))).await;
        assert!(replies.iter().all(|reply| *reply == replies[0]), "{replies:?}");
        assert_eq!(app.database.count(table).await, before + 1);
    }
}

#[tokio::test]
async fn a_create_that_filled_the_quota_can_be_repeated_and_a_refused_one_keeps_no_key() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let work = Work::new(&ann, Kind::Owned).await;
    let create = |value, key| creating(&work, CREATES[1].0, value, key);
    app.set_quota(&work.corpus, 2).await;
    assert_eq!(ann.ok(create("one", "a")).await, ann.ok(create("one", "a")).await);
    ann.refused("FORBIDDEN", create("two", "b")).await;
    app.set_quota(&work.corpus, 3).await;
    ann.ok(create("three", "b")).await;
}

#[tokio::test]
async fn a_repeat_neither_shows_nor_makes_again_what_the_caller_has_lost() {
    let app = TestApp::new().await;
    let (bob, work) = (app.user("bob").await, Work::new(&app, Kind::Owned).await);
    app.share(&work.corpus, &bob.id, EDITOR).await;
    let creates = CREATES.map(|(create, key)| creating(&work, create, "one", key));
    let made = join_all(creates.iter().map(|create| bob.ok(create))).await;
    delete(&bob, &made[0]["id"].text()).await;
    app.share(&work.corpus, &bob.id, "").await;
    for create in creates {
        bob.refused("NOT_FOUND", create).await;
    }
}

#[tokio::test]
async fn a_key_is_remembered_for_a_day() {
    let app = TestApp::new().await;
    let create = |key: &str| gql!(r#"createCorpus(title: "t", idempotencyKey: $key)"#, key);
    let first = make(&app, create("again")).await;
    make(&app, create("once")).await;
    age(&app.database, "idempotency_keys", "created_at", 0.99).await;
    assert_eq!(make(&app, create("again")).await, first);
    age(&app.database, "idempotency_keys", "created_at", 0.02).await;
    let second = make(&app, create("again")).await;
    assert_ne!(second, first);

    let _server = Server::start(&app.database, &[]);
    eventually("the clean-up", async || app.database.count("idempotency_keys").await == 1).await;
    assert_eq!(make(&app, create("again")).await, second);
}

#[tokio::test]
async fn a_key_that_is_blank_too_long_or_unstorable_is_refused() {
    let app = TestApp::new().await;
    let create = |key: &str| {
        gql!(r#"mutation { createCorpus(title: "t", idempotencyKey: $key) { id } }"#, key)
    };
    app.ok(create(&"é".repeat(255))).await;
    let padded = format!("k{}", " ".repeat(255));
    for (key, code) in
        [("", "BAD_USER_INPUT"), ("a\0", "BAD_USER_INPUT"), (&padded, "LIMIT_EXCEEDED")]
    {
        assert_eq!(app.refused(code, create(key)).await["argument"], "idempotencyKey");
    }
}
