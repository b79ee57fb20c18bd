//! What is deleted is in the trash and nowhere else, and a restore undoes the deletion.

use super::*;

const EVERYTHING: &str = "{
    corpuses(first: 2) { nodes {
        id slug isPublic externalId version updatedAt myPermissions labels { id name } comments { nodes { id text } }
        members { nodes { grantee { ... on Node { id } } permissions approved expiresAt } }
        documents(first: 2) { nodes { id myPermissions comments { nodes { id } } annotations { nodes { id isStale label { id } } } } }
    } }
    documents(first: 2) { nodes {
        id slug text isPublic externalId version updatedAt ownerCorpusId myPermissions myNotes { nodes { id } } file { sha256 }
        grants { nodes { permissions expiresAt afterExpiry } } placements { nodes { corpusId } }
    } }
}";

/// Every way to come upon a [`Work`] of `ann`'s.
const SIGHTINGS: [&str; 24] = [
    "corpus(id: $corpus) { id }",
    "document(id: $document) { id }",
    "document(id: $document, corpusId: $corpus) { id }",
    "node(id: $document) { id }",
    "corpuses { totalCount nodes { id } }",
    "corpuses(orderBy: TITLE, can: CAN_READ) { totalCount nodes { id } }",
    r#"corpuses(search: "deals") { totalCount nodes { id } }"#,
    "corpuses(creatorId: $ann) { totalCount nodes { id } }",
    "corpuses(isPublic: true) { totalCount nodes { id } }",
    "documents { totalCount nodes { id } }",
    "documents(orderBy: UPDATED_AT, throughCorpora: true) { totalCount nodes { id } }",
    "documents(inCorpusWithId: $corpus) { totalCount nodes { id } }",
    "documents(creatorId: $ann) { totalCount nodes { id } }",
    "documents(isPublic: true) { totalCount nodes { id } }",
    r#"documents(search: "quagga") { totalCount nodes { id } }"#,
    r#"documents(textSearch: "q") { totalCount nodes { id } }"#,
    r#"corpusBySlug(creator: "ann", slug: "deals") { id }"#,
    r#"documentBySlug(creator: "ann", slug: "lease") { id }"#,
    r#"corpusByExternalId(externalId: "x") { id }"#,
    r#"documentByExternalId(externalId: "x") { id }"#,
    "hasPermission(objectId: $document, permission: READ)",
    "explainPermissions(objectId: $corpus) { held }",
    "whoHasAccess(objectId: $document) { totalCount }",
    "unmanagedObjects { totalCount } reachableObjects(userId: $ann) { totalCount }",
];

