//! GraphQL over HTTP, and execution as the specification has it. The `graphql-http` audits and the
//! real Apollo Client run in `tests/e2e`.

use sha2::{Digest, Sha256};

use crate::harness::*;

#[tokio::test]
async fn a_failed_field_is_null_and_its_null_rises_only_as_far_as_it_must() {
    let app = TestApp::new().await;
    let id = app.corpus("c").await;
    let response = app.send(gql!(r#"{ z: corpus(id: $id) { title documents(first: -1) { totalCount } } a: corpus(id: $id) { grants(after: "x") { totalCount } title } }"#, id)).await;
    assert_eq!(response["data"].to_string(), r#"{"z":null,"a":{"grants":null,"title":"c"}}"#);
    let paths = response["errors"].each("/path");
    assert!(
        paths.items().contains(&json!(["z", "documents"]))
            && paths.items().contains(&json!(["a", "grants"])),
        "{paths}"
    );
    assert_eq!(
        app.send("{ me { id } corpuses(first: -1) { totalCount } }").await.get("data"),
        Some(&Value::Null)
    );
}

#[tokio::test]
async fn the_rows_of_a_page_keep_their_keys_in_order_and_their_errors_name_the_field() {
    let app = TestApp::new().await;
    for title in ["a", "b"] {
        app.corpus(title).await;
    }
    let row = r#"{ z: title kind: __typename grants(after: "x") { totalCount } a: title }"#;
    let response = app.send(format!("{{ corpuses {{ edges {{ node {row} }} }} }}")).await;
    assert_eq!(
        response["data"]["corpuses"]["edges"][1].to_string(),
        r#"{"node":{"z":"b","kind":"Corpus","grants":null,"a":"b"}}"#
    );
    let path = |index: usize| json!(["corpuses", "edges", index, "node", "grants"]);
    assert_eq!(response["errors"].each("/path"), json!([path(0), path(1)]));

    let response = app.send("{ corpuses { nodes { documents(first: -1) { totalCount } } } }").await;
    assert_eq!(response["data"], Value::Null);
    assert_eq!(response["errors"].each("/path"), json!([["corpuses", "nodes", 0, "documents"]]));
}

#[tokio::test]
async fn a_repeated_mutation_field_runs_once() {
    let app = TestApp::new().await;
    let query = r#"mutation { createCorpus(title: "c") { title } ...Again ... on Mutation { createCorpus(title: "c") { title } } }
        fragment Again on Mutation { createCorpus(title: "c") { slug } }"#;
    assert_eq!(app.ok(query).await, json!({ "title": "c", "slug": "c" }));
    assert_eq!(app.database.count("corpora").await, 1);
    app.refused("BAD_USER_INPUT", query.replacen(r#""c""#, r#""other""#, 1)).await;
}

#[tokio::test]
async fn variable_defaults_apply_and_a_missing_variable_stops_everything() {
    let app = TestApp::new().await;
    let query = "query($yes: Boolean = true) { a: __typename @include(if: $yes) b: __typename @skip(if: $yes) }";
    assert_eq!(app.data(query).await, json!({ "a": "Query" }));
    assert_eq!(
        app.post("/graphql", json!({ "query": query, "variables": { "yes": false } })).await.json()
            ["data"],
        json!({ "b": "Query" })
    );
    app.refused("BAD_USER_INPUT", r#"mutation($t: String!) { a: createCorpus(title: "a") { id } b: createCorpus(title: $t) { id } }"#).await;
}

#[tokio::test]
async fn fragments_apply_across_interfaces_and_unions() {
    let app = TestApp::new().await;
    let query = "{ me { ... on Grantee { ... on User { username } ... on Group { name } } ... on Node { __typename } } }";
    assert_eq!(app.ok(query).await, json!({ "username": "admin", "__typename": "User" }));
    let id = app.corpus("c").await;
    assert_eq!(app.ok(gql!("{ node(id: $id) { ... on User { id } } }", id)).await, json!({}));
}

#[tokio::test]
async fn only_a_json_post_can_change_anything() {
    let app = TestApp::new().await;
    let mutation = r#"mutation { createCorpus(title: "c") { id } }"#;
    let over_get = |query: &str| {
        format!(
            "/graphql?query={}",
            url::form_urlencoded::byte_serialize(query.as_bytes()).collect::<String>()
        )
    };
    assert_eq!(
        app.get(&over_get("{ me { username } }")).await.json()["data"]["me"]["username"],
        "admin"
    );
    let refused = app.get(&over_get(mutation)).await;
    assert_eq!((refused.status, refused.header("allow")), (405, "POST"));
    let body = json!({ "query": mutation }).to_string();
    assert_eq!(
        app.http("POST", "/graphql", &[("content-type", "text/plain")], body).await.status,
        415
    );
    assert_eq!(app.database.count("corpora").await, 0);
}

#[tokio::test]
async fn a_batch_runs_in_order_and_each_operation_sees_the_last() {
    let app = TestApp::new().await;
    app.grant_role(&app.user("other").await, "core.admin").await;
    let demote = gql!("mutation { setCoreRole(userId: $id, role: VIEWER) { id } }", id = app.id);
    let batch = ["{ roles { key } }", &demote, "{ nonsense }", "{ roles { key } }"]
        .map(|query| json!({ "query": query }));
    let replies = app.post("/graphql", json!(batch)).await.json();
    assert_eq!(
        replies.each("/errors/0/extensions/code"),
        json!([null, null, "BAD_USER_INPUT", "FORBIDDEN"])
    );
}

#[tokio::test]
async fn persisted_queries_are_checked_and_bounded() {
    let app = TestApp::new().await;
    let send = async |query: Option<&str>, hashed: &str| {
        let hash: String =
            Sha256::digest(hashed).iter().map(|byte| format!("{byte:02x}")).collect();
        let body = json!({ "query": query, "extensions": { "persistedQuery": { "version": 1, "sha256Hash": hash } } });
        app.anonymous().post("/graphql", body).await.json()["errors"][0]["extensions"]["code"]
            .clone()
    };
    let (query, large, missing) = (
        "{ __typename }",
        format!("{{ __typename }} #{}", "x".repeat(64 << 10)),
        "PERSISTED_QUERY_NOT_FOUND",
    );
    assert_eq!(
        [send(Some("{ me { id } }"), query).await, send(None, query).await],
        ["BAD_USER_INPUT", missing]
    );
    assert_eq!(
        [send(Some(query), query).await, send(None, query).await],
        [Value::Null, Value::Null]
    );
    assert_eq!(
        [send(Some(&large), &large).await, send(None, &large).await],
        [Value::Null, json!(missing)]
    );
    for n in 0..500 {
        let other = format!("{{ a{n}: __typename }}");
        send(Some(&other), &other).await;
    }
    assert_eq!(send(None, query).await, missing);
}

#[tokio::test]
async fn a_bad_value_in_a_later_field_stops_the_earlier_ones_too() {
    let app = TestApp::new().await;
    for (argument, variables, field) in [
        ("id", "($v: ID)", "deleteCorpus(id: $v)"),
        ("objectIds", "($v: ID)", "setPublic(objectIds: [$v], isPublic: true) { __typename }"),
        ("span", "", r#"updateAnnotation(id: "x", span: { start: 0, end: 99999999999 }) { id }"#),
    ] {
        let query =
            format!(r#"mutation{variables} {{ createCorpus(title: "first") {{ id }} {field} }}"#);
        assert_eq!(app.refused("BAD_USER_INPUT", query).await["argument"], argument);
    }
}
