//! Threads of comments, and annotations in bulk and across a corpus.

use crate::harness::review::Review;
use crate::harness::*;

const THREADS: &str = "comments { totalCount nodes {
    text isDeleted isResolved annotationId myPermissions replies { totalCount nodes { text parentId } } } }";

#[tokio::test]
async fn a_thread_is_one_level_deep_and_whoever_may_comment_resolves_it() {
    let mut review = Review::new().await;
    let (ann, counsel) = (review.ann.clone(), review.counsel.clone());
    let first = review
        .make("first", &ann, r#"createComment(documentId: $id, text: "1", audience: DOCUMENT)"#)
        .await;
    review.make("second", &counsel, r#"createComment(parentId: $first, text: "2")"#).await;
    review.make("third", &ann, r#"createComment(parentId: $second, text: "3")"#).await;
    let seen = review.look(&ann, THREADS).await["comments"].take();
    assert_eq!(seen["totalCount"], 1);
    let replies =
        [("2", &first), ("3", &first)].map(|(text, id)| json!({ "text": text, "parentId": id }));
    assert_eq!(seen["nodes"][0]["replies"], json!({ "totalCount": 2, "nodes": replies }));

    let resolve =
        review.mutation("resolveComment(id: $first) { isResolved version replies { totalCount } }");
    let resolved = json!({ "isResolved": true, "version": 1, "replies": { "totalCount": 2 } });
    assert_eq!(
        [counsel.ok(&resolve).await, counsel.ok(&resolve).await],
        [resolved.clone(), resolved]
    );
    let log = review.app.ok(review.fill("{ auditLog(target: $first) { nodes { action } } }")).await;
    assert_eq!(log.each("/action"), json!(["remark.update", "remark.create"]));
    counsel.refused("BAD_USER_INPUT", review.mutation("resolveComment(id: $second) { id }")).await;
    let reopen = review.mutation("resolveComment(id: $first, isResolved: false) { isResolved }");
    ann.share(&review.id, &counsel.id, "READ").await;
    assert_eq!(counsel.refused("FORBIDDEN", &reopen).await["missing"], json!(["CAN_COMMENT"]));
    counsel
        .refused(
            "FORBIDDEN",
            review.mutation(r#"createComment(parentId: $first, text: "t") { id }"#),
        )
        .await;
    assert_eq!(ann.ok(&reopen).await["isResolved"], false);

    review.make("notice", &ann, r#"createComment(corpusId: $corpus, text: "n")"#).await;
    review.make("noted", &ann, r#"createComment(parentId: $notice, text: "r")"#).await;
    let on_corpus =
        ann.ok(review.fill(&format!("{{ corpus(id: $corpus) {{ {THREADS} }} }}"))).await;
    assert_eq!(on_corpus["comments"].each("/replies/nodes/0/text"), json!(["r"]));
}

#[tokio::test]
async fn deleting_what_a_thread_hangs_on_keeps_the_replies() {
    let mut review = Review::new().await;
    let (ann, counsel) = (review.ann.clone(), review.counsel.clone());
    let mark = review
        .make("mark", &counsel, "createAnnotation(documentId: $id, labelId: $label, page: 1)")
        .await;
    review
        .make("first", &counsel, r#"createComment(annotationId: $mark, text: "regretted")"#)
        .await;
    review.make("one", &ann, r#"createComment(parentId: $first, text: "1")"#).await;
    review
        .make("two", &ann, r#"createComment(parentId: $first, annotationId: $mark, text: "2")"#)
        .await;
    let on_mark = review.look(&ann, &format!("annotations {{ nodes {{ {THREADS} }} }}")).await;
    let before = review.look(&ann, THREADS).await;
    assert_eq!(on_mark["annotations"]["nodes"], json!([before]));
    assert_eq!(before["comments"].each("/annotationId"), json!([mark]));

    counsel.ok(review.mutation("deleteAnnotation(id: $mark) deleteComment(id: $first)")).await;
    let left = json!([{
        "text": "", "isDeleted": true, "isResolved": false, "annotationId": null, "myPermissions": ["CAN_READ"],
        "replies": before["comments"]["nodes"][0]["replies"],
    }]);
    assert_eq!(review.look(&ann, THREADS).await["comments"]["nodes"], left);
    counsel
        .refused("FORBIDDEN", review.mutation(r#"updateComment(id: $first, text: "t") { id }"#))
        .await;
    for (reply, rows) in [("$one", 2), ("$two", 0)] {
        ann.ok(review.mutation(&format!("deleteComment(id: {reply})"))).await;
        assert_eq!(review.app.database.count("comments").await, rows);
    }
}

fn bulk(review: &Review, items: &[String], more: &str) -> String {
    review.mutation(&format!(
        "createAnnotations(annotations: [{}] {more}) {{ id page }}",
        items.concat()
    ))
}

fn item(document: &str, page: usize) -> String {
    format!(r#"{{ documentId: "{document}", labelId: $label, page: {page} }}"#)
}

#[tokio::test]
async fn annotations_in_bulk_are_made_once_and_all_or_not_at_all() {
    let review = Review::new().await;
    let Review { app, ann, counsel, id, .. } = &review;
    let hidden = ann.document("hidden", Some(&review.corpus)).await;
    let mixed = bulk(&review, &[item(id, 1), item(&hidden, 1), item(&hidden, 2)], "");
    assert_eq!(counsel.refused("NOT_FOUND", mixed).await["objectIds"], json!([hidden]));
    let refusal =
        counsel.refused("BAD_USER_INPUT", bulk(&review, &[item(id, 1), item(id, 0)], "")).await;
    assert!(refusal["message"].text().contains("annotations[1]"), "{refusal}");
    let many = Vec::from_iter((1..=1_001).map(|page| item(id, page)));
    assert_eq!(counsel.refused("LIMIT_EXCEEDED", bulk(&review, &many, "")).await["max"], 1_000);
    assert_eq!(counsel.ok(bulk(&review, &[], "")).await, json!([]));

    let keyed = |items| bulk(&review, items, r#"idempotencyKey: "k""#);
    let made = counsel.ok(keyed(&many[..1_000])).await;
    assert_eq!(made.each("/page"), Value::from_iter(1..=1_000));
    assert_eq!(counsel.ok(keyed(&many[..1_000])).await, made);
    counsel.refused("CONFLICT", keyed(&many[1..])).await;
    assert_eq!(app.database.count("annotations").await, 1_000);
}

#[tokio::test]
async fn a_corpus_lists_the_annotations_on_what_the_caller_sees_in_it() {
    let mut review = Review::new().await;
    let (ann, reader) = (review.ann.clone(), review.app.user("reader").await);
    let (private, gone) = (
        ann.document("p", Some(&review.corpus)).await,
        ann.document("g", Some(&review.corpus)).await,
    );
    ann.ok(bulk(&review, &[item(&private, 1), item(&review.id, 2), item(&gone, 3)], "")).await;
    review.make("other", &ann, r#"createLabel(corpusId: $corpus, name: "Other")"#).await;
    review.make("last", &ann, "createAnnotation(documentId: $id, labelId: $other, page: 4)").await;
    ann.ok(gql!("mutation { deleteDocument(id: $gone) }", gone)).await;
    for object in [&review.corpus, &review.id] {
        ann.publish(object).await;
    }
    for (actor, arguments, total, pages) in [
        (&ann, "first: 9", 3, json!([1, 2, 4])),
        (&ann, "labelId: $label", 2, json!([1, 2])),
        (&reader, "first: 1", 2, json!([2])),
        (&reader, "labelId: $other", 1, json!([4])),
    ] {
        let query = format!(
            "{{ corpus(id: $corpus) {{ annotations({arguments}) {{ totalCount nodes {{ page }} }} }} }}"
        );
        let list = actor.ok(review.fill(&query)).await["annotations"].take();
        assert_eq!(
            (&list["totalCount"], list.each("/page")),
            (&json!(total), pages),
            "{arguments}"
        );
    }
}

#[tokio::test]
async fn threads_and_bulk_annotations_take_the_same_statements_for_one_document_and_for_many() {
    let review = Review::new().await;
    let Review { app, ann, counsel, corpus, id, .. } = &review;
    let threads = "comments(first: 2) { totalCount nodes { creator { id } replies(first: 2) { totalCount nodes { myPermissions } } } }";
    let marks = format!(
        "annotations(first: 70) {{ totalCount nodes {{ document {{ title }} {threads} }} }}"
    );
    let of_documents =
        format!("{{ documents(first: 70) {{ nodes {{ labels {{ id }} {threads} }} }} }}");
    let (mut documents, mut counts) = (vec![id.clone()], Vec::new());
    for size in [1, 70] {
        while documents.len() < size {
            documents.push(ann.document("d", Some(corpus)).await);
            ann.share(documents.last().unwrap(), &counsel.id, "CREATE COMMENT").await;
        }
        let (items, before) =
            (Vec::from_iter(documents.iter().map(|id| item(id, 1))), app.app.statements());
        let made = counsel.ok(bulk(&review, &items, "")).await;
        let mut taken = vec![app.app.statements() - before];
        for mark in made.each("/id").items().iter().take(5) {
            let first = counsel
                .ok(gql!(
                    r#"mutation { createComment(annotationId: $mark, text: "t") { id } }"#,
                    mark
                ))
                .await;
            ann.ok(gql!(
                r#"mutation { createComment(parentId: $id, text: "t") { id } }"#,
                id = first["id"]
            ))
            .await;
        }
        for (actor, query) in [
            (ann, &of_documents),
            (counsel, &of_documents),
            (ann, &format!("{{ corpus(id: $corpus) {{ {marks} }} }}")),
        ] {
            let before = app.app.statements();
            actor.ok(review.fill(query)).await;
            taken.push(app.app.statements() - before);
        }
        counts.push(taken);
    }
    assert_eq!(counts[0], counts[1]);
}
