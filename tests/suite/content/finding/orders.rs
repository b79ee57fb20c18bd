//! Lists in order, and their cursors.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::*;

#[tokio::test]
async fn each_order_is_paged_both_ways_in_both_directions_and_ids_break_ties() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let shelf = app.corpus("shelf").await;
    app.share(&shelf, &ann.id, EDITOR).await;
    let rows = [
        ("Zack", 2, 9),
        ("émile", 2, 7),
        ("bea", 1, 7),
        ("Émile", 3, 7),
        ("Ωμέγα", 2, 8),
        ("Bea", 1, 9),
        ("10 a", 2, 6),
    ];
    let mut names = Vec::new();
    for (title, created, updated) in rows {
        let made = "mutation { createCorpus(title: $title) { slug }
            createDocument(title: $title, text: \"lease\", corpusId: $shelf) { slug } }";
        let slug = ann.ok(gql!(made, title, shelf)).await["slug"].text();
        for table in ["corpora", "documents"] {
            let times = format!("created_at = {created}, updated_at = {updated}");
            app.database
                .execute(&format!("UPDATE {table} SET {times} WHERE slug = '{slug}'"))
                .await;
        }
        names.push(slug);
    }

    let (own, within) =
        (gql!("creatorId: $id", id = ann.id), gql!("inCorpusWithId: $shelf", shelf));
    for (order, positions) in [
        ("null", [0, 1, 2, 3, 4, 5, 6]),
        ("CREATED_AT", [2, 5, 0, 1, 4, 6, 3]),
        ("UPDATED_AT", [6, 1, 2, 3, 4, 0, 5]),
        ("TITLE", [6, 2, 5, 1, 3, 0, 4]),
    ] {
        let mut expected = positions.map(|n| names[n].clone());
        for descending in [false, true] {
            for (actor, list, only) in [
                (&ann, "corpuses", "can: CAN_PERMISSION"),
                (&*app, "corpuses", &own),
                (&ann, "documents", ""),
                (&*app, "documents", ""),
                (&ann, "documents", r#"textSearch: "lease" throughCorpora: true"#),
                (&ann, "documents", &within),
                (&ann, &shelf, r#"textSearch: "lease""#),
            ] {
                let arguments = format!("orderBy: {order} descending: {descending} {only}");
                for end in ["first", "last"] {
                    let edges = walk(actor, list, &arguments, 2, end).await;
                    assert_eq!(slugs(&edges), expected, "{list}({arguments}), {end}");
                }
            }
            expected.reverse();
        }
    }
}

#[tokio::test]
async fn each_corpus_of_a_page_has_its_own_documents_in_order() {
    let app = TestApp::new().await;
    for titles in [["b", "e", "c"], ["f", "a", "d"]] {
        let corpus = app.corpus("c").await;
        for title in titles {
            app.document(title, Some(&corpus)).await;
        }
    }
    let query = "{ corpuses { nodes { documents(first: 2, orderBy: TITLE, descending: true) { nodes { title } } } } }";
    let pages = app.ok(query).await.each("/documents");
    let titles: Value = pages.items().iter().map(|page| page.each("/title")).collect();
    assert_eq!(titles, json!([["e", "c"], ["f", "d"]]));
}

#[tokio::test]
async fn an_edit_moves_a_row_and_a_cursor_keeps_its_place() {
    let app = TestApp::new().await;
    for (list, kind) in [("documents", "Document"), ("corpuses", "Corpus")] {
        let mut ids = Vec::new();
        // The longest title there is, of a character that has a long key.
        for title in ["b", "d", "f", &"\u{fdfa}".repeat(500)] {
            let create = format!("mutation {{ create{kind}(title: $title) {{ id }} }}");
            ids.push(app.ok(gql!(create, title)).await["id"].text());
        }
        let edges = walk(&app, list, "orderBy: TITLE", 1, "first").await;
        let between = format!("after: {} before: {}", edges[1]["cursor"], edges[3]["cursor"]);
        let rest = async || {
            let arguments = format!("orderBy: TITLE {between}");
            page(&app, list, &arguments, "nodes { title }").await.each("/title")
        };
        let rename = format!("mutation {{ update{kind}(id: $id, title: $title) {{ id }} }}");
        app.ok(gql!(rename, id = ids[1], title = "z")).await;
        app.ok(gql!(rename, id = ids[0], title = "e")).await;
        assert_eq!(rest().await, json!(["e", "f", "z"]));
        assert_eq!(
            titles(&app, list, "orderBy: UPDATED_AT descending: true").await[..2],
            ["e", "z"]
        );
        app.ok(gql!(format!("mutation {{ delete{kind}(id: $id) }}"), id = ids[1])).await;
        assert_eq!(rest().await, json!(["e", "f"]));
    }
}

#[tokio::test]
async fn a_cursor_of_release_0_1_0_goes_on_and_one_of_another_list_or_order_is_refused() {
    let app = TestApp::new().await;
    let (corpus, id) = (app.corpus("c").await, app.document("c", None).await);
    for title in ["b", "a"] {
        app.document(title, None).await;
    }
    let old = URL_SAFE_NO_PAD.encode(&id);
    for order in ["null", "CREATED_AT"] {
        let arguments = format!("orderBy: {order} first: 1 after: $after");
        let second = page(&app, "documents", &gql!(arguments, after = old), EDGES).await;
        let after = &second["edges"][0]["cursor"];
        let third = page(&app, "documents", &gql!(arguments, after), EDGES).await;
        assert_eq!([second, third].map(|page| slugs(page["edges"].items())), [["b"], ["a"]]);
    }

    for (order, text) in [
        ("TITLE", id.clone()),
        ("UPDATED_AT", id.clone()),
        ("null", format!("{id} title:c")),
        ("CREATED_AT", format!("{id} updated:1")),
        ("null", corpus.clone()),
        ("TITLE", format!("{corpus} title:c")),
        ("CREATED_AT", format!("{id} created:soon")),
        ("CREATED_AT", format!("{id} created:9223372036854775808")),
        ("TITLE", format!("{id} size:1")),
    ] {
        for side in ["after", "before"] {
            let query =
                format!("{{ documents(orderBy: {order}, {side}: $cursor) {{ totalCount }} }}");
            let query = gql!(query, cursor = URL_SAFE_NO_PAD.encode(&text));
            assert_eq!(app.refused("BAD_USER_INPUT", query).await["argument"], side, "{text}");
        }
    }
    for (order, mark) in [("TITLE", "title:\0"), ("CREATED_AT", "created:-9223372036854775808")] {
        let after = URL_SAFE_NO_PAD.encode(format!("{id} {mark}"));
        let arguments = gql!(format!("orderBy: {order} after: $after"), after);
        assert_eq!(titles(&app, "documents", &arguments).await.len(), 3);
    }
}

/// For them a page is first looked for among the next rows of the table. In every order, what they see
/// lies on both sides of a gap that a small page does not look across.
#[tokio::test]
async fn someone_who_sees_over_a_thousand_gets_the_same_pages_on_either_side_of_what_is_hidden() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    app.share(&app.corpus("shelf").await, &bob.id, "READ").await;
    let seen: Vec<i64> = (1..=550).chain(1_051..=1_600).collect();
    let is_seen = "(i <= 550 OR i > 1050)";
    let columns = "id, creator_id, is_public, slug, title, description, created_at, updated_at";
    let values = "u.id, FALSE, 'n' || i, 't' || (9000 - i / 4), '', i / 3, 9000 - i / 2";
    let by = |name| format!("FROM n, users u WHERE u.username = '{name}'");
    let (admin, grants) =
        (by("admin"), format!("u.id, {}, 2, TRUE {} AND {is_seen}", i64::MAX, by("ann")));
    // Ids end in six bits for their kind.
    for insert in [
        format!("documents ({columns}) SELECT i * 64 + 4, {values} {admin}"),
        "document_texts (document_id, searchable, text) SELECT i * 64 + 4, '', '' FROM n".to_owned(),
        format!("document_grants SELECT i * 64 + 4, {grants}"),
        format!("corpus_documents SELECT c.id, i * 64 + 4, NULL, TRUE FROM n, corpora c WHERE {is_seen}"),
        format!(
            "corpora ({columns}, document_policy, read_access, write_access, upload_access, searchable)
             SELECT i * 64 + 3, {values}, 'OVERRIDE', 'ANONYMOUS', 'ANONYMOUS', 'ANONYMOUS', '' {admin}"
        ),
        format!("corpus_grants SELECT i * 64 + 3, {grants}"),
    ] {
        let n = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1600)";
        app.database.execute(&format!("{n} INSERT INTO {insert}")).await;
    }
    run(&mut command(&app.database, &["migrate", "--database-url", &app.database.url]), "").ok();
    app.database.execute("ANALYZE").await;

    type Key<K> = fn(&i64) -> K;
    let orders: [(&str, Key<_>); 4] = [
        ("null", |&i| i),
        ("CREATED_AT descending: true", |&i| -i),
        ("UPDATED_AT", |&i| -(i / 2)),
        ("TITLE", |&i| -(i / 4)),
    ];
    for (order, key) in orders {
        let mut expected = seen.clone();
        expected.sort_by_key(key);
        let expected: Vec<String> = expected.iter().map(|i| format!("n{i}")).collect();
        for (actor, list, only) in [
            (&ann, "documents", ""),
            (&ann, "documents", r#"textSearch: "t""#),
            (&ann, "corpuses", "sharedWithMe: true"),
            (&bob, "documents", "throughCorpora: true"),
        ] {
            let arguments = format!("orderBy: {order} {only}");
            assert_eq!(page(actor, list, &arguments, "totalCount").await["totalCount"], seen.len());
            let edges = walk(actor, list, &arguments, 200, "first").await;
            assert!(slugs(&edges) == expected, "{list}({arguments})");
            for at in [3, 548, 549, 550, 551, 1_096] {
                let cursor = &edges[at]["cursor"];
                for (side, rows) in
                    [("first: 2 after", at + 1..at + 3), ("last: 2 before", at - 2..at)]
                {
                    let arguments = format!("{arguments} {side}: {cursor}");
                    let page = page(actor, list, &arguments, EDGES).await;
                    assert_eq!(slugs(page["edges"].items()), expected[rows], "{list}({arguments})");
                    let more = json!({ "hasNextPage": true, "hasPreviousPage": true });
                    assert_eq!(page["pageInfo"], more, "{list}({arguments})");
                }
            }
        }
    }
}

#[tokio::test]
async fn numbers_in_titles_sort_by_value() {
    let app = TestApp::new().await;
    let sorted = [
        "9 lives",
        "10 days",
        "Exhibit 1",
        "exhibit 2",
        "Exhibit ٣",
        "Exhibit 010",
        "Exhibit 10.2",
        "Exhibit 10.11",
    ];
    for title in sorted.iter().rev() {
        app.document(title, None).await;
        app.corpus(title).await;
    }
    for list in ["documents", "corpuses"] {
        assert_eq!(titles(&app, list, "orderBy: TITLE").await, sorted);
        assert_eq!(walk(&app, list, "orderBy: TITLE", 1, "last").await.len(), sorted.len());
    }
}
