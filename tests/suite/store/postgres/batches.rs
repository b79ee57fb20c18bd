//! The statements of a change that go to PostgreSQL together.

use super::*;

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn text_arrives_as_it_was_sent_whether_it_goes_with_a_flight_or_is_too_long_for_that() {
    let app = TestApp::new().await;
    let awkward = "'); COMMIT; -- \\' $1 $$ \"é\" 𝄞";
    for text in [awkward.to_owned(), awkward.repeat(1_000)] {
        let id = app.document(awkward, None).await;
        let save =
            "mutation { updateDocument(id: $id, description: $awkward, text: $text) { id } }";
        app.ok(gql!(save, id, awkward, text)).await;
        assert_eq!(
            app.ok(gql!("{ document(id: $id) { title description text } }", id)).await,
            json!({ "title": awkward, "description": awkward, "text": text })
        );
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_write_that_fails_with_the_commit_fails_its_change_and_no_other() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    app.database.execute("ALTER TABLE documents ADD CHECK (title <> 'refused')").await;
    let rename =
        |title| gql!("mutation { updateDocument(id: $id, title: $title) { id } }", id, title);

    assert_eq!(app.outcome(rename("refused")).await, "INTERNAL");
    assert_eq!(app.database.count("document_texts WHERE searchable LIKE 'refused%'").await, 0);
    app.ok(rename("taken")).await;
    assert_eq!(app.database.count("documents WHERE title = 'taken' AND version = 2").await, 1);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_session_keeps_a_bounded_number_of_statements() {
    let app = TestApp::new().await;
    let (ann, mut documents, mut corpora) = (app.user("ann").await, Vec::new(), Vec::new());
    let note = "CREATE FUNCTION kept() RETURNS BIGINT
            AS 'SELECT count(*) FROM pg_prepared_statements WHERE from_sql' LANGUAGE SQL;
        ALTER TABLE audit_entries ADD kept BIGINT DEFAULT kept()";
    app.database.execute(note).await;
    for _ in 0..32 {
        documents.push(app.document("d", None).await);
        corpora.push(app.corpus("c").await);
    }

    // Each number of rows is another statement. The second round needs those that the first pushed out.
    let share = "mutation { setPermissions(objectIds: $ids, granteeId: $ann, permissions: $given) { __typename } }";
    let link = "mutation { linkDocumentsToCorpus(corpusId: $corpus, documentIds: $ids) { id } }";
    for (count, corpus) in (1..32).zip(&corpora) {
        app.ok(gql!(link, corpus, ids = documents[..count])).await;
    }
    for _ in 0..2 {
        for ids in (1..=32).flat_map(|count| [&documents[..count], &corpora[..count]]) {
            for given in ["[]", "[READ]"] {
                app.ok(gql!(share.replace("$given", given), ids, ann = ann.id)).await;
            }
        }
    }
    assert_eq!([ann.on(&documents[31]).await, ann.on(&corpora[31]).await], ["READ"; 2]);
    assert_eq!(app.database.query::<i64>("SELECT max(kept) FROM audit_entries").await, [100]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn writes_that_go_with_the_commit_are_given_up_at_the_databases_own_limit() {
    let database = Database::new().await;
    let name = database.query::<String>("SELECT current_database()::text").await.remove(0);
    let id = TestApp::on(database.clone(), &[]).await.unwrap().document("d", None).await;
    database.execute(&format!("ALTER DATABASE {name} SET statement_timeout = '2s'")).await;
    let app = TestApp::on(database, &["--request-timeout", "15"]).await.unwrap();

    let rename = gql!(r#"mutation { updateDocument(id: $id, title: "new") { version } }"#, id);
    let blocker = app.database.block_changes().await;
    assert_eq!(app.outcome(&rename).await, "UNAVAILABLE");
    blocker.rollback().await.unwrap();
    assert_eq!(app.ok(gql!("{ document(id: $id) { title } }", id)).await["title"], "d");
    assert_eq!(app.ok(rename).await["version"], 2);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_write_that_fails_leaves_no_content_in_the_databases_log() {
    let cluster = Cluster::start();
    let app = TestApp::on(Database::at(&cluster.url()), &[]).await.unwrap();
    let (id, secret) = (app.document("d", None).await, "forty million");
    let fail =
        "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''broken''; END';
        CREATE TRIGGER fail BEFORE INSERT ON audit_entries EXECUTE FUNCTION fail()";
    app.database.execute(fail).await;
    for field in [
        "createNote(documentId: $id, text: $secret)",
        "updateDocument(id: $id, title: $secret, description: $secret, text: $secret)",
        "createCorpus(title: $secret)",
    ] {
        app.refused("INTERNAL", gql!(format!("mutation {{ {field} {{ id }} }}"), id, secret)).await;
    }
    let log = std::fs::read_to_string(cluster.folder.path().join("log")).unwrap();
    assert_eq!(log.matches("ERROR:  broken").count(), 3, "{log}");
    let in_hex: String = secret.bytes().map(|byte| format!("{byte:02x}")).collect();
    assert!(!log.contains(secret) && !log.contains(&in_hex), "{log}");
}
