//! Changing who has access.

use crate::harness::*;

async fn grants(manager: &Actor, id: &str) -> Value {
    let query = "{ corpus(id: $id) { grants { nodes { grantee { ... on User { name: username } ... on Group { name } } permissions expiresAt } } } }";
    let grants = manager.ok(gql!(query, id)).await["grants"].take();
    grants
        .items()
        .iter()
        .map(|grant| {
            json!([grant["grantee"]["name"], grant["permissions"].words(), grant["expiresAt"]])
        })
        .collect()
}

fn edit(verb: &str, object: &str, grantee: &str, permissions: &str) -> String {
    let query = format!(
        "mutation {{ {verb}Permissions(objectIds: [$object], granteeId: $grantee, permissions: [{permissions}]) {{ objects {{ myPermissions }} }} }}"
    );
    gql!(query, object, grantee)
}

#[tokio::test]
async fn denied_then_granted_then_allowed_then_revoked() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.person("bob").await);
    let corpus = ann.corpus("Contracts").await;
    let id = ann.document("Lease", Some(&corpus)).await;
    let rename = gql!(
        r#"mutation { updateDocument(id: $id, corpusId: $corpus, title: "New") { title } }"#,
        id,
        corpus
    );

    bob.refused("NOT_FOUND", &rename).await;
    ann.share(&corpus, &bob.id, "READ").await;
    assert_eq!(bob.refused("FORBIDDEN", &rename).await["missing"], json!(["CAN_UPDATE"]));
    ann.share(&corpus, &bob.id, "EDIT").await;
    assert_eq!(bob.ok(&rename).await["title"], "New");
    ann.share(&corpus, &bob.id, "").await;
    bob.refused("NOT_FOUND", &rename).await;
}

#[tokio::test]
async fn each_verb_touches_one_grantee_and_keeps_read_in_step() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &cat.id, "COMMENT").await;
    for (verb, permissions, expected) in [
        ("set", "CRUD", "CREATE READ UPDATE DELETE"),
        ("set", "EDIT", "READ UPDATE"),
        ("grant", "PUBLISH", "READ UPDATE PUBLISH"),
        ("revoke", "UPDATE COMMENT", "READ PUBLISH"),
        ("grant", "", "READ PUBLISH"),
        ("revoke", "READ", "not found"),
        ("grant", "", "not found"),
        ("grant", "COMMENT", "READ COMMENT"),
        ("grant", "ALL", ALL),
        ("set", "", "not found"),
    ] {
        for _ in 0..2 {
            ann.ok(edit(verb, &corpus, &bob.id, permissions)).await;
            assert_eq!(bob.on(&corpus).await, expected, "{verb} {permissions}");
        }
    }
    assert_eq!(
        grants(&ann, &corpus).await,
        json!([["ann", ALL, null], ["cat", "READ COMMENT", null]])
    );
}

#[tokio::test]
async fn a_bulk_change_is_all_or_nothing() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (corpus, document, readable, hidden) = (
        ann.corpus("c").await,
        ann.document("d", None).await,
        bob.corpus("r").await,
        bob.corpus("h").await,
    );
    bob.share(&readable, &ann.id, "CRUD").await;
    for field in [
        "setPermissions(objectIds: $ids, granteeId: $to, permissions: [READ])",
        "setPublic(objectIds: $ids, isPublic: true)",
    ] {
        let change = |ids: &[&String]| {
            gql!(format!("mutation {{ {field} {{ objects {{ id }} }} }}"), ids, to = bob.id)
        };
        ann.refused("FORBIDDEN", change(&[&corpus, &document, &readable])).await;
        ann.refused("NOT_FOUND", change(&[&corpus, &hidden])).await;
        assert_eq!(
            ann.ok(change(&[&document, &corpus, &document])).await["objects"].each("/id"),
            json!([document, corpus])
        );
    }
}

#[tokio::test]
async fn nobody_adds_removes_or_retimes_what_they_lack() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, "PERMISSION COMMENT").await;
    ann.share(&corpus, &cat.id, "UPDATE").await;

    assert_eq!(
        bob.refused("ESCALATION", edit("grant", &corpus, &bob.id, "UPDATE")).await["missing"],
        json!(["CAN_UPDATE"])
    );
    bob.refused("ESCALATION", edit("revoke", &corpus, &cat.id, "READ")).await;
    bob.refused("ESCALATION", edit("set", &corpus, &ann.id, "")).await;
    bob.refused("ESCALATION", Actor::sharing(&corpus, &cat.id, "UPDATE", Some(FUTURE))).await;
    bob.share(&corpus, &cat.id, "UPDATE COMMENT").await;
    assert_eq!(cat.on(&corpus).await, "READ UPDATE COMMENT");
}

