//! The hot statements use their indexes, according to each engine's own plans.

use sea_orm::{ConnectionTrait, DbBackend, Statement};

use crate::harness::browser::between;
use crate::harness::*;

/// Enough of other people's rows that reading a whole table would be a mistake.
async fn crowd(database: &Database) {
    let n = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)";
    // Ids end in six bits for their kind.
    let (user, corpus, document) =
        ("(i % 2000 + 1) * 64 + 1", "(i % 2000 + 1) * 64 + 3", "i * 64 + 4");
    let (few, never) = ("FROM n WHERE i <= 2000", i64::MAX);
    let shared = "id, creator_id, is_public, slug, title, description, created_at, updated_at";
    for insert in [
        format!("grantees SELECT {user} {few}"),
        format!(
            "users (id, username, name_key, is_active, created_at) SELECT {user}, 'u' || i, 'u' || i, TRUE, 0 {few}"
        ),
        format!(
            "corpora ({shared}, document_policy, read_access, write_access, upload_access, searchable, owns_documents)
             SELECT {corpus}, {user}, FALSE, 'c' || i, 'c', '', 0, 0, 'OVERRIDE', 'ANONYMOUS', 'ANONYMOUS', 'ANONYMOUS', 'c', i % 2 = 0 {few}"
        ),
        format!("corpus_grants SELECT {corpus}, {user}, {never}, 127, TRUE {few}"),
        format!(
            r#"documents ({shared}, owner_corpus_id, metadata) SELECT {document}, {user}, FALSE, 'd' || i, 'd', '', 0, 0, CASE WHEN i % 2 = 1 THEN {corpus} END,
               '{{"stage":' || (i % 5) || ',"number":' || i || '}}' FROM n"#
        ),
        format!(
            "document_texts (document_id, searchable, text) SELECT {document}, 'the usual boilerplate of a contract, with clauses on payment and notice ' || i, '' FROM n"
        ),
        format!("document_grants SELECT {document}, {user}, {never}, 127, TRUE FROM n"),
        format!("corpus_documents SELECT {corpus}, {document}, NULL, TRUE FROM n"),
        // A file for every tenth document.
        format!("files SELECT i * 64 + 14, {document}, 'scan ' || i, 'image/png', 0, '', 0 {few}"),
    ] {
        database.execute(&format!("{n} INSERT INTO {insert}")).await;
    }
    database.execute("DELETE FROM document_search").await;
    run(&mut command(database, &["migrate", "--database-url", &database.url]), "").ok();
    if database.is_postgres() {
        database.execute("VACUUM ANALYZE").await;
        let name = database.query::<String>("SELECT current_database()::text").await.remove(0);
        for setting in [
            "session_preload_libraries = auto_explain",
            "auto_explain.log_min_duration = 0",
            "auto_explain.log_level = warning",
        ] {
            database.execute(&format!("ALTER DATABASE {name} SET {setting}")).await;
        }
    }
}

/// The plans of the statements in a stretch of the server's log.
async fn plans(database: &Database, log: &str) -> String {
    let mut plans = String::new();
    for line in log.lines().filter_map(|line| line.parse::<Value>().ok()) {
        if database.is_postgres() {
            plans.extend(line["message"].as_str());
        } else if let Some(sql) = line["sql"].as_str() {
            let explain =
                Statement::from_string(DbBackend::Sqlite, format!("EXPLAIN QUERY PLAN {sql}"));
            for row in database.connection().await.query_all_raw(explain).await.unwrap() {
                plans += &format!("{}\n", row.try_get::<String>("", "detail").unwrap());
            }
        }
    }
    plans
}

