//! OpenID AuthZEN 1.0, including the core levels of its working group's certification scenario. Where
//! that has a `record` that one may `write`, these have a `document` that one may `update`.

use crate::harness::access::{ask, gateway, search};
use crate::harness::*;

const JSON: (&str, &str) = ("content-type", "application/json");
const ENDPOINTS: [&str; 5] =
    ["evaluation", "evaluations", "search/subject", "search/resource", "search/action"];

/// Alice may edit `record-1`, and Bob may read it. Only the administrator can see `record-2`.
struct Office {
    app: TestApp,
    gateway: Actor,
    alice: Actor,
    records: [String; 2],
}

impl Office {
    async fn new() -> Self {
        let app = TestApp::new().await;
        let ([alice, bob], gateway) = (app.users(["alice", "bob"]).await, gateway(&app).await);
        let records = [app.document("secret", None).await, app.document("secret", None).await];
        name(&app, &records[0], "record-1").await;
        name(&app, &records[1], "record-2").await;
        app.share(&records[0], &alice.id, "UPDATE").await;
        app.share(&records[0], &bob.id, "READ").await;
        Self { app, gateway, alice, records }
    }

    async fn ask(&self, endpoint: &str, body: Value) -> Value {
        ask(&self.gateway, endpoint, body).await
    }

    async fn decision(&self, body: Value) -> Value {
        self.ask("evaluation", body).await["decision"].take()
    }

    /// The argument that the refusal blames.
    async fn bad(&self, endpoint: &str, body: Value) -> String {
        let reply = self.gateway.post(&format!("/access/v1/{endpoint}"), body.clone()).await;
        assert_eq!(reply.status, 400, "{endpoint} {body}");
        reply.json()["argument"].text()
    }
}

async fn name(app: &TestApp, id: &str, name: &str) {
    app.ok(gql!("mutation { setExternalId(objectId: $id, externalId: $name) { id } }", id, name))
        .await;
}

fn may(user: &str, action: &str, document: &str) -> Value {
    json!({
        "subject": { "type": "user", "id": user },
        "action": { "name": action },
        "resource": { "type": "document", "id": document },
    })
}

/// `body` with `value` at a path such as `subject.id`, or for null with nothing there.
fn with(mut body: Value, path: &str, value: Value) -> Value {
    let (parent, key) = match path.split_once('.') {
        Some((parent, key)) => (&mut body[parent], key),
        None => (&mut body, path),
    };
    parent[key] = value;
    parent.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    body
}

#[tokio::test]
async fn an_evaluation_goes_by_names_or_ids_and_by_nothing_else_in_the_request() {
    let office = Office::new().await;
    for (user, action, expected) in [
        ("alice", "read", true),
        ("ALICE", "update", true),
        ("bob", "read", true),
        ("bob", "update", false),
    ] {
        let plain = may(user, action, "record-1");
        assert_eq!(office.ask("evaluation", plain.clone()).await, json!({ "decision": expected }));
        let extras =
            ["context", "subject.properties", "action.properties", "resource.properties", "future"];
        let laden = extras
            .into_iter()
            .fold(plain, |body, path| with(body, path, json!({ "role": "admin", "depth": 1.5 })));
        assert_eq!(office.decision(laden).await, expected);
    }
    assert_eq!(office.decision(may(&office.alice.id, "update", &office.records[0])).await, true);
    assert_eq!(office.decision(may("alice", "read", "record-2")).await, false);

    office.app.share(&office.records[0], &office.alice.id, "READ").await;
    assert_eq!(office.decision(may("alice", "update", "record-1")).await, false);
}

