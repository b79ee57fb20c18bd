//! Narrowing lists, and widening them through corpora.

use super::*;

#[tokio::test]
async fn lists_are_narrowed_by_creator_by_being_public_and_by_being_shared() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let team = app.group("team", &[&ann]).await;
    for (list, kind) in [("documents", "Document"), ("corpuses", "Corpus")] {
        let create = async |actor: &Actor, title: &str| {
            let create = format!("mutation {{ create{kind}(title: $title) {{ id }} }}");
            actor.ok(gql!(create, title)).await["id"].text()
        };
        create(&ann, "mine").await;
        create(&bob, "hidden").await;
        bob.publish(&create(&bob, "public").await).await;
        bob.share(&create(&bob, "direct").await, &ann.id, "READ UPDATE").await;
        app.share(&create(&app, "team's").await, &team, "READ").await;
        let lapsed = create(&app, "lapsed").await;
        app.publish(&lapsed).await;
        app.share_until(&lapsed, &ann.id, "READ", Some(FUTURE)).await;
        app.database.pass(FUTURE).await;

        for (arguments, expected) in [
            ("creatorId: $ann", &["mine"][..]),
            ("creatorId: $bob", &["public", "direct"]),
            (r#"creatorId: "user_000000000000001""#, &[]),
            ("isPublic: true", &["public", "lapsed"]),
            ("isPublic: false", &["mine", "direct", "team's"]),
            ("sharedWithMe: true", &["direct", "team's"]),
            ("sharedWithMe: false", &["mine", "public", "lapsed"]),
            ("sharedWithMe: true can: CAN_UPDATE", &["direct"]),
            ("creatorId: $bob isPublic: false", &["direct"]),
            (r#"isPublic: true search: "laps""#, &["lapsed"]),
        ] {
            let arguments = gql!(arguments, ann = ann.id, bob = bob.id);
            assert_eq!(titles(&ann, list, &arguments).await, expected, "{list}({arguments})");
        }
        assert_eq!(titles(&app.anonymous(), list, "sharedWithMe: true").await, NOTHING);
        assert_eq!(
            titles(&app.anonymous(), list, "sharedWithMe: false").await,
            ["public", "lapsed"]
        );
        let query = gql!(format!("{{ {list}(creatorId: $team) {{ totalCount }} }}"), team);
        assert_eq!(ann.refused("BAD_USER_INPUT", query).await["argument"], "creatorId");
    }
}

#[tokio::test]
async fn through_corpora_lists_each_document_once_in_a_context_that_gives_what_is_asked() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let mut corpora = Vec::new();
    for held in ["", "READ", "READ UPDATE", "READ UPDATE"] {
        corpora.push(app.corpus("c").await);
        app.share(corpora.last().unwrap(), &ann.id, held).await;
    }
    let [closed, reading, editing, strict] = corpora.try_into().unwrap();
    app.govern(&strict, "documentPolicy: RESTRICT").await;
    let lent = app.document("lent lease", Some(&editing)).await;
    for corpus in [&closed, &reading] {
        app.link(corpus, &lent).await;
    }
    app.share(&app.document("shared lease", Some(&editing)).await, &ann.id, "READ").await;
    app.document("hidden lease", Some(&closed)).await;
    app.document("restricted lease", Some(&strict)).await;
    ann.document("own", None).await;

    let listed = async |arguments: &str| -> Value {
        let selection = "totalCount nodes { title corpusContextId myPermissions }";
        let page =
            page(&ann, "documents", &format!("throughCorpora: true {arguments}"), selection).await;
        assert_eq!(page["totalCount"], page.items().len());
        let row = |row: &Value| {
            json!([row["title"], row["corpusContextId"], row["myPermissions"].words()])
        };
        page.items().iter().map(row).collect()
    };
    let (to_read, own) = (json!(["lent lease", reading, "READ"]), json!(["own", null, ALL]));
    assert_eq!(listed("").await, json!([to_read, ["shared lease", null, "READ"], own]));
    assert_eq!(listed(r#"search: "lease lent""#).await, json!([to_read]));
    assert_eq!(
        listed("can: CAN_UPDATE").await,
        json!([
            ["lent lease", editing, "READ UPDATE"],
            ["shared lease", editing, "READ UPDATE"],
            own
        ])
    );
    assert_eq!(listed("can: CAN_PERMISSION").await, json!([own]));
    assert_eq!(titles(&ann, "documents", "throughCorpora: false").await, ["shared lease", "own"]);
    let within = gql!("throughCorpora: true inCorpusWithId: $reading", reading);
    assert_eq!(titles(&ann, "documents", &within).await, ["lent lease"]);
}

#[tokio::test]
async fn annotations_are_narrowed_by_label_and_by_page() {
    let app = TestApp::new().await;
    let corpus = app.corpus("c").await;
    let id = app.document("d", Some(&corpus)).await;
    let labels = r#"mutation { a: createLabel(corpusId: $corpus, name: "a") { id } b: createLabel(corpusId: $corpus, name: "b") { id } }"#;
    let labels = app.data(gql!(labels, corpus)).await;
    let (a, b) = (&labels["a"]["id"], &labels["b"]["id"]);
    for (text, label, page) in
        [("a1", a, Some(1)), ("b1", b, Some(1)), ("a2", a, Some(2)), ("b", b, None)]
    {
        let create = "mutation { createAnnotation(corpusId: $corpus, documentId: $id, labelId: $label, page: $page, geometry: [1], text: $text) { id } }";
        app.ok(gql!(create, corpus, id, label, page, text)).await;
    }

    // In one query, where lists that differ only in their arguments must not share an answer.
    let cases = [
        ("labelId: $a", json!(["a1", "a2"])),
        ("labelId: $b", json!(["b1", "b"])),
        ("page: 1", json!(["a1", "b1"])),
        ("labelId: $a, page: 2", json!(["a2"])),
        ("labelId: $b, page: 2", json!([])),
        ("page: -1", json!([])),
        ("labelId: null, page: null", json!(["a1", "b1", "a2", "b"])),
    ];
    let fields: String = (cases.iter().enumerate())
        .map(|(n, (only, _))| {
            format!("a{n}: annotations({only}) {{ totalCount nodes {{ text }} }} ")
        })
        .collect();
    let query = |fields: &str| {
        gql!(format!("{{ document(id: $id, corpusId: $corpus) {{ {fields} }} }}"), id, corpus, a, b)
    };
    let document = app.ok(query(&fields)).await;
    for (n, (only, expected)) in cases.iter().enumerate() {
        let page = &document[format!("a{n}")];
        assert_eq!(&page.each("/text"), expected, "{only}");
        assert_eq!(page["totalCount"], expected.items().len());
    }
    let refusal = app.refused("BAD_USER_INPUT", query("annotations(labelId: $id) { totalCount }"));
    assert_eq!(refusal.await["argument"], "labelId");
}
