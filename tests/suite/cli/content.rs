//! The commands for corpora, documents, sharing and reports, against a real server.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::harness::report::{columns, parse};
use crate::harness::*;

async fn start() -> (Server, Actor, [Actor; 3]) {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    let users = admin.users(["ann", "bob", "cat"]).await;
    (server, admin, users)
}

#[track_caller]
fn assert_says(text: &str, words: &str) {
    assert!(
        text.split_whitespace().collect::<Vec<_>>().join(" ").contains(words),
        "{words}\n{text}"
    );
}

#[tokio::test]
async fn corpora_and_documents_are_made_found_edited_and_brought_back() {
    let (server, _, [ann, ..]) = start().await;
    let cli = |arguments: &str| server.cli(&ann, arguments, "");
    assert_eq!(cli("corpus create Team --description Leases --json").json()["ownsDocuments"], true);
    assert_eq!(
        cli("corpus create Shelf --borrows-documents --json").json()["ownsDocuments"],
        false
    );
    assert_eq!(cli("corpus list --json").json().each("/title"), json!(["Shelf", "Team"]));
    assert_eq!(cli("corpus search leases --json").json().each("/title"), json!(["Team"]));
    assert_eq!(cli("corpus edit TEAM --title Legal --json").json()["description"], "Leases");

    let create = "document create Lease --corpus legal --text-file -";
    server.cli(&ann, create, "\u{feff}harbour\u{1b}[2J\noffice").ok();
    cli("document create Memo --text office").ok();
    assert_eq!(
        cli("document search office harbour --json").json().each("/title"),
        json!(["Lease"])
    );
    assert_eq!(cli("document list --corpus Legal --json").json().each("/title"), json!(["Lease"]));
    let newest = cli("document list --sort created --limit 1 --json");
    assert_says(&newest.stderr, "Raise --limit");
    assert_eq!(newest.json().each("/title"), json!(["Memo"]));
    cli("document edit lease --description Signed").ok();
    assert_eq!(cli("document edit lease").code, 2);
    let shown = cli("document show Lease --text").ok();
    assert_says(&shown, "description Signed");
    assert!(shown.ends_with("\nharbour\\u{1b}[2J\noffice\n"), "{shown}");

    cli("corpus delete Legal").ok();
    cli("document delete Memo").ok();
    cli("document show Lease").fails(5, "No document `Lease`");
    assert_eq!(cli("trash list --json").json().each("/title"), json!(["Memo", "Legal"]));
    cli("trash restore legal").ok();
    assert_says(&cli("corpus show Legal").ok(), "documents 1");
    cli("trash purge Memo").ok();
    assert_eq!(cli("trash list --json").json(), json!([]));
}

#[tokio::test]
async fn several_documents_are_copied_deleted_and_restored_at_once() {
    let (server, _, [ann, bob, _]) = start().await;
    let cli = |arguments: &str| server.cli(&ann, arguments, "");
    let (one, two) = (ann.document("One", None).await, ann.document("Two", None).await);
    let his = [bob.document("His", None).await, bob.document("His too", None).await];
    for id in &his {
        bob.share(id, &ann.id, "READ").await;
    }
    ann.owning_corpus("Team").await;

    let his = his.join(" ");
    cli(&format!("document delete One {his}")).fails(4, &his.replace(' ', ", "));
    assert_eq!(cli("document delete One Two --json").json().each("/id"), json!([one, two]));
    assert_eq!(cli("trash restore One Two").ok(), "Restored `One`.\nRestored `Two`.\n");
    let copies = cli("document copy One His --to Team --json").json();
    assert_eq!(copies.each("/title"), json!(["One", "His"]));
    assert_eq!(cli("document delete Two --json").json(), json!({ "id": two }));
    assert_eq!(cli("trash restore Two --json").json()["id"], two);
}

