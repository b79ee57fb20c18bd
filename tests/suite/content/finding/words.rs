//! `search`: words in any order, and phrases in quotes.

use super::*;

#[tokio::test]
async fn words_come_in_any_order_and_quotes_keep_a_phrase_together() {
    let app = TestApp::new().await;
    let shelf = app.corpus("#").await;
    let [lease, late, fee, hebrew] =
        ["Lease of the Harbour office", "A late fee", "The fee is late", "חוזה של אור בע״מ"];
    for title in [lease, late, fee, hebrew] {
        app.document(title, Some(&shelf)).await;
        app.corpus(title).await;
    }
    for (search, expected) in [
        ("harbour lease", &[lease][..]),
        ("  (Harbour),\u{3000}lease? ", &[lease]),
        ("of harb", &[lease]),
        ("harbour fee", &[]),
        ("harbour zq", &[]),
        ("late fee", &[late, fee]),
        ("late - fee", &[late, fee]),
        ("\"late fee\"", &[late]),
        ("“late fee”", &[late]),
        ("„late fee“", &[late]),
        ("« late fee »", &[late]),
        ("「late fee」", &[late]),
        ("\"late fee", &[late]),
        ("\"is late\" \"the fee\"", &[fee]),
        ("fee \"is late\" the", &[fee]),
        ("\"fee late\"", &[]),
        ("בע\"מ חוזה", &[hebrew]),
        ("late OR lease", &[]),
        ("?", &[]),
        ("fee -the", &[late]),
        ("-THE, fee", &[late]),
        ("-fee -\"#\"", &[lease, hebrew]),
        ("-fee -harbour -\"#\"", &[hebrew]),
        ("fee -\"late fee\"", &[fee]),
        ("fee -“is late” -zq", &[late]),
        ("-\"late fee\" \"fee is\"", &[fee]),
        ("fee - \"late fee\"", &[late]),
        ("\"fee\"-the", &[fee]),
        ("fee --the", &[fee]),
        ("fee -fee", &[]),
    ] {
        for list in ["documents", "corpuses", &shelf] {
            let arguments = gql!("search: $search orderBy: CREATED_AT", search);
            assert_eq!(titles(&app, list, &arguments).await, expected, "{list}({arguments})");
        }
    }
    for blank in ["", " ", "\"\""] {
        assert_eq!(found(&app, blank).await.len(), 4);
    }
    assert_eq!(titles(&app, "documents", r#"textSearch: "harbour lease""#).await, NOTHING);
    assert_eq!(titles(&app, "documents", r#"textSearch: "fee" search: "the""#).await, [fee]);
}

#[tokio::test]
async fn words_may_be_spread_over_every_part_of_a_document() {
    let app = TestApp::new().await;
    let corpus = app.corpus("c").await;
    let create = r#"mutation { createDocument(title: "Harbour", description: "signed", text: "ninety days", corpusId: $corpus) { id } }"#;
    let id = app.ok(gql!(create, corpus)).await["id"].text();
    upload(&app, &id, "Übergabe.txt", "text/plain", b"deposit").await;
    assert_eq!(found(&app, "harbour signed ninety ubergabe deposit").await, ["Harbour"]);

    app.ok(gql!(r#"mutation { updateDocument(id: $id, title: "Quay") { id } }"#, id)).await;
    let words = ["quay", "signed", "ninety", "ubergabe", "deposit", "ay"];
    for word in words {
        app.document(word, Some(&corpus)).await;
    }
    for (n, first) in words[..4].iter().enumerate() {
        for second in &words[n + 1..5] {
            let search = gql!("search: $search", search = format!("{first} {second}"));
            for list in ["documents", &corpus] {
                assert_eq!(titles(&app, list, &search).await, ["Quay"], "{search}");
            }
        }
    }
    assert_eq!(found(&app, &words.join(" ")).await, ["Quay"]);
    for search in ["harbour deposit", "\"quay signed\"", "\"signed ninety\"", "\"txt deposit\""] {
        assert_eq!(found(&app, search).await, NOTHING, "{search}");
    }
}

#[tokio::test]
async fn a_minus_excludes_by_any_part_of_a_document_but_not_within_a_word_or_before_a_number() {
    let app = TestApp::new().await;
    write(&app, "Cold", "a well-known lease at -5 degrees").await;
    write(&app, "Warm", "a well kept lease").await;
    let id = write(&app, "Attached", "lease").await;
    upload(&app, &id, "a.txt", "text/plain", b"Draft").await;
    for (search, expected) in [
        ("lease -draft", &["Cold", "Warm"][..]),
        ("well-known", &["Cold"]),
        ("well -well-known", &["Warm"]),
        ("lease -5", &["Cold"]),
        ("well -\"5\"", &["Warm"]),
    ] {
        assert_eq!(found(&app, search).await, expected, "{search}");
    }
}

#[tokio::test]
async fn digits_match_across_scripts() {
    let app = TestApp::new().await;
    let numbers = ["4709", "٤٧٠٩", "۴۷۰۹", "४७०९", "๔๗๐๙", "４７０９", "𝟒𝟕𝟎𝟗"];
    for number in numbers {
        write(&app, "Invoice", &format!("No. {number}")).await;
    }
    write(&app, "Other", "٤٧٠٨ ٣٫٥").await;
    for number in numbers {
        assert_eq!(found(&app, number).await, ["Invoice"; 7], "{number}");
    }
    assert_eq!(found(&app, "3.5").await, ["Other"]);
}

#[tokio::test]
async fn a_document_is_found_by_the_path_in_its_metadata_as_that_now_is() {
    let app = TestApp::new().await;
    let create = r#"mutation { createDocument(title: "Lease", description: "signed", metadata: { path: "Acme/2019/a.txt", other: "zebra" }) { id } }"#;
    let id = app.ok(create).await["id"].text();
    let edit = async |arguments: &str| {
        app.ok(format!(r#"mutation {{ updateDocument(id: "{id}", {arguments}) {{ id }} }}"#)).await
    };
    for arguments in [r#"title: "Lease""#, r#"title: "Rental""#, r#"text: "new""#] {
        edit(arguments).await;
        assert_eq!(found(&app, "acme/2019 signed").await.len(), 1, "{arguments}");
    }
    edit(r#"metadataPatch: { path: "Bolt/a.txt" }"#).await;
    assert_eq!(found(&app, "bolt new").await, ["Rental"]);
    for search in ["acme", "zebra", "\"signed bolt\""] {
        assert_eq!(found(&app, search).await, NOTHING, "{search}");
    }
}

#[tokio::test]
async fn a_search_takes_so_many_words_and_no_more() {
    let app = TestApp::new().await;
    let words = |count| (0..count).map(|n| format!("word{n}x ")).collect::<String>();
    write(&app, "all", &words(32)).await;
    write(&app, "all but one", &words(31)).await;
    assert_eq!(found(&app, &words(32)).await, ["all"]);
    let query = |search: &str| gql!("{ documents(search: $search) { totalCount } }", search);
    let hyphenated = words(17).replace("wo", "wo-");
    for (search, limit) in [
        (words(33), "searchWords"),
        (words(32) + "-x", "searchWords"),
        (hyphenated, "searchWords"),
        ("x".repeat(501), "searchLength"),
    ] {
        let refusal = app.refused("LIMIT_EXCEEDED", query(&search)).await;
        assert_eq!([&refusal["limit"], &refusal["argument"]], [limit, "search"]);
    }
    app.refused("BAD_USER_INPUT", query("a\0b")).await;
}

#[tokio::test]
async fn an_order_makes_a_search_no_cheaper() {
    let app = TestApp::new().await;
    for arguments in [r#"search: "x""#, r#"search: "x", orderBy: TITLE"#] {
        let searches = aliased(&format!("documents(first: 1, {arguments}) {{ __typename }}"), 30);
        let query = format!("{{ corpuses(first: 200) {{ nodes {{ {searches} }} }} }}");
        assert_eq!(app.refused("LIMIT_EXCEEDED", query).await["limit"], "cost");
    }
}
