//! The audit log.

use crate::harness::*;

#[tokio::test]
async fn an_entry_has_actor_action_target_before_and_after() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("Old").await;
    ann.ok(gql!(
        r#"mutation { updateCorpus(id: $corpus, title: "New", description: "") { id } }"#,
        corpus
    ))
    .await;
    ann.share(&corpus, &bob.id, "READ").await;
    ann.share_until(&corpus, &bob.id, "EDIT", Some(FUTURE)).await;
    ann.ok(gql!("mutation { deleteCorpus(id: $corpus) }", corpus)).await;

    let log = app.ok(gql!("{ auditLog(target: $corpus) { nodes { actor { username } action targetName before after } } }", corpus)).await;
    assert_eq!(
        log.each("/action"),
        json!(["corpus.delete", "grant.change", "grant.change", "corpus.update", "corpus.create"])
    );
    let grant = |permissions, until| json!({ "granteeId": bob.id, "grantee": "bob", "permissions": permissions, "expiresAt": until });
    assert_eq!(
        log["nodes"][1],
        json!({
            "actor": { "username": "ann" }, "action": "grant.change", "targetName": "New",
            "before": grant(json!(["READ"]), None), "after": grant(json!(["READ", "UPDATE"]), Some(FUTURE)),
        })
    );
    assert_eq!(
        [&log["nodes"][3]["before"], &log["nodes"][3]["after"]],
        [&json!({ "title": "Old" }), &json!({ "title": "New" })]
    );
}

