//! `uploadFile`, by the GraphQL multipart request specification.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::Request;
use futures_util::stream;
use sha2::{Digest, Sha256};
use tower::ServiceExt;

use crate::harness::*;

const LIMIT: usize = 32 << 20;

/// The status, then the code, limit and argument of the first error.
fn outcome(reply: &Reply) -> String {
    let details = &reply.json()["errors"][0]["extensions"];
    let words = ["code", "limit", "argument"].into_iter().filter_map(|key| details[key].as_str());
    words.fold(reply.status.to_string(), |all, word| format!("{all} {word}"))
}

async fn uploaded(actor: &Actor, form: Form) -> Value {
    let reply = actor.send_form(form).await;
    assert_eq!(outcome(&reply), "200", "{}", reply.text());
    reply.json()["data"]["uploadFile"].take()
}

/// The status of an upload whose body is `body`, and is declared to have `length`.
async fn status(app: &TestApp, actor: &Actor, length: Option<usize>, body: Body) -> u16 {
    let mut request = Request::post("/graphql").header(Form::TYPE.0, Form::TYPE.1);
    if let Some(length) = length {
        request = request.header("content-length", length);
    }
    if let Some(token) = &actor.token {
        request = request.header("authorization", format!("Bearer {token}"));
    }
    app.app.router().oneshot(request.body(body).unwrap()).await.unwrap().status().as_u16()
}

fn stalled() -> Body {
    Body::from_stream(stream::pending::<Result<Bytes, Infallible>>())
}

#[tokio::test]
async fn an_upload_follows_the_decision_in_its_context() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    let id = ann.document("d", Some(&corpus)).await;
    let form = |corpus| Form::upload(&id, corpus).file("a.txt", "words");
    let try_in = async |corpus| outcome(&bob.send_form(form(corpus)).await);

    assert_eq!(try_in(Some(&corpus)).await, "200 NOT_FOUND");
    ann.share(&corpus, &bob.id, "READ").await;
    assert_eq!(try_in(Some(&corpus)).await, "200 FORBIDDEN");
    ann.share(&corpus, &bob.id, "UPDATE").await;
    assert_eq!(try_in(None).await, "200 NOT_FOUND");
    app.govern(&corpus, "uploadAccess: ADMIN").await;
    assert_eq!(try_in(Some(&corpus)).await, "200 FORBIDDEN");
    assert_eq!(app.database.count("files").await, 0);

    app.govern(&corpus, "uploadAccess: REGISTERED").await;
    let document = uploaded(&bob, form(Some(&corpus))).await;
    assert_eq!(document["version"], 2);
    assert_eq!(bob.get(&document["file"]["url"].text()).await.text(), "words");
    let log = app.ok(r#"{ auditLog(action: "document.set_file") { totalCount } }"#).await;
    assert_eq!(log["totalCount"], 1);
}

#[tokio::test]
async fn a_text_that_was_copied_from_the_file_follows_it() {
    let app = TestApp::new().await;
    let hash: String = Sha256::digest("old").iter().map(|byte| format!("{byte:02x}")).collect();
    let create = r#"mutation { createDocument(title: "d", text: "old", metadata: { copiedText: $hash }) { id } }"#;
    let id = app.ok(gql!(create, hash)).await["id"].text();
    uploaded(&app, Form::upload(&id, None).file("a.txt", "old")).await;
    assert_eq!(uploaded(&app, Form::upload(&id, None).file("a.txt", "new")).await["text"], "new");
}

#[tokio::test]
async fn any_content_up_to_the_limit_comes_back_whole() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    let content = Vec::from_iter(0..=250).repeat(LIMIT / 200);
    let form = |size: usize| Form::upload(&id, None).file("f", &content[..size]);
    for size in [0, 2049, LIMIT] {
        let url = uploaded(&app, form(size)).await["file"]["url"].text();
        assert!(app.get(&url).await.body == content[..size], "{size} bytes");
    }
    for size in [LIMIT + 1, LIMIT + (2 << 20)] {
        let reply = app.send_form(form(size)).await;
        assert_eq!(outcome(&reply), "413 LIMIT_EXCEEDED fileSize");
        assert_eq!(reply.json()["errors"][0]["extensions"]["max"], LIMIT);
    }
    let endless = stream::repeat(Ok::<_, Infallible>(Bytes::from(vec![0; 1 << 20])));
    assert_eq!(status(&app, &app, None, Body::from_stream(endless)).await, 413);
}

