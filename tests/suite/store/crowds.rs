//! Answers stay right where many groups, people or documents make the server take another way to them.

use crate::harness::cross_check::cross_check;
use crate::harness::*;

fn numbers(count: usize) -> String {
    format!("WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})")
}

/// Makes `count` users, from `u1001` on, and puts those with an even number into `group`.
async fn add_people(app: &TestApp, count: usize, group: &str) {
    let (n, id) = (numbers(count), "i * 64 + 1");
    for insert in [
        format!("grantees SELECT {id} FROM n"),
        format!(
            "users (id, username, name_key, is_active, created_at, sort_key) SELECT {id}, 'u' || (1000 + i), 'u' || (1000 + i), TRUE, 0, '' FROM n"
        ),
        format!(
            "memberships SELECT g.id, {id}, TRUE, FALSE FROM n, user_groups g WHERE g.name = '{group}' AND i % 2 = 0"
        ),
    ] {
        app.database.execute(&format!("{n} INSERT INTO {insert}")).await;
    }
    run(&mut command(&app.database, &["migrate", "--database-url", &app.database.url]), "").ok();
}

/// Puts `count` public documents of the administrator's, each with the longest description, into the only corpus.
async fn add_documents(app: &TestApp, count: usize) {
    let (n, id, description) = (numbers(count), "i * 64 + 4", "x".repeat(20_000));
    for insert in [
        format!(
            "documents (id, creator_id, is_public, slug, title, description, created_at, updated_at)
             SELECT {id}, creator_id, TRUE, 'd' || i, 'd', '{description}', 0, 0 FROM n, corpora"
        ),
        format!("corpus_documents SELECT id, {id}, NULL, TRUE FROM n, corpora"),
    ] {
        app.database.execute(&format!("{n} INSERT INTO {insert}")).await;
    }
}

#[tokio::test]
async fn someone_in_many_groups_sees_what_they_would_in_few() {
    let app = TestApp::new().await;
    let [few, many] = app.users(["few", "many"]).await;
    let (one, other) =
        (app.group("one", &[&few, &many]).await, app.group("other", &[&few, &many]).await);
    for n in 0..70 {
        app.group(&format!("g{n}"), &[&many]).await;
    }
    let (team, shelf) = (app.owning_corpus("word team").await, app.corpus("word shelf").await);
    let mut places = vec![(team.clone(), None), (shelf.clone(), None)];
    for (corpus, grantees) in
        [(Some(&team), &[][..]), (Some(&shelf), &[]), (None, &[&one, &other]), (None, &[])]
    {
        let id = app.document("word", corpus.map(String::as_str)).await;
        for (grantee, permissions) in grantees.iter().zip(["UPDATE", "COMMENT"]) {
            app.share(&id, grantee, permissions).await;
        }
        places.extend(corpus.map(|corpus| (id.clone(), Some(corpus.clone()))));
        places.push((id, None));
    }
    app.share(&team, &one, "READ").await;
    app.share(&shelf, &other, "UPDATE").await;

    let seen = cross_check(&few, "word", &places).await;
    assert_eq!(seen.len(), 6, "{seen:?}");
    assert_eq!(cross_check(&many, "word", &places).await, seen);
}

#[tokio::test]
async fn the_people_of_a_large_group_come_in_order_and_a_page_reads_only_its_own() {
    let app = TestApp::new().await;
    let (group, corpus) = (app.group("staff", &[]).await, app.corpus("c").await);
    add_people(&app, 2_400, "staff").await;
    app.share(&corpus, &group, "READ").await;
    let even = |from: usize| Value::from_iter((from..).step_by(2).take(3).map(|n| format!("u{n}")));

    let members = gql!(
        "{ group(id: $group) { members(first: 3) { totalCount nodes { username } } } }",
        group
    );
    let members = app.ok(members).await["members"].take();
    assert_eq!((members.each("/username"), &members["totalCount"]), (even(1002), &json!(1_200)));

    let ask = async |arguments: &str, selection: &str| {
        app.ok(gql!(
            format!("{{ whoHasAccess(objectId: $corpus, {arguments}) {{ {selection} }} }}"),
            corpus
        ))
        .await
    };
    let first = ask("first: 2", "totalCount pageInfo { endCursor }").await;
    assert_eq!(first["totalCount"], 1_201);
    let next = ask(
        &format!("first: 3, after: {}", first["pageInfo"]["endCursor"]),
        "nodes { user { username } }",
    )
    .await;
    assert_eq!(next.each("/user/username"), even(1004));
    // Only the administrator qualifies, so every other batch is read in vain.
    let managers = ask("first: 3, can: CAN_PERMISSION", "nodes { user { username } }").await;
    assert_eq!(managers.each("/user/username"), json!(["admin"]));

    // A page that reached the last member would fail at their group's id.
    app.database.stand_in("memberships", "SELECT group_id, user_id, is_added, is_reported FROM stored UNION ALL SELECT 0, 900 * 64 + 1, TRUE, FALSE UNION ALL SELECT 0, 902 * 64 + 1, TRUE, FALSE").await;
    assert_eq!(ask("first: 3", "nodes { user { username } }").await.items().len(), 3);
}

