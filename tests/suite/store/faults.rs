//! Crashes, races and disconnects, all on loopback and bounded in count.

use std::cell::Cell;

use futures_util::future::join_all;
use tokio::io::AsyncWriteExt;
use tokio::sync::Notify;

use crate::harness::cross_check::PERMISSIONS;
use crate::harness::*;

/// The `step`th grant in a sequence in which no two neighbours are the same.
fn grant_at(step: usize) -> String {
    let chosen = PERMISSIONS
        .into_iter()
        .filter(|&permission| permission != "READ")
        .enumerate()
        .filter(|(bit, _)| step >> bit & 1 == 1);
    let chosen: Vec<_> = chosen.map(|(_, permission)| permission).collect();
    PERMISSIONS
        .into_iter()
        .filter(|permission| *permission == "READ" || chosen.contains(permission))
        .collect::<Vec<_>>()
        .join(" ")
}

#[tokio::test]
async fn a_kill_loses_no_acknowledged_change_and_leaves_none_half_done() {
    let database = Database::new().await;
    let mut server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let objects =
        [admin.corpus("c").await, admin.document("d", None).await, admin.document("e", None).await];
    let users = admin.users(["u0", "u1", "u2", "u3"]).await;
    // How many changes each writer has had acknowledged.
    let steps = [0; 4].map(Cell::new);

    for round in 0..20 {
        let (admin, answered, enough) = (admin.at(&server.visitor), Cell::new(0), Notify::new());
        let write = async |(user, step): (&Actor, &Cell<usize>)| {
            for _ in 0..200 {
                let query = format!(
                    "mutation {{ setPermissions(objectIds: $objects, granteeId: $id, permissions: [{}]) {{ __typename }} }}",
                    grant_at(step.get())
                );
                let Some(reply) = admin
                    .try_post("/graphql", json!({ "query": gql!(query, objects, id = user.id) }))
                    .await
                else {
                    return;
                };
                assert!(reply.json().get("errors").is_none(), "{reply:?}");
                step.set(step.get() + 1);
                if answered.replace(answered.get() + 1) == 8 + round {
                    enough.notify_one();
                }
            }
        };
        let kill = async {
            enough.notified().await;
            tokio::time::sleep(std::time::Duration::from_millis(round % 7)).await;
            server.child.kill().unwrap();
        };
        tokio::join!(join_all(users.iter().zip(&steps).map(write)), kill);
        server = Server::start(&database, &[]);

        for (user, step) in users.iter().zip(&steps) {
            let logged = database
                .count(&format!(
                    "audit_entries WHERE action = 'grant.change' AND state_after LIKE '%{}%'",
                    user.id
                ))
                .await as usize;
            // The change that was under way may have been committed without an answer.
            assert!(
                [step.get() * 3, step.get() * 3 + 3].contains(&logged),
                "{logged} entries for {step:?} changes"
            );
            step.set(logged / 3);
            for object in &objects {
                assert_eq!(
                    user.at(&server.visitor).on(object).await,
                    step.get().checked_sub(1).map_or("not found".to_owned(), grant_at)
                );
            }
        }
    }
}

#[tokio::test]
async fn fifty_writers_meet_no_lock_error() {
    let (_servers, admins) = two_servers().await;
    let (corpus, group) = (admins[0].corpus("c").await, admins[0].group("g", &[]).await);
    let write = async |admin: &Actor| {
        admin.share(&admin.document("same title", Some(&corpus)).await, &group, "READ").await
    };
    join_all(admins.iter().cycle().take(50).map(write)).await;
    assert_eq!(admins[0].database.count("document_grants").await, 100);
}

