//! Dry runs, second runs and interrupted ones.

use super::*;

fn library(documents: u32) -> Vec<Value> {
    let mut rows = vec![
        user(
            "ann",
            json!({ "groups": [["Team"], ["Old"]], "user_permissions": [permission("add_corpus")] }),
        ),
        user("bob", json!({})),
        group("Team", &["view_corpus"]),
        group("Old", &[]),
        corpus(1, &Vec::from_iter(1..=documents)),
    ];
    for pk in 1..=documents {
        rows.push(document(pk, json!({})));
        rows.extend(["ann", "bob"].map(|name| grant("user", name, "view_document", pk)));
        rows.extend(["Team", "Old"].map(|name| grant("group", name, "view_document", pk)));
    }
    rows
}

#[tokio::test]
async fn a_dry_run_writes_nothing_and_reports_what_a_real_one_does() {
    let database = Database::new().await;
    try_import(&database, &library(3), &["--dry-run"]).await.ok();
    if database.is_postgres() {
        assert_eq!(database.count("pg_tables WHERE schemaname = 'public'").await, 0);
    } else {
        assert!(!database.folder.path().join("test.db").exists());
    }

    let app = TestApp::on(database, &[]).await.unwrap();
    app.user("bob").await;
    let before = app.database.version().await;
    let mut dry = import(&app, &library(3), &["--dry-run"]).await;
    assert_eq!(app.database.version().await, before);
    assert_eq!(dry["counts"]["grants made"], 12);
    dry["dryRun"] = json!(false);
    assert_eq!(dry, import(&app, &library(3), &[]).await);
}