#[tokio::test]
async fn an_object_keeps_a_lasting_manager_who_can_sign_in() {
    let app = TestApp::new().await;
    let [ann, bob, gone] = app.users(["ann", "bob", "gone"]).await;
    let corpus = ann.corpus("c").await;
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = gone.id)).await;
    ann.share_until(&corpus, &bob.id, "ALL", Some(FUTURE)).await;
    ann.share(&corpus, &gone.id, "ALL").await;
    ann.share(&corpus, &app.group("empty", &[]).await, "ALL").await;

    ann.refused("LAST_MANAGER", edit("revoke", &corpus, &ann.id, "PERMISSION")).await;
    ann.refused("LAST_MANAGER", Actor::sharing(&corpus, &ann.id, "ALL", Some(FUTURE))).await;
    bob.refused("LAST_MANAGER", edit("set", &corpus, &ann.id, "")).await;

    ann.share(&corpus, &bob.id, "ALL").await;
    assert_eq!(
        ann.ok(edit("set", &corpus, &ann.id, "")).await["objects"],
        json!([]),
        "ownership is handed over"
    );
    assert_eq!(ann.on(&corpus).await, "not found");
    app.share(&corpus, &bob.id, "").await;
    assert_eq!(
        app.ok("{ unmanagedObjects { nodes { id } } }").await.each("/id"),
        json!([corpus]),
        "a superuser may"
    );
}

#[tokio::test]
async fn deleting_a_group_takes_its_grants_but_not_the_last_manager() {
    let app = TestApp::new().await;
    let [ann, bob, clerk] = app.users(["ann", "bob", "clerk"]).await;
    app.role("clerk", &["user.manage"], &[&clerk]).await;
    let (group, corpus) = (app.group("team", &[&bob]).await, ann.corpus("c").await);
    ann.share(&corpus, &group, "ALL").await;
    ann.share(&corpus, &ann.id, "READ").await;

    let delete = gql!("mutation { deleteGroup(id: $group) }", group);
    assert!(!clerk.refused("LAST_MANAGER", &delete).await["message"].text().contains(&corpus));
    bob.share(&corpus, &ann.id, "ALL").await;
    clerk.ok(&delete).await;
    assert_eq!(bob.on(&corpus).await, "not found");
    assert_eq!(app.database.count("corpus_grants").await, 1);
}

#[tokio::test]
async fn what_only_an_absent_group_manages_is_unmanaged() {
    let app = TestApp::new().await;
    let [ann, bob, gone] = app.users(["ann", "bob", "gone"]).await;
    let mut expected = Vec::new();
    for (name, members) in [("a", &[&bob][..]), ("b", &[]), ("c", &[&gone, &bob]), ("d", &[&gone])]
    {
        let group = app.group(name, members).await;
        let id = if name == "b" { ann.corpus(name).await } else { ann.document(name, None).await };
        app.share(&id, &group, "ALL").await;
        app.share(&id, &ann.id, "").await;
        expected.extend(["b", "d"].contains(&name).then_some(id));
    }
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = gone.id)).await;
    assert_eq!(app.ok("{ unmanagedObjects { nodes { id } } }").await.each("/id"), json!(expected));
}

#[tokio::test]
async fn an_expired_grant_is_gone_and_is_not_revived() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    ann.share_until(&corpus, &bob.id, "UPDATE", Some("2090-01-01T02:00:00+02:00")).await;
    ann.ok(edit("grant", &corpus, &bob.id, "DELETE")).await;
    assert_eq!(grants(&ann, &corpus).await[1], json!(["bob", "READ UPDATE DELETE", FUTURE]));

    app.database.pass(FUTURE).await;
    assert_eq!(bob.on(&corpus).await, "not found");
    assert_eq!(grants(&ann, &corpus).await.items().len(), 1);
    ann.ok(edit("grant", &corpus, &bob.id, "COMMENT")).await;
    assert_eq!(grants(&ann, &corpus).await[1], json!(["bob", "READ COMMENT", null]));
}

#[tokio::test]
async fn a_corpus_of_ones_own_is_no_way_to_more_rights() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (document, own) = (ann.document("d", None).await, bob.corpus("own").await);
    ann.share(&document, &bob.id, "CRUD COMMENT PERMISSION").await;
    let link = gql!(
        "mutation { linkDocumentsToCorpus(corpusId: $own, documentIds: [$document]) { id } }",
        own,
        document
    );
    assert_eq!(bob.refused("FORBIDDEN", &link).await["missing"], json!(["CAN_PUBLISH"]));
    ann.refused("NOT_FOUND", &link).await;
    bob.share(&own, &ann.id, "READ").await;
    assert_eq!(ann.refused("FORBIDDEN", &link).await["missing"], json!(["CAN_CREATE"]));
}

