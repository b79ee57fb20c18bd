//! Users, groups, sessions and passwords.

use crate::harness::*;

const ME: &str = "{ me { username } }";

fn sign_in(username: &str, password: &str) -> String {
    gql!(
        "mutation { tokenAuth(username: $username, password: $password) { token } }",
        username,
        password
    )
}

#[tokio::test]
async fn a_failed_sign_in_does_not_tell_why() {
    let app = TestApp::new().await;
    let (gone, _robot) = (app.person("gone").await, app.user("robot").await);
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = gone.id)).await;
    let wrong =
        app.anonymous().refused("UNAUTHENTICATED", sign_in("admin", "wrong password")).await;
    for (username, password) in [("nobody", PASSWORD), ("gone", PASSWORD), ("robot", "")] {
        assert_eq!(
            app.anonymous().refused("UNAUTHENTICATED", sign_in(username, password)).await,
            wrong
        );
    }
    let query = gql!(
        r#"mutation { tokenAuth(username: " ADMIN ", password: $PASSWORD) { user { coreRole } } }"#,
        PASSWORD
    );
    assert_eq!(app.anonymous().ok(query).await["user"]["coreRole"], "ADMIN");
}

#[tokio::test]
async fn bad_credentials_are_an_error_and_never_anonymous() {
    let app = TestApp::new().await;
    assert_eq!(app.anonymous().ok(ME).await, Value::Null);
    for header in
        ["Bearer cg_unknown", "Bearer ", "Bearer a.b.c", "Basic YTpi", app.token.as_ref().unwrap()]
    {
        let reply = app
            .anonymous()
            .http("GET", "/graphql?query=%7B__typename%7D", &[("authorization", header)], "")
            .await;
        assert_eq!(
            (reply.status, reply.json()["errors"][0]["extensions"]["code"].take()),
            (401, json!("UNAUTHENTICATED"))
        );
        assert!(reply.json().get("data").is_none());
    }
}

#[tokio::test]
async fn secrets_are_stored_hashed_and_sessions_expire() {
    let app = TestApp::with(&["--session-hours", "2"]).await;
    assert!(
        app.database.query::<String>("SELECT password_hash FROM users").await[0]
            .starts_with("$argon2id$")
    );
    let (hash, lifetime): (Vec<u8>, i64) =
        app.database.query("SELECT hash, expires_at - created_at FROM tokens").await.remove(0);
    assert_eq!(hash, <sha2::Sha256 as sha2::Digest>::digest(app.token.as_ref().unwrap()).to_vec());
    assert_eq!((lifetime as f64 / 3_600e6).round(), 2.0);

    app.database.execute("UPDATE tokens SET expires_at = created_at").await;
    app.refused("UNAUTHENTICATED", ME).await;
}

