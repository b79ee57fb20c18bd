//! Reading dumps, and the content in them.

use super::*;

#[tokio::test]
async fn documents_keep_their_times_and_are_found_and_sorted() {
    let app = TestApp::new().await;
    let rows = [
        user("ann", json!({})),
        document(
            1,
            json!({ "title": "Zoning", "text": "Résiliation\0", "created": "2021-01-01T10:00:00.123+01:00" }),
        ),
        document(
            2,
            json!({ "title": "é".repeat(1_024), "created": "2020-01-01T00:00:00", "modified": "2022-02-02" }),
        ),
        document(
            3,
            json!({ "title": null, "creator": null, "is_public": true, "created": "2023-01-01T00:00:00Z" }),
        ),
    ];
    let report = import(&app, &rows, &[]).await;
    let list = async |arguments: &str| {
        app.ok(format!("{{ documents({arguments}) {{ nodes {{ externalId title createdAt updatedAt creator {{ username }} }} }} }}")).await
    };
    let by_age = list("orderBy: CREATED_AT").await;
    assert_eq!(
        by_age.each("/createdAt"),
        json!(["2020-01-01T00:00:00Z", "2021-01-01T09:00:00.123Z", "2023-01-01T00:00:00Z"])
    );
    assert_eq!(by_age.each("/updatedAt")[0], "2022-02-02T00:00:00Z");
    assert_eq!(by_age.each("/creator/username"), json!(["ann", "ann", "unknown-creator"]));
    assert_eq!(
        list("orderBy: TITLE").await.each("/title"),
        json!(["é".repeat(500), "library.document:3", "Zoning"])
    );
    assert_eq!(
        list(r#"search: "zoning resiliation""#).await.each("/externalId"),
        json!(["library.document:1"])
    );
    let long =
        app.ok(r#"{ documentByExternalId(externalId: "library.document:2") { metadata } }"#).await;
    assert_eq!(long["metadata"], json!({ "title": "é".repeat(1_024) }));
    assert_eq!(app.anonymous().ok("{ documents { totalCount } }").await["totalCount"], 1);
    for (why, pk) in [("NUL", 1), ("is cut", 2), ("no title", 3), ("unknown-creator", 3)] {
        assert_eq!(noted(&report, why), [format!("library.document:{pk}")]);
    }
}

#[tokio::test]
async fn models_fields_and_codenames_can_be_named() {
    let app = TestApp::new().await;
    let rows = [
        user("ann", json!({})),
        row("library.project", "a-1", json!({ "name": "Harbour" }), json!({})),
        row(
            "library.paper",
            1,
            json!({ "heading": "Lease", "project": "a-1", "owner": ["ann"] }),
            json!({}),
        ),
        grant("user", "ann", "view_paper", 1),
        grant("user", "ann", "share_paper", 1),
    ];
    try_import(&app.database, &rows, &[]).await.fails(2, "--corpus-model");
    let flags = "--corpus-model library.Project --document-model library.paper --field document.title=heading --permission share_paper=PERMISSION";
    import(&app, &rows, &Vec::from_iter(flags.split(' '))).await;
    let query = r#"{ corpusByExternalId(externalId: "library.project:a-1") { documents { nodes { id title } } } }"#;
    let paper = &app.ok(query).await["documents"]["nodes"][0];
    assert_eq!(paper["title"], "Lease");
    assert_eq!(imported(&app, "ann").await.on(&paper["id"].text()).await, "READ PERMISSION");
}

#[tokio::test]
async fn what_powershell_writes_is_read_as_it_was_meant() {
    // Longer than any buffer, so that characters are split between reads.
    let text = "損害😀é".repeat(20_000);
    let dump = format!(
        "\u{feff}{:#}\r\n",
        json!([user("ann", json!({})), document(1, json!({ "text": text }))])
    );
    let utf16 = |bytes: fn(u16) -> [u8; 2]| dump.encode_utf16().flat_map(bytes).collect();
    for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), dump.clone().into_bytes()] {
        let app = TestApp::new().await;
        import_bytes(&app.database, bytes, &[]).await.ok();
        assert!(app.ok("{ documents { nodes { text } } }").await.each("/text") == json!([text]));
    }
}

#[tokio::test]
async fn a_dump_that_cannot_be_read_changes_nothing() {
    let app = TestApp::new().await;
    let ann = user("ann", json!({}));
    let with_ann = |rows: &[Value]| {
        json!([std::slice::from_ref(&ann), rows].concat()).to_string().into_bytes()
    };
    let whole = with_ann(&[document(1, json!({ "title": "?" }))]);
    let before = app.database.version().await;
    for (dump, phrase) in [
        (whole[..whole.len() - 1].to_vec(), "row 3"),
        (whole[..whole.len() - 9].to_vec(), "row 2"),
        (whole.iter().map(|&byte| if byte == b'?' { 0xe9 } else { byte }).collect(), "-Xutf8"),
        (b"<?xml version".to_vec(), "row 1"),
        (Vec::new(), "no users"),
        (with_ann(&[user("bob", json!({ "user_permissions": [28] }))]), "--natural-foreign"),
        (with_ann(&[document(1, json!({})), document(1, json!({}))]), "twice"),
        (with_ann(&[row("a.corpus", Value::Null, json!({}), json!({}))]), "--natural-primary"),
        (with_ann(&[corpus(1, &[]), row("a.corpus", 1, json!({}), json!({}))]), "--corpus-model"),
    ] {
        import_bytes(&app.database, dump, &[]).await.fails(2, phrase);
    }
    try_import(&app.database, &[ann], &["--field", "user.email=mail"])
        .await
        .fails(2, "no field `mail`");
    assert_eq!(app.database.version().await, before);
}

#[tokio::test]
async fn pythons_words_for_floats_are_read_and_texts_keep_them() {
    let app = TestApp::new().await;
    let text = r#"NaN, "Infinity" \" -Infinity \"#;
    // Enough that some are split between reads.
    let scores = json!({ "scores": vec!["floats"; 20_000] });
    let rows = [
        user("ann", json!({})),
        row("library.run", 1, scores, json!({})),
        document(1, json!({ "text": text, "score": ["floats"] })),
    ];
    let dump = json!(rows).to_string().replace(r#""floats""#, "NaN, Infinity, -Infinity");
    import_bytes(&app.database, dump, &[]).await.ok();
    assert_eq!(app.ok("{ documents { nodes { text } } }").await.each("/text"), json!([text]));
}

#[tokio::test]
async fn a_text_that_would_be_cut_is_refused_unless_a_flag_allows_it() {
    let app = TestApp::new().await;
    let with = |field: &str, text: String| {
        [
            user("ann", json!({})),
            document(1, json!({ field: "" })),
            document(2, json!({ field: text })),
        ]
    };
    for (field, text) in [
        ("text", "a".repeat(2_000_001)),
        ("description", "a".repeat(20_001)),
        // Each is searched as 18 characters.
        ("description", "\u{fdfa}".repeat(1_200)),
        ("title", "a".repeat(20_001)),
    ] {
        refused(&app, &with(field, text), &[], 2, &format!("{field} of library.document:2")).await;
    }
    let report =
        import(&app, &with("description", "a".repeat(20_001)), &["--cut-long-texts"]).await;
    assert_eq!(noted(&report, "is cut"), ["library.document:2"]);
}
