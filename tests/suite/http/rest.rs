//! The REST API, and its OpenAPI document.

use crate::harness::*;

#[tokio::test]
async fn a_role_granted_and_revoked_here_changes_my_permissions_at_once() {
    let app = TestApp::new().await;
    let (ann, document) = (app.user("ann").await, app.document("d", None).await);
    let grants = format!("/api/admin/users/{}/role-grants", ann.id);
    let wish = json!({ "role_key": "core.moderator", "expires_at": FUTURE });
    let (created, repeated) =
        (app.post(&grants, wish.clone()).await, app.post(&grants, wish).await);
    assert_eq!((created.status, repeated.status, repeated.json()), (201, 200, created.json()));
    assert_eq!(ann.on(&document).await, "READ UPDATE DELETE");
    assert_eq!(app.get(&grants).await.json().each("/source"), json!(["DEFAULT", "MANUAL"]));
    let effective = app.get(&format!("/api/admin/users/{}/effective-roles", ann.id)).await.json();
    assert_eq!(
        [&effective["roles"], &effective["implied"].each("/role_key")],
        [&json!(["core.author", "core.moderator", "core.viewer"]), &json!(["core.viewer"])]
    );

    let grant = created.json()["id"].text();
    let delete = async |user: &str| {
        app.http("DELETE", &format!("/api/admin/users/{user}/role-grants/{grant}"), &[], "")
            .await
            .status
    };
    assert_eq!(
        [delete(&app.id).await, delete(&ann.id).await, delete(&ann.id).await],
        [404, 204, 404]
    );
    assert_eq!(ann.on(&document).await, "not found");
    assert_eq!(
        app.get("/api/admin/internal-roles").await.json().each("/key"),
        json!(["core.admin", "core.author", "core.moderator", "core.viewer"])
    );
}

const ROLES: &str = "/api/admin/internal-roles";

async fn send(caller: &Actor, method: &str, path: &str, body: Value) -> (u16, String) {
    let reply =
        caller.http(method, path, &[("content-type", "application/json")], body.to_string()).await;
    (reply.status, reply.text())
}

#[tokio::test]
async fn a_role_is_created_changed_only_where_asked_and_deleted() {
    let app = TestApp::new().await;
    let (ann, document) = (app.user("ann").await, app.document("d", None).await);
    app.role("guest", &[], &[]).await;
    let mut role = json!({
        "key": "reader", "display_name": "Reader", "description": "Reads.",
        "capabilities": ["document.read.any"], "implies": ["guest"],
    });
    let created = app.post(ROLES, role.clone()).await;
    role["module"] = Value::Null;
    assert_eq!((created.status, created.json()), (201, role.clone()));
    app.grant_role(&ann, "reader").await;
    assert_eq!(ann.on(&document).await, "READ");

    let path = format!("{ROLES}/reader");
    let (status, changed) =
        send(&app, "PATCH", &path, json!({ "capabilities": [], "description": null })).await;
    role["capabilities"] = json!([]);
    assert_eq!((status, changed.parse::<Value>().unwrap()), (200, role));
    assert_eq!(ann.on(&document).await, "not found");

    let delete = async || app.http("DELETE", &path, &[], "").await.status;
    assert_eq!([delete().await, delete().await], [204, 404]);
}

#[tokio::test]
async fn defining_a_role_is_as_guarded_as_in_graphql() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    app.role("keeper", &["role.manage"], &[&ann]).await;
    app.role("staff", &["user.manage"], &[]).await;
    let before = app.database.version().await;
    for (method, path, body, status, phrase) in [
        ("POST", "", json!({ "key": "keeper", "display_name": "K" }), 409, "exists already"),
        ("POST", "", json!({ "key": "new", "display_name": " " }), 400, "`display_name`"),
        (
            "POST",
            "",
            json!({ "key": "new", "display_name": "N", "implies": ["staff"] }),
            403,
            "ESCALATION",
        ),
        ("PATCH", "/keeper", json!({ "capabilities": ["user.manage"] }), 403, "ESCALATION"),
        ("PATCH", "/keeper", json!({ "capabilities": ["post.create"] }), 400, "`capabilities`"),
        ("PATCH", "/keeper", json!({ "key": "other" }), 400, "unknown field"),
        ("PATCH", "/core.viewer", json!({ "display_name": "V" }), 409, "CONFLICT"),
        ("PATCH", "/ghost", json!({}), 404, "`ghost`"),
        ("DELETE", "/staff", json!({}), 403, "ESCALATION"),
        ("DELETE", "/core.viewer", json!({}), 409, "CONFLICT"),
    ] {
        let reply = send(&ann, method, &format!("{ROLES}{path}"), body).await;
        assert!(reply.0 == status && reply.1.contains(phrase), "{method} {path}: {reply:?}");
    }
    assert_eq!(app.database.version().await, before);
}

