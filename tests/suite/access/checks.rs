//! `checkPermissions`, the capability `access.check`, and what a group reaches.

use crate::harness::access::{check, checking, gateway};
use crate::harness::*;

const NO_DOCUMENT: &str = "document_000000000000001";

#[tokio::test]
async fn each_id_is_answered_in_its_place_and_the_hidden_like_the_missing() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (corpus, shown) = (app.corpus("c").await, app.document("shown", None).await);
    let (hidden, trashed) = (app.document("hidden", None).await, ann.document("gone", None).await);
    app.share(&corpus, &ann.id, "COMMENT").await;
    app.share(&shown, &ann.id, "UPDATE").await;
    app.publish(&shown).await;
    ann.ok(gql!("mutation { deleteDocument(id: $trashed) }", trashed)).await;

    let ids = [&shown, &hidden, NO_DOCUMENT, &corpus, &trashed, &shown];
    assert_eq!(
        check(&ann, &ids, "").await,
        ["READ UPDATE", "", "", "READ COMMENT", "", "READ UPDATE"]
    );
    assert_eq!(check(&app.anonymous(), &ids, "").await, [""; 6]);
    assert_eq!(check(&ann, &[], "").await, [""; 0]);
}

#[tokio::test]
async fn a_document_is_taken_alone_in_one_corpus_or_in_all() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (first, second) = (app.corpus("first").await, app.corpus("second").await);
    let (lent, outside) = (app.document("lent", Some(&first)).await, app.document("d", None).await);
    app.link(&second, &lent).await;
    for (object, permissions) in
        [(&first, "UPDATE"), (&second, "COMMENT"), (&lent, "PUBLISH"), (&outside, "READ")]
    {
        app.share(object, &ann.id, permissions).await;
    }
    let ask = async |arguments: &str| {
        check(&ann, &[&lent, &outside, &second], &gql!(arguments, first)).await
    };
    assert_eq!(ask("").await, ["READ PUBLISH", "READ", "READ COMMENT"]);
    assert_eq!(ask("corpusId: $first").await, ["READ UPDATE", "", "READ COMMENT"]);
    assert_eq!(ask("corpusId: $first throughCorpora: true").await, ask("corpusId: $first").await);
    assert_eq!(
        ask("throughCorpora: true").await,
        ["READ UPDATE COMMENT PUBLISH", "READ", "READ COMMENT"]
    );
}

#[tokio::test]
async fn asking_about_another_takes_the_capability_and_ignores_the_askers_token() {
    let app = TestApp::new().await;
    let ([ann, bob], gateway) = (app.users(["ann", "bob"]).await, gateway(&app).await);
    let document = bob.document("d", None).await;
    bob.share(&document, &ann.id, "UPDATE").await;
    let about = |user: &str| gql!("userId: $user", user);

    assert_eq!(check(&gateway, &[&document], &about(&ann.id)).await, ["READ UPDATE"]);
    assert_eq!(check(&gateway, &[&document], &about(&gateway.id)).await, [""]);
    for nobody in ["", "userId: null"] {
        let refusal = gateway.refused("BAD_USER_INPUT", checking(&[&document], nobody)).await;
        assert_eq!(refusal["argument"], "userId");
    }
    assert_eq!(check(&ann.read_only().await, &[&document], &about(&ann.id)).await, ["READ"]);
    let of_nobody = checking(&[&document], &about("user_000000000000001"));
    for query in [&checking(&[&document], &about(&ann.id)), &of_nobody] {
        assert_eq!(bob.refused("FORBIDDEN", query).await["missing"], json!(["access.check"]));
        app.anonymous().refused("UNAUTHENTICATED", query).await;
    }
    gateway.refused("NOT_FOUND", of_nobody).await;

    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = ann.id)).await;
    assert_eq!(check(&gateway, &[&document], &about(&ann.id)).await, [""]);
}

#[tokio::test]
async fn a_thousand_ids_are_answered_and_each_is_paid_for() {
    let app = TestApp::new().await;
    let document = app.document("d", None).await;
    assert_eq!(check(&app, &[document.as_str(); 1_000], "").await, [ALL; 1_000]);
    let refusal = app.refused("LIMIT_EXCEEDED", checking(&[document.as_str(); 1_001], "")).await;
    assert_eq!([&refusal["limit"], &refusal["argument"]], ["checks", "objectIds"]);
    let refusal = app.refused("BAD_USER_INPUT", checking(&[&document, &app.id], "")).await;
    assert_eq!(refusal["argument"], "objectIds");

    let repeated = async |ids: usize| {
        let fields = aliased("checkPermissions(objectIds: $ids) { objectId permissions }", 42);
        let query = format!("query($ids: [ID!]!) {{ {fields} }}");
        let body = json!({ "query": query, "variables": { "ids": vec![&document; ids] } });
        app.post("/graphql", body).await.json()["errors"][0]["extensions"]["limit"].clone()
    };
    assert_eq!([repeated(10).await, repeated(1_000).await], [Value::Null, json!("cost")]);
}

const EXPLANATION: &str = "fragment Why on PermissionExplanation {
    objectId corpusContextId held user { id username displayName email }
    sources { kind gives description expiresAt externalGroupId capabilities group { id name } role { key name path } }
    permissions { permission held removedBy sentence sources { description } } }";

