//! From bytes to a validated operation: what runs, with which values, and what is refused first.
//! `tests/e2e/differential.test.ts` compares the same with graphql-js on generated operations.

use crate::harness::*;

async fn send(caller: &Actor, query: &str, variables: Value) -> Value {
    caller.post("/graphql", json!({ "query": query, "variables": variables })).await.json()
}

/// `OK`, or the limit or else the code with which nothing was run.
async fn verdict(caller: &Actor, query: &str, variables: Value) -> String {
    let reply = send(caller, query, variables).await;
    let Some(error) = reply.pointer("/errors/0/extensions") else { return "OK".into() };
    assert!(reply.get("data").is_none(), "it ran: {query:.200}\n{:.400}", reply.to_string());
    error.get("limit").unwrap_or(&error["code"]).text()
}

/// `count` copies of `text`, each with its number in place of `#`.
fn numbered(count: usize, text: &str) -> String {
    (0..count).map(|n| text.replace('#', &n.to_string()) + " ").collect()
}

#[tokio::test]
async fn valid_operations_run() {
    let app = TestApp::new().await;
    let id = app.corpus("c").await;
    let variables = json!({ "id": id, "ids": [id], "n": 1.0, "none": null });
    let mut refused = Vec::new();
    for query in [
        "mutation($ids: [ ID! ]!) { setPublic(objectIds: $ids, isPublic: true) { __typename } }",
        "query($n: Int) { corpuses(first: $n) { totalCount } }",
        "{ corpuses(first: -0) { totalCount } }",
        "{ me { ... on # a comment\n User { id } } }",
        "query($id: ID!) { node(id: $id) {
            ... on Corpus { ... @include(if: true) { comments(first: 1) { totalCount } } }
            ... on Document { ... @include(if: true) { comments(first: 2) { totalCount } } } } }",
        r#""Who I am" query Me("Unused" $no: Boolean = false) { ...F } "A part" fragment F on Query { me @skip(if: $no) { id } }"#,
        r#"query($none: ID = "x") { me { id } node(id: $none) @skip(if: true) { id } }"#,
        "query($id: ID!) { node(id: $id) { ... on Corpus { x: title } ... on User { x: username } } }",
        "query($unset: Boolean) { users(includeInactive: $unset) { totalCount } }",
        r#"mutation($n: Int!) { createCorpus(title: "j", metadata: { a: [$n] }) { id } }"#,
        &format!("{{ {} }}", "me { id } ".repeat(5_000)),
        r#"{ __type(name: "User") { fields(includeDeprecated: null) { name } } }"#,
    ] {
        let reply = send(&app, query, variables.clone()).await;
        refused.extend(reply.get("errors").map(|errors| format!("{query}: {errors}")));
    }
    assert!(refused.is_empty(), "{refused:#?}");
}