#[tokio::test]
async fn a_document_is_taken_in_the_corpus_that_its_property_names() {
    let office = Office::new().await;
    let corpus = office.app.corpus("secret").await;
    name(&office.app, &corpus, "record-2").await;
    office.app.link(&corpus, &office.records[1]).await;
    office.app.share(&corpus, &office.alice.id, "COMMENT").await;
    let within = |document, corpus: &str| {
        with(
            may("alice", "comment", document),
            "resource.properties",
            json!({ "corpusId": corpus }),
        )
    };
    assert_eq!(office.decision(may("alice", "comment", "record-2")).await, false);
    for corpus in ["record-2", &corpus] {
        assert_eq!(office.decision(within("record-2", corpus)).await, true);
        let found = search(&office.gateway, "resource", within("", corpus), 9).await;
        assert_eq!(found.each("/id"), json!(["record-2"]));
    }
    for absent in [within("record-1", &corpus), within("record-2", "elsewhere")] {
        assert_eq!(office.ask("evaluation", absent).await["context"]["error"]["status"], 404);
    }
    let itself = with(may("alice", "comment", "record-2"), "resource.type", json!("corpus"));
    assert_eq!(office.decision(itself).await, true);
}

#[tokio::test]
async fn what_is_unknown_is_denied_and_finds_nothing() {
    let office = Office::new().await;
    let (long, corpus) = ("x".repeat(100_000), office.app.corpus("c").await);
    office.app.ok(gql!("mutation { deleteDocument(id: $id) }", id = office.records[1])).await;
    let names = ["nobody", "", "a\0b", &long, &corpus, "record-2", "user_000000000000001"];
    for (path, searches) in [
        ("subject.type", &["subject", "resource", "action"][..]),
        ("subject.id", &["resource", "action"]),
        ("action.name", &["subject", "resource"]),
        ("resource.type", &["subject", "resource", "action"]),
        ("resource.id", &["subject", "action"]),
    ] {
        for name in names {
            let body = with(may("admin", "read", "record-1"), path, json!(name));
            let reply = office.ask("evaluation", body.clone()).await;
            assert_eq!(
                (&reply["decision"], &reply["context"]["error"]["status"]),
                (&json!(false), &json!(404))
            );
            for what in searches {
                assert_eq!(
                    search(&office.gateway, what, body.clone(), 9).await,
                    json!([]),
                    "{path}"
                );
            }
        }
    }
}

#[tokio::test]
async fn a_deactivated_user_may_do_nothing() {
    let office = Office::new().await;
    office.app.publish(&office.records[0]).await;
    office.app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = office.alice.id)).await;
    let body = may("alice", "read", "record-1");
    assert_eq!(office.ask("evaluation", body.clone()).await, json!({ "decision": false }));
    for what in ["resource", "action"] {
        assert_eq!(search(&office.gateway, what, body.clone(), 9).await, json!([]));
    }
    let users = search(&office.gateway, "subject", body, 9).await;
    assert_eq!(users.each("/id"), json!(["admin", "bob", "gateway"]));
}

#[tokio::test]
async fn a_name_that_is_anothers_id_never_borrows_their_permissions() {
    let office = Office::new().await;
    let namesake = office.app.user(&office.alice.id).await;
    let reply = office.ask("evaluation", may(&office.alice.id, "read", "record-1")).await;
    assert_eq!(
        (&reply["decision"], &reply["context"]["error"]["status"]),
        (&json!(false), &json!(409))
    );

    // Searches give such a user, and such a document, by their true ids.
    name(&office.app, &office.records[1], &office.records[0]).await;
    office.app.share(&office.records[1], &namesake.id, "READ").await;
    let body = may(&namesake.id, "read", &office.records[1]);
    let users = search(&office.gateway, "subject", body.clone(), 9).await;
    assert_eq!(users.each("/id"), json!(["admin", namesake.id]));
    let documents = search(&office.gateway, "resource", body, 9).await;
    assert_eq!(documents.each("/id"), json!([office.records[1]]));
}

