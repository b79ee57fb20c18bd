//! Requests are read by the grammar of their parts, and every reply of the API can be read by an allowed page.

use crate::harness::*;

const QUERY: &str = r#"{"query": "{ __typename }"}"#;
const JSON: (&str, &str) = ("content-type", "application/json");
const NEWER: &str = "application/graphql-response+json";

#[tokio::test]
async fn content_type_and_accept_are_read_as_rfc_9110_has_them() {
    let app = TestApp::new().await;
    for of_type in [
        "application/json ; charset=utf-8",
        "Application/JSON;charset=\"UTF-8\"",
        "application/json;;",
    ] {
        assert_eq!(
            app.http("POST", "/graphql", &[("content-type", of_type)], QUERY).await.status,
            200,
            "{of_type}"
        );
    }
    for (lines, expected) in [
        (&["text/html", NEWER][..], Some(NEWER)),
        (&["application/json ; q=0.5, application/graphql-response+json ; Q=0.9"], Some(NEWER)),
        (&["application/json", NEWER], Some("application/json")),
        (&["*/*, application/json;q=0"], None),
    ] {
        let headers = Vec::from_iter(lines.iter().map(|&line| ("accept", line)).chain([JSON]));
        let reply = app.http("POST", "/graphql", &headers, QUERY).await;
        let chosen = reply.header("content-type").split(';').next().filter(|_| reply.status != 406);
        assert_eq!(chosen, expected, "{lines:?}");
    }
}

#[tokio::test]
async fn a_null_persisted_query_is_ignored_and_a_repeated_key_refused() {
    let app = TestApp::new().await;
    let body = json!({ "query": "{ __typename }", "extensions": { "persistedQuery": null } });
    assert_eq!(
        app.post("/graphql", body).await.json(),
        json!({ "data": { "__typename": "Query" } })
    );

    let twice = r#"{"subject": {"type": "user", "id": "a", "id": "admin"}, "action": {"name": "read"}, "resource": {"type": "corpus", "id": "c"}}"#;
    assert_eq!(app.http("POST", "/access/v1/evaluation", &[JSON], twice).await.status, 400);
}

#[tokio::test]
async fn the_next_page_of_a_search_needs_the_same_context() {
    let app = TestApp::new().await;
    app.corpus("one").await;
    app.corpus("two").await;
    let search = async |context: Value, page: Value| {
        let subject = json!({ "type": "user", "id": "admin" });
        let body = json!({ "subject": subject, "action": { "name": "read" }, "resource": { "type": "corpus" }, "context": context, "page": page });
        app.post("/access/v1/search/resource", body).await
    };
    let first = search(json!({ "a": 1, "b": 2 }), json!({ "limit": 1 })).await.json();
    let next = json!({ "token": first["page"]["next_token"] });
    assert_eq!(search(json!({ "b": 2, "a": 1 }), next.clone()).await.status, 200);
    assert_eq!(search(json!({ "a": 2 }), next).await.status, 400);
}

#[tokio::test]
async fn the_openapi_document_requires_what_the_server_does() {
    let api = TestApp::new().await.get("/api/openapi.json").await.json();
    let body = &api["paths"]["/access/v1/evaluation"]["post"]["requestBody"]["content"]["application/json"];
    let evaluation = api.pointer(&body["schema"]["$ref"].text()[1..]).unwrap();
    assert_eq!(evaluation["required"], json!(["subject", "action", "resource"]));
    let parameters = api["paths"]["/api/documents/{id}/file"]["put"]["parameters"].items();
    let names = Vec::from_iter(
        parameters.iter().filter(|it| it["name"] == "name").map(|it| &it["required"]),
    );
    assert_eq!(names, [true]);
}

#[tokio::test]
async fn a_timeout_and_an_unknown_route_have_cors_headers() {
    let origin = "https://app.example.com";
    let app = TestApp::with(&["--cors-origin", origin, "--request-timeout", "3"]).await;
    let blocker = app.database.block_changes().await;
    let body = json!({ "query": r#"mutation { createCorpus(title: "c") { id } }"# }).to_string();
    for (path, status) in [("/graphql", 503), ("/api/nothing", 404)] {
        let reply = app.http("POST", path, &[JSON, ("origin", origin)], body.clone()).await;
        assert_eq!((reply.status, reply.header("access-control-allow-origin")), (status, origin));
    }
    blocker.rollback().await.unwrap();

    let wildcard =
        TestApp::on(Database::sqlite(), &["--cors-origin", "https://*.example.org"]).await;
    assert!(wildcard.err().unwrap().to_string().contains("name each origin"));
}
