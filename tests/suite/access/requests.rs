//! Access requests.

use crate::harness::*;

fn ask(object: &str, permissions: &str) -> String {
    gql!(
        format!(
            r#"mutation {{ requestAccess(objectId: $object, permissions: [{permissions}], reason: "please") {{ id }} }}"#
        ),
        object
    )
}

fn approve(request: &Value, until: Option<&str>) -> String {
    gql!(
        "mutation { approveAccessRequest(id: $id, until: $until) { status grantedUntil decidedBy { username } } }",
        id = request["id"],
        until
    )
}

#[tokio::test]
async fn access_approved_until_a_date_then_falls_back_to_what_was_held() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    bob.refused("NOT_FOUND", ask(&corpus, "READ")).await;
    ann.share(&corpus, &bob.id, "COMMENT").await;
    bob.refused("CONFLICT", ask(&corpus, "COMMENT")).await;
    let request = bob.ok(ask(&corpus, "EDIT")).await;
    bob.refused("CONFLICT", ask(&corpus, "DELETE")).await;

    let approved = ann.ok(approve(&request, Some(FUTURE))).await;
    assert_eq!(
        approved,
        json!({ "status": "APPROVED", "grantedUntil": FUTURE, "decidedBy": { "username": "ann" } })
    );
    ann.refused("CONFLICT", approve(&request, None)).await;
    assert_eq!(bob.on(&corpus).await, "READ UPDATE COMMENT");
    let log =
        ann.ok(gql!("{ auditLog(target: $corpus, first: 3) { nodes { action } } }", corpus)).await;
    assert_eq!(log.each("/action"), json!(["request.approve", "grant.change", "request.open"]));

    let grants = ann.ok(gql!("{ corpus(id: $corpus) { grants { totalCount nodes { permissions expiresAt afterExpiry } } } }", corpus)).await["grants"].take();
    assert_eq!(grants["totalCount"], 2);
    assert_eq!(
        grants["nodes"][1],
        json!({ "permissions": ["READ", "UPDATE", "COMMENT"], "expiresAt": FUTURE, "afterExpiry": ["READ", "COMMENT"] })
    );
    ann.share_until(&corpus, &bob.id, "READ UPDATE COMMENT", Some(FUTURE)).await;
    app.database.pass(FUTURE).await;
    assert_eq!(bob.on(&corpus).await, "READ COMMENT", "sending the grant back changed nothing");
}

#[tokio::test]
async fn only_someone_who_could_grant_it_decides() {
    let app = TestApp::new().await;
    let [ann, bob, deputy, stranger] = app.users(["ann", "bob", "deputy", "stranger"]).await;
    let document = ann.document("d", None).await;
    ann.publish(&document).await;
    ann.share(&document, &deputy.id, "PERMISSION").await;
    let request = bob.ok(ask(&document, "UPDATE")).await;
    let decline = gql!(
        r#"mutation { declineAccessRequest(id: $id, reply: "not now") { status } }"#,
        id = request["id"]
    );

    for (caller, code, queue) in [
        (&stranger, "NOT_FOUND", json!([])),
        (&bob, "FORBIDDEN", json!([])),
        (&deputy, "ESCALATION", json!([false])),
    ] {
        caller.refused(code, approve(&request, None)).await;
        caller.refused(code, &decline).await;
        assert_eq!(
            caller.ok("{ accessRequests { nodes { canDecide } } }").await.each("/canDecide"),
            queue
        );
    }
    assert_eq!(
        ann.ok("{ accessRequests(status: OPEN) { nodes { canDecide } } }").await.each("/canDecide"),
        json!([true])
    );
    ann.ok(&decline).await;
    assert_eq!(bob.on(&document).await, "READ");

    let withdraw = gql!(
        "mutation { withdrawAccessRequest(id: $id) { id } }",
        id = bob.ok(ask(&document, "COMMENT")).await["id"]
    );
    ann.refused("FORBIDDEN", &withdraw).await;
    bob.ok(&withdraw).await;
    let mine = bob.ok("{ myAccessRequests { nodes { status reply } } }").await;
    assert_eq!(
        mine["nodes"],
        json!([{ "status": "WITHDRAWN", "reply": "" }, { "status": "DECLINED", "reply": "not now" }])
    );
}

#[tokio::test]
async fn an_approval_that_an_access_level_would_void_is_refused() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    ann.publish(&corpus).await;
    ann.govern(&corpus, "writeAccess: ADMIN").await;
    let request = bob.ok(ask(&corpus, "UPDATE")).await;
    assert!(
        ann.refused("CONFLICT", approve(&request, None)).await["message"]
            .text()
            .contains("only its admins")
    );
}

#[tokio::test]
async fn a_role_can_be_requested() {
    let app = TestApp::new().await;
    let [ann, clerk] = app.users(["ann", "clerk"]).await;
    app.role("clerk", &["role.manage"], &[&clerk]).await;
    assert_eq!(
        ann.ok("{ requestableRoles { key } }").await.each("/key"),
        json!(["clerk", "core.admin", "core.moderator"])
    );
    let ask = r#"mutation { requestRole(roleKey: "core.moderator", reason: "on call") { id } }"#;
    let request = ann.ok(ask).await;
    ann.refused("CONFLICT", ask).await;
    ann.refused("FORBIDDEN", approve(&request, None)).await;
    clerk.refused("ESCALATION", approve(&request, None)).await;

    app.ok(approve(&request, Some(FUTURE))).await;
    let direct = ann.ok("{ me { effectiveRoles { direct { key source expiresAt } } } }").await["effectiveRoles"]["direct"].take();
    assert_eq!(
        direct[1],
        json!({ "key": "core.moderator", "source": "REQUEST", "expiresAt": FUTURE })
    );

    let request =
        ann.ok(r#"mutation { requestRole(roleKey: "clerk", reason: "too") { id } }"#).await;
    assert_eq!(
        clerk
            .ok("{ accessRequests(status: OPEN) { nodes { canDecide } } }")
            .await
            .each("/canDecide"),
        json!([false]),
        "ann can now do more"
    );
    clerk.refused("ESCALATION", approve(&request, None)).await;
}

#[tokio::test]
async fn an_approval_without_a_date_ends_with_the_grant_that_it_adds_to() {
    let app = TestApp::new().await;
    let (bob, corpus) = (app.user("bob").await, app.corpus("c").await);
    app.share_until(&corpus, &bob.id, "READ", Some(FUTURE)).await;
    assert_eq!(
        app.ok(approve(&bob.ok(ask(&corpus, "COMMENT")).await, None)).await["grantedUntil"],
        FUTURE
    );
    app.database.pass(FUTURE).await;
    assert_eq!(bob.on(&corpus).await, "not found");
}

#[tokio::test]
async fn asking_from_within_a_corpus_that_would_override_the_answer_is_refused() {
    let app = TestApp::new().await;
    let (bob, corpus) = (app.user("bob").await, app.corpus("c").await);
    let id = app.document("d", Some(&corpus)).await;
    app.share(&corpus, &bob.id, "READ").await;
    let ask = gql!(
        r#"mutation { requestAccess(objectId: $id, corpusId: $corpus, permissions: [EDIT], reason: "x") { id } }"#,
        id,
        corpus
    );
    bob.refused("CONFLICT", &ask).await;
    app.govern(&corpus, "documentPolicy: EXTEND").await;
    app.ok(approve(&bob.ok(&ask).await, None)).await;
    assert_eq!(bob.within(&corpus, &id).await, "READ UPDATE");
}
