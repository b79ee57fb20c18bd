//! Roles and databases that are set up in less usual ways.

use std::sync::Arc;

use sea_orm::{ConnectionTrait, TransactionTrait};

use super::*;

/// The cluster's administrator, and a database of the role `tenant` with these `options`.
async fn tenant(cluster: &Cluster, options: &str) -> [Arc<Database>; 2] {
    let watcher = Database::at(&cluster.url());
    watcher
        .execute(&format!("CREATE USER tenant {options}; GRANT ALL ON SCHEMA public TO PUBLIC"))
        .await;
    [watcher, Database::at(&cluster.url().replace("postgres@", "tenant@"))]
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_roles_lock_timeout_gives_unavailable() {
    let cluster = Cluster::start();
    let [watcher, database] = tenant(&cluster, "; ALTER ROLE tenant SET lock_timeout = 200").await;
    let server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let blocker = watcher.block_changes().await;
    assert_eq!(
        admin.outcome(r#"mutation { createCorpus(title: "c") { id } }"#).await,
        "UNAVAILABLE"
    );
    blocker.rollback().await.unwrap();
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_statement_is_cancelled_under_another_role_and_at_the_connection_limit() {
    for is_at_limit in [false, true] {
        let cluster = Cluster::start();
        let switching =
            "; CREATE ROLE owner; GRANT owner TO tenant; ALTER ROLE tenant SET role = owner";
        let [watcher, database] = tenant(&cluster, if is_at_limit { "" } else { switching }).await;
        let server = Server::start(&database, &[]);
        let admin = server.admin().await;
        admin.corpus("c").await;
        watcher
            .stand_in(
                "labels",
                "SELECT * FROM stored WHERE (SELECT count(*) FROM pg_sleep(600)) > 0",
            )
            .await;
        watcher.execute("GRANT SELECT ON labels TO PUBLIC").await;
        let labelled = "INSERT INTO stored (id, corpus_id, name, color, is_retired) SELECT 10, id, 'l', '', FALSE FROM corpora";
        watcher.execute(labelled).await;

        let sleeping = "pg_stat_activity WHERE wait_event = 'PgSleep'";
        let request = waiting(admin.send("{ corpuses { nodes { labels { name } } } }")).await;
        until(&watcher, sleeping, 1).await;
        if is_at_limit {
            watcher.execute("ALTER ROLE tenant CONNECTION LIMIT 1").await;
        }
        drop(request);
        until(&watcher, sleeping, 0).await;
        let was_cancelled = std::fs::read_to_string(cluster.folder.path().join("log"))
            .unwrap()
            .contains("due to user request");
        assert_eq!(was_cancelled, !is_at_limit);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_password_that_saslprep_rejects_works_as_it_does_in_psql() {
    let cluster = Cluster::start();
    tenant(&cluster, "PASSWORD '₹upee-2024'").await;
    cluster.restart_after(
        "printf 'local all all scram-sha-256\\nhost all all all scram-sha-256\\n' > pg_hba.conf",
    );
    let url = |password| cluster.url().replace("postgres@", &format!("tenant:{password}@"));
    let socket = format!("{}?host={}", url("₹upee-2024"), cluster.folder.path().display());
    for url in [url("₹upee-2024"), socket] {
        let server = Server::start(&Database::at(&url), &[]);
        server.admin().await.corpus("c").await;
    }
    let folder = Database::sqlite();
    run(&mut command(&folder, &["migrate", "--database-url", &url("₹other")]), "")
        .fails(1, "password authentication failed");
    let verified = format!("{}?sslmode=verify-full", url("₹upee-2024"));
    run(&mut command(&folder, &["migrate", "--database-url", &verified]), "").fails(1, "TLS");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_database_in_another_encoding_is_refused_by_name() {
    let cluster = Cluster::start();
    let watcher = Database::at(&cluster.url());
    watcher.execute("CREATE DATABASE old ENCODING LATIN1 LOCALE 'C' TEMPLATE template0").await;
    let url = format!("{}?dbname=old", cluster.url());
    run(&mut command(&watcher, &["migrate", "--database-url", &url]), "")
        .fails(1, "its encoding is LATIN1");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_plan_from_when_the_trash_was_tiny_is_not_used_for_a_large_delete() {
    let database = Database::new().await;
    let server = Server::start(&database, &["--database-writers", "1"]);
    let admin = server.admin().await;
    let delete = async |id: String| admin.ok(gql!("mutation { deleteCorpus(id: $id) }", id)).await;
    delete(admin.corpus("first").await).await;
    database.execute("ALTER TABLE trash SET (autovacuum_enabled = off); ANALYZE").await;
    delete(admin.corpus("second").await).await;

    let large = admin.owning_corpus("large").await;
    let filling = database.connection().await.begin().await.unwrap();
    let fill = "INSERT INTO documents (id, creator_id, is_public, slug, title, description, created_at, updated_at, owner_corpus_id)
        SELECT i * 64 + 4, creator_id, FALSE, 'd' || i, 'd', '', 0, 0, id FROM generate_series(1, 2000) i, corpora WHERE title = 'large';
        INSERT INTO document_grants SELECT id, creator_id, 9223372036854775807, 2, TRUE FROM documents";
    filling.execute_unprepared(fill).await.unwrap();
    filling.commit().await.unwrap();
    delete(large).await;

    // A session reports what it has read when it ends.
    drop(server);
    until(&database, "pg_stat_user_tables WHERE relname = 'trash' AND n_tup_ins > 2000", 1).await;
    let read: Vec<i64> = database
        .query("SELECT seq_tup_read FROM pg_stat_user_tables WHERE relname = 'trash'")
        .await;
    assert!(read[0] < 100_000, "{read:?} rows");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_text_index_is_merged_whoever_owns_it() {
    for is_owner in [true, false] {
        let cluster = Cluster::start();
        let [watcher, database] = tenant(&cluster, "").await;
        let url = if is_owner { &database.url } else { &watcher.url };
        run(&mut command(&watcher, &["migrate", "--database-url", url]), "").ok();
        watcher.execute("GRANT ALL ON ALL TABLES IN SCHEMA public TO tenant").await;
        let server = Server::start(&database, &[]);
        let text: String = (0..300_000).map(|_| rand::random_range('一'..'龥')).collect();
        server
            .admin()
            .await
            .ok(gql!(r#"mutation { createDocument(title: "t", text: $text) { id } }"#, text))
            .await;
        assert_eq!(
            watcher.query::<i64>("SELECT gin_clean_pending_list('documents_by_term')").await,
            [0]
        );
    }
}
