//! SQLite's files: they stay in proportion, and a full disk or a clock that goes back does no harm.

use std::fs;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::future::join_all;

use crate::harness::*;

const MIB: u64 = 1 << 20;

fn size_of(database: &Database, name: &str) -> u64 {
    fs::metadata(database.folder.path().join(name)).map_or(0, |file| file.len())
}

async fn upload(actor: &Actor, document: &str, mebibytes: u64, filling: u8) -> Reply {
    let content = vec![filling; (mebibytes * MIB) as usize];
    actor.http("PUT", &format!("/api/documents/{document}/file?name=scan"), &[], content).await
}

/// A command that can write no file beyond `bytes`.
fn limited(database: &Database, bytes: u64, arguments: &[&str]) -> Command {
    let mut command = Command::new("/bin/sh");
    let script = format!(r#"ulimit -f {}; exec "$0" "$@""#, bytes / 512);
    command.args(["-c", &script, env!("CARGO_BIN_EXE_corpusgate")]).args(arguments);
    command.env_clear().env("CORPUSGATE_DATABASE_URL", &database.url);
    command.env("CORPUSGATE_ADMIN_PASSWORD", PASSWORD);
    command
}

#[tokio::test]
async fn uploads_stop_while_there_is_still_room_to_end_access_and_to_purge() {
    let database = Database::sqlite();
    let server = Server::spawn(&database, &mut limited(&database, 40 * MIB, &["serve"]));
    let admin = server.admin().await;
    let ann = admin.user("ann").await;
    let document = ann.document("scans", None).await;
    let mut console = browser::Browser::of(&admin).await;
    let warning = ["disk is nearly full. Files and texts over 8.", "MiB are refused"];
    browser::assert_says(&console.get("/admin").await, &warning, &[]);
    browser::assert_says(&browser::Browser::of(&ann).await.get("/admin").await, &[], &["disk"]);
    let mut replies = Vec::new();
    for filling in 0..25 {
        replies.push(upload(&ann, &document, 2, filling).await);
    }
    assert_eq!([replies[0].status, replies[24].status], [200, 503]);
    assert!(replies[24].json()["message"].text().contains("disk is full"), "{:?}", replies[24]);

    let file = database.file("large.bin", vec![0; 8 * MIB as usize]);
    server.cli(&ann, &format!("document upload {file}"), "").fails(7, "disk is full");
    assert_eq!(database.count("documents").await, 1);
    let copy = "mutation { copyDocuments(corpusId: $corpus, documentIds: [$document]) { id } }";
    let copy = gql!(copy, corpus = ann.corpus("copies").await, document);
    ann.refused("UNAVAILABLE", copy).await;
    let metrics = admin.get("/metrics").await.text();
    let room = browser::between(&metrics, r#"corpusgate_disk_room_bytes{engine="sqlite"} "#, "\n");
    assert!(room.unwrap().parse::<u64>().unwrap() <= 8 * MIB, "{room:?}");

    let admin = server.admin().await;
    admin.ok(gql!("mutation { deactivateUser(id: $id) { __typename } }", id = ann.id)).await;
    admin
        .data(gql!(
            "mutation { deleteDocument(id: $document) purge(objectId: $document) }",
            document
        ))
        .await;
    database.execute("PRAGMA wal_checkpoint(TRUNCATE)").await;
    assert_eq!(upload(&admin, &admin.document("next", None).await, 2, 0).await.status, 200);
}

#[tokio::test]
async fn small_edits_stop_at_the_reserve_too_and_a_files_text_waits_for_room() {
    let app = TestApp::on(Database::sqlite(), &[]).await.unwrap();
    let corpus = app.owning_corpus("c").await;
    let id = app.document("d", Some(&corpus)).await;
    upload(&app, &id, 20, b'a').await;
    app.database.execute("PRAGMA wal_checkpoint(TRUNCATE)").await;
    let limit = size_of(&app.database, "test.db") + MIB;
    let server = Server::spawn(&app.database, &mut limited(&app.database, limit, &["serve"]));
    let admin = server.admin().await;
    let overview = browser::Browser::of(&admin).await.get("/admin").await;
    browser::assert_says(&overview, &["disk is full. Uploads and edits are refused"], &[]);
    for field in [
        "updateDocument(id: $id, metadata: { a: 1 })",
        r#"updateCorpus(id: $corpus, description: "new")"#,
        r#"createLabel(corpusId: $corpus, name: "l")"#,
        r#"createNote(documentId: $id, text: "n")"#,
    ] {
        assert_eq!(
            admin.outcome(gql!(format!("mutation {{ {field} {{ id }} }}"), id, corpus)).await,
            "UNAVAILABLE",
            "{field}"
        );
    }
    let has_tried = async || {
        app.database.count("extraction_jobs WHERE leased_until > 0 AND attempts = 0").await == 1
    };
    eventually("the attempt is given back", has_tried).await;
}

#[test]
fn a_command_that_fills_the_disk_says_so_and_can_be_run_again() {
    let database = Database::sqlite();
    let migrate = ["migrate", "--database-url", &database.url];
    for bytes in [16 << 10, 100 << 10] {
        run(&mut limited(&database, bytes, &migrate), "").fails(1, "the disk is full");
    }
    run(&mut command(&database, &migrate), "").ok();

    let elsewhere = Database::sqlite();
    let folder = elsewhere.folder.path();
    let full = format!("cannot write in {}: the disk is full", folder.display());
    let (copy, source) = (folder.join("copy.db"), database.folder.path().join("test.db"));
    run(&mut limited(&database, 100 << 10, &["backup", copy.to_str().unwrap()]), "")
        .fails(1, &full);
    run(&mut limited(&elsewhere, 100 << 10, &["restore-backup", source.to_str().unwrap()]), "")
        .fails(1, &full);
    assert_eq!(fs::read_dir(folder).unwrap().count(), 0);
}

#[tokio::test]
async fn a_download_that_fills_the_disk_names_its_file_and_keeps_the_old_one() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let document = admin.document("scan", None).await;
    upload(&admin, &document, 1, 0).await;
    let file = database.file("scan.bin", "old");
    let mut download =
        limited(&database, 100 << 10, &["document", "download", &document, "--output", &file]);
    download
        .env("CORPUSGATE_URL", &server.url)
        .env("CORPUSGATE_TOKEN", admin.token.as_ref().unwrap());
    run(&mut download, "").fails(1, &format!("cannot write {file}: File too large"));
    assert_eq!(fs::read_to_string(file).unwrap(), "old");
}

#[tokio::test]
async fn what_is_purged_gives_its_space_back_also_in_a_file_from_an_earlier_release() {
    let database = Database::sqlite();
    let release = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/releases/0.2.0.db");
    let old = Database::sqlite();
    fs::copy(release, old.folder.path().join("test.db")).unwrap();
    run(&mut command(&old, &["migrate", "--database-url", &old.url]), "").ok();
    assert_eq!(old.query::<i64>("PRAGMA auto_vacuum").await, [1]);

    let app = TestApp::on(Arc::clone(&database), &[]).await.unwrap();
    let size = async || {
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)").await;
        size_of(&database, "test.db") / MIB
    };
    let document = app.document("d", None).await;
    upload(&app, &document, 12, 1).await;
    assert!(size().await >= 12);
    app.data(gql!(
        "mutation { deleteDocument(id: $document) purge(objectId: $document) }",
        document
    ))
    .await;
    assert!(size().await < 2);
}

