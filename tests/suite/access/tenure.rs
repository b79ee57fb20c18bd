//! Nobody confers control for longer than they hold it, and nothing lasting ends by an oversight.

use crate::harness::*;

const SOONER: &str = "2080-01-01T00:00:00Z";
const LATER: &str = "2095-01-01T00:00:00Z";

fn granting(user: &Actor, key: &str, until: Option<&str>) -> String {
    let query = "mutation { grantRole(userId: $user, roleKey: $key, expiresAt: $until) { id } }";
    gql!(query, user = user.id, key, until)
}

#[tokio::test]
async fn a_manager_for_a_while_cannot_make_themselves_one_for_good() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (group, corpus) = (app.group("team", &[&bob]).await, ann.owning_corpus("c").await);
    let document = ann.document("d", Some(&corpus)).await;
    ann.share_until(&corpus, &bob.id, "ALL", Some(FUTURE)).await;

    for object in [&corpus, &document] {
        for grantee in [&bob.id, &group] {
            for (permissions, until) in [("ALL", None), ("ALL", Some(LATER)), ("READ", None)] {
                bob.refused("ESCALATION", Actor::sharing(object, grantee, permissions, until))
                    .await;
            }
        }
    }
    for operation in [
        "{ previewSetPermissions(objectId: $corpus, granteeId: $me, permissions: [ALL], expiresAt: null) { __typename } }",
        "mutation { setCorpusMember(corpusId: $corpus, granteeId: $me, role: ADMIN, expiresAt: $LATER) { id } }",
        "mutation { setCorpusMember(corpusId: $corpus, granteeId: $group, role: VIEWER) { id } }",
    ] {
        bob.refused("ESCALATION", gql!(operation, corpus, group, LATER, me = bob.id)).await;
    }
    bob.refused("ESCALATION", Actor::giving(&bob.owning_corpus("own").await, &document)).await;
    bob.refused("LAST_MANAGER", Actor::sharing(&corpus, &ann.id, "", None)).await;

    bob.share_until(&corpus, &group, "ALL", Some(FUTURE)).await;
    bob.share_until(&corpus, &bob.id, "ALL", Some(SOONER)).await;
    app.database.pass(FUTURE).await;
    assert_eq!([bob.on(&corpus).await, bob.on(&document).await], ["not found"; 2]);
}

#[tokio::test]
async fn a_manager_for_a_while_gives_others_anything_for_good_but_permission() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let id = ann.document("d", None).await;
    ann.share_until(&id, &bob.id, "ALL", Some(FUTURE)).await;
    for until in [None, Some(LATER)] {
        let refusal = bob.refused("ESCALATION", Actor::sharing(&id, &cat.id, "ALL", until)).await;
        assert_eq!(refusal["missing"], json!(["CAN_PERMISSION"]));
    }
    bob.share(&id, &cat.id, "CRUD").await;

    let ask = r#"mutation { requestAccess(objectId: $id, permissions: [PERMISSION], reason: "x") { id } }"#;
    let request = cat.ok(gql!(ask, id)).await["id"].take();
    for field in [
        "grantPermissions(objectIds: [$id], granteeId: $to, permissions: [PERMISSION])",
        "approveAccessRequest(id: $request)",
    ] {
        bob.refused(
            "ESCALATION",
            gql!(format!("mutation {{ {field} {{ __typename }} }}"), id, request, to = cat.id),
        )
        .await;
    }
    bob.ok(gql!(
        "mutation { approveAccessRequest(id: $request, until: $FUTURE) { id } }",
        request,
        FUTURE
    ))
    .await;
    assert_eq!(cat.on(&id).await, "CREATE READ UPDATE DELETE PERMISSION");
    app.database.pass(FUTURE).await;
    assert_eq!(cat.on(&id).await, "CREATE READ UPDATE DELETE");
}

#[tokio::test]
async fn the_longest_source_of_permission_that_counts_sets_the_bound() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let corpus = ann.owning_corpus("c").await;
    let id = ann.document("d", Some(&corpus)).await;
    app.role("steward", &["document.permission.any"], &[]).await;
    app.ok(granting(&bob, "steward", Some(FUTURE))).await;
    ann.share(&corpus, &bob.id, "READ").await;
    let appoint = |until| Actor::sharing(&id, &cat.id, "PERMISSION", until);
    bob.refused("ESCALATION", appoint(Some(LATER))).await;
    bob.ok(appoint(Some(FUTURE))).await;

    // Under OVERRIDE his lasting grant on the corpus hides one on the document.
    ann.share(&id, &bob.id, "PERMISSION").await;
    bob.refused("ESCALATION", appoint(None)).await;
    ann.govern(&corpus, "documentPolicy: EXTEND").await;
    bob.ok(appoint(None)).await;
    app.database.pass(FUTURE).await;
    assert_eq!(cat.on(&id).await, "READ PERMISSION");
}

