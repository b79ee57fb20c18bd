//! Bulk changes, gaps, limits and the end of a credential.

use super::*;

#[tokio::test]
async fn a_hundred_events_at_once_are_told_and_more_are_a_resync() {
    let app = TestApp::new().await;
    let ([ann, bob], corpus) = (app.users(["ann", "bob"]).await, app.owning_corpus("c").await);
    let (ids, team) = (documents(&app, &corpus, 101).await, app.group("team", &[]).await);
    let marker = public_corpus(&app).await;
    let (mut socket, mut joiner) = (follow(&app, &ann, None).await, bob.follow(None).await);

    share_all(&app, &ids[1..], &ann.id).await;
    hears(&mut socket, &Vec::from_iter(ids[1..].iter().map(|id| ("SHARED", id.as_str())))).await;
    share_all(&app, &ids, &team).await;
    app.ok(Actor::adding(&team, &bob.id)).await;
    assert_eq!(joiner.change().await, "RESYNC");
    let comment = r#"mutation { createComment(corpusId: $marker, text: "x") { id } }"#;
    app.ok(gql!(comment, marker)).await;
    while joiner.change().await != format!("COMMENTED {marker}") {}
}

#[tokio::test]
async fn after_a_gap_a_board_resyncs_and_forgets_what_it_lost_meanwhile() {
    let app = TestApp::on(Database::sqlite(), &[]).await.unwrap();
    let (ann, corpus) = (app.user("ann").await, public_corpus(&app).await);
    let id = app.document("d", Some(&corpus)).await;
    app.publish(&id).await;
    let mut board = follow(&app, &ann, Some(&corpus)).await;
    app.database.execute("UPDATE documents SET is_public = FALSE").await;
    app.database.execute("INSERT INTO notices SELECT max(id) + 2, '0:0' FROM notices").await;
    assert_eq!(board.change().await, "RESYNC");
    app.ok(gql!("mutation { deleteDocument(id: $id) }", id)).await;
    is_quiet(&app, &mut board, &corpus).await;
}

#[tokio::test]
async fn a_board_remembers_the_newest_five_thousand_documents() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.owning_corpus("c").await);
    app.share(&corpus, &ann.id, "READ").await;
    let ids = documents(&app, &corpus, 2).await;
    let copies = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 4999)
        INSERT INTO documents (id, creator_id, is_public, slug, title, description, created_at, updated_at, owner_corpus_id)
        SELECT id + 64 * i, creator_id, FALSE, 'copy-' || i, title, '', created_at, updated_at, owner_corpus_id
        FROM n, documents WHERE id = (SELECT max(id) FROM documents)";
    app.database.execute(copies).await;
    let links = "INSERT INTO corpus_documents (corpus_id, document_id)
        SELECT owner_corpus_id, id FROM documents WHERE slug LIKE 'copy-%'";
    app.database.execute(links).await;
    let mut board = follow(&app, &ann, Some(&corpus)).await;
    for id in &ids {
        app.ok(gql!("mutation { deleteDocument(id: $id) }", id)).await;
    }
    hears(&mut board, &[("REMOVED", &within(&corpus, &ids[1]))]).await;
    app.group("team", &[&ann]).await;
    assert_eq!(board.change().await, "RESYNC");
}

#[tokio::test]
async fn a_caller_has_two_hundred_subscriptions_which_end_with_their_credential() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let mut socket = ann.socket().await;
    for n in 0..200 {
        socket.follow(&n.to_string(), None).await;
    }
    let refusal = socket.ask(following(None)).await;
    assert_eq!(refusal["errors"][0]["extensions"]["limit"], "contentSubscriptions");
    let mut other = app.socket().await;
    let refusal = other.ask(following(Some(&ann.id))).await;
    assert_eq!(refusal["errors"][0]["extensions"]["code"], "BAD_USER_INPUT");
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = ann.id)).await;
    assert_eq!(socket.receive().await, Err(4403));
}