#[tokio::test]
async fn a_name_is_never_guessed() {
    let (server, admin, [ann, bob, _]) = start().await;
    let cli = |arguments: &str| server.cli(&ann, arguments, "");
    let (team, shelf) = (ann.owning_corpus("Team").await, ann.corpus("Shelves").await);
    let twins = [ann.document("Plan", Some(&team)).await, ann.document("plan", Some(&shelf)).await];
    bob.document("Plan", None).await;
    let refusal = cli("document delete plan").fails(2, "ambiguous");
    assert_says(
        &refusal,
        &format!("{} by `ann` in `Team`; {} by `ann` in `Shelves`.", twins[0], twins[1]),
    );
    assert_eq!(cli("document show plan --corpus team --json").json()["id"], twins[0]);

    cli("corpus delete shel").fails(5, "Did you mean `Shelves`?");
    cli(&format!("corpus show {}", twins[0])).fails(2, "not the id of any corpus");
    cli("corpus show corpus_000000000000001").fails(5, "No corpus");
    server.cli(&bob, "corpus show Team", "").fails(5, "No corpus `Team` was found. (");
    server.cli(&ann.anonymous(), "corpus show Team", "").fails(3, "corpusgate login");
    let group = admin.group("bob", &[]).await;
    cli("share Team bob viewer").fails(2, &format!("{}; {group}", bob.id));
    ann.document("Team", None).await;
    cli("share Team cat viewer").fails(2, "ambiguous");
}

#[tokio::test]
async fn files_go_up_and_come_down_unchanged_and_stay_in_the_folder() {
    let (server, _, [ann, bob, _]) = start().await;
    let cli = |arguments: &str| server.cli(&ann, arguments, "");
    let (shelf, folder) = (ann.corpus("Shelf").await, ann.database.folder.path());
    ann.share(&shelf, &bob.id, "READ").await;
    let content: Vec<u8> = (0..700_000_u32).map(|n| (n % 251) as u8).collect();
    ann.database.file("a&b.pdf", &content);
    let made = cli("document upload a&b.pdf --corpus Shelf --json").json();
    assert_eq!([&made["title"], &made["file"]["contentType"]], ["a&b.pdf", "application/pdf"]);

    // He reads it only through the corpus.
    let download = format!("document download {}", made["id"].text());
    server.cli(&bob, &download, "").fails(6, "--output");
    fs::remove_file(folder.join("a&b.pdf")).unwrap();
    server.cli(&bob, &download, "").ok();
    assert!(fs::read(folder.join("a&b.pdf")).unwrap() == content);

    ann.database.file("new.txt", "second");
    server.cli(&bob, "document upload new.txt --to a&b.pdf", "").fails(4, "CAN_UPDATE");
    cli("document upload new.txt --to a&b.pdf").ok();
    assert_eq!(server.cli(&bob, "document download a&b.pdf -o -", "").ok(), "second");

    let path = format!("/api/documents/{}/file?name=sub/../.profile", made["id"].text());
    ann.http("PUT", &path, &[], "third").await;
    assert_eq!(server.cli(&bob, &download, "").ok(), "Saved profile.\n");

    let long = |letters| format!("{}.pdf", "я".repeat(letters));
    let name = "%D1%8F".repeat(137);
    ann.http(
        "PUT",
        &format!("/api/documents/{}/file?name={name}.pdf", made["id"].text()),
        &[],
        "fourth",
    )
    .await;
    assert_eq!(server.cli(&bob, &download, "").ok(), format!("Saved {}.\n", long(125)));
    assert_eq!(fs::read(folder.join(long(125))).unwrap(), b"fourth");
    server.cli(&bob, &download, "").fails(6, "--output");

    fs::File::create(folder.join("huge")).unwrap().set_len((32 << 20) + 1).unwrap();
    cli("document upload huge").fails(2, "32 MiB");
    cli("document upload missing").fails(2, "cannot read missing");
    assert_eq!(ann.database.count("documents").await, 1);
    cli("document create Bare").ok();
    cli("document download Bare").fails(5, "no file");
}

