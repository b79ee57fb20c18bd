//! Documents that a corpus owns. What each caller holds on them is in `tests/scenarios`.

use crate::harness::*;

async fn owner(caller: &Actor, id: &str) -> Value {
    caller.ok(gql!("{ document(id: $id) { ownerCorpusId } }", id)).await["ownerCorpusId"].take()
}

/// The ids of a document's grantees, and of the corpora that hold it.
async fn ties(manager: &Actor, id: &str) -> [Value; 2] {
    let query = "{ document(id: $id) { grants { nodes { grantee { ... on Node { id } } } } placements { nodes { corpusId } } } }";
    let document = manager.ok(gql!(query, id)).await;
    [document["grants"].each("/grantee/id"), document["placements"].each("/corpusId")]
}

fn governing(corpus: &str, arguments: &str) -> [String; 2] {
    let arguments = gql!(format!("corpusId: $corpus, {arguments}"), corpus);
    [
        format!("{{ previewSetCorpusAccess({arguments}) {{ anonymousLosesAccess }} }}"),
        format!("mutation {{ setCorpusAccess({arguments}) {{ id }} }}"),
    ]
}

#[tokio::test]
async fn what_a_member_made_stays_with_the_team_when_they_are_removed() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.owning_corpus("c").await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    let id = bob.document("d", Some(&corpus)).await;
    assert_eq!([bob.on(&id).await, ann.on(&id).await], [EDITOR, ALL]);
    assert_eq!(owner(&bob, &id).await, corpus);
    assert_eq!(ties(&ann, &id).await, [json!([]), json!([corpus])]);
    assert_eq!(bob.file("PUT", &id, None).await, 200);
    let label = gql!(r#"mutation { createLabel(corpusId: $corpus, name: "l") { id } }"#, corpus);
    let label = ann.ok(label).await["id"].take();
    let remarks = r#"mutation { note: createNote(documentId: $id, text: "x") { id }
        comment: createComment(corpusId: $corpus, documentId: $id, text: "x") { id }
        annotation: createAnnotation(corpusId: $corpus, documentId: $id, labelId: $label, page: 1) { id } }"#;
    let made = bob.data(gql!(remarks, id, corpus, label)).await;

    ann.ok(gql!(
        r#"mutation { removeCorpusMember(corpusId: $corpus, username: "bob") { id } }"#,
        corpus
    ))
    .await;
    assert_eq!(bob.on(&id).await, "not found");
    assert_eq!(bob.file("GET", &id, None).await, 404);
    for field in [
        "setPublic(objectIds: [$id], isPublic: true) { __typename }",
        "deleteDocument(id: $id)",
        r#"updateNote(id: $note, text: "y") { id }"#,
        r#"updateComment(id: $comment, text: "y") { id }"#,
        "deleteAnnotation(id: $annotation)",
    ] {
        let [note, comment, annotation] =
            ["note", "comment", "annotation"].map(|kind| &made[kind]["id"]);
        bob.refused(
            "NOT_FOUND",
            gql!(format!("mutation {{ {field} }}"), id, note, comment, annotation),
        )
        .await;
    }
    let kept = "{ document(id: $id, corpusId: $corpus) { creator { username } annotations { totalCount } file { size } } }";
    assert_eq!(
        ann.ok(gql!(kept, id, corpus)).await,
        json!({ "creator": { "username": "bob" }, "annotations": { "totalCount": 1 }, "file": { "size": 7 } })
    );
}

#[tokio::test]
async fn only_a_corpus_that_says_so_owns_and_only_from_then_on() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let corpus = ann.corpus("c").await;
    let owns = gql!("{ corpus(id: $corpus) { ownsDocuments } }", corpus);
    assert_eq!(ann.ok(&owns).await["ownsDocuments"], false);
    let earlier = ann.document("d", Some(&corpus)).await;
    ann.govern(&corpus, "ownsDocuments: true").await;
    ann.govern(&corpus, "documentPolicy: EXTEND").await;
    assert_eq!(ann.ok(&owns).await["ownsDocuments"], true);

    let (later, linked) = (ann.document("d", Some(&corpus)).await, ann.document("d", None).await);
    ann.link(&corpus, &linked).await;
    assert_eq!(
        json!([owner(&ann, &earlier).await, owner(&ann, &later).await, owner(&ann, &linked).await]),
        json!([null, corpus, null])
    );
}

