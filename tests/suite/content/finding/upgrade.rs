//! What a database of release 0.1.0 can be searched by once it is opened. Each engine migrates its own.

use std::sync::Arc;

use corpusgate_migration::Migrator;
use sea_orm_migration::MigratorTrait;

use super::*;

/// How many migrations that release had.
const RELEASED: u32 = 5;

/// With the user José, whose id is 65. Ids end in six bits for their kind.
async fn released(rows: &str) -> Arc<Database> {
    let database = Database::new().await;
    database.file("test.db", "");
    Migrator::up(database.connection().await, Some(RELEASED)).await.unwrap();
    let jose = "INSERT INTO grantees VALUES (65);
        INSERT INTO users (id, username, name_key, is_active, created_at) VALUES (65, 'José', 'josé', TRUE, 0)";
    database.execute(&format!("{jose}; {rows}")).await;
    database
}

/// What a server logged of its work on the documents: each message, with `done` and `total`.
fn progress(server: &Server) -> Vec<Value> {
    let lines: Vec<Value> = server.log().lines().filter_map(|line| line.parse().ok()).collect();
    let about_documents = lines.iter().filter(|line| line["table"] == "documents");
    about_documents.map(|line| json!([line["message"], line["done"], line["total"]])).collect()
}

fn start(database: &Arc<Database>) -> Server {
    Server::start(database, &["--dev-user", "José", "--log-format", "json"])
}