#[tokio::test]
async fn an_applications_capability_is_shown_with_the_group_that_gives_it() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let group = app.group("Writers", &[&ann]).await;
    app.ok(r#"mutation { createCapability(name: "post.create", description: "Posts.") { name } }"#)
        .await;
    app.role("writer", &["post.create"], &[]).await;
    app.ok(gql!(
        r#"mutation { grantGroupRole(groupId: $group, roleKey: "writer") { id } }"#,
        group
    ))
    .await;

    assert_eq!(
        app.get("/api/admin/capabilities").await.json().items().last(),
        Some(
            &json!({ "name": "post.create", "description": "Posts.", "is_built_in": false, "module": null })
        )
    );
    assert_eq!(app.get(ROLES).await.json()[4]["capabilities"], json!(["post.create"]));
    let effective = app.get(&format!("/api/admin/users/{}/effective-roles", ann.id)).await.json();
    let held = &effective["via_group"][0];
    assert_eq!(
        [&held["role_key"], &held["group_id"], &held["group_name"]],
        ["writer", group.as_str(), "Writers"]
    );
    assert!(effective["capabilities"].items().contains(&json!("post.create")));
}

#[tokio::test]
async fn mappings_are_created_paged_and_deleted() {
    let app = TestApp::new().await;
    let path = "/api/admin/group-mappings";
    for group in ["a", "b", "c"] {
        assert_eq!(
            app.post(path, json!({ "external_group_id": group, "role_key": "core.author" }))
                .await
                .status,
            201
        );
    }
    let first = app.get(&format!("{path}?first=2")).await;
    let second = app.get(first.header("link").split(['<', '>']).nth(1).unwrap()).await;
    assert_eq!(
        (second.json().each("/external_group_id"), second.header("link")),
        (json!(["c"]), "")
    );
    assert_eq!(
        app.http("DELETE", &format!("{path}/{}", first.json()[0]["id"].text()), &[], "")
            .await
            .status,
        204
    );
    assert_eq!(
        app.ok("{ groupMappings { nodes { id } } }").await.each("/id"),
        app.get(path).await.json().each("/id")
    );
}

#[tokio::test]
async fn refusals_have_a_status_a_code_and_no_effect() {
    let app = TestApp::new().await;
    let grants = format!("/api/admin/users/{}/role-grants", app.id);
    let before = app.database.version().await;
    for (path, body, status, phrase) in [
        (grants.as_str(), json!({}), 400, "role_key"),
        (&grants, json!({ "role_key": "Bad Key" }), 400, "`role_key`"),
        (&grants, json!({ "role_key": "core.viewer", "expires": FUTURE }), 400, "unknown field"),
        (&grants, json!({ "role_key": "core.viewer", "expires_at": "soon" }), 400, "`expires_at`"),
        (&grants, json!({ "role_key": "ghost" }), 404, "NOT_FOUND"),
        (&grants, json!({ "role_key": "core.admin", "expires_at": FUTURE }), 409, "LAST_ADMIN"),
        ("/api/admin/users/7/role-grants", json!({ "role_key": "core.viewer" }), 400, "`id`"),
        (
            "/api/admin/group-mappings",
            json!({ "external_group_id": " ", "role_key": "core.viewer" }),
            400,
            "`external_group_id`",
        ),
    ] {
        let reply = app.post(path, body).await;
        assert!(reply.status == status && reply.text().contains(phrase), "{reply:?}");
    }
    assert_eq!(app.database.version().await, before);
}

#[tokio::test]
async fn every_documented_route_enforces_the_requirement_that_it_states() {
    let app = TestApp::new().await;
    let (ann, read_only) = (app.user("ann").await, app.read_only().await);
    let document = app.anonymous().get("/api/openapi.json").await.json();
    let mut routes = 0;
    let paths = document["paths"].as_object().unwrap();
    for (path, operations) in paths.iter().filter(|(path, _)| path.starts_with("/api/admin/")) {
        for (method, operation) in operations.as_object().unwrap() {
            let id = if path.contains("users") { &ann.id } else { "mapping_000000000000001" };
            let url = path
                .replace("{id}", id)
                .replace("{grant_id}", "role_grant_000000000000001")
                .replace("{key}", "custom");
            let body = if path.contains("users") {
                r#"{"role_key":"core.viewer"}"#
            } else if path.ends_with("internal-roles") {
                r#"{"key":"custom","display_name":"Custom"}"#
            } else if path.contains("internal-roles") {
                "{}"
            } else {
                r#"{"role_key":"core.viewer","external_group_id":"g"}"#
            };
            let call = async |caller: &Actor| {
                caller
                    .http(
                        &method.to_uppercase(),
                        &url,
                        &[("content-type", "application/json")],
                        body,
                    )
                    .await
            };

            let (anonymous, refused) = (call(&app.anonymous()).await, call(&ann).await);
            assert_eq!(
                (anonymous.status, anonymous.header("www-authenticate"), refused.status),
                (401, "Bearer", 403),
                "{method} {path}"
            );
            assert_eq!(refused.json()["missing"], operation["x-requires-any-of"]);
            assert!(
                operation["description"].text().contains(&operation["x-requires-any-of"][0].text())
            );
            assert_eq!(call(&read_only).await.status, if method == "get" { 200 } else { 403 });
            routes += 1;
        }
    }
    assert_eq!(routes, 12);
}