#[tokio::test]
async fn someone_who_may_create_by_a_role_alone_drops_a_document_off() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    app.role("courier", &["corpus.read.any", "corpus.create.any"], &[&bob]).await;
    let corpus = ann.owning_corpus("c").await;
    let create = gql!(
        r#"mutation { createDocument(title: "d", corpusId: $corpus) { id myPermissions } }"#,
        corpus
    );
    let made = bob.ok(create).await;
    let id = made["id"].text();
    assert_eq!(
        [made["myPermissions"].words(), bob.on(&id).await, ann.on(&id).await],
        ["", "not found", ALL]
    );
}

#[tokio::test]
async fn a_guest_is_not_told_which_corpus_owns_a_document() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.owning_corpus("secret").await;
    let id = ann.document("d", Some(&corpus)).await;
    ann.share(&id, &bob.id, "READ").await;
    let query = "{ document(id: $id) { title ownerCorpusId corpuses { nodes { id } } placements { nodes { corpusId } } }
        explainPermissions(objectId: $id) { corpusContextId sources { description } permissions { sentence } } }";
    let data = bob.data(gql!(query, id)).await;
    assert_eq!(data["document"]["title"], "d");
    assert!(!data.to_string().contains(&corpus) && !data.to_string().contains("secret"), "{data}");
}

#[tokio::test]
async fn an_owned_document_is_in_its_owner_and_nowhere_else() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (corpus, other) = (ann.owning_corpus("c").await, ann.corpus("other").await);
    let (id, personal) = (ann.document("d", Some(&corpus)).await, ann.document("p", None).await);
    for field in [
        "linkDocumentsToCorpus(corpusId: $other, documentIds: [$personal, $id])",
        "removeDocumentsFromCorpus(corpusId: $corpus, documentIds: [$id])",
    ] {
        let mutation =
            gql!(format!("mutation {{ {field} {{ id }} }}"), corpus, other, id, personal);
        for caller in [&ann, &*app] {
            let message = caller.refused("CONFLICT", &mutation).await["message"].text();
            assert!(message.contains("Move it") && message.contains("delete it"), "{message}");
        }
    }
    ann.link(&corpus, &id).await;
    assert_eq!(ties(&ann, &id).await[1], json!([corpus]));
}

#[tokio::test]
async fn giving_takes_all_on_the_document_and_create_on_the_corpus() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (corpus, id) = (ann.owning_corpus("c").await, cat.document("d", None).await);
    let give = Actor::giving(&corpus, &id);
    bob.refused("NOT_FOUND", &give).await;
    ann.share(&corpus, &bob.id, "READ").await;
    assert_eq!(bob.refused("FORBIDDEN", &give).await["missing"], json!(["CAN_CREATE"]));
    ann.share(&corpus, &bob.id, "CREATE").await;
    bob.refused("NOT_FOUND", &give).await;
    cat.share(&id, &bob.id, "CRUD COMMENT PERMISSION").await;
    assert_eq!(bob.refused("FORBIDDEN", &give).await["missing"], json!(["CAN_PUBLISH"]));
    cat.share(&id, &bob.id, "ALL").await;
    bob.refused("CONFLICT", Actor::giving(&bob.corpus("borrows").await, &id)).await;

    bob.ok(&give).await;
    assert_eq!(
        [ann.on(&id).await, bob.on(&id).await, cat.on(&id).await],
        [ALL, "CREATE READ", ALL]
    );
    assert_eq!(ties(&ann, &id).await, [json!([cat.id]), json!([corpus])]);
    let history = gql!(
        r#"{ auditLog(target: $id, action: "document.give") { nodes { actor { id } after } } }"#,
        id
    );
    assert_eq!(
        app.ok(history).await["nodes"],
        json!([{ "actor": { "id": bob.id }, "after": { "ownerCorpusId": corpus } }])
    );
}

#[tokio::test]
async fn giving_is_all_or_nothing_and_spares_other_corpora_and_the_quota() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (corpus, other) = (ann.owning_corpus("c").await, ann.corpus("other").await);
    let (free, lent) = (ann.document("d", None).await, ann.document("d", Some(&other)).await);
    let both = "mutation { giveDocumentsToCorpus(corpusId: $corpus, documentIds: [$free, $lent]) { documents { totalCount } } }";
    let both = gql!(both, corpus, free, lent);
    assert!(ann.refused("CONFLICT", &both).await["message"].text().contains(&lent));

    ann.ok(gql!("mutation { deleteCorpus(id: $other) }", other)).await;
    app.set_quota(&corpus, 1).await;
    ann.refused("LIMIT_EXCEEDED", &both).await;
    app.set_quota(&corpus, 3).await;
    for _ in 0..2 {
        assert_eq!(ann.ok(&both).await["documents"]["totalCount"], 2);
    }
    ann.document("d", Some(&corpus)).await;
    ann.refused(
        "FORBIDDEN",
        gql!(r#"mutation { createDocument(title: "d", corpusId: $corpus) { id } }"#, corpus),
    )
    .await;
}