#[tokio::test]
async fn a_list_is_whole_or_says_that_it_is_not() {
    let (server, admin, _) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    for number in 0..210 {
        admin.group(&format!("g{number}"), &[]).await;
    }
    let total = admin.ok("{ auditLog { totalCount } }").await["totalCount"].take();
    let all = cli("admin audit --since 2020-01-01 --json");
    assert_eq!(all.stderr, "");
    assert_eq!(all.json().items().len(), total);
    for (flags, count) in [("--json", 50), ("--since 2020-01-01 --limit 7 --json", 7)] {
        let some = cli(&format!("admin audit {flags}"));
        assert_says(&some.stderr, &format!("the first {count}. Raise --limit"));
        assert_eq!(some.json().items().len(), count);
    }
    assert_eq!(cli("admin group list --json").json().items().len(), 210);

    let memo = admin.document("Memo", None).await;
    for number in 0..5 {
        admin.link(&admin.corpus(&format!("c{number}")).await, &memo).await;
    }
    assert_says(&cli("document list").ok(), "and 2 more");
}

#[tokio::test]
async fn sharing_takes_names_and_unsharing_says_what_is_left() {
    let (server, admin, [ann, bob, cat]) = start().await;
    let cli = |arguments: &str| server.cli(&ann, arguments, "");
    let team = ann.owning_corpus("Team").await;
    let plan = ann.document("Plan", Some(&team)).await;
    admin.group("Legal", &[]).await;
    server.cli(&admin, "admin group add-member Legal bob ghost", "").fails(5, "ghost");
    assert_eq!(server.cli(&admin, "admin group list --member bob --json", "").json(), json!([]));
    assert_says(&server.cli(&admin, "admin group add-member Legal bob cat", "").ok(), "members 2");
    assert_says(&server.cli(&bob, "admin group list --member bob", "").ok(), "Legal");

    cli("share team legal read,CAN_COMMENT").ok();
    assert_says(&cli("share Team bob Editor --expires 2089-12-31").ok(), "until 2090-01-01");
    assert_eq!([bob.on(&plan).await, cat.on(&plan).await], [EDITOR, "READ COMMENT"]);
    let refused = cli("share Team bob owner");
    assert!(refused.code == 2 && refused.stderr.contains("viewer, editor or admin"), "{refused:?}");
    server.cli(&bob, "share Team cat admin", "").fails(4, "CAN_PERMISSION");
    assert_says(
        &cli("who-has-access Plan").ok(),
        "cat CAN_READ, CAN_COMMENT a grant on the corpus to the group `Legal`",
    );
    assert_says(&cli("who-has-access Team --grants").ok(), "Group Legal READ, COMMENT -");
    server.cli(&cat, "who-has-access Team --grants", "").fails(4, "CAN_PERMISSION");

    assert_says(
        &cli("unshare Team bob").ok(),
        "still hold CAN_READ, CAN_COMMENT through a grant to the group `Legal`",
    );
    assert_says(&cli("unshare Team Legal").ok(), "no longer has");
    assert_says(&cli("unshare Team Legal").ok(), "had no grant");
    assert_eq!(bob.on(&plan).await, "not found");
    cli("share Plan cat viewer").ok();
    assert_eq!(
        server.cli(&cat, "document list --shared-with-me --json", "").json().each("/id"),
        json!([plan])
    );
    server.cli(&cat, "unshare Plan cat", "").ok();
    assert_eq!(cat.on(&plan).await, "not found");
    cli("unshare Team ann").fails(6, "LAST_MANAGER");
}