#[tokio::test]
async fn an_administrator_for_a_while_leaves_no_control_behind() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let corpus = ann.corpus("c").await;
    app.role("clerk", &["user.manage"], &[]).await;
    app.role("auditor", &["audit.read"], &[]).await;
    app.ok(granting(&bob, "core.admin", Some(FUTURE))).await;

    for (user, key) in
        [(&bob, "core.admin"), (&cat, "core.admin"), (&cat, "clerk"), (&bob, "auditor")]
    {
        for until in [None, Some(LATER)] {
            bob.refused("ESCALATION", granting(user, key, until)).await;
        }
    }
    for field in [
        "setCoreRole(userId: $me, role: ADMIN, expiresAt: null)",
        "setCoreRole(userId: $me, role: MODERATOR, expiresAt: null)",
        r#"createUser(username: "heir", coreRole: ADMIN)"#,
        r#"createGroupMapping(externalGroupId: "heirs", roleKey: "core.admin")"#,
        r#"updateRole(key: "auditor", capabilities: ["role.manage"])"#,
        r#"updateRole(key: "auditor", implies: ["clerk"])"#,
        "setPermissions(objectIds: [$corpus], granteeId: $me, permissions: [READ])",
        "setPermissions(objectIds: [$corpus], granteeId: $other, permissions: [ALL])",
        "handOver(fromUserId: $owner, toGranteeId: $other)",
    ] {
        let mutation = format!("mutation {{ {field} {{ __typename }} }}");
        bob.refused(
            "ESCALATION",
            gql!(mutation, corpus, me = bob.id, other = cat.id, owner = ann.id),
        )
        .await;
    }

    bob.ok(granting(&cat, "clerk", Some(FUTURE))).await;
    bob.ok(granting(&cat, "auditor", None)).await;
    bob.user("newcomer").await;
    app.database.pass(FUTURE).await;
    let roles =
        cat.ok(r#"{ me { clerk: hasRole(key: "clerk") auditor: hasRole(key: "auditor") } }"#).await;
    assert_eq!(roles, json!({ "clerk": false, "auditor": true }));
}

#[tokio::test]
async fn a_role_manager_for_a_while_cannot_stretch_it_through_a_role_that_lasts() {
    let app = TestApp::new().await;
    let bob = app.user("bob").await;
    app.role("keeper", &["role.manage", "audit.read"], &[]).await;
    app.role("staff", &[], &[&bob]).await;
    app.ok(granting(&bob, "keeper", Some(FUTURE))).await;
    bob.refused("ESCALATION", granting(&bob, "keeper", None)).await;
    for change in [r#"capabilities: ["audit.read"]"#, r#"implies: ["keeper"]"#] {
        bob.refused(
            "ESCALATION",
            format!(r#"mutation {{ updateRole(key: "staff", {change}) {{ key }} }}"#),
        )
        .await;
    }
    bob.ok(granting(&bob, "keeper", Some(SOONER))).await;
    app.database.pass(SOONER).await;
    bob.refused("FORBIDDEN", granting(&bob, "keeper", Some(FUTURE))).await;
}

#[tokio::test]
async fn changing_a_members_role_keeps_what_was_lasting() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, "READ").await;
    let ask = r#"mutation { requestAccess(objectId: $corpus, permissions: [COMMENT], reason: "x") { id } }"#;
    let request = bob.ok(gql!(ask, corpus)).await["id"].take();
    let change = r#"mutation { approveAccessRequest(id: $request, until: $FUTURE) { id }
        setCorpusMember(corpusId: $corpus, username: "bob", role: EDITOR) { id } }"#;
    ann.ok(gql!(change, request, corpus, FUTURE)).await;
    assert_eq!(bob.on(&corpus).await, EDITOR);
    app.database.pass(FUTURE).await;
    assert_eq!(bob.on(&corpus).await, "READ");
}

#[tokio::test]
async fn a_lasting_grant_that_the_owner_masks_is_no_lasting_control() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (group, corpus) = (app.group("team", &[&bob]).await, ann.owning_corpus("c").await);
    let id = ann.document("d", Some(&corpus)).await;
    ann.share(&id, &bob.id, "ALL").await;
    ann.share(&corpus, &bob.id, "READ").await;
    ann.share_until(&corpus, &group, "ALL", Some(FUTURE)).await;
    bob.refused("ESCALATION", Actor::sharing(&id, &cat.id, "ALL", None)).await;
    bob.refused("ESCALATION", Actor::giving(&bob.owning_corpus("own").await, &id)).await;
}

#[tokio::test]
async fn an_approval_for_a_while_does_not_become_a_lasting_one() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (group, corpus) = (app.group("team", &[&bob]).await, ann.owning_corpus("c").await);
    let approving = |approved: bool| {
        let query = "mutation { setCorpusMember(corpusId: $corpus, granteeId: $id, role: EDITOR, approved: $approved) { id } }";
        gql!(query, corpus, approved, id = bob.id)
    };
    ann.govern(&corpus, "readAccess: APPROVED").await;
    ann.ok(approving(false)).await;
    ann.share_until(&corpus, &group, "ALL", Some(FUTURE)).await;
    bob.refused("ESCALATION", approving(true)).await;

    ann.share_until(&corpus, &cat.id, "READ", Some(FUTURE)).await;
    let hand_over = "mutation { handOver(fromUserId: $from, toGranteeId: $to) { corpuses } }";
    app.ok(gql!(hand_over, from = cat.id, to = bob.id)).await;
    app.database.pass(FUTURE).await;
    assert_eq!(bob.on(&corpus).await, "not found");
}

#[tokio::test]
async fn a_service_accounts_token_carries_no_control_past_its_makers() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let robot = app.ok(r#"mutation { createUser(username: "robot") { id } }"#).await["id"].take();
    app.ok(gql!(r#"mutation { grantRole(userId: $robot, roleKey: "core.admin") { id } }"#, robot))
        .await;
    app.ok(granting(&ann, "core.admin", Some(FUTURE))).await;
    let token = |until: Option<&str>| {
        gql!(
            r#"mutation { createToken(name: "t", userId: $robot, expiresAt: $until) { token } }"#,
            robot,
            until
        )
    };
    ann.refused("ESCALATION", token(None)).await;
    ann.ok(token(Some(SOONER))).await;
}
