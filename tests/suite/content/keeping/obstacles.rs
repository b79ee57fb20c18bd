//! What a restore does when the place of something has been taken.

use super::*;

async fn field(actor: &Actor, id: &str, name: &str) -> Value {
    let query = format!(
        "{{ node(id: $id) {{ ... on Corpus {{ {name} }} ... on Document {{ {name} }} }} }}"
    );
    actor.ok(gql!(query, id)).await[name].take()
}

#[tokio::test]
async fn a_slug_is_free_meanwhile_and_stays_with_whatever_took_it() {
    let app = TestApp::new().await;
    for create in [r#"createCorpus(title: "Lease")"#, r#"createDocument(title: "Lease")"#] {
        let old = make(&app, create).await;
        delete(&app, &old).await;
        let new = make(&app, create).await;
        let warning = app.ok(restoring(&old)).await["restoreWarnings"][0].take();
        assert_eq!(warning["code"], "SLUG_TAKEN");
        assert!(warning["message"].text().contains("`lease-2`"), "{warning}");
        assert_eq!(
            [field(&app, &new, "slug").await, field(&app, &old, "slug").await],
            ["lease", "lease-2"]
        );
    }
}

#[tokio::test]
async fn an_external_id_stays_with_whatever_of_the_same_type_took_it() {
    let app = TestApp::new().await;
    for kind in ["Corpus", "Document"] {
        let create = |title| format!(r#"create{kind}(title: "{title}", externalId: "x")"#);
        let old = make(&app, create("old")).await;
        delete(&app, &old).await;
        assert_eq!(restore(&app, &old).await, json!([]));
        delete(&app, &old).await;
        let new = make(&app, create("new")).await;
        assert_eq!(restore(&app, &old).await, json!(["EXTERNAL_ID_TAKEN"]));
        assert_eq!(
            [field(&app, &new, "externalId").await, field(&app, &old, "externalId").await],
            [json!("x"), Value::Null]
        );
    }
}

#[tokio::test]
async fn the_documents_of_a_restored_corpus_give_way_too() {
    let app = TestApp::new().await;
    let corpus = app.owning_corpus("c").await;
    let create = async |name: &str, corpus: Option<&str>| {
        make(
            &app,
            gql!(
                "createDocument(title: $name, externalId: $name, corpusId: $corpus)",
                name,
                corpus
            ),
        )
        .await
    };
    let (taken, free) = (create("taken", Some(&corpus)).await, create("free", Some(&corpus)).await);
    delete(&app, &corpus).await;
    let new = create("taken", None).await;
    assert_eq!(restore(&app, &corpus).await, json!(["SLUG_TAKEN", "EXTERNAL_ID_TAKEN"]));
    for name in ["slug", "externalId"] {
        assert_eq!(
            [field(&app, &new, name).await, field(&app, &free, name).await],
            ["taken", "free"]
        );
    }
    assert!(field(&app, &taken, "slug").await.text().starts_with("taken-"));
    assert_eq!(field(&app, &taken, "externalId").await, Value::Null);
}

/// A corpus of `ann`'s with room for one, her document in the trash, and the one that took its place.
async fn displaced(app: &TestApp, ann: &Actor, kind: Kind) -> [String; 3] {
    let Work { corpus, document, .. } = Work::new(ann, kind).await;
    app.set_quota(&corpus, 1).await;
    delete(ann, &document).await;
    let new = ann.document("new", Some(&corpus)).await;
    [corpus, document, new]
}

#[tokio::test]
async fn a_personal_document_comes_back_outside_a_full_corpus() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let [full, document, new] = displaced(&app, &ann, Kind::Personal).await;
    let warning = ann.ok(restoring(&document)).await["restoreWarnings"][0].take();
    assert_eq!(warning["code"], "CORPUS_FULL");
    assert!(warning["message"].text().contains("Deals"), "{warning}");
    assert_eq!(inside(&ann, &full).await, json!([new]));

    // Its annotations wait for it there.
    app.link(&full, &document).await;
    let query = "{ document(id: $document, corpusId: $full) { annotations { totalCount } } }";
    assert_eq!(ann.ok(gql!(query, document, full)).await["annotations"]["totalCount"], 1);
}

#[tokio::test]
async fn a_corpus_cannot_be_filled_beyond_its_quota_while_it_is_in_the_trash() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let [corpus, document, new] = displaced(&app, &ann, Kind::Personal).await;
    delete(&ann, &corpus).await;
    assert_eq!(restore(&ann, &document).await, json!(["CORPUS_FULL"]));
    restore(&ann, &corpus).await;
    assert_eq!(inside(&ann, &corpus).await, json!([new]));
}

#[tokio::test]
async fn a_hidden_full_corpus_is_told_only_to_managers_and_only_by_its_id() {
    for (permissions, is_told) in [("DELETE", false), ("ALL", true)] {
        let app = TestApp::new().await;
        let [ann, bob] = app.users(["ann", "bob"]).await;
        let Work { corpus, document, .. } = Work::new(&ann, Kind::Personal).await;
        ann.share(&document, &bob.id, permissions).await;
        delete(&bob, &document).await;
        app.set_quota(&corpus, 0).await;
        let reply = bob.ok(restoring(&document)).await.to_string();
        assert_eq!([reply.contains(&corpus), reply.contains("Deals")], [is_told, false], "{reply}");
    }
}

#[tokio::test]
async fn an_owned_document_stays_in_the_trash_while_its_owner_is_full() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let [corpus, document, new] = displaced(&app, &ann, Kind::Owned).await;
    assert_eq!(ann.refused("LIMIT_EXCEEDED", restoring(&document)).await["limit"], "documentQuota");
    assert_eq!(restore(&app, &document).await, json!([]));
    assert_eq!(inside(&ann, &corpus).await, json!([document, new]));
}

#[tokio::test]
async fn an_owned_document_stays_in_the_trash_while_its_owner_owns_no_more() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let Work { corpus, document, .. } = Work::new(&ann, Kind::Owned).await;
    delete(&ann, &document).await;
    ann.govern(&corpus, "ownsDocuments: false, documentPolicy: RESTRICT").await;
    assert_eq!(trash(&ann).await, json!([document]));
    assert!(
        ann.refused("CONFLICT", restoring(&document)).await["message"]
            .text()
            .contains("ownsDocuments")
    );
    ann.govern(&corpus, "ownsDocuments: true, documentPolicy: EXTEND").await;
    restore(&ann, &document).await;
    assert_eq!(ann.within(&corpus, &document).await, ALL);
}
