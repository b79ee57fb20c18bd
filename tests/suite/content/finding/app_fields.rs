//! `externalId` and `metadata`.

use super::*;

const KINDS: [(&str, &str); 2] = [("Corpus", "corpus"), ("Document", "document")];

fn setting(id: &str, external: Option<&str>) -> String {
    let query =
        "mutation { setExternalId(objectId: $id, externalId: $external) { externalId metadata } }";
    gql!(query, id, external)
}

fn creating(kind: &str, arguments: &str) -> String {
    format!(r#"mutation {{ create{kind}(title: "t" {arguments}) {{ id externalId metadata }} }}"#)
}

#[tokio::test]
async fn an_external_id_names_one_object_of_each_type_exactly_as_it_was_given() {
    let app = TestApp::new().await;
    for (kind, field) in KINDS {
        let holder = async |external: &str| {
            let query = format!("{{ {field}ByExternalId(externalId: $external) {{ id }} }}");
            app.ok(gql!(query, external)).await["id"].clone()
        };
        let first = app.ok(creating(kind, r#"externalId: "crm/É 7""#)).await;
        assert_eq!(first["externalId"], "crm/É 7");
        let (first, second) = (first["id"].text(), app.ok(creating(kind, "")).await["id"].text());
        assert_eq!(holder("crm/É 7").await, first);
        app.refused("CONFLICT", creating(kind, r#"externalId: "crm/É 7""#)).await;
        app.refused("CONFLICT", setting(&second, Some("crm/É 7"))).await;
        for other in ["crm/é 7", "crm/É 7 ", "crm/E 7", &"😀".repeat(255)] {
            assert_eq!(holder(other).await, Value::Null);
            assert_eq!(app.ok(setting(&second, Some(other))).await["externalId"], other);
            assert_eq!(holder(other).await, second);
        }

        let version = app.database.version().await;
        app.ok(setting(&first, Some("crm/É 7"))).await;
        assert_eq!(app.database.version().await, version, "setting it again wrote something");
        assert_eq!(app.ok(setting(&first, None)).await["externalId"], Value::Null);
        app.ok(setting(&second, Some("crm/É 7"))).await;
        assert_eq!(holder("crm/É 7").await, second);
        let history = "{ auditLog(target: $first, first: 1) { nodes { before after } } }";
        assert_eq!(
            app.ok(gql!(history, first)).await["nodes"],
            json!([{ "before": { "externalId": "crm/É 7" }, "after": { "externalId": null } }])
        );

        let long = "x".repeat(256);
        for (code, bad) in
            [("BAD_USER_INPUT", " "), ("BAD_USER_INPUT", "a\0"), ("LIMIT_EXCEEDED", &long)]
        {
            assert_eq!(
                app.refused(code, setting(&first, Some(bad))).await["argument"],
                "externalId"
            );
        }
        let omitted = gql!("mutation { setExternalId(objectId: $second) { id } }", second);
        app.refused("BAD_USER_INPUT", omitted).await;
    }
}

#[tokio::test]
async fn setting_an_external_id_takes_the_capability_and_update_and_tells_others_nothing() {
    let app = TestApp::new().await;
    let [ann, sync] = app.users(["ann", "sync"]).await;
    app.role("sync", &["external_id.set"], &[&sync]).await;
    for (kind, field) in KINDS {
        app.ok(creating(kind, r#"externalId: "taken""#)).await;
        let id = ann.ok(creating(kind, "")).await["id"].text();
        let mut answers = Vec::new();
        for external in ["taken", "free"] {
            let create = creating(kind, &gql!("externalId: $external", external));
            let find = format!("{{ {field}ByExternalId(externalId: $external) {{ id }} }}");
            answers.push([
                ann.refused("FORBIDDEN", setting(&id, Some(external))).await,
                ann.refused("FORBIDDEN", create).await,
                ann.send(gql!(find, external)).await,
            ]);
        }
        assert_eq!(answers[0], answers[1]);
        assert_eq!(answers[0][1]["missing"], json!(["external_id.set"]));

        sync.refused("NOT_FOUND", setting(&id, Some("free"))).await;
        ann.share(&id, &sync.id, "READ").await;
        let refusal = sync.refused("FORBIDDEN", setting(&id, Some("free"))).await;
        assert_eq!(refusal["missing"], json!(["CAN_UPDATE"]));
        ann.share(&id, &sync.id, "READ UPDATE").await;
        sync.ok(setting(&id, Some("free"))).await;
        ann.refused("FORBIDDEN", setting(&id, None)).await;
    }
}

#[tokio::test]
async fn a_document_is_fetched_by_external_id_in_a_context() {
    let app = TestApp::new().await;
    let (ann, corpus, other) =
        (app.user("ann").await, app.corpus("c").await, app.corpus("o").await);
    app.ok(creating("Document", &gql!(r#"externalId: "7" corpusId: $corpus"#, corpus))).await;
    for corpus in [&corpus, &other] {
        app.share(corpus, &ann.id, "READ").await;
    }
    let query = r#"{ documentByExternalId(externalId: "7", corpusId: $context) { corpusContextId externalId } }"#;
    for (context, expected) in [
        (None, Value::Null),
        (Some(&other), Value::Null),
        (Some(&corpus), json!({ "corpusContextId": corpus, "externalId": "7" })),
    ] {
        assert_eq!(ann.ok(gql!(query, context)).await, expected);
    }
}

#[tokio::test]
async fn metadata_is_any_bounded_json_that_editors_replace_whole() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    for ((kind, _), list) in KINDS.into_iter().zip(["corpuses", "documents"]) {
        let made = app.ok(creating(kind, r#"externalId: "7" metadata: { tags: ["a"] }"#)).await;
        assert_eq!(made["metadata"], json!({ "tags": ["a"] }));
        app.ok(creating(kind, "")).await;
        let id = made["id"].text();
        let update = |arguments: &str| {
            format!(r#"update{kind}(id: "{id}", {arguments}) {{ metadata externalId version }}"#)
        };
        let put = async |metadata: &Value| {
            let query = format!("mutation($m: JSON) {{ a: {} }}", update("metadata: $m"));
            ann.post("/graphql", json!({ "query": query, "variables": { "m": metadata } }))
                .await
                .json()
        };
        app.share(&id, &ann.id, "READ").await;
        ann.refused("FORBIDDEN", format!("mutation {{ {} }}", update("metadata: 1"))).await;
        app.share(&id, &ann.id, "READ UPDATE").await;

        let odd = r#"{"z": 1.4598540145985401, "名 前": "a\u0000b", "n": [123456789012345678901234567890, null]}"#;
        let longest = json!("é".repeat(19_998));
        for (metadata, version) in
            [(odd.parse().unwrap(), 2), (json!(false), 3), (json!(false), 3), (longest.clone(), 4)]
        {
            let expected = json!({ "metadata": metadata, "externalId": "7", "version": version });
            assert_eq!(put(&metadata).await["data"]["a"].to_string(), expected.to_string());
        }
        let too_long = put(&json!("é".repeat(19_999))).await;
        assert_eq!(too_long["errors"][0]["extensions"]["limit"], "metadataLength");

        ann.ok(format!("mutation {{ {} }}", update(r#"title: "new""#))).await;
        let all = page(&app, list, "first: 9", "nodes { metadata }").await;
        assert_eq!(all.each("/metadata"), json!([longest, null]));
        assert_eq!(put(&Value::Null).await["data"]["a"]["metadata"], Value::Null);
    }
}
