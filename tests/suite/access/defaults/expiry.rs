//! An end date that is left out stays.

use super::*;

#[tokio::test]
async fn a_share_keeps_its_date_until_that_is_cleared() {
    let app = TestApp::new().await;
    let (ann, id) = (app.user("ann").await, app.document("d", None).await);
    let server = Server::start(&app.database, &[]);
    let grant = async || {
        let grants = "{ document(id: $id) { grants { nodes { grantee { ... on User { id } } permissions expiresAt } } } }";
        let grants = app.ok(gql!(grants, id)).await["grants"]["nodes"].take();
        let grant = grants.items().iter().find(|grant| grant["grantee"]["id"] == ann.id).unwrap();
        (grant["permissions"].words(), grant["expiresAt"].clone())
    };
    app.share_until(&id, &ann.id, "READ", Some(FUTURE)).await;

    let raise = "mutation($id: ID!, $ann: ID!, $undefined: DateTime) {
        setPermissions(objectIds: [$id], granteeId: $ann, permissions: [EDIT], expiresAt: $undefined) { changedIds } }";
    app.post("/graphql", json!({ "query": raise, "variables": { "id": id, "ann": ann.id } })).await;
    assert_eq!(grant().await, ("READ UPDATE".to_owned(), json!(FUTURE)));
    server.cli(&app, "share d ann comment", "").ok();
    assert_eq!(grant().await, ("READ COMMENT".to_owned(), json!(FUTURE)));
    server.cli(&app, "share d ann comment --expires never", "").ok();
    assert_eq!(grant().await, ("READ COMMENT".to_owned(), Value::Null));
}

#[tokio::test]
async fn a_role_keeps_its_date_by_every_way_in() {
    let app = TestApp::new().await;
    let (ann, server) = (app.user("ann").await, Server::start(&app.database, &[]));
    let roles = async || {
        let direct = ann.ok("{ me { effectiveRoles { direct { key expiresAt } } } }").await["effectiveRoles"]["direct"].take();
        Value::from_iter(
            direct.items().iter().map(|held| (held["key"].text(), held["expiresAt"].clone())),
        )
    };
    let change = async |field: &str| {
        app.ok(gql!(mutation(format!("{field} {{ id }}")), id = ann.id, FUTURE)).await
    };
    let path = format!("/api/admin/users/{}/role-grants", ann.id);
    let until_then = json!({ "core.author": null, "core.moderator": FUTURE });

    change(r#"grantRole(userId: $id, roleKey: "core.moderator", expiresAt: $FUTURE)"#).await;
    change(r#"grantRole(userId: $id, roleKey: "core.moderator")"#).await;
    change("setCoreRole(userId: $id, role: MODERATOR)").await;
    assert_eq!(app.post(&path, json!({ "role_key": "core.moderator" })).await.status, 200);
    server.cli(&app, "admin grant-role ann core.moderator", "").ok();
    assert_eq!(roles().await, until_then);

    change("setCoreRole(userId: $id, role: ADMIN)").await;
    assert_eq!(roles().await, json!({ "core.admin": FUTURE, "core.author": null }));
    change("setCoreRole(userId: $id, role: MODERATOR)").await;
    assert_eq!(roles().await, until_then);
    app.post(&path, json!({ "role_key": "core.moderator", "expires_at": null })).await;
    assert_eq!(roles().await, json!({ "core.author": null, "core.moderator": null }));
}
