//! What a slug, a file's type, a remark and the audit log give away.

use super::*;

async fn by_slug(user: &Actor, kind: &str, slug: &str) -> Value {
    user.ok(gql!(format!(r#"{{ {kind}BySlug(creator: "ann", slug: $slug) {{ id }} }}"#), slug))
        .await["id"]
        .take()
}

#[tokio::test]
async fn a_slug_follows_its_title_and_earlier_ones_stay_with_their_object() {
    let app = TestApp::new().await;
    let [ann, stranger] = app.users(["ann", "stranger"]).await;
    for kind in ["corpus", "document"] {
        let create = async |title| {
            if kind == "corpus" { ann.corpus(title).await } else { ann.document(title, None).await }
        };
        let id = create("Buying Acme for 40m").await;
        assert_eq!(rename(&ann, &id, "Statement").await, "statement");
        assert_eq!(rename(&ann, &id, "STATEMENT!").await, "statement");
        let other = create("Buying Acme for 40m").await;
        for (slug, expected) in
            [("buying-acme-for-40m", &id), ("statement", &id), ("buying-acme-for-40m-2", &other)]
        {
            assert_eq!(by_slug(&ann, kind, slug).await, *expected);
            assert_eq!(by_slug(&stranger, kind, slug).await, Value::Null);
        }
        assert_eq!(rename(&ann, &other, "Statement").await, "statement-2");
        assert_eq!(rename(&ann, &id, "Buying Acme for 40m").await, "buying-acme-for-40m");

        let delete =
            if kind == "corpus" { "deleteCorpus(id: $id)" } else { "deleteDocument(id: $id)" };
        ann.ok(gql!(mutation(delete), id)).await;
        let successor = create("Statement").await;
        ann.ok(gql!(mutation("restore(objectId: $id) { id }"), id)).await;
        assert_eq!(by_slug(&ann, kind, "statement").await, successor);
    }
}

#[tokio::test]
async fn an_editor_learns_nothing_of_the_creators_hidden_titles_by_renaming() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let id = ann.document("shared", None).await;
    ann.document("Layoffs", None).await;
    ann.share(&id, &bob.id, "UPDATE").await;
    let (hit, miss) = (rename(&bob, &id, "Layoffs").await, rename(&bob, &id, "Picnic").await);
    let [hit, miss] =
        [hit.strip_prefix("layoffs-").unwrap(), miss.strip_prefix("picnic-").unwrap()];
    assert!(hit.len() == 6 && miss.len() == 6 && hit != miss, "{hit} {miss}");
}

#[tokio::test]
async fn a_files_type_is_one_that_the_server_wrote() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    let path = format!("/api/documents/{id}/file?name=a");
    for (given, sent) in [
        (r#"text/plain;a="x\";b=",text/html;c=""#, "text/plain"),
        (r#"text/plain; charset="x\";b=",text/html;c=""#, "text/plain"),
        (r#"image/png; name=",image/svg+xml""#, "image/png"),
        ("TEXT/CSV; header=present; charset=\"ISO-8859-1\"", "text/csv; charset=iso-8859-1"),
        ("text/plain ;\t; charset=utf-8 ; a=b", "text/plain; charset=utf-8"),
        (r#"application/pdf; a=""; name="a\"b.pdf""#, "application/pdf"),
        ("text/", "application/octet-stream"),
        ("text/plain,text/html", "application/octet-stream"),
    ] {
        let stored = app.http("PUT", &path, &[("content-type", given)], "<script>").await;
        assert_eq!(stored.json()["contentType"], sent);
        // As an earlier release stored it.
        app.database.execute(&format!("UPDATE files SET content_type = '{given}'")).await;
        assert_eq!(app.get(&path).await.header("content-type"), sent);
        assert_eq!(
            app.ok(gql!("{ document(id: $id) { file { contentType } } }", id)).await["file"]["contentType"],
            sent
        );
    }
}

#[tokio::test]
async fn an_annotation_says_who_changed_it_last() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.owning_corpus("c").await);
    app.share(&corpus, &ann.id, EDITOR).await;
    let document = ann.document("d", Some(&corpus)).await;
    let label = ann
        .ok(gql!(mutation(r#"createLabel(corpusId: $corpus, name: "l") { id }"#), corpus))
        .await["id"]
        .take();
    let create = "createAnnotation(corpusId: $corpus, documentId: $document, labelId: $label, page: 1) { id updatedBy { id } }";
    let made = ann.ok(gql!(mutation(create), corpus, document, label)).await;
    assert_eq!(made["updatedBy"]["id"], ann.id);
    let update = r#"updateAnnotation(id: $id, text: "no") { creator { id } updatedBy { id } }"#;
    let edited = app.ok(gql!(mutation(update), id = made["id"])).await;
    assert_eq!(edited, json!({ "creator": { "id": ann.id }, "updatedBy": { "id": app.id } }));
    let entry = app.ok(r#"{ auditLog(action: "remark.update") { nodes { after } } }"#).await;
    assert_eq!(entry.each("/after"), json!([{ "textChanged": true }]));
}

#[tokio::test]
async fn an_auditor_gets_the_title_of_what_they_cannot_read_and_a_purge_leaves_no_more() {
    let app = TestApp::new().await;
    let [auditor, bob] = app.users(["auditor", "bob"]).await;
    app.role("auditor", &["audit.read"], &[&auditor]).await;
    let create = r#"createCorpus(title: "Deal", description: "the merger") { id }"#;
    let corpus = app.ok(mutation(create)).await["id"].text();
    let create = r#"createDocument(title: "Terms", description: "the merger", text: "yes", metadata: 1, corpusId: $corpus) { id }"#;
    let id = app.ok(gql!(mutation(create), corpus)).await["id"].text();
    app.ok(gql!(mutation(r#"updateDocument(id: $id, description: "no merger") { id }"#), id)).await;
    app.file("PUT", &id, None).await;
    let stored = |words: &str| {
        format!("audit_entries WHERE coalesce(state_before, '') || state_after LIKE '%{words}%'")
    };
    assert_eq!(app.database.count(&stored("merger")).await, 0);
    assert_eq!(app.database.count(&stored("descriptionChanged")).await, 1);

    app.share(&corpus, &bob.id, "READ").await;
    ask_for(&bob, &corpus).await;
    let as_earlier = r#"UPDATE audit_entries SET state_after = '{"description":"a secret"}' WHERE action = 'document.update'"#;
    app.database.execute(as_earlier).await;
    let shown = async || {
        let log =
            auditor.ok("{ auditLog { nodes { targetName before after } } }").await.to_string();
        let report = auditor.get("/api/reports/audit.csv").await.text();
        ["Terms", "a secret", "merger", "SHA-256", "sha256"].map(|words| {
            assert_eq!(log.contains(words), report.contains(words), "{words}");
            log.contains(words)
        })
    };
    assert_eq!(shown().await, [true, false, false, false, false]);
    app.share(&corpus, &auditor.id, "READ").await;
    assert_eq!(shown().await, [true; 5]);

    app.ok(gql!(mutation("deleteCorpus(id: $corpus) purge(objectId: $corpus)"), corpus)).await;
    for words in ["a secret", "merger", "SHA-256", "sha256"] {
        assert_eq!(app.database.count(&stored(words)).await, 0, "{words}");
    }
}
