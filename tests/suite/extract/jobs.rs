//! The queue of pending files, and the processes that work on it.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::*;

/// Stands in for the extractor. It gives back its input, but for a file that says `slow` only once
/// the file `released` exists. It notes each file in `log`, and its environment in `env`.
fn stand_in(app: &TestApp) -> PathBuf {
    let folder = app.database.folder.path().display();
    let script = format!(
        "#!/bin/sh\ncd '{folder}'; text=$(cat); env > env; echo \"$text\" >> log
         [ \"$text\" = fatal ] && kill -9 $$
         while [ \"$text\" = slow ] && [ ! -e released ]; do sleep 0.05; done
         echo \"$text\""
    );
    // Written by another process, since a thread of this one that forks would hold it open for writing.
    let (source, path) =
        (app.database.file("script", script), app.database.folder.path().join("run"));
    assert!(Command::new("cp").arg(source).arg(&path).status().unwrap().success());
    fs::set_permissions(&path, fs::Permissions::from_mode(0o700)).unwrap();
    path
}

fn log(app: &TestApp) -> Vec<String> {
    let log = fs::read_to_string(app.database.folder.path().join("log")).unwrap_or_default();
    log.lines().map(str::to_owned).collect()
}

/// Runs the worker, and `meanwhile` while that is held up on a slow file.
async fn while_extracting(app: &TestApp, meanwhile: impl Future<Output = ()>) {
    let interfere = async {
        eventually("a slow file", async || log(app).contains(&"slow".to_owned())).await;
        meanwhile.await;
        app.database.file("released", "");
    };
    tokio::join!(app.app.extract_texts(stand_in(app)), interfere);
}

async fn expire_leases(database: &Database) {
    database.execute("UPDATE extraction_jobs SET leased_until = 0").await;
}

#[tokio::test]
async fn a_file_is_pending_and_found_by_its_name_until_its_text_is_there() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    put(&app, &id, "lease.pdf", pdf(&[&showing("harbour")])).await;
    assert_eq!(read(&app, &id).await, "PENDING");
    assert_eq!(found(&app, "lease.pdf").await, ["d"]);
    app.extract().await;
    assert_eq!(found(&app, "lease.pdf harbour").await, ["d"]);

    put(&app, &id, "lease.pdf", pdf(&[&showing("garage")])).await;
    assert_eq!(read(&app, &id).await, "PENDING");
    assert_eq!(found(&app, "harbour").await.len(), 0);
    app.extract().await;
    assert_eq!(read(&app, &id).await, "WHOLE garage");

    let revisions = "{ document(id: $id) { revisions { nodes { id } } } }";
    let revision = app.ok(gql!(revisions, id)).await["revisions"]["nodes"][0]["id"].take();
    app.ok(gql!("mutation { restoreRevision(id: $revision) { id } }", revision)).await;
    app.extract().await;
    assert_eq!(read(&app, &id).await, "WHOLE harbour");
    app.file("DELETE", &id, None).await;
    assert_eq!(app.database.count("extracted_texts").await, 0);
}

#[tokio::test]
async fn the_result_for_a_file_that_was_replaced_meanwhile_is_dropped() {
    let app = TestApp::new().await;
    let id = upload(&app, "a.txt", "slow").await;
    while_extracting(&app, put(&app, &id, "a.txt", "new")).await;
    assert_eq!(read(&app, &id).await, "WHOLE new");
}

#[tokio::test]
async fn a_file_waits_while_it_is_in_the_trash_and_its_text_goes_with_a_purge() {
    let app = TestApp::new().await;
    let id = upload(&app, "a.txt", "slow").await;
    let call = async |field: &str| drop(app.ok(gql!(format!("mutation {{ {field} }}"), id)).await);
    while_extracting(&app, call("deleteDocument(id: $id)")).await;
    expire_leases(&app.database).await;
    app.extract().await;
    assert_eq!(app.database.count("file_search").await, 0);

    call("restore(objectId: $id) { id }").await;
    app.extract().await;
    assert_eq!(found(&app, "slow").await, ["a.txt"]);
    call("deleteDocument(id: $id)").await;
    call("purge(objectId: $id)").await;
    assert_eq!(app.database.count("extracted_texts").await, 0);
}

#[tokio::test]
async fn one_users_slow_files_do_not_hold_up_anothers() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    for _ in 0..5 {
        upload(&app, "a.txt", "slow").await;
    }
    while_extracting(&app, async {
        let id = upload(&ann, "b.txt", "quick").await;
        eventually("her text", async || read(&ann, &id).await == "WHOLE quick").await;
        assert_eq!(log(&app), ["slow", "quick"]);
    })
    .await;
}

