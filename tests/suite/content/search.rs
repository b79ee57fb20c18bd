//! `textSearch`, and the index behind it.

use rand::prelude::*;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::harness::*;

async fn titles(actor: &Actor, phrase: &str) -> Value {
    let query = gql!("{ documents(first: 200, textSearch: $phrase) { nodes { title } } }", phrase);
    actor.data(query).await["documents"].each("/title")
}

#[tokio::test]
async fn search_is_literal_ignores_case_in_any_script_and_follows_edits() {
    let app = TestApp::new().await;
    for title in [
        "100% done",
        "100 x done",
        "a_b",
        "axb",
        "Straße",
        "ΟΔΟΣ",
        "back\\slash!",
        "cafe\u{301}",
        "契約書の写し",
        "say \"or\" *",
    ] {
        app.document(title, None).await;
        app.corpus(title).await;
    }
    for (phrase, expected) in [
        ("0% d", "100% done"),
        ("%", "100% done"),
        ("_", "a_b"),
        ("A_B", "a_b"),
        ("STRASSE", "Straße"),
        ("οδος", "ΟΔΟΣ"),
        ("k\\slash!", "back\\slash!"),
        ("CAFÉ", "cafe\u{301}"),
        ("契約", "契約書の写し"),
        ("約書の", "契約書の写し"),
        ("\"or\" *", "say \"or\" *"),
        (" 100   X ", "100 x done"),
    ] {
        let data = app.data(gql!("{ documents(textSearch: $phrase) { nodes { title } } corpuses(textSearch: $phrase) { nodes { title } } }", phrase)).await;
        assert_eq!(
            [data["documents"].each("/title"), data["corpuses"].each("/title")],
            [json!([expected]), json!([expected])],
            "{phrase}"
        );
    }

    let hits = async |phrase: &str| {
        app.ok(gql!("{ documents(textSearch: $phrase) { totalCount } }", phrase)).await["totalCount"].take()
    };
    let id = app.ok(r#"mutation { createDocument(title: "t", description: "notice", text: "ninety\ndays") { id } }"#).await["id"].take();
    assert_eq!(
        [
            hits("notice").await,
            hits("ninety days").await,
            hits("notice ninety").await,
            hits("").await
        ],
        [1, 1, 0, 11]
    );
    app.ok(gql!(r#"mutation { updateDocument(id: $id, text: "sixty days") { id } }"#, id)).await;
    assert_eq!([hits("ninety").await, hits("sixty").await], [0, 1]);
    app.ok(gql!("mutation { deleteDocument(id: $id) }", id)).await;
    assert_eq!(hits("sixty").await, 0);
    app.ok(gql!("mutation { purge(objectId: $id) }", id)).await;
    assert_eq!(app.database.count("document_search").await, 10, "the index kept a purged text");
}

/// The alphabet is so small that most phrases nearly match many texts.
#[tokio::test]
async fn a_search_finds_exactly_the_titles_that_contain_the_phrase() {
    let (app, mut random) = (TestApp::new().await, StdRng::seed_from_u64(1));
    let letters: Vec<char> = "aabbж한😀% ".chars().collect();
    let mut texts = Vec::new();
    for _ in 0..30 {
        let text: String = (0..60).map(|_| letters.choose(&mut random).unwrap()).collect();
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        app.document(&text, None).await;
        texts.push(text);
    }
    for round in 0..150 {
        let text: Vec<char> = texts.choose(&mut random).unwrap().chars().collect();
        let length = random.random_range(1..if round % 5 == 0 { text.len() } else { 10 });
        let start = [0, text.len() - length, random.random_range(0..text.len() - length)];
        let mut phrase = text[*start.choose(&mut random).unwrap()..][..length].to_vec();
        if round % 3 == 0 {
            *phrase.choose_mut(&mut random).unwrap() = *letters.choose(&mut random).unwrap();
        }
        let phrase = String::from_iter(phrase).split_whitespace().collect::<Vec<_>>().join(" ");
        let expected: Vec<_> = texts.iter().filter(|text| text.contains(&phrase)).collect();
        assert_eq!(titles(&app, &phrase).await, json!(expected), "{phrase}");
    }
}

#[tokio::test]
async fn the_index_passes_over_a_text_that_has_only_the_syllables_of_a_word() {
    let app = TestApp::new().await;
    for title in ["contract", "control tractor", "contrast", "contracts", "contract x1"] {
        app.document(title, None).await;
    }
    // From here on, whatever the index sends on to be read is found.
    app.database.execute("UPDATE document_texts SET searchable = 'contract x1'").await;
    assert_eq!(titles(&app, "contract").await, json!(["contract", "contracts", "contract x1"]));
    assert_eq!(titles(&app, "contract x1").await, json!(["contract x1"]));
}

#[tokio::test]
async fn a_start_fills_an_empty_index_however_long_the_texts() {
    let app = TestApp::new().await;
    let text = "filler ".repeat(90_000);
    for title in ["first", "second", "third", "ab"] {
        let create = "mutation { createDocument(title: $title, text: $text) { id } }";
        app.ok(gql!(create, title, text)).await;
    }
    app.database.execute("DELETE FROM document_search").await;
    assert_eq!(titles(&app, "filler").await, json!([]));

    let server = Server::start(&app.database, &[]);
    let admin = app.at(&server.visitor);
    assert_eq!(titles(&admin, "filler").await, json!(["first", "second", "third", "ab"]));
    assert_eq!(titles(&admin, "third").await, json!(["third"]));
}

#[tokio::test]
async fn a_new_title_is_found_and_leaves_the_text_and_its_index_alone() {
    let app = TestApp::new().await;
    let create = r#"mutation { createDocument(title: "Überlassung", description: "früher", text: "ninety\ndays") { id } }"#;
    let id = app.ok(create).await["id"].take();
    let edit = async |arguments: &str| {
        app.ok(gql!(format!("mutation {{ updateDocument(id: $id, {arguments}) {{ id }} }}"), id))
            .await
    };
    let found = async || {
        let mut found = Vec::new();
        for phrase in ["überlassung", "früher", "lease", "rental", "ninety days", "sixty"] {
            found.extend((titles(&app, phrase).await != json!([])).then_some(phrase));
        }
        found
    };
    edit(r#"title: "Lease""#).await;
    assert_eq!(found().await, ["früher", "lease", "ninety days"]);
    edit(r#"text: "sixty days""#).await;
    assert_eq!(found().await, ["früher", "lease", "sixty"]);

    app.database.execute("DELETE FROM document_search").await;
    edit(r#"description: """#).await;
    edit(r#"title: "Rental", text: "sixty days""#).await;
    assert_eq!(found().await, ["rental"], "the text was indexed again");
    app.ok(gql!("mutation { deleteDocument(id: $id) purge(objectId: $id) }", id)).await;
    assert_eq!(app.database.count("heading_search").await, 0);
}

#[tokio::test]
async fn a_search_never_reads_a_hidden_text() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (open, lent) = (app.corpus("open").await, app.corpus("lent").await);
    app.publish(&open).await;
    app.share(&lent, &ann.id, "READ").await;
    let first = app.document("merger", Some(&open)).await;
    app.publish(&app.document("merger news", Some(&lent)).await).await;
    // To read the first text is to overflow an integer.
    let view = "SELECT document_id, searchable || abs(document_id - (SELECT min(id) FROM documents) - 9223372036854775807 - 1) AS searchable FROM stored";
    app.database.stand_in("document_texts", view).await;

    for arguments in [
        r#"textSearch: "merger""#,
        r#"textSearch: "me""#,
        r#"search: "ger mer", orderBy: TITLE"#,
        r#"search: "er me", orderBy: UPDATED_AT"#,
        r#"search: "merger""#,
        r#"search: "-zebra""#,
        // After the lowest rank that there can be.
        &gql!(
            r#"search: "er", after: $after"#,
            after = URL_SAFE_NO_PAD.encode(format!("{first} rank:-99999"))
        ),
    ] {
        let list = format!("documents({arguments}) {{ totalCount nodes {{ id }} }}");
        let through = list.replace('(', "(throughCorpora: true, ");
        let query = format!("{{ {list} through: {through} corpuses {{ nodes {{ {list} }} }} }}");
        let data = ann.data(query).await;
        assert_eq!([&data["documents"]["totalCount"], &data["through"]["totalCount"]], [1, 1]);
        assert_eq!(data["corpuses"].each("/documents/totalCount"), json!([0, 1]));
        assert_eq!(app.outcome(format!("{{ {list} }}")).await, "INTERNAL", "the trap is not set");
    }
}
