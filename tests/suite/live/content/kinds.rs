//! What each change is told as.

use super::*;

#[tokio::test]
async fn every_change_to_a_document_reaches_the_sockets_of_another_process() {
    let (_servers, [admin, other]) = two_servers().await;
    let (ann, corpus) = (admin.user("ann").await.at(&other), admin.owning_corpus("c").await);
    admin.share(&corpus, &ann.id, "READ").await;
    let mut sockets = [follow(&admin, &ann, None).await, ann.follow(Some(&corpus)).await];
    let mut both_hear = async |kind: &str, node: &str| {
        for socket in &mut sockets {
            hears(socket, &[(kind, node)]).await;
        }
    };

    let id = admin.document("d", Some(&corpus)).await;
    let node = ann.ok(gql!("{ document(id: $id) { nodeId } }", id)).await["nodeId"].text();
    both_hear("CREATED", &node).await;
    let label = r#"mutation { createLabel(corpusId: $corpus, name: "l") { id } }"#;
    let label = admin.ok(gql!(label, corpus)).await["id"].take();
    both_hear("EDITED", &corpus).await;
    let mut last = Value::Null;
    for (change, kind) in [
        (r#"updateDocument(id: $id, title: "new") { id }"#, "EDITED"),
        (r#"updateDocument(id: $id, text: "new") { id }"#, "EDITED"),
        (r#"updateDocument(id: $id, metadata: { stage: "signed" }) { id }"#, "EDITED"),
        (r#"setExternalId(objectId: $id, externalId: "x") { id }"#, "EDITED"),
        (r#"createComment(corpusId: $corpus, documentId: $id, text: "x") { id }"#, "COMMENTED"),
        (r#"updateComment(id: $last, text: "y") { id }"#, "COMMENTED"),
        ("resolveComment(id: $last) { id }", "COMMENTED"),
        (r#"createComment(parentId: $last, text: "z") { id }"#, "COMMENTED"),
        ("deleteComment(id: $last)", "COMMENTED"),
        (
            "createAnnotation(corpusId: $corpus, documentId: $id, labelId: $label, page: 1) { id }",
            "COMMENTED",
        ),
        ("updateAnnotation(id: $last, page: 2) { id }", "COMMENTED"),
        ("deleteAnnotation(id: $last)", "COMMENTED"),
    ] {
        let made =
            admin.ok(gql!(format!("mutation {{ {change} }}"), id, corpus, label, last)).await;
        last = made["id"].clone();
        both_hear(kind, &node).await;
    }

    let [anywhere, board] = &mut sockets;
    admin.ok(gql!("mutation { deleteDocument(id: $id) }", id)).await;
    hears(board, &[("REMOVED", &node)]).await;
    admin.ok(gql!("mutation { restore(objectId: $id) { id } }", id)).await;
    hears(board, &[("RESTORED", &node)]).await;
    hears(anywhere, &[("RESTORED", &node)]).await;
    admin.ok(gql!("mutation { deleteCorpus(id: $corpus) }", corpus)).await;
    hears(board, &[("REMOVED", &corpus)]).await;
    admin.ok(gql!("mutation { restore(objectId: $corpus) { id } }", corpus)).await;
    hears(board, &[("RESTORED", &corpus)]).await;
    hears(anywhere, &[("RESTORED", &corpus)]).await;
}

#[tokio::test]
async fn a_change_to_several_documents_is_told_once_for_each() {
    let app = TestApp::new().await;
    let corpus = app.owning_corpus("c").await;
    let originals = documents(&app, &corpus, 2).await;
    app.file("PUT", &originals[0], None).await;
    let label = r#"mutation { createLabel(corpusId: $corpus, name: "l") { id } }"#;
    let label = app.ok(gql!(label, corpus)).await["id"].take();
    let mut board = follow(&app, &app, Some(&corpus)).await;

    let copy = "mutation { copyDocuments(corpusId: $corpus, documentIds: $originals) { id } }";
    let ids = app.ok(gql!(copy, corpus, originals)).await.each("/id");
    let nodes = Vec::from_iter(ids.items().iter().map(|id| within(&corpus, &id.text())));
    hears(&mut board, &[("CREATED", &nodes[0]), ("CREATED", &nodes[1])]).await;
    let on = |id: &Value| gql!("{ documentId: $id, labelId: $label, page: 1 }", id, label);
    let annotations = ids.items().iter().map(on).collect::<String>().repeat(3);
    for (change, kind) in [
        (format!("createAnnotations(annotations: [{annotations}]) {{ id }}"), "COMMENTED"),
        (gql!("deleteDocuments(ids: $ids)", ids), "REMOVED"),
        (gql!("restoreObjects(objectIds: $ids) { id }", ids), "RESTORED"),
    ] {
        app.ok(format!("mutation {{ {change} }}")).await;
        hears(&mut board, &[(kind, &nodes[0]), (kind, &nodes[1])]).await;
    }
    is_quiet(&app, &mut board, &corpus).await;
}

#[tokio::test]
async fn a_file_is_an_edit_and_so_is_its_extracted_text() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    let mut socket = follow(&app, &app, None).await;
    assert_eq!(app.file("PUT", &id, None).await, 200);
    hears(&mut socket, &[("EDITED", &id)]).await;
    let entries = app.database.count("audit_entries").await;
    app.extract().await;
    hears(&mut socket, &[("EDITED", &id)]).await;
    assert_eq!(app.database.count("audit_entries").await, entries);
}

#[tokio::test]
async fn a_personal_document_is_named_as_the_subscriber_reaches_it() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let [first, second] = [app.corpus("a").await, app.corpus("b").await];
    let id = app.document("d", Some(&second)).await;
    app.link(&first, &id).await;
    share_all(&app, &[first.clone(), second.clone()], &ann.id).await;
    let (mut anywhere, mut board) =
        (follow(&app, &ann, None).await, ann.follow(Some(&second)).await);

    rename(&app, &id).await;
    let listed = ann.ok("{ documents(throughCorpora: true) { nodes { nodeId } } }").await;
    hears(&mut anywhere, &[("EDITED", &listed["nodes"][0]["nodeId"].text())]).await;
    hears(&mut board, &[("EDITED", &within(&second, &id))]).await;
    for corpus in [&first, &second] {
        let comment =
            r#"mutation { createComment(corpusId: $corpus, documentId: $id, text: "x") { id } }"#;
        app.ok(gql!(comment, corpus, id)).await;
        hears(&mut anywhere, &[("COMMENTED", &within(corpus, &id))]).await;
    }
    hears(&mut board, &[("COMMENTED", &within(&second, &id))]).await;
    is_quiet(&app, &mut board, &second).await;
}

#[tokio::test]
async fn a_board_is_told_when_a_document_leaves_it_for_any_reason() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.owning_corpus("c").await);
    app.publish(&corpus).await;
    let (elsewhere, team) = (app.owning_corpus("d").await, app.group("team", &[&ann]).await);
    let ids = documents(&app, &corpus, 5).await;
    let [moved, revoked, of_team, public, expiring] = &ids[..] else { panic!() };
    let unlinked = app.document("d", None).await;
    app.link(&corpus, &unlinked).await;
    share_all(&app, &[moved.clone(), revoked.clone(), unlinked.clone()], &ann.id).await;
    app.share(of_team, &team, "READ").await;
    app.publish(public).await;
    app.share_until(expiring, &ann.id, "READ", Some(FUTURE)).await;
    let mut board = follow(&app, &ann, Some(&corpus)).await;

    let unlink = "mutation { removeDocumentsFromCorpus(corpusId: $corpus, documentIds: [$unlinked]) { id } }";
    let hide = "mutation { setPublic(objectIds: [$public], isPublic: false) { __typename } }";
    for (change, id) in [
        (Actor::giving(&elsewhere, moved), moved),
        (Actor::sharing(revoked, &ann.id, "", None), revoked),
        (Actor::removing(&team, &ann.id), of_team),
        (gql!(unlink, corpus, unlinked), &unlinked),
        (gql!(hide, public), public),
    ] {
        app.ok(change).await;
        hears(&mut board, &[("REMOVED", &within(&corpus, id))]).await;
    }
    app.database.hasten(FUTURE).await;
    // A new group makes it read the new time.
    app.group("other", &[&ann]).await;
    hears(&mut board, &[("REMOVED", &within(&corpus, expiring))]).await;

    for id in &ids {
        app.ok(gql!("mutation { deleteDocument(id: $id) }", id)).await;
    }
    is_quiet(&app, &mut board, &corpus).await;
}
