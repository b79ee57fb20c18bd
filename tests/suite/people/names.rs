//! Usernames, display names and emails: changing them, and finding people by them.

use super::{found, set_active, updating};
use crate::harness::*;

async fn searched(actor: &Actor, phrase: &str) -> Value {
    let query = gql!("{ users(textSearch: $phrase) { nodes { username } } }", phrase);
    actor.ok(query).await.each("/username")
}

#[tokio::test]
async fn anyone_changes_their_own_display_name_and_email_and_managers_the_rest() {
    let app = TestApp::new().await;
    let [ann, clerk] = app.users(["ann", "clerk"]).await;
    app.role("clerk", &["user.manage"], &[&clerk]).await;
    ann.ok(updating(&ann, r#"displayName: " Ann Ito ", email: "ann@example.com""#)).await;
    assert_eq!(searched(&clerk, "ITO").await, json!(["ann"]));
    assert_eq!(
        ann.ok(updating(&ann, r#"username: "ann", email: null"#)).await,
        json!({ "username": "ann", "displayName": "Ann Ito", "email": null, "isFoundByEmail": false })
    );
    ann.refused("FORBIDDEN", updating(&ann, r#"username: "anne""#)).await;
    ann.refused("FORBIDDEN", updating(&clerk, r#"displayName: "x""#)).await;
    clerk.refused("ESCALATION", updating(&app, r#"email: "clerk@example.com""#)).await;
    for (argument, value) in [
        ("displayName", "a\nb"),
        ("displayName", "bob＠example.com"),
        ("displayName", "a\u{202e}b"),
        ("email", "ann"),
        ("username", " "),
    ] {
        let change = updating(&ann, &format!("{argument}: {}", json!(value)));
        assert_eq!(clerk.refused("BAD_USER_INPUT", change).await["argument"], argument);
    }
    assert_eq!(clerk.ok(updating(&ann, "displayName: null")).await["displayName"], Value::Null);
}

#[tokio::test]
async fn a_former_username_keeps_its_slugs_and_stays_its_owners() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    let id = ann.document("d", Some(&corpus)).await;
    for name in ["Ann", "anne", "anna", "ann", "anna"] {
        assert_eq!(app.ok(updating(&ann, &gql!("username: $name", name))).await["username"], name);
    }
    let by_slug = r#"{ a: corpusBySlug(creator: $name, slug: "c") { id } b: documentBySlug(creator: $name, slug: "d") { id }
        c: documentInCorpusBySlug(corpusCreator: $name, corpusSlug: "c", slug: "d", creator: $name) { id } }"#;
    for name in ["ANN", "anne", "anna"] {
        assert_eq!(
            ann.data(gql!(by_slug, name)).await,
            json!({ "a": { "id": corpus }, "b": { "id": id }, "c": { "id": id } })
        );
        app.refused("CONFLICT", updating(&bob, &gql!("username: $name", name))).await;
        for field in ["createUser", "inviteUser"] {
            let query = format!("mutation {{ {field}(username: $name) {{ __typename }} }}");
            app.refused("CONFLICT", gql!(query, name)).await;
        }
    }
    assert_eq!([found(&bob, "ann").await, found(&bob, "anna").await], [json!(null), json!("anna")]);
}

#[tokio::test]
async fn a_renamed_group_keeps_its_grants_and_frees_its_name() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    let id = app.group("legal", &[&ann]).await;
    app.share(&corpus, &id, "READ").await;
    let renaming = |name| gql!("mutation { updateGroup(id: $id, name: $name) { name } }", id, name);
    for name in ["Legal", "Law"] {
        assert_eq!(app.ok(renaming(name)).await["name"], name);
    }
    app.group("legal", &[]).await;
    app.refused("CONFLICT", renaming("LEGAL")).await;
    assert_eq!(ann.on(&corpus).await, "READ");
}

#[tokio::test]
async fn an_email_stands_for_a_username_and_is_searched_only_whole() {
    let app = TestApp::new().await;
    let (ann, bob, email) = (app.person("ann").await, app.user("bob").await, "SomeOne@example.com");
    assert_eq!(found(&bob, email).await, "ann");
    assert_eq!(app.sign_in(email, PASSWORD).await.id, ann.id);
    let (corpus, group) = (bob.corpus("c").await, app.group("team", &[&ann]).await);
    let add =
        "mutation { setCorpusMember(corpusId: $corpus, username: $email, role: EDITOR) { id } }";
    bob.ok(gql!(add, corpus, email)).await;
    assert_eq!(ann.on(&corpus).await, EDITOR);

    let lists = "{ users(textSearch: $phrase) { totalCount } whoHasAccess(objectId: $corpus, textSearch: $phrase) { totalCount } }";
    for (phrase, count) in [(email, 1), ("someone", 0), ("@example.com", 0), ("someone@ex", 0)] {
        let count = json!({ "totalCount": count });
        assert_eq!(
            bob.data(gql!(lists, phrase, corpus)).await,
            json!({ "users": count, "whoHasAccess": count }),
            "{phrase}"
        );
    }
    let seen = "{ group(id: $group) { members { nodes { email isFoundByEmail } } } }";
    assert_eq!(
        bob.ok(gql!(seen, group)).await["members"]["nodes"],
        json!([{ "email": null, "isFoundByEmail": null }])
    );
    let remove = "mutation { removeCorpusMember(corpusId: $corpus, username: $email) { id } }";
    bob.ok(gql!(remove, corpus, email)).await;
    assert_eq!(ann.on(&corpus).await, "not found");
}

#[tokio::test]
async fn an_email_of_ones_own_typing_claims_and_shadows_nothing() {
    let app = TestApp::new().await;
    let [ann, eve] = app.users(["ann", "eve"]).await;
    app.ok(updating(&ann, r#"email: "ann@example.com""#)).await;
    app.ok(updating(&eve, r#"email: "eve@example.com""#)).await;
    for (email, owner) in [("ann@example.com", json!(["ann"])), ("new@example.com", json!([]))] {
        let changed = eve.ok(updating(&eve, &gql!("email: $email", email))).await;
        assert_eq!(changed["isFoundByEmail"], false);
        assert_eq!(found(&app, email).await, owner[0]);
        assert_eq!(searched(&app, email).await, owner);
    }
    assert_eq!(found(&app, "eve@example.com").await, Value::Null);
    app.ok(r#"mutation { inviteUser(username: "new", email: "new@example.com") { url } }"#).await;
    assert_eq!(found(&app, "new@example.com").await, "new");

    let log = app.ok("{ auditLog { nodes { targetName before after } } }").await.to_string();
    assert!(log.contains("emailChanged") && !log.contains('@'), "{log}");
}

#[tokio::test]
async fn not_even_a_manager_has_a_users_address_find_another_in_their_place() {
    let app = TestApp::new().await;
    let [ann, bob, _] = app.users(["ann", "bob", "cat@example.com"]).await;
    app.ok(updating(&ann, r#"email: "ann@example.com""#)).await;
    for change in [
        updating(&bob, r#"email: "ANN@example.com""#),
        updating(&bob, r#"email: "cat@example.com""#),
        updating(&bob, r#"username: "ann@example.com""#),
        r#"mutation { createUser(username: "ann@example.com") { id } }"#.to_owned(),
    ] {
        app.refused("CONFLICT", change).await;
    }

    let create =
        |email| gql!(r#"mutation { createUser(username: "new", email: $email) { id } }"#, email);
    app.refused("CONFLICT", create("cat@example.com")).await;
    app.role("desk", &["user.manage"], &[&bob]).await;
    app.grant_role(&ann, "core.moderator").await;
    bob.refused("ESCALATION", create("ann@example.com")).await;
}

#[tokio::test]
async fn an_address_finds_the_account_that_was_last_created_with_it() {
    let app = TestApp::new().await;
    let (ann, _) = (app.person("ann").await, app.person("successor").await);
    assert_eq!(found(&ann, "someone@example.com").await, "successor");
    let hers = json!({ "email": "someone@example.com", "isFoundByEmail": false });
    assert_eq!(ann.ok("{ me { email isFoundByEmail } }").await, hers);

    // As an earlier release may have left them.
    app.database.execute("UPDATE users SET email_key = email WHERE email IS NOT NULL").await;
    assert_eq!(found(&app, "someone@example.com").await, Value::Null);
    set_active(&app, &ann.id, false).await;
    assert_eq!(found(&app, "someone@example.com").await, "successor");
}
