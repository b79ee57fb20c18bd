//! Copying documents.

use super::*;

const FIELDS: &str =
    "id title description text metadata file { name contentType size sha256 text textStatus }";

fn copying(corpus: &str, ids: &[&String], key: Option<&str>) -> String {
    let field = "copyDocuments(corpusId: $corpus, documentIds: $ids, idempotencyKey: $key)";
    gql!(format!("mutation {{ {field} {{ {FIELDS} }} }}"), corpus, ids, key)
}

async fn found(actor: &Actor, corpus: &str, words: &str) -> Value {
    let query = "{ documents(inCorpusWithId: $corpus, search: $words) { nodes { id } } }";
    actor.ok(gql!(query, corpus, words)).await.each("/id")
}

#[tokio::test]
async fn a_copy_has_the_content_and_the_file_and_nothing_else() {
    for kind in [Kind::Personal, Kind::Owned] {
        let app = TestApp::new().await;
        let [ann, bob] = app.users(["ann", "bob"]).await;
        let work = Work::new(&app, kind).await;
        let content = "okapi ".repeat(200_000);
        put_file(&app, &work.document, content.clone()).await;
        let dress = r#"mutation { updateDocument(id: $document, description: "Signed", metadata: { stage: 2 }) { id }
            setExternalId(objectId: $document, externalId: "7") { id } }"#;
        app.data(work.fill(dress)).await;
        app.extract().await;
        app.share(&work.document, &bob.id, "READ").await;
        app.share(&work.corpus, &ann.id, "READ").await;
        let original = work.fill(&format!("{{ document(id: $document) {{ {FIELDS} }} }}"));
        let mut expected = app.ok(original).await;

        let corpus = match kind {
            Kind::Personal => ann.corpus("Mine").await,
            Kind::Owned => ann.owning_corpus("Mine").await,
        };
        let copy = ann.ok(copying(&corpus, &[&work.document], None)).await[0].take();
        let id = copy["id"].text();
        expected["id"] = json!(id);
        assert!(copy == expected, "{:.500}", copy.to_string());
        app.data(
            work.fill("mutation { deleteDocument(id: $document) purge(objectId: $document) }"),
        )
        .await;

        assert!(ann.get(&format!("/api/documents/{id}/file")).await.body == content);
        for words in [WORD, "okapi", "signed lease"] {
            assert_eq!(found(&ann, &corpus, words).await, json!([id]), "{words}");
        }
        let rest = "{ document(id: $id, corpusId: $corpus) { isPublic externalId version ownerCorpusId creator { id }
            grants { totalCount } revisions { totalCount } annotations { totalCount } comments { totalCount } } }";
        let (none, is_owned) = (json!({ "totalCount": 0 }), kind == Kind::Owned);
        assert_eq!(
            ann.ok(gql!(rest, id, corpus)).await,
            json!({
                "isPublic": false, "externalId": null, "version": 1, "ownerCorpusId": is_owned.then_some(&corpus),
                "creator": { "id": ann.id }, "grants": { "totalCount": u8::from(!is_owned) },
                "revisions": none, "annotations": none, "comments": none,
            })
        );
        assert_eq!(bob.on(&id).await, GONE);
        let log = app.ok(gql!("{ auditLog(target: $id) { nodes { action } } }", id)).await;
        assert_eq!(
            log.each("/action"),
            json!(["document.set_file", "document.link", "document.create"])
        );
    }
}

#[tokio::test]
async fn copies_get_their_own_slugs_and_a_pending_file_is_read_for_each() {
    let app = TestApp::new().await;
    let corpus = app.owning_corpus("c").await;
    let (a, b) = (app.document("Plan", None).await, app.document("Plan", None).await);
    app.publish(&a).await;
    put_file(&app, &b, WORD).await;

    let copies = app.ok(copying(&corpus, &[&b, &a, &b], None)).await;
    assert_eq!(copies.each("/file/textStatus"), json!(["PENDING", null]));
    app.extract().await;
    assert_eq!(found(&app, &corpus, WORD).await, json!([copies[0]["id"]]));
    let listed = app
        .ok(gql!("{ documents(inCorpusWithId: $corpus) { nodes { slug isPublic } } }", corpus))
        .await;
    assert_eq!(listed.each("/slug"), json!(["plan-3", "plan-4"]));
    assert_eq!(listed.each("/isPublic"), json!([false, false]));
}

