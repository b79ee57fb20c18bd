//! A document's file.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use sha2::{Digest, Sha256, Sha512};

use crate::harness::*;

const LIMIT: usize = 32 << 20;
const CHUNK: usize = 1 << 20;
const LONG_AGO: &str = "Sat, 01 Jan 2000 00:00:00 GMT";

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
    assert_eq!(app.database.count("files").await, 0);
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

/// The path of a new document's file, and the reply to putting it.
async fn stored(owner: &Actor, content: impl Into<Vec<u8>>) -> (String, Reply) {
    let url = path(&owner.document("d", None).await, "name=f");
    let reply = owner.http("PUT", &url, &[], content.into()).await;
    (url, reply)
}

#[tokio::test]
async fn a_download_follows_its_conditions_in_their_order() {
    let app = TestApp::new().await;
    let (url, put) = stored(&app, "0123456789").await;
    let (tag, date) = (put.header("etag"), put.header("last-modified"));
    assert_eq!(tag, put.json()["sha256"].to_string(), "the hash, in quotes");
    let (weak, list) = (&*format!("W/{tag}"), &*format!(r#""other", {tag}"#));
    let (other, range) = (r#""other""#, ("range", "bytes=2-3"));
    for (headers, status) in [
        (vec![], 200),
        (vec![("if-none-match", tag)], 304),
        (vec![("if-none-match", weak)], 304),
        (vec![("if-none-match", other), ("if-none-match", tag)], 304),
        (vec![("if-none-match", "*"), range], 304),
        (vec![("if-none-match", other), ("if-modified-since", date)], 200),
        (vec![("if-modified-since", date)], 304),
        (vec![("if-modified-since", LONG_AGO)], 200),
        (vec![("if-modified-since", "soon")], 200),
        (vec![("if-match", list), ("if-unmodified-since", LONG_AGO)], 200),
        (vec![("if-match", weak)], 412),
        (vec![("if-match", other), ("if-none-match", tag)], 412),
        (vec![("if-unmodified-since", date)], 200),
        (vec![("if-unmodified-since", LONG_AGO)], 412),
        (vec![("if-range", tag), range], 206),
        (vec![("if-range", other), range], 200),
        (vec![("if-range", weak), range], 200),
        (vec![("if-range", date), range], 200),
        (vec![("if-range", "unquoted"), range], 200),
        (vec![("if-range", other), ("range", "bytes=99-")], 200),
    ] {
        let reply = app.http("GET", &url, &headers, "").await;
        assert_eq!(reply.status, status, "{headers:?}");
        let content = match status {
            200 => "0123456789",
            206 => "23",
            304 => "",
            _ => continue,
        };
        assert_eq!([&*reply.text(), reply.header("etag")], [content, tag], "{headers:?}");
    }
    let head = app.http("HEAD", &url, &[range], "").await;
    assert_eq!(
        (head.status, ["content-length", "accept-ranges", "etag"].map(|name| head.header(name))),
        (200, ["10", "bytes", tag])
    );
    assert_eq!(app.http("HEAD", &url, &[("if-none-match", tag)], "").await.status, 304);
}

#[tokio::test]
async fn one_range_gets_its_bytes_and_any_other_header_the_whole() {
    let app = TestApp::new().await;
    let (url, _) = stored(&app, "0123456789").await;
    let get = async |url: &str, range: &str| app.http("GET", url, &[("range", range)], "").await;
    for (range, place, content) in [
        ("bytes=0-0", "0-0", "0"),
        ("Bytes=3-5", "3-5", "345"),
        ("bytes=7-", "7-9", "789"),
        ("bytes=-2", "8-9", "89"),
        ("bytes=-11", "0-9", "0123456789"),
        ("bytes=9-99999999999999999999999", "9-9", "9"),
    ] {
        let reply = get(&url, range).await;
        assert_eq!(
            (reply.status, reply.header("content-range"), &*reply.text()),
            (206, &*format!("bytes {place}/10"), content)
        );
        assert_eq!(reply.header("content-length"), content.len().to_string());
    }
    for range in ["bytes=10-", "bytes=10-20", "bytes=-0", "bytes=99999999999999999999999-"] {
        let reply = get(&url, range).await;
        assert_eq!((reply.status, reply.header("content-range")), (416, "bytes */10"), "{range}");
    }
    for range in ["bytes=0-1,4-5", "bytes=5-2", "bytes=-", "bytes=+1-2", "bytes=", "pages=1-2"] {
        let reply = get(&url, range).await;
        assert_eq!((reply.status, &*reply.text()), (200, "0123456789"), "{range}");
    }
    let (empty, _) = stored(&app, "").await;
    assert_eq!(
        [get(&empty, "bytes=0-").await.status, get(&empty, "bytes=-1").await.status],
        [416, 200]
    );
}

#[tokio::test]
async fn a_range_reads_only_the_chunks_that_hold_it() {
    let app = TestApp::new().await;
    let content = Vec::from_iter(0..=250).repeat(4 * CHUNK / 250);
    let (url, _) = stored(&app, content.clone()).await;
    app.database.execute("DELETE FROM file_chunks WHERE position IN (0, 3)").await;
    for range in [
        CHUNK..CHUNK + 1,
        CHUNK..3 * CHUNK,
        2 * CHUNK - 1..2 * CHUNK + 1,
        2 * CHUNK + 7..3 * CHUNK - 7,
        4 * CHUNK..content.len(),
    ] {
        let header = format!("bytes={}-{}", range.start, range.end - 1);
        let reply = app.http("GET", &url, &[("range", &header)], "").await;
        assert!(reply.body == content[range], "{header}");
    }
    assert_eq!(app.http("HEAD", &url, &[], "").await.status, 200);
}

#[tokio::test]
async fn a_new_file_and_its_removal_are_a_documents_latest_change() {
    let app = TestApp::new().await;
    let (url, _) = stored(&app, "first").await;
    for method in ["PUT", "DELETE"] {
        app.document("newer", None).await;
        app.http(method, &url, &[], "second").await;
        let latest =
            "{ documents(orderBy: UPDATED_AT, descending: true, first: 1) { nodes { title } } }";
        assert_eq!(app.ok(latest).await.items()[0]["title"], "d", "{method}");
    }
}

#[tokio::test]
async fn a_change_whose_condition_fails_changes_nothing() {
    let app = TestApp::new().await;
    let (url, first) = stored(&app, "first").await;
    let stale = first.header("etag");
    let second = app.http("PUT", &url, &[("if-match", stale)], "second").await;
    let tag = second.header("etag");
    assert_eq!(app.get(&url).await.text(), "second");

    let before = app.database.version().await;
    for (name, value) in [
        ("If-Match", stale),
        ("If-Match", &*format!("W/{tag}")),
        ("If-Match", tag.trim_matches('"')),
        ("If-None-Match", "*"),
        ("If-None-Match", tag),
        ("If-Unmodified-Since", LONG_AGO),
    ] {
        for (method, content) in [("PUT", "third"), ("PUT", "second"), ("DELETE", "")] {
            let reply = app.http(method, &url, &[(name, value)], content).await;
            assert_eq!(reply.status, 412, "{method} {name}: {value}");
            assert_eq!([&reply.json()["code"], &reply.json()["argument"]], ["CONFLICT", name]);
        }
    }
    assert_eq!(app.database.version().await, before);

    for (method, header, status) in [
        ("DELETE", ("if-match", tag), 204),
        ("DELETE", ("if-match", tag), 412),
        ("PUT", ("if-match", "*"), 412),
        ("GET", ("if-match", "*"), 404),
        ("PUT", ("if-none-match", "*"), 200),
        ("PUT", ("if-match", "*"), 200),
    ] {
        assert_eq!(
            app.http(method, &url, &[header], "").await.status,
            status,
            "{method} {header:?}"
        );
    }
}

#[tokio::test]
async fn of_two_uploads_from_one_version_only_one_is_stored() {
    let app = TestApp::new().await;
    let (url, first) = stored(&app, "first").await;
    let condition = [("if-match", first.header("etag"))];
    // Both find the condition true before either has its turn to write.
    let blocker = app.database.block_changes().await;
    let one = waiting(app.http("PUT", &url, &condition, "one")).await;
    let two = waiting(app.http("PUT", &url, &condition, "two")).await;
    blocker.rollback().await.unwrap();
    let (one, two) = tokio::join!(one, two);
    let outcome = (one.status, two.status, &*app.get(&url).await.text());
    assert!(matches!(outcome, (200, 412, "one") | (412, 200, "two")), "{outcome:?}");
}

#[tokio::test]
async fn a_body_that_is_not_the_whole_file_is_refused() {
    let app = TestApp::new().await;
    let (url, _) = stored(&app, "old").await;
    let (sha256, sha512) = (Sha256::digest("new"), Sha512::digest("new"));
    let (sha256, sha512) = (STANDARD.encode(sha256), STANDARD.encode(sha512));
    let wrong = STANDARD.encode(Sha256::digest("other"));

    let before = app.database.version().await;
    for (name, value, status) in [
        ("Content-Range", "bytes 0-2/9", 400),
        ("Content-Encoding", "gzip", 415),
        ("Content-Encoding", "identity, br", 415),
        ("Transfer-Encoding", "gzip, chunked", 400),
        ("Content-Type", "multipart/form-data; boundary=x", 400),
        ("Content-Type", "Multipart/Form-Data; boundary=--=_Part/1", 400),
        ("Content-Type", "multipart/byteranges; boundary=x", 400),
        ("Content-Digest", &*format!("sha-256=:{wrong}:"), 400),
        ("Content-Digest", &*format!("sha-256=:{sha256}:, sha-512=:{wrong}:"), 400),
        ("Content-Digest", "sha-256=:not base64:", 400),
        ("Content-Digest", "crc32c=:AAAAAA==:", 400),
        ("Repr-Digest", &*format!("sha-256=:{wrong}:"), 400),
        ("Digest", &*format!("SHA-256={wrong}"), 400),
    ] {
        let reply = app.http("PUT", &url, &[(name, value)], "new").await;
        assert_eq!((reply.status, &reply.json()["argument"]), (status, &json!(name)), "{value}");
        assert_eq!(reply.header("accept-encoding"), if status == 415 { "identity" } else { "" });
    }
    assert_eq!(app.database.version().await, before);

    for header in [
        ("content-encoding", "Identity"),
        ("content-type", "multipart/related; boundary=x"),
        ("content-digest", &*format!("crc32c=:AAAAAA==:, sha-256=:{sha256}:")),
        ("repr-digest", &*format!("sha-512=:{sha512}:")),
        ("digest", &*format!("SHA-256={sha256}")),
    ] {
        assert_eq!(app.http("PUT", &url, &[header], "new").await.status, 200, "{header:?}");
    }
}

#[tokio::test]
async fn no_header_gets_past_the_permission_check() {
    let app = TestApp::new().await;
    let [ann, reader, stranger] = app.users(["ann", "reader", "stranger"]).await;
    let (hidden, missing) = (ann.document("d", None).await, "document_000000000000001");
    let put = ann.http("PUT", &path(&hidden, "name=f"), &[], "secret").await;
    ann.share(&hidden, &reader.id, "READ").await;
    for header in [
        ("if-none-match", put.header("etag")),
        ("if-match", r#""other""#),
        ("if-unmodified-since", LONG_AGO),
        ("range", "bytes=0-1"),
        ("range", "bytes=99-"),
        ("content-encoding", "gzip"),
    ] {
        for method in ["GET", "HEAD", "PUT", "DELETE"] {
            let answer = async |caller: &Actor, id: &str| {
                let mut reply = caller.http(method, &path(id, "name=f"), &[header], "").await;
                reply.headers.remove("x-request-id");
                (reply.status, reply.text().replace(id, ""), reply.headers)
            };
            let refusal = answer(&stranger, &hidden).await;
            assert_eq!(refusal.0, 404, "{method} {header:?}");
            assert_eq!(refusal, answer(&stranger, missing).await);
            if matches!(method, "PUT" | "DELETE") {
                assert_eq!(answer(&reader, &hidden).await.0, 403, "{method} {header:?}");
            }
        }
    }
}

#[tokio::test]
async fn the_openapi_document_describes_the_file_routes() {
    let app = TestApp::new().await;
    let document = app.anonymous().get("/api/openapi.json").await.json();
    let route = &document["paths"]["/api/documents/{id}/file"];
    for (method, status) in [("get", "206"), ("put", "415"), ("delete", "412")] {
        assert!(route[method]["responses"][status].is_object(), "{method}");
        assert!(route[method]["parameters"].each("/name").to_string().contains("corpusId"));
    }
    let described = &document["components"]["schemas"]["StoredFile"]["required"];
    let (_, put) = stored(&app, "x").await;
    assert_eq!(*described, json!(Vec::from_iter(put.json().as_object().unwrap().keys())));
}
