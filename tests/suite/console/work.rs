//! Nobody's work is lost in the console: the trash, saves that cross, and forms that are sent twice.

use crate::harness::browser::{Browser, assert_says, between};
use crate::harness::*;

fn hidden(page: &Reply, name: &str) -> String {
    between(&page.text(), &format!(r#"name="{name}" value=""#), "\"").unwrap().to_owned()
}

async fn stored(user: &Actor, id: &str) -> Value {
    user.ok(gql!("{ document(id: $id) { title description text version } }", id)).await
}

#[tokio::test]
async fn a_document_is_deleted_restored_and_purged() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.person("bob").await);
    let corpus = ann.owning_corpus("Leases").await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    let id = ann.document("Harbour", Some(&corpus)).await;
    let (mut editor, mut manager) = (Browser::of(&bob).await, Browser::of(&ann).await);
    let (path, row) = (format!("/documents/{id}"), format!("row={id}"));

    assert_says(&editor.get(&path).await, &["restored from the trash for 30 days"], &[]);
    assert_says(&editor.get(&format!("/corpora/{corpus}")).await, &[], &["Delete…"]);
    let reply = editor.post(&path, "delete", "").await;
    assert_eq!(reply.header("location"), format!("/corpora/{corpus}"));
    let page = editor.get(&path).await;
    assert_eq!(page.status, 404);
    assert_says(&page, &[">Harbour<", "Restore"], &[]);
    let reader = app.person("reader").await;
    ann.share(&corpus, &reader.id, "READ").await;
    assert_says(&Browser::of(&reader).await.get(&path).await, &["No document"], &["Harbour"]);
    assert_says(&editor.get("/trash").await, &[">Harbour<", "from Leases by bob"], &["Purge"]);
    assert_eq!(editor.post("/trash", "purge", &row).await.status, 403);
    assert_eq!(editor.post("/trash", "restore", &row).await.header("location"), path);
    assert_eq!(bob.on(&id).await, EDITOR);

    editor.post(&path, "delete", "").await;
    assert_says(&manager.get("/trash").await, &["Purge Harbour?"], &[]);
    assert_eq!(manager.post("/trash", "purge", &row).await.status, 303);
    assert_says(&manager.get("/trash").await, &["The trash is empty"], &[]);
    assert_eq!(app.database.count("documents").await, 0);
}

#[tokio::test]
async fn a_restore_shows_its_warnings() {
    let app = TestApp::new().await;
    let (id, mut browser) = (app.corpus("Leases").await, Browser::of(&app).await);
    browser.post(&format!("/corpora/{id}"), "delete", "").await;
    app.corpus("Leases").await;
    let page = browser.post("/trash", "restore", &format!("row={id}")).await;
    assert_says(&page, &["A slug was taken meanwhile", &format!("/corpora/{id}")], &[]);
}

#[tokio::test]
async fn without_a_trash_a_delete_says_that_it_is_final() {
    let app = TestApp::with(&["--trash-days", "0"]).await;
    let path = format!("/corpora/{}", app.corpus("c").await);
    assert_says(&Browser::of(&app).await.get(&path).await, &["cannot be undone"], &["restored"]);
}

