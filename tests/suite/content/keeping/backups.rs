//! Backups of SQLite, and putting them back.

use std::fs;

use super::*;

fn on(database: &Database, arguments: &[&str]) -> Outcome {
    run(command(database, arguments).args(["--database-url", &database.url]), "")
}

fn names(database: &Database) -> Vec<String> {
    let entries = fs::read_dir(database.folder.path()).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.retain(|name| !name.ends_with(".log"));
    names.sort();
    names
}

async fn titles(server: &Server) -> Value {
    server.admin().await.ok("{ documents { nodes { title } } }").await.each("/title")
}

#[tokio::test]
async fn a_restore_is_refused_beside_a_server_and_keeps_all_that_a_killed_one_wrote() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    server.admin().await.document("before", None).await;
    on(&database, &["backup", "backup.db"]).ok();
    server.admin().await.document("after", None).await;
    on(&database, &["restore-backup", "backup.db"]).fails(1, "Stop its server first");
    assert_eq!(titles(&server).await, json!(["before", "after"]));
    drop(server);
    assert!(names(&database).contains(&"test.db-wal".to_owned()));

    let said = on(&database, &["restore-backup", "backup.db"]).ok();
    let kept = names(&database).remove(2);
    assert_eq!(names(&database), ["backup.db", "test.db", &kept]);
    assert!(said.contains(&kept), "{said}");
    assert_eq!(titles(&Server::start(&database, &[])).await, json!(["before"]));

    on(&database, &["restore-backup", &kept]).ok();
    assert_eq!(titles(&Server::start(&database, &[])).await, json!(["before", "after"]));
}

#[tokio::test]
async fn a_backup_replaces_a_database_that_is_damaged_or_missing() {
    let database = Database::sqlite();
    database.file("old.db", include_bytes!("../../../releases/0.1.0.db"));
    database.file("test.db-wal", "left over");
    assert!(!on(&database, &["restore-backup", "old.db"]).ok().contains("kept"));
    database.file("test.db", "no longer a database");
    let said = on(&database, &["restore-backup", "old.db"]).ok();
    let kept = said.split("kept as ").nth(1).unwrap().split(".\n").next().unwrap();
    assert_eq!(fs::read(kept).unwrap(), b"no longer a database");
    assert_ne!(titles(&Server::start(&database, &[])).await, json!([]));
}

#[tokio::test]
async fn what_is_no_sound_database_of_ours_is_neither_backed_up_nor_restored() {
    let release = include_bytes!("../../../releases/0.2.0.db");
    let foreign = Database::sqlite();
    foreign.file("test.db", "");
    foreign.execute("CREATE TABLE other (id)").await;
    foreign.execute("PRAGMA wal_checkpoint(TRUNCATE)").await;
    // The same length, so that only an index no longer agrees with its table.
    let mut altered = release.to_vec();
    let slug = altered.windows(11).position(|bytes| bytes == b"mietvertrag").unwrap();
    altered[slug] = b'x';
    for (content, cause) in [
        (Vec::new(), "not a Corpusgate database"),
        (fs::read(foreign.folder.path().join("test.db")).unwrap(), "not a Corpusgate database"),
        (b"some text".repeat(100), "not a Corpusgate database"),
        (release[..release.len() / 2].to_vec(), "malformed"),
        (altered, "is damaged"),
    ] {
        let database = Database::sqlite();
        database.file("test.db", &content);
        on(&database, &["backup", "new.db"]).fails(1, cause);
        database.file("test.db", release);
        database.file("bad.db", content);
        on(&database, &["restore-backup", "bad.db"]).fails(1, cause);
        assert_eq!(names(&database), ["bad.db", "test.db"]);
    }

    let (newer, database) =
        (TestApp::on(Database::sqlite(), &[]).await.unwrap(), Database::sqlite());
    newer.database.execute("INSERT INTO seaql_migrations VALUES ('m9999_later', 0)").await;
    let file = newer.database.folder.path().join("test.db");
    on(&database, &["restore-backup", file.to_str().unwrap()]).fails(1, "newer Corpusgate");
}

#[cfg(unix)]
#[tokio::test]
async fn an_interrupted_backup_leaves_nothing_and_a_stopped_database_is_only_read() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let admin = server.admin().await;
    put_file(&admin, &admin.document("d", None).await, vec![0; 8 << 20]).await;
    on(&database, &["backup", "stopped.db"]).ok();
    drop(server);
    on(&database, &["restore-backup", "stopped.db"]).ok();
    on(&database, &["migrate"]).ok();
    let before = names(&database);

    for signal in ["INT", "KILL"] {
        let mut backup = command(&database, &["backup", "new.db", "--database-url", &database.url]);
        let mut child = backup.stderr(std::process::Stdio::null()).spawn().unwrap();
        let script = format!(
            "until set -- .corpusgate-partial-*/lock; [ -e \"$1\" ] || [ -e new.db ]; do :; done; kill -{signal} {}",
            child.id()
        );
        std::process::Command::new("sh")
            .args(["-c", &script])
            .current_dir(database.folder.path())
            .status()
            .unwrap();
        if child.wait().unwrap().success() || signal == "KILL" {
            let _ = fs::remove_file(database.folder.path().join("new.db"));
            on(&database, &["backup", "new.db"]).ok();
        }
        let _ = fs::remove_file(database.folder.path().join("new.db"));
        assert_eq!(names(&database), before, "{signal}");
    }
}