#[tokio::test]
async fn signing_out_ends_that_session_alone_and_at_once() {
    let app = TestApp::new().await;
    let other = app.sign_in("admin", PASSWORD).await;
    assert_eq!(
        other.outcome(r#"mutation { signOut createCorpus(title: "late") { id } }"#).await,
        "UNAUTHENTICATED"
    );
    other.refused("UNAUTHENTICATED", ME).await;
    assert_eq!(app.ok("{ corpuses { totalCount } }").await["totalCount"], 0);
}

#[tokio::test]
async fn changing_a_password_takes_the_old_one_and_ends_other_sessions() {
    let app = TestApp::new().await;
    let (ann, elsewhere) = (app.person("ann").await, app.sign_in("ann", PASSWORD).await);
    let change = |old| {
        gql!(
            r#"mutation { changePassword(currentPassword: $old, newPassword: "battery staple") }"#,
            old
        )
    };
    assert_eq!(
        ann.refused("BAD_USER_INPUT", change("not it at all")).await["argument"],
        "currentPassword"
    );
    ann.ok(change(PASSWORD)).await;

    assert_eq!(ann.ok(ME).await["username"], "ann");
    elsewhere.refused("UNAUTHENTICATED", ME).await;
    app.anonymous().refused("UNAUTHENTICATED", sign_in("ann", PASSWORD)).await;
    app.sign_in("ann", "battery staple").await;

    app.ok(gql!(
        "mutation { setUserPassword(id: $id, password: $PASSWORD) { id } }",
        id = ann.id,
        PASSWORD
    ))
    .await;
    ann.refused("UNAUTHENTICATED", ME).await;
    app.sign_in("ann", PASSWORD).await;
}

#[tokio::test]
async fn deactivating_refuses_every_credential_and_widens_nothing() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let (script, corpus) = (ann.read_only().await, ann.corpus("c").await);
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = ann.id)).await;
    ann.refused("UNAUTHENTICATED", ME).await;
    script.refused("UNAUTHENTICATED", ME).await;
    assert_eq!(bob.on(&corpus).await, "not found");
    assert_eq!(
        bob.ok("{ users { nodes { username } } }").await.each("/username"),
        json!(["admin", "bob"])
    );
    bob.refused("FORBIDDEN", "{ users(includeInactive: true) { totalCount } }").await;

    app.ok(gql!("mutation { reactivateUser(id: $id) { id } }", id = ann.id)).await;
    ann.refused("UNAUTHENTICATED", ME).await;
    assert_eq!(script.on(&corpus).await, "READ");
}

#[tokio::test]
async fn a_sharing_dialog_can_search_users_and_groups_by_name() {
    let app = TestApp::new().await;
    let [zoe, _, _] = app.users(["Zoë Marsh", "marshall", "bob"]).await;
    app.group("Marsh 100%", &[&zoe]).await;
    app.group("Legal", &[]).await;
    let query = r#"{ users(textSearch: "MARSH", first: 1, after: $after) { totalCount nodes { username } pageInfo { endCursor } } }"#;
    let first = zoe.ok(gql!(query, after = ())).await;
    let second = zoe.ok(gql!(query, after = first["pageInfo"]["endCursor"])).await;
    assert_eq!(
        [first["totalCount"].clone(), first.each("/username"), second.each("/username")],
        [json!(2), json!(["marshall"]), json!(["Zoë Marsh"])]
    );
    let groups = zoe
        .ok(r#"{ groups(textSearch: "%") { nodes { name members { nodes { username } } } } }"#)
        .await;
    assert_eq!(
        groups["nodes"],
        json!([{ "name": "Marsh 100%", "members": { "nodes": [{ "username": "Zoë Marsh" }] } }])
    );
    assert_eq!(
        app.anonymous().ok(gql!("{ node(id: $id) { id } }", id = zoe.id)).await,
        Value::Null
    );
}

#[tokio::test]
async fn one_name_cannot_pass_for_another() {
    let app = TestApp::new().await;
    for name in ["ADMIN", "ad\u{200b}min", "ａｄｍｉｎ"] {
        app.refused("CONFLICT", gql!("mutation { createUser(username: $name) { id } }", name))
            .await;
    }
    app.group("Legal", &[]).await;
    app.refused("CONFLICT", r#"mutation { createGroup(name: "legal") { id } }"#).await;
}

#[tokio::test]
async fn private_details_are_for_the_user_and_those_who_manage_users() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let id = ann.document("d", None).await;
    ann.publish(&id).await;
    let query = gql!(
        r#"{ document(id: $id) { creator { email createdAt tokens { totalCount } coreRole capabilities hasRole(key: "core.author") effectiveRoles { keys } } } }"#,
        id
    );
    for (caller, sees) in [(&ann, true), (&app, true), (&bob, false), (&app.anonymous(), false)] {
        let creator = caller.ok(&query).await["creator"].take();
        assert!(
            creator.as_object().unwrap().values().all(|value| value.is_null() != sees),
            "{creator}"
        );
    }
}
