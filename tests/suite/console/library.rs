//! The console as any user has it: finding, reading, uploading, sharing by name, and history.

use std::convert::Infallible;

use axum::body::{Body, Bytes};
use axum::http::Request;
use futures_util::stream;
use tower::ServiceExt;

use crate::harness::browser::{Browser, MULTIPART, assert_says, between};
use crate::harness::*;

/// The titles in a page's table.
fn titles(page: &Reply) -> Vec<String> {
    let text = page.text();
    let rows = text.split(r#"<th scope="row">"#).skip(1);
    rows.map(|row| between(row.split_once("<a ").unwrap().1, "\">", "</a>").unwrap().to_owned())
        .collect()
}

fn link(page: &Reply, start: &str) -> String {
    between(&page.text(), start, "\"").unwrap().replace("&#38;", "&")
}

#[tokio::test]
async fn an_empty_server_says_what_each_person_can_do_first() {
    let app = TestApp::new().await;
    let steps = ["Create a corpus", "Invite your colleagues", "import files", "import django"];
    assert_says(&Browser::of(&app).await.get("/home").await, &steps, &[]);
    let page = Browser::of(&app.person("ann").await).await.get("/home").await;
    assert_says(&page, &["Nothing is shared with you", steps[0]], &[steps[1], steps[3]]);
}

#[tokio::test]
async fn a_reader_finds_and_downloads_what_only_a_corpus_gives_them() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.person("ann").await, app.corpus("Leases").await);
    let create = r#"mutation { createDocument(title: "Harbour", text: "A <late> fee", corpusId: $corpus) { id } }"#;
    let id = app.ok(gql!(create, corpus)).await["id"].text();
    app.file("PUT", &id, None).await;
    app.document("Secret fee", None).await;
    app.document("Other", Some(&corpus)).await;
    app.share(&corpus, &ann.id, "READ").await;
    let mut browser = Browser::of(&ann).await;

    assert_eq!(browser.get("/admin").await.header("location"), "/home");
    assert_says(&browser.get("/home").await, &[">Leases<", ">Harbour<", "In Leases"], &["Secret"]);
    let found = browser.get("/home?q=fee+harbour").await;
    assert_eq!(titles(&found), ["Harbour"]);
    let address = format!("/documents/{id}?context={corpus}");
    assert_says(&found, &[&address], &[]);

    let (page, offers) =
        (browser.get(&address).await, [">Edit<", ">Share<", "Delete…", "Upload", "New doc"]);
    assert_says(&page, &["A &#60;late&#62; fee", ">Read<", "Ask for more"], &offers);
    assert_says(
        &browser.get(&format!("/corpora/{corpus}")).await,
        &[">a.txt<", "7 bytes"],
        &offers,
    );
    assert_eq!(
        browser.get(&link(&page, r#"class="button primary" href=""#)).await.text(),
        "content"
    );

    let before = app.database.version().await;
    for (path, form) in [
        (format!("/documents/{id}/edit?context={corpus}"), "save"),
        (format!("/documents/new?context={corpus}"), "create"),
        (format!("/corpora/{corpus}/edit"), "save"),
        (format!("/corpora/{corpus}/upload"), "upload"),
    ] {
        assert_eq!(browser.get(&path).await.status, 403, "{path}");
        assert_eq!(
            browser.post(&path, form, "title=x&expectedVersion=1").await.status,
            403,
            "{path}"
        );
    }
    assert_eq!(browser.post(&address, "unlink", "").await.status, 403);
    assert_eq!(app.database.version().await, before);

    app.share(&corpus, &ann.id, EDITOR).await;
    assert_says(&browser.get(&address).await, &["Take out…"], &["Delete…"]);
    assert_eq!(browser.post(&address, "unlink", "").await.status, 303);
    assert_eq!(app.within(&corpus, &id).await, "not found");
}

#[tokio::test]
async fn a_table_is_sorted_paged_and_narrowed_in_few_statements() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.person("ann").await, app.owning_corpus("c").await);
    app.share(&corpus, &ann.id, EDITOR).await;
    let (mut browser, path) = (Browser::of(&ann).await, format!("/corpora/{corpus}"));
    let mut costs = Vec::new();
    for numbers in [39..40, 11..39] {
        for number in numbers.rev() {
            app.document(&format!("Memo {number}"), Some(&corpus)).await;
        }
        let before = app.app.statements();
        browser.get(&path).await;
        costs.push(app.app.statements() - before);
    }
    assert_eq!(costs[0], costs[1]);
    ann.document("Zebra", Some(&corpus)).await;

    assert_eq!(titles(&browser.get(&path).await)[..2], ["Zebra", "Memo 11"]);
    assert_eq!(titles(&browser.get(&format!("{path}?sort=created")).await)[0], "Memo 39");
    let first = browser.get(&format!("{path}?sort=-title")).await;
    let second = browser.get(&link(&first, r#"rel="next" href=""#)).await;
    assert_eq!(titles(&second), [15, 14, 13, 12, 11].map(|number| format!("Memo {number}")));
    assert_eq!(titles(&browser.get("/documents?show=mine").await), ["Zebra"]);
    assert_eq!(titles(&browser.get("/documents?show=shared").await)[0], "Memo 11");
    assert_eq!(browser.get(&format!("{path}?sort=colour")).await.status, 400);
}

#[tokio::test]
async fn equal_titles_are_told_apart_in_every_list() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    for title in ["North", "South"] {
        ann.document("Lease", Some(&ann.corpus(title).await)).await;
    }
    let user = format!("/admin/users/{}", ann.id);
    for path in ["/home", "/documents", "/admin/why", &user, &format!("{user}/reach")] {
        assert_says(&Browser::of(&app).await.get(path).await, &["In North", "In South"], &[]);
    }
}

