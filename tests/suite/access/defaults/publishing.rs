//! Making a corpus private.

use super::*;

#[tokio::test]
async fn a_corpus_that_becomes_private_takes_its_documents_along() {
    let app = TestApp::new().await;
    let (ann, visitor) = (app.user("ann").await, app.anonymous());
    for (field, on_personal) in [
        ("unpublishCorpus(corpusId: $corpus) { documentsUnpublished }", HIDDEN),
        ("setPublic(objectIds: [$corpus], isPublic: false) { changedIds }", ""),
    ] {
        let corpus = ann.owning_corpus("c").await;
        let [owned, deleted, personal] = [
            ann.document("owned", Some(&corpus)).await,
            ann.document("deleted", Some(&corpus)).await,
            ann.document("personal", None).await,
        ];
        ann.link(&corpus, &personal).await;
        let publish = "publishCorpus(corpusId: $corpus, includeDocuments: true) { documentsPublished } deleteDocument(id: $deleted)";
        assert_eq!(ann.ok(gql!(mutation(publish), corpus, deleted)).await["documentsPublished"], 3);

        ann.ok(gql!(mutation(field), corpus)).await;
        ann.ok(gql!(mutation("restore(objectId: $deleted) { id }"), deleted)).await;
        assert_eq!([visitor.on(&owned).await, visitor.on(&deleted).await], [HIDDEN; 2], "{field}");
        assert_eq!(visitor.on(&personal).await, on_personal, "{field}");
    }
}

#[tokio::test]
async fn a_document_is_public_in_a_private_corpus_only_if_it_is_published_there() {
    let app = TestApp::new().await;
    let (open, closed) = (app.owning_corpus("open").await, app.owning_corpus("closed").await);
    let (id, visitor) = (app.document("d", None).await, app.anonymous());
    app.publish(&open).await;
    app.publish(&id).await;
    app.give(&open, &id).await;
    assert_eq!(visitor.on(&id).await, "");
    app.give(&closed, &id).await;
    assert_eq!(visitor.on(&id).await, HIDDEN);

    app.publish(&id).await;
    app.ok(gql!(
        mutation("setPublic(objectIds: [$closed], isPublic: false) { changedIds }"),
        closed
    ))
    .await;
    assert_eq!(visitor.on(&id).await, "");
}