#[tokio::test]
async fn strings_have_the_values_that_the_specification_gives() {
    let app = TestApp::new().await;
    let (mut found, mut expected) = (Vec::new(), Vec::new());
    for (literal, value) in [
        (r#""\uD83D\uDE00""#, "😀"),
        (r#""\u{1F600}\u{00000041}""#, "😀A"),
        (r#""\u00e9\"\\\/\b\f\n\r\t""#, "é\"\\/\u{8}\u{c}\n\r\t"),
        (r#""""a \""" b""""#, r#"a """ b"#),
        (r#""""\n \\""" """"#, r#"\n \""" "#),
        ("\"\"\"\r\n    a\r  \n      b\n \n\"\"\"", "a\n\n  b"),
        ("\"\"\"  a\n   b\"\"\"", "  a\nb"),
    ] {
        let query =
            format!(r#"mutation {{ createDocument(title: "t", text: {literal}) {{ text }} }}"#);
        found.push(app.send(query).await["data"]["createDocument"]["text"].clone());
        expected.push(json!(value));
    }
    assert_eq!(found, expected);

    let query = "mutation($t: String) { a: createDocument(title: \"a\", text: $t) { text } b: createDocument(title: \"b\", text: $t) { text } }";
    let long = json!({ "text": "é ".repeat(30_000) });
    let reply = send(&app, query, json!({ "t": long["text"] })).await;
    assert!(reply["data"] == json!({ "a": long, "b": long }));
}

#[tokio::test]
async fn what_clients_of_graphene_send_runs() {
    let app = TestApp::new().await;
    let id = app.corpus("c").await;
    for query in [
        "query($id: String!) { corpus(id: $id) { id } }",
        "query($none: String) { documents(inCorpusWithId: $none) { totalCount } }",
        "query($ids: [String!]!) { checkPermissions(objectIds: $ids) { objectId } }",
        r#"query($id: ID!) { hasPermission(objectId: $id, permission: "READ") }"#,
    ] {
        assert_eq!(verdict(&app, query, json!({ "id": id, "ids": [id] })).await, "OK", "{query}");
    }
}

#[tokio::test]
async fn what_graphql_js_refuses_is_refused_with_the_reason() {
    let app = TestApp::new().await;
    let node = |fields: &str| format!(r#"query Q {{ node(id: "x") {{ {fields} }} }}"#);
    let beside = |other: &str| format!("query Q {{ __typename }} subscription S {{ {other} }}");
    let event = "permissionsChanged(objectIds: []) { isVisible }";
    for (reason, query) in [
        ("declared as `ID`, and must be `ID!`", "query Q($id: ID) { corpus(id: $id) { id } }"),
        ("must be `ID!`", "query Q($id: String) { corpus(id: $id) { id } }"),
        ("must be `ID!`", "query Q($id: ID = null) { corpus(id: $id) { id } }"),
        ("must be `ID!`", "query Q($id: Int!) { corpus(id: $id) { id } }"),
        ("must be `String`", "query Q($id: ID!) { user(username: $id) { id } }"),
        ("must be `[ID!]!`", "query Q($id: ID!) { checkPermissions(objectIds: $id) { objectId } }"),
        ("must be `Boolean!`", "query Q($absent: Boolean) { me @include(if: $absent) { id } }"),
        (
            "`a` is given twice",
            r#"mutation Q { createCorpus(title: "c", metadata: { a: 1, a: 2 }) { id } }"#,
        ),
        ("different types", &node("... on Corpus { x: title } ... on User { x: isActive }")),
        (
            "different types",
            &node(
                "... on Corpus { x: creator { y: id } } ... on Document { x: creator { y: email } }",
            ),
        ),
        ("different fields", &node("x: id ... on User { x: nodeId @skip(if: true) }")),
        ("`__typename` has no", "query Q { __typename(a: 1) }"),
        ("`__typename` has no", "query Q { __typename { b } }"),
        ("no directive `@mine`", "query Q($id: ID! @mine) { corpus(id: $id) { id } }"),
        ("hold no variable", "query Q() { __typename }"),
        ("Expected an operation", "queryQ { __typename }"),
        ("has no field `b`", &beside("b")),
        ("exactly one field", &beside(&aliased(event, 2))),
    ] {
        let body = json!({ "query": query, "operationName": "Q", "variables": { "id": "x" } });
        let reply = app.post("/graphql", body).await.json();
        assert_eq!(reply["errors"][0]["extensions"]["code"], "BAD_USER_INPUT", "{query}");
        assert!(reply["errors"][0]["message"].text().contains(reason), "{query}: {reply}");
        assert!(reply.get("data").is_none(), "{query}");
    }
}

#[tokio::test]
async fn a_mutation_with_a_harmful_fault_changes_nothing() {
    let app = TestApp::new().await;
    let mut found = Vec::new();
    for (variables, field) in [
        ("($dry: Boolean)", r#"b: createCorpus(title: "b") @skip(if: $dry) { id }"#),
        ("", r#"updateAnnotation(id: "x", span: "1-2") { id }"#),
        ("($span: SpanInput)", r#"updateAnnotation(id: "x", span: $span) { id }"#),
        ("($absent: Int)", r#"updateAnnotation(id: "x", span: { start: 0, end: $absent }) { id }"#),
        ("", r#"createToken(name: "t", expiresAt: "soon") { token }"#),
    ] {
        let query =
            format!(r#"mutation{variables} {{ a: createCorpus(title: "a") {{ id }} {field} }}"#);
        let reply = send(&app, &query, json!({ "span": "1-2" })).await;
        let details = &reply["errors"][0]["extensions"];
        found.push(json!([details["code"], details["argument"]]));
    }
    let expected =
        ["if", "span", "span", "span", "expiresAt"].map(|name| json!(["BAD_USER_INPUT", name]));
    assert_eq!((found, app.database.count("corpora").await), (expected.to_vec(), 0));
}

#[tokio::test]
async fn invalid_operations_are_refused() {
    let app = TestApp::new().await;
    for query in [
        "query($a:[Nope]=[1]){me{id}}",
        "query($p:[PermissionTyp!]=[READ]){me{id}}",
        "query($a: User) { me { id } }",
        "query($a: Int) { me { id } }",
        "query($a: Int, $a: Int) { users(first: $a) { totalCount } }",
        r#"query($a: Int = "x") { users(first: $a) { totalCount } }"#,
        "query($a: Int = $a) { users(first: $a) { totalCount } }",
        "{ users(first: $a) { totalCount } }",
        "{ users(first: 1, first: 1) { totalCount } }",
        "{ users(first: 1.0) { totalCount } }",
        "{ users(first: 01) { totalCount } }",
        "{ users(frist: 1) { totalCount } }",
        "{ users() { totalCount } }",
        r#"{ user(username: "\uD83D") { id } }"#,
        r#"{ user(username: "\u{110000}") { id } }"#,
        r#"{ user(username: "\u+041") { id } }"#,
        "{ user(username: \"a\nb\") { id } }",
        "{ me }",
        "{ me { } }",
        "{ me { id { id } } }",
        "{ me { __schema { description } } }",
        "{ me { ... on Group { id } } }",
        "{ me { ...Missing } }",
        "{ me { id } } fragment F on Query { me { id } }",
        "{ me { id } } { me { id } }",
        "{ me { id } } type T { id: ID }",
        "{ me @skip(if: true) @skip(if: true) { id } }",
        "{ me @skip(if: true) { nonsense } }",
        "{ me { a: id a: username @skip(if: true) } }",
        "{ me { a: id } me { a: username } }",
        "{ me { a: username ... on Node { a: id } } }",
        "{ me @deprecated { id } }",
        "query @skip(if: true) { me { id } }",
        "subscription { me { id } }",
        "",
    ] {
        assert_eq!(verdict(&app, query, json!({})).await, "BAD_USER_INPUT", "{query}");
    }
}

#[tokio::test]
async fn a_refusal_is_one_short_error_that_says_where() {
    let app = TestApp::new().await;
    let error = app.send("{\r\n  me { # é\r    usrname } }").await["errors"][0].take();
    assert_eq!(error["message"], "`User` has no field `usrname`. Did you mean `username`?");
    assert_eq!(error["locations"], json!([{ "line": 3, "column": 5 }]));

    let (name, text) = ("n".repeat(1_000), "t".repeat(100_000));
    for query in [
        format!("{{ {} }}", numbered(5_000, "unknown#")),
        format!("{{ me({}) {{ id }} }}", numbered(5_000, "a#: 1")),
        format!("{{ me {} {{ id }} }}", numbered(5_000, "@d#")),
        format!("query({}) {{ me {{ id }} }}", numbered(5_000, "$v#: Int")),
        format!("{{ {} }}", numbered(400, "a: user(username: \"#\") { id }")),
        format!("{{ {name} }}"),
        format!("{{ ...{name} }}"),
        format!("{{ corpuses(can: \"{text}\") {{ totalCount }} }}"),
        format!("{{ corpuses(first: 1{text}) {{ totalCount }} }}"),
        format!("{{ me {{ id }} }} \"{text}"),
    ] {
        let reply = app.send(&query).await;
        assert_eq!(
            reply["errors"].each("/extensions/code"),
            json!(["BAD_USER_INPUT"]),
            "{query:.80}"
        );
        assert!(reply.to_string().len() < 400, "{query:.80}");
    }
}

#[tokio::test]
async fn a_block_string_that_never_ends_is_refused_where_it_begins() {
    let app = TestApp::new().await;
    let query = format!("\"\"\"\n{}", "\\\"\"\"\n".repeat(60_000));
    let error = app.anonymous().send(query).await["errors"][0].take();
    assert_eq!(error["extensions"]["code"], "BAD_USER_INPUT");
    assert_eq!(error["message"], "This block string does not end.");
    assert_eq!(error["locations"], json!([{ "line": 1, "column": 1 }]));
}

#[tokio::test]
async fn json_is_limited_in_values_wherever_they_hide() {
    let app = TestApp::new().await;
    let post = async |variables: String| {
        let body = format!(r#"{{"query":"{{__typename}}","variables":{{{variables}}}}}"#);
        let reply =
            app.http("POST", "/graphql", &[("content-type", "application/json")], body).await;
        let details = reply.json()["errors"][0]["extensions"].clone();
        json!([reply.status, details["code"], details["limit"]])
    };
    let zeros = |count: usize| format!("[{}0]", "0,".repeat(count - 1));
    let too_many = json!([400, "LIMIT_EXCEEDED", "jsonValues"]);
    // The body, its query, its variables and the list make four more.
    assert_eq!(post(format!(r#""a":{}"#, zeros(199_996))).await, json!([200, null, null]));
    assert_eq!(post(format!(r#""a":{}"#, zeros(199_997))).await, too_many);
    assert_eq!(post(format!(r#""a":{}"#, zeros(8_000_000))).await, too_many);
    assert_eq!(
        post(String::from_iter((0..200_000).map(|n| format!(r#""a{n}":0,"#))) + r#""a":0"#).await,
        too_many
    );
    assert_eq!(
        post(format!(r#""a":{{"\u0024serde_json::private::RawValue":"{}"}}"#, zeros(300_000)))
            .await,
        json!([400, "BAD_USER_INPUT", null])
    );
    // The parser passes a fraction on as an object of one such key, which is still one value.
    assert_eq!(post(format!(r#""a":{}"#, zeros(199_996).replace('0', "0.5"))).await[0], 200);
    for value in ["5", "1.5", r#""1.5""#] {
        let reply = post(format!(r#""a":{{"$serde_json::private::Number":{value}}}"#)).await;
        assert_eq!(reply, json!([400, "BAD_USER_INPUT", null]), "{value}");
    }
}

#[tokio::test]
async fn a_full_batch_of_ids_with_the_largest_geometry_is_within_the_limits() {
    let app = TestApp::new().await;
    let (corpus, ids) = (app.corpus("c").await, vec![app.document("d", None).await; 1_000]);
    app.link(&corpus, &ids[0]).await;
    let label = app
        .ok(gql!(r#"mutation { createLabel(corpusId: $corpus, name: "l") { id } }"#, corpus))
        .await;
    let publish =
        "mutation($ids: [ID!]!) { setPublic(objectIds: $ids, isPublic: true) { __typename } }";
    let mut batch = vec![json!({ "query": publish, "variables": { "ids": ids } }); 25];
    batch[0] = json!({
        "query": "mutation($c: ID!, $d: ID!, $l: ID!, $g: JSON, $ids: [ID!]!) {
            createAnnotation(corpusId: $c, documentId: $d, labelId: $l, geometry: $g) { geometry }
            setPublic(objectIds: $ids, isPublic: true) { __typename } }",
        "variables": { "c": corpus, "d": ids[0], "l": label["id"], "g": vec![0; 49_999], "ids": ids },
    });
    let replies = app.post("/graphql", json!(batch)).await.json();
    assert_eq!(replies.each("/errors"), json!(vec![Value::Null; 25]));
    assert_eq!(replies[0]["data"]["createAnnotation"]["geometry"].items().len(), 49_999);
}

#[tokio::test]
async fn an_argument_counts_for_each_use() {
    let app = TestApp::new().await;
    let publish =
        |ids: &str| format!("setPublic(objectIds: {ids}, isPublic: true) {{ __typename }}");
    let variables = json!({ "ids": vec![""; 100_000], "key": "k".repeat(1 << 20) });
    for query in [
        format!("mutation($ids: [ID!]!) {{ {} }}", publish("$ids").repeat(1_000)),
        format!(
            "mutation($ids: [ID!]!) {{ {} }}",
            numbered(10, &format!("a#: {}", publish("$ids")))
        ),
        format!(
            "mutation {{ {} }} fragment F on Mutation {{ {} }}",
            "...F ".repeat(100),
            publish(&format!("[{}]", "1 ".repeat(10_000)))
        ),
        format!("query($key: String!) {{ me {{ {} }} }}", numbered(40, "a#: hasRole(key: $key)")),
        "query($key: String!) { users { nodes { hasRole(key: $key) } } }".to_owned(),
    ] {
        assert_eq!(
            verdict(&app, &query, variables.clone()).await,
            "variableExpansion",
            "{query:.80}"
        );
    }
}

#[tokio::test]
async fn a_query_is_limited_in_tokens_and_in_the_length_of_a_name() {
    let app = TestApp::new().await;
    for (limit, query) in [
        ("queryTokens", format!("{{ node(id: [{}]) {{ id }} }}", "[]".repeat(100_000))),
        ("identifierLength", format!("{{ {}: __typename }}", "a".repeat(1_001))),
        ("fragmentExpansion", format!("{{ __typename {{ {} }} }}", "a ".repeat(10_000))),
    ] {
        assert_eq!(verdict(&app, &query, json!({})).await, limit);
    }
}

#[tokio::test]
async fn searches_counts_and_access_reviews_cost_more() {
    let app = TestApp::new().await;
    let variables = json!({ "id": app.corpus("c").await, "me": app.id });
    let preview =
        "previewSetCorpusAccess(corpusId: $id, readAccess: ADMIN) { anonymousLosesAccess }";
    for (expected, declared, count, field) in [
        ("OK", "", 200, r#"documents(textSearch: "zq") { totalCount }"#),
        ("cost", "", 500, r#"documents(textSearch: "zq") { totalCount }"#),
        ("OK", "", 500, r#"documents(textSearch: " ") { totalCount }"#),
        (
            "OK",
            "",
            20,
            r#"corpuses(first: 200) { nodes { documents(textSearch: "zq") { __typename } } }"#,
        ),
        (
            "cost",
            "",
            25,
            r#"corpuses(first: 200) { nodes { documents(textSearch: "zq") { __typename } } }"#,
        ),
        ("cost", "", 250, "corpuses(first: 200) { nodes { documents { totalCount } } }"),
        ("cost", "($id: ID!)", 250, "whoHasAccess(objectId: $id) { __typename }"),
        ("cost", "($me: ID!)", 250, "reachableObjects(userId: $me) { __typename }"),
        ("cost", "($id: ID!)", 250, preview),
    ] {
        let query = format!("query{declared} {{ {} }}", numbered(count, &format!("a#: {field}")));
        assert_eq!(verdict(&app, &query, variables.clone()).await, expected, "{count} of {field}");
    }
}

#[tokio::test]
async fn introspection_and_long_aliases_cost_what_they_return() {
    let app = TestApp::new().await;
    let arguments = "mutationType { fields { args { name description type { kind name } } } }";
    let alias = "a".repeat(1_000);
    for query in [
        format!("{{ {} }}", numbered(500, &format!("a#: __schema {{ {arguments} }}"))),
        format!(
            "{{ users(first: 200) {{ nodes {{ groups(first: 200) {{ nodes {{ {alias}: id }} }} }} }} }}"
        ),
    ] {
        assert_eq!(verdict(&app, &query, json!({})).await, "cost", "{query:.80}");
    }
}
