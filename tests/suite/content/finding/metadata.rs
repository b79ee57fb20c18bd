//! Lists that are narrowed and sorted by metadata, and patches to it.

use super::*;

/// In the order of their values, with those that have none at the end.
const VALUES: [(&str, &str); 20] = [
    ("no", "false"),
    ("yes", "true"),
    ("debt", "-1e400"),
    ("cold", "-10"),
    ("cool", "-1.5"),
    ("less", "-1"),
    ("zero", "0.0"),
    ("tiny", "0.05"),
    ("two", "2"),
    ("ten", "1.0e1"),
    ("even", "9007199254740992"),
    ("odd", "9007199254740993"),
    ("blank", r#""""#),
    ("nul", r#""\u0000""#),
    ("digits", r#""10""#),
    ("upper", r#""Z'; --""#),
    ("lower", r#""a""#),
    ("list", "[1]"),
    ("null", "null"),
    ("inner", "null, w: { v: 2 }"),
];

/// A corpus and a document for each of [`VALUES`]. Returns the lists that hold them.
async fn furnish(actor: &Actor) -> [String; 3] {
    let shelf = actor.corpus("shelf").await;
    for (title, value) in VALUES[..18].iter().rev().chain(&VALUES[18..]) {
        let arguments = format!(r#"title: "{title}", metadata: {{ all: 1, v: {value} }}"#);
        let document = format!(r#"createDocument({arguments}, corpusId: "{shelf}") {{ id }}"#);
        actor.data(format!("mutation {{ createCorpus({arguments}) {{ id }} {document} }}")).await;
    }
    ["documents".to_owned(), "corpuses".to_owned(), shelf]
}

#[tokio::test]
async fn a_filter_compares_values_of_one_type() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let lists = furnish(&ann).await;
    for (test, expected) in [
        ("equals: 10", "ten"),
        ("equals: -0.0", "zero"),
        ("equals: 5e-2", "tiny"),
        ("equals: 9007199254740993", "odd"),
        (r#"equals: "10""#, "digits"),
        (r#"equals: "\u0000""#, "nul"),
        (r#"equals: "Z'; --""#, "upper"),
        (r#"equals: "A""#, ""),
        ("equals: false", "no"),
        (r#"in: [2.00, "a", true, 7]"#, "yes two lower"),
        ("in: []", ""),
        ("in: [2, 10], equals: 2", "two"),
        ("gte: 2", "two ten even odd"),
        ("lte: -1", "debt cold cool less"),
        ("gte: -1.5, lte: 0.05", "cool less zero tiny"),
        ("gte: 3, lte: 2", ""),
        (r#"gte: "2""#, "upper lower"),
        (r#"lte: "10""#, "blank nul digits"),
        ("exists: false", "null inner"),
        ("exists: true, gte: true", "yes"),
    ] {
        let filters =
            format!(r#"metadata: [{{ key: "all", exists: true }}, {{ key: "v", {test} }}]"#);
        for list in &lists {
            let found = titles(&ann, list, &format!(r#"{filters} orderByMetadata: "v""#)).await;
            assert_eq!(found.join(" "), expected, "{list}({filters})");
        }
        assert_eq!(
            titles(&app, "documents", &filters).await.len(),
            expected.split_whitespace().count()
        );
    }
    let searched = r#"search: "o" metadata: { key: "v", gte: 2 } orderBy: TITLE"#;
    assert_eq!(titles(&ann, "documents", searched).await, ["odd", "two"]);
}

#[tokio::test]
async fn an_order_by_metadata_is_paged_both_ways_with_missing_values_last() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let lists = furnish(&ann).await;
    let mut expected = VALUES.map(|(title, _)| title);
    for descending in [false, true] {
        let order = format!(r#"orderByMetadata: "v" descending: {descending}"#);
        for actor in [&ann, &*app] {
            assert_pages(actor, "documents", &order, &expected).await;
            for list in &lists[1..] {
                assert_pages(actor, list, &format!(r#"{order} search: "-shelf""#), &expected).await;
            }
        }
        expected[..18].reverse();
        expected[18..].reverse();
    }
    let nested = r#"{ corpuses(first: 2) { nodes { documents(first: 2, orderByMetadata: "v", metadata: { key: "v", gte: 0 }) {
        nodes { title } pageInfo { endCursor } } } } }"#;
    let pages = ann.ok(nested).await.each("/documents");
    assert_eq!(pages[0].each("/title"), json!(["zero", "tiny"]));
    let after = &pages[0]["pageInfo"]["endCursor"];
    let next =
        r#"{ documents(first: 1, orderByMetadata: $key, after: $after) { nodes { title } } }"#;
    assert_eq!(ann.ok(gql!(next, key = "v", after)).await.each("/title"), json!(["two"]));
    ann.refused("BAD_USER_INPUT", gql!(next, key = "all", after)).await;
}

/// A list is then found from what the caller can see, and not from the value.
#[tokio::test]
async fn a_value_that_over_a_thousand_documents_have_gives_the_same_lists() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (team, lender) = (app.owning_corpus("team").await, app.corpus("lender").await);
    for corpus in [&team, &lender] {
        app.share(corpus, &ann.id, "READ").await;
        for stage in ["draft", "signed", "draft", "signed", "signed"] {
            let create = "mutation { createDocument(title: $stage, corpusId: $corpus, metadata: { stage: $stage }) { id } }";
            app.ok(gql!(create, stage, corpus)).await;
        }
    }
    let n = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2400)";
    let stage = "CASE WHEN i % 2 = 0 THEN 'signed' ELSE 'draft' END";
    // Ids end in six bits for their kind.
    for insert in [
        format!(
            r#"documents (id, creator_id, is_public, slug, title, description, created_at, updated_at, metadata)
               SELECT i * 64 + 4, u.id, FALSE, 'n' || i, {stage}, '', 0, 0, '{{"n":' || -i || ',"stage":"' || {stage} || '"}}'
               FROM n, users u WHERE u.username = 'admin'"#
        ),
        "document_texts SELECT i * 64 + 4, '', '', '' FROM n".to_owned(),
        format!(
            "document_grants SELECT i * 64 + 4, u.id, {}, 2, TRUE FROM n, users u WHERE u.username = 'ann' AND i % 4 < 2",
            i64::MAX
        ),
    ] {
        app.database.execute(&format!("{n} INSERT INTO {insert}")).await;
    }
    run(&mut command(&app.database, &["migrate", "--database-url", &app.database.url]), "").ok();

    let signed = r#"metadata: { key: "stage", equals: "signed" }"#;
    for (actor, list, more, count) in [
        (&ann, "documents", "", 603),
        (&ann, "documents", "throughCorpora: true", 606),
        (&ann, "documents", "orderBy: UPDATED_AT", 603),
        (&ann, "documents", r#"orderByMetadata: "n""#, 603),
        (&ann, &team, "", 3),
        (&*app, "documents", "", 1_206),
    ] {
        let arguments = format!("{signed} {more}");
        assert_eq!(page(actor, list, &arguments, "totalCount").await["totalCount"], count);
        let all = slugs(&walk(actor, list, &arguments, 200, "first").await);
        assert_eq!(all.len(), count, "{more}");
        assert_eq!(slugs(&walk(actor, list, &arguments, 200, "last").await), all, "{more}");
        let last = page(actor, list, &format!("{arguments} last: 2"), "nodes { title }").await;
        assert_eq!(last.each("/title"), json!(["signed", "signed"]), "{more}");
    }
    let lowest = page(&ann, "documents", r#"orderByMetadata: "n" first: 3"#, EDGES).await;
    assert_eq!(slugs(lowest["edges"].items()), ["n2400", "n2397", "n2396"]);
    assert_eq!(
        titles(&ann, "documents", r#"metadata: { key: "n", exists: false }"#).await.len(),
        5
    );
}

#[tokio::test]
async fn the_longest_keys_and_values_are_stored_and_told_apart() {
    let app = TestApp::new().await;
    let random = |length: usize| {
        String::from_iter((0..length).map(|_| rand::random_range('\u{20000}'..'\u{2a000}')))
    };
    let (key, start) = (random(255), random(2_000));
    let create =
        "mutation($metadata: JSON) { createDocument(title: $title, metadata: $metadata) { id } }";
    for title in ["a", "b"] {
        let metadata = json!({ &key: format!("{start}{title}"), &start: 1, "\0": 1, "path": "\0" });
        let query = create.replace("$title", &json!(title).to_string());
        let reply = app
            .post("/graphql", json!({ "query": query, "variables": { "metadata": metadata } }))
            .await;
        assert!(reply.json()["errors"].is_null(), "{reply:?}");
    }
    let bound = String::from_iter(start.chars().take(255));
    for (test, value, expected) in
        [("equals", format!("{start}b"), "b"), ("gte", bound.clone(), "a b"), ("lte", bound, "")]
    {
        let filter = gql!(format!("metadata: {{ key: $key, {test}: $value }}"), key, value);
        assert_eq!(titles(&app, "documents", &filter).await.join(" "), expected, "{test}");
    }
}

#[tokio::test]
async fn a_filter_that_makes_no_sense_or_is_too_large_is_refused() {
    let app = TestApp::new().await;
    let (long, one) = ("k".repeat(256), r#"{ key: "k", exists: true }"#);
    let with = |test: &str| format!(r#"metadata: {{ key: "k", {test} }}"#);
    for (arguments, limit) in [
        (with(""), None),
        (with("equals: null"), None),
        (with("equals: [1]"), None),
        (with("in: [{ a: 1 }]"), None),
        (with(r#"gte: 1, lte: "2""#), None),
        (with("exists: false, equals: 1"), None),
        (r#"metadata: { key: "\u0000", exists: true }"#.to_owned(), None),
        (r#"orderByMetadata: "k", orderBy: TITLE"#.to_owned(), None),
        (format!("metadata: [{}]", one.repeat(11)), Some("metadataFilters")),
        (with(&format!("in: [{}]", "1 ".repeat(101))), Some("metadataChoices")),
        (with(&format!(r#"gte: "{long}""#)), Some("metadataBoundLength")),
        (format!(r#"metadata: {{ key: "{long}", exists: true }}"#), Some("metadataKeyLength")),
        (format!(r#"orderByMetadata: "{long}""#), Some("metadataKeyLength")),
    ] {
        let code = if limit.is_some() { "LIMIT_EXCEEDED" } else { "BAD_USER_INPUT" };
        let refusal =
            app.refused(code, format!("{{ documents({arguments}) {{ totalCount }} }}")).await;
        assert_eq!(refusal["limit"].as_str(), limit, "{arguments}");
    }
    assert_eq!(
        titles(&app, "documents", &format!("metadata: [{}]", one.repeat(10))).await,
        NOTHING
    );
}

#[tokio::test]
async fn a_patch_changes_only_the_keys_that_it_names_and_lists_follow() {
    let app = TestApp::new().await;
    for (list, kind) in [("documents", "Document"), ("corpuses", "Corpus")] {
        let create = format!(r#"mutation {{ create{kind}(title: "t") {{ id }} }}"#);
        let id = app.ok(create).await["id"].text();
        let update = |arguments: &str| {
            format!(
                r#"mutation {{ update{kind}(id: "{id}", {arguments}) {{ version metadata }} }}"#
            )
        };
        let having = async |value: u8| {
            let filter = gql!(r#"metadata: { key: "a", equals: $value }"#, value);
            titles(&app, list, &filter).await.len()
        };
        for (patch, version, expected, ones) in [
            (
                "{ a: 1, b: { c: 2, d: null }, e: [1], f: 1.0 }",
                2,
                r#"{"a":1,"b":{"c":2},"e":[1],"f":1.0}"#,
                1,
            ),
            ("{ a: 1, x: null }", 2, r#"{"a":1,"b":{"c":2},"e":[1],"f":1.0}"#, 1),
            ("null", 2, r#"{"a":1,"b":{"c":2},"e":[1],"f":1.0}"#, 1),
            (
                "{ a: null, b: { g: 3 }, e: [null] }",
                3,
                r#"{"b":{"c":2,"g":3},"e":[null],"f":1.0}"#,
                0,
            ),
            ("{ a: 1, b: null, e: null, f: null }", 4, r#"{"a":1}"#, 1),
        ] {
            let changed = app.ok(update(&format!("metadataPatch: {patch}"))).await;
            assert_eq!(changed["metadata"].to_string(), expected);
            assert_eq!((&changed["version"], having(1).await), (&json!(version), ones), "{patch}");
        }
        let large = format!(r#"metadataPatch: {{ a: 2, b: "{}" }}"#, "x".repeat(19_990));
        assert_eq!(
            app.refused("LIMIT_EXCEEDED", update(&large)).await["argument"],
            "metadataPatch"
        );
        app.refused("BAD_USER_INPUT", update("metadata: null, metadataPatch: { a: 2 }")).await;
        for whole in ["[1]", "5", r#""{\"a\":3}""#] {
            app.refused("BAD_USER_INPUT", update(&format!("metadataPatch: {whole}"))).await;
        }
        app.refused("CONFLICT", update("metadataPatch: { a: 2 }, expectedVersion: 1")).await;
        assert_eq!([having(1).await, having(2).await], [1, 0]);

        let delete = gql!(format!("mutation {{ delete{kind}(id: $id) }}"), id);
        app.ok(&delete).await;
        assert_eq!(having(1).await, 0);
        app.ok(gql!("mutation { restore(objectId: $id) { id } }", id)).await;
        assert_eq!(having(1).await, 1);
        app.ok(&delete).await;
        app.ok(gql!("mutation { purge(objectId: $id) }", id)).await;
        assert_eq!(app.database.count(&format!("{}_metadata", kind.to_lowercase())).await, 0);
    }
}