#[tokio::test]
async fn the_name_is_the_users_and_the_type_is_normalised() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    for (sent, name) in [
        ("Übergabe; 契約 😀.pdf", "Übergabe; 契約 😀.pdf"),
        ("a %22b%22%0D%0A.txt", "a \"b\"\r\n.txt"),
        (r#"a \"b\".txt"#, r#"a "b".txt"#),
        (r"100%25 a%20b\c.txt", r"100%25 a%20b\c.txt"),
    ] {
        let document = uploaded(&app, Form::upload(&id, None).file(sent, "x")).await;
        assert_eq!(document["file"]["name"], name);
    }
    for (sent, stored) in [
        ("Text/Plain; a=b; charset=UTF-8", "text/plain; charset=utf-8"),
        ("application/pdf; charset=none", "application/pdf"),
        ("nonsense", "application/octet-stream"),
    ] {
        let headers = format!("; filename=\"f\"\r\nContent-Type: {sent}");
        let document = uploaded(&app, Form::upload(&id, None).part("0", &headers, "x")).await;
        assert_eq!(document["file"]["contentType"], stored);
    }
}

#[tokio::test]
async fn other_variables_keep_their_digits_beside_several_files() {
    let app = TestApp::new().await;
    let (one, two) = (app.document("1", None).await, app.document("2", None).await);
    let metadata = r#"{"z":0.10000000000000000001,"a":[123456789012345678901234567890,-1]}"#;
    let query = "mutation($one: ID!, $two: ID!, $a: Upload!, $b: Upload!, $metadata: JSON) {
        a: uploadFile(documentId: $one, file: $a) { file { name } }
        b: uploadFile(documentId: $two, file: $b) { file { name } }
        updateDocument(id: $one, metadata: $metadata) { metadata } }";
    let metadata: Value = metadata.parse().unwrap();
    let variables = json!({ "one": one, "two": two, "a": null, "b": null, "metadata": metadata });
    let operations = json!({ "query": query, "variables": variables });
    let form = Form::new(&operations, &json!({ "0": ["variables.b"], "1": ["variables.a"] }));
    let reply = app.send_form(form.file("second", "2").part("1", "; filename=first", "1")).await;
    let expected = json!({ "data": {
        "a": { "file": { "name": "first" } },
        "b": { "file": { "name": "second" } },
        "updateDocument": { "metadata": metadata },
    } });
    assert_eq!(reply.json(), expected);
}

