//! The earlier states of a document.

use super::*;
use crate::harness::browser::Browser;

async fn edit(actor: &Actor, id: &str, arguments: &str) {
    make(actor, gql!(format!("updateDocument(id: $id, {arguments})"), id)).await;
}

async fn revisions(actor: &Actor, id: &str, fields: &str) -> Value {
    let query = format!("{{ document(id: $id) {{ revisions {{ nodes {{ {fields} }} }} }} }}");
    actor.ok(gql!(query, id)).await["revisions"]["nodes"].take()
}

async fn ids(actor: &Actor, id: &str) -> Vec<String> {
    revisions(actor, id, "id").await.items().iter().map(|revision| revision["id"].text()).collect()
}

fn bringing_back(id: &str) -> String {
    gql!("mutation { restoreRevision(id: $id) { version title text file { name } } }", id)
}

fn redacting(id: &str) -> String {
    gql!("mutation { purgeRevision(id: $id) }", id)
}

async fn stored(database: &Database) -> [i64; 2] {
    [database.count("revision_texts WHERE text <> ''").await, database.count("file_chunks").await]
}

#[tokio::test]
async fn each_change_leaves_the_state_before_it_with_its_author() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let id = make(&ann, r#"createDocument(title: "Draft", text: "one")"#).await;
    ann.share(&id, &bob.id, "UPDATE").await;
    edit(&bob, &id, r#"text: "two""#).await;
    put_file(&ann, &id, "signed").await;
    edit(&bob, &id, r#"title: "Final", description: "about""#).await;
    // None of these changes a title, a description, a text or a file.
    edit(&ann, &id, r#"title: "Final", text: "two""#).await;
    put_file(&ann, &id, "signed").await;
    edit(&ann, &id, "metadata: 1").await;
    assert_eq!(ann.file("DELETE", &id, None).await, 204);

    let fields = "version author { username } replacedBy { username } title description text file { name url }";
    let listed = revisions(&bob, &id, fields).await;
    for (pointer, expected) in [
        ("/version", json!([5, 3, 2, 1])),
        ("/author/username", json!(["bob", "ann", "bob", "ann"])),
        ("/replacedBy/username", json!(["ann", "bob", "ann", "bob"])),
        ("/title", json!(["Final", "Draft", "Draft", "Draft"])),
        ("/description", json!(["about", "", "", ""])),
        ("/text", json!(["two", "two", "two", "one"])),
    ] {
        assert_eq!(listed.each(pointer), expected, "{pointer}");
    }
    assert_eq!(bob.get(&listed[0]["file"]["url"].text()).await.text(), "signed");
    assert_eq!(listed[2]["file"], Value::Null);
}

#[tokio::test]
async fn a_restore_is_a_change_that_can_be_undone() {
    let app = TestApp::new().await;
    let id = make(&app, r#"createDocument(title: "Lease", text: "zebra")"#).await;
    put_file(&app, &id, "signed").await;
    edit(&app, &id, r#"title: "Spoilt", text: "okapi""#).await;
    let path = format!("/api/documents/{id}/file?name=b.txt");
    assert_eq!(app.http("PUT", &path, &[], "forged").await.json()["version"], 4);
    let found = async |word: &str| {
        app.ok(gql!("{ documents(search: $word) { totalCount } }", word)).await["totalCount"] == 1
    };
    assert!(!found("zebra").await && !found("lease").await && !found("a.txt").await);

    let signed = ids(&app, &id).await.remove(1);
    let stale = "mutation { restoreRevision(id: $signed, expectedVersion: 3) { id } }";
    assert_eq!(app.refused("CONFLICT", gql!(stale, signed)).await["currentVersion"], 4);
    for _ in 0..2 {
        let expected =
            json!({ "version": 5, "title": "Lease", "text": "zebra", "file": { "name": "a.txt" } });
        assert_eq!(app.ok(bringing_back(&signed)).await, expected);
    }
    assert_eq!(app.get(&path).await.text(), "signed");
    assert!(found("zebra").await && found("a.txt").await && !found("okapi").await);

    let all = ids(&app, &id).await;
    assert_eq!(app.ok(bringing_back(&all[0])).await["text"], "okapi");
    assert_eq!(app.get(&path).await.text(), "forged");
    assert_eq!(app.ok(bringing_back(&all[3])).await["file"], Value::Null);
}

#[tokio::test]
async fn equal_content_is_stored_once_and_goes_with_the_last_that_has_it() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    for content in ["a", "b", "a", "b"] {
        edit(&app, &id, &format!(r#"text: "{content}", description: "about""#)).await;
        put_file(&app, &id, content).await;
    }
    assert_eq!(stored(&app.database).await, [2, 2]);

    let all = ids(&app, &id).await;
    assert_eq!(app.ok(redacting(&all[1])).await, all[1]);
    app.refused("NOT_FOUND", redacting(&all[1])).await;
    assert_eq!(stored(&app.database).await, [2, 2]);
    assert_eq!(app.ok(gql!("mutation { purgeRevisions(documentId: $id) }", id)).await, 7);
    assert_eq!(stored(&app.database).await, [0, 1]);
    assert_eq!(app.get(&format!("/api/documents/{id}/file")).await.text(), "b");
    assert_eq!(app.database.count("audit_entries WHERE action = 'revision.purge'").await, 2);
}

#[tokio::test]
async fn with_no_days_none_is_added_and_the_earlier_ones_stay_whole() {
    let earlier = TestApp::new().await;
    let id = make(&earlier, r#"createDocument(title: "d", text: "shared")"#).await;
    edit(&earlier, &id, r#"title: "e""#).await;
    let app = TestApp::on(earlier.database.clone(), &["--revision-days", "0"]).await.unwrap();
    for content in ["a", "b"] {
        edit(&app, &id, &format!(r#"text: "{content}""#)).await;
        put_file(&app, &id, content).await;
    }
    assert_eq!(
        revisions(&app, &id, "title text").await,
        json!([{ "title": "d", "text": "shared" }])
    );
    assert_eq!(stored(&app.database).await, [1, 1]);
}

#[tokio::test]
async fn they_exist_only_for_editors_and_only_a_manager_purges() {
    let app = TestApp::new().await;
    let [reader, editor] = app.users(["reader", "editor"]).await;
    let Work { corpus, document, .. } = Work::new(&app, Kind::Owned).await;
    put_file(&app, &document, "redacted").await;
    app.share(&corpus, &reader.id, "READ").await;
    app.share(&corpus, &editor.id, EDITOR).await;
    let secret = ids(&editor, &document).await.remove(0);
    let (url, missing) = (format!("/api/revisions/{secret}/file"), "revision_000000000000001");

    for caller in [&reader, &editor.read_only().await] {
        assert_eq!(revisions(caller, &document, "id").await, Value::Null);
        assert_eq!(caller.ok(gql!("{ revision(id: $secret) { id } }", secret)).await, Value::Null);
        assert_eq!(caller.get(&url).await.status, 404);
    }
    for mutation in [bringing_back, redacting] {
        let [hidden, absent] =
            [reader.send(mutation(&secret)).await, reader.send(mutation(missing)).await];
        assert_eq!(hidden.to_string().replace(&secret, missing), absent.to_string());
    }
    editor.refused("FORBIDDEN", redacting(&secret)).await;
    app.govern(&corpus, "uploadAccess: ADMIN").await;
    editor.refused("FORBIDDEN", bringing_back(&secret)).await;
    assert_eq!(editor.get(&url).await.text(), WORD);

    delete(&app, &document).await;
    assert_eq!(app.get(&url).await.status, 404);
    restore(&app, &document).await;
    assert_eq!(editor.get(&url).await.text(), WORD);
}

#[tokio::test]
async fn a_page_of_documents_with_their_revisions_takes_the_statements_of_one() {
    let app = TestApp::new().await;
    let query = "{ documents { nodes { revisions { totalCount nodes { description text author { username } file { url } document { title } } } } } }";
    let mut counts = Vec::new();
    for size in [2, 20] {
        for _ in 0..size {
            edit(&app, &app.document("d", None).await, r#"text: "new""#).await;
        }
        let before = app.app.statements();
        app.ok(query).await;
        counts.push(app.app.statements() - before);
    }
    assert_eq!(counts[0], counts[1]);
}

#[tokio::test]
async fn the_command_line_compares_saves_restores_and_purges() {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    let id = make(&admin, r#"createDocument(title: "Lease", text: "rent 10\nterm 2\n")"#).await;
    put_file(&admin, &id, "signed").await;
    edit(&admin, &id, r#"text: "rent 12\nterm 2\n""#).await;
    let cli = |arguments: String| server.cli(&admin, &format!("revision {arguments}"), "");

    let listed = cli("list Lease --json".into()).json();
    let [signed, first] = [0, 1].map(|n| listed[n]["id"].text());
    assert_eq!(
        cli(format!("diff {signed}")).ok(),
        "--- text\n+++ text\n@@ -1,2 +1,2 @@\n-rent 10\n+rent 12\n term 2\n"
    );
    assert!(cli(format!("diff {first} {signed}")).ok().contains("+a.txt\n"));
    assert!(cli(format!("show {first}")).ok().ends_with("rent 10\nterm 2\n"));
    assert_eq!(cli(format!("download {signed} -o -")).ok(), "signed");
    cli(format!("restore {signed}")).ok();
    assert_eq!(cli(format!("diff {signed}")).ok(), "They are the same.\n");
    cli(format!("purge {first}")).ok();
    cli(format!("show {first}")).fails(5, "revision");
    assert_eq!(cli("purge-all Lease --json".into()).json(), json!({ "purged": 2 }));
}

#[tokio::test]
async fn the_console_marks_what_changed_and_restores_over_nothing_unseen() {
    let app = TestApp::new().await;
    let id =
        make(&app, r#"createDocument(title: "d", text: "the rent is <b>10</b> a month")"#).await;
    edit(&app, &id, r#"text: "the rent is 12 a month""#).await;
    let (first, mut browser) = (ids(&app, &id).await.remove(0), Browser::of(&app).await);
    let path = format!("/documents/{id}/revisions");

    let page = browser.get(&format!("{path}/compare?from={first}&to=")).await.text();
    assert!(page.contains("<mark>12</mark>") && !page.contains("<b>10"), "{page}");
    let elsewhere =
        format!("/documents/{}/revisions/compare?from={first}", app.document("e", None).await);
    assert_eq!(browser.get(&elsewhere).await.status, 404);
    assert_eq!(browser.post(&path, "restore", &format!("row={first}&version=1")).await.status, 409);
    assert_eq!(browser.post(&path, "restore", &format!("row={first}&version=2")).await.status, 303);
    assert_eq!(ids(&app, &id).await.len(), 2);

    let lines = "s\n".repeat(150_000);
    for text in [format!("{lines}old\n{lines}"), format!("{lines}new\n{lines}")] {
        make(&app, gql!("updateDocument(id: $id, text: $text)", id, text)).await;
    }
    let page =
        browser.get(&format!("{path}/compare?from={}", ids(&app, &id).await[0])).await.text();
    assert!(page.contains("only the beginning") && page.matches("<del").count() == 1, "{page}");

    let reader = app.user("reader").await;
    app.share(&id, &reader.id, "READ").await;
    assert_eq!(Browser::of(&reader).await.get(&path).await.status, 403);
}