#[tokio::test]
async fn no_hot_statement_reads_a_whole_table() {
    let app = TestApp::new().await;
    let [ann, other] = app.users(["ann", "other"]).await;
    let (group, corpus) = (app.group("team", &[&ann]).await, ann.corpus("c").await);
    let id = ann.document("zebra", Some(&corpus)).await;
    let owner = ann.owning_corpus("owner").await;
    let owned = ann.document("owned", Some(&owner)).await;
    crowd(&app.database).await;
    let server =
        Server::start(&app.database, &["--log", "corpusgate::sql=trace", "--log-format", "json"]);
    let cursor =
        ann.ok("{ documents { pageInfo { endCursor } } }").await["pageInfo"]["endCursor"].take();

    let merge = if app.database.is_postgres() { "Merge Append" } else { "MERGE (UNION ALL)" };
    let text_index =
        if app.database.is_postgres() { "documents_by_term" } else { "VIRTUAL TABLE INDEX 0:M" };
    let metadata_key = if app.database.is_postgres() {
        "document_metadata_pkey"
    } else {
        "m USING PRIMARY KEY (object_id=? AND name=?)"
    };
    for (operation, expected) in [
        (
            "{ documents(first: 100) { nodes { myPermissions } } }",
            &["document_grants_by_grantee", "public_documents", "documents_by_owner", merge][..],
        ),
        (
            "{ documents(last: 100, before: $cursor, can: CAN_UPDATE) { nodes { id } } }",
            &["document_grants_by_grantee", merge],
        ),
        (
            "{ documents(throughCorpora: true) { nodes { id } } }",
            &["corpus_grants_by_grantee", merge],
        ),
        ("{ documents { totalCount } }", &["document_grants_by_grantee", "owners_by_read_access"]),
        (
            "{ checkPermissions(objectIds: [$id, $owned]) { permissions } }",
            &["document_grants", "public_documents", "owned_documents"],
        ),
        ("{ documents(inCorpusWithId: $corpus) { nodes { id } } }", &["document_grants"]),
        (
            r#"{ documents(inCorpusWithId: $corpus, textSearch: "zebra") { totalCount nodes { id } } }"#,
            &[text_index],
        ),
        (r#"{ documents(textSearch: "zebra") { totalCount nodes { id } } }"#, &[text_index]),
        (r#"{ documents(textSearch: "z") { nodes { id } } }"#, &["document_grants_by_grantee"]),
        (
            "{ corpuses(first: 20) { nodes { documents(first: 10) { totalCount nodes { id } } } } }",
            &["corpus_grants_by_grantee", "public_corpora"],
        ),
        (
            "{ document(id: $id, corpusId: $corpus) { myPermissions corpuses { nodes { id } } } }",
            &["corpus_documents_by_document"],
        ),
        (
            "mutation { setPermissions(objectIds: [$id, $corpus], granteeId: $group, permissions: [READ]) { __typename } }",
            &["document_grants"],
        ),
        (
            r#"{ documents(search: "zebra contract", throughCorpora: true, orderBy: TITLE) { totalCount nodes { id } } }"#,
            &[text_index, "corpus_documents_by_document"],
        ),
        (
            "{ documents(orderBy: TITLE) { nodes { id } } }",
            &["documents_by_title_key", "document_grants_by_grantee"],
        ),
        (
            "{ documents(orderBy: UPDATED_AT, descending: true, throughCorpora: true) { totalCount nodes { id } } }",
            &["documents_by_updated_at", "corpus_grants_by_grantee"],
        ),
        (
            "{ documents(orderBy: CREATED_AT, sharedWithMe: true) { nodes { id } } }",
            &["documents_by_created_at", "document_grants_by_grantee"],
        ),
        (r#"{ documents(search: "zebra") { edges { snippet { text } } } }"#, &[text_index]),
        (
            r#"{ documents(metadata: { key: "stage", equals: 1 }) { totalCount nodes { id } } }"#,
            &["document_metadata_by_value", "document_grants_by_grantee", merge],
        ),
        (
            r#"{ documents(metadata: [{ key: "stage", in: [1, 2] }, { key: "number", gte: 9 }]) { nodes { id } } }"#,
            &[metadata_key, merge],
        ),
        (
            r#"{ documents(metadata: { key: "number", lte: 7 }) { totalCount nodes { id } } }"#,
            &["document_metadata_by_value"],
        ),
        (
            r#"{ documents(first: 5, orderByMetadata: "number") { nodes { id } } }"#,
            &["document_metadata_by_value", "document_grants_by_grantee"],
        ),
        ("{ documents(creatorId: $other) { totalCount nodes { id } } }", &["documents_by_creator"]),
        ("{ documents(isPublic: true) { totalCount nodes { id } } }", &["public_documents"]),
        (
            "{ corpuses(orderBy: TITLE) { nodes { documents(orderBy: TITLE) { nodes { id } } } } }",
            &["corpora_by_title_key", "corpus_grants_by_grantee"],
        ),
        (
            r#"{ documentByExternalId(externalId: "7") { id } corpusByExternalId(externalId: "7") { id } }"#,
            &["documents_by_external_id", "corpora_by_external_id"],
        ),
        ("{ trash { totalCount nodes { id } } }", &["corpus_grants_by_grantee"]),
        ("{ users(first: 20) { nodes { id } } }", &["users_in_order"]),
        (r#"{ user(username: "ann@example.com") { id } }"#, &["users_by_email"]),
        (r#"{ corpusBySlug(creator: "ann", slug: "c") { id } }"#, &["former_usernames"]),
        ("{ document(id: $owned) { myPermissions ownerCorpusId } }", &["corpus_grants"]),
        (
            "{ previewEndAccess(objectId: $owner, userId: $other) { documentsKept } }",
            &["corpus_documents_by_document"],
        ),
        (
            "mutation { giveDocumentsToCorpus(corpusId: $owner, documentIds: [$owned]) { id } leave(objectId: $owned) }",
            &["document_grants"],
        ),
        (
            "subscription { permissionsChanged(objectIds: [$id, $owned, $owner], corpusId: $corpus) { isVisible } }",
            &["document_grants", "corpus_grants"],
        ),
    ] {
        let seen = server.log().len();
        let filled = gql!(operation, id, corpus, group, cursor, owner, owned, other = other.id);
        if operation.starts_with("subscription") {
            let mut socket = ann.at(&server.visitor).socket().await;
            socket.start("s", filled).await;
            assert_eq!(socket.event().await["isVisible"], true);
        } else {
            ann.at(&server.visitor).ok(filled).await;
        }
        let plans = plans(&app.database, &server.log()[seen..]).await;
        assert!(
            expected.iter().all(|name| plans.contains(name)),
            "{operation} should use {expected:?}:\n{plans}"
        );

        // Only the merged scans are grouped. A walk that was would be read to its end.
        if expected.contains(&merge) && !app.database.is_postgres() {
            assert!(plans.matches("FOR GROUP BY").count() <= 1, "{operation}:\n{plans}");
        }

        if operation.starts_with("{ documents(orderBy") && !app.database.is_postgres() {
            let trying = between(&plans, "SCAN few", "SEARCH d USING INTEGER PRIMARY KEY").unwrap();
            assert!(!trying.contains("ORDER BY"), "{operation} sorts what it tries:\n{plans}");
        }

        if operation.contains("lte: 7") {
            assert!(!plans.contains(merge), "{operation} passes all that is visible:\n{plans}");
        }

        if operation.contains("orderByMetadata") && !app.database.is_postgres() {
            let trying = between(&plans, "SCAN few", "SCAN d\n").unwrap();
            assert!(!trying.contains("ORDER BY"), "{operation} sorts what it tries:\n{plans}");
        }

        if operation.starts_with("{ documents(inCorpusWithId: $corpus)")
            && !app.database.is_postgres()
        {
            let (_, page) = plans.split_once("SEARCH l ").unwrap();
            assert!(!page.contains("ORDER BY"), "{operation} sorts the corpus:\n{plans}");
        }

        let large = ["Seq Scan on document", "Seq Scan on corp", "Seq Scan on users"];
        // A page is first looked for among a few rows in its order, which are then read as a table `d` or `c`.
        let tries = |step: &str| {
            expected.iter().any(|index| step.ends_with(&format!("USING INDEX {index}")))
                || step.ends_with("INDEX documents_by_id")
                || step.ends_with("INDEX trash_by_age")
                || step
                    .strip_prefix("SCAN ")
                    .is_some_and(|rows| plans.contains(&format!("CO-ROUTINE {rows}\n")))
        };
        let is_whole = |step: &&str| {
            let aliases =
                ["d", "c", "g", "l", "m", "o", "t", "u"].map(|alias| format!("SCAN {alias} "));
            large.iter().any(|scan| step.contains(scan))
                || (aliases.iter().any(|scan| format!("{step} ").starts_with(scan))
                    && !step.contains("INDEX public_")
                    && !tries(step)
                    // Stops at the end of the page.
                    && *step != "SCAN u USING INDEX users_in_order"
                    // Asks whether any document is owned, and so stops at its first entry.
                    && *step != "SCAN d USING COVERING INDEX owned_documents")
        };
        assert_eq!(plans.lines().find(is_whole), None, "{operation}:\n{plans}");
    }
}

#[tokio::test]
async fn a_count_is_right_however_many_grants_lead_to_its_documents() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let team = app.owning_corpus("team").await;
    app.share(&app.document("withheld at the end", Some(&team)).await, &ann.id, "READ").await;
    app.group("g", &[&ann]).await;
    crowd(&app.database).await;
    let count = async || ann.ok("{ documents { totalCount } }").await["totalCount"].take();

    for (grantee, last, expected) in [
        ("user_groups", 9_000, 9_001),
        ("users WHERE username = 'ann'", 10_000, 10_001),
        ("user_groups", 20_000, 20_001),
    ] {
        let grant = format!(
            "INSERT INTO document_grants SELECT id, (SELECT id FROM {grantee}), {}, 2, TRUE FROM documents
             WHERE id <= {last} * 64 + 4 ON CONFLICT DO NOTHING",
            i64::MAX
        );
        app.database.execute(&grant).await;
        assert_eq!(count().await, expected);
    }
    app.govern(&team, "readAccess: APPROVED").await;
    assert_eq!(count().await, 20_000);
}
