//! Annotations, comments, personal notes, and the features that go with a context.

use crate::harness::*;

async fn label(editor: &Actor, corpus: &str) -> String {
    editor
        .ok(gql!(r#"mutation { createLabel(corpusId: $corpus, name: "Clause") { id } }"#, corpus))
        .await["id"]
        .text()
}

fn annotate(corpus: &str, document: &str, label: &str, arguments: &str) -> String {
    let query = format!(
        "mutation {{ createAnnotation(corpusId: $corpus, documentId: $document, labelId: $label, {arguments}) {{ id }} }}"
    );
    gql!(query, corpus, document, label)
}

#[tokio::test]
async fn remarks_show_only_in_their_own_corpus_and_survive_a_while_outside_it() {
    let app = TestApp::new().await;
    let (one, two) = (app.corpus("one").await, app.corpus("two").await);
    let id = app.document("d", Some(&one)).await;
    app.link(&two, &id).await;
    app.ok(annotate(&one, &id, &label(&app, &one).await, r#"page: 1, text: "in one""#)).await;
    app.ok(gql!(r#"mutation { a: createComment(corpusId: $two, documentId: $id, text: "in two") { id } b: createComment(corpusId: $two, text: "on two") { id } }"#, two, id)).await;

    let look = async || {
        let query = "{ corpuses { nodes { comments { nodes { text } } documents { nodes { ...R } } } } document(id: $id) { ...R } }
            fragment R on Document { availableFeatures annotations { nodes { text } } comments { totalCount nodes { text } } }";
        app.data(gql!(query, id)).await
    };
    let data = look().await;
    let texts = |document: &Value| {
        json!([
            document["annotations"].each("/text"),
            document["comments"].each("/text"),
            document["comments"]["totalCount"]
        ])
    };
    let inside = data["corpuses"].each("/documents/nodes/0");
    assert_eq!(
        [texts(&inside[0]), texts(&inside[1]), texts(&data["document"])],
        [json!([["in one"], [], 0]), json!([[], ["in two"], 1]), json!([[], [], 0])]
    );
    assert_eq!(data["corpuses"].each("/comments/nodes"), json!([[], [{ "text": "on two" }]]));
    assert_eq!(
        data["document"]["availableFeatures"].words(),
        "VIEWING SEARCH NOTES METADATA DOWNLOAD"
    );
    assert_eq!(
        inside[0]["availableFeatures"].words(),
        "VIEWING SEARCH NOTES METADATA DOWNLOAD ANNOTATIONS COMMENTS"
    );

    app.ok(gql!(
        "mutation { removeDocumentsFromCorpus(corpusId: $one, documentIds: [$id]) { id } }",
        one,
        id
    ))
    .await;
    app.link(&one, &id).await;
    assert_eq!(look().await, data);
    app.ok(gql!("mutation { deleteCorpus(id: $one) deleteDocument(id: $id) }", one, id)).await;
    app.ok(gql!("mutation { a: purge(objectId: $one) b: purge(objectId: $id) }", one, id)).await;
    assert_eq!(
        [app.database.count("annotations").await, app.database.count("comments").await],
        [0, 1]
    );
}

#[tokio::test]
async fn a_remarks_permissions_are_the_documents_plus_own_and_any_and_are_enforced() {
    let app = TestApp::new().await;
    let [author, reader, editor, cleaner] =
        app.users(["author", "reader", "editor", "cleaner"]).await;
    let corpus = app.corpus("c").await;
    let (id, label) = (app.document("d", Some(&corpus)).await, label(&app, &corpus).await);
    app.role("cleaner", &["annotation.delete.any", "comment.delete.any"], &[&cleaner]).await;
    for (member, permissions) in
        [(&author, "CREATE COMMENT"), (&reader, "READ"), (&editor, "UPDATE"), (&cleaner, "READ")]
    {
        app.share(&corpus, &member.id, permissions).await;
    }
    let stranger = app.user("stranger").await;
    app.grant_role(&stranger, "cleaner").await;

    let read_only = author.read_only().await;
    for (caller, level, expected) in [
        (&author, "ANONYMOUS", "READ UPDATE DELETE"),
        (&reader, "ANONYMOUS", "READ"),
        (&editor, "ANONYMOUS", "READ UPDATE"),
        (&cleaner, "ANONYMOUS", "READ DELETE"),
        (&read_only, "ANONYMOUS", "READ"),
        (&author, "ADMIN", "READ"),
        (&app, "ADMIN", "READ UPDATE DELETE"),
        (&stranger, "ANONYMOUS", "not found"),
    ] {
        app.govern(&corpus, "writeAccess: ANONYMOUS").await;
        let annotation = author.ok(annotate(&corpus, &id, &label, "page: 1")).await["id"].take();
        let comment = author.ok(gql!(r#"mutation { createComment(corpusId: $corpus, documentId: $id, text: "x") { id } }"#, corpus, id)).await["id"].take();
        app.govern(&corpus, &format!("writeAccess: {level}")).await;
        let query = "{ document(id: $id, corpusId: $corpus) { Annotation: annotations { nodes { myPermissions } } Comment: comments { nodes { myPermissions } } } }";
        let document = caller.ok(gql!(query, id, corpus)).await;

        for (kind, id) in [("Annotation", annotation), ("Comment", comment)] {
            let shown = document.get(kind).map_or("not found".to_owned(), |page| {
                page.items().last().unwrap()["myPermissions"].words()
            });
            let is_anothers = kind == "Comment" && caller.id != author.id;
            let expected = expected.replace(" UPDATE", if is_anothers { "" } else { " UPDATE" });
            assert_eq!(shown, expected);
            for (needs, field) in [
                ("UPDATE", format!(r#"update{kind}(id: $id, text: "y") {{ id }}"#)),
                ("DELETE", format!("delete{kind}(id: $id)")),
            ] {
                let refusal = if expected == "not found" { "NOT_FOUND" } else { "FORBIDDEN" };
                let outcome = caller.outcome(gql!(format!("mutation {{ {field} }}"), id)).await;
                assert_eq!(
                    outcome,
                    if expected.contains(needs) { "OK" } else { refusal },
                    "{field} with {expected}"
                );
            }
        }
    }
}

#[tokio::test]
async fn an_annotation_has_a_place_and_a_label_from_its_own_corpus() {
    let app = TestApp::new().await;
    let (corpus, other) = (app.corpus("c").await, app.corpus("other").await);
    let (document, label, foreign) = (
        app.document("d", Some(&corpus)).await,
        label(&app, &corpus).await,
        label(&app, &other).await,
    );
    for (argument, label, arguments) in [
        ("labelId", &foreign, "page: 1"),
        ("page", &label, r#"text: "nowhere""#),
        ("page", &label, "page: 0"),
        ("span", &label, "span: { start: 5, end: 5 }"),
    ] {
        assert_eq!(
            app.refused("BAD_USER_INPUT", annotate(&corpus, &document, label, arguments)).await["argument"],
            argument
        );
    }
    app.refused(
        "CONFLICT",
        gql!(r#"mutation { createLabel(corpusId: $corpus, name: "CLAUSE") { id } }"#, corpus),
    )
    .await;

    let id = app
        .ok(annotate(
            &corpus,
            &document,
            &label,
            r#"page: 2, span: { start: 1, end: 4 }, geometry: { box: [0.5, 2], unit: "pt" }"#,
        ))
        .await["id"]
        .take();
    app.ok(gql!("mutation { deleteLabel(id: $label) }", label)).await;
    app.refused("BAD_USER_INPUT", annotate(&corpus, &document, &label, "page: 1")).await;
    let query = "mutation($absent: Int) { updateAnnotation(id: ID, span: null, page: $absent) { label { name } page span { start } geometry } }";
    let updated = app.ok(query.replace("ID", &id.to_string())).await;
    assert_eq!(
        updated,
        json!({ "label": { "name": "Clause" }, "page": 2, "span": null, "geometry": { "box": [0.5, 2], "unit": "pt" } })
    );
}

#[tokio::test]
async fn notes_need_only_read_and_are_their_authors_alone() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    let id = app.document("d", Some(&corpus)).await;
    app.share(&corpus, &ann.id, "READ").await;
    let note = ann
        .ok(gql!(
            r#"mutation { createNote(documentId: $id, corpusId: $corpus, text: "mine") { id } }"#,
            id,
            corpus
        ))
        .await["id"]
        .take();
    let edit = gql!(
        r#"mutation { updateNote(id: $note, corpusId: $corpus, text: "still mine") { id } }"#,
        note,
        corpus
    );
    let delete = gql!("mutation { deleteNote(id: $note) }", note);
    ann.ok(&edit).await;
    app.refused("NOT_FOUND", &edit).await;
    app.refused("NOT_FOUND", &delete).await;
    app.share(&corpus, &ann.id, "").await;
    ann.refused("NOT_FOUND", &edit).await;

    app.publish(&id).await;
    let notes = async |caller: &Actor| {
        caller.ok(gql!("{ document(id: $id) { myNotes { nodes { text } } } }", id)).await["myNotes"]
            .each("/text")
    };
    assert_eq!(
        [notes(&ann).await, notes(&app).await, notes(&app.anonymous()).await],
        [json!(["still mine"]), json!([]), json!([])]
    );
    ann.ok(&delete).await;
    assert_eq!(notes(&ann).await, json!([]));
}
