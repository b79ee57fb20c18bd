//! Data stays whole: through a backup, a move to PostgreSQL, and every later release.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sea_orm::ConnectionTrait;

use crate::harness::access::end_access;
use crate::harness::*;

/// Reads something from every table.
const EVERYTHING: &str = r#"{
    me { id username displayName email capabilities effectiveRoles { keys } externalGroups groups { nodes { id name } } tokens { nodes { id name readOnly } } }
    corpuses(first: 5) { nodes {
        id slug title description isPublic createdAt documentPolicy readAccess writeAccess uploadAccess ownsDocuments documentQuota myPermissions
        labels { id name color } comments { nodes { id text } }
        members { nodes { grantee { ... on Node { id } } permissions approved expiresAt } }
        documents(first: 5) { nodes { id myPermissions annotations { nodes { id page span { start end } geometry text label { name } } } } }
    } }
    documents(first: 5) { nodes {
        id slug title text isPublic ownerCorpusId myPermissions myNotes { nodes { id text } } file { name size sha256 url }
        grants { nodes { permissions expiresAt afterExpiry } }
    } }
    found: documents(textSearch: "ÜBERGABE") { nodes { id } }
    byFile: documents(search: "scan mietvertrag", throughCorpora: true) { nodes { id } }
    sorted: documents(orderBy: TITLE, descending: true) { nodes { id } }
    corpusByExternalId(externalId: "crm/7") { id metadata }
    trash { nodes { id title } }
    myAccessRequests { nodes { id status reason grantedUntil } }
}"#;

const FOR_ADMINS: &str = "{
    roles { key name capabilities implies } groupMappings { nodes { id externalGroupId roleKey } }
    auditLog(first: 200) { nodes { id at action actor { id } tokenId target before after } }
}";

/// Those that `core.admin` has gained since the first release.
const NEW_CAPABILITIES: [&str; 2] = ["access.check", "external_id.set"];