#[tokio::test]
async fn what_was_stored_is_found_as_people_type_and_sorted_by_title() {
    let database = released(
        "INSERT INTO grantees VALUES (66);
        INSERT INTO user_groups VALUES (66, 'Équipe', 'équipe');
        INSERT INTO external_memberships VALUES (65, 'Büro');
        INSERT INTO roles VALUES ('board', 'Board', '', NULL, '');
        INSERT INTO group_mappings VALUES (70, 'Büro', 'board', 0);
        INSERT INTO tokens VALUES (69, 65, 'PERSONAL', 'x', 'Clé', FALSE, 0, 9223372036854775807);
        INSERT INTO audit_entries (id, at, action, target, target_name) VALUES (71, 0, 'a', 't', 'Zoë');
        INSERT INTO access_requests (id, requester_id, role_key, permissions, reason, status, created_at, reply)
            VALUES (72, 65, 'board', 0, 'Prüfung', 'OPEN', 0, '');
        INSERT INTO corpora VALUES
            (67, 65, TRUE, 'z', 'Zoo', '', 'OVERRIDE', 'ANONYMOUS', 'ANONYMOUS', 'ANONYMOUS', NULL, 0, 0, 'zoo'),
            (131, 65, TRUE, 'e', 'Été', 'Baux', 'OVERRIDE', 'ANONYMOUS', 'ANONYMOUS', 'ANONYMOUS', NULL, 0, 0, 'été');
        INSERT INTO documents VALUES (68, 65, TRUE, 'z', 'Zoning', '', 0, 0),
            (132, 65, TRUE, 'e', 'État', 'Tenant’s', 0, 0), (196, 65, TRUE, 'b', 'bail', '', 0, 0);
        INSERT INTO document_texts VALUES (68, 'zoning', ''), (132, 'état', 'termi-\nnation'), (196, 'bail', '');
        INSERT INTO files VALUES (78, 68, 'Übergabe.txt', 'text/plain', 9, '', 0),
            (142, 196, 'scan.pdf', 'application/pdf', 5, '', 0)",
    )
    .await;
    // `le dépôt` in Windows-1252, in two chunks, and `dummy`.
    let bytes =
        |hex| if database.is_postgres() { format!(r"'\x{hex}'") } else { format!("x'{hex}'") };
    let [start_of, end_of, dummy] = ["6c652064e9", "70f474", "64756d6d79"].map(bytes);
    let chunks = format!("(78, 0, {start_of}), (78, 1, {end_of}), (142, 0, {dummy})");
    database.execute(&format!("INSERT INTO file_chunks VALUES {chunks}")).await;

    let migration = run(&mut command(&database, &["migrate", "--database-url", &database.url]), "");
    assert!(migration.stderr.contains(r#"table="documents" done=3 total=3"#), "{migration:?}");
    for (table, folded) in [
        ("users", "jose\n"),
        ("user_groups", "equipe\n"),
        ("external_memberships", "buro\n"),
        ("group_mappings", "buro\n"),
        ("tokens", "cle\n"),
        ("access_requests", "prufung\n"),
        ("audit_entries WHERE id = 71", "zoe\n"),
    ] {
        assert_eq!(
            database.query::<String>(&format!("SELECT searchable FROM {table}")).await,
            [folded]
        );
    }

    let server = start(&database);
    let jose = &server.visitor;
    assert_eq!(progress(&server), NOTHING, "the work was done again");
    database.extracted().await;
    assert_eq!(found(jose, "etat tenant's termination").await, ["État"]);
    assert_eq!(found(jose, "ubergabe depot zoning").await, ["Zoning"]);
    assert_eq!(found(jose, "scan.pdf").await, ["bail"]);
    assert_eq!(found(jose, "dummy").await, NOTHING);
    assert_eq!(titles(jose, "corpuses", r#"search: "baux ete""#).await, ["Été"]);
    assert_eq!(titles(jose, "documents", "orderBy: TITLE").await, ["bail", "État", "Zoning"]);
    assert_eq!(titles(jose, "corpuses", "orderBy: TITLE").await, ["Été", "Zoo"]);
}

#[tokio::test]
async fn a_rebuild_that_is_interrupted_goes_on_where_it_stopped() {
    // The last document has no text, and so stops the rebuild in its second step.
    let n = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2100)";
    let database = released(&format!(
        "{n} INSERT INTO documents SELECT i * 64 + 4, 65, TRUE, 'd' || i, 'é', '', 0, 0 FROM n;
         {n} INSERT INTO document_texts SELECT i * 64 + 4, '', 'dépôt' FROM n WHERE i < 2100"
    ))
    .await;
    let stopped = run(&mut command(&database, &["migrate", "--database-url", &database.url]), "");
    assert!(stopped.code == 1 && stopped.stderr.contains("cause="), "{stopped:?}");
    database.execute("INSERT INTO document_texts (document_id, searchable, text) VALUES (2100 * 64 + 4, '', 'dépôt')").await;

    let server = start(&database);
    let progress = progress(&server);
    assert_eq!(progress.first(), Some(&json!(["building the text index", 0, 100])));
    assert_eq!(progress.last(), Some(&json!(["built the text index", 100, 100])));
    let hits = page(&server.visitor, "documents", r#"search: "depot""#, "totalCount").await;
    assert_eq!(hits["totalCount"], 2_100);
}

#[tokio::test]
async fn what_was_stored_gets_digits_paths_snippets_and_filters_even_in_the_trash() {
    let app = TestApp::new().await;
    let text = "filler  \n".repeat(2_000) + "invoice ٤٧١٩";
    let create = r#"mutation { createCorpus(title: $title, metadata: { n: 1 }) { id }
        createDocument(title: $title, text: $text, metadata: { n: 1, path: "Acme/a.txt" }) { id } }"#;
    let mut ids = Vec::new();
    for title in ["Exhibit 10", "Exhibit 2"] {
        ids.push(app.data(gql!(create, title, text)).await["createDocument"]["id"].text());
    }
    app.user("Room ٤٧").await;
    app.group("Floor ٤٧", &[]).await;
    app.ok(gql!("mutation { deleteDocument(id: $id) }", id = ids[1])).await;
    // As they were before there were any.
    let undo = "DROP TABLE corpus_metadata; DROP TABLE document_metadata;
        ALTER TABLE document_texts DROP COLUMN offsets; ALTER TABLE file_texts DROP COLUMN offsets;
        DELETE FROM seaql_migrations WHERE version = 'm0021_ranking';
        UPDATE document_texts SET searchable = 'exhibit\n\ninvoice ٤٧١٩';
        UPDATE corpora SET title_key = (SELECT other.title_key FROM corpora other WHERE title = 'Exhibit 2');
        UPDATE users SET searchable = username; UPDATE user_groups SET searchable = name";
    app.database.execute(undo).await;

    let server = Server::start(&app.database, &[]);
    let admin = &app.at(&server.visitor);
    admin.ok(gql!("mutation { restore(objectId: $id) { id } }", id = ids[1])).await;
    let filtered = r#"metadata: { key: "n", equals: 1 } orderBy: TITLE"#;
    for (list, search) in [("corpuses", ""), ("documents", r#"search: "4719 acme""#)] {
        let arguments = format!("{filtered} {search}");
        assert_eq!(titles(admin, list, &arguments).await, ["Exhibit 2", "Exhibit 10"]);
    }
    let hits = page(admin, "documents", r#"search: "4719""#, "edges { snippet { text } }").await;
    assert!(hits["edges"][1]["snippet"]["text"].text().ends_with("invoice ٤٧١٩"), "{hits}");
    for list in ["users", "groups"] {
        assert_eq!(page(admin, list, r#"textSearch: "47""#, "totalCount").await["totalCount"], 1);
    }
}