#[tokio::test]
async fn a_copy_is_refused_whole_and_made_only_once() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (corpus, hidden) = (app.owning_corpus("c").await, app.document("hidden", None).await);
    let (a, b) = (ann.document("a", None).await, ann.document("b", None).await);
    let refused = async |code, ids: &[&String]| {
        ann.refused(code, copying(&corpus, ids, Some("key"))).await["objectIds"].take()
    };
    assert_eq!(refused("NOT_FOUND", &[&a, &hidden]).await, json!([corpus, hidden]));
    app.share(&corpus, &ann.id, "CREATE").await;
    app.govern(&corpus, "uploadAccess: ADMIN").await;
    assert_eq!(refused("FORBIDDEN", &[&a]).await, json!([corpus]));
    app.govern(&corpus, "uploadAccess: ANONYMOUS").await;
    assert_eq!(refused("NOT_FOUND", &[&a, &hidden]).await, json!([hidden]));
    app.set_quota(&corpus, 1).await;
    assert_eq!(refused("LIMIT_EXCEEDED", &[&a, &b]).await, json!([corpus]));

    app.set_quota(&corpus, 2).await;
    let call = copying(&corpus, &[&a, &b], Some("key"));
    let (first, twin) = tokio::join!(ann.ok(&call), ann.ok(&call));
    delete(&ann, &a).await;
    assert_eq!([&twin, &ann.ok(&call).await], [&first; 2]);
    assert_eq!(inside(&ann, &corpus).await, first.each("/id"));
    assert_eq!(refused("CONFLICT", &[&b]).await, Value::Null);
}

#[tokio::test]
async fn too_many_bytes_are_refused_but_one_document_always_fits() {
    let app = TestApp::new().await;
    let corpus = app.owning_corpus("c").await;
    let (large, small) = (app.document("large", None).await, app.document("small", None).await);
    put_file(&app, &large, "a").await;
    let limit = async || {
        app.refused("LIMIT_EXCEEDED", copying(&corpus, &[&large, &small], None)).await["limit"]
            .take()
    };
    app.database.execute(&format!("UPDATE files SET size = {}", 128 << 20)).await;
    assert_eq!(limit().await, "copySize");

    app.database.execute("UPDATE files SET size = 1").await;
    app.database
        .execute(&format!("UPDATE file_texts SET searchable = '{}'", "a".repeat(4 << 20)))
        .await;
    assert_eq!(limit().await, "copyTextSize");
    app.ok(copying(&corpus, &[&large], None)).await;
}

#[tokio::test]
async fn a_document_that_changes_while_it_is_copied_is_copied_as_it_then_is() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (corpus, id) = (ann.owning_corpus("c").await, ann.document("old", None).await);
    put_file(&ann, &id, "old").await;

    // The copy reads the old state, and then waits for its lock behind the upload.
    let blocker = app.database.block_changes().await;
    let upload = waiting(put_file(&app, &id, "newer")).await;
    let copy = waiting(ann.ok(copying(&corpus, &[&id], None))).await;
    blocker.rollback().await.unwrap();
    let (copy, ()) = tokio::join!(copy, upload);
    assert_eq!(copy[0]["file"]["size"], 5);
    assert_eq!(
        ann.get(&format!("/api/documents/{}/file", copy[0]["id"].text())).await.text(),
        "newer"
    );
}

#[tokio::test]
async fn each_key_of_the_metadata_counts_towards_what_one_call_copies() {
    let app = TestApp::new().await;
    let team = app.owning_corpus("team").await;
    let keys = Vec::from_iter((0..2_000).map(|n| format!("k{n}: 1"))).join(" ");
    let create =
        format!(r#"mutation {{ createDocument(title: "d", metadata: {{ {keys} }}) {{ id }} }}"#);
    let mut ids = Vec::new();
    for _ in 0..9 {
        ids.push(app.ok(&create).await["id"].take());
    }
    let copy =
        gql!("mutation { copyDocuments(corpusId: $team, documentIds: $ids) { id } }", team, ids);
    assert_eq!(app.refused("LIMIT_EXCEEDED", copy).await["limit"], "copyTextSize");
}