#[tokio::test]
async fn giving_moves_a_document_between_owners() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (old, new) = (ann.owning_corpus("old").await, cat.owning_corpus("new").await);
    let id = ann.document("d", Some(&old)).await;
    ann.share(&old, &bob.id, EDITOR).await;
    bob.refused("FORBIDDEN", Actor::giving(&bob.owning_corpus("own").await, &id)).await;

    cat.share(&new, &ann.id, EDITOR).await;
    ann.give(&new, &id).await;
    assert_eq!(
        [ann.on(&id).await, bob.on(&id).await, cat.on(&id).await],
        [EDITOR, "not found", ALL]
    );
    assert_eq!(ann.within(&old, &id).await, "not found");
    ann.ok(gql!("mutation { deleteCorpus(id: $old) purge(objectId: $old) }", old)).await;
    assert_eq!(ties(&cat, &id).await, [json!([]), json!([new])]);
}

#[tokio::test]
async fn deleting_an_owner_takes_permission_and_deletes_what_it_owns() {
    let app = TestApp::with(&["--trash-days", "0"]).await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.owning_corpus("c").await;
    let (owned, borrowed) =
        (ann.document("zebra", Some(&corpus)).await, ann.document("zebra", None).await);
    ann.link(&corpus, &borrowed).await;
    ann.share(&owned, &bob.id, "READ").await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    assert_eq!(ann.file("PUT", &owned, None).await, 200);

    let delete = gql!("mutation { deleteCorpus(id: $corpus) }", corpus);
    assert_eq!(bob.refused("FORBIDDEN", &delete).await["missing"], json!(["CAN_PERMISSION"]));
    ann.share(&corpus, &bob.id, "PERMISSION").await;
    assert_eq!(bob.refused("FORBIDDEN", &delete).await["missing"], json!(["CAN_REMOVE"]));
    ann.ok(&delete).await;
    let found = app.ok(r#"{ documents(textSearch: "zebra") { nodes { id } } }"#).await;
    assert_eq!(found.each("/id"), json!([borrowed]));
    for table in ["documents", "document_texts", "document_grants", "document_search"] {
        assert_eq!(app.database.count(table).await, 1, "{table}");
    }
    assert_eq!(app.database.count("files").await, 0);
}

#[tokio::test]
async fn owning_excludes_restrict_and_lasts_while_anything_is_owned() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let conflicts = async |corpus: &str, arguments: &str| {
        for operation in governing(corpus, arguments) {
            ann.refused("CONFLICT", operation).await;
        }
    };
    let corpus = ann.corpus("c").await;
    conflicts(&corpus, "documentPolicy: RESTRICT, ownsDocuments: true").await;
    ann.govern(&corpus, "documentPolicy: RESTRICT").await;
    conflicts(&corpus, "ownsDocuments: true").await;
    ann.govern(&corpus, "documentPolicy: EXTEND, ownsDocuments: true").await;
    conflicts(&corpus, "documentPolicy: RESTRICT").await;

    let id = ann.document("d", Some(&corpus)).await;
    ann.link(&corpus, &ann.document("borrowed", None).await).await;
    conflicts(&corpus, "ownsDocuments: false").await;
    ann.ok(gql!("mutation { deleteDocument(id: $id) }", id)).await;
    ann.govern(&corpus, "documentPolicy: RESTRICT, ownsDocuments: false").await;
    assert_eq!(owner(&ann, &ann.document("d", Some(&corpus)).await).await, Value::Null);
}

#[tokio::test]
async fn the_owners_managers_manage_its_documents() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.owning_corpus("c").await;
    let id = ann.document("d", Some(&corpus)).await;
    let unmanaged = async || app.ok("{ unmanagedObjects { nodes { id } } }").await.each("/id");
    assert_eq!(unmanaged().await, json!([]));

    ann.share(&id, &bob.id, "READ").await;
    let ask = gql!(
        r#"mutation { requestAccess(objectId: $id, permissions: [ALL], reason: "x") { id } }"#,
        id
    );
    let request = bob.ok(&ask).await["id"].take();
    assert_eq!(
        ann.ok("{ accessRequests { nodes { id canDecide } } }").await["nodes"],
        json!([{ "id": request, "canDecide": true }])
    );
    ann.ok(gql!("mutation { approveAccessRequest(id: $request) { id } }", request)).await;
    assert_eq!(bob.on(&id).await, ALL);
    bob.ok(gql!("mutation { leave(objectId: $id) }", id)).await;

    ann.share(&corpus, &bob.id, "READ").await;
    assert!(bob.refused("CONFLICT", &ask).await["message"].text().contains("on the corpus"));
    app.share(&corpus, &ann.id, "").await;
    assert_eq!(unmanaged().await, json!([corpus, id]));
}

