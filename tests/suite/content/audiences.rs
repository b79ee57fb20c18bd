//! Who sees the annotations and comments on an owned document.

use crate::harness::review::Review;
use crate::harness::*;

const REMARKS: &str = "availableFeatures labels { name }
    annotations { totalCount nodes { text audience label { name } comments { totalCount } } }
    comments { totalCount nodes { text audience replies { nodes { text audience } } } }";

#[tokio::test]
async fn an_outsider_takes_part_and_learns_nothing_of_the_teams_remarks() {
    let mut review = Review::new().await;
    let (ann, counsel) = (review.ann.clone(), review.counsel.clone());
    review
        .make("asked", &ann, r#"createComment(documentId: $id, text: "q", audience: DOCUMENT)"#)
        .await;
    review.make("answer", &counsel, r#"createComment(parentId: $asked, text: "a")"#).await;
    review
        .make("mark", &counsel, "createAnnotation(documentId: $id, labelId: $label, page: 1)")
        .await;
    let before = review.look(&counsel, REMARKS).await;
    let thread = json!({ "text": "q", "audience": "DOCUMENT", "replies": { "nodes": [{ "text": "a", "audience": "DOCUMENT" }] } });
    assert_eq!(before["comments"], json!({ "totalCount": 1, "nodes": [thread] }));
    assert_eq!(before["annotations"].each("/audience"), json!(["DOCUMENT"]));
    assert_eq!(review.look(&ann, REMARKS).await, before);

    review.make("ours", &ann, r#"createComment(documentId: $id, text: "secret")"#).await;
    review.make("reply", &ann, r#"createComment(parentId: $ours, text: "secret")"#).await;
    review.make("risk", &ann, "createAnnotation(documentId: $id, labelId: $label, page: 1)").await;
    assert_eq!(review.look(&counsel, REMARKS).await, before);
    let inside = review.look(&ann, REMARKS).await;
    assert_eq!(inside["comments"].each("/audience"), json!(["DOCUMENT", "CORPUS"]));
    assert_eq!(inside["annotations"].each("/audience"), json!(["DOCUMENT", "CORPUS"]));

    ann.share(&review.id, &counsel.id, "ALL").await;
    let history = counsel.ok(review.fill("{ auditLog(target: $id) { nodes { action } } }")).await;
    assert!(!history.to_string().contains("remark"), "{history}");
    let probe = async || {
        let mut answers = Vec::new();
        for field in [
            r#"createComment(parentId: $ours, text: "t") { id }"#,
            r#"createComment(parentId: $reply, text: "t") { id }"#,
            r#"createComment(annotationId: $risk, text: "t") { id }"#,
            r#"updateComment(id: $ours, text: "t", expectedVersion: 9) { id }"#,
            "resolveComment(id: $reply) { id }",
            "updateAnnotation(id: $risk, page: 2) { id }",
            "deleteComment(id: $ours)",
            "deleteAnnotation(id: $risk)",
        ] {
            answers.push(counsel.refused("NOT_FOUND", review.mutation(field)).await);
        }
        answers
    };
    let while_hidden = probe().await;
    let delete =
        "a: deleteComment(id: $reply) deleteComment(id: $ours) deleteAnnotation(id: $risk)";
    ann.ok(review.mutation(delete)).await;
    assert_eq!(probe().await, while_hidden);
}

#[tokio::test]
async fn an_audience_that_has_no_meaning_or_is_not_ones_own_is_refused() {
    let mut review = Review::new().await;
    let (ann, counsel) = (review.ann.clone(), review.counsel.clone());
    let personal = ann.document("p", None).await;
    ann.link(&review.corpus, &personal).await;
    review.name("personal", &personal);
    review.make("ours", &ann, r#"createComment(documentId: $id, text: "t")"#).await;
    review.make("open", &counsel, r#"createComment(documentId: $id, text: "t")"#).await;
    let comment =
        |arguments| review.mutation(&format!(r#"createComment({arguments}, text: "t") {{ id }}"#));
    for (actor, argument, arguments) in [
        (&ann, "corpusId", "documentId: $personal"),
        (&ann, "corpusId", "audience: CORPUS"),
        (&ann, "audience", "documentId: $personal, corpusId: $corpus, audience: DOCUMENT"),
        (&ann, "audience", "corpusId: $corpus, audience: DOCUMENT"),
        (&ann, "audience", "parentId: $ours, audience: DOCUMENT"),
        (&ann, "audience", "parentId: $open, audience: CORPUS"),
        (&ann, "documentId", "parentId: $ours, documentId: $personal"),
        // As for any other corpus.
        (&counsel, "corpusId", "parentId: $open, corpusId: $corpus"),
    ] {
        let refusal = actor.refused("BAD_USER_INPUT", comment(arguments)).await;
        assert_eq!(refusal["argument"], argument, "{arguments}");
    }
    counsel.refused("FORBIDDEN", comment("documentId: $id, audience: CORPUS")).await;
    counsel.refused("NOT_FOUND", comment("documentId: $id, corpusId: $corpus")).await;
    ann.ok(comment("parentId: $open, documentId: $id, corpusId: $corpus, audience: DOCUMENT"))
        .await;
}

#[tokio::test]
async fn publishing_a_document_shows_its_remarks_to_nobody_and_a_move_keeps_their_audience() {
    let mut review = Review::new().await;
    let (ann, counsel) = (review.ann.clone(), review.counsel.clone());
    review.make("ours", &ann, r#"createComment(documentId: $id, text: "ours")"#).await;
    review.make("open", &counsel, r#"createComment(documentId: $id, text: "open")"#).await;
    review.make("reply", &ann, r#"createComment(parentId: $open, text: "reply")"#).await;
    let (stranger, before) =
        (review.app.user("stranger").await, review.look(&counsel, REMARKS).await);
    ann.publish(&review.id).await;
    for reader in [&stranger, &stranger.anonymous()] {
        let seen = review.look(reader, REMARKS).await;
        assert_eq!(seen["comments"], json!({ "totalCount": 0, "nodes": [] }));
        assert!(!seen["availableFeatures"].words().contains("COMMENTS"));
    }
    stranger.refused("NOT_FOUND", review.mutation("resolveComment(id: $open) { id }")).await;

    let (next, inside) =
        (ann.owning_corpus("next").await, review.look(&ann, "comments { nodes { text } }").await);
    ann.give(&next, &review.id).await;
    assert_eq!(review.look(&counsel, REMARKS).await["comments"], before["comments"]);
    assert_eq!(review.look(&ann, "comments { nodes { text } }").await, inside);
}

#[tokio::test]
async fn an_outsider_who_cannot_annotate_is_shown_no_label_set() {
    let mut review = Review::new().await;
    let (ann, counsel) = (review.ann.clone(), review.counsel.clone());
    review
        .make("mark", &counsel, "createAnnotation(documentId: $id, labelId: $label, page: 1)")
        .await;
    review.make("other", &ann, r#"createLabel(corpusId: $corpus, name: "secret")"#).await;
    let relabel =
        review.mutation("updateAnnotation(id: $mark, labelId: $other) { label { name } }");
    assert_eq!(
        review.look(&counsel, REMARKS).await["labels"].each("/name"),
        json!(["Clause", "secret"])
    );

    ann.share(&review.id, &counsel.id, "UPDATE COMMENT").await;
    let seen = review.look(&counsel, REMARKS).await;
    assert_eq!(seen["labels"], json!([]));
    assert_eq!(seen["annotations"].each("/label/name"), json!(["Clause"]));
    counsel.refused("BAD_USER_INPUT", &relabel).await;
    ann.share(&review.id, &counsel.id, "CREATE").await;
    counsel.ok(&relabel).await;
}
