//! Deleting and restoring several things at once.

use super::*;

const MISSING: &str = "document_000000000000001";

fn deleting_all(ids: &[&String]) -> String {
    gql!("mutation { deleteDocuments(ids: $ids) }", ids)
}

fn restoring_all(ids: &[&String]) -> String {
    let fields = "id externalId restoreWarnings { code } ... on Document { slug }";
    gql!(format!("mutation {{ restoreObjects(objectIds: $ids) {{ {fields} }} }}"), ids)
}

fn warnings(restored: &Value) -> Value {
    restored.items().iter().map(|one| one["restoreWarnings"].each("/code")).collect()
}

#[tokio::test]
async fn all_go_and_come_back_or_none_and_a_refusal_names_each() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (work, loose) = (Work::new(&ann, Kind::Owned).await, ann.document("loose", None).await);
    let (hidden, shown) = (bob.document("h", None).await, bob.document("s", None).await);
    bob.share(&shown, &ann.id, "READ").await;
    let (owned, missing) = (&work.document, &MISSING.to_owned());

    let refusal = ann.refused("NOT_FOUND", deleting_all(&[&shown, owned, &hidden, missing])).await;
    assert_eq!(refusal["objectIds"], json!([shown, hidden, missing]));
    assert_eq!(ann.ok(deleting_all(&[&loose, owned, &loose])).await, json!([loose, owned]));
    assert_eq!([ann.on(&loose).await, ann.on(owned).await], [GONE; 2]);
    assert_eq!(trash(&ann).await.items().len(), 2);

    delete(&bob, &hidden).await;
    let refusal = ann.refused("NOT_FOUND", restoring_all(&[&hidden, owned, missing, &shown])).await;
    assert_eq!(refusal["objectIds"], json!([hidden, missing, shown]));
    // The second repeats the first.
    for _ in 0..2 {
        assert_eq!(
            ann.ok(restoring_all(&[owned, &loose])).await.each("/id"),
            json!([owned, loose])
        );
    }
    assert_eq!(app.database.count("audit_entries WHERE action = 'document.restore'").await, 2);
    let found = ann.ok(gql!("{ documents(search: $WORD) { nodes { id } } }", WORD)).await;
    assert_eq!(found.each("/id"), json!([owned]));

    assert_eq!(ann.ok(deleting_all(&[])).await, json!([]));
    assert_eq!(ann.ok(restoring_all(&[])).await, json!([]));
    for too_many in [deleting_all, restoring_all].map(|call| call(&[missing; 1_001])) {
        assert_eq!(ann.refused("LIMIT_EXCEEDED", too_many).await["limit"], "idsPerMutation");
    }
}

#[tokio::test]
async fn those_that_come_back_together_share_out_their_names() {
    let app = TestApp::new().await;
    let (mut roots, mut documents) = (Vec::new(), Vec::new());
    for is_owned in [true, true, false, false] {
        let corpus = if is_owned { Some(app.owning_corpus("Deals").await) } else { None };
        let field = r#"createDocument(title: "Lease", corpusId: $corpus, externalId: "7")"#;
        documents.push(make(&app, gql!(field, corpus)).await);
        roots.push(corpus.unwrap_or_else(|| documents[documents.len() - 1].clone()));
        delete(&app, &roots[roots.len() - 1]).await;
    }
    app.document("Lease 2", None).await;

    let restored = app.ok(restoring_all(&Vec::from_iter(&roots))).await;
    let both = ["SLUG_TAKEN", "EXTERNAL_ID_TAKEN"];
    assert_eq!(warnings(&restored), json!([both, both, both, []]));
    assert_eq!([&restored[3]["slug"], &restored[3]["externalId"]], ["lease", "7"]);
    let slugs = app.ok("{ corpuses { nodes { slug } } }").await.each("/slug");
    assert_eq!(slugs, json!(["deals-2", "deals"]));
    assert_eq!(app.database.count("documents WHERE slug LIKE 'lease%'").await, 5);
}

#[tokio::test]
async fn those_that_come_back_together_share_out_a_quota() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (team, lent) = (ann.owning_corpus("team").await, ann.document("lent", None).await);
    ann.link(&team, &lent).await;
    let mut owned = Vec::new();
    for title in ["a", "b", "c"] {
        owned.push(ann.document(title, Some(&team)).await);
    }
    let all = [&lent, &owned[0], &owned[1], &owned[2]];
    ann.ok(deleting_all(&all)).await;
    app.set_quota(&team, 2).await;

    let refusal = ann.refused("LIMIT_EXCEEDED", restoring_all(&all)).await;
    assert_eq!(refusal["objectIds"], json!([owned[2]]));
    assert_eq!(warnings(&ann.ok(restoring_all(&all[..3])).await), json!([["CORPUS_FULL"], [], []]));
    assert_eq!(inside(&ann, &team).await, json!(owned[..2]));
}

#[tokio::test]
async fn a_corpus_and_a_document_that_it_borrowed_come_back_linked() {
    let app = TestApp::new().await;
    let Work { corpus, document, .. } = Work::new(&app, Kind::Personal).await;
    let stays = app.document("stays", Some(&corpus)).await;
    app.ok(deleting_all(&[&document, &stays])).await;
    delete(&app, &corpus).await;

    app.ok(restoring_all(&[&corpus, &document])).await;
    assert_eq!(inside(&app, &corpus).await, json!([document]));
    restore(&app, &stays).await;
    assert_eq!(inside(&app, &corpus).await, json!([document, stays]));
}

#[tokio::test]
async fn with_no_trash_all_are_purged() {
    let app = TestApp::with(&["--trash-days", "0"]).await;
    let (one, other) = (Work::new(&app, Kind::Owned).await, Work::new(&app, Kind::Personal).await);
    app.document("stays", None).await;
    app.ok(deleting_all(&[&other.document, &one.document])).await;
    for (table, left) in [("documents", 1), ("trash", 0), ("file_chunks", 0), ("annotations", 0)] {
        assert_eq!(app.database.count(table).await, left, "{table}");
    }
}

#[tokio::test]
async fn a_few_and_a_thousand_take_the_same_number_of_statements() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (team, other) = (ann.owning_corpus("team").await, ann.owning_corpus("other").await);
    let first = ann.document("d", Some(&team)).await;
    put_file(&ann, &first, "").await;
    let copy =
        "mutation { copyDocuments(corpusId: $team, documentIds: $ids) { id myPermissions } }";
    let mut all = vec![json!(first)];
    while all.len() < 1_000 {
        all.extend_from_slice(ann.ok(gql!(copy, team, ids = all)).await.each("/id").items());
    }

    for call in [
        copy,
        "mutation { deleteDocuments(ids: $ids) }",
        "mutation { restoreObjects(objectIds: $ids) { myPermissions restoreWarnings { code } } }",
        "{ nodes(ids: $ids) { ... on Document { myPermissions creator { id } file { size } } } }",
        "{ previewGiveDocuments(corpusId: $other, documentIds: $ids) { changes { totalCount } } }",
    ] {
        let mut counts = Vec::new();
        for ids in [&all[1_000..1_002], &all[..1_000]] {
            let before = app.app.statements();
            ann.ok(gql!(call, team, other, ids)).await;
            counts.push(app.app.statements() - before);
        }
        // A restore may index in one more step, of eight statements.
        let slack = if call.contains("restoreObjects") { 10 } else { 1 };
        assert!(counts[1] <= counts[0] + slack, "{call}: {counts:?}");
    }
}
