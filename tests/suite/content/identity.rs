//! An owned document is the same object by every route.

use crate::harness::review::Review;
use crate::harness::*;

const SAME: &str = "fragment Same on Document {
    corpusContextId nodeId availableFeatures file { url } annotations { totalCount } comments { totalCount } }";

#[tokio::test]
async fn every_route_gives_an_owned_document_in_its_owner_to_whoever_sees_that() {
    let mut review = Review::new().await;
    let (ann, counsel) = (review.ann.clone(), review.counsel.clone());
    let (corpus, id) = (review.corpus.clone(), review.id.clone());
    review.make("a", &ann, "createAnnotation(documentId: $id, labelId: $label, page: 1)").await;
    review.make("c", &ann, r#"createComment(documentId: $id, text: "t")"#).await;
    review.app.ok(review.mutation(r#"setExternalId(objectId: $id, externalId: "7") { id }"#)).await;
    assert_eq!(ann.file("PUT", &id, None).await, 200);
    let ask = async |actor: &Actor, operation: &str| {
        actor.ok(review.fill(&format!("{operation} {SAME}"))).await
    };
    let expected = ask(&ann, "{ document(id: $id, corpusId: $corpus) { ...Same } }").await;
    assert_eq!(expected["corpusContextId"], corpus);
    assert_eq!([&expected["annotations"], &expected["comments"]], [&json!({ "totalCount": 1 }); 2]);

    let by_node_id = format!("{{ node(id: {}) {{ ...Same }} }}", expected["nodeId"]);
    for (pointer, operation) in [
        ("", "{ document(id: $id) { ...Same } }"),
        ("", "{ node(id: $id) { ...Same } }"),
        ("", &by_node_id),
        ("", r#"{ documentBySlug(creator: "ann", slug: "lease") { ...Same } }"#),
        ("", r#"{ documentByExternalId(externalId: "7") { ...Same } }"#),
        ("/nodes/0", "{ documents { nodes { ...Same } } }"),
        (
            "/nodes/0",
            r#"{ documents(search: "lease", throughCorpora: true) { nodes { ...Same } } }"#,
        ),
        (
            "/annotations/nodes/0/document",
            "{ corpus(id: $corpus) { annotations { nodes { document { ...Same } } } } }",
        ),
        ("", r#"mutation { updateDocument(id: $id, title: "Deed") { ...Same } }"#),
        (
            "/objects/0",
            "mutation { setPublic(objectIds: [$id], isPublic: false) { objects { ...Same } } }",
        ),
    ] {
        assert_eq!(ask(&ann, operation).await.pointer(pointer), Some(&expected), "{operation}");
    }
    ann.ok(review.mutation("deleteDocument(id: $id)")).await;
    assert_eq!(ask(&ann, "mutation { restore(objectId: $id) { ...Same } }").await, expected);

    let outside = ask(&counsel, "{ documents { nodes { ...Same } } }").await["nodes"][0].take();
    assert_eq!([&outside["corpusContextId"], &outside["nodeId"]], [&Value::Null, &json!(id)]);
    assert!(!outside.to_string().contains(&corpus), "{outside}");
    assert_eq!(ask(&counsel, &by_node_id).await, Value::Null);
}

#[tokio::test]
async fn an_event_names_the_record_that_the_subscriber_holds() {
    let review = Review::new().await;
    let Review { ann, counsel, corpus, id, .. } = &review;
    let mut socket = counsel.socket().await;
    let watch = "subscription { permissionsChanged(objectIds: [$id]) { objectNodeId isVisible } }";
    socket.start("1", review.fill(watch)).await;
    let event = |node: &Value, is_visible| json!({ "objectNodeId": node, "isVisible": is_visible });
    let outside = review.look(counsel, "nodeId").await["nodeId"].take();
    assert_eq!(socket.event().await, event(&outside, true));

    let inside = review.look(ann, "nodeId").await["nodeId"].take();
    ann.share(corpus, &counsel.id, "READ").await;
    assert_eq!(socket.event().await, event(&outside, false));
    assert_eq!(socket.event().await, event(&inside, true));
    ann.ok(gql!("mutation { deleteDocument(id: $id) }", id)).await;
    assert_eq!(socket.event().await, event(&inside, false));
    ann.ok(gql!("mutation { restore(objectId: $id) { id } }", id)).await;
    assert_eq!(socket.event().await, event(&inside, true));
}