#[tokio::test]
async fn a_request_that_lacks_a_part_or_is_malformed_is_a_400() {
    let office = Office::new().await;
    let whole = || may("alice", "read", "record-1");
    let parts =
        "subject subject.type subject.id action action.name resource resource.type resource.id";
    for (endpoint, unneeded) in
        ENDPOINTS.into_iter().zip(["-", "-", "subject.id", "resource.id", "action"])
    {
        for path in parts.split(' ') {
            let lacking = with(whole(), path, Value::Null);
            if path.starts_with(unneeded) {
                assert_eq!(
                    office.ask(endpoint, lacking).await,
                    office.ask(endpoint, whole()).await
                );
            } else {
                assert_eq!(office.bad(endpoint, lacking).await, path);
            }
        }
        for (path, value) in [
            ("subject", json!("alice")),
            ("action.name", json!(7)),
            ("context", json!(7)),
            ("subject", json!(["user", "alice", null])),
            ("action", json!(["read", null])),
            ("resource.properties", json!([null])),
        ] {
            office.bad(endpoint, with(whole(), path, value)).await;
        }
        let (path, text) = (format!("/access/v1/{endpoint}"), whole().to_string());
        for (content_type, body) in
            [("text/plain", text), (JSON.1, "{".into()), (JSON.1, String::new())]
        {
            let reply = office.gateway.http("POST", &path, &[(JSON.0, content_type)], body).await;
            assert_eq!(reply.status, 400);
        }
    }
    let unknown_too = with(may("alice", "fly", "record-1"), "resource", Value::Null);
    assert_eq!(office.bad("evaluation", unknown_too).await, "resource");
}

#[tokio::test]
async fn every_endpoint_takes_the_capability_and_sends_the_request_id_back() {
    let office = Office::new().await;
    let document = office.app.anonymous().get("/api/openapi.json").await.json();
    for path in ENDPOINTS.map(|endpoint| format!("/access/v1/{endpoint}")) {
        assert_eq!(document["paths"][&path]["post"]["x-requires-any-of"], json!(["access.check"]));
        for (caller, status) in
            [(&office.gateway, 200), (&office.alice, 403), (&office.app.anonymous(), 401)]
        {
            let (id, body) = ("trace=1; \"any\" text/at.all", may("alice", "read", "record-1"));
            let reply =
                caller.http("POST", &path, &[JSON, ("x-request-id", id)], body.to_string()).await;
            assert_eq!((reply.status, reply.header("x-request-id")), (status, id));
            assert!(!reply.text().contains("secret"));
        }
    }
}

#[tokio::test]
async fn a_batch_fills_in_defaults_and_fails_only_what_cannot_be_answered() {
    let office = Office::new().await;
    let mut batch = with(may("bob", "read", "record-1"), "resource", Value::Null);
    let record = json!({ "type": "document", "id": "record-1" });
    batch["evaluations"] = json!([
        { "resource": record },
        {},
        { "resource": record, "action": { "name": "update" }, "context": { "hour": 9 } },
        may("nobody", "read", "record-1"),
        may("alice", "fly", "record-1"),
        may("alice", "update", "record-1"),
    ]);
    let reply = office.ask("evaluations", batch).await;
    assert_eq!(reply.get("decision"), None);
    assert_eq!(
        reply["evaluations"].each("/decision"),
        json!([true, false, false, false, false, true])
    );
    assert_eq!(
        reply["evaluations"].each("/context/error/status"),
        json!([null, 400, null, 404, 404, null])
    );

    let repeated =
        |count| with(may("bob", "read", "record-1"), "evaluations", json!(vec![json!({}); count]));
    assert_eq!(office.ask("evaluations", repeated(0)).await, json!({ "decision": true }));
    let full = office.ask("evaluations", repeated(1_000)).await;
    assert_eq!(full["evaluations"].each("/decision"), json!(vec![true; 1_000]));
    assert_eq!(office.bad("evaluations", repeated(1_001)).await, "evaluations");
}