#[tokio::test]
async fn a_list_pages_through_many_owners_in_order() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let group = app.group("team", &[&bob]).await;
    // Bob edits in the first five, only reads in the next, and is locked out of the last.
    let mut corpora = Vec::new();
    for n in 0..7 {
        let corpus = ann.owning_corpus("c").await;
        ann.share(&corpus, &bob.id, if n == 5 { "READ" } else { "UPDATE" }).await;
        ann.share(&corpus, &group, if n % 2 == 0 { "UPDATE" } else { "" }).await;
        corpora.push(corpus);
    }
    ann.govern(&corpora[6], "readAccess: ADMIN").await;
    let (mut readable, mut editable) = (Vec::new(), Vec::new());
    for n in [6, 6, 6, 6, 4, 0, 0, 0, 0, 7, 5, 5, 5, 5, 1, 2, 3, 4, 7, 6, 6, 6, 6, 3, 2, 1, 0, 5] {
        let id = ann.document("d", corpora.get(n).map(String::as_str)).await;
        if n >= 4 {
            ann.share(&id, &bob.id, "UPDATE").await;
        }
        readable.extend((n != 6).then(|| id.clone()));
        editable.extend((n != 6 && n != 5).then_some(id));
    }

    for (can, expected) in [("CAN_READ", readable), ("CAN_UPDATE", editable)] {
        for (size, bound, end, more) in [
            ("first", "after", "endCursor", "hasNextPage"),
            ("last", "before", "startCursor", "hasPreviousPage"),
        ] {
            let query = format!(
                "{{ documents({size}: 2, {bound}: $cursor, can: {can}) {{ totalCount nodes {{ id }} pageInfo {{ {end} {more} }} }} }}"
            );
            let pages: Vec<_> = if size == "first" {
                expected.chunks(2).collect()
            } else {
                expected.rchunks(2).collect()
            };
            let mut cursor = Value::Null;
            for (n, ids) in pages.iter().enumerate() {
                let mut page = bob.ok(gql!(query, cursor)).await;
                assert_eq!(page.each("/id"), json!(ids), "page {n} of {query}");
                assert_eq!(page["totalCount"], expected.len());
                assert_eq!(page["pageInfo"][more], n + 1 < pages.len());
                cursor = page["pageInfo"][end].take();
            }
        }
    }
}

#[tokio::test]
async fn annotations_and_comments_move_with_their_document() {
    let app = TestApp::new().await;
    let (old, new) = (app.owning_corpus("old").await, app.owning_corpus("new").await);
    let id = app.document("d", Some(&old)).await;
    let label = async |corpus: &str, name: &str| {
        app.ok(gql!(
            "mutation { createLabel(corpusId: $corpus, name: $name) { id } }",
            corpus,
            name
        ))
        .await["id"]
            .take()
    };
    let namesake = label(&new, "both").await;
    for label in [label(&old, "both").await, label(&old, "old").await] {
        let annotate = "mutation { createAnnotation(corpusId: $old, documentId: $id, labelId: $label, page: 1) { id } }";
        app.ok(gql!(annotate, old, id, label)).await;
    }
    app.ok(gql!(
        r#"mutation { createComment(corpusId: $old, documentId: $id, text: "c") { id } }"#,
        old,
        id
    ))
    .await;

    app.give(&new, &id).await;
    app.ok(gql!("mutation { deleteCorpus(id: $old) purge(objectId: $old) }", old)).await;
    let query = "{ document(id: $id, corpusId: $new) { comments { nodes { text } } annotations { nodes { label { id name } } } } }";
    let moved = app.ok(gql!(query, id, new)).await;
    assert_eq!(moved["comments"].each("/text"), json!(["c"]));
    assert_eq!(moved["annotations"].each("/label/name"), json!(["both", "old"]));
    assert_eq!(moved["annotations"].each("/label/id")[0], namesake);
}

#[tokio::test]
async fn a_last_manager_cannot_give_to_a_corpus_that_has_none() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (corpus, id) = (ann.owning_corpus("c").await, bob.document("d", None).await);
    ann.share(&corpus, &bob.id, "CRUD").await;
    app.share(&corpus, &ann.id, "").await;
    bob.refused("LAST_MANAGER", Actor::giving(&corpus, &id)).await;
}
