//! `corpusgate import files`

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixListener;
use std::process::Stdio;
use std::time::{Duration, UNIX_EPOCH};

use super::Desk;
use crate::harness::browser::Browser;
use crate::harness::documents::{docx, paragraph, pdf, showing};
use crate::harness::lists::found;
use crate::harness::*;

const IMPORT: &str = "files in --corpus Leases --create";

impl Desk {
    /// By path, of which no two may be equal.
    async fn documents(&self) -> Value {
        let query = "{ documents(first: 200) { nodes { id title text metadata file { name contentType text } } } }";
        let mut documents = json!({});
        for document in self.admin.ok(query).await.items() {
            let path = document["metadata"]["path"].text();
            assert!(documents[&path].is_null(), "{path} is there twice");
            documents[path] = document.clone();
        }
        documents
    }

    async fn file(&self, method: &str, document: &Value, body: &'static str) -> Reply {
        let path = format!("/api/documents/{}/file?name=theirs.txt", document["id"].text());
        let reply = self.admin.http(method, &path, &[], body).await;
        assert!(reply.status < 300, "{}", reply.text());
        reply
    }

    /// Its text and its file.
    async fn content(&self, path: &str) -> [String; 2] {
        let document = &self.documents().await[path];
        [document["text"].text(), self.file("GET", document, "").await.text()]
    }

    async fn edit(&self, document: &Value, arguments: &str) {
        let id = &document["id"];
        self.admin
            .ok(format!("mutation {{ updateDocument(id: {id}, {arguments}) {{ id }} }}"))
            .await;
    }
}

#[tokio::test]
async fn a_folder_becomes_documents_with_paths_texts_and_files() {
    let desk = Desk::new().await;
    let lease = pdf(&[&showing("Harbour lease"), &showing("Late fee")]);
    desk.write("in/2024/Lease v1.2.PDF", &lease);
    desk.write("in/Re\u{301}siliation.txt", b"La r\xe9siliation du bail a \xe9t\xe9 d\xe9cid\xe9e");
    desk.write("in/notes.md", "# Notes\n");
    desk.write("in/plan.png", b"\x89PNG");
    desk.write("in/terms.docx", docx(&paragraph("Terms &amp; caf&#233;"), &[]));

    let before = desk.audited().await;
    let dry = desk.import(&format!("{IMPORT} --dry-run"));
    assert_eq!(desk.audited().await, before);
    let report = desk.import(IMPORT);
    assert_eq!(report.counts(), "5 documents made, 1 corpora made");
    assert_eq!((dry.counts(), &dry.0["notes"]), (report.counts(), &report.0["notes"]));

    desk.admin.database.extracted().await;
    let documents = desk.documents().await;
    let stored = &documents["2024/Lease v1.2.PDF"];
    assert_eq!(stored["title"], "Lease v1.2");
    assert_eq!(stored["file"]["name"], "Lease v1.2.PDF");
    assert_eq!(stored["file"]["contentType"], "application/pdf");
    let words = stored["file"]["text"].text();
    assert_eq!(words.split_whitespace().collect::<Vec<_>>(), ["Harbour", "lease", "Late", "fee"]);
    assert_eq!(desk.file("GET", stored, "").await.body, lease);
    assert_eq!(
        documents["Résiliation.txt"]["file"]["text"],
        "La résiliation du bail a été décidée"
    );
    assert_eq!(documents["notes.md"]["file"]["text"], "# Notes\n");
    assert_eq!(documents["terms.docx"]["file"]["text"], "Terms & café");
    let corpora =
        desk.admin.ok("{ corpuses { nodes { ownsDocuments documents { totalCount } } } }").await;
    assert_eq!(
        corpora["nodes"],
        json!([{ "ownsDocuments": true, "documents": { "totalCount": 5 } }])
    );

    let before = desk.audited().await;
    assert_eq!(desk.import(IMPORT).counts(), "5 documents unchanged");
    assert_eq!(desk.audited().await, before);
}

#[tokio::test]
async fn a_document_is_found_by_its_path_and_a_rerun_gives_one_to_a_document_without() {
    let desk = Desk::new().await;
    desk.write("in/Acme/2019/Lease.txt", "five years");
    desk.write("in/Bolt/Lease.txt", "ten years");
    desk.import(IMPORT);
    assert_eq!(found(&desk.admin, "acme").await, ["Lease"]);

    desk.edit(&desk.documents().await["Acme/2019/Lease.txt"], "metadata: null").await;
    assert_eq!(found(&desk.admin, "acme").await.len(), 0);
    assert_eq!(desk.import(IMPORT).counts(), "2 documents unchanged");
    assert_eq!(found(&desk.admin, "acme/2019").await, ["Lease"]);
    let listed =
        desk.server.cli(&desk.admin, "document list --metadata path=Bolt/Lease.txt --json", "");
    assert_eq!(listed.json().each("/metadata/path"), json!(["Bolt/Lease.txt"]));
}