/// Puts something into every table, and returns what each of three users is then told.
async fn furnish(database: &Arc<Database>) -> (Server, Value) {
    let server = Server::start(
        database,
        &["--dev-user", "bob", "--dev-groups", "legal", "--session-hours", "87600"],
    );
    let admin = server.admin().await;
    let (ann, bob) = (admin.person("ann").await, admin.user("bot").await);
    let rename = r#"mutation { updateUser(id: $id, username: "robot", displayName: "Émile") { id }
        createCapability(name: "post.create") { name } }"#;
    admin.ok(gql!(rename, id = bob.id)).await;
    let (group, corpus) = (admin.group("Team", &[&bob]).await, ann.corpus("Verträge").await);
    let id = ann.ok(gql!(r#"mutation { createDocument(title: "Mietvertrag", text: "Die Übergabe erfolgt …", corpusId: $corpus) { id } }"#, corpus)).await["id"].text();
    ann.publish(&ann.document("契約書", None).await).await;
    let team = ann.owning_corpus("Team").await;
    ann.document("Protokoll", Some(&team)).await;
    ann.share(&team, &group, "COMMENT").await;
    ann.share_until(&corpus, &group, "CRUD", Some(FUTURE)).await;
    ann.share(&id, &bob.id, "READ").await;
    ann.govern(&corpus, "documentPolicy: EXTEND, readAccess: REGISTERED, uploadAccess: ADMIN")
        .await;
    admin.set_quota(&corpus, 9).await;
    admin.role("legal.auditor", &["audit.read", "post.create"], &[&bob]).await;
    admin.ok(Actor::granting_group(&group, "legal.auditor")).await;
    admin.ok(Actor::following(&group, Some("legal"))).await;
    admin.ok(r#"mutation { createGroupMapping(externalGroupId: "legal", roleKey: "legal.auditor") { id } }"#).await;
    let request = bob.ok(gql!(r#"mutation { requestAccess(objectId: $id, permissions: [COMMENT], reason: "review") { id } }"#, id)).await["id"].take();
    let label = ann.ok(gql!(r##"mutation { createLabel(corpusId: $corpus, name: "Frist", color: "#aa0000") { id } }"##, corpus)).await["id"].take();
    let rest = r#"mutation { approveAccessRequest(id: $request, until: $FUTURE) { id } createNote(documentId: $id, text: "note") { id }
        createComment(corpusId: $corpus, text: "comment") { id }
        createAnnotation(corpusId: $corpus, documentId: $id, labelId: $label, page: 1, span: { start: 4, end: 12 }, geometry: [1, 2.5]) { id } }"#;
    ann.ok(gql!(rest, request, id, corpus, label, FUTURE)).await;
    ann.http("PUT", &format!("/api/documents/{id}/file?name=scan.bin"), &[], vec![0, 255, 10, 13])
        .await;
    let annex = r#"mutation { setExternalId(objectId: $corpus, externalId: "crm/7") { id }
        updateCorpus(id: $corpus, title: "Renamed", metadata: { stage: 2 }) { id } }"#;
    admin.ok(gql!(annex, corpus)).await;
    let draft = r#"mutation { createDocument(title: "Entwurf", description: "Skizze", metadata: { stage: 1 }, corpusId: $corpus, idempotencyKey: "k") { id } }"#;
    let draft = ann.ok(gql!(draft, corpus)).await["id"].take();
    ann.file("PUT", &draft.text(), None).await;
    database.extracted().await;
    ann.ok(gql!("mutation { deleteDocument(id: $draft) }", draft)).await;
    // As if it had been deleted while its file was pending.
    let is_trashed = "document_id IN (SELECT object_id FROM trash)";
    let pending = format!(
        "DELETE FROM extracted_texts WHERE {is_trashed};
         INSERT INTO extraction_jobs SELECT document_id, id, 0, 0, 0, TRUE FROM files WHERE {is_trashed}"
    );
    database.execute(&pending).await;

    let mut callers = Vec::new();
    for caller in [admin, ann, bob] {
        callers.push(caller.read_only().await);
        callers.push(caller.with_token(
            &caller.ok(r#"mutation { createToken(name: "full") { token } }"#).await["token"].text(),
        ));
    }
    let mut answers = Vec::new();
    for (caller, query) in
        callers.iter().map(|caller| (caller, EVERYTHING)).chain([(&callers[1], FOR_ADMINS)])
    {
        answers.push(
            json!({ "token": caller.token, "query": query, "data": caller.data(query).await }),
        );
    }
    (server, answers.into())
}

async fn assert_whole(database: &Arc<Database>, answers: &Value) {
    let server = Server::start(database, &[]);
    for answer in answers.items().iter().rev() {
        let query = answer["query"].text();
        let mut data = server.visitor.with_token(&answer["token"].text()).data(&query).await;
        // The log shows the content of what is in the trash only to a token that can restore it.
        if let Some(log) = data.get_mut("auditLog") {
            let full = server.visitor.with_token(&answers[1]["token"].text());
            *log = full.data(query).await["auditLog"].take();
        }
        // A later release may add to the core roles, and log that it has.
        for (list, key) in [("/auditLog/nodes", "id"), ("/roles", "key")] {
            if let (Some(Value::Array(now)), Some(then)) =
                (data.pointer_mut(list), answer["data"].pointer(list))
            {
                now.retain(|item| then.each(&format!("/{key}")).items().contains(&item[key]));
            }
        }
        let roles =
            (0..data["roles"].as_array().map_or(0, Vec::len)).map(|n| format!("/roles/{n}"));
        for list in roles.chain(["/me".to_owned()]).map(|holder| holder + "/capabilities") {
            if let (Some(Value::Array(now)), Some(then)) =
                (data.pointer_mut(&list), answer["data"].pointer(&list))
            {
                now.retain(|name| {
                    then.items().contains(name) || !NEW_CAPABILITIES.contains(&name.text().as_str())
                });
            }
        }
        assert_eq!(data, answer["data"]);
    }
    let ann = server.visitor.sign_in("ann", PASSWORD).await;
    let file =
        ann.ok("{ documents { nodes { file { url } } } }").await["nodes"][0]["file"]["url"].text();
    assert_eq!(ann.get(&file).await.body, vec![0, 255, 10, 13]);
    ann.corpus("and it can still be written to").await;
}

fn restored_from(file: &Path) -> Arc<Database> {
    let database = Database::sqlite();
    database.file("test.db", fs::read(file).unwrap());
    database
}

fn back_up(database: &Database, file: &Path) -> Outcome {
    run(command(database, &["backup", "--database-url", &database.url]).arg(file), "")
}

#[tokio::test]
async fn a_backup_of_a_live_database_is_consistent_and_restores() {
    let database = Database::sqlite();
    let (server, answers) = furnish(&database).await;
    let [quiet, busy] = ["quiet.db", "busy.db"].map(|name| database.folder.path().join(name));
    back_up(&database, &quiet).ok();
    back_up(&database, &quiet).fails(1, "exists already");
    assert_whole(&restored_from(&quiet), &answers).await;

    let admin = server.admin().await;
    let backup = tokio::task::spawn_blocking({
        let (database, busy) = (Arc::clone(&database), busy.clone());
        move || back_up(&database, &busy).ok()
    });
    for _ in (0..2_000).take_while(|_| !backup.is_finished()) {
        admin.document("d", None).await;
    }
    backup.await.unwrap();
    let restored = restored_from(&busy);
    assert_eq!(restored.query::<String>("PRAGMA integrity_check").await, ["ok"]);
    assert_eq!(
        restored.count("documents").await,
        restored.count("audit_entries WHERE action = 'document.create'").await
    );
}

async fn copied_to_postgres(source: &Database) -> Arc<Database> {
    let target = Database::new().await;
    assert!(
        run(&mut command(&target, &["migrate", "--database-url", &target.url]), "")
            .ok()
            .contains("up to date")
    );
    let copy =
        || run(&mut command(source, &["copy", "--from", &source.url, "--to", &target.url]), "");
    copy().ok();
    // As if the first run had been interrupted while it built the text index.
    target.execute("DELETE FROM document_search").await;
    assert!(copy().ok().contains("has every row already"));
    assert!(target.count("document_search").await > 0);
    target
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_copy_to_postgres_keeps_every_id_and_answer() {
    let source = Database::sqlite();
    let (server, answers) = furnish(&source).await;
    source.execute("INSERT INTO imports VALUES ('digest', '--authors', 0)").await;
    let tables: Vec<String> = source
        .query(
            "SELECT name FROM pragma_table_list WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name NOT IN ('notices', 'without_lasting_manager')",
        )
        .await;
    run(&mut command(&source, &["copy", "--from", &source.url, "--to", "sqlite://other.db"]), "")
        .fails(1, "from SQLite to PostgreSQL");
    let unused = Database::new().await;
    run(&mut command(&source, &["copy", "--from", &source.url, "--to", &unused.url]), "")
        .fails(1, "is in use. Stop its server first");
    drop(server);
    // The test's own connection would count as a server.
    let backup = source.folder.path().join("backup.db");
    let arguments = ["backup", backup.to_str().unwrap(), "--database-url", &source.url];
    run(&mut command(&source, &arguments), "").ok();
    let stopped = restored_from(&backup);
    let target = copied_to_postgres(&stopped).await;
    for table in tables {
        let rows = source.count(&table).await;
        assert!(rows > 0, "nothing is in {table}, so it is not put to the test");
        assert_eq!(target.count(&table).await, rows, "{table}");
    }
    assert_whole(&target, &answers).await;

    // By now a server has used it.
    let before = target.version().await;
    run(&mut command(&source, &["copy", "--from", &stopped.url, "--to", &target.url]), "")
        .fails(1, "not empty");
    assert_eq!(target.version().await, before);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn nothing_is_copied_if_a_server_uses_the_source_meanwhile() {
    for (is_stopped, refusal) in [(false, "is in use"), (true, "meanwhile, so nothing was copied")]
    {
        let (source, target) = (Database::sqlite(), Database::new().await);
        for database in [&source, &target] {
            run(&mut command(database, &["migrate", "--database-url", &database.url]), "").ok();
        }
        drop(Server::start(&source, &[]));
        let (blocker, watcher) = (target.block_changes().await, Database::at(&target.url));
        blocker.execute_unprepared("LOCK TABLE idempotency_keys").await.unwrap();
        let mut copy = command(&source, &["copy", "--from", &source.url, "--to", &target.url]);
        let copy = std::thread::spawn(move || run(&mut copy, ""));
        let waiting =
            "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        eventually("the copy waits", async || watcher.count(waiting).await > 0).await;
        let server = Server::start(&source, &[]);
        server.admin().await.document("late", None).await;
        let _running = (!is_stopped).then_some(server);
        blocker.rollback().await.unwrap();
        copy.join().unwrap().fails(1, refusal);
        assert_eq!(target.count("users").await, 0);
    }
}

/// `RECORD_RELEASE=0.2.0 cargo test every_release` adds one.
#[tokio::test]
async fn the_database_of_every_release_opens_whole() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases");
    if let Ok(version) = std::env::var("RECORD_RELEASE") {
        let database = Database::sqlite();
        let (_server, answers) = furnish(&database).await;
        back_up(&database, &folder.join(format!("{version}.db"))).ok();
        fs::write(folder.join(format!("{version}.json")), format!("{answers}\n")).unwrap();
    }

    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let releases: Vec<PathBuf> =
        files.filter(|path| path.extension().is_some_and(|end| end == "db")).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let (database, answers) =
            (restored_from(&release), fs::read_to_string(release.with_extension("json")).unwrap());
        let database =
            if postgres_url().is_some() { copied_to_postgres(&database).await } else { database };
        assert_whole(&database, &answers.parse().unwrap()).await;
    }
}

#[tokio::test]
async fn a_link_whose_maker_is_unknown_is_the_users_if_only_they_manage_the_corpus() {
    let release = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases/0.1.0.db");
    let database = restored_from(&release);
    let database =
        if postgres_url().is_some() { copied_to_postgres(&database).await } else { database };
    let app = TestApp::on(database, &[]).await.unwrap();
    let (ann, bob) = (app.sign_in("ann", PASSWORD).await, app.user("newcomer").await);
    let query =
        "{ corpuses { nodes { id ownsDocuments documents { nodes { id ownerCorpusId } } } } }";
    let corpus = ann.ok(query).await["nodes"][0].take();
    let document = &corpus["documents"]["nodes"][0];
    assert_eq!(
        [&corpus["ownsDocuments"], &document["ownerCorpusId"]],
        [&json!(false), &Value::Null]
    );
    let (corpus, id) = (corpus["id"].text(), document["id"].text());
    // The upgrade takes its maker from the audit log. An import leaves none.
    let by_ann = "corpus_documents WHERE added_by = (SELECT id FROM users WHERE username = 'ann')";
    assert_eq!(app.database.count(by_ann).await, 1);
    app.database.execute("UPDATE corpus_documents SET added_by = NULL").await;

    // A link that says who added it is not theirs, whoever manages its corpus.
    let newer = bob.corpus("newer").await;
    app.link(&newer, &id).await;
    for (his, hers, withdrawn) in
        [(EDITOR, "READ", json!([])), (ALL, ALL, json!([])), (ALL, "READ", json!([corpus]))]
    {
        app.share(&corpus, &bob.id, his).await;
        app.share(&corpus, &ann.id, hers).await;
        assert_eq!(
            end_access(&ann, &id, &bob.id).await["withdrawnFrom"],
            withdrawn,
            "{his}; {hers}"
        );
    }
    assert_eq!(
        [bob.within(&corpus, &id).await, bob.within(&newer, &id).await],
        ["not found", EDITOR]
    );
}
