//! Starting and stopping the server, and watching it run.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::harness::*;

#[tokio::test]
async fn the_first_start_makes_a_database_and_prints_a_password_once() {
    let scratch = Database::sqlite();
    let first = Server::spawn(&scratch, &mut command(&scratch, &["serve"]));
    let password = first.greeting.split("Password: ").nth(1).unwrap().trim().to_owned();
    assert!(
        scratch.folder.path().join("corpusgate.db").exists() && !first.log().contains(&password)
    );
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(
            &scratch.folder.path().join("corpusgate.db").metadata().unwrap()
        ) & 0o077,
        0
    );
    drop(first);

    let second = Server::spawn(
        &scratch,
        command(&scratch, &["serve"]).env("CORPUSGATE_ADMIN_PASSWORD", "comes too late"),
    );
    assert!(!second.greeting.contains("Password"));
    second.visitor.sign_in("admin", &password).await;
    assert_eq!(
        [second.visitor.get("/healthz").await.status, second.visitor.get("/readyz").await.status],
        [200, 200]
    );
}

#[tokio::test]
async fn the_demo_prints_personas_and_a_curl_line_that_work() {
    let scratch = Database::sqlite();
    let demo = Server::spawn(&scratch, &mut command(&scratch, &["serve", "--demo"]));
    let quoted: Vec<&str> =
        demo.greeting.lines().find(|line| line.contains("curl")).unwrap().split('\'').collect();
    let headers = [quoted[1], quoted[3]].map(|header| header.split_once(": ").unwrap());
    let reply = demo.visitor.http("POST", "/graphql", &headers, quoted[5].to_owned()).await.json();
    assert_eq!(reply["data"]["corpuses"]["nodes"][0]["myPermissions"].words(), EDITOR);

    for (persona, corpora) in
        [("owner", 4), ("editor", 3), ("reader", 3), ("stranger", 1), ("admin", 4)]
    {
        assert!(demo.greeting.contains(persona));
        let caller = demo.visitor.sign_in(persona, "demo-password").await;
        assert_eq!(
            caller.ok("{ corpuses { totalCount } }").await["totalCount"],
            corpora,
            "{persona}"
        );
    }
    for (origin, allowed) in
        [("http://localhost:5173", "http://localhost:5173"), ("https://localhost.example.com", "")]
    {
        assert_eq!(
            demo.visitor
                .http("OPTIONS", "/graphql", &[("origin", origin)], "")
                .await
                .header("access-control-allow-origin"),
            allowed
        );
    }
    assert_eq!(
        demo.visitor.http("GET", "/", &[("host", "rebound.example.com")], "").await.status,
        403
    );
    assert!(!scratch.folder.path().join("corpusgate.db").exists());
}

#[tokio::test]
async fn a_start_that_cannot_work_says_why_in_one_line() {
    let database = Database::new().await;
    let running = Server::start(&database, &[]);
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let garbage = format!(
        "sqlite://{}",
        database.file("garbage.db", "not a database, though long enough to pass for one")
    );
    database.execute("INSERT INTO seaql_migrations VALUES ('m9999_future', 0)").await;
    for (flags, phrase) in [
        (vec!["--listen", &running.url["http://".len()..]], "cannot listen on"),
        (vec!["--database-url", "mysql://me:hunter2@localhost/db"], "must look like"),
        (vec!["--database-url", &format!("postgres://me:hunter2@{closed}/db")], "refused"),
        (vec!["--database-url", "sqlite://no/such/folder.db"], "cannot open the database"),
        (vec!["--database-url", &garbage], "not a database"),
        (vec!["--database-url", &database.url], "newer Corpusgate"),
        (vec!["--demo", "--listen", "0.0.0.0:0"], "loopback"),
        (vec!["--dev-user", "me", "--listen", "0.0.0.0:0"], "loopback"),
        (vec!["--demo", "--database-url", "sqlite://real.db"], "temporary"),
        (vec!["--admin-password", "short"], "at least 8"),
        (vec!["--roles", "missing.toml"], "missing.toml"),
        (vec!["--oidc-issuer", "https://127.0.0.1:9"], "--oidc-audience"),
    ] {
        let message = run(
            command(&database, &["serve"]).env("CORPUSGATE_LISTEN", "127.0.0.1:0").args(flags),
            "",
        )
        .fails(1, phrase);
        assert!(!message.contains("hunter2"), "{message}");
    }
}

#[tokio::test]
async fn other_origins_get_in_only_by_invitation() {
    let app =
        TestApp::with(&["--dev-user", "dev", "--cors-origin", "https://app.example.com/"]).await;
    let ask = async |headers: &[(&str, &str)]| {
        app.anonymous().http("GET", "/graphql?query=%7Bme%7Busername%7D%7D", headers, "").await
    };
    for headers in [
        &[][..],
        &[("host", "localhost:8000"), ("origin", "http://localhost:8000")],
        &[("origin", "https://app.example.com")],
    ] {
        assert_eq!(ask(headers).await.json()["data"]["me"]["username"], "dev");
    }
    assert_eq!(
        ask(&[("origin", "https://app.example.com")]).await.header("access-control-allow-origin"),
        "https://app.example.com"
    );
    for header in [
        ("origin", "http://localhost:5173"),
        ("origin", "null"),
        ("sec-fetch-site", "cross-site"),
        ("host", "rebound.example.com"),
    ] {
        assert_eq!(ask(&[header]).await.status, 403, "{header:?}");
    }
    let plain = TestApp::new()
        .await
        .http("OPTIONS", "/graphql", &[("origin", "http://localhost:5173")], "")
        .await;
    assert_eq!(plain.header("access-control-allow-origin"), "");
}

