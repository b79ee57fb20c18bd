//! Corpora and documents: editing, paging and slugs.

use crate::harness::*;

#[tokio::test]
async fn an_update_leaves_what_it_omits_and_text_survives_exactly() {
    let app = TestApp::new().await;
    let text = "  Robert'); DROP TABLE documents;-- \r\n\t<b>§ 3 ☃ 👩‍⚖️</b> $1 ? ";
    let id = app.ok(gql!(r#"mutation { createDocument(title: " Lease ", description: "old", text: $text) { id } }"#, text)).await["id"].take();
    let updated = app.ok(gql!(r#"mutation { updateDocument(id: $id, description: "", title: null) { title description text } }"#, id)).await;
    assert_eq!(updated, json!({ "title": "Lease", "description": "", "text": text }));

    let id =
        app.ok(r#"mutation { createCorpus(title: "a", description: "kept") { id } }"#).await["id"]
            .take();
    let updated = app.ok(gql!(r#"mutation { updateCorpus(id: $id, title: "b") { title description creator { username } } }"#, id)).await;
    assert_eq!(
        updated,
        json!({ "title": "b", "description": "kept", "creator": { "username": "admin" } })
    );
}

#[tokio::test]
async fn documents_outlive_their_corpus_and_grants_do_not_outlive_their_object() {
    let app = TestApp::with(&["--trash-days", "0"]).await;
    let ann = app.user("ann").await;
    let corpus = ann.corpus("c").await;
    let document = ann.document("d", Some(&corpus)).await;
    ann.ok(gql!("mutation { deleteCorpus(id: $corpus) }", corpus)).await;
    assert_eq!(ann.on(&document).await, ALL);
    ann.ok(gql!("mutation { deleteDocument(id: $document) }", document)).await;
    for table in ["corpus_grants", "document_grants", "corpus_documents", "document_texts"] {
        assert_eq!(app.database.count(table).await, 0, "{table}");
    }
    assert_ne!(ann.document("d", None).await, document);
}

#[tokio::test]
async fn a_document_is_not_found_through_a_corpus_that_does_not_hold_it() {
    let app = TestApp::new().await;
    let (corpus, id) = (app.corpus("c").await, app.document("d", None).await);
    assert_eq!(app.within(&corpus, &id).await, "not found");
    app.refused(
        "NOT_FOUND",
        gql!(
            r#"mutation { updateDocument(id: $id, corpusId: $corpus, title: "x") { id } }"#,
            id,
            corpus
        ),
    )
    .await;
}

#[tokio::test]
async fn paging_visits_each_visible_row_once_in_either_direction() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (group, corpus) = (app.group("team", &[&bob]).await, ann.corpus("c").await);
    ann.publish(&corpus).await;
    let mut visible = Vec::new();
    for n in 0..14 {
        let id = ann.document("d", Some(&corpus)).await;
        for grantee in [(2, &bob.id), (3, &group)]
            .iter()
            .filter(|(every, _)| n % every == 0)
            .map(|(_, grantee)| grantee)
        {
            ann.share(&id, grantee, "READ").await;
        }
        if n % 4 == 3 {
            ann.publish(&id).await;
        }
        visible.extend((n % 2 == 0 || n % 3 == 0 || n % 4 == 3).then_some(json!(id)));
    }
    for context in [None, Some(&corpus)] {
        for (arguments, more, next) in [
            ("first: 3, after", "hasNextPage", "endCursor"),
            ("last: 3, before", "hasPreviousPage", "startCursor"),
        ] {
            let (mut cursor, mut pages) = (Value::Null, Vec::new());
            loop {
                let query = format!(
                    "{{ documents({arguments}: $cursor, inCorpusWithId: $context) {{ totalCount edges {{ node {{ id }} }} pageInfo {{ {more} {next} }} }} }}"
                );
                let page = bob.ok(gql!(query, cursor, context)).await;
                assert_eq!(page["totalCount"], visible.len());
                pages.insert(
                    if next == "endCursor" { pages.len() } else { 0 },
                    page["edges"].each("/node/id").items().to_vec(),
                );
                cursor = page["pageInfo"][next].clone();
                if page["pageInfo"][more] == false {
                    break;
                }
            }
            assert_eq!((pages.len(), pages.concat()), (4, visible.clone()));
        }
    }
}

#[tokio::test]
async fn slugs_work_in_any_script_and_outlast_a_new_title() {
    let app = TestApp::new().await;
    for (title, slug) in [
        ("Office Lease: 3rd Floor!", "office-lease-3rd-floor"),
        ("office lease (3rd floor)", "office-lease-3rd-floor-2"),
        ("Договор аренды", "договор-аренды"),
        ("किराया अनुबन्ध", "किराया-अनुबन्ध"),
        ("契約書", "契約書"),
        ("❤️ ???", "document"),
    ] {
        let id = app.document(title, None).await;
        app.ok(gql!(r#"mutation { updateDocument(id: $id, title: "Renamed") { id } }"#, id)).await;
        let found = app
            .ok(gql!(
                r#"{ documentBySlug(creator: "ADMIN", slug: $typed) { id slug } }"#,
                typed = slug.to_uppercase()
            ))
            .await;
        assert_eq!(found["id"], id);
        assert!(found["slug"].text().starts_with("renamed"), "{found}");
    }
}

#[tokio::test]
async fn a_slug_leads_only_to_what_the_caller_can_see() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let corpus = ann.corpus("Deals").await;
    ann.share(&corpus, &bob.id, "CREATE").await;
    let (anns, bobs) =
        (ann.document("Lease", Some(&corpus)).await, bob.document("Lease", Some(&corpus)).await);
    let query = r#"{
        corpus: corpusBySlug(creator: "ann", slug: "deals") { id }
        alone: documentBySlug(creator: "ann", slug: "lease") { id }
        either: documentInCorpusBySlug(corpusCreator: "ann", corpusSlug: "deals", slug: "lease") { id corpusContextId }
        bobs: documentInCorpusBySlug(corpusCreator: "ann", corpusSlug: "deals", slug: "lease", creator: "bob") { id } }"#;
    let expected = json!({ "corpus": { "id": corpus }, "alone": null, "either": { "id": anns, "corpusContextId": corpus }, "bobs": { "id": bobs } });
    assert_eq!(
        bob.data(query.replace(
            r#"slug: "lease") { id corpus"#,
            r#"slug: "lease", creator: "ann") { id corpus"#
        ))
        .await,
        expected
    );
    assert!(bob.refused("CONFLICT", query).await["message"].text().contains("`creator`"));
    assert_eq!(
        cat.data(query).await,
        json!({ "corpus": null, "alone": null, "either": null, "bobs": null })
    );
    ann.govern(&corpus, "documentPolicy: RESTRICT").await;
    assert_eq!(bob.data(query).await["either"]["id"], bobs);
}

#[tokio::test]
async fn a_user_in_very_many_groups_sees_what_each_is_given() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    let (shared, _hidden) = (app.document("d", None).await, app.document("d", None).await);
    let mut group = String::new();
    for n in 0..70 {
        group = app.group(&n.to_string(), &[&ann]).await;
    }
    app.share(&shared, &group, "READ").await;
    app.share(&corpus, &group, "READ").await;
    let data = ann.data("{ documents { nodes { id } } corpuses { nodes { id } } }").await;
    assert_eq!(
        [data["documents"].each("/id"), data["corpuses"].each("/id")],
        [json!([shared]), json!([corpus])]
    );
}

#[tokio::test]
async fn equal_titles_are_numbered_in_order_even_past_titles_that_look_numbered() {
    let app = TestApp::new().await;
    let slugs = async |titles: Vec<String>| {
        let create =
            |(n, title)| gql!(format!("a{n}: createCorpus(title: $title) {{ slug }} "), title);
        let fields: String = titles.iter().enumerate().map(create).collect();
        let data = app.data(format!("mutation {{ {fields} }}")).await;
        data.as_object().unwrap().values().map(|made| made["slug"].text()).collect::<Vec<_>>()
    };
    app.corpus("Report 2024").await;
    let expected = ["report".to_owned()].into_iter().chain((2..=20).map(|n| format!("report-{n}")));
    assert_eq!(slugs(vec!["Report".to_owned(); 20]).await, Vec::from_iter(expected));

    let powers = slugs((1..63).map(|power| format!("x {}", 1_i64 << power)).collect()).await;
    let twice = slugs(vec!["x".to_owned(); 3]).await;
    assert!(twice[1] != twice[2] && twice.iter().all(|slug| !powers.contains(slug)), "{twice:?}");
}
