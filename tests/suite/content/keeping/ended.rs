//! A restore never brings back access that was ended meanwhile.

use super::*;
use crate::harness::access::end_access;

#[tokio::test]
async fn ending_access_to_a_document_takes_it_out_of_the_corpora_in_the_trash_that_would_lend_it() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let id = ann.document("d", None).await;
    ann.share(&id, &bob.id, "ALL").await;
    let his = bob.corpus("his").await;
    bob.link(&his, &id).await;
    let (shared, lapsed, hers) =
        (ann.corpus("shared").await, ann.corpus("lapsed").await, ann.corpus("hers").await);
    ann.share(&shared, &app.group("team", &[&bob]).await, "READ").await;
    ann.share_until(&lapsed, &bob.id, "READ", Some(FUTURE)).await;
    app.database.pass(FUTURE).await;
    for corpus in [&shared, &lapsed, &hers] {
        ann.link(corpus, &id).await;
    }
    let corpora = [&his, &shared, &lapsed, &hers];
    for corpus in corpora {
        delete(&app, corpus).await;
    }

    assert_eq!(end_access(&ann, &id, &bob.id).await["remaining"], json!([]));
    let mut held = Vec::new();
    for corpus in corpora {
        restore(&app, corpus).await;
        held.push(inside(&app, corpus).await);
    }
    assert_eq!(held, [json!([]), json!([]), json!([id]), json!([id])]);
    assert_eq!(app.database.count("audit_entries WHERE action = 'document.unlink'").await, 2);
}

#[tokio::test]
async fn a_revoked_user_has_no_way_back_through_a_corpus_of_theirs_in_the_trash() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (his, hers) = (bob.corpus("his").await, ann.corpus("hers").await);
    let (revoked, lowered) = (ann.document("d", None).await, ann.document("d", None).await);
    for id in [&revoked, &lowered] {
        ann.share(id, &bob.id, "ALL").await;
        bob.link(&his, id).await;
    }
    ann.link(&hers, &revoked).await;
    delete(&bob, &his).await;
    delete(&ann, &hers).await;

    ann.share(&revoked, &bob.id, "").await;
    ann.share(&lowered, &bob.id, "READ").await;
    restore(&bob, &his).await;
    restore(&ann, &hers).await;
    assert_eq!(inside(&bob, &his).await, json!([lowered]));
    assert_eq!(inside(&ann, &hers).await, json!([revoked]));
}

#[tokio::test]
async fn ending_access_to_a_corpus_removes_the_users_grants_on_its_documents_in_the_trash() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (corpus, other) = (ann.owning_corpus("c").await, ann.owning_corpus("other").await);
    let (id, elsewhere) =
        (ann.document("d", Some(&corpus)).await, ann.document("d", Some(&other)).await);
    ann.share(&corpus, &bob.id, "ALL").await;
    for document in [&id, &elsewhere] {
        ann.share(document, &bob.id, "ALL").await;
        ann.share(document, &cat.id, "READ").await;
        delete(&bob, document).await;
    }

    assert_eq!(end_access(&ann, &corpus, &bob.id).await["documentsKept"], 0);
    assert_eq!(trash(&bob).await, json!([elsewhere]));
    let log =
        app.ok(gql!("{ auditLog(target: $id, first: 1) { nodes { before after } } }", id)).await;
    assert_eq!(
        [&log["nodes"][0]["before"]["grantee"], &log["nodes"][0]["after"]],
        [&json!("bob"), &Value::Null]
    );
    restore(&ann, &id).await;
    assert_eq!([bob.on(&id).await, cat.on(&id).await], [GONE, "READ"]);
}

#[tokio::test]
async fn a_removed_member_has_nothing_of_the_corpus_in_their_trash() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.owning_corpus("c").await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    let id = bob.document("d", Some(&corpus)).await;
    delete(&bob, &id).await;
    assert_eq!(trash(&bob).await, json!([id]));
    ann.share(&corpus, &bob.id, "").await;
    assert_eq!(trash(&bob).await, json!([]));
    bob.refused("NOT_FOUND", restoring(&id)).await;
}

fn handing_over(from: &Actor, to: &Actor) -> String {
    let query = "mutation { handOver(fromUserId: $from, toGranteeId: $to) { corpuses documents } }";
    gql!(query, from = from.id, to = to.id)
}

#[tokio::test]
async fn a_hand_over_includes_the_trash() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let ids = [ann.corpus("c").await, ann.document("d", None).await];
    for id in &ids {
        ann.share(id, &bob.id, "READ").await;
        delete(&ann, id).await;
    }
    assert_eq!(app.ok(handing_over(&ann, &bob)).await, json!({ "corpuses": 0, "documents": 0 }));
    assert_eq!(trash(&ann).await, json!([]));
    for id in &ids {
        restore(&bob, id).await;
        assert_eq!([ann.on(id).await, bob.on(id).await], [GONE, ALL]);
    }
}