#[tokio::test]
async fn a_race_ends_as_some_serial_order_would() {
    let (_servers, [left, right]) = two_servers().await;
    let (ann, bob) = (left.user("ann").await, right.user("bob").await);
    for _ in 0..15 {
        let corpus = ann.corpus("c").await;
        ann.share(&corpus, &bob.id, "ALL").await;
        let remove = |user: &Actor| Actor::sharing(&corpus, &user.id, "", None);
        let mut outcomes = join_all([ann.outcome(remove(&bob)), bob.outcome(remove(&ann))]).await;
        outcomes.sort();
        assert_eq!(outcomes, ["NOT_FOUND", "OK"], "two managers remove each other");

        left.share(&corpus, &ann.id, "ALL").await;
        left.share(&corpus, &bob.id, "ALL").await;
        let mut outcomes = join_all([ann.outcome(remove(&ann)), bob.outcome(remove(&bob))]).await;
        outcomes.sort();
        assert_eq!(outcomes, ["LAST_MANAGER", "OK"], "two managers leave");

        left.share(&corpus, &bob.id, "UPDATE").await;
        let write = bob.outcome(gql!(
            r#"mutation { updateCorpus(id: $corpus, title: "written") { id } }"#,
            corpus
        ));
        let (written, ()) = tokio::join!(write, left.share(&corpus, &bob.id, "READ"));
        let data = left.data(gql!("{ corpus(id: $corpus) { title } auditLog(target: $corpus, first: 1) { nodes { action } } }", corpus)).await;
        assert_eq!(written, if data["corpus"]["title"] == "written" { "OK" } else { "FORBIDDEN" });
        assert_eq!(
            data["auditLog"].each("/action"),
            json!(["grant.change"]),
            "no write comes after the revoke"
        );
    }

    let demote = |user: &Actor| {
        gql!("mutation { setCoreRole(userId: $id, role: AUTHOR) { id } }", id = user.id)
    };
    let mut survivor = &left;
    for _ in 0..15 {
        let other = if survivor.id == bob.id { &left } else { &bob };
        survivor.grant_role(other, "core.admin").await;
        survivor = match join_all([left.outcome(demote(&bob)), bob.outcome(demote(&left))])
            .await
            .join(" ")
            .as_str()
        {
            "OK FORBIDDEN" => &left,
            "FORBIDDEN OK" => &bob,
            outcomes => panic!("two admins demoted each other: {outcomes}"),
        };
    }
}

#[tokio::test]
async fn two_processes_share_one_admin_and_a_revoke_holds_on_the_other_at_once() {
    let (_servers, [left, right]) = two_servers().await;
    assert_eq!(left.database.count("users").await, 1);
    assert_eq!(left.database.count("audit_entries WHERE action = 'role.create'").await, 4);
    let (bob, corpus) = (right.user("bob").await, left.corpus("c").await);
    // Several processes are meant for PostgreSQL; SQLite only gets a taste.
    for _ in 0..if left.database.is_postgres() { 1_000 } else { 25 } {
        for (permissions, expected) in [("READ", "READ"), ("", "not found")] {
            left.share(&corpus, &bob.id, permissions).await;
            assert_eq!(bob.on(&corpus).await, expected);
        }
    }
}

#[tokio::test]
async fn a_thousand_clients_that_leave_midway_leave_no_transaction_open() {
    let database = Database::new().await;
    let server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let leave = async |n: u64| {
        let (path, body) = match n % 2 {
            0 => (
                "/graphql",
                json!({ "query": format!(r#"mutation {{ createCorpus(title: "{n}") {{ id }} }}"#) }),
            ),
            _ => (
                "/api/admin/group-mappings",
                json!({ "external_group_id": n.to_string(), "role_key": "core.viewer" }),
            ),
        };
        let head = format!(
            "Authorization: Bearer {}\r\nContent-Type: application/json\r\nContent-Length: {}",
            admin.token.as_ref().unwrap(),
            body.to_string().len()
        );
        let mut connection =
            tokio::net::TcpStream::connect(&server.url["http://".len()..]).await.unwrap();
        connection
            .write_all(
                format!("POST {path} HTTP/1.1\r\nHost: x\r\n{head}\r\n\r\n{body}").as_bytes(),
            )
            .await
            .unwrap();
        tokio::time::sleep(std::time::Duration::from_millis(n % 41)).await;
    };
    for batch in 0..250 {
        join_all((0..4).map(|n| leave(batch * 4 + n))).await;
    }

    admin.corpus("after").await;
    if database.is_postgres() {
        let open = "pg_stat_activity WHERE datname = current_database() AND xact_start IS NOT NULL AND pid <> pg_backend_pid()";
        eventually("no transaction is open", async || database.count(open).await == 0).await;
    } else {
        database.execute("BEGIN IMMEDIATE; COMMIT").await;
    }
    let counts =
        "SELECT (SELECT count(*) FROM corpora) + (SELECT count(*) FROM group_mappings), count(*)
        FROM audit_entries WHERE action IN ('corpus.create', 'mapping.create')";
    let (made, logged): (i64, i64) = database.query(counts).await[0];
    assert!(made == logged && made > 1, "{made} made, {logged} logged");
}

#[tokio::test]
async fn a_sign_in_succeeds_while_the_users_name_is_changed() {
    let app = TestApp::new().await;
    let ann = app.person("ann").await;
    let rename = async {
        for name in (0..).map(|n| format!("Ann {n}")) {
            ann.ok(gql!(
                "mutation { updateUser(id: $id, displayName: $name) { id } }",
                id = ann.id,
                name
            ))
            .await;
        }
    };
    tokio::select! {
        _ = join_all([(); 5].map(|()| app.sign_in("ann", PASSWORD))) => {}
        () = rename => {}
    }
    assert_eq!(app.database.count("tokens WHERE kind = 'PASSWORD'").await, 7);
}
