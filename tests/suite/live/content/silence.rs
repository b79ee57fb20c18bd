//! Nothing hidden causes an event.

use std::collections::BTreeSet;

use super::*;

#[tokio::test]
async fn an_outsider_hears_of_their_document_and_their_threads_alone() {
    let app = TestApp::new().await;
    let ([ann, bob], owner) = (app.users(["ann", "bob"]).await, app.owning_corpus("c").await);
    let (id, marker) = (app.document("d", Some(&owner)).await, public_corpus(&app).await);
    app.share(&id, &ann.id, "COMMENT").await;
    let lender = app.corpus("lender").await;
    let personal = app.document("personal", None).await;
    app.share(&personal, &ann.id, "READ").await;
    let (mut socket, mut board) = (follow(&app, &ann, None).await, ann.follow(Some(&owner)).await);

    let hidden = app.document("hidden", Some(&owner)).await;
    rename(&app, &hidden).await;
    let label = r#"mutation { createLabel(corpusId: $owner, name: "l") { id } }"#;
    let label = app.ok(gql!(label, owner)).await["id"].take();
    let mut last = Value::Null;
    for change in [
        r#"createComment(documentId: $id, text: "x") { id }"#,
        r#"updateComment(id: $last, text: "y") { id }"#,
        "resolveComment(id: $last) { id }",
        r#"createComment(parentId: $last, text: "z") { id }"#,
        "deleteComment(id: $last)",
        "createAnnotation(documentId: $id, labelId: $label, page: 1) { id }",
        "deleteAnnotation(id: $last)",
        r#"createComment(corpusId: $owner, text: "x") { id }"#,
        r#"createNote(documentId: $id, text: "x") { id }"#,
        "setPermissions(objectIds: [$id, $owner], granteeId: $other, permissions: [READ]) { __typename }",
        "setPermissions(objectIds: [$id], granteeId: $other, permissions: []) { __typename }",
        "linkDocumentsToCorpus(corpusId: $lender, documentIds: [$personal]) { id }",
        r#"createComment(corpusId: $lender, documentId: $personal, text: "x") { id }"#,
        "deleteComment(id: $last)",
        "removeDocumentsFromCorpus(corpusId: $lender, documentIds: [$personal]) { id }",
        "deleteDocument(id: $hidden)",
        "restore(objectId: $hidden) { id }",
    ] {
        let change = format!("mutation {{ {change} }}");
        let change = gql!(change, id, owner, label, last, hidden, lender, personal, other = bob.id);
        last = app.ok(change).await["id"].clone();
        is_quiet(&app, &mut socket, &marker).await;
    }

    let node = ann.ok(gql!("{ document(id: $id) { nodeId } }", id)).await["nodeId"].text();
    let open =
        r#"mutation { createComment(documentId: $id, text: "x", audience: DOCUMENT) { id } }"#;
    let thread = app.ok(gql!(open, id)).await["id"].take();
    hears(&mut socket, &[("COMMENTED", &node)]).await;
    app.ok(gql!("mutation { deleteComment(id: $thread) }", thread)).await;
    hears(&mut socket, &[("COMMENTED", &node)]).await;
    settle(&app).await;
    assert_eq!(board.ask("{ me { id } }").await["data"]["me"]["id"], ann.id);
    app.share(&owner, &ann.id, "READ").await;
    hears(&mut board, &[("SHARED", &owner)]).await;
}

#[tokio::test]
async fn many_hidden_changes_cause_no_resync() {
    let app = TestApp::new().await;
    let (ann, team) = (app.user("ann").await, app.group("team", &[]).await);
    let (closed, open) = (app.owning_corpus("closed").await, app.owning_corpus("open").await);
    app.govern(&closed, "readAccess: APPROVED").await;
    app.publish(&open).await;
    let ids = documents(&app, &closed, 120).await;
    let (mut anywhere, mut board) = (follow(&app, &ann, None).await, ann.follow(Some(&open)).await);

    // The level hides them, whatever these give.
    share_all(&app, &ids, &ann.id).await;
    share_all(&app, &ids, &team).await;
    app.ok(Actor::adding(&team, &ann.id)).await;
    app.ok(gql!("mutation { setPublic(objectIds: $ids, isPublic: true) { __typename } }", ids))
        .await;
    is_quiet(&app, &mut anywhere, &open).await;
    hears(&mut board, &[("COMMENTED", &open)]).await;

    app.set_quota(&open, 120).await;
    let ids = documents(&app, &open, 120).await;
    let give = "mutation { giveDocumentsToCorpus(corpusId: $closed, documentIds: $ids) { id } }";
    app.ok(gql!(give, closed, ids)).await;
    is_quiet(&app, &mut board, &open).await;
    hears(&mut anywhere, &[("COMMENTED", &open)]).await;
}

#[tokio::test]
async fn a_new_member_hears_nothing_of_a_document_that_went_just_before() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.owning_corpus("c").await);
    let id = app.document("d", Some(&corpus)).await;
    let mut board = follow(&app, &ann, Some(&corpus)).await;
    let both = "mutation { deleteDocument(id: $id) setCorpusMember(corpusId: $corpus, granteeId: $to, role: VIEWER) { id } }";
    app.ok(gql!(both, id, corpus, to = ann.id)).await;
    app.ok(gql!(r#"mutation { createComment(corpusId: $corpus, text: "x") { id } }"#, corpus))
        .await;
    // SHARED repeats if the grant is committed before the deletion is decided on.
    let mut heard = BTreeSet::new();
    while !heard.contains(&format!("COMMENTED {corpus}")) {
        heard.insert(board.change().await);
    }
    assert_eq!(heard, ["COMMENTED", "SHARED"].map(|kind| format!("{kind} {corpus}")).into());
}