#[tokio::test]
async fn a_long_text_is_shown_whole_on_request() {
    let app = TestApp::new().await;
    let text = "é".repeat(100_000) + "The end";
    let id =
        app.ok(gql!(r#"mutation { createDocument(title: "d", text: $text) { id } }"#, text)).await;
    let (mut browser, path) = (Browser::of(&app).await, format!("/documents/{}", id["id"].text()));
    assert_says(&browser.get(&path).await, &["?whole=yes"], &["The end"]);
    assert_says(&browser.get(&format!("{path}?whole=yes")).await, &["The end"], &["?whole=yes"]);
}

#[tokio::test]
async fn each_uploaded_file_becomes_one_document_however_often_the_form_is_sent() {
    let app = TestApp::new().await;
    let (mut browser, id) = (Browser::of(&app).await, app.owning_corpus("c").await);
    let in_utf16 = "T\0w\0o\0";
    let files =
        [("%22Bail%22 é.pdf", "%PDF\r\n\0"), ("notes.md", "One\r\n"), ("notes.md", in_utf16)];
    for sent in [&files[1..], &files] {
        assert_eq!(browser.upload(&format!("/corpora/{id}/upload"), sent).await.status, 303);
    }
    let listed =
        app.ok("{ documents { nodes { id title text file { name contentType } } } }").await;
    assert_eq!(listed.each("/title"), json!(["notes", "notes", "\"Bail\" é"]));
    assert_eq!(listed.each("/text"), json!(["One\r\n", "Two", ""]));
    let pdf = &listed.items()[2];
    assert_eq!(pdf["file"], json!({ "name": "\"Bail\" é.pdf", "contentType": "application/pdf" }));
    let content = browser.get(&format!("/api/documents/{}/file", pdf["id"].text())).await;
    assert_eq!(content.text(), files[0].1);
}

#[tokio::test]
async fn an_upload_says_which_files_were_refused() {
    let app = TestApp::new().await;
    let ann = app.person("ann").await;
    let (mut browser, id) = (Browser::of(&ann).await, ann.owning_corpus("c").await);
    app.set_quota(&id, 1).await;
    let (path, long) = (format!("/corpora/{id}/upload"), "n".repeat(501));
    assert_says(&browser.upload(&path, &[("", "")]).await, &["Choose at least one"], &[]);
    assert_says(&browser.upload(&path, &[("a", ""); 201]).await, &["filesPerUpload"], &[]);
    assert_eq!(browser.upload(&path, &[("a", &"x".repeat(32 << 20))]).await.status, 413);
    let cut = browser.send("POST", &path, &[("content-type", MULTIPART)], "--edge\r\nCont".into());
    assert_says(&cut.await, &["not a complete multipart form"], &[]);
    assert_eq!(app.database.count("documents").await, 0);

    let page = browser.upload(&path, &[(&long, "1"), ("fits.txt", "2"), ("over.txt", "3")]).await;
    assert_says(&page, &["1 file is uploaded", "fileNameLength", "over.txt"], &["fits.txt"]);
    assert_eq!(app.database.count("documents").await, 1);
}

#[tokio::test]
async fn an_upload_is_refused_before_its_body_is_read_and_needs_its_token() {
    let app = TestApp::new().await;
    let (ann, id) = (app.person("ann").await, app.owning_corpus("c").await);
    let path = format!("/corpora/{id}/upload");
    let unreadable = async || {
        let body = stream::poll_fn(|_| -> std::task::Poll<Option<Result<Bytes, Infallible>>> {
            panic!("the body was read")
        });
        let request = Request::post(&path)
            .header("cookie", format!("corpusgate_session={}", ann.token.as_ref().unwrap()))
            .header("content-type", MULTIPART);
        let request = request.body(Body::from_stream(body)).unwrap();
        app.app.router().oneshot(request).await.unwrap().status()
    };
    assert_eq!(unreadable().await, 404);
    // With the second, they could make the document but not give it its file.
    for permissions in ["READ UPDATE", "READ CREATE"] {
        app.share(&id, &ann.id, permissions).await;
        assert_eq!(unreadable().await, 403, "{permissions}");
    }

    let mut admin = Browser::of(&app).await;
    admin.csrf = Browser::of(&ann).await.csrf;
    assert_eq!(admin.upload(&path, &[("a.txt", "x")]).await.status, 403);
    assert_eq!(app.database.count("documents").await, 0);
}

#[tokio::test]
async fn one_field_suggests_and_finds_users_and_groups() {
    let app = TestApp::new().await;
    let [legal, _] = app.users(["legal", "zoe.adler"]).await;
    app.group("Clerks", &[]).await;
    app.group("Legal", &[]).await;
    let id = app.corpus("c").await;
    let (mut browser, path) = (Browser::of(&app).await, format!("/admin/corpora/{id}"));
    let page = browser.get(&path).await;
    for name in ["zoe.adler", "Clerks", "legal (user)", "Legal (group)"] {
        assert_says(&page, &[&format!(r#"<option value="{name}""#)], &[]);
    }
    let mut add = async |name| {
        browser.post(&path, "grant", &format!("name={name}&role=Viewer&confirmed=yes")).await
    };
    assert_says(&add("adler").await, &["try <code>zoe.adler</code>"], &[]);
    assert_says(&add("legal").await, &["a user and a group have that name"], &[]);
    for (name, held) in
        [("clerks", "not found"), ("Legal+(group)", "not found"), ("legal+(user)", "READ")]
    {
        assert_eq!(add(name).await.status, 303, "{name}");
        assert_eq!(legal.on(&id).await, held);
    }
}

/// The sentences of a page of history, with their details, as plain text.
fn history(page: &Reply) -> String {
    let page = page.text();
    let entries = between(&page, r#"aria-label="Entries">"#, "</ul>").unwrap();
    let text: String = entries.split(['<', '>']).step_by(2).collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn history_reads_as_sentences_and_names_only_what_the_reader_can_see() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let (id, room) = (ann.document("Memo {x}", None).await, ann.corpus("Room").await);
    ann.link(&room, &id).await;
    ann.share(&id, &bob.id, "READ UPDATE").await;
    ann.share(&id, &bob.id, "ALL").await;
    bob.link(&bob.corpus("Secret").await, &id).await;
    ann.file("PUT", &id, None).await;
    ann.publish(&id).await;
    ann.govern(&room, "documentPolicy: EXTEND").await;
    let mut browser = Browser::of(&ann).await;
    for action in ["delete", "restore"] {
        let path = if action == "delete" { &format!("/corpora/{room}") } else { "/trash" };
        browser.post(path, action, &format!("row={room}")).await;
    }

    let told = history(&browser.get(&format!("/admin/documents/{id}/history")).await)
        + &history(&browser.get(&format!("/admin/corpora/{room}/history")).await);
    for sentence in [
        "ann created the document Memo {x}.",
        "ann put Memo {x} into Room.",
        "ann gave Read and Edit on Memo {x} to bob.",
        "ann changed the grant of bob on Memo {x}. Permissions Read and Edit → Everything",
        "bob put Memo {x} into a hidden or deleted corpus.",
        "ann uploaded the file a.txt to Memo {x}. Size 7 bytes",
        "ann made Memo {x} public.",
        "ann added Memo {x} to Room.",
        "The corpus decides → The corpus only adds",
        "ann restored the corpus Room from the trash.",
    ] {
        assert!(told.contains(sentence), "{sentence}\n{told}");
    }
    assert!(!["Secret", "_", "SHA"].iter().any(|raw| told.contains(raw)), "{told}");

    let log = Browser::of(&app).await.get("/admin/audit?action=user.grant_role&subject=bob").await;
    assert!(history(&log).contains("admin gave bob the role Author."), "{}", history(&log));
    assert_says(&log, &["/api/reports/audit.csv?action=user.grant_role&#38;subject=bob"], &[]);
}

#[tokio::test]
async fn a_search_shows_the_best_match_first_with_its_words_marked() {
    let app = TestApp::new().await;
    let corpus = app.corpus("Leases").await;
    for (title, text) in [("Fees", ""), ("Quay", "A <late> FEE"), ("Draft", "fee")] {
        let create =
            "mutation { createDocument(title: $title, text: $text, corpusId: $corpus) { id } }";
        app.ok(gql!(create, title, text, corpus)).await;
    }
    let mut browser = Browser::of(&app).await;
    for start in ["/home?q", "/documents?documents.q", &format!("/corpora/{corpus}?documents.q")] {
        let ranked = browser.get(&format!("{start}=fee+-draft")).await;
        assert_eq!(titles(&ranked), ["Fees", "Quay"]);
        assert_says(&ranked, &["A &#60;late&#62; <mark>FEE</mark>"], &["Best match first"]);
        let sorted = browser.get(&format!("{start}=fee+-draft&sort=-title")).await;
        assert_eq!(titles(&sorted), ["Quay", "Fees"]);
        let back = browser.get(&link(&sorted, r#"<a class="ranked" href=""#)).await;
        assert_eq!(titles(&back), ["Fees", "Quay"]);
    }
}