#[tokio::test]
async fn a_batch_stops_where_its_semantic_says() {
    let office = Office::new().await;
    let batch = |semantic: &str, actions: &str| {
        let evaluations: Vec<_> =
            actions.split(' ').map(|action| may("bob", action, "record-1")).collect();
        json!({ "options": { "evaluations_semantic": semantic, "other": 1 }, "evaluations": evaluations })
    };
    for (semantic, actions, expected) in [
        ("execute_all", "read update read", json!([true, false, true])),
        ("deny_on_first_deny", "read update read", json!([true, false])),
        ("deny_on_first_deny", "read fly read", json!([true, false])),
        ("deny_on_first_deny", "read read", json!([true, true])),
        ("permit_on_first_permit", "update read update", json!([false, true])),
    ] {
        let reply = office.ask("evaluations", batch(semantic, actions)).await;
        assert_eq!(reply["evaluations"].each("/decision"), expected, "{semantic}");
    }
    office.bad("evaluations", batch("whatever", "read")).await;
}

#[tokio::test]
async fn searches_give_names_that_can_be_asked_about_in_pages_of_any_size() {
    let office = Office::new().await;
    let (unnamed, body) =
        (office.alice.document("secret", None).await, may("alice", "read", "record-1"));
    for limit in [1, 2, 5_000] {
        let found = async |what| search(&office.gateway, what, body.clone(), limit).await;
        let users = found("subject").await;
        assert_eq!(users.each("/id"), json!(["admin", "alice", "bob"]));
        assert_eq!(
            users[1],
            json!({ "type": "user", "id": "alice", "properties": { "id": office.alice.id } })
        );
        assert_eq!(
            found("resource").await,
            json!([
                { "type": "document", "id": "record-1", "properties": { "id": office.records[0] } },
                { "type": "document", "id": unnamed, "properties": { "id": unnamed } },
            ])
        );
        assert_eq!(found("action").await, json!([{ "name": "read" }, { "name": "update" }]));
    }
}

#[tokio::test]
async fn a_page_token_belongs_to_its_search_and_its_limit() {
    let office = Office::new().await;
    let paged = |action, page| with(may("alice", action, "record-1"), "page", page);
    let token = async |limit| {
        let first = office.ask("search/subject", paged("read", json!({ "limit": limit }))).await;
        assert_eq!(first["page"]["count"], limit);
        first["page"]["next_token"].text()
    };
    assert_ne!(token(0).await, "");
    let token = token(1).await;
    let next =
        office.ask("search/subject", paged("read", json!({ "token": token, "limit": 1 }))).await;
    assert_eq!(next["results"].each("/id"), json!(["alice"]));
    for (endpoint, action, page) in [
        ("search/subject", "update", json!({ "token": token })),
        ("search/resource", "read", json!({ "token": token })),
        ("search/subject", "read", json!({ "token": token, "limit": 2 })),
        ("search/subject", "read", json!({ "token": "1.a.b" })),
    ] {
        assert_eq!(office.bad(endpoint, paged(action, page)).await, "page.token");
    }
    office.bad("search/subject", paged("read", json!({ "limit": -1 }))).await;
}

#[tokio::test]
async fn anyone_can_discover_the_endpoints() {
    let app = TestApp::with(&["--public-url", "https://gate.example.com"]).await;
    let reply = app.anonymous().get("/.well-known/authzen-configuration").await;
    assert_eq!((reply.status, reply.header("content-type")), (200, JSON.1));
    let [evaluation, evaluations, subject, resource, action] =
        ENDPOINTS.map(|endpoint| format!("https://gate.example.com/access/v1/{endpoint}"));
    let expected = json!({
        "policy_decision_point": "https://gate.example.com",
        "access_evaluation_endpoint": evaluation,
        "access_evaluations_endpoint": evaluations,
        "search_subject_endpoint": subject,
        "search_resource_endpoint": resource,
        "search_action_endpoint": action,
    });
    assert_eq!(reply.json(), expected);
}
