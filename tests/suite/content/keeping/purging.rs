//! Removing things for good: all of them, in steps, and whatever happens meanwhile.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use super::*;

/// How many rows each table has, bar those that a purge leaves on purpose.
async fn census(database: &Database) -> BTreeMap<String, i64> {
    let tables = if database.is_postgres() {
        "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'"
    } else {
        "SELECT name FROM pragma_table_list WHERE type IN ('table', 'virtual') AND name NOT LIKE 'sqlite%'"
    };
    let mut counts = BTreeMap::new();
    for table in database.query::<String>(tables).await {
        if !["audit_entries", "notices"].contains(&table.as_str()) {
            counts.insert(table.clone(), database.count(&table).await);
        }
    }
    counts
}

#[tokio::test]
async fn a_purge_leaves_no_row_and_takes_no_other() {
    let app = TestApp::new().await;
    let bystander = Work::new(&app, Kind::Personal).await;
    delete(&app, &Work::new(&app, Kind::Owned).await.corpus).await;
    let before = census(&app.database).await;

    let work = Work::new(&app, Kind::Personal).await;
    app.link(&bystander.corpus, &work.document).await;
    make(&app, work.fill(r#"updateDocument(id: $document, title: "edited")"#)).await;
    delete(&app, &work.document).await;
    delete(&app, &work.corpus).await;
    for id in [&work.document, &work.corpus] {
        assert_eq!(app.ok(purging(id)).await, **id);
        app.refused("NOT_FOUND", restoring(id)).await;
    }
    assert_eq!(census(&app.database).await, before);

    // An owner takes along what was deleted before it, and what was remarked on what it borrowed.
    let work = Work::new(&app, Kind::Owned).await;
    app.share(&work.document, &app.id, "READ").await;
    delete(&app, &app.document("earlier", Some(&work.corpus)).await).await;
    app.link(&work.corpus, &bystander.document).await;
    let remark = r#"createComment(corpusId: $corpus, documentId: $id, text: "t")"#;
    make(&app, gql!(remark, corpus = work.corpus, id = bystander.document)).await;
    delete(&app, &work.corpus).await;
    app.ok(purging(&work.corpus)).await;
    assert_eq!(census(&app.database).await, before);
}

#[tokio::test]
async fn without_days_in_the_trash_deleting_purges() {
    let app = TestApp::with(&["--trash-days", "0"]).await;
    let [ann, editor] = app.users(["ann", "editor"]).await;
    let before = census(&app.database).await;
    let Work { corpus, document, .. } = Work::new(&ann, Kind::Owned).await;
    ann.share(&corpus, &editor.id, EDITOR).await;
    delete(&editor, &document).await;
    assert_eq!(app.database.count("documents").await, 0);
    ann.document("another", Some(&corpus)).await;
    delete(&ann, &corpus).await;
    assert_eq!(census(&app.database).await, before);
}

#[cfg(unix)]
#[tokio::test]
async fn after_a_stop_nothing_that_was_purged_is_in_the_sqlite_files() {
    let database = Database::sqlite();
    let holds_word = || {
        let paths =
            fs::read_dir(database.folder.path()).unwrap().map(|entry| entry.unwrap().path());
        paths
            .map(|path| fs::read(path).unwrap())
            .any(|bytes| String::from_utf8_lossy(&bytes).contains(WORD))
    };
    let stop = |mut server: Server| {
        Command::new("sh").arg("-c").arg(format!("kill {}", server.child.id())).status().unwrap();
        assert!(server.child.wait().unwrap().success());
    };
    let server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let work = Work::new(&admin, Kind::Owned).await;
    let text = format!("{WORD} ").repeat(20_000);
    make(&admin, gql!("updateDocument(id: $id, text: $text)", id = work.document, text)).await;
    put_file(&admin, &work.document, text.repeat(40)).await;
    admin.document("bystander", None).await;
    delete(&admin, &work.corpus).await;
    stop(server);
    assert!(holds_word());

    let server = Server::start(&database, &[]);
    admin.at(&server.visitor).ok(purging(&work.corpus)).await;
    stop(server);
    assert!(!holds_word());
}

/// Enough for hundreds of steps.
const COMMENTS: i64 = 60_000;

/// A corpus in the trash that holds all of the database's [`COMMENTS`].
async fn large_corpus(admin: &Actor) -> String {
    let corpus = Work::new(admin, Kind::Owned).await.corpus;
    // Ids end in six bits for their kind.
    let copies = format!(
        "WITH RECURSIVE copies (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < {COMMENTS} - 2)
         INSERT INTO comments (id, corpus_id, document_id, creator_id, text, created_at, updated_at)
         SELECT 64 * n + id % 64, corpus_id, document_id, creator_id, text, 0, 0
         FROM comments, copies WHERE document_id IS NOT NULL"
    );
    admin.database.execute(&copies).await;
    assert_eq!(admin.database.count("comments").await, COMMENTS);
    delete(admin, &corpus).await;
    corpus
}

async fn purge_has_begun(database: &Database) {
    eventually("the first step", async || database.count("comments").await < COMMENTS).await;
}

#[tokio::test]
async fn other_writers_get_through_during_a_large_purge() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, large_corpus(&app).await);
    let elsewhere = Server::start(&app.database, &[]);
    let meanwhile = async {
        purge_has_begun(&app.database).await;
        ann.corpus("here").await;
        ann.at(&elsewhere.visitor).corpus("there").await;
        assert_eq!(trash(&app).await, json!([]));
        assert_eq!(app.outcome(restoring(&corpus)).await, "NOT_FOUND");
        assert_ne!(app.database.count("comments").await, 0, "they waited for all of it");
    };
    tokio::join!(app.ok(purging(&corpus)), meanwhile);
    assert_eq!(app.database.count("comments").await, 0);
}

#[tokio::test]
async fn a_kill_during_a_purge_leaves_a_sound_database_and_the_next_start_finishes_it() {
    let database = Database::new().await;
    let mut server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let before = census(&database).await;
    let corpus = large_corpus(&admin).await;
    let kill = async {
        purge_has_begun(&database).await;
        server.child.kill().unwrap();
        server.child.wait().unwrap();
    };
    let (reply, ()) =
        tokio::join!(admin.try_post("/graphql", json!({ "query": purging(&corpus) })), kill);
    assert!(reply.is_none() && database.count("comments").await > 0, "the kill came too late");
    if !database.is_postgres() {
        assert_eq!(database.query::<String>("PRAGMA integrity_check").await, ["ok"]);
        assert_eq!(database.count("pragma_foreign_key_check").await, 0);
    }

    let servers = [0; 2].map(|_| Server::start(&database, &[]));
    let admin = admin.at(&servers[0].visitor);
    assert_eq!(admin.outcome(restoring(&corpus)).await, "NOT_FOUND");
    eventually("the purge ends", async || database.count("trash").await == 0).await;
    assert_eq!(census(&database).await, before);
    assert_eq!(database.count("audit_entries WHERE action = 'corpus.purge'").await, 1);
}
