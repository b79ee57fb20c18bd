//! The best match first, and snippets that show why.

use super::*;

#[tokio::test]
async fn the_best_match_comes_first_and_is_paged_both_ways() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (shelf, _other) = (ann.corpus("shelf").await, ann.corpus("other").await);
    for (title, text) in [
        ("apart", "A policy on retention."),
        ("once", "See the retention policy."),
        ("again", "See the retention policy."),
        ("often", "Retention policy: a retention policy is a retention policy."),
        ("Retention policy of the harbour", ""),
        ("Retention policy", ""),
        ("Policy", "retention"),
        ("none", "retention"),
    ] {
        let create =
            "mutation { createDocument(title: $title, text: $text, corpusId: $shelf) { id }
            createCorpus(title: $title, description: $text) { id } }";
        ann.data(gql!(create, title, text, shelf)).await;
    }
    let best = [
        "retention-policy",
        "retention-policy-of-the-harbour",
        "policy",
        "often",
        "once",
        "again",
        "apart",
    ];
    let worst = Vec::from_iter(best.into_iter().rev());
    let search = r#"search: "retention policy""#;
    for actor in [&ann, &*app] {
        for list in ["documents", "corpuses", &shelf] {
            assert_pages(actor, list, search, &best).await;
            let reversed = format!("{search} orderBy: RELEVANCE descending: true");
            assert_pages(actor, list, &reversed, &worst).await;
        }
    }
    assert_pages(&ann, "documents", &format!("{search} throughCorpora: true"), &best).await;

    let nested =
        "{ corpuses(first: 2) { nodes { documents(search: $search, first: 2, after: $after) {
        edges { node { slug } } pageInfo { endCursor } } } } }";
    let mut after = Value::Null;
    for expected in best.chunks(2) {
        let pages =
            ann.ok(gql!(nested, search = "retention policy", after)).await.each("/documents");
        assert_eq!(slugs(pages[0]["edges"].items()), expected);
        after = pages[0]["pageInfo"]["endCursor"].clone();
    }
    let other_order =
        gql!(r#"{ documents(search: "x", orderBy: TITLE, after: $after) { totalCount } }"#, after);
    app.refused("BAD_USER_INPUT", other_order).await;

    for (arguments, first) in [
        ("orderBy: RELEVANCE", "apart"),
        (r#"search: "-harbour""#, "apart"),
        (r#"textSearch: "policy""#, "apart"),
        (r#"textSearch: "policy" orderBy: RELEVANCE"#, "Policy"),
        (r#"search: "po""#, "Policy"),
        (r#"search: "retention" descending: true"#, "none"),
    ] {
        assert_eq!(titles(&ann, "documents", arguments).await[0], first, "{arguments}");
    }
}

#[tokio::test]
async fn a_word_counts_most_in_a_title_and_also_in_a_file() {
    let app = TestApp::new().await;
    write(&app, "one", "lease").await;
    let id = write(&app, "file", "").await;
    upload(&app, &id, "a.txt", "text/plain", b"lease lease").await;
    let id = write(&app, "name", "").await;
    upload(&app, &id, "lease.bin", "application/octet-stream", b"").await;
    write(&app, "Please", "").await;
    write(&app, "The long lease of a quay", "").await;
    let expected = ["The long lease of a quay", "Please", "name", "file", "one"];
    assert_eq!(titles(&app, "documents", r#"search: "lease""#).await, expected);
}

/// The snippet of each hit, with brackets around its marks.
async fn snippets(actor: &Actor, search: &str) -> Vec<String> {
    let selection = "edges { snippet { text marks { start end } } }";
    let page = page(actor, "documents", &gql!("search: $search", search), selection).await;
    let marked = |edge: &Value| {
        let mut units = Vec::from_iter(edge["snippet"]["text"].text().encode_utf16());
        for mark in edge["snippet"]["marks"].items().iter().rev() {
            for (side, bracket) in [("end", b']'), ("start", b'[')] {
                units.insert(mark[side].as_u64().unwrap() as usize, bracket.into());
            }
        }
        String::from_utf16(&units).unwrap()
    };
    page["edges"].items().iter().map(marked).collect()
}

#[tokio::test]
async fn a_snippet_marks_what_matched_as_it_was_written() {
    let app = TestApp::new().await;
    for (text, search, expected) in [
        ("A <b>Late</b>  fee", "fee late -x", "A <b>[Late]</b>  [fee]"),
        ("😀 Die Straße, Łódź", "strasse lodz", "😀 Die [Straße], [Łódź]"),
        ("re\u{301}sume\u{301}s", "resume", "[re\u{301}sume\u{301}]s"),
        ("on termi-\nnation of", "termination", "on [termi-\nnation] of"),
        ("the  oﬃce\n\nhours", "\"office hours\"", "the  [oﬃce\n\nhours]"),
        ("رقم ٤٧١٩ هنا", "4719", "رقم [٤٧١٩] هنا"),
        ("新ｶﾞｲﾄﾞ 損害\n賠償。", "ガイド 害賠", "新[ｶﾞｲﾄﾞ] 損[害\n賠]償。"),
        ("임대 계약서", "계약", "임대 [계약]서"),
        ("one banana", "ban nana", "one [banana]"),
    ] {
        write(&app, "t", text).await;
        assert_eq!(snippets(&app, search).await, [expected]);
    }
    let create = r#"mutation { createDocument(title: "Quay", description: "Signed today", text: "none", metadata: { path: "Acme/a.txt" }) { id } }"#;
    let id = app.ok(create).await["id"].text();
    upload(&app, &id, "Scan.txt", "text/plain", b"A deposit, signed").await;
    for (search, expected) in [
        ("quay", "[Quay]"),
        ("signed today", "[Signed] [today]"),
        ("quay deposit", "A [deposit], signed"),
        ("acme", "[Acme]/a.txt"),
        ("scan", "[Scan].txt"),
    ] {
        assert_eq!(snippets(&app, search).await, [expected]);
    }
    for arguments in ["first: 1", r#"first: 1 search: "-quay""#] {
        let page = page(&app, "documents", arguments, "edges { snippet { text } }").await;
        assert_eq!(page["edges"], json!([{ "snippet": null }]));
    }
}

#[tokio::test]
async fn a_snippet_is_found_anywhere_in_a_long_text_and_takes_one_statement() {
    let app = TestApp::new().await;
    // Folding shortens one filler and lengthens the other.
    for (filler, word) in [("É  e \n\n     ", "zebra"), ("½ ﷺ ", "okapi")] {
        let stretches = (0..12).map(|n| format!("{}{word}{n}x ", filler.repeat(n * n * 7)));
        let text = String::from_iter(stretches) + "The End";
        write(&app, "text", &text).await;
        upload(&app, &write(&app, "file", "").await, "a.txt", "text/plain", text.as_bytes()).await;
        for n in 0..12 {
            let (found, mark) = (format!("{word}{n}x"), format!("[{word}{n}x]"));
            let both = snippets(&app, &found).await;
            assert!(both.len() == 2 && both[0] == both[1] && both[0].contains(&mark), "{both:?}");
            let shown = both[0].replace(['[', ']'], "");
            assert!(
                text.contains(&shown) && (50..=200).contains(&shown.chars().count()),
                "{shown}"
            );
        }
    }
    let query = r#"mutation($text: String) { createDocument(title: "long", text: $text) { id } }"#;
    let text = "notice ".repeat(280_000) + "The notice period. Fin";
    app.post("/graphql", json!({ "query": query, "variables": { "text": text } })).await;
    assert!(
        snippets(&app, "notice period").await[0].ends_with("[notice] The [notice] [period]. Fin")
    );

    let statements = async |selection: &str| {
        let before = app.app.statements();
        page(&app, "documents", r#"search: "end""#, selection).await;
        app.app.statements() - before
    };
    assert_eq!(
        statements("edges { snippet { text } }").await,
        statements("edges { cursor }").await + 1
    );
    let many = r#"{ corpuses(first: 30) { nodes { documents(first: 200, search: "x") { edges { snippet { text } } } } } }"#;
    assert_eq!(app.refused("LIMIT_EXCEEDED", many).await["limit"], "cost");
    app.ok(many.replace("snippet { text }", "cursor")).await;
}

#[tokio::test]
async fn a_copy_has_the_same_path_filters_and_snippets() {
    let app = TestApp::new().await;
    let create =
        r#"mutation { createDocument(title: "t", metadata: { path: "Acme/a.txt" }) { id } }"#;
    let (id, corpus) = (app.ok(create).await["id"].text(), app.owning_corpus("c").await);
    upload(&app, &id, "a.txt", "text/plain", ("filler ".repeat(5_000) + "zebra").as_bytes()).await;
    app.ok(gql!(
        "mutation { copyDocuments(corpusId: $corpus, documentIds: [$id]) { id } }",
        corpus,
        id
    ))
    .await;
    let both = snippets(&app, "zebra").await;
    assert!(both.len() == 2 && both.iter().all(|it| it.ends_with("filler [zebra]")), "{both:?}");
    let arguments = r#"search: "acme" metadata: { key: "path", exists: true }"#;
    assert_eq!(titles(&app, "documents", arguments).await, ["t", "t"]);
}
