//! A document's file.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::harness::*;

const LIMIT: usize = 32 << 20;

fn path(document: &str, rest: &str) -> String {
    format!("/api/documents/{document}/file?{rest}")
}

#[tokio::test]
async fn uploading_and_downloading_follow_the_decision_in_its_context() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    let id = ann.document("d", Some(&corpus)).await;
    let (alone, inside) =
        (path(&id, "name=a.pdf"), path(&id, &format!("name=a.pdf&corpusId={corpus}")));
    let put = async |caller: &Actor, path: &str| {
        caller.http("PUT", path, &[("content-type", "application/pdf")], "%PDF").await.status
    };
    assert_eq!([ann.get(&alone).await.status, put(&ann, &alone).await], [404, 200]);

    assert_eq!([bob.get(&inside).await.status, put(&bob, &inside).await], [404, 404]);
    ann.share(&corpus, &bob.id, "READ").await;
    assert_eq!(
        [
            bob.get(&alone).await.status,
            put(&bob, &inside).await,
            bob.http("DELETE", &inside, &[], "").await.status
        ],
        [404, 403, 403]
    );
    let file = bob
        .ok(gql!("{ document(id: $id, corpusId: $corpus) { file { size url } } }", id, corpus))
        .await["file"]
        .take();
    let download = bob.get(&file["url"].text()).await;
    assert_eq!(
        (download.text().as_str(), download.header("content-type"), &file["size"]),
        ("%PDF", "application/pdf", &json!(4))
    );

    ann.publish(&id).await;
    assert_eq!(
        [
            app.anonymous().get(&alone).await.status,
            put(&app.anonymous(), &alone).await,
            put(&ann.read_only().await, &alone).await
        ],
        [200, 401, 403]
    );
    ann.share(&corpus, &bob.id, "UPDATE").await;
    assert_eq!(
        [
            put(&bob, &alone).await,
            put(&bob, &inside).await,
            bob.http("DELETE", &inside, &[], "").await.status
        ],
        [403, 200, 204]
    );
    assert_eq!(app.database.count("file_chunks").await, 0);
    assert_eq!(
        app.ok(r#"{ auditLog(action: "document.set_file") { totalCount } }"#).await["totalCount"],
        2,
        "the same file again is no change"
    );
}

#[tokio::test]
async fn any_content_up_to_the_limit_comes_back_whole() {
    let app = TestApp::new().await;
    let url = path(&app.document("d", None).await, "name=f");
    let content = Vec::from_iter(0..=250).repeat(LIMIT / 250);
    for size in [0, (1 << 20) + 1, LIMIT] {
        assert_eq!(app.http("PUT", &url, &[], content[..size].to_vec()).await.json()["size"], size);
        assert!(app.get(&url).await.body == content[..size], "{size} bytes");
    }
    let refusal = app.http("PUT", &url, &[], content[..=LIMIT].to_vec()).await;
    assert_eq!((refusal.status, refusal.json()["limit"].take()), (413, json!("fileSize")));
    assert_eq!(app.http("HEAD", &url, &[], "").await.header("content-length"), LIMIT.to_string());
    assert_eq!(
        app.http("PUT", &url, &[("content-type", "multipart/form-data; boundary=x")], "--x")
            .await
            .status,
        400
    );
}

#[tokio::test]
async fn any_name_survives_and_nothing_is_served_as_a_page() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    for (name, of_type) in [
        ("契約書 (最終) ✍️.html", "text/html"),
        ("a\"; filename=\"b.exe\r\nSet-Cookie: x=1", "image/svg+xml"),
        (" ../..\\100% a+b&c.js ", "text/javascript"),
    ] {
        let url = path(&id, &format!("name={}", utf8_percent_encode(name, NON_ALPHANUMERIC)));
        app.http("PUT", &url, &[("content-type", of_type)], "<script>alert(1)</script>").await;
        let file = app.ok(gql!("{ document(id: $id) { file { name contentType } } }", id)).await;
        assert_eq!(file["file"], json!({ "name": name, "contentType": of_type }));

        let reply = app.get(&url).await;
        let (start, encoded) =
            reply.header("content-disposition").split_once("; filename*=UTF-8''").unwrap();
        assert!(
            start.starts_with("attachment; filename=\"") && start.matches('"').count() == 2,
            "{start}"
        );
        assert_eq!(percent_decode_str(encoded).decode_utf8().unwrap(), name);
        assert_eq!(
            [reply.header("content-type"), reply.header("x-content-type-options")],
            ["application/octet-stream", "nosniff"]
        );
        assert!(reply.header("content-security-policy").contains("sandbox"));
    }
    for rest in ["", "name=a%00b"] {
        assert_eq!(app.http("PUT", &path(&id, rest), &[], "x").await.json()["argument"], "name");
    }
}

#[tokio::test]
async fn upload_access_governs_putting_a_file() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    let id = ann.document("d", Some(&corpus)).await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    ann.govern(&corpus, "uploadAccess: ADMIN").await;
    let inside = path(&id, &format!("name=a&corpusId={corpus}"));
    let refusal = bob.http("PUT", &inside, &[], "x").await;
    assert_eq!(refusal.status, 403);
    assert!(refusal.text().contains("uploadAccess"), "{refusal:?}");
    assert_eq!(bob.within(&corpus, &id).await, EDITOR);
    assert_eq!(
        [ann.get(&inside).await.status, ann.file("PUT", &id, Some(&corpus)).await],
        [404, 200]
    );
}