#[tokio::test]
async fn a_second_run_undoes_nothing_that_was_decided_here() {
    let (app, rows) = (TestApp::new().await, library(5));
    import(&app, &rows, &[]).await;
    let (ann, corpus) = (imported(&app, "ann").await, id_of(&app, "corpus", 1).await);
    let mut ids = Vec::new();
    for pk in 1..=5 {
        ids.push(id_of(&app, "document", pk).await);
    }
    app.share(&ids[0], &ann.id, "").await;
    for change in [
        gql!("mutation { deleteDocument(id: $id) }", id = ids[1]),
        gql!("mutation { deleteDocument(id: $id) purge(objectId: $id) }", id = ids[2]),
        gql!(
            "mutation { removeDocumentsFromCorpus(corpusId: $corpus, documentIds: [$id]) { id } }",
            corpus,
            id = ids[3]
        ),
        gql!(
            r#"mutation { setExternalId(objectId: $id, externalId: "new") { __typename } }"#,
            id = ids[4]
        ),
        gql!(r#"mutation { updateUser(id: $id, username: "anne") { id } }"#, id = ann.id),
        gql!(
            r#"mutation { revokeRole(userId: $id, roleKey: "django.corpus.create") { id } }"#,
            id = ann.id
        ),
        r#"mutation { deleteRole(key: "django.corpus.read.any") }"#.to_owned(),
        gql!("mutation { deleteGroup(id: $id) }", id = group_id(&app, "Old").await),
        Actor::removing(&group_id(&app, "Team").await, &ann.id),
    ] {
        app.data(change).await;
    }

    let before = app.database.version().await;
    let report = import(&app, &rows, &[]).await;
    assert_eq!(app.database.version().await, before, "{report:#}");
    assert_eq!(noted(&report, "changed or deleted here").len(), 8, "{report:#}");
}

#[tokio::test]
async fn an_interrupted_run_is_finished_by_the_next() {
    // More documents, and more grants, than one change takes.
    let (app, rows) = (TestApp::new().await, library(1_100));
    let database = &app.database;
    interrupt(database, &rows, "documents", "external_id = 'library.document:1100'").await;
    assert_eq!(database.count("documents").await, 1_000);

    assert_eq!(import(&app, &rows, &[]).await["counts"]["documents made"], 100);
    for (table, count) in [
        ("users", 3),
        ("documents", 1_100),
        ("corpus_documents", 1_100),
        ("document_grants", 4_400),
    ] {
        assert_eq!(database.count(table).await, count, "{table}");
    }
    let query = r#"{ documents(search: "lease", orderBy: TITLE) { totalCount } }"#;
    assert_eq!(imported(&app, "bob").await.ok(query).await["totalCount"], 1_100);
}

#[tokio::test]
async fn an_object_that_only_has_the_external_id_gets_no_grants() {
    let app = TestApp::new().await;
    let id = app.document("Ours", None).await;
    app.ok(gql!(r#"mutation { setExternalId(objectId: $id, externalId: "library.document:1") { __typename } }"#, id)).await;
    let report = import(&app, &library(1), &[]).await;
    assert_eq!(noted(&report, "has its external id"), ["library.document:1"]);
    assert_eq!(imported(&app, "bob").await.on(&id).await, HIDDEN);
}

#[tokio::test]
async fn a_resumed_run_gives_back_nothing_that_was_removed_in_between() {
    let app = TestApp::new().await;
    let mut rows = vec![
        user("ann", json!({ "user_permissions": [permission("view_document")] })),
        user("bob", json!({ "groups": [["Team"]] })),
        user("cy", json!({ "is_superuser": true })),
        user("dee", json!({ "groups": [["Kept"]] })),
        group("Team", &["view_document"]),
        group("Kept", &["view_document"]),
        document(1, json!({})),
        document(2, json!({ "is_public": true })),
        user("eve", json!({})),
        grant("user", "eve", "change_document", 2),
    ];
    // None includes READ, which each of them has in another way.
    rows.extend(["ann", "bob", "cy", "dee"].map(|name| grant("user", name, "change_document", 1)));
    interrupt(&app.database, &rows, "document_grants", "is_approved").await;

    let (id, public) = (id_of(&app, "document", 1).await, id_of(&app, "document", 2).await);
    let mut people = Vec::new();
    for name in ["ann", "bob", "cy", "dee", "eve"] {
        people.push(imported(&app, name).await);
    }
    for change in [
        gql!(
            r#"mutation { revokeRole(userId: $id, roleKey: "django.document.read.any") { id } }"#,
            id = people[0].id
        ),
        Actor::removing(&group_id(&app, "Team").await, &people[1].id),
        gql!("mutation { setCoreRole(userId: $id, role: VIEWER) { id } }", id = people[2].id),
        gql!(
            "mutation { setPublic(objectIds: [$public], isPublic: false) { changedIds } }",
            public
        ),
    ] {
        app.data(change).await;
    }

    assert_eq!(noted(&import(&app, &rows, &[]).await, "taken from its holders").len(), 4);
    for (person, held) in people.iter().zip([HIDDEN, HIDDEN, HIDDEN, "READ UPDATE"]) {
        assert_eq!(person.on(&id).await, held);
    }
    assert_eq!(people[4].on(&public).await, HIDDEN);
}

#[tokio::test]
async fn only_the_same_dump_with_the_same_flags_follows_an_import() {
    let (app, rows) = (TestApp::new().await, library(2));
    import(&app, &rows, &["--authors", "--add-read"]).await;
    let flags = ["--add-read", "--authors"];
    let (revoked, mut added) = (&rows[..rows.len() - 1], rows.clone());
    added.push(user("cy", json!({})));
    for other in [revoked, &added, &[user("of another application", json!({}))]] {
        refused(&app, other, &flags, 6, "A different dump").await;
    }
    refused(&app, revoked, &["--dry-run"], 6, "A different dump").await;
    refused(&app, &rows, &["--creators-manage"], 6, "--add-read --authors").await;

    let before = app.database.version().await;
    let marked = format!("\u{feff}{}", json!(rows));
    import_bytes(&app.database, marked, &flags).await.ok();
    assert_eq!(app.database.version().await, before);
}

#[tokio::test]
async fn nothing_follows_an_import_that_left_no_record() {
    let (app, rows) = (TestApp::new().await, library(1));
    import(&app, &rows, &[]).await;
    app.database.execute("DELETE FROM imports").await;
    refused(&app, &rows, &[], 6, "0.2.0").await;
}
