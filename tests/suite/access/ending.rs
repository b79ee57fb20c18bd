//! Ending access, leaving and handing over, and what previews say will be left.

use crate::harness::access::end_access;
use crate::harness::*;

async fn cannot_end(caller: &Actor, code: &str, id: &str, user: &str) {
    for field in ["query { previewEndAccess", "mutation { endAccess"] {
        let operation = format!("{field}(objectId: $id, userId: $user) {{ withdrawnFrom }} }}");
        caller.refused(code, gql!(operation, id, user)).await;
    }
}

async fn deactivate(app: &TestApp, user: &Actor) {
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = user.id)).await;
}

fn handing_over(from: &str, to: &str) -> String {
    gql!(
        "mutation { handOver(fromUserId: $from, toGranteeId: $to) { corpuses documents } }",
        from,
        to
    )
}

#[tokio::test]
async fn ending_access_withdraws_a_document_from_where_the_user_put_it() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (team, own) = (ann.corpus("team").await, bob.corpus("own").await);
    let id = ann.document("d", Some(&team)).await;
    ann.share(&id, &bob.id, "ALL").await;
    bob.link(&own, &id).await;
    bob.share(&own, &cat.id, "READ").await;
    ann.share(&id, &bob.id, "").await;
    assert_eq!([bob.within(&own, &id).await, cat.within(&own, &id).await], ["not found", "READ"]);

    assert_eq!(
        end_access(&ann, &id, &bob.id).await,
        json!({ "withdrawnFrom": [own], "documentsKept": null, "remaining": [] })
    );
    assert_eq!([bob.within(&own, &id).await, cat.within(&own, &id).await], ["not found"; 2]);
    assert_eq!(ann.within(&team, &id).await, ALL);
    let history =
        gql!(r#"{ auditLog(target: $id, action: "document.unlink") { nodes { before } } }"#, id);
    assert_eq!(app.ok(history).await.each("/before/corpusId"), json!([own]));

    let version = app.database.version().await;
    assert_eq!(end_access(&ann, &id, &bob.id).await["withdrawnFrom"], json!([]));
    assert_eq!(app.database.version().await, version);
}

#[tokio::test]
async fn ending_access_names_each_route_that_is_left() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (group, corpus) = (app.group("team", &[&bob]).await, ann.corpus("c").await);
    let id = ann.document("d", Some(&corpus)).await;
    let routes = async || {
        ann.share(&id, &bob.id, "CRUD").await;
        let route = |route: &Value| {
            json!([route["corpusContextId"], route["held"].words(), route["sources"].each("/kind")])
        };
        end_access(&ann, &id, &bob.id).await["remaining"]
            .items()
            .iter()
            .map(route)
            .collect::<Value>()
    };
    ann.share(&corpus, &bob.id, "COMMENT").await;
    assert_eq!(routes().await, json!([[corpus, "READ COMMENT", ["CORPUS"]]]));
    ann.share(&corpus, &bob.id, "").await;

    ann.share(&id, &group, "READ").await;
    app.role("editor", &["document.update.any"], &[&bob]).await;
    ann.publish(&id).await;
    let alone = json!([[null, "READ UPDATE", ["GROUP_GRANT", "ROLE", "PUBLIC"]]]);
    assert_eq!(routes().await, alone);
    deactivate(&app, &bob).await;
    assert_eq!(routes().await, alone, "as it would be on their return");
}

#[tokio::test]
async fn ending_access_is_refused_as_any_change_to_the_grant_would_be() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (corpus, id) = (ann.corpus("c").await, ann.document("d", None).await);
    ann.link(&corpus, &id).await;
    cannot_end(&bob, "NOT_FOUND", &id, &cat.id).await;
    ann.share(&id, &bob.id, "CRUD").await;
    cannot_end(&bob, "FORBIDDEN", &id, &cat.id).await;
    cannot_end(&ann, "LAST_MANAGER", &id, &ann.id).await;
    cannot_end(&ann, "NOT_FOUND", &id, "user_000000000000001").await;
    ann.share(&id, &bob.id, "PERMISSION").await;
    cannot_end(&bob, "ESCALATION", &id, &ann.id).await;
}