#[tokio::test]
async fn explain_finds_the_corpus_that_gives_access() {
    let (server, admin, [ann, bob, cat]) = start().await;
    let (shelf, memo) = (cat.corpus("Shelf").await, ann.document("Memo", None).await);
    admin.link(&shelf, &memo).await;
    cat.share(&shelf, &bob.id, "UPDATE").await;
    let explain =
        |asker: &Actor, arguments: &str| server.cli(asker, &format!("explain {arguments}"), "");

    // A superuser, the corpus's manager, and bob himself.
    for (asker, object) in [(&admin, &*memo), (&cat, &*memo), (&cat, "memo"), (&bob, &*memo)] {
        let text = explain(asker, &format!("{object} --user bob")).ok();
        assert!(text.starts_with("In the corpus `Shelf`:"), "{text}");
        assert_says(&text, "CAN_UPDATE through a direct grant on the corpus");
        assert!(!text.contains("CAN_READ: no grant"), "{text}");
    }
    // The document's manager, who cannot see the corpus.
    let text = explain(&ann, "Memo --user bob").ok();
    assert!(text.starts_with(&format!("In {shelf}:")) && !text.contains("Shelf"), "{text}");
    let why = explain(&ann, "Memo --user bob --json").json();
    assert_eq!([why["held"].words(), why["inCorpora"][0]["held"].words()], ["", "READ UPDATE"]);

    // Reading it on its own too does not stop the corpus's manager from asking.
    ann.share(&memo, &cat.id, "READ").await;
    assert_says(&explain(&cat, "Memo --user bob").ok(), "bob holds CAN_UPDATE");
    explain(&bob, "Memo --user cat").fails(4, "CAN_PERMISSION");
    cat.share(&shelf, &bob.id, "").await;
    assert_says(
        &explain(&ann, "Memo --user bob").ok(),
        "bob lacks CAN_READ: no grant or role gives it",
    );
    explain(&bob, &memo).fails(5, "No object");
}

#[tokio::test]
async fn the_audit_log_is_filtered_by_name_and_fits_a_terminal() {
    let (server, admin, [ann, ..]) = start().await;
    let targets = |caller: &Actor, name: &str| {
        let log = server.cli(caller, &format!("admin audit --target {name} --json"), "").json();
        log[0]["target"].text()
    };
    let (team, group) = (ann.corpus("Team").await, admin.group("Legal", &[]).await);
    let gone = ann.document("Gone", None).await;
    server.cli(&ann, "document delete Gone", "").ok();
    let key = "a".repeat(60);
    admin.role(&key, &["corpus.create"], &[]).await;
    for (name, id) in
        [("team", &team), ("Legal", &group), ("ann", &ann.id), ("Gone", &gone), (&*key, &key)]
    {
        assert_eq!(&targets(&admin, name), id);
    }
    assert_eq!(targets(&ann, "Team"), team);
    server.cli(&admin, "admin audit --target Nothing", "").fails(5, "`Nothing`");

    let long = "long ".repeat(90);
    admin.document(&long, Some(&admin.corpus(&long).await)).await;
    for command in
        ["admin audit", "admin role list", "corpus list", "document list", "who-has-access Team"]
    {
        let text = server.cli(&admin, command, "").ok();
        assert!(text.lines().all(|line| line.chars().count() <= 132), "{text}");
    }
}

#[tokio::test]
async fn a_role_is_recognised_however_it_is_spelled() {
    let (server, admin, _) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    for role in ["core.moderator", "Moderator"] {
        assert_says(
            &cli(&format!("admin user set-core-role ann {role}")).ok(),
            "core.moderator direct",
        );
    }
    for role in ["moderater", "core.modreator"] {
        cli(&format!("admin grant-role bob {role}")).fails(5, "Did you mean `core.moderator`?");
    }
}

#[tokio::test]
async fn reports_are_written_by_name() {
    let (server, admin, [ann, bob, _]) = start().await;
    let team = ann.owning_corpus("Team").await;
    ann.document("Plan", Some(&team)).await;
    ann.share(&team, &bob.id, "READ").await;
    let printed = server.cli(&ann, "report access --corpus team --user bob", "").ok();
    assert_eq!(columns(&parse(&printed), &["title", "username"]), ["Team|bob", "Plan|bob"]);
    server.cli(&ann, "report access", "").fails(4, "core.admin");
    server.cli(&ann.anonymous(), "report access", "").fails(3, "corpusgate login");

    server.cli(&admin, "report audit --target Plan --since 2020-01-01 -o log.csv", "").ok();
    let log = fs::read_to_string(admin.database.folder.path().join("log.csv")).unwrap();
    assert_eq!(
        columns(&parse(&log), &["actor", "action"]),
        ["ann|document.link", "ann|document.create"]
    );
}

