//! Defining roles and holding them.

use crate::harness::*;

fn grant(user: &Actor, key: &str, until: Option<&str>) -> String {
    gql!(
        "mutation { grantRole(userId: $user, roleKey: $key, expiresAt: $until) { id } }",
        user = user.id,
        key,
        until
    )
}

fn revoke(user: &Actor, key: &str) -> String {
    gql!("mutation { revokeRole(userId: $user, roleKey: $key) { id } }", user = user.id, key)
}

fn set_core(user: &Actor, role: &str) -> String {
    gql!(
        format!(
            "mutation {{ setCoreRole(userId: $user, role: {role}) {{ effectiveRoles {{ direct {{ key }} }} }} }}"
        ),
        user = user.id
    )
}

#[tokio::test]
async fn a_role_holds_from_the_next_request_until_it_is_edited_expires_or_is_deleted() {
    let app = TestApp::new().await;
    let (ann, document) = (app.user("ann").await, app.document("d", None).await);
    app.role("legal.reader", &["document.read.any"], &[&ann]).await;
    assert_eq!(ann.on(&document).await, "READ");
    let edited = app.ok(r#"mutation { updateRole(key: "legal.reader", capabilities: ["document.update.any", "document.read.any"]) { name } }"#).await;
    assert_eq!(
        (ann.on(&document).await.as_str(), edited["name"].as_str()),
        ("READ UPDATE", Some("legal.reader"))
    );

    app.ok(grant(&ann, "legal.reader", Some(FUTURE))).await;
    app.database.pass(FUTURE).await;
    assert_eq!(ann.on(&document).await, "not found");
    app.grant_role(&ann, "legal.reader").await;
    app.ok(r#"mutation { deleteRole(key: "legal.reader") }"#).await;
    app.role("legal.reader", &["document.read.any"], &[]).await;
    assert_eq!(
        ann.on(&document).await,
        "not found",
        "a new role of the same key inherits no holders"
    );
}

#[tokio::test]
async fn a_viewer_creates_nothing_but_may_add_to_a_corpus_that_lets_them() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    assert_eq!(
        app.ok(set_core(&ann, "VIEWER")).await["effectiveRoles"]["direct"].each("/key"),
        json!(["core.viewer"])
    );
    assert_eq!(
        ann.refused("FORBIDDEN", r#"mutation { createDocument(title: "t") { id } }"#).await["missing"],
        json!(["document.create"])
    );
    app.share(&corpus, &ann.id, "CREATE").await;
    assert_eq!(ann.on(&ann.document("t", Some(&corpus)).await).await, ALL);
}

#[tokio::test]
async fn effective_roles_say_where_each_comes_from_and_tokens_carry_no_mapped_one() {
    let app = TestApp::with(&["--dev-user", "dev", "--dev-groups", "legal,other"]).await;
    let (dev, document) = (app.anonymous(), app.document("d", None).await);
    let mapping = app.ok(r#"mutation { createGroupMapping(externalGroupId: "legal", roleKey: "core.moderator") { id } }"#).await;
    let query = r#"{ me { hasRole(key: "core.moderator") capabilities effectiveRoles { direct { key source } viaGroup { key externalGroupId } implied { key path } } } }"#;
    let me = dev.ok(query).await;
    assert_eq!(
        me["effectiveRoles"],
        json!({
            "direct": [{ "key": "core.author", "source": "DEFAULT" }],
            "viaGroup": [{ "key": "core.moderator", "externalGroupId": "legal" }],
            "implied": [{ "key": "core.viewer", "path": ["core.author", "core.viewer"] }],
        })
    );
    assert!(
        me["hasRole"] == true && me["capabilities"].items().contains(&json!("document.update.any"))
    );
    assert_eq!(dev.on(&document).await, "READ UPDATE DELETE");

    let script = dev.with_token(
        &dev.ok(r#"mutation { createToken(name: "t") { token } }"#).await["token"].text(),
    );
    assert_eq!(
        (script.ok(query).await["hasRole"].take(), script.on(&document).await),
        (json!(false), "not found".to_owned())
    );
    app.ok(gql!("mutation { deleteGroupMapping(id: $id) }", id = mapping["id"])).await;
    assert_eq!(dev.on(&document).await, "not found");
    assert_eq!(
        app.ok("{ externalGroups { nodes { externalGroupId } } }").await.each("/externalGroupId"),
        json!(["legal", "other"])
    );
}

#[tokio::test]
async fn a_cycle_is_refused_with_its_path_and_an_implied_role_stays() {
    let app = TestApp::new().await;
    app.ok(r#"mutation { c: createRole(key: "c", name: "c") { key } b: createRole(key: "b", name: "b", implies: ["c"]) { key } a: createRole(key: "a", name: "a", implies: ["b"]) { key } }"#).await;
    let cycle = app
        .refused("BAD_USER_INPUT", r#"mutation { updateRole(key: "c", implies: ["a"]) { key } }"#)
        .await;
    assert!(cycle["message"].text().contains("c -> a -> b -> c"), "{cycle}");
    app.refused("CONFLICT", r#"mutation { deleteRole(key: "b") }"#).await;
    app.refused("CONFLICT", r#"mutation { createRole(key: "b", name: "again") { key } }"#).await;
    app.refused("CONFLICT", r#"mutation { updateRole(key: "core.viewer", name: "x") { key } }"#)
        .await;
    app.refused("CONFLICT", r#"mutation { deleteRole(key: "core.admin") }"#).await;
}

#[tokio::test]
async fn nobody_hands_out_more_than_they_have_or_edits_a_greater_account() {
    let app = TestApp::new().await;
    let [clerk, ann, moderator] = app.users(["clerk", "ann", "moderator"]).await;
    app.role("clerk", &["user.manage", "role.manage", "document.read.any"], &[&clerk]).await;
    app.role("auditor", &["audit.read"], &[]).await;
    app.grant_role(&moderator, "core.moderator").await;
    for attempt in [
        grant(&clerk, "core.admin", None),
        grant(&ann, "auditor", None),
        revoke(&moderator, "core.moderator"),
        set_core(&ann, "MODERATOR"),
        set_core(&moderator, "VIEWER"),
        r#"mutation { createRole(key: "x", name: "x", capabilities: ["audit.read"]) { key } }"#
            .to_owned(),
        r#"mutation { updateRole(key: "clerk", implies: ["auditor"]) { key } }"#.to_owned(),
        r#"mutation { updateRole(key: "auditor", capabilities: []) { key } }"#.to_owned(),
        r#"mutation { createGroupMapping(externalGroupId: "mine", roleKey: "core.admin") { id } }"#
            .to_owned(),
        r#"mutation { createUser(username: "root", coreRole: ADMIN) { id } }"#.to_owned(),
        gql!(
            "mutation { setUserPassword(id: $id, password: $PASSWORD) { id } }",
            id = app.id,
            PASSWORD
        ),
        gql!("mutation { deactivateUser(id: $id) { id } }", id = moderator.id),
        gql!(r#"mutation { createToken(name: "t", userId: $id) { token } }"#, id = moderator.id),
    ] {
        clerk.refused("ESCALATION", attempt).await;
    }
    clerk.role("own_reader", &["document.read.own"], &[&ann]).await;

    let every = app.ok("{ capabilities { name } }").await.each("/name");
    app.role(
        "everything",
        &every.items().iter().map(|name| name.as_str().unwrap()).collect::<Vec<_>>(),
        &[&clerk],
    )
    .await;
    assert_eq!(
        clerk.refused("ESCALATION", grant(&clerk, "core.admin", None)).await["missing"],
        json!(["core.admin"])
    );
}

#[tokio::test]
async fn the_last_active_admin_stays() {
    let app = TestApp::new().await;
    let [temporary, gone] = app.users(["temporary", "gone"]).await;
    let deactivate =
        |user: &Actor| gql!("mutation { deactivateUser(id: $id) { id } }", id = user.id);
    app.ok(grant(&temporary, "core.admin", Some(FUTURE))).await;
    app.grant_role(&gone, "core.admin").await;
    app.ok(deactivate(&gone)).await;
    for attempt in [
        revoke(&app, "core.admin"),
        set_core(&app, "AUTHOR"),
        grant(&app, "core.admin", Some(FUTURE)),
        deactivate(&app),
    ] {
        app.refused("LAST_ADMIN", &attempt).await;
        temporary.refused("LAST_ADMIN", &attempt).await;
    }
    app.ok(grant(&temporary, "core.admin", None)).await;
    app.ok(set_core(&app, "AUTHOR")).await;
    app.refused("FORBIDDEN", "{ roles { key } }").await;
}

const MODULE: &str = r#"# Billing's roles
[[role]]
key = "billing.lead"
display_name = "Billing lead"
module = "billing"
implies = ["billing.clerk"]

[[role]]
key = "billing.clerk"
display_name = "Billing clerk"
description = "Reads invoices."
module = "billing"
capabilities = ["document.read.any"]
"#;

#[tokio::test]
async fn a_start_restores_core_roles_and_syncs_a_file_without_deleting() {
    let database = Database::new().await;
    let start = async |content: &str| {
        TestApp::on(database.clone(), &["--roles", &database.file("roles.toml", content)])
            .await
            .unwrap()
    };
    let app = start(&format!("\u{feff}{}", MODULE.replace('\n', "\r\n"))).await;
    let (ann, document) = (app.user("ann").await, app.document("d", None).await);
    app.grant_role(&ann, "billing.lead").await;
    assert_eq!(ann.on(&document).await, "READ");
    app.refused("CONFLICT", r#"mutation { deleteRole(key: "billing.lead") }"#).await;

    let (all, logged) = (
        "{ roles { key name description module capabilities implies } }",
        r#"{ auditLog(action: "role.update") { totalCount } }"#,
    );
    let before = app.ok(all).await;
    database.execute("UPDATE roles SET capabilities = 'user.manage' WHERE key = 'core.viewer'; DELETE FROM role_implications").await;
    let app = start(MODULE).await;
    let repairs = app.ok(logged).await;
    assert_eq!(app.ok(all).await, before);
    assert_eq!(start("").await.ok(all).await, before);
    assert_eq!(start(MODULE).await.ok(logged).await, repairs, "an unchanged file logs nothing");

    let app = start(&MODULE.replace(r#"read.any""#, r#"read.any", "document.comment.any""#)).await;
    assert_eq!(ann.at(&app).on(&document).await, "READ COMMENT");
}

#[tokio::test]
async fn a_bad_roles_file_stops_the_start_and_names_the_line() {
    let app = TestApp::new().await;
    app.role("custom", &[], &[]).await;
    let utf16: Vec<u8> = MODULE.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let edit = |from, to| MODULE.replacen(from, to, 1).into_bytes();
    for (content, line, phrase) in [
        (edit(r#"key = "billing.lead""#, r#"key = "billing.clerk""#), 9, "already declared at"),
        (edit("billing.lead", "Billing-Lead"), 3, "is not a role key"),
        (edit("billing.lead", "core.lead"), 3, "reserved"),
        (edit("billing.lead", "custom"), 3, "an administrator made"),
        (edit(r#"["billing.clerk"]"#, r#"["core.admin"]"#), 6, "only core roles may imply"),
        (edit(r#"["billing.clerk"]"#, r#"["billing.ghost"]"#), 6, "not a role"),
        (
            edit("capabilities", "implies = [\"billing.lead\"]\ncapabilities"),
            6,
            "billing.lead -> billing.clerk -> billing.lead",
        ),
        (edit("read.any", "raed.any"), 13, "not a capability"),
        (edit("description", "descripton"), 11, "unknown field"),
        (edit(r#""Billing lead""#, "Billing lead"), 4, "quoted"),
        (utf16, 1, "UTF-8"),
    ] {
        let (path, before) =
            (app.database.file("roles.toml", content), app.database.version().await);
        let message =
            TestApp::on(app.database.clone(), &["--roles", &path]).await.err().unwrap().to_string();
        assert!(
            message.starts_with(&format!("{path}, line {line}:")) && message.contains(phrase),
            "{message}"
        );
        assert_eq!(app.database.version().await, before);
    }
}