#[tokio::test]
async fn removing_a_member_says_how_many_documents_they_keep_of_those_the_caller_sees() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (group, corpus) = (app.group("team", &[&bob, &cat]).await, ann.corpus("c").await);
    ann.share(&corpus, &group, EDITOR).await;
    // Bob keeps two that he made, one through another corpus and a public one; Cat, only the last.
    let made = bob.document("made", Some(&corpus)).await;
    bob.document("made", Some(&corpus)).await;
    let other = ann.corpus("other").await;
    ann.share(&other, &bob.id, "READ").await;
    ann.link(&other, &ann.document("lent", Some(&corpus)).await).await;
    ann.publish(&ann.document("public", Some(&corpus)).await).await;
    ann.document("lost", Some(&corpus)).await;
    ann.govern(&corpus, "ownsDocuments: true").await;
    let owned = bob.document("owned", Some(&corpus)).await;

    let kept = async |permissions: &str| {
        let query = format!(
            "{{ previewSetPermissions(objectId: $corpus, granteeId: $group, permissions: [{permissions}]) {{ changes {{ nodes {{ documentsKept }} }} }} }}"
        );
        ann.ok(gql!(query, corpus, group)).await["changes"].each("/documentsKept")
    };
    assert_eq!(kept("").await, json!([4, 1]));
    assert_eq!(kept("READ").await, json!([null, null]));

    ann.ok(gql!("mutation { deleteDocument(id: $owned) }", owned)).await;
    ann.govern(&corpus, "ownsDocuments: false, documentPolicy: RESTRICT").await;
    assert_eq!(kept("").await, json!([2, 1]), "what Bob made is now hidden from Ann");
    bob.share(&made, &ann.id, "READ").await;
    ann.share(&corpus, &group, "").await;
    ann.share(&corpus, &bob.id, "READ").await;
    assert_eq!(end_access(&ann, &corpus, &bob.id).await["documentsKept"], 3);
    deactivate(&app, &bob).await;
    assert_eq!(end_access(&app, &corpus, &bob.id).await["documentsKept"], 4, "on their return");
}

#[tokio::test]
async fn locking_a_corpus_closes_what_it_owns_and_the_preview_counts_the_rest() {
    let app = TestApp::new().await;
    let (ann, visitor) = (app.user("ann").await, app.anonymous());
    let corpus = ann.owning_corpus("c").await;
    let (owned, borrowed) = (ann.document("d", Some(&corpus)).await, ann.document("d", None).await);
    ann.link(&corpus, &borrowed).await;
    assert_eq!(ann.file("PUT", &owned, None).await, 200);
    ann.ok(gql!(
        "mutation { publishCorpus(corpusId: $corpus, includeDocuments: true) { __typename } }",
        corpus
    ))
    .await;
    ann.document("private", Some(&corpus)).await;
    let open = async || {
        let listed = visitor.ok("{ documents { nodes { id } } }").await.each("/id");
        (listed, visitor.file("GET", &owned, None).await)
    };
    assert_eq!(open().await, (json!([owned, borrowed]), 200));

    for (level, left) in [("ANONYMOUS", 2), ("APPROVED", 1)] {
        let query = format!(
            "{{ previewSetCorpusAccess(corpusId: $corpus, readAccess: {level}) {{ documentsLeftPublic }} }}"
        );
        assert_eq!(ann.ok(gql!(query, corpus)).await["documentsLeftPublic"], left);
    }
    ann.govern(&corpus, "readAccess: APPROVED").await;
    assert_eq!(open().await, (json!([borrowed]), 404));
}

#[tokio::test]
async fn unpublishing_undoes_publishing_and_counts_what_stays_public() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    let (hers, his) =
        (ann.document("d", Some(&corpus)).await, bob.document("d", Some(&corpus)).await);
    bob.publish(&his).await;
    let publish = gql!(
        "mutation { publishCorpus(corpusId: $corpus, includeDocuments: true) { __typename } }",
        corpus
    );
    for (include, switched, left) in [(false, 0, json!([hers, his])), (true, 1, json!([his]))] {
        ann.ok(&publish).await;
        let arguments = gql!("corpusId: $corpus, includeDocuments: $include", corpus, include);
        let preview = format!(
            "{{ previewUnpublishCorpus({arguments}) {{ anonymousLosesAccess documentsLeftPublic }} }}"
        );
        let unpublish = format!(
            "mutation {{ unpublishCorpus({arguments}) {{ corpus {{ isPublic }} documentsUnpublished documentsLeftPublic }} }}"
        );
        for operation in [&preview, &unpublish] {
            assert_eq!(
                bob.refused("FORBIDDEN", operation).await["missing"],
                json!(["CAN_PUBLISH"])
            );
        }
        let count = left.items().len();
        assert_eq!(
            ann.ok(preview).await,
            json!({ "anonymousLosesAccess": true, "documentsLeftPublic": count })
        );
        assert_eq!(
            ann.ok(unpublish).await,
            json!({ "corpus": { "isPublic": false }, "documentsUnpublished": switched, "documentsLeftPublic": count })
        );
        assert_eq!(app.anonymous().ok("{ documents { nodes { id } } }").await.each("/id"), left);
    }
}