#[tokio::test]
async fn a_checker_is_told_why_and_who_on_any_object_but_nothing_that_it_holds() {
    let app = TestApp::new().await;
    let (ann, gateway) = (app.user("ann").await, gateway(&app).await);
    let (corpus, other) = (app.corpus("secret").await, app.corpus("secret").await);
    let create = r#"mutation { createDocument(title: "secret", description: "secret", text: "secret", metadata: "secret", corpusId: $corpus) { id } }"#;
    let document = app.ok(gql!(create, corpus)).await["id"].text();
    app.share_until(&corpus, &app.group("legal", &[&ann]).await, "UPDATE", Some(FUTURE)).await;

    let query = format!(
        "{{ explainPermissions(objectId: $document, corpusId: $corpus, userId: $user) {{ ...Why }}
            own: explainPermissions(objectId: $document) {{ ...Why }}
            whoHasAccess(objectId: $document) {{ nodes {{ user {{ username }} routes {{ ...Why }} }} }}
            document(id: $document) {{ title }} corpuses {{ nodes {{ title }} }} }} {EXPLANATION}"
    );
    let data = gateway.data(gql!(query, document, corpus, user = ann.id)).await;
    assert!(!data.to_string().contains("secret"), "{data}");
    let why = &data["explainPermissions"];
    assert_eq!([why["held"].words(), data["own"]["held"].words()], ["READ UPDATE", ""]);
    assert_eq!(
        [&why["sources"][0]["group"]["name"], &why["sources"][0]["expiresAt"]],
        ["legal", FUTURE]
    );
    assert_eq!(data["whoHasAccess"].each("/user/username"), json!(["admin", "ann"]));

    let absent = "{ a: explainPermissions(objectId: $NO_DOCUMENT) { held } b: whoHasAccess(objectId: $NO_DOCUMENT) { totalCount }
        c: explainPermissions(objectId: $document, corpusId: $other) { held } }";
    let absent = gateway.data(gql!(absent, NO_DOCUMENT, document, other)).await;
    assert_eq!(absent, json!({ "a": null, "b": null, "c": null }));
    let in_itself = "{ explainPermissions(objectId: $corpus, corpusId: $corpus) { held } }";
    gateway.refused("BAD_USER_INPUT", gql!(in_itself, corpus)).await;
}

#[tokio::test]
async fn who_has_access_is_narrowed_to_those_who_hold_a_permission_by_any_route() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let corpus = app.corpus("c").await;
    let document = app.document("d", Some(&corpus)).await;
    app.share(&document, &ann.id, "READ").await;
    app.share(&document, &bob.id, "UPDATE").await;
    app.share(&corpus, &cat.id, "UPDATE").await;
    let query = "{ whoHasAccess(objectId: $document, can: CAN_UPDATE) { totalCount nodes { user { username } } } }";
    let page = app.ok(gql!(query, document)).await;
    assert_eq!(page.each("/user/username"), json!(["admin", "bob", "cat"]));
    assert_eq!(page["totalCount"], 3);
}

#[tokio::test]
async fn a_group_reaches_what_its_grants_and_roles_give_and_not_what_its_members_have() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (group, corpus) = (app.group("legal", &[&ann]).await, app.corpus("shared").await);
    app.document("lent", Some(&corpus)).await;
    app.corpus("other").await;
    ann.document("hers", None).await;
    app.share(&corpus, &group, "UPDATE").await;
    let query = gql!(
        "{ reachableByGroup(groupId: $group) { nodes { object { title } routes { user { id } permissions { sentence } } } } }",
        group
    );
    let page = app.ok(&query).await;
    assert_eq!(page.each("/object/title"), json!(["shared", "lent"]));
    let route = &page["nodes"][1]["routes"][0];
    assert_eq!(route["user"], Value::Null);
    assert_eq!(
        route["permissions"][2]["sentence"],
        "A member of `legal` holds CAN_UPDATE through a grant on the corpus to the group `legal`."
    );

    app.role("browser", &["corpus.read.any", "document.read.own"], &[]).await;
    app.ok(Actor::granting_group(&group, "browser")).await;
    assert_eq!(app.ok(&query).await.each("/object/title"), json!(["shared", "lent", "other"]));
    gateway(&app).await.refused("FORBIDDEN", &query).await;
    app.refused("NOT_FOUND", query.replace(&group, "group_000000000000001")).await;
}

#[tokio::test]
async fn the_grants_of_many_groups_add_up() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let ids = [app.document("shared", None).await, app.document("hidden", None).await];
    for n in 0..20 {
        let group = app.group(&format!("g{n}"), &[&ann]).await;
        app.share(&ids[0], &group, ["UPDATE", "COMMENT", "READ"][n.min(2)]).await;
    }
    let checks = ann.ok(gql!("{ checkPermissions(objectIds: $ids) { permissions } }", ids)).await;
    assert_eq!(checks.each("/permissions"), json!([["CAN_READ", "CAN_UPDATE", "CAN_COMMENT"], []]));
    assert_eq!(ann.on(&ids[0]).await, "READ UPDATE COMMENT");
}