#[tokio::test]
async fn the_log_stays_short_under_reads_that_always_overlap() {
    let database = Database::sqlite();
    let app = TestApp::on(Arc::clone(&database), &["--revision-days", "0"]).await.unwrap();
    let (document, is_over) = (app.document("d", None).await, AtomicBool::new(false));
    let readers = [(); 2].map(|()| Database::at(&database.url));
    let read = async {
        let mut held = None;
        for reader in readers.iter().cycle().take_while(|_| !is_over.load(Ordering::Relaxed)) {
            reader.execute("BEGIN; SELECT count(*) FROM users").await;
            if let Some(earlier) = held.replace(reader) {
                earlier.execute("COMMIT").await;
            }
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
    };
    let write = async {
        let mut longest = 0;
        for filling in 0..40 {
            assert_eq!(upload(&app, &document, 2, filling).await.status, 200);
            longest = longest.max(size_of(&database, "test.db-wal") / MIB);
        }
        is_over.store(true, Ordering::Relaxed);
        longest
    };
    let (longest, ()) = tokio::join!(write, read);
    assert!(longest < 72, "{longest} MiB");
}

#[test]
fn processes_that_start_together_on_a_new_file_take_turns() {
    for _ in 0..10 {
        let database = Database::sqlite();
        let migrate =
            || run(&mut command(&database, &["migrate", "--database-url", &database.url]), "").ok();
        std::thread::scope(|scope| {
            [(); 4].map(|()| scope.spawn(migrate)).map(|it| it.join().unwrap())
        });
    }
}

#[tokio::test]
async fn ids_keep_rising_after_the_clock_has_gone_back() {
    let database = Database::new().await;
    let first = Server::start(&database, &[]);
    let before = first.admin().await.corpus("before").await;
    drop(first);
    // As if that server's clock had been an hour ahead.
    let hour = 3_600_000_000_i64;
    database
        .execute(&format!("UPDATE audit_entries SET id = id + {hour} * 4096, at = at + {hour}"))
        .await;

    let server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let since = (chrono::Utc::now() - chrono::Duration::minutes(1)).to_rfc3339();
    let after = admin.corpus("after").await;
    let until = (chrono::Utc::now() + chrono::Duration::minutes(1)).to_rfc3339();
    let log = async |period: String| {
        admin
            .ok(format!(
                r#"{{ auditLog(action: "corpus.create" {period}) {{ nodes {{ target }} }} }}"#
            ))
            .await
            .each("/target")
    };
    let periods = [
        String::new(),
        gql!("since: $since", since),
        gql!("until: $until", until),
        gql!("since: $until", until),
    ];
    assert_eq!(
        join_all(periods.map(log)).await,
        [json!([after, before]), json!([after, before]), json!([after]), json!([before])]
    );
}
