//! Each limit refuses by name.

use futures_util::future::join_all;

use crate::harness::*;

fn limit(reply: &Reply) -> Value {
    let error = reply.json()["errors"][0].take();
    assert!(error["message"].text().contains(&error["extensions"]["limit"].text()), "{error}");
    error["extensions"]["limit"].clone()
}

#[tokio::test]
async fn an_operation_beyond_a_limit_is_refused() {
    let app = TestApp::new().await;
    let corpus = app.corpus("c").await;
    let doubling: String = (0..40)
        .map(|n| format!("fragment F{n} on Query {{ ...F{m} ...F{m} }} ", m = n + 1))
        .collect();
    let chain: String =
        (0..3000).map(|n| format!("fragment F{n} on Query {{ ...F{} }} ", n + 1)).collect();
    let deep = format!(
        "{{ me {{ {} id {} }} }}",
        "groups(first: 1) { nodes { members(first: 1) { nodes { ".repeat(6),
        "} } } } ".repeat(6)
    );
    let long = |size: usize| "x".repeat(size + 1);
    for (name, query) in [
        ("depth", deep),
        ("queryNesting", format!("{{ node(id: {}) {{ id }} }}", "[".repeat(100_000))),
        ("queryNesting", format!("{{ ...F0 }} {chain} fragment F3000 on Query {{ __typename }}")),
        ("fragmentExpansion", format!("{{ ...F0 }} {doubling} fragment F40 on Query {{ __typename }}")),
        ("aliases", format!("{{ {} }}", (0..501).map(|n| format!("a{n}: __typename ")).collect::<String>())),
        ("cost", "{ __schema { types { fields { type { fields { type { fields { type { fields { name } } } } } } } } } }".to_owned()),
        ("querySize", format!("{{ __typename }} #{}", long(1 << 20))),
        ("pageSize", "{ documents(first: 201) { totalCount } }".to_owned()),
        ("searchLength", gql!("{ documents(textSearch: $text) { totalCount } }", text = long(500))),
        ("searchLength", gql!("{ documents(textSearch: $text) { totalCount } }", text = "\u{fdfa}".repeat(28))),
        ("textLength", gql!(r#"mutation { createDocument(title: "t", text: $text) { id } }"#, text = "\u{fdfa}".repeat(111_112))),
        ("titleLength", gql!("mutation { createCorpus(title: $text) { id } }", text = long(500))),
        ("descriptionLength", gql!("mutation { updateCorpus(id: $corpus, description: $text) { id } }", corpus, text = long(20_000))),
        ("nameLength", gql!("mutation { createGroup(name: $text) { id } }", text = long(150))),
        ("passwordLength", gql!(r#"mutation { tokenAuth(username: "admin", password: $text) { token } }"#, text = long(1024))),
        ("idsPerMutation", gql!("mutation { setPublic(objectIds: $ids, isPublic: true) { __typename } }", ids = vec![&corpus; 1001])),
    ] {
        assert_eq!(app.refused("LIMIT_EXCEEDED", query).await["limit"], name);
    }
    app.ok(gql!(
        r#"mutation { createCorpus(title: $title, description: """ \""" {{{{ """) { id } }"#,
        title = "[\"".repeat(250)
    ))
    .await;
    app.refused("BAD_USER_INPUT", "{ ...A } fragment A on Query { ...A }").await;
}

#[tokio::test]
async fn a_request_beyond_a_limit_is_refused() {
    let app = TestApp::new().await;
    let nested = |depth| {
        format!(
            r#"{{"query":"{{__typename}}","variables":{}1{}}}"#,
            r#"{"a":"#.repeat(depth),
            "}".repeat(depth)
        )
    };
    let costly = json!({ "query": "{ corpuses(first: 200) { nodes { documents(first: 200) { nodes { id title slug } } } } }" });
    let text = json!({ "query": r#"mutation($t: String) { createDocument(title: "t", text: $t) { id } }"#, "variables": { "t": "x".repeat(2_000_001) } });
    for (name, status, body) in [
        ("bodySize", 413, " ".repeat((16 << 20) + 1)),
        ("jsonNesting", 400, nested(32)),
        ("jsonNesting", 400, nested(100_000)),
        ("batchSize", 400, json!(vec![json!({ "query": "{ __typename }" }); 26]).to_string()),
        ("cost", 400, json!(vec![costly; 5]).to_string()),
        ("textLength", 200, text.to_string()),
    ] {
        let reply =
            app.http("POST", "/graphql", &[("content-type", "application/json")], body).await;
        assert_eq!((limit(&reply), reply.status), (json!(name), status));
    }
}

#[tokio::test]
async fn cost_grows_with_page_size_and_is_the_same_through_fragments() {
    let app = TestApp::new().await;
    for query in [
        "query($n: Int) { corpuses(first: 200) { nodes { documents(first: $n) { nodes { text } } } } }",
        "query($n: Int) { corpuses(first: 200) { nodes { ...C ...C } } } fragment C on Corpus { documents(first: $n) { nodes { ... on Node { ... on Document { text } } } } }",
    ] {
        let send = async |n: u32| {
            app.post("/graphql", json!({ "query": query, "variables": { "n": n } })).await
        };
        assert!(send(24).await.json().get("errors").is_none());
        assert_eq!(limit(&send(25).await), "cost");
    }
}

fn guess(username: &str, password: &str) -> String {
    gql!(
        "mutation { tokenAuth(username: $username, password: $password) { token } }",
        username,
        password
    )
}

#[tokio::test]
async fn guessing_is_throttled_alike_for_known_and_unknown_users() {
    let app = TestApp::new().await;
    let visitor = app.anonymous();
    app.person("ann").await;
    for username in ["ann", "nobody"] {
        let mut outcomes =
            join_all((0..14).map(|_| visitor.outcome(guess(username, "a wrong guess")))).await;
        outcomes.sort();
        assert_eq!(outcomes, [vec!["LIMIT_EXCEEDED"; 4], vec!["UNAUTHENTICATED"; 10]].concat());
        assert_eq!(
            visitor.refused("LIMIT_EXCEEDED", guess(&username.to_uppercase(), PASSWORD)).await["limit"],
            "failedSignIns"
        );
    }
    app.sign_in("admin", PASSWORD).await;
}

#[tokio::test]
async fn guessing_locks_a_user_out_only_where_the_guesses_come_from() {
    for (flags, from_elsewhere) in [
        (&["--trusted-proxy", "127.0.0.1,10.0.0.0/8"][..], Value::Null),
        (&[], json!("failedSignIns")),
    ] {
        let server = Server::start(&Database::new().await, flags);
        let limit_from = async |hops: &str, password: &str| {
            let headers = [("content-type", "application/json"), ("x-forwarded-for", hops)];
            let body = json!({ "query": guess("admin", password) }).to_string();
            let reply = server.visitor.http("POST", "/graphql", &headers, body).await.json();
            assert_eq!(reply["data"].is_object(), reply.get("errors").is_none());
            reply["errors"][0]["extensions"]["limit"].clone()
        };
        for n in 0..10 {
            // The first hop is the guesser's own invention.
            limit_from(&format!("198.51.100.{n}, 192.0.2.1:4711, 10.0.0.{n}"), "a wrong guess")
                .await;
        }
        for spelling in ["192.0.2.1", "192.0.2.1,", "[::ffff:192.0.2.1]"] {
            assert_eq!(limit_from(spelling, PASSWORD).await, "failedSignIns", "{spelling}");
        }
        assert_eq!(limit_from("192.0.2.2", PASSWORD).await, from_elsewhere);
    }
}

#[tokio::test]
async fn a_form_of_too_many_fields_is_refused() {
    let app = TestApp::new().await;
    let form = [("content-type", "application/x-www-form-urlencoded")];
    let reply = app.anonymous().http("POST", "/login", &form, "a=&".repeat(10_000)).await;
    assert!(reply.status == 400 && reply.text().contains("formFields"), "{reply:?}");
}

#[tokio::test]
async fn the_deepest_operation_that_is_allowed_fits_on_the_stack() {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    admin.document("d", Some(&admin.corpus("c").await)).await;
    let down = "nodes { documents(first: 1) { nodes { corpuses(first: 1) { ".repeat(5);
    let data = admin
        .ok(format!(
            "{{ corpuses {{ {down} nodes {{ documents {{ nodes {{ text }} }} }} {} }} }}",
            "} ".repeat(20)
        ))
        .await;
    assert!(data.to_string().contains(r#"{"text":""}"#));
}

#[tokio::test]
async fn a_burst_of_sign_ins_is_bounded_and_does_not_hold_up_queries() {
    let app = TestApp::new().await;
    let (visitor, answered) = (app.anonymous(), std::cell::RefCell::new(Vec::new()));
    let attempt = async |n: usize| {
        let limit = visitor.send(guess(&n.to_string(), "a wrong guess")).await["errors"][0]["extensions"]["limit"].clone();
        answered.borrow_mut().push(limit);
    };
    let query = async {
        eventually("the line is full", async || {
            answered.borrow().contains(&json!("waitingSignIns"))
        })
        .await;
        app.ok("{ corpuses { totalCount } }").await;
        answered.borrow().len()
    };
    let (_, answered_before_the_query) = tokio::join!(join_all((0..400).map(attempt)), query);
    assert!(answered_before_the_query < 400);
}
