//! What explanations and "who has access" say, and to whom. That they are right is a property test.

use crate::harness::*;

async fn why(caller: &Actor, object: &str, corpus: Option<&str>, user: Option<&Actor>) -> Value {
    let query = "{ explainPermissions(objectId: $object, corpusId: $corpus, userId: $user) { permissions {
        sentence removedBy sources { kind group { name } role { path } capabilities expiresAt } } } }";
    caller.ok(gql!(query, object, corpus, user = user.map(|user| &user.id))).await["permissions"]
        .take()
}

#[tokio::test]
async fn every_source_is_named() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (group, corpus) = (app.group("Legal", &[&ann]).await, app.corpus("c").await);
    let document = app.document("d", Some(&corpus)).await;
    app.share_until(&document, &ann.id, "READ", Some(FUTURE)).await;
    app.share(&document, &group, "READ").await;
    app.share(&corpus, &group, "READ").await;
    app.publish(&document).await;
    app.grant_role(&ann, "core.admin").await;

    let read = why(&ann, &document, Some(&corpus), None).await[1].take();
    assert_eq!(
        read["sources"].each("/kind"),
        json!(["DIRECT_GRANT", "GROUP_GRANT", "CORPUS", "SUPERUSER", "ROLE", "PUBLIC"])
    );
    assert_eq!(read["sources"][0]["expiresAt"], FUTURE);
    assert_eq!(read["sources"][2]["group"]["name"], "Legal");
    assert_eq!(read["sources"][4]["role"]["path"], json!(["core.admin", "core.moderator"]));
    assert_eq!(read["sources"][4]["capabilities"], json!(["document.read.any"]));
    assert_eq!(
        read["sentence"],
        "You hold CAN_READ through a direct grant (until 2090-01-01 00:00 UTC), a grant to the group `Legal`, \
         a grant on the corpus to the group `Legal`, the superuser role `core.admin`, \
         the role `core.moderator` (implied by `core.admin`) and its being public."
    );
}

#[tokio::test]
async fn whatever_removed_a_permission_is_named() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    let document = app.document("d", Some(&corpus)).await;
    app.share(&document, &ann.id, "UPDATE").await;
    let removed = async |object: &str, corpus: Option<&str>, n: usize| {
        why(&app, object, corpus, Some(&ann)).await[n]["removedBy"].take()
    };
    let (create, read, update, publish, inside) = (0, 1, 2, 5, Some(corpus.as_str()));
    assert_eq!(removed(&document, inside, read).await, "CORPUS_HIDDEN");

    app.share(&corpus, &ann.id, "CREATE PUBLISH").await;
    assert_eq!(
        why(&app, &document, inside, Some(&ann)).await[update]["sentence"],
        "ann lacks CAN_UPDATE: it would come from a direct grant, but in this corpus the grants on the corpus override those on the document."
    );
    assert_eq!(removed(&document, inside, publish).await, "NEVER_LENT");
    assert_eq!(
        why(&ann.read_only().await, &document, None, None).await[update]["removedBy"],
        "READ_ONLY_TOKEN"
    );
    app.set_quota(&corpus, 1).await;
    assert_eq!(removed(&corpus, None, create).await, "QUOTA");
    for (setting, expected) in [
        ("uploadAccess: ADMIN", "UPLOAD_ACCESS"),
        ("writeAccess: ADMIN", "WRITE_ACCESS"),
        ("readAccess: ADMIN", "READ_ACCESS"),
    ] {
        app.govern(&corpus, setting).await;
        assert_eq!(removed(&corpus, None, create).await, expected);
    }
    app.govern(&corpus, "documentPolicy: RESTRICT").await;
    assert_eq!(removed(&document, inside, update).await, "CORPUS_RESTRICT");
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = ann.id)).await;
    assert_eq!(removed(&document, None, read).await, "DEACTIVATED");
}