#[cfg(unix)]
#[tokio::test]
async fn a_request_in_progress_is_answered_before_the_server_stops() {
    let mut server = Server::start(&Database::new().await, &[]);
    let (admin, address) = (server.admin().await, server.url["http://".len()..].to_owned());
    let body =
        json!({ "query": r#"mutation { createCorpus(title: "last") { title } }"# }).to_string();
    let mut connection = TcpStream::connect(&address).unwrap();
    let head = format!(
        "Content-Type: application/json\r\nContent-Length: {}\r\nAuthorization: Bearer {}",
        body.len(),
        admin.token.as_ref().unwrap()
    );
    write!(
        connection,
        "POST /graphql HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\n{head}\r\n\r\n"
    )
    .unwrap();
    connection.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    Command::new("sh").arg("-c").arg(format!("kill {}", server.child.id())).status().unwrap();
    eventually("the port closes", async || TcpStream::connect(&address).is_err()).await;
    connection.write_all(body.as_bytes()).unwrap();
    assert!(std::io::read_to_string(connection).unwrap().contains(r#"{"title":"last"}"#));
    assert!(server.child.wait().unwrap().success());
}

#[tokio::test]
async fn logs_are_structured_carry_request_ids_and_hold_no_secrets() {
    let server = Server::start(&Database::new().await, &["--log", "trace", "--log-format", "json"]);
    let admin = server.admin().await;
    let (ann, script) = (admin.person("ann").await, admin.read_only().await);
    ann.ok(gql!(
        r#"mutation { changePassword(currentPassword: $PASSWORD, newPassword: "battery staple") }"#,
        PASSWORD
    ))
    .await;
    admin.send(r#"mutation { tokenAuth(username: "battery staple", password: "battery staple" { token } }"#).await;
    script.get("/graphql?query=%7Bme%7Bid%7D%7D&variables=%7B%22p%22%3A%22staple%22%7D").await;
    script.socket().await.ask(r#"{ user(username: "staple") { id } }"#).await;
    assert_eq!(
        ann.http("GET", "/healthz", &[("x-request-id", "from-the-proxy")], "")
            .await
            .header("x-request-id"),
        "from-the-proxy"
    );
    assert_eq!(
        ann.http("GET", "/healthz", &[("x-request-id", "\" forged")], "")
            .await
            .header("x-request-id")
            .len(),
        16
    );

    let log = server.log();
    let lines: Vec<Value> =
        log.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    assert!(lines.iter().any(|line| line["span"]["id"] == "from-the-proxy"
        && line["route"] == "/healthz"
        && line["status"] == 200));
    for secret in [PASSWORD, "staple", "cg_", "$argon2", "forged"] {
        assert!(!log.contains(secret), "{secret} is in the log");
    }
}

#[tokio::test]
async fn metrics_are_for_administrators_or_an_address_of_their_own() {
    let server = Server::start(&Database::new().await, &["--metrics-listen", "127.0.0.1:0"]);
    let admin = server.admin().await;
    admin.send(r#"{ corpus(id: "x") { id } }"#).await;
    assert_eq!(
        [
            server.visitor.get("/metrics").await.status,
            admin.user("ann").await.get("/metrics").await.status
        ],
        [401, 403]
    );

    let address = server.log().split("address=").nth(1).unwrap().lines().next().unwrap().to_owned();
    let open = reqwest::Client::builder()
        .no_proxy()
        .build()
        .unwrap()
        .get(format!("http://{address}/metrics"))
        .send()
        .await
        .unwrap();
    for text in [admin.get("/metrics").await.text(), open.text().await.unwrap()] {
        assert!(
            text.contains(r#"corpusgate_graphql_errors_total{code="BAD_USER_INPUT"} 1"#),
            "{text}"
        );
        assert!(
            text.contains(r#"corpusgate_http_requests_total{route="/metrics",status="401"} 1"#),
            "{text}"
        );
    }
}

#[tokio::test]
async fn expired_sessions_are_cleaned_up() {
    let app = TestApp::new().await;
    app.read_only().await;
    app.database.execute("UPDATE tokens SET expires_at = 1").await;
    app.sign_in("admin", PASSWORD).await;
    let _server = Server::start(&app.database, &[]);
    eventually("only the live session and the personal token are left", async || {
        app.database.count("tokens").await == 2
    })
    .await;
}

#[test]
fn every_flag_has_a_variable_and_is_documented() {
    let help = run(&mut command(&Database::sqlite(), &["serve", "--help"]), "").ok();
    let flags: Vec<&str> = help
        .lines()
        .filter_map(|line| line.trim_start().strip_prefix("--")?.split(' ').next())
        .collect();
    assert!(flags.contains(&"listen"));
    for flag in flags {
        assert!(
            help.contains(&format!("[env: CORPUSGATE_{}", flag.to_uppercase().replace('-', "_"))),
            "{flag}"
        );
        assert!(
            include_str!("../../../docs/configuration.md").contains(&format!("| `--{flag}")),
            "{flag}"
        );
    }
}

#[tokio::test]
async fn migrate_makes_no_database_that_it_was_not_told_of() {
    let database = Database::new().await;
    run(&mut command(&database, &["migrate"]), "").fails(1, "--database-url");
    assert!(!database.folder.path().join("corpusgate.db").exists());
}
