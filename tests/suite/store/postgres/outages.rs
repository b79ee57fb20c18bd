//! Lost connections, vanished hosts and failovers.

use super::*;

const CREATE: &str = r#"mutation { createCorpus(title: "c") { id } }"#;

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn connections_that_a_firewall_has_forgotten_fail_no_request() {
    let cluster = Cluster::start();
    let relay = Relay::to(cluster.port).await;
    let server = serve_through(&relay).await;
    let admin = server.admin().await;
    let id = admin.corpus("c").await;
    join_all([(); 8].map(|()| admin.on(&id))).await;

    relay.forget();
    assert_eq!(join_all([(); 8].map(|()| admin.on(&id))).await, [ALL; 8]);
    admin.ok(CREATE).await;
    assert_eq!(server.visitor.get("/readyz").await.status, 200);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn hosts_that_vanish_in_their_turn_or_waiting_for_it_do_not_stop_the_others() {
    let cluster = Cluster::start();
    let (database, relay) = (Database::at(&cluster.url()), Relay::to(cluster.port).await);
    let survivor = Server::start(&database, &[]);
    let admin = survivor.admin().await;
    let mut doomed = Vec::new();
    for _ in 0..3 {
        doomed.push(serve_through(&relay).await);
    }
    let create_at = |server: &Server| {
        let actor = server.visitor.with_token(admin.token.as_ref().unwrap());
        tokio::spawn(async move { actor.try_post("/graphql", json!({ "query": CREATE })).await });
    };

    relay.forget_at(b"COMMIT\0");
    create_at(&doomed[0]);
    until(
        &database,
        "pg_locks WHERE locktype = 'advisory' AND objsubid = 1 AND mode = 'ExclusiveLock'",
        1,
    )
    .await;
    doomed[1..].iter().for_each(create_at);
    until(&database, "pg_locks WHERE locktype = 'advisory' AND objsubid = 1 AND NOT granted", 2)
        .await;
    relay.forget();
    drop(doomed);

    // A change waits for 20 seconds, which would not outlast three silent turns.
    admin.ok(CREATE).await;
    assert_eq!(database.count("corpora").await, 1);
    survivor.admin().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_session_that_is_read_only_is_given_up() {
    let cluster = Cluster::start();
    let database = Database::at(&cluster.url());
    let server = Server::start(&database, &[]);
    let admin = server.admin().await;

    // Only sessions that begin between these two are read-only, and they stay so.
    database.execute("ALTER ROLE postgres SET default_transaction_read_only = on").await;
    let others =
        "pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()";
    database.execute(&format!("SELECT pg_terminate_backend(pid, 10000) FROM {others}")).await;
    assert_eq!(admin.outcome(CREATE).await, "UNAVAILABLE");
    database.execute("ALTER ROLE postgres RESET default_transaction_read_only").await;
    admin.ok(CREATE).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_standby_is_not_read_from_until_it_is_promoted() {
    let cluster = Cluster::start();
    let server = Server::start(&Database::at(&cluster.url()), &[]);
    let admin = server.admin().await;
    cluster.restart_after("touch standby.signal");
    assert_eq!(admin.outcome("{ me { id } }").await, "UNAVAILABLE");
    assert_eq!(server.visitor.get("/readyz").await.status, 503);
    Database::at(&cluster.url()).execute("SELECT pg_promote()").await;
    admin.ok(CREATE).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn building_the_index_is_not_taken_for_silence() {
    let cluster = Cluster::start();
    let database = Database::at(&cluster.url());
    Server::start(&database, &[]).admin().await.document("d", None).await;
    let pending = "UPDATE documents SET title_key = NULL;
        ALTER TABLE documents ADD CHECK (title_key IS NULL
            OR current_setting('idle_in_transaction_session_timeout')::interval > '1min')";
    database.execute(pending).await;
    run(&mut command(&database, &["migrate", "--database-url", &database.url]), "").ok();
    assert_eq!(database.count("documents WHERE title_key IS NULL").await, 0);
}