#[tokio::test]
async fn a_hand_over_passes_on_nothing_that_has_expired_in_the_trash() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = app.corpus("c").await;
    app.share_until(&corpus, &ann.id, "ALL", Some(FUTURE)).await;
    app.database.pass(FUTURE).await;
    delete(&app, &corpus).await;
    let entries = app.database.count("audit_entries").await;
    app.ok(handing_over(&ann, &bob)).await;
    assert_eq!(app.database.count("audit_entries").await, entries);
    assert_eq!(app.database.count("trashed_grants").await, 1);
}

#[tokio::test]
async fn a_superuser_for_a_while_hands_over_no_lasting_control_through_the_trash() {
    let app = TestApp::new().await;
    let [ann, deputy] = app.users(["ann", "deputy"]).await;
    let appoint = r#"grantRole(userId: $id, roleKey: "core.admin", expiresAt: $FUTURE)"#;
    make(&app, gql!(appoint, id = deputy.id, FUTURE)).await;
    let id = ann.document("d", None).await;
    delete(&deputy, &id).await;
    deputy.ok(handing_over(&ann, &deputy)).await;
    restore(&deputy, &id).await;
    app.database.pass(FUTURE).await;
    assert_eq!([ann.on(&id).await, deputy.on(&id).await], [GONE, GONE]);
}

#[tokio::test]
async fn unpublishing_a_corpus_with_its_documents_includes_those_in_the_trash() {
    for kind in [Kind::Personal, Kind::Owned] {
        let app = TestApp::new().await;
        let [ann, bob] = app.users(["ann", "bob"]).await;
        let (Work { corpus, document, .. }, his) =
            (Work::new(&ann, kind).await, bob.document("his", None).await);
        app.link(&corpus, &his).await;
        for (include, is_still_public) in [(false, true), (true, false)] {
            for id in [&document, &his] {
                app.publish(id).await;
                delete(&app, id).await;
            }
            let query = "mutation { unpublishCorpus(corpusId: $corpus, includeDocuments: $include) { __typename } }";
            ann.ok(gql!(query, corpus, include)).await;
            for (id, is_public) in [(&document, is_still_public), (&his, true)] {
                restore(&app, id).await;
                assert_eq!(app.anonymous().on(id).await != GONE, is_public, "{kind:?}, {include}");
            }
        }
    }
}

#[tokio::test]
async fn groups_and_expiries_go_on_working_in_the_trash() {
    let app = TestApp::new().await;
    let users = app.users(["disbanded", "removed", "expired"]).await;
    let (deleted, left) =
        (app.group("deleted", &[&users[0]]).await, app.group("left", &[&users[1]]).await);
    let ids = [app.corpus("c").await, app.document("d", None).await];
    for id in &ids {
        app.share(id, &deleted, "ALL").await;
        app.share(id, &left, "ALL").await;
        app.share_until(id, &users[2].id, "ALL", Some(FUTURE)).await;
        delete(&app, id).await;
    }
    for user in &users {
        assert_eq!(trash(user).await, json!([ids[1], ids[0]]));
    }

    app.ok(gql!("mutation { deleteGroup(id: $deleted) }", deleted)).await;
    app.ok(Actor::removing(&left, &users[1].id)).await;
    app.database.pass(FUTURE).await;
    for user in &users {
        assert_eq!(trash(user).await, json!([]));
    }
    for id in &ids {
        restore(&app, id).await;
        for user in &users {
            assert_eq!(user.on(id).await, GONE);
        }
    }
}

#[tokio::test]
async fn a_document_that_was_given_away_meanwhile_is_in_its_owner_alone() {
    let app = TestApp::new().await;
    let Work { corpus, document, .. } = Work::new(&app, Kind::Personal).await;
    delete(&app, &corpus).await;
    let owner = app.owning_corpus("owner").await;
    app.give(&owner, &document).await;
    restore(&app, &corpus).await;
    assert_eq!(
        [inside(&app, &corpus).await, inside(&app, &owner).await],
        [json!([]), json!([document])]
    );
}

#[tokio::test]
async fn a_request_for_access_does_not_come_back() {
    let app = TestApp::new().await;
    let (bob, work) = (app.user("bob").await, Work::new(&app, Kind::Owned).await);
    for id in [&work.corpus, &work.document] {
        app.publish(id).await;
        make(&bob, gql!(r#"requestAccess(objectId: $id, permissions: [UPDATE], reason: "r")"#, id))
            .await;
    }
    delete(&app, &work.corpus).await;
    restore(&app, &work.corpus).await;
    assert_eq!(app.ok("{ accessRequests { totalCount } }").await["totalCount"], 0);
}