#[tokio::test]
async fn a_file_counts_against_the_limit_for_each_field_that_stores_it() {
    let app = TestApp::new().await;
    let mut fields = String::new();
    for n in 0..4 {
        let id = app.document("d", None).await;
        fields += &format!(r#"a{n}: uploadFile(documentId: "{id}", file: $file) {{ id }} "#);
    }
    let reply = app.send_form(Form::mutation(&fields).file("f", vec![0; LIMIT / 3 + 1])).await;
    assert_eq!(outcome(&reply), "200 LIMIT_EXCEEDED fileSize file");
    assert_eq!(app.database.count("files").await, 2);
}

#[tokio::test]
async fn a_made_up_file_is_bad_input_by_every_transport() {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    let (id, mut socket) = (admin.document("d", None).await, admin.socket().await);
    let by_variable =
        "mutation($id: ID!, $file: Upload!) { uploadFile(documentId: $id, file: $file) { id } }";
    for file in [json!("#__graphql_file__:1"), json!("#__graphql_file__:x"), json!(""), json!({})] {
        let field = gql!("uploadFile(documentId: $id, file: $file) { id }", id, file);
        let literal = format!("mutation {{ {field} }}");
        assert_eq!(admin.refused("BAD_USER_INPUT", &literal).await["argument"], "file");
        assert!(socket.ask(&literal).await.to_string().contains("BAD_USER_INPUT"));

        let variables = json!({ "id": id, "file": file, "other": null });
        let operations = json!({ "query": by_variable, "variables": variables });
        let form = Form::new(&operations, &json!({ "0": ["variables.other"] })).file("f", "x");
        for reply in [admin.send_form(form).await, admin.post("/graphql", operations).await] {
            assert_eq!(outcome(&reply), "200 BAD_USER_INPUT file");
        }
    }
}

#[tokio::test]
async fn a_bad_form_is_refused_by_name_and_stores_nothing() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    let (upload, empty) = (|| Form::upload(&id, None), Form::default);
    let query = json!({ "query": "{ me { id } }", "variables": { "file": null } });
    let operations =
        |rest: &str, text: &str| empty().part("operations", rest, text).part("map", "", "{}");
    let mapped = |map: Value| Form::new(&query, &map).file("f", "x");
    let nested = format!("{}{}", "[".repeat(40), "]".repeat(40));
    let reserved = r#"{"query":"{me{id}}","variables":{"a":{"$serde_json::private::Number":"1"}}}"#;
    let as_form = "\r\nContent-Type: multipart/mixed; boundary=x";
    let encoded = |header: &str| upload().part("0", &format!("; filename=f\r\n{header}"), "eA==");
    let many = (0..201).fold(upload(), |form, _| form.file("f", "x"));
    let before = app.database.version().await;

    let cases = [
        (empty().part("map", "", "{}"), "400 BAD_USER_INPUT operations"),
        (empty().part("operations", "", query.to_string()), "400 BAD_USER_INPUT map"),
        (operations("", "{"), "400 BAD_USER_INPUT operations"),
        (operations("", "{}"), "400 BAD_USER_INPUT query"),
        (operations("", reserved), "400 BAD_USER_INPUT operations"),
        (operations("", &nested), "400 LIMIT_EXCEEDED jsonNesting"),
        (operations("", &" ".repeat(1 << 20)), "413 LIMIT_EXCEEDED envelopeSize"),
        (operations(as_form, &query.to_string()), "400 BAD_USER_INPUT operations"),
        (Form::new(&json!([query]), &json!({})), "400 BAD_USER_INPUT operations"),
        (upload().part("map", "", "{}"), "400 BAD_USER_INPUT map"),
        (upload(), "400 BAD_USER_INPUT map"),
        (upload().part("0", "", "no name"), "400 BAD_USER_INPUT map"),
        (mapped(json!({ "0": "variables.file" })), "400 BAD_USER_INPUT map"),
        (
            mapped(json!({ "0": vec!["variables.file"; 201] })),
            "400 LIMIT_EXCEEDED filesPerUpload map",
        ),
        (many, "400 LIMIT_EXCEEDED filesPerUpload"),
        (upload().file("", "x"), "200 BAD_USER_INPUT name"),
        (upload().file(&"n".repeat(501), "x"), "200 LIMIT_EXCEEDED fileNameLength name"),
        (upload().file(&"n".repeat(9_000), "x"), "400 BAD_USER_INPUT body"),
        (
            encoded("Content-Transfer-Encoding: base64"),
            "400 BAD_USER_INPUT Content-Transfer-Encoding",
        ),
        (encoded("Content-Encoding: gzip"), "415 BAD_USER_INPUT"),
    ];
    for (n, (form, expected)) in cases.into_iter().enumerate() {
        let found = outcome(&app.send_form(form).await);
        assert!(found.starts_with(expected), "case {n}: {found}");
    }

    let whole = upload().file("f", "x").finish();
    for (header, length, expected) in [
        (("accept", "*/*"), whole.len() - 8, "400 BAD_USER_INPUT body"),
        (("accept", "*/*"), 0, "400 BAD_USER_INPUT body"),
        (("content-encoding", "gzip"), whole.len(), "415 BAD_USER_INPUT"),
        (("content-digest", "sha-256=:AAAA:"), whole.len(), "400 BAD_USER_INPUT Content-Digest"),
    ] {
        let body = whole[..length].to_vec();
        let found = outcome(&app.http("POST", "/graphql", &[Form::TYPE, header], body).await);
        assert!(found.starts_with(expected), "{header:?}: {found}");
    }
    assert_eq!(app.database.version().await, before);
}

#[tokio::test]
async fn whoever_can_put_no_file_is_refused_before_the_body_is_read() {
    let app = TestApp::with(&["--request-timeout", "2"]).await;
    let ended = app.sign_in("admin", PASSWORD).await;
    ended.ok("mutation { signOut }").await;
    for (actor, expected) in [
        (app.anonymous(), 401),
        (app.with_token("cg_unknown"), 401),
        (ended, 401),
        (app.read_only().await, 403),
    ] {
        assert_eq!(status(&app, &actor, Some(LIMIT), stalled()).await, expected);
    }
    assert_eq!(status(&app, &app, Some(2 * LIMIT), stalled()).await, 413);
}

#[tokio::test]
async fn a_stalled_upload_holds_no_reader_and_only_its_own_callers_memory() {
    let app = TestApp::with(&["--database-readers", "3"]).await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let form = async |owner: &Actor| {
        Form::upload(&owner.document("d", None).await, None).file("f", vec![0; 20_000])
    };
    let (hers, his) = (form(&ann).await, form(&bob).await);

    let first = waiting(status(&app, &ann, Some(LIMIT), stalled())).await;
    ann.ok("{ me { id } }").await;
    let first = waiting(first).await;
    let second = waiting(uploaded(&ann, hers)).await;
    uploaded(&bob, his).await;
    let second = waiting(second).await;
    drop(first);
    second.await;
}

