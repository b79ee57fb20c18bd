//! Tokens and invitations end with what they rest on.

use super::*;

fn revoking(id: &str) -> String {
    gql!(mutation("revokeToken(id: $id)"), id)
}

fn rotating(id: &str) -> String {
    gql!(mutation("rotateToken(id: $id) { token accessToken { id } }"), id)
}

#[tokio::test]
async fn an_invitation_opens_no_more_than_its_maker_could_now() {
    let app = TestApp::new().await;
    let [desk, gone, demoted] = app.users(["desk", "gone", "demoted"]).await;
    app.role("desk", &["user.manage"], &[&desk, &gone, &demoted]).await;
    let (promoted, cto) = invite(&desk, "cto").await;
    let [ordinary, of_gone, of_demoted] =
        [invite(&desk, "a").await.0, invite(&gone, "b").await.0, invite(&demoted, "c").await.0];

    app.ok(gql!(mutation(r#"grantRole(userId: $cto, roleKey: "core.admin") { id }"#), cto)).await;
    deactivate(&app, &gone.id).await;
    app.ok(gql!(mutation(r#"revokeRole(userId: $id, roleKey: "desk") { id }"#), id = demoted.id))
        .await;
    app.ok(gql!(mutation("reactivateUser(id: $id) { id }"), id = gone.id)).await;
    let page =
        crate::harness::browser::Browser::of(&app).await.get(&format!("/admin/users/{cto}")).await;
    assert!(page.text().contains("has stopped"), "{page:?}");
    for accept in [promoted, of_gone, of_demoted] {
        app.anonymous().refused("UNAUTHENTICATED", accept).await;
    }
    app.anonymous().ok(ordinary).await;
    let renewed =
        app.ok(gql!(mutation("renewInvitation(userId: $cto) { url }"), cto)).await["url"].text();
    let page = app.anonymous().get(&renewed[renewed.find("/invitation").unwrap()..]).await;
    assert!(page.status == 200 && page.text().contains("cto"), "{page:?}");
}

#[tokio::test]
async fn a_reset_by_someone_else_revokes_the_tokens_that_the_old_password_could_make() {
    let app = TestApp::new().await;
    let ann = app.person("ann").await;
    let (stolen, admins) = (token_of(&ann, &ann.id).await.1, token_of(&app, &app.id).await.1);
    for id in [&ann.id, &app.id] {
        app.ok(gql!(
            mutation("setUserPassword(id: $id, password: $PASSWORD) { id }"),
            id,
            PASSWORD
        ))
        .await;
    }
    assert_eq!([works(&stolen).await, works(&admins).await], [false, true]);
    run(&mut command(&app.database, &["restore-admin", "--database-url", &app.database.url]), "")
        .ok();
    assert!(!works(&admins).await);
}

#[tokio::test]
async fn a_token_ends_with_the_one_that_made_it_however_long_the_chain() {
    let app = TestApp::new().await;
    let (server, service) = (Server::start(&app.database, &[]), app.user("service").await);
    let (id, leaked) = token_of(&app, &app.id).await;
    let child = token_of(&leaked, &app.id).await.1;
    let grandchild = token_of(&child, &service.id).await.1;
    let chain = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
        INSERT INTO tokens (id, user_id, kind, hash, name, is_read_only, created_at, expires_at, parent_id)
        SELECT i * 64 + 5, user_id, kind, CAST(CAST(i AS TEXT) AS BYTEA), 't', FALSE, 0, expires_at,
               CASE WHEN i = 1 THEN id ELSE i * 64 - 59 END
        FROM n, tokens WHERE id = (SELECT max(id) FROM tokens)";
    let bytes = if app.database.is_postgres() { "BYTEA" } else { "BLOB" };
    app.database.execute(&chain.replace("BYTEA", bytes)).await;
    let mut socket = grandchild.at(&server.visitor).socket().await;

    app.ok(revoking(&id)).await;
    assert_eq!(
        [works(&child).await, works(&grandchild).await, works(&service).await],
        [false, false, true]
    );
    assert_eq!(app.database.count("tokens WHERE name = 't'").await, 0);
    assert!(socket.receive().await.is_err());
}

#[tokio::test]
async fn a_token_that_is_made_for_a_service_ends_with_its_deactivated_makers() {
    let app = TestApp::new().await;
    let [desk, service] = app.users(["desk", "service"]).await;
    app.role("desk", &["user.manage"], &[&desk]).await;
    let made = token_of(&desk, &service.id).await.1;
    deactivate(&app, &desk.id).await;
    assert_eq!([works(&made).await, works(&service).await], [false, true]);
}

#[tokio::test]
async fn a_token_without_a_date_takes_that_of_the_one_that_makes_it() {
    let app = TestApp::new().await;
    let parent = app
        .ok(gql!(mutation(r#"createToken(name: "p", expiresAt: $FUTURE) { token }"#), FUTURE))
        .await;
    let create = mutation(r#"createToken(name: "c") { accessToken { expiresAt } }"#);
    assert_eq!(
        app.with_token(&parent["token"].text()).ok(create).await["accessToken"]["expiresAt"],
        FUTURE
    );
}

#[tokio::test]
async fn rotating_ends_the_old_secret_and_is_no_way_around_a_revocation() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let (id, old) = token_of(&ann, &ann.id).await;
    let child = token_of(&old, &ann.id).await.1;
    bob.refused("NOT_FOUND", rotating(&id)).await;
    app.refused("FORBIDDEN", rotating(&id)).await;
    child.refused("FORBIDDEN", rotating(&id)).await;

    let rotated = old.ok(rotating(&id)).await;
    let new = ann.with_token(&rotated["token"].text());
    assert_eq!(rotated["accessToken"]["id"], id);
    assert_eq!([works(&old).await, works(&child).await, works(&new).await], [false, false, true]);

    let sibling = token_of(&ann, &ann.id).await.0;
    let printed = Server::start(&app.database, &[])
        .cli(&new, &format!("admin token rotate {sibling}"), "")
        .ok();
    let captured = ann.with_token(printed.trim());
    assert!(works(&captured).await);
    ann.ok(revoking(&id)).await;
    assert!(!works(&captured).await);
}

#[tokio::test]
async fn only_an_administrator_who_can_sign_in_counts_as_the_last() {
    let app = TestApp::new().await;
    let invitee = invite(&app, "invitee").await.1;
    let service = app.ok(mutation(r#"createUser(username: "service") { id }"#)).await["id"].text();
    for id in [&invitee, &service] {
        app.ok(gql!(mutation("setCoreRole(userId: $id, role: ADMIN) { id }"), id)).await;
    }
    for limit in ["readOnly: true", "expiresAt: $FUTURE"] {
        let create = format!(r#"createToken(name: "t", userId: $service, {limit}) {{ token }}"#);
        app.ok(gql!(mutation(create), service, FUTURE)).await;
    }
    let demote = gql!(mutation("setCoreRole(userId: $id, role: AUTHOR) { id }"), id = app.id);
    app.refused("LAST_ADMIN", &demote).await;

    let (id, token) = token_of(&app, &service).await;
    app.ok(demote).await;
    token.refused("LAST_ADMIN", revoking(&id)).await;
}