/// Gives both objects all that leads to them.
async fn furnish(app: &TestApp, work: &Work, reader: &Actor) {
    for id in [&work.corpus, &work.document] {
        app.publish(id).await;
        app.share(id, &reader.id, "READ").await;
        app.share_until(id, &app.group(id, &[reader]).await, "COMMENT", Some(FUTURE)).await;
        make(app, gql!(r#"setExternalId(objectId: $id, externalId: "x")"#, id)).await;
    }
}

#[tokio::test]
async fn what_is_in_the_trash_is_in_no_other_answer_to_anyone() {
    for kind in [Kind::Personal, Kind::Owned] {
        let app = TestApp::new().await;
        let [ann, bob, moderator] = app.users(["ann", "bob", "moderator"]).await;
        app.role("any", &["corpus.read.any", "document.read.any"], &[&moderator]).await;
        app.role("own", &["corpus.read.own", "document.read.own"], &[&ann]).await;
        let work = Work::new(&ann, kind).await;
        furnish(&app, &work, &bob).await;
        let ask = r#"requestAccess(objectId: $document, permissions: [UPDATE], reason: "r")"#;
        make(&moderator, work.fill(ask)).await;

        let look = async || {
            let mut answers = Vec::new();
            for actor in [&app, &ann, &bob, &moderator, &app.anonymous()] {
                let requests = "accessRequests { totalCount } myAccessRequests { totalCount }";
                for fields in SIGHTINGS.into_iter().chain([requests]) {
                    let fields = fields.replace("$ann", &json!(ann.id).to_string());
                    answers.push((
                        fields.clone(),
                        actor.send(work.fill(&format!("{{ {fields} }}"))).await,
                    ));
                }
                let status = actor.file("GET", &work.document, None).await;
                answers.push(("the file".to_owned(), json!(status)));
            }
            answers
        };
        let live = look().await;
        delete(&ann, &work.corpus).await;
        if kind == Kind::Personal {
            delete(&ann, &work.document).await;
        }
        let trashed = look().await;
        for (before, after) in live.iter().zip(&trashed).take(SIGHTINGS.len()) {
            assert_ne!(before, after, "the superuser's answer tells nothing");
        }
        for id in trash(&ann).await.items() {
            ann.ok(purging(&id.text())).await;
        }
        assert_eq!(app.database.count("documents").await, 0);
        for (trashed, purged) in trashed.iter().zip(&look().await) {
            assert_eq!(trashed, purged, "{kind:?}");
        }
    }
}

#[tokio::test]
async fn nothing_in_the_trash_can_be_changed() {
    let app = TestApp::new().await;
    let work = Work::new(&app, Kind::Owned).await;
    delete(&app, &work.corpus).await;
    for field in [
        r#"updateCorpus(id: $corpus, title: "t") { id }"#,
        r#"updateDocument(id: $document, title: "t") { id }"#,
        r#"updateLabel(id: $label, name: "t") { id }"#,
        r#"updateAnnotation(id: $annotation, text: "t") { id }"#,
        r#"updateComment(id: $comment, text: "t") { id }"#,
        r#"updateNote(id: $note, text: "t") { id }"#,
        r#"createDocument(corpusId: $corpus, title: "t") { id }"#,
        "setPublic(objectIds: [$document], isPublic: true) { changedIds }",
        "setDocumentQuota(corpusId: $corpus, documentQuota: 1) { id }",
        "deleteCorpus(id: $corpus)",
        "deleteDocument(id: $document)",
    ] {
        app.refused("NOT_FOUND", work.fill(&format!("mutation {{ {field} }}"))).await;
    }
    assert_eq!(app.file("PUT", &work.document, None).await, 404);
}

#[tokio::test]
async fn a_restore_brings_everything_back_in_whatever_order() {
    for kind in [Kind::Personal, Kind::Owned] {
        let app = TestApp::new().await;
        let [ann, bob] = app.users(["ann", "bob"]).await;
        let work = Work::new(&ann, kind).await;
        furnish(&app, &work, &bob).await;
        let look = async || [ann.data(EVERYTHING).await, bob.data(EVERYTHING).await];
        let (before, c, d) = (look().await, &work.corpus, &work.document);

        let mut orders = vec![(vec![c], vec![c]), (vec![d], vec![d]), (vec![d, c], vec![c, d])];
        if kind == Kind::Personal {
            orders.extend(
                [([d, c], [d, c]), ([c, d], [c, d]), ([c, d], [d, c])]
                    .map(|(a, b)| (a.into(), b.into())),
            );
        }
        for (deleted, restored) in orders {
            for id in &deleted {
                delete(&ann, id).await;
            }
            for id in &restored {
                assert_eq!(bob.on(id).await, GONE);
                assert_eq!(restore(&ann, id).await, json!([]));
            }
            assert_eq!(look().await, before, "{kind:?}: {deleted:?}, then {restored:?}");
            assert_eq!(bob.get(&format!("/api/documents/{d}/file")).await.text(), WORD);
            for table in ["trash", "trashed_grants", "trashed_links"] {
                assert_eq!(app.database.count(table).await, 0, "{table}");
            }
        }
    }
}

#[tokio::test]
async fn the_trash_is_out_of_the_text_index_and_all_of_it_is_found_again_after_a_restore() {
    let app = TestApp::new().await;
    let Work { corpus, document, .. } = Work::new(&app, Kind::Owned).await;
    make(&app, gql!(r#"updateDocument(id: $document, title: "okapi")"#, document)).await;
    put_file(&app, &document, "tapir").await;
    app.extract().await;
    // More than one step takes.
    let text = WORD.to_owned() + &" x".repeat(300_000);
    for _ in 0..3 {
        let field = r#"createDocument(corpusId: $corpus, title: "long", text: $text)"#;
        make(&app, gql!(field, corpus, text)).await;
    }
    app.document("bystander", None).await;

    delete(&app, &corpus).await;
    for (index, left) in [("document_search", 1), ("heading_search", 0), ("file_search", 0)] {
        assert_eq!(app.database.count(index).await, left, "{index}");
    }
    restore(&app, &corpus).await;
    for (word, count) in [(WORD, 4), ("okapi", 1), ("tapir", 1)] {
        let found = app.ok(gql!("{ documents(search: $word) { totalCount } }", word)).await;
        assert_eq!(found["totalCount"], count, "{word}");
    }
}

#[tokio::test]
async fn an_owned_document_comes_back_only_after_its_owner() {
    let app = TestApp::new().await;
    let corpus = app.owning_corpus("c").await;
    let (earlier, along) =
        (app.document("d", Some(&corpus)).await, app.document("d", Some(&corpus)).await);
    delete(&app, &earlier).await;
    delete(&app, &corpus).await;
    assert_eq!(trash(&app).await, json!([corpus]));
    for id in [&earlier, &along] {
        app.refused("NOT_FOUND", restoring(id)).await;
        app.refused("NOT_FOUND", purging(id)).await;
    }
    restore(&app, &corpus).await;
    assert_eq!(
        [inside(&app, &corpus).await, trash(&app).await],
        [json!([along]), json!([earlier])]
    );
}

#[tokio::test]
async fn whoever_could_delete_it_restores_it_and_only_a_manager_purges_it() {
    let app = TestApp::new().await;
    let [ann, editor, reader] = app.users(["ann", "editor", "reader"]).await;
    let Work { corpus, document, .. } = Work::new(&ann, Kind::Owned).await;
    ann.share(&corpus, &editor.id, EDITOR).await;
    ann.share(&corpus, &reader.id, "READ").await;
    delete(&editor, &document).await;

    let fields =
        "{ trash { nodes { id kind title ownerCorpusId deletedBy { username } canPurge } } }";
    let row = |can_purge| {
        json!([{
            "id": document, "kind": "DOCUMENT", "title": "Lease", "ownerCorpusId": corpus,
            "deletedBy": { "username": "editor" }, "canPurge": can_purge,
        }])
    };
    assert_eq!(editor.ok(fields).await["nodes"], row(false));
    assert_eq!(ann.ok(fields).await["nodes"], row(true));
    let script = ann.read_only().await;
    for (actor, code) in
        [(&reader, "NOT_FOUND"), (&script, "FORBIDDEN"), (&app.anonymous(), "UNAUTHENTICATED")]
    {
        assert_eq!(trash(actor).await, json!([]));
        actor.refused(code, restoring(&document)).await;
        actor.refused(code, purging(&document)).await;
    }
    assert_eq!(
        editor.refused("FORBIDDEN", purging(&document)).await["missing"],
        json!(["CAN_PERMISSION"])
    );
    restore(&editor, &document).await;
    for operation in [restoring(&document), purging(&document)] {
        ann.refused("NOT_FOUND", operation).await;
    }
}

#[tokio::test]
async fn the_trash_is_paged_last_deleted_first_and_can_be_searched() {
    let app = TestApp::new().await;
    let ids = [
        app.document("one", None).await,
        app.corpus("two").await,
        app.document("twofold", None).await,
    ];
    for n in [1, 2, 0] {
        delete(&app, &ids[n]).await;
    }
    let mut after = Value::Null;
    for n in [0, 2, 1] {
        let query = "{ trash(first: 1, after: $after) { nodes { id } pageInfo { endCursor hasNextPage } } }";
        let mut page = app.ok(gql!(query, after)).await;
        assert_eq!(page.each("/id"), json!([ids[n]]));
        assert_eq!(page["pageInfo"]["hasNextPage"], n != 1);
        after = page["pageInfo"]["endCursor"].take();
    }
    let found = app.ok(r#"{ trash(textSearch: "TWO") { nodes { id } } }"#).await;
    assert_eq!(found.each("/id"), json!([ids[2], ids[1]]));
}

#[tokio::test]
async fn subscribers_hear_of_a_deletion_and_a_restore() {
    for kind in [Kind::Personal, Kind::Owned] {
        let app = TestApp::new().await;
        let ann = app.user("ann").await;
        let Work { corpus, document, .. } = Work::new(&ann, kind).await;
        let alone = |id: &str| watching(&[id], None);
        let mut cases = vec![(&corpus, alone(&corpus)), (&document, alone(&document))];
        cases.extend([&corpus, &document].map(|id| (id, watching(&[&document], Some(&corpus)))));
        cases.extend((kind == Kind::Owned).then(|| (&corpus, alone(&document))));
        for (id, subscription) in cases {
            let mut socket = ann.socket().await;
            socket.start("1", subscription).await;
            assert_eq!(socket.answer().await, ALL);
            delete(&ann, id).await;
            assert_eq!(socket.answer().await, GONE);
            restore(&ann, id).await;
            assert_eq!(socket.answer().await, ALL);
        }
    }
}

#[tokio::test]
async fn each_step_is_audited() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    for (kind, id) in
        [("corpus", ann.corpus("t").await), ("document", ann.document("t", None).await)]
    {
        delete(&ann, &id).await;
        restore(&ann, &id).await;
        delete(&ann, &id).await;
        ann.ok(purging(&id)).await;
        let query = "{ auditLog(target: $id) { nodes { action targetName actor { id } } } }";
        let entry = |verb| json!({ "action": format!("{kind}.{verb}"), "targetName": "t", "actor": { "id": ann.id } });
        assert_eq!(
            app.ok(gql!(query, id)).await["nodes"],
            json!(["purge", "delete", "restore", "delete", "create"].map(entry))
        );
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_copy_to_postgres_takes_the_trash_along() {
    let source = TestApp::on(Database::sqlite(), &[]).await.unwrap();
    let bob = source.user("bob").await;
    let work = Work::new(&source, Kind::Owned).await;
    furnish(&source, &work, &bob).await;
    let create = r#"createCorpus(title: "once", idempotencyKey: "k")"#;
    let (made, before) = (make(&source, create).await, source.data(EVERYTHING).await);
    delete(&source, &work.document).await;
    delete(&source, &work.corpus).await;

    let target = Database::new().await;
    let backup = format!("{}/backup.db", target.folder.path().display());
    run(&mut command(&target, &["backup", &backup, "--database-url", &source.database.url]), "")
        .ok();
    let from = format!("sqlite://{backup}");
    run(&mut command(&target, &["copy", "--from", &from, "--to", &target.url]), "").ok();
    let app = TestApp::on(target, &[]).await.unwrap();
    assert_eq!(
        [trash(&app).await, json!(app.on(&work.document).await)],
        [json!([work.corpus]), json!(GONE)]
    );
    restore(&app, &work.corpus).await;
    restore(&app, &work.document).await;
    assert_eq!(make(&app, create).await, made);
    assert_eq!(app.data(EVERYTHING).await, before);
}

#[tokio::test]
async fn a_repeated_restore_or_purge_says_that_it_is_done_to_whoever_began_it() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let id = ann.owning_corpus("team").await;
    ann.document("d", Some(&id)).await;
    let [delete, restore, purge] =
        ["deleteCorpus(id: $id)", "restore(objectId: $id) { id }", "purge(objectId: $id)"]
            .map(|field| gql!(format!("mutation {{ {field} }}"), id));

    ann.ok(&delete).await;
    let calls = futures_util::future::join_all([(); 3].map(|()| ann.outcome(&restore))).await;
    assert_eq!(calls, ["OK"; 3]);
    assert_eq!(app.database.count("audit_entries WHERE action = 'corpus.restore'").await, 1);
    app.refused("NOT_FOUND", &restore).await;
    ann.refused("NOT_FOUND", &purge).await;

    ann.ok(&delete).await;
    assert_eq!([ann.outcome(&purge).await, ann.outcome(&purge).await], ["OK"; 2]);
    app.refused("NOT_FOUND", &purge).await;
    ann.refused("NOT_FOUND", &restore).await;
}