#[tokio::test]
async fn only_a_manager_is_told_whom_unpublishing_affects() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, "PUBLISH").await;
    ann.publish(&corpus).await;
    let query = gql!(
        "{ previewUnpublishCorpus(corpusId: $corpus) { changes { totalCount nodes { user { id } } } } }",
        corpus
    );
    assert_eq!(ann.ok(&query).await["changes"].each("/user/id"), json!([cat.id]));
    assert_eq!(bob.ok(&query).await["changes"], json!({ "totalCount": 0, "nodes": [] }));
}

#[tokio::test]
async fn anyone_but_the_last_manager_can_leave() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let group = app.group("team", &[&cat]).await;
    for id in [ann.corpus("c").await, ann.document("d", None).await] {
        let leave = gql!("mutation { leave(objectId: $id) }", id);
        ann.share(&id, &bob.id, "READ").await;
        assert_eq!(bob.ok(&leave).await, id);
        bob.refused("NOT_FOUND", &leave).await;

        ann.share(&id, &group, "READ").await;
        ann.share(&id, &cat.id, "UPDATE").await;
        for _ in 0..2 {
            cat.ok(&leave).await;
            assert_eq!(cat.on(&id).await, "READ", "a group's grant is not theirs to drop");
        }

        ann.share_until(&id, &bob.id, "ALL", Some(FUTURE)).await;
        ann.refused("LAST_MANAGER", &leave).await;
        ann.share(&id, &bob.id, "ALL").await;
        ann.ok(&leave).await;
        assert_eq!(ann.on(&id).await, "not found");
    }
}

#[tokio::test]
async fn handing_over_merges_grants_with_their_expiries_also_after_deactivation() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (own, shared) = (ann.corpus("own").await, cat.document("shared", None).await);
    cat.share_until(&shared, &ann.id, "UPDATE", Some(FUTURE)).await;
    cat.share(&shared, &bob.id, "COMMENT").await;
    deactivate(&app, &ann).await;
    let unmanaged = async || app.ok("{ unmanagedObjects { nodes { id } } }").await.each("/id");
    assert_eq!(unmanaged().await, json!([own]));

    bob.refused("FORBIDDEN", handing_over(&ann.id, &bob.id)).await;
    app.refused("BAD_USER_INPUT", handing_over(&bob.id, &bob.id)).await;
    app.refused("CONFLICT", handing_over(&bob.id, &ann.id)).await;
    app.refused("NOT_FOUND", handing_over(&ann.id, "group_000000000000001")).await;
    for moved in [1, 0] {
        assert_eq!(
            app.ok(handing_over(&ann.id, &bob.id)).await,
            json!({ "corpuses": moved, "documents": moved })
        );
    }
    assert_eq!([bob.on(&own).await, bob.on(&shared).await], [ALL, "READ UPDATE COMMENT"]);
    assert_eq!(unmanaged().await, json!([]));

    app.ok(gql!("mutation { reactivateUser(id: $id) { id } }", id = ann.id)).await;
    let reached = gql!("{ reachableObjects(userId: $id) { totalCount } }", id = ann.id);
    assert_eq!(app.ok(reached).await["totalCount"], 0);
    app.database.pass(FUTURE).await;
    assert_eq!(bob.on(&shared).await, "READ COMMENT");
}

#[tokio::test]
async fn handing_over_goes_in_strides_between_which_others_write() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let group = app.group("team", &[&bob]).await;
    ann.corpus("c").await;
    let rows = "FROM n, users u WHERE u.username = 'ann'";
    // Ids end in six bits for their kind. Each grant has two rows, of which one expires.
    for insert in [
        format!(
            "documents (id, creator_id, is_public, slug, title, description, created_at, updated_at)
             SELECT i * 64 + 4, u.id, FALSE, 'd' || i, 'd', '', 0, 0 {rows}"
        ),
        format!("document_grants SELECT i * 64 + 4, u.id, {}, 2, TRUE {rows}", i64::MAX),
        format!("document_grants SELECT i * 64 + 4, u.id, 4000000000000000, 4, TRUE {rows}"),
    ] {
        let n = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 999)";
        app.database.execute(&format!("{n} INSERT INTO {insert}")).await;
    }

    let handing = app.paused(5, app.ok(handing_over(&ann.id, &group))).await;
    let (moved, _) = tokio::join!(handing, bob.corpus("meanwhile"));
    assert_eq!(moved, json!({ "corpuses": 1, "documents": 999 }));
    let counts = "{ corpuses { totalCount } documents(can: CAN_UPDATE) { totalCount } }";
    for (user, corpora, documents) in [(&ann, 0, 0), (&bob, 2, 999)] {
        assert_eq!(
            user.data(counts).await,
            json!({ "corpuses": { "totalCount": corpora }, "documents": { "totalCount": documents } })
        );
    }
    let later =
        "audit_entries WHERE id > (SELECT id FROM audit_entries WHERE target_name = 'meanwhile')";
    assert!(app.database.count(later).await > 0, "the other writer had to wait for all of it");
}