#[tokio::test]
async fn each_change_is_logged_and_its_repeat_is_not() {
    let app = TestApp::new().await;
    let (user, group) = (app.user("ann").await.id, app.group("g", &[]).await);
    let (corpus, document) = (app.corpus("c").await, app.document("d", None).await);
    app.role("custom", &[], &[]).await;
    for (action, field) in [
        ("corpus.update", r#"updateCorpus(id: $corpus, title: "x")"#),
        ("document.update", r#"updateDocument(id: $document, text: "top secret")"#),
        (
            "corpus.add_documents",
            "linkDocumentsToCorpus(corpusId: $corpus, documentIds: [$document])",
        ),
        ("corpus.set_access", "setCorpusAccess(corpusId: $corpus, readAccess: APPROVED)"),
        ("corpus.set_quota", "setDocumentQuota(corpusId: $corpus, documentQuota: 5)"),
        (
            "grant.change",
            "setPermissions(objectIds: [$corpus], granteeId: $user, permissions: [CRUD])",
        ),
        (
            "grant.change",
            "grantPermissions(objectIds: [$document], granteeId: $group, permissions: [COMMENT])",
        ),
        (
            "grant.change",
            "revokePermissions(objectIds: [$corpus], granteeId: $user, permissions: [READ])",
        ),
        (
            "grant.change",
            "setCorpusMember(corpusId: $corpus, granteeId: $user, role: EDITOR, approved: false)",
        ),
        ("public.change", "setPublic(objectIds: [$document], isPublic: true)"),
        ("public.change", "publishCorpus(corpusId: $corpus, includeDocuments: true)"),
        ("group.add_member", "addGroupMember(groupId: $group, userId: $user)"),
        ("group.remove_member", "removeGroupMember(groupId: $group, userId: $user)"),
        ("role.update", r#"updateRole(key: "custom", capabilities: ["audit.read"])"#),
        ("user.grant_role", r#"grantRole(userId: $user, roleKey: "custom")"#),
        ("user.revoke_role", r#"revokeRole(userId: $user, roleKey: "custom")"#),
        ("user.grant_role", "setCoreRole(userId: $user, role: VIEWER)"),
        ("mapping.create", r#"createGroupMapping(externalGroupId: "g", roleKey: "custom")"#),
        ("user.update", "deactivateUser(id: $user)"),
    ] {
        let mutation =
            gql!(format!("mutation {{ {field} {{ __typename }} }}"), corpus, document, user, group);
        let before = app.database.count("audit_entries").await;
        app.ok(&mutation).await;
        let after = app.database.count("audit_entries").await;
        app.ok(&mutation).await;
        assert!(after > before && app.database.count("audit_entries").await == after, "{field}");
        assert_eq!(
            app.ok("{ auditLog(first: 1) { nodes { action } } }").await.each("/action"),
            json!([action])
        );
    }
    let everything =
        app.ok("{ auditLog(first: 200) { nodes { before after } } }").await.to_string();
    assert!(
        !["top secret", PASSWORD, "argon2", "cg_"].iter().any(|secret| everything.contains(secret)),
        "{everything}"
    );
}

#[tokio::test]
async fn a_change_whose_entry_cannot_be_written_does_not_happen() {
    let app = TestApp::new().await;
    app.database.execute("ALTER TABLE audit_entries RENAME TO elsewhere").await;
    let error = app.refused("INTERNAL", r#"mutation { createCorpus(title: "c") { id } }"#).await;
    assert!(!error["message"].text().contains("audit_entries"));
}

#[tokio::test]
async fn managers_read_their_objects_part_and_auditors_all_of_it() {
    let app = TestApp::new().await;
    let [ann, bob, cat, auditor] = app.users(["ann", "bob", "cat", "auditor"]).await;
    app.role("auditor", &["audit.read"], &[&auditor]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, "CRUD").await;
    app.set_quota(&corpus, 7).await;

    let query = gql!("{ auditLog(target: $corpus) { nodes { action } } }", corpus);
    assert_eq!(
        ann.ok(&query).await.each("/action"),
        json!(["grant.change", "corpus.create"]),
        "the quota is a server setting"
    );
    assert_eq!(auditor.ok(&query).await.items().len(), 3);
    bob.refused("FORBIDDEN", &query).await;
    cat.refused("NOT_FOUND", &query).await;
    ann.refused("FORBIDDEN", gql!("{ auditLog(target: $id) { totalCount } }", id = bob.id)).await;

    let query = "{ auditLog(actorId: $id, first: 1, after: $after) { totalCount nodes { action at } pageInfo { endCursor } } }";
    let newest = auditor.ok(gql!(query, id = ann.id, after = ())).await;
    let older = auditor.ok(gql!(query, id = ann.id, after = newest["pageInfo"]["endCursor"])).await;
    assert_eq!(
        [newest["totalCount"].clone(), older.each("/action")],
        [json!(2), json!(["corpus.create"])]
    );
    let between = gql!(
        "{ auditLog(since: $since, until: $until) { nodes { action } } }",
        since = older["nodes"][0]["at"],
        until = newest["nodes"][0]["at"]
    );
    assert_eq!(auditor.ok(between).await.each("/action"), json!(["corpus.create"]));
}

#[tokio::test]
async fn an_entry_names_its_token_to_auditors_and_to_the_actor_even_once_it_is_revoked() {
    let app = TestApp::new().await;
    let [ann, bob, auditor] = app.users(["ann", "bob", "auditor"]).await;
    app.role("auditor", &["audit.read"], &[&auditor]).await;
    let corpus = ann.corpus("c").await;
    let token = ann.ok(r#"mutation { createToken(name: "deploy") { token } }"#).await;
    ann.with_token(&token["token"].text()).share(&corpus, &bob.id, "ALL").await;
    let id = ann.ok("{ me { tokens { nodes { id } } } }").await["tokens"]["nodes"][0]["id"].take();
    ann.ok(gql!("mutation { revokeToken(id: $id) }", id)).await;

    let last =
        gql!("{ auditLog(target: $corpus, first: 1) { nodes { tokenId tokenName } } }", corpus);
    for reader in [&auditor, &ann] {
        assert_eq!(
            reader.ok(&last).await["nodes"][0],
            json!({ "tokenId": id, "tokenName": "deploy" })
        );
    }
    assert_eq!(bob.ok(&last).await["nodes"][0], json!({ "tokenId": null, "tokenName": null }));
    app.publish(&corpus).await;
    let by_session = app.ok(&last).await["nodes"][0].take();
    assert!(by_session["tokenId"].is_string() && by_session["tokenName"].is_null(), "{by_session}");
}