#[test]
fn a_report_that_breaks_off_fails_and_replaces_no_file() {
    let (database, listener) = (Database::sqlite(), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
        stream
            .write_all(b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n4\r\nkind\r\n")
            .unwrap();
    });
    let path = database.file("access.csv", "last month's");
    run(&mut command(&database, &["report", "access", "-o", &path, "--url", &url]), "")
        .fails(7, "broke off");
    assert_eq!(fs::read_to_string(path).unwrap(), "last month's");
}

#[test]
fn bash_completes_commands_and_flags() {
    let database = Database::sqlite();
    database.file("completion", run(&mut command(&database, &["completions", "bash"]), "").ok());
    let script = r#"source ./completion; COMP_WORDS=(corpusgate report access --cor); COMP_CWORD=3
        _corpusgate corpusgate --cor access; echo "${COMPREPLY[@]}""#;
    let mut bash = std::process::Command::new("bash");
    assert_eq!(
        run(bash.args(["-c", script]).current_dir(database.folder.path()), "").ok(),
        "--corpus\n"
    );
}

#[tokio::test]
async fn unshare_names_each_grant_that_is_left_once() {
    let (server, admin, [ann, bob, _]) = start().await;
    let (shelf, group) = (ann.corpus("Shelf").await, admin.group("Team", &[&bob]).await);
    ann.share(&ann.document("Memo", Some(&shelf)).await, &bob.id, "READ").await;
    ann.share(&shelf, &group, "READ").await;
    let text = server.cli(&ann, "unshare Shelf bob", "").ok();
    assert_says(
        &text,
        "`Memo`, through a direct grant and a grant on the corpus to the group `Team`",
    );
}

#[tokio::test]
async fn restoring_by_title_again_says_that_it_is_back() {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    admin.ok(gql!("mutation { deleteCorpus(id: $id) }", id = admin.corpus("Old").await)).await;
    server.cli(&admin, "trash restore Old", "").ok();
    server.cli(&admin, "trash restore Old", "").fails(5, "restored already");
    server.cli(&admin, "trash restore Other", "").fails(5, "No deleted corpus or document");
}

#[tokio::test]
async fn a_restore_that_the_server_never_finishes_is_given_up() {
    let late = async |body: String| {
        let error = json!({ "extensions": { "code": "LIMIT_EXCEEDED", "limit": "requestTime" } });
        assert!(body.contains("restoreObjects("), "{body}");
        json!({ "errors": [error] }).to_string()
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(late)).into_future());

    let database = Database::sqlite();
    let arguments = ["trash", "restore", "document_000000000000001", "--url", &url, "--token", "t"];
    let mut restore = command(&database, &arguments);
    let outcome = tokio::task::spawn_blocking(move || run(&mut restore, "")).await.unwrap();
    assert_eq!(outcome.stderr.matches("still at work").count(), 20, "{outcome:?}");
    assert!(outcome.code == 7 && outcome.stderr.contains("has not finished"), "{outcome:?}");
}

#[tokio::test]
async fn a_list_is_ranked_and_narrowed_and_sorted_by_metadata() {
    let app = TestApp::new().await;
    for (title, value) in [("A", json!(10)), ("B lease", json!(9)), ("C", json!("x=y"))] {
        let create = r#"mutation { createDocument(title: $title, text: "lease", metadata: { v: $value }) { id } }"#;
        app.ok(gql!(create, title, value)).await;
    }
    let server = Server::start(&app.database, &[]);
    for (arguments, expected) in [
        ("search lease", json!(["B lease", "A", "C"])),
        ("search lease --sort title", json!(["A", "B lease", "C"])),
        ("list --sort-by-metadata v --metadata v", json!(["B lease", "A", "C"])),
        ("list --metadata v>=9 --metadata v<=9.5", json!(["B lease"])),
        ("list --metadata v=x=y", json!(["C"])),
        ("list --metadata w", json!([])),
    ] {
        let listed = server.cli(&app, &format!("document {arguments} --json"), "");
        assert_eq!(listed.json().each("/title"), expected, "{arguments}");
    }
}