#[tokio::test]
async fn an_owner_can_withdraw_a_document_from_a_corpus_they_cannot_see() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = bob.corpus("secret").await;
    bob.share(&corpus, &ann.id, "CREATE").await;
    let id = ann.document("d", Some(&corpus)).await;
    bob.share(&corpus, &ann.id, "").await;
    assert_eq!(bob.within(&corpus, &id).await, EDITOR);
    bob.refused("NOT_FOUND", gql!("mutation { deleteDocument(id: $id) }", id)).await;
    bob.refused("NOT_FOUND", edit("set", &id, &bob.id, "ALL")).await;

    let document = ann.ok(gql!("{ document(id: $id) { corpuses { totalCount } placements { nodes { corpusId corpus { title } } } } }", id)).await;
    assert_eq!(
        document,
        json!({ "corpuses": { "totalCount": 0 }, "placements": { "nodes": [{ "corpusId": corpus, "corpus": null }] } })
    );
    let withdraw = gql!(
        "mutation { removeDocumentsFromCorpus(corpusId: $corpus, documentIds: [$id]) { title } }",
        corpus,
        id
    );
    assert_eq!(ann.ok(&withdraw).await, Value::Null);
    assert_eq!(bob.within(&corpus, &id).await, "not found");
    ann.refused("NOT_FOUND", &withdraw).await;
}

#[tokio::test]
async fn a_later_field_sees_what_an_earlier_mutation_did() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    app.role("clerk", &["user.manage"], &[&ann]).await;
    let (group, corpus) = (app.group("team", &[&ann]).await, ann.corpus("c").await);
    ann.document("d", Some(&corpus)).await;
    ann.share(&corpus, &bob.id, "ALL").await;
    ann.share(&corpus, &group, "COMMENT").await;
    bob.share(&bob.document("the team's", Some(&corpus)).await, &group, "READ").await;

    let query = "mutation {
        first: updateCorpus(id: $corpus) { ...Mine }
        setPermissions(objectIds: [$corpus], granteeId: $me, permissions: [UPDATE]) { objects { myPermissions } }
        second: updateCorpus(id: $corpus) { ...Mine }
        removeGroupMember(groupId: $group, userId: $me) { id }
        third: updateCorpus(id: $corpus) { ...Mine }
    } fragment Mine on Corpus { myPermissions documents { nodes { myPermissions ownPermissions } } }";
    let data = ann.data(gql!(query, corpus, group, me = ann.id)).await;
    assert_eq!(
        data["setPermissions"]["objects"][0]["myPermissions"].words(),
        "READ UPDATE COMMENT"
    );
    let through_the_group =
        |field: &str| data[field]["documents"]["nodes"][1]["ownPermissions"].words();
    assert_eq!([through_the_group("second"), through_the_group("third")], ["READ", ""]);
    for (field, expected) in
        [("first", ALL), ("second", "READ UPDATE COMMENT"), ("third", "READ UPDATE")]
    {
        assert_eq!(data[field]["myPermissions"].words(), expected);
        assert_eq!(data[field]["documents"].items()[0]["myPermissions"].words(), expected);
    }
}

#[tokio::test]
async fn whoever_sees_a_documents_grants_can_change_them() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    app.role("steward", &["document.permission.any"], &[&bob]).await;
    let corpus = ann.corpus("c").await;
    let id = ann.document("d", Some(&corpus)).await;
    ann.link(&ann.corpus("hidden").await, &id).await;
    ann.share(&corpus, &bob.id, "READ").await;
    let look = "{ document(id: $id, corpusId: $corpus) { grants { totalCount } placements { totalCount } } }";
    let (look, share) = (gql!(look, id, corpus), edit("set", &id, &cat.id, "READ"));
    let why = "{ explainPermissions(objectId: $id, corpusId: $corpus, userId: $user) { held } }";
    assert_eq!(bob.ok(&look).await, json!({ "grants": null, "placements": null }));
    bob.refused("NOT_FOUND", &share).await;
    bob.refused("FORBIDDEN", gql!(why, id, corpus, user = ann.id)).await;

    ann.share(&id, &bob.id, "READ").await;
    bob.ok(&share).await;
    assert_eq!(
        bob.ok(&look).await,
        json!({ "grants": { "totalCount": 3 }, "placements": { "totalCount": 2 } })
    );
}
