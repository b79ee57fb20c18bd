//! What the server does with connections and bodies, as a client on a plain socket sees it.

use std::convert::Infallible;

use axum::body::{Body, Bytes};
use axum::http::Request;
use futures_util::{StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tower::ServiceExt;

use crate::harness::*;

async fn connect(server: &Server) -> TcpStream {
    TcpStream::connect(&server.url["http://".len()..]).await.unwrap()
}

async fn head_of_reply(connection: &mut TcpStream) -> String {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.push(connection.read_u8().await.unwrap());
    }
    String::from_utf8(head).unwrap()
}

async fn until_closed(connection: &mut TcpStream) {
    let closed = tokio::time::timeout(std::time::Duration::from_secs(60), connection.read_u8());
    assert!(matches!(closed.await, Ok(Err(_))), "it stays open");
}

#[tokio::test]
async fn a_connection_that_sends_no_whole_request_is_closed() {
    let server = Server::start(&Database::sqlite(), &["--request-timeout", "1"]);
    let [mut used, mut silent, mut halting] =
        [connect(&server).await, connect(&server).await, connect(&server).await];
    let request = b"HEAD /healthz HTTP/1.1\r\nHost: x\r\n\r\n";
    used.write_all(request).await.unwrap();
    head_of_reply(&mut used).await;
    halting.write_all(&request[..20]).await.unwrap();

    until_closed(&mut silent).await;
    until_closed(&mut halting).await;
    used.write_all(request).await.unwrap();
    assert!(head_of_reply(&mut used).await.starts_with("HTTP/1.1 200"));
}

#[tokio::test]
async fn silent_connections_beyond_the_limit_make_room_for_a_caller() {
    rlimit::increase_nofile_limit(8_192).unwrap();
    let server = Server::start(&Database::sqlite(), &["--request-timeout", "600"]);
    let mut silent = Vec::new();
    for _ in 0..2_010 {
        silent.push(connect(&server).await);
    }
    assert_eq!(server.visitor.get("/healthz").await.status, 200);
    until_closed(&mut silent[0]).await;
    drop(waiting(silent[2_000].read_u8()).await);
}

#[tokio::test]
async fn a_client_that_reads_only_after_it_has_sent_everything_gets_its_refusal() {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    let (id, token) = (admin.document("d", None).await, admin.token.as_ref().unwrap());
    for (id, header, size, status) in [
        ("document_000000000000000", "Accept: */*", 8 << 20, 404),
        (&id, r#"If-Match: "other""#, 8 << 20, 412),
        (&id, "Accept: */*", 40 << 20, 413),
    ] {
        let head = format!(
            "PUT /api/documents/{id}/file?name=f HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n{header}\r\nContent-Length: {size}\r\n\r\n"
        );
        let mut connection = connect(&server).await;
        connection.write_all(head.as_bytes()).await.unwrap();
        connection.write_all(&vec![0; size]).await.unwrap();
        assert!(head_of_reply(&mut connection).await.starts_with(&format!("HTTP/1.1 {status}")));
    }
}

#[tokio::test]
async fn a_websocket_protocol_is_confirmed_in_the_case_that_it_was_asked_in() {
    let server = Server::start(&Database::sqlite(), &[]);
    let mut connection = connect(&server).await;
    let protocol = "Sec-WebSocket-Protocol: graphql-transport-ws";
    let request = format!(
        "GET /graphql HTTP/1.1\r\nHost: x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n{protocol}\r\n\r\n"
    );
    connection.write_all(request.as_bytes()).await.unwrap();
    let head = head_of_reply(&mut connection).await;
    assert!(head.contains(protocol), "{head}");
}

#[tokio::test]
async fn uploads_that_stall_early_or_late_hold_up_nobody_elses_save() {
    for sent in [100_000, 24 << 20] {
        let (app, mut stalled) = (TestApp::new().await, Vec::new());
        for user in app.users(["a", "b", "c", "d", "e", "f", "g"]).await {
            let start = stream::iter([Ok::<_, Infallible>(Bytes::from(vec![0; sent]))]);
            let request = Request::put(format!(
                "/api/documents/{}/file?name=f",
                user.document("d", None).await
            ))
            .header("authorization", format!("Bearer {}", user.token.unwrap()))
            .body(Body::from_stream(start.chain(stream::pending())));
            stalled.push(app.app.router().oneshot(request.unwrap()));
        }
        let stalled = Vec::from_iter(stalled.into_iter().map(tokio::spawn));
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        app.ok(gql!(
            r#"mutation { createDocument(title: "t", text: $text) { id } }"#,
            text = "word ".repeat(4_000)
        ))
        .await;
        // While there is room, a slow upload may take its time.
        assert!(sent > 100_000 || stalled.iter().all(|upload| !upload.is_finished()));
    }
}