#[tokio::test]
async fn only_managers_ask_about_others_and_learn_only_of_grants_that_they_manage() {
    let app = TestApp::new().await;
    let [author, manager, member] = app.users(["author", "manager", "member"]).await;
    let (group, corpus) = (app.group("Secret", &[&member]).await, manager.corpus("c").await);
    manager.share(&corpus, &author.id, "CREATE").await;
    manager.share(&corpus, &group, "READ").await;
    let id = author.document("d", Some(&corpus)).await;
    author.share(&id, &group, "READ").await;

    let groups = async |asker| {
        why(asker, &id, Some(&corpus), Some(&member)).await[1]["sources"].each("/group/name")
    };
    assert_eq!(groups(&author).await, json!(["Secret", null]));
    assert_eq!(groups(&manager).await, json!([null, "Secret"]));
    assert_eq!(groups(&member).await, json!(["Secret", "Secret"]));
    assert_eq!(why(&manager, &id, None, Some(&member)).await, Value::Null);
    for query in [
        "{ explainPermissions(objectId: $id, corpusId: $corpus, userId: $other) { held } }",
        "{ whoHasAccess(objectId: $id) { totalCount } }",
        "{ previewSetPermissions(objectId: $id, granteeId: $other, permissions: []) { __typename } }",
        "{ previewSetCorpusAccess(corpusId: $corpus, readAccess: ADMIN) { __typename } }",
    ] {
        member.refused("FORBIDDEN", gql!(query, id, corpus, other = author.id)).await;
    }
    let abdicate =
        "{ previewSetPermissions(objectId: $id, granteeId: $me, permissions: []) { __typename } }";
    author.refused("LAST_MANAGER", gql!(abdicate, id, me = author.id)).await;
}

#[tokio::test]
async fn who_has_access_pages_through_more_candidates_than_it_takes_at_a_time() {
    let app = TestApp::new().await;
    let [ann, zed] = app.users(["ann", "zed"]).await;
    let crowd = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1500)";
    app.database.execute(&format!("{crowd} INSERT INTO grantees SELECT i * 64 + 1 FROM n")).await;
    let columns = "users (id, username, name_key, is_active, created_at)";
    app.database
        .execute(&format!(
            "{crowd} INSERT INTO {columns} SELECT i * 64 + 1, 'm' || i, 'm' || i, TRUE, 0 FROM n"
        ))
        .await;
    // A start gives them their places in the alphabet.
    TestApp::on(app.database.clone(), &[]).await.unwrap();
    let id = ann.corpus("c").await;
    ann.publish(&id).await;
    ann.share(&id, &zed.id, "READ").await;
    assert_eq!(
        ann.ok(gql!("{ whoHasAccess(objectId: $id) { totalCount } }", id)).await["totalCount"],
        1503
    );

    ann.govern(&id, "readAccess: APPROVED").await;
    let query = "{ whoHasAccess(objectId: $id, first: 2, after: $after) { nodes { user { username } } pageInfo { hasNextPage endCursor } } }";
    let first = ann.ok(gql!(query, id, after = ())).await;
    let second = ann.ok(gql!(query, id, after = first["pageInfo"]["endCursor"])).await;
    assert_eq!(
        [first.each("/user/username"), second.each("/user/username")],
        [json!(["admin", "ann"]), json!(["zed"])]
    );
    assert_eq!(
        [&first["pageInfo"]["hasNextPage"], &second["pageInfo"]["hasNextPage"]],
        [true, false]
    );
}

#[tokio::test]
async fn a_preview_names_the_corpora_through_which_a_loss_is_kept() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (id, own, shared) =
        (ann.document("d", None).await, bob.corpus("own").await, ann.corpus("shared").await);
    ann.share(&id, &bob.id, "ALL").await;
    ann.share(&shared, &bob.id, "READ").await;
    ann.link(&shared, &id).await;
    app.link(&own, &id).await;
    // It lends him nothing, since he put the document there himself.
    bob.link(&bob.corpus("his doing").await, &id).await;

    let kept = async |query: &str| {
        ann.ok(gql!(query, id, bob = bob.id)).await["changes"].each("/keepsThrough")
    };
    let remove = "{ previewSetPermissions(objectId: $id, granteeId: $bob, permissions: []) { changes { nodes { keepsThrough } } } }";
    assert_eq!(kept(remove).await, json!([[own, shared]]));
    // The shared corpus gives only READ, which he would not lose.
    assert_eq!(kept(&remove.replace("[]", "[READ]")).await, json!([[own]]));
}

#[tokio::test]
async fn who_has_access_answers_however_many_roles_give_read() {
    let app = TestApp::new().await;
    let (ann, id) = (app.user("ann").await, app.document("d", None).await);
    let roles = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 996)
        INSERT INTO roles SELECT 'r' || i, 'r', '', NULL, 'document.read.any', '' FROM n";
    app.database.execute(roles).await;
    app.grant_role(&ann, "r996").await;
    let access =
        app.ok(gql!("{ whoHasAccess(objectId: $id) { nodes { user { username } } } }", id)).await;
    assert_eq!(access.each("/user/username"), json!(["admin", "ann"]));
}
