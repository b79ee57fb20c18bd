//! What release 0.2.0 stored gets the safe defaults too, by what its audit log tells.

use super::*;

/// Undoes the migrations that are under test.
const DOWNGRADE: &str = "DROP INDEX corpus_documents_by_maker; DROP INDEX tokens_by_parent; DROP TABLE former_slugs;
    ALTER TABLE tokens DROP COLUMN parent_id; ALTER TABLE users DROP COLUMN inviter_id;
    ALTER TABLE annotations DROP COLUMN updater_id; DELETE FROM seaql_migrations WHERE version BETWEEN 'm0013' AND 'm0016'";

#[tokio::test]
async fn makers_slugs_sessions_and_the_log_are_brought_up_to_date() {
    let app = TestApp::new().await;
    let [ann, desk] = app.users(["ann", "desk"]).await;
    app.role("desk", &["user.manage"], &[&desk]).await;
    let (of_desk, of_admin) = (invite(&desk, "a").await.0, invite(&app, "b").await.0);
    let (parent, leaked) = token_of(&app, &app.id).await;
    let child = token_of(&leaked, &ann.id).await.1;
    let (session, corpus) = (desk.through_provider().await, ann.corpus("c").await);

    let [renamed, purged, lent] = [
        ann.document("Buying Acme", Some(&corpus)).await,
        ann.document("purged", None).await,
        ann.document("lent", Some(&corpus)).await,
    ];
    rename(&ann, &renamed, "Statement").await;
    let deleted = ann.document("Selling Acme", None).await;
    rename(&ann, &deleted, "Notice").await;
    ann.ok(gql!(mutation("deleteDocument(id: $deleted)"), deleted)).await;
    ann.ok(gql!(mutation("deleteDocument(id: $purged) purge(objectId: $purged)"), purged)).await;
    app.share(&lent, &ann.id, "").await;
    let label = ann
        .ok(gql!(mutation(r#"createLabel(corpusId: $corpus, name: "l") { id }"#), corpus))
        .await["id"]
        .take();
    let create = "createAnnotation(corpusId: $corpus, documentId: $renamed, labelId: $label, page: 1) { id }";
    let annotation = ann.ok(gql!(mutation(create), corpus, renamed, label)).await["id"].take();
    app.ok(gql!(mutation("updateAnnotation(id: $annotation, page: 2) { id }"), annotation)).await;

    app.database.execute(DOWNGRADE).await;
    app.database.execute(r#"UPDATE documents SET slug = 'buying-acme' WHERE slug = 'statement';
        UPDATE trash SET slug = 'selling-acme';
        UPDATE corpus_documents SET added_by = NULL;
        UPDATE tokens SET created_at = created_at - 46800000000 WHERE kind = 'PROVIDER';
        UPDATE audit_entries SET state_after = '{"description":"secret"}' WHERE action = 'document.create'"#).await;
    let app = TestApp::on(app.database.clone(), &[]).await.unwrap();
    let ann = ann.at(&app);

    let by_old_slug = r#"{ documentInCorpusBySlug(corpusCreator: "ann", corpusSlug: "c", slug: "buying-acme") {
        slug annotations { nodes { updatedBy { username } } } } }"#;
    let found = ann.ok(by_old_slug).await;
    assert_eq!(found["slug"], "statement");
    assert_eq!(found["annotations"].each("/updatedBy/username"), json!(["admin"]));
    assert_eq!(ann.within(&corpus, &lent).await, HIDDEN);
    assert_eq!(app.database.count("audit_entries WHERE state_after LIKE '%secret%'").await, 3);
    let restore = mutation("restore(objectId: $deleted) { ... on Document { slug } }");
    assert_eq!(ann.ok(gql!(restore, deleted)).await["slug"], "notice");
    assert!(!works(&session.at(&app)).await);

    assert!(works(&child.at(&app)).await);
    app.ok(gql!(mutation("revokeToken(id: $parent)"), parent)).await;
    assert!(!works(&child.at(&app)).await);
    deactivate(&app, &desk.id).await;
    app.anonymous().refused("UNAUTHENTICATED", of_desk).await;
    app.anonymous().ok(of_admin).await;
}