#[tokio::test]
async fn two_processes_extract_each_file_once_and_pass_on_no_variable() {
    let app = TestApp::new().await;
    let other = TestApp::on(app.database.clone(), &[]).await.unwrap();
    let words: Vec<String> = (10..30).map(|number| number.to_string()).collect();
    for word in &words {
        upload(&app, "a.txt", word.as_str()).await;
    }
    let program = stand_in(&app);
    tokio::join!(app.app.extract_texts(&program), other.app.extract_texts(&program));
    let mut log = log(&app);
    log.sort();
    assert_eq!(log, words);
    assert_eq!(app.database.count("extracted_texts").await, 20);
    let variables = fs::read_to_string(app.database.folder.path().join("env")).unwrap();
    assert!(variables.contains("MIMALLOC") && !variables.contains("HOME="), "{variables}");
}

#[tokio::test]
async fn a_file_that_no_attempt_survives_has_failed() {
    let app = TestApp::new().await;
    let (id, program) = (upload(&app, "a.txt", "fatal").await, stand_in(&app));
    app.database.execute("UPDATE extraction_jobs SET attempts = 4").await;
    // This one says nothing about the file, and so does not count.
    app.app.extract_texts(program.with_file_name("missing")).await;
    for expected in ["PENDING", "FAILED"] {
        expire_leases(&app.database).await;
        app.app.extract_texts(&program).await;
        assert_eq!(read(&app, &id).await, expected);
    }
    assert_eq!(log(&app), ["fatal"]);
}

#[tokio::test]
async fn a_file_of_an_earlier_release_stays_findable_while_it_is_pending() {
    let app = TestApp::new().await;
    upload(&app, "a.txt", "deposit").await;
    let earlier =
        "UPDATE file_texts SET searchable = 'a.txt deposit'; UPDATE documents SET title_key = NULL";
    app.database.execute(earlier).await;
    let reopened = TestApp::on(app.database.clone(), &[]).await.unwrap();
    assert_eq!(found(&reopened, "deposit").await, ["a.txt"]);
}

/// The ids of a server's child processes.
#[cfg(target_os = "linux")]
fn children(server: &Server) -> Vec<String> {
    let parent = format!("PPid:\t{}\n", server.child.id());
    let is_child = |id: &String| {
        fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|it| it.contains(&parent))
    };
    let entries = fs::read_dir("/proc").unwrap().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_child).collect()
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_extractor_dies_with_its_server_and_the_next_server_takes_the_job() {
    let database = Database::new().await;
    let server = Server::start(&database, &["--text-timeout", "600"]);
    let admin = server.admin().await;
    let endless = upload(&admin, "a.pdf", pdf(&["/X0 Do"])).await;
    let next = upload(&admin, "b.pdf", pdf(&[&showing("harbour")])).await;
    eventually("an extractor", async || !children(&server).is_empty()).await;
    let child = Path::new("/proc").join(&children(&server)[0]);
    let is_capped =
        async || fs::read_to_string(child.join("limits")).unwrap().contains("1073741824");
    eventually("a cap on memory", is_capped).await;
    drop(server);
    // A process that has ended has no executable, even before it is reaped.
    eventually("its end", async || fs::read_link(child.join("exe")).is_err()).await;

    expire_leases(&database).await;
    let server = Server::start(&database, &["--text-timeout", "2"]);
    database.extracted().await;
    let admin = admin.at(&server.visitor);
    assert_eq!(read(&admin, &endless).await, "FAILED");
    assert_eq!(read(&admin, &next).await, "WHOLE harbour");
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_server_whose_executable_is_gone_still_extracts() {
    let database = Database::new().await;
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("corpusgate");
    fs::hard_link(env!("CARGO_BIN_EXE_corpusgate"), &program).unwrap();
    let mut command = Command::new(&program);
    command.args(["serve", "--database-url", &database.url, "--admin-password", PASSWORD]);
    let server = Server::spawn(&database, command.env_clear());
    fs::remove_file(program).unwrap();
    let admin = server.admin().await;
    let id = upload(&admin, "a.txt", "harbour").await;
    database.extracted().await;
    assert_eq!(read(&admin, &id).await, "WHOLE harbour");
}