#[tokio::test]
async fn thousands_of_long_documents_are_previewed_counted_and_made_private() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (group, corpus) = (app.group("team", &[&ann, &bob]).await, app.corpus("c").await);
    app.share(&corpus, &group, "READ").await;
    app.share(&app.document("hers", Some(&corpus)).await, &ann.id, "READ").await;
    app.document("nobody's", Some(&corpus)).await;
    add_documents(&app, 4_100).await;
    app.publish(&corpus).await;

    let preview = "{ previewUnpublishCorpus(corpusId: $corpus, includeDocuments: false) { documentsLeftPublic } }";
    assert_eq!(app.ok(gql!(preview, corpus)).await["documentsLeftPublic"], 4_100);
    app.ok(gql!(
        "mutation { unpublishCorpus(corpusId: $corpus, includeDocuments: false) { __typename } }",
        corpus
    ))
    .await;

    let removal = "{ previewSetPermissions(objectId: $corpus, granteeId: $group, permissions: []) { changes { nodes { documentsKept } } } }";
    let kept =
        async || app.ok(gql!(removal, corpus, group)).await["changes"].each("/documentsKept");
    assert_eq!(kept().await, json!([4_101, 4_100]));
    let done = app.ok(gql!("mutation { unpublishCorpus(corpusId: $corpus) { documentsUnpublished documentsLeftPublic } }", corpus)).await;
    assert_eq!(done, json!({ "documentsUnpublished": 4_100, "documentsLeftPublic": 0 }));
    assert_eq!(kept().await, json!([1, 0]));
}

#[tokio::test]
async fn a_text_with_nearly_every_term_is_found_by_its_own_words_only() {
    use rand::{RngExt, SeedableRng};
    let app = TestApp::new().await;
    let mut random = rand::rngs::StdRng::seed_from_u64(0);
    let noise: String = (0..500_000).map(|_| random.random_range('一'..'龥')).collect();
    let variables = json!({ "text": format!("{noise} harbour dues") });
    let query = r#"mutation($text: String) { createDocument(title: "noise", text: $text) { id } }"#;
    let reply =
        app.post("/graphql", json!({ "query": query, "variables": variables })).await.json();
    assert!(reply.get("errors").is_none(), "{reply}");
    app.document("harbour", None).await;

    for (search, expected) in
        [("harbour", &["harbour", "noise"][..]), ("dues harbour", &["noise"]), ("lease", &[])]
    {
        assert_eq!(
            lists::titles(&app, "documents", &gql!("search: $search", search)).await,
            expected,
            "{search}"
        );
    }
}

#[tokio::test]
async fn documents_that_several_corpora_lend_fill_each_page_once() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let mut documents = Vec::new();
    for title in ["a", "b", "hidden", "c", "d", "e"] {
        documents.push(app.document(title, None).await);
    }
    for held in [&[0, 1, 5][..], &[0, 1, 5], &[0, 5], &[0, 5], &[3, 4]] {
        let corpus = app.corpus("shelf").await;
        app.share(&corpus, &ann.id, "READ").await;
        for &number in held {
            app.link(&corpus, &documents[number]).await;
        }
    }
    for (size, cursor, next, expected) in [
        ("first", "after", "endCursor", json!([["a", "b"], ["c", "d"], ["e"]])),
        ("last", "before", "startCursor", json!([["d", "e"], ["b", "c"], ["a"]])),
    ] {
        let mut place = Value::Null;
        for titles in expected.items() {
            let arguments = format!("throughCorpora: true, {size}: 2, {cursor}: {place}");
            let selection = format!("totalCount pageInfo {{ {next} }} nodes {{ title }}");
            let page = lists::page(&ann, "documents", &arguments, &selection).await;
            assert_eq!((&page.each("/title"), &page["totalCount"]), (titles, &json!(5)));
            place = page["pageInfo"][next].clone();
        }
    }
}

#[tokio::test]
async fn a_report_passes_thousands_of_corpora_with_long_descriptions() {
    let app = TestApp::new().await;
    app.corpus("c").await;
    let settings =
        "document_policy, read_access, write_access, upload_access, searchable, owns_documents";
    let insert = format!(
        "{} INSERT INTO corpora (id, creator_id, is_public, slug, title, description, created_at, updated_at, {settings})
         SELECT i * 64 + 3, creator_id, FALSE, 'c' || i, 'c', '{}', 0, 0, {settings} FROM n, corpora",
        numbers(4_100),
        "x".repeat(20_000)
    );
    app.database.execute(&insert).await;
    let report = app.get("/api/reports/access.csv").await;
    assert_eq!((report.status, report.text().matches("\ncorpus,").count()), (200, 4_101));
}