#[tokio::test]
async fn an_upload_has_the_longer_time_limit_of_a_file() {
    let app = TestApp::with(&["--request-timeout", "2"]).await;
    let form = Form::upload(&app.document("d", None).await, None).file("f", "x");
    let late = stream::once(async {
        tokio::time::sleep(Duration::from_millis(2_500)).await;
        Ok::<_, Infallible>(form.finish())
    });
    assert_eq!(status(&app, &app, None, Body::from_stream(late)).await, 200);
    assert_eq!(app.database.count("files").await, 1);
}

#[tokio::test]
async fn ambient_credentials_need_a_header_that_no_html_form_can_send() {
    for flags in [&[][..], &["--dev-user", "admin"]] {
        let app = TestApp::with(flags).await;
        let body = Form::upload(&app.document("d", None).await, None).file("f", "x").finish();
        let cookie = format!("corpusgate_session={}", app.token.as_ref().unwrap());
        let send = async |more: &[(&str, &str)]| {
            let headers = [&[Form::TYPE, ("cookie", &cookie)], more].concat();
            outcome(&app.anonymous().http("POST", "/graphql", &headers, body.clone()).await)
        };
        let preflight = ("apollo-require-preflight", "true");
        assert_eq!(send(&[]).await, "403 FORBIDDEN");
        assert_eq!(send(&[preflight, ("sec-fetch-site", "cross-site")]).await[..3], *"403");
        assert_eq!(app.database.count("files").await, 0);
        assert_eq!(send(&[preflight]).await, "200");
        assert_eq!(send(&[("graphql-require-preflight", "1")]).await, "200");
    }
}

#[tokio::test]
async fn an_allowed_origin_may_send_the_preflight_header() {
    let origin = "https://app.example.com";
    let app = TestApp::with(&["--cors-origin", origin]).await;
    let headers = [
        ("origin", origin),
        ("access-control-request-method", "POST"),
        ("access-control-request-headers", "apollo-require-preflight,authorization"),
    ];
    let reply = app.anonymous().http("OPTIONS", "/graphql", &headers, "").await;
    assert_eq!(reply.header("access-control-allow-origin"), origin);
    assert!(reply.header("access-control-allow-headers").contains("apollo-require-preflight"));
}

#[tokio::test]
async fn an_upload_from_an_earlier_version_replaces_nothing() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    let field = format!(
        r#"uploadFile(documentId: "{id}", file: $file, expectedVersion: 1) {{ file {{ url }} }}"#
    );
    let first = uploaded(&app, Form::mutation(&field).file("a.txt", "first")).await;
    let second = app.send_form(Form::mutation(&field).file("a.txt", "second")).await;
    assert_eq!(outcome(&second), "200 CONFLICT");
    assert_eq!(second.json()["errors"][0]["extensions"]["currentVersion"], 2);
    assert_eq!(app.get(&first["file"]["url"].text()).await.text(), "first");
}

#[tokio::test]
async fn a_file_that_is_mapped_to_no_variable_is_refused() {
    let app = TestApp::new().await;
    let operations = json!({ "query": "{ __typename }", "variables": { "file": null } });
    for path in ["file", "variables.other", "query"] {
        let form = Form::new(&operations, &json!({ "0": [path] })).file("a.txt", "words");
        assert_eq!(outcome(&app.send_form(form).await), "400 BAD_USER_INPUT map", "{path}");
    }
}

#[tokio::test]
async fn a_file_is_no_text_and_its_part_is_checked_as_a_put_is() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    for (argument, of_type) in [("text", "String"), ("metadata", "JSON")] {
        let query = format!(
            r#"mutation($v: {of_type}) {{ updateDocument(id: "{id}", {argument}: $v) {{ id }} }}"#
        );
        let operations = json!({ "query": query, "variables": { "v": null } });
        let form = Form::new(&operations, &json!({ "0": ["variables.v"] })).file("a.txt", "words");
        assert_eq!(outcome(&app.send_form(form).await), format!("200 BAD_USER_INPUT {argument}"));
    }
    let of_nothing = "sha-256=:47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=:";
    for (header, value) in [("Content-Digest", of_nothing), ("Content-Type", "multipart/form-data")]
    {
        let rest = format!("; filename=\"a\"\r\n{header}: {value}");
        let reply = app.send_form(Form::upload(&id, None).part("0", &rest, "words")).await;
        assert_eq!(outcome(&reply), format!("400 BAD_USER_INPUT {header}"));
    }
    assert_eq!(app.ok(gql!("{ document(id: $id) { version } }", id)).await["version"], 1);
}