#[tokio::test]
async fn a_late_save_keeps_what_was_typed_and_shows_what_is_there() {
    let app = TestApp::new().await;
    let mut browser = Browser::of(&app).await;
    for (id, kind) in
        [(app.corpus("Old").await, "corpora"), (app.document("Old", None).await, "documents")]
    {
        let path = format!("/{kind}/{id}/edit");
        let first = hidden(&browser.get(&path).await, "expectedVersion");
        let saving =
            |version: &str, title: &str| format!("expectedVersion={version}&title={title}");
        for _ in ["a double", "click"] {
            assert_eq!(browser.post(&path, "save", &saving(&first, "Theirs")).await.status, 303);
        }

        // Another refusal must not hand out the new version, since it does not show that version.
        let blank = browser.post(&path, "save", "title=Mine&expectedVersion=").await;
        assert_eq!((blank.status, hidden(&blank, "expectedVersion")), (400, String::new()));
        let conflict = browser.post(&path, "save", &saving(&first, "Mine")).await;
        assert_eq!(conflict.status, 409);
        assert_says(&conflict, &[r#"value="Mine""#, ">Theirs</div>"], &["<h3>Description"]);
        assert_says(&browser.get(&path).await, &[r#"value="Theirs""#], &[]);

        let again = saving(&hidden(&conflict, "expectedVersion"), "Mine");
        assert_eq!(browser.post(&path, "save", &again).await.status, 303);
        assert_says(&browser.get(&path).await, &[r#"value="Mine""#], &[]);
    }
}

#[tokio::test]
async fn a_late_save_takes_the_other_save_into_the_fields_that_it_left_alone() {
    let app = TestApp::new().await;
    let create = r#"mutation { createDocument(title: "Old", text: "5%\r\n") { id } }"#;
    let (id, mut browser) = (app.ok(create).await["id"].text(), Browser::of(&app).await);
    let path = format!("/documents/{id}/edit");
    let shown = hidden(&browser.get(&path).await, "shown");
    app.ok(gql!(
        r#"mutation { updateDocument(id: $id, title: "Theirs", text: "Seven") { id } }"#,
        id
    ))
    .await;
    let fields = format!("expectedVersion=1&shown={shown}&title=Mine&description=&text=5%25%0D%0A");
    let conflict = browser.post(&path, "save", &fields).await;
    assert_says(
        &conflict,
        &[r#"value="Mine""#, ">Theirs</div>", "Seven</textarea>"],
        &["<h3>Text"],
    );
}

#[tokio::test]
async fn what_was_typed_outlives_the_session_and_is_shown_to_no_other_site() {
    let app = TestApp::new().await;
    let path = format!("/documents/{}/edit", app.document("d", None).await);
    for (site, is_shown) in [("same-origin", true), ("cross-site", false)] {
        let headers =
            [("content-type", "application/x-www-form-urlencoded"), ("sec-fetch-site", site)];
        let form = "form=save&csrf=old&expectedVersion=1&text=An+hour+of+work";
        let page = app.anonymous().http("POST", &path, &headers, form).await;
        assert_eq!(page.text().contains("An hour of work"), is_shown, "{site}");
    }
}

#[tokio::test]
async fn what_was_typed_outlives_the_document() {
    let app = TestApp::new().await;
    let (id, mut browser) = (app.document("d", None).await, Browser::of(&app).await);
    browser.post(&format!("/documents/{id}"), "delete", "").await;
    let fields = "expectedVersion=1&text=An+hour+of+work";
    let page = browser.post(&format!("/documents/{id}/edit"), "save", fields).await;
    assert_eq!(page.status, 404);
    assert_says(&page, &["An hour of work"], &[]);
}

#[tokio::test]
async fn the_line_breaks_of_a_browser_are_no_edit() {
    let app = TestApp::new().await;
    let mut browser = Browser::of(&app).await;
    for (text, extended) in
        [("a\nb\n", "a\nb\nc"), ("a\r\nb\r\n", "a\r\nb\r\nc"), ("a\rb\n", "a\nb\nc")]
    {
        let create =
            r#"mutation { createDocument(title: "x\ny", description: $text, text: $text) { id } }"#;
        let id = app.ok(gql!(create, text)).await["id"].text();
        let (path, before) = (format!("/documents/{id}/edit"), stored(&app, &id).await);
        let untouched = format!(
            "expectedVersion={}&title=xy&description=a%0D%0Ab%0D%0A&text=a%0D%0Ab%0D%0A",
            before["version"]
        );
        assert_eq!(browser.post(&path, "save", &untouched).await.status, 303);
        assert_eq!(stored(&app, &id).await, before);

        browser.post(&path, "save", &format!("{untouched}c")).await;
        let after = stored(&app, &id).await;
        assert_eq!(
            [&after["title"], &after["description"], &after["text"]],
            ["x\ny", text, extended]
        );
    }
}

#[tokio::test]
async fn a_form_that_is_sent_twice_creates_one_object() {
    let app = TestApp::new().await;
    let mut browser = Browser::of(&app).await;
    for table in ["corpora", "documents"] {
        let path = format!("/{table}/new");
        let key = hidden(&browser.get(&path).await, "idempotencyKey");
        let fields = format!("idempotencyKey={key}&title=Once");
        let first = browser.post(&path, "create", &fields).await;
        let second = browser.post(&path, "create", &fields).await;
        assert_eq!((first.status, first.header("location")), (303, second.header("location")));
        assert_eq!(app.database.count(table).await, 1);

        let other = browser.post(&path, "create", &format!("{fields}+more")).await;
        assert_says(&other, &["sent this form before", r#"value="Once more""#], &[&key]);
    }
    let corpora = app.ok("{ corpuses { nodes { ownsDocuments } } }").await;
    assert_eq!(corpora.each("/ownsDocuments"), json!([true]));
}
