//! The log has one line for each request, with what an operator needs and nothing that a user wrote.

use crate::harness::browser::{Browser, between};
use crate::harness::*;

const TRACE: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";

/// The line of the request with this id.
async fn line_of(server: &Server, id: &str) -> Value {
    let lines = || {
        let lines =
            Vec::from_iter(server.log().lines().filter_map(|line| line.parse::<Value>().ok()));
        Vec::from_iter(
            lines
                .into_iter()
                .filter(|line| line["span"]["id"] == id && line["target"] == "corpusgate::request"),
        )
    };
    eventually("the line is written", async || !lines().is_empty()).await;
    assert_eq!(lines().len(), 1);
    lines().remove(0)
}

#[tokio::test]
async fn a_line_names_the_operation_the_user_the_error_and_the_trace() {
    let server = Server::start(&Database::new().await, &["--log-format", "json"]);
    let ann = server.admin().await.user("ann").await;
    let send = async |id: &str, trace: &str, query: &str| {
        let headers =
            [("content-type", "application/json"), ("x-request-id", id), ("traceparent", trace)];
        ann.http("POST", "/graphql", &headers, json!({ "query": query }).to_string()).await;
        let line = line_of(&server, id).await;
        ["status", "operation", "user", "error", "traceparent"].map(|field| line[field].clone())
    };
    let refused =
        send("one", TRACE, r#"mutation AddTeam { createGroup(name: "secret") { id } }"#).await;
    assert_eq!(json!(refused), json!([200, "AddTeam", ann.id, "FORBIDDEN", TRACE]));
    let nameless =
        send("two", "secret", r#"{ secret: corpuses(search: "secret") { totalCount } }"#).await;
    assert_eq!(json!(nameless), json!([200, "corpuses", ann.id, null, null]));

    ann.http("GET", "/api/reports/audit.csv?subject=secret", &[("x-request-id", "three")], "")
        .await;
    let line = line_of(&server, "three").await;
    assert_eq!(
        json!([line["status"], line["error"], line["user"]]),
        json!([403, "FORBIDDEN", ann.id])
    );

    ann.socket().await.ask("query OverSocket { me { id } }").await;
    eventually("the operation is logged", async || {
        server.log().contains(r#""operation":"OverSocket""#)
    })
    .await;
    assert!(
        !server.log().contains("secret") && !server.log().contains(ann.token.as_ref().unwrap())
    );
}

#[tokio::test]
async fn the_line_of_a_sign_in_names_the_user_only_if_it_succeeds() {
    let server = Server::start(&Database::new().await, &["--log-format", "json"]);
    let admin = server.admin().await;
    let invite = async |name: &str| {
        let query = gql!("mutation { inviteUser(username: $name) { url user { id } } }", name);
        let made = admin.ok(query).await;
        (made["user"]["id"].clone(), made["url"].text().split_once("token=").unwrap().1.to_owned())
    };
    let ((ann, secret), (bob, link)) = (invite("ann").await, invite("bob").await);
    for (id, field, user) in [
        ("accept", "acceptInvitation(token: $secret, password: $PASSWORD)", &ann),
        ("right", r#"tokenAuth(username: "ann", password: $PASSWORD)"#, &ann),
        ("wrong", r#"tokenAuth(username: "ann", password: "wrong")"#, &Value::Null),
    ] {
        let query = gql!(format!("mutation {{ {field} {{ token }} }}"), secret, PASSWORD);
        let headers = [("content-type", "application/json"), ("x-request-id", id)];
        let body = json!({ "query": query }).to_string();
        server.visitor.http("POST", "/graphql", &headers, body).await;
        assert_eq!(&line_of(&server, id).await["user"], user, "{id}");
    }

    let password = PASSWORD.replace(' ', "+");
    for (form, path) in [("accept", &*format!("/invitation?token={link}")), ("sign-in", "/login")] {
        let mut browser = Browser::of(&server.visitor).await;
        let page = browser.get(path).await.text();
        let csrf = between(&page, r#"name="csrf" value=""#, "\"").unwrap();
        let fields = format!("username=bob&password={password}&repeatedPassword={password}");
        let (id, body) = (format!("page-{form}"), format!("csrf={csrf}&form={form}&{fields}"));
        browser.send("POST", path, &[("x-request-id", &id)], body).await;
        assert_eq!(line_of(&server, &id).await["user"], bob, "{form}");
    }
}

#[tokio::test]
async fn a_streamed_report_is_logged_when_it_ends_with_what_ended_it() {
    let server = Server::start(&Database::new().await, &["--log-format", "json"]);
    let admin = server.admin().await;
    admin
        .data(format!("mutation {{ {} }}", aliased(r#"createCorpus(title: "c") { id }"#, 210)))
        .await;
    // The oldest entry, which is in the second part, cannot be read.
    admin
        .database
        .execute(
            "UPDATE audit_entries SET token_id = 0 WHERE id = (SELECT min(id) FROM audit_entries)",
        )
        .await;

    assert!(
        admin
            .try_http("GET", "/api/reports/audit.csv", &[("x-request-id", "report")], "")
            .await
            .is_none()
    );
    let line = line_of(&server, "report").await;
    assert_eq!(json!([line["status"], line["error"]]), json!([200, "INTERNAL"]));
}
