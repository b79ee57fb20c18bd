//! Numbers keep their digits, NUL has a way in, and a reply says what really changed.

use super::*;

/// Each as it is sent, and as it comes back.
const NUMBERS: [(&str, &str); 10] = [
    ("1.4598540145985401", "1.4598540145985401"),
    ("0.1000000000000000000000000001", "0.1000000000000000000000000001"),
    ("1.0", "1.0"),
    ("-2.50", "-2.50"),
    ("-0.0", "-0.0"),
    ("9007199254740993", "9007199254740993"),
    ("-123456789012345678901234567890", "-123456789012345678901234567890"),
    ("1.5e-7", "1.5e-7"),
    ("1e+400", "1e+400"),
    ("2E3", "2e+3"),
];

#[tokio::test]
async fn json_numbers_keep_their_digits_as_literals_and_as_variables() {
    let app = TestApp::new().await;
    let work = Work::new(&app, Kind::Personal).await;
    let fields = [
        r#"createCorpus(title: "t", metadata: ?) { json: metadata }"#,
        "updateCorpus(id: $corpus, metadata: ?) { json: metadata }",
        r#"createDocument(title: "t", metadata: ?) { json: metadata }"#,
        "updateDocument(id: $document, metadata: ?) { json: metadata }",
        "createAnnotation(corpusId: $corpus, documentId: $document, labelId: $label, geometry: ?) { json: geometry }",
        "updateAnnotation(id: $annotation, geometry: ?) { json: geometry }",
    ];
    let fields: String = fields
        .iter()
        .enumerate()
        .map(|(n, field)| format!("a{n}: {} ", work.fill(field)))
        .collect();
    for (sent, back) in NUMBERS {
        let nested = |number| format!(r#"{{"x":[{number}]}}"#);
        // The argument, the variable in it, and the answer.
        for (argument, variable, expected) in [
            (sent.to_owned(), None, back.to_owned()),
            (format!("{{ x: [{sent}] }}"), None, nested(back)),
            ("$v".to_owned(), Some(sent.to_owned()), back.to_owned()),
            ("$v".to_owned(), Some(nested(sent)), nested(back)),
            ("{ x: [$v] }".to_owned(), Some(sent.to_owned()), nested(back)),
        ] {
            let declared = if variable.is_some() { "($v: JSON)" } else { "" };
            let query =
                json!(format!("mutation {declared} {{ {} }}", fields.replace('?', &argument)));
            // As text both ways, so that no parser of the test's has a say.
            let body = format!(
                r#"{{"query":{query},"variables":{{"v":{}}}}}"#,
                variable.as_deref().unwrap_or("null")
            );
            let reply = app
                .http("POST", "/graphql", &[("content-type", "application/json")], body)
                .await
                .text();
            assert_eq!(
                reply.matches(&format!(r#"{{"json":{expected}}}"#)).count(),
                6,
                "{argument} {variable:?}: {reply}"
            );
        }
    }
}

#[tokio::test]
async fn json_numbers_keep_their_digits_over_a_socket() {
    let app = TestApp::new().await;
    let (id, mut socket) = (app.corpus("c").await, app.socket().await);
    let numbers = format!("[{}]", NUMBERS.map(|(_, back)| back).join(","));
    let query =
        format!("mutation ($v: JSON) {{ updateCorpus(id: {id:?}, metadata: $v) {{ metadata }} }}");
    let payload =
        json!({ "query": query, "variables": { "v": numbers.parse::<Value>().unwrap() } });
    socket.send(json!({ "type": "subscribe", "id": "1", "payload": payload })).await;
    assert_eq!(socket.response().await["data"]["updateCorpus"]["metadata"].to_string(), numbers);
}

#[tokio::test]
async fn nul_is_refused_unless_it_is_to_be_replaced() {
    let app = TestApp::new().await;
    let (id, nul) = (app.document("d", None).await, "a\0b");
    for field in ["createDocument(", "updateDocument(id: $id,"] {
        for argument in ["title", "description", "text"] {
            let title = if argument == "title" { "" } else { r#"title: "t""# };
            let with = |more| {
                gql!(
                    format!(
                        "mutation {{ {field} {title} {argument}: $nul {more}) {{ {argument} }} }}"
                    ),
                    id,
                    nul
                )
            };
            for more in ["", "replaceNul: false"] {
                let refusal = app.refused("BAD_USER_INPUT", with(more)).await;
                assert_eq!(refusal["argument"], argument);
                assert!(refusal["message"].text().contains("replaceNul"), "{refusal}");
            }
            assert_eq!(app.ok(with("replaceNul: true")).await[argument], "a\u{fffd}b");
        }
    }
}

#[tokio::test]
async fn changed_ids_are_those_that_were_not_as_asked_already() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (corpus, document) = (ann.corpus("c").await, ann.document("d", None).await);
    let change = async |field: &str, ids: &[&String], grantee: &Actor| {
        let query =
            format!("mutation {{ {field} objectIds: $ids) {{ changedIds objects {{ id }} }} }}");
        ann.ok(gql!(query, ids, grantee = grantee.id)).await
    };
    for field in [
        "setPermissions(granteeId: $grantee, permissions: [READ],",
        "grantPermissions(granteeId: $grantee, permissions: [UPDATE],",
        "revokePermissions(granteeId: $grantee, permissions: [UPDATE],",
        r#"setPermissions(granteeId: $grantee, permissions: [READ], expiresAt: "2090-01-01T00:00:00Z","#,
        "setPublic(isPublic: true,",
        "setPublic(isPublic: false,",
    ] {
        assert_eq!(change(field, &[&corpus], &bob).await["changedIds"], json!([corpus]), "{field}");
        for changed in [json!([document]), json!([])] {
            let reply = change(field, &[&corpus, &document], &bob).await;
            assert_eq!(
                [&reply["changedIds"], &reply["objects"].each("/id")],
                [&changed, &json!([corpus, document])]
            );
        }
    }
    ann.share(&document, &bob.id, "ALL").await;
    let reply =
        change("setPermissions(granteeId: $grantee, permissions: [],", &[&document], &ann).await;
    assert_eq!(reply, json!({ "changedIds": [document], "objects": [] }));
}