#[tokio::test]
async fn a_replaced_file_is_found_by_its_new_words_only() {
    let desk = Desk::new().await;
    for word in ["harbour", "garage"] {
        desk.write("in/lease.pdf", pdf(&[&showing(word)]));
        desk.import(IMPORT);
        desk.admin.database.extracted().await;
        assert_eq!(found(&desk.admin, word).await, ["lease"]);
    }
    assert_eq!(found(&desk.admin, "harbour").await.len(), 0);
    let shown = desk.server.cli(&desk.admin, "document show lease --text", "").ok();
    assert!(shown.contains("WHOLE") && shown.contains("Text of the file:\ngarage"), "{shown}");
}

#[tokio::test]
async fn a_text_that_an_earlier_release_extracted_goes_with_its_file() {
    let desk = Desk::new().await;
    let names = ["imported.pdf", "put.pdf"];
    names.iter().for_each(|name| desk.write(&format!("in/{name}"), "old"));
    desk.import(IMPORT);
    let documents = desk.documents().await;
    for name in names {
        let Value::Object(imported) = &documents[name]["metadata"]["imported"] else { panic!() };
        // The text equals the file, and so has its hash.
        let (folder, hash) = (&imported["folder"], &imported["file"]);
        let imported = format!("{{ folder: {folder}, file: {hash}, text: {hash} }}");
        let arguments =
            format!(r#"text: "old", metadata: {{ path: "{name}", imported: {imported} }}"#);
        desk.edit(&documents[name], &arguments).await;
    }
    desk.write("in/imported.pdf", "new");
    assert_eq!(desk.import(IMPORT).counts(), "1 documents updated, 1 documents unchanged");
    assert_eq!(desk.content("imported.pdf").await, ["", "new"]);
    desk.file("PUT", &documents["put.pdf"], "new").await;
    assert_eq!(desk.content("put.pdf").await, ["new"; 2]);
}

#[tokio::test]
async fn a_run_that_was_killed_while_it_replaced_a_file_is_taken_up_after_another_change() {
    let desk = Desk::new().await;
    desk.write("in/a.txt", "first");
    desk.import(IMPORT);
    let document = desk.documents().await["a.txt"].take();
    let Value::Object(imported) = &document["metadata"]["imported"] else { panic!() };
    let (folder, first) = (&imported["folder"], &imported["file"]);
    let imported = format!(r#"{{ folder: {folder}, file: "second", replaces: {first} }}"#);
    desk.edit(&document, &format!(r#"metadata: {{ path: "a.txt", imported: {imported} }}"#)).await;
    desk.write("in/a.txt", "third");
    assert_eq!(desk.import(IMPORT).counts(), "1 documents updated");
    assert_eq!(desk.documents().await["a.txt"]["metadata"]["imported"]["replaces"], Value::Null);
}

#[tokio::test]
async fn a_file_that_was_uploaded_before_gets_no_twin() {
    let desk = Desk::new().await;
    desk.admin.owning_corpus("Leases").await;
    for (path, content) in [
        ("in/a.txt", "same"),
        ("in/b.txt", "same"),
        ("in/renamed.txt", "other"),
        ("c.txt", "other"),
    ] {
        desk.write(path, content);
    }
    for path in ["in/b.txt", "c.txt"] {
        desk.server.cli(&desk.admin, &format!("document upload {path} --corpus Leases"), "").ok();
    }
    assert_eq!(desk.import(IMPORT).counts(), "1 documents made, 2 documents unchanged");
    desk.write("in/b.txt", "changed");
    assert_eq!(desk.import(IMPORT).counts(), "1 documents updated, 2 documents unchanged");
    let documents = desk.documents().await;
    let titles = ["a.txt", "b.txt", "renamed.txt"].map(|path| documents[path]["title"].text());
    assert_eq!(titles, ["a", "b.txt", "c.txt"]);
}

#[tokio::test]
async fn a_file_keeps_its_date_and_a_file_servers_own_folders_stay_behind() {
    let desk = Desk::new().await;
    for path in ["#recycle/a.txt", "2019/@eaDir/a.jpg", "@Recycle/a.txt", "2019/#1 @home.txt"] {
        desk.write(&format!("in/{path}"), "x");
    }
    let file = File::options().write(true).open(desk.path("in/2019/#1 @home.txt")).unwrap();
    file.set_modified(UNIX_EPOCH + Duration::from_secs(1_551_432_600)).unwrap();
    let report = desk.import(IMPORT);
    assert_eq!(report.places("skipped", ""), ["#recycle", "2019/@eaDir", "@Recycle"]);
    let document = desk.documents().await["2019/#1 @home.txt"].take();
    assert_eq!(document["metadata"]["modifiedAt"], "2019-03-01T09:30:00Z");
    let page = format!("/documents/{}", document["id"].text());
    assert!(Browser::of(&desk.admin).await.get(&page).await.text().contains("dated 2019-03-01"));
}

#[tokio::test]
async fn equal_names_from_several_folders_can_be_told_apart() {
    let desk = Desk::new().await;
    desk.write("in/2021/Lease.txt", "rent");
    desk.write("in/2022/Lease.txt", "rent");
    desk.import(IMPORT);
    desk.admin.database.extracted().await;
    let cli = |command| desk.server.cli(&desk.admin, command, "");
    assert!(cli("document search rent").ok().contains("2021/Lease.txt"));
    cli("document show Lease").fails(2, "at `2022/Lease.txt`");
    let page = Browser::of(&desk.admin).await.get("/documents").await.text();
    assert!(page.contains("2021/") && page.contains("2022/"), "{page}");
}

#[tokio::test]
async fn odd_entries_of_a_folder_do_not_stop_the_run() {
    let desk = Desk::new().await;
    for path in
        ["in/.git/config", "in/~$a.docx", "in/THUMBS.DB", "secret.txt", "in/ .txt", "in/=1+1/.a"]
    {
        desk.write(path, "x");
    }
    desk.write("in/empty.txt", "");
    symlink(desk.path("secret.txt"), desk.path("in/link.txt")).unwrap();
    symlink(desk.path("in"), desk.path("in/circle")).unwrap();
    UnixListener::bind(desk.path("in/socket")).unwrap();
    File::create(desk.path("in/huge.pdf")).unwrap().set_len((32 << 20) + 1).unwrap();
    for name in [b"caf\xe8.txt", b"caf\xe9.txt"] {
        fs::write(desk.path("in").join(OsStr::from_bytes(name)), "x").unwrap();
    }

    let report = desk.import(&format!("{IMPORT} --report notes.csv"));
    let skipped = [".git", "=1+1/.a", "THUMBS.DB", "circle", "link.txt", "socket", "~$a.docx"];
    assert_eq!(report.places("skipped", ""), skipped);
    assert_eq!(report.places("failed", "32 MiB"), ["huge.pdf"]);
    assert_eq!(report.places("warning", "UTF-8"), ["caf%E8.txt", "caf%E9.txt"]);
    assert_eq!(report.counts(), "4 documents made, 1 corpora made");
    assert!(fs::read_to_string(desk.path("notes.csv")).unwrap().contains("\nskipped,'=1+1/.a,"));
    desk.run(&format!("{IMPORT} --report secret.txt")).fails(1, "is not a report");
}

#[tokio::test]
async fn the_report_names_the_first_places_and_its_file_names_all() {
    let desk = Desk::new().await;
    for number in 10..40 {
        desk.write(&format!("in/.{number}\u{1b}"), "");
    }
    let Outcome { stdout, stderr, .. } = desk.run(&format!("{IMPORT} --report notes.csv"));
    assert!(stdout.contains("Skipped (30): it is hidden"), "{stdout}");
    assert!(stdout.contains("  .29\\u{1b}\n  and 10 more;"), "{stdout}");
    assert_eq!(stderr, "", "no progress bar without a terminal");
    assert_eq!(fs::read_to_string(desk.path("notes.csv")).unwrap().lines().count(), 31);
}

#[tokio::test]
async fn a_rerun_finishes_what_is_missing_and_keeps_edits() {
    let desk = Desk::new().await;
    let names =
        ["bare.txt", "changed.txt", "deleted.txt", "edited.txt", "halfway.txt", "replaced.txt"];
    for name in names {
        desk.write(&format!("in/{name}"), "old");
    }
    desk.import(IMPORT);
    let documents = desk.documents().await;
    desk.file("DELETE", &documents["bare.txt"], "").await;
    let deleted = &documents["deleted.txt"]["id"];
    desk.admin.ok(gql!("mutation { deleteDocument(id: $deleted) }", deleted)).await;
    desk.edit(&documents["changed.txt"], r#"title: "Renamed""#).await;
    desk.edit(&documents["edited.txt"], r#"text: "theirs""#).await;
    desk.file("PUT", &documents["halfway.txt"], "new").await;
    desk.file("PUT", &documents["replaced.txt"], "theirs").await;
    for name in ["changed.txt", "edited.txt", "halfway.txt"] {
        desk.write(&format!("in/{name}"), "new");
    }

    let before = desk.audited().await;
    let dry = desk.import(&format!("{IMPORT} --dry-run"));
    assert_eq!(desk.audited().await, before);
    let report = desk.import(IMPORT);
    assert_eq!(
        report.counts(),
        "1 documents made, 1 documents finished, 1 documents updated, 1 documents unchanged"
    );
    assert_eq!(dry.counts(), report.counts());
    assert_eq!(report.places("skipped", "--overwrite"), ["edited.txt", "replaced.txt"]);
    let (old, new) = (["", "old"], ["", "new"]);
    for (name, content) in
        names.into_iter().zip([old, new, old, ["theirs", "old"], new, ["", "theirs"]])
    {
        assert_eq!(desk.content(name).await, content, "{name}");
    }
    assert_eq!(desk.documents().await["changed.txt"]["title"], "Renamed");

    let report = desk.import(&format!("{IMPORT} --overwrite"));
    assert_eq!(report.counts(), "2 documents updated, 4 documents unchanged");
    assert_eq!([desk.content("edited.txt").await, desk.content("replaced.txt").await], [new, old]);
}

#[tokio::test]
async fn another_folder_does_not_replace_a_file_with_the_same_path() {
    let desk = Desk::new().await;
    desk.write("in/notes.txt", "first");
    desk.write("other/notes.txt", "second");
    desk.import(IMPORT);
    assert_eq!(
        desk.import("files other --corpus leases").places("skipped", "--under"),
        ["notes.txt"]
    );
    desk.import("files other --corpus leases --under /2025/");
    assert_eq!(desk.content("notes.txt").await, ["", "first"]);
    assert_eq!(desk.content("2025/notes.txt").await, ["", "second"]);
}

#[tokio::test]
async fn runs_that_are_killed_or_overlap_make_each_document_once() {
    let desk = Desk::new().await;
    desk.admin.owning_corpus("Leases").await;
    for number in 0..40 {
        desk.write(&format!("in/{number}.txt"), "text");
    }
    let start = || desk.command(IMPORT).stdout(Stdio::null()).spawn().unwrap();
    let mut killed = start();
    eventually("a first document", async || desk.documents().await != json!({})).await;
    killed.kill().unwrap();
    killed.wait().unwrap();
    for mut overlapping in [start(), start()] {
        assert!(overlapping.wait().unwrap().success());
    }
    assert_eq!(desk.documents().await.as_object().unwrap().len(), 40);
    assert_eq!(desk.import(IMPORT).counts(), "40 documents unchanged");
}

#[tokio::test]
async fn a_run_that_cannot_work_says_so_before_it_starts() {
    let desk = Desk::new().await;
    desk.write("in/a.txt", "a");
    desk.run("files in --corpus Leases").fails(5, "Add --create");
    desk.run("files nowhere --corpus Leases --create").fails(2, "cannot read the folder nowhere");
    desk.run("files in/a.txt --corpus Leases --create").fails(2, "cannot read the folder");
    let (ann, corpus) = (desk.admin.user("ann").await, desk.admin.owning_corpus("Leases").await);
    let import = format!("import files in --corpus {corpus} --create");
    desk.server.cli(&ann.anonymous(), &import, "").fails(3, "corpusgate login");
    desk.server.cli(&ann, &import, "").fails(5, "was found");
    desk.admin.share(&corpus, &ann.id, "READ").await;
    desk.server.cli(&ann, &import, "").fails(4, "CAN_CREATE");
    assert_eq!(desk.documents().await, json!({}));

    desk.admin.share(&corpus, &ann.id, "READ CREATE UPDATE").await;
    desk.server.cli(&ann, &format!("import {IMPORT}"), "").fails(6, "made by `admin`");
    assert_eq!(desk.documents().await, json!({}));
    desk.server.cli(&ann, &import, "").ok();
    assert_eq!(desk.content("a.txt").await, ["", "a"]);
}
