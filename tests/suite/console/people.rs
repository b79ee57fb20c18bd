//! Invitations, names, groups, capabilities and dates in the console.

use crate::harness::browser::{Browser, between, submit};
use crate::harness::*;

const NEW_PASSWORD: &str = "password=chosen-by-ann&repeatedPassword=chosen-by-ann";

async fn page(user: &Actor, path: &str) -> String {
    let reply = Browser::of(user).await.get(path).await;
    assert_eq!(reply.status, 200, "{path}");
    reply.text()
}

/// Posts a form that answers with an invitation. Returns its link, and the invitee's page.
async fn invitation(app: &TestApp, path: &str, form: &str) -> (String, String) {
    let fields = "username=ann&displayName=Ann+Lee&email=ann@example.com";
    let page = Browser::of(app).await.post(path, form, fields).await.text();
    let token = between(&page, "/invitation?token=", "<").unwrap();
    let done = between(&page, r#"class="button primary" href=""#, "\"").unwrap();
    (format!("/invitation?token={token}"), done.to_owned())
}

#[tokio::test]
async fn an_invitation_survives_looks_and_slips_and_then_works_once() {
    let app = TestApp::new().await;
    let (link, _) = invitation(&app, "/admin/users", "invite").await;
    assert!(page(&app, "/admin/users").await.contains(">Invited<"));

    let mut ann = Browser::of(&app.anonymous()).await;
    let opened = ann.get(&link).await;
    assert!(opened.text().contains("Ann Lee (ann)"));
    assert_eq!(opened.header("referrer-policy"), "strict-origin");
    assert_eq!(opened.header("cache-control"), "no-store");
    for slip in
        ["password=short&repeatedPassword=short", "password=chosen-by-ann&repeatedPassword=x"]
    {
        assert_eq!(ann.post(&link, "accept", slip).await.status, 400);
    }
    assert_eq!(ann.post(&link, "accept", NEW_PASSWORD).await.header("location"), "/home");
    assert!(ann.get("/profile").await.text().contains("Signed in as <b>Ann Lee (ann)"));
    assert!(!page(&app, "/admin/users").await.contains(">Invited<"));

    let mut other = Browser::of(&app.anonymous()).await;
    let again = other.post(&link, "accept", NEW_PASSWORD).await.text();
    assert_eq!(again.matches("Ask for a new link").count(), 1);
    let by_email = "username=ann@example.com&password=chosen-by-ann";
    assert_eq!(other.post("/login", "sign-in", by_email).await.status, 303);
}

#[tokio::test]
async fn an_expired_invitation_is_marked_and_renewed() {
    let app = TestApp::new().await;
    let (old, path) = invitation(&app, "/admin/users", "invite").await;
    app.database.execute("UPDATE users SET invited_until = 1 WHERE username = 'ann'").await;
    assert!(page(&app, "/admin/users").await.contains("Invitation expired"));

    let (new, _) = invitation(&app, &path, "renew").await;
    for dead in [&*old, "/invitation", "/invitation?token=%00"] {
        assert!(app.anonymous().get(dead).await.text().contains("This link no longer works"));
    }
    assert!(page(&app, &new).await.contains("You are signed in as admin."));
}

#[tokio::test]
async fn only_a_manager_of_users_is_told_that_a_member_is_invited() {
    let app = TestApp::new().await;
    invitation(&app, "/admin/users", "invite").await;
    let owner = app.person("owner").await;
    let roster = format!("/admin/corpora/{}", owner.corpus("c").await);
    submit(&owner, &roster, "grant", "name=ann@example.com&role=Viewer&confirmed=yes").await;
    assert!(page(&app, &roster).await.contains(">Invited<"));
    assert!(!page(&owner, &roster).await.contains(">Invited<"));
}

#[tokio::test]
async fn a_service_account_is_made_only_on_request() {
    let app = TestApp::new().await;
    let mut admin = Browser::of(&app).await;
    for (fields, status) in [
        ("password=", 400),
        ("password=long-enough&serviceAccount=on", 400),
        ("serviceAccount=on", 303),
    ] {
        let fields = format!("username=robot&role=core.viewer&{fields}");
        assert_eq!(admin.post("/admin/users", "create", &fields).await.status, status, "{fields}");
    }
}

#[tokio::test]
async fn an_own_email_finds_its_user_only_once_a_manager_confirms_it() {
    let app = TestApp::new().await;
    let (ann, group) = (app.person("ann").await, app.group("Legal", &[]).await);
    let (path, group) = (format!("/admin/users/{}", ann.id), format!("/admin/groups/{group}"));
    let mut admin = Browser::of(&app).await;
    submit(&ann, "/profile", "names", "displayName=Ann+Lee&email=ann@example.com").await;
    assert_eq!(
        Browser::of(&ann).await.post("/profile", "names", "username=boss").await.status,
        403
    );

    let untouched = "username=lee&email=ann@example.com&shownEmail=ann@example.com";
    submit(&app, &path, "names", untouched).await;
    assert!(page(&ann, "/profile").await.contains("It does not find this account"));
    assert!(
        admin
            .post(&group, "add", "username=ann@example.com")
            .await
            .text()
            .contains("finds no user")
    );

    submit(&app, &path, "names", &format!("{untouched}&vouch=on")).await;
    assert!(page(&ann, "/profile").await.contains("It finds this account"));
    submit(&app, &group, "add", "username=ann@example.com").await;
    assert!(page(&app, &group).await.contains("Ann Lee (lee)"));
}

#[tokio::test]
async fn a_display_name_is_shown_with_its_username_and_a_deactivated_user_as_such() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.person("ann").await, app.corpus("c").await);
    app.share(&corpus, &ann.id, "READ").await;
    submit(&ann, "/profile", "names", "displayName=admin").await;
    ann.ok(gql!(r#"mutation { requestAccess(objectId: $corpus, permissions: [UPDATE], reason: "x") { id } }"#, corpus)).await;
    let roster = format!("/admin/corpora/{corpus}");
    let (matrix, access) = (format!("{roster}/permissions"), format!("{roster}/access"));
    for path in [&*roster, &matrix, &access, "/admin", "/admin/users", "/admin/why", "/admin/audit"]
    {
        assert!(page(&app, path).await.contains("admin (ann)"), "{path}");
    }

    assert!(!page(&app, &matrix).await.contains("Deactivated"));
    submit(&app, &format!("/admin/users/{}", ann.id), "activate", "row=inactive").await;
    assert!(page(&app, &matrix).await.contains("Deactivated"));
}

#[tokio::test]
async fn a_reported_member_is_marked_and_explained_and_cannot_be_removed() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.corpus("c").await);
    let group = app.group("Legal", &[]).await;
    app.share(&corpus, &group, "READ").await;
    app.database.execute("INSERT INTO external_memberships (user_id, external_group) SELECT id, 'law' FROM users WHERE username = 'ann'").await;
    let (group, user) = (format!("/admin/groups/{group}"), format!("/admin/users/{}", ann.id));
    submit(&app, &group, "save", "name=Counsel&externalGroupId=law").await;
    submit(&app, &group, "grant-role", "roleKey=core.viewer").await;

    let through = "as a member through the external group <code>law</code>";
    assert!(page(&app, &user).await.contains(&format!("<code>Counsel</code>, {through}")));
    assert!(
        page(&app, &format!("/admin/why?user={}&object={corpus}", ann.id)).await.contains(through)
    );
    for path in [&group, &user] {
        let page = page(&app, path).await;
        assert!(page.contains("Reported by the identity provider") && !page.contains("Remove…"));
    }

    submit(&app, &group, "add", "username=ann").await;
    let mut admin = Browser::of(&app).await;
    assert!(admin.get(&group).await.text().contains("Added here, and reported"));
    admin.post(&group, "remove", &format!("row={}", ann.id)).await;
    assert!(admin.get(&group).await.text().contains("They are still a member"));
}

#[tokio::test]
async fn a_group_with_a_higher_role_offers_no_changes() {
    let app = TestApp::new().await;
    let clerk = app.person("clerk").await;
    app.role("staff.people", &["user.manage"], &[&clerk]).await;
    let group = format!("/admin/groups/{}", app.group("Staff", &[]).await);
    submit(&app, &group, "save", "name=Operators&externalGroupId=staff").await;
    submit(&app, &group, "grant-role", "roleKey=core.admin").await;

    let locked = page(&clerk, &group).await;
    assert!(locked.contains("<h1>Operators") && locked.contains("<code>staff</code>"));
    assert!(!locked.contains("Add member") && !locked.contains("externalGroupId"));
    assert!(!page(&clerk, &format!("/admin/users/{}", clerk.id)).await.contains("Operators"));

    submit(&app, &group, "revoke-role", "row=core.admin").await;
    assert!(page(&clerk, &group).await.contains("Add member"));
}

#[tokio::test]
async fn an_applications_capability_is_created_put_into_a_role_and_deleted() {
    let app = TestApp::new().await;
    submit(&app, "/admin/permissions", "create", "name=post.create&description=Write+posts").await;
    let list = page(&app, "/admin/permissions").await;
    assert!(
        ["Write posts", "document.update.any", "Delete…"].iter().all(|text| list.contains(text))
    );

    let [ann, bob] = app.users(["ann", "bob"]).await;
    app.role("blog.writer", &["post.create"], &[&ann, &bob]).await;
    let editor = page(&app, "/admin/roles/blog.writer").await;
    assert!(between(&editor, r#"value="post.create""#, ">").unwrap().contains("checked"));
    let matrix = page(&app, "/admin/roles?roles.q=blog").await;
    assert!(between(&matrix, ">post.create<", "</tr>").unwrap().contains(">yes<"));
    assert!(editor.contains("2 holders") && matrix.contains("2 holders"));
    assert!(!page(&app, "/admin/permissions").await.contains("Delete…"));

    submit(&app, "/admin/roles/blog.writer", "save", "name=Writer").await;
    submit(&app, "/admin/permissions", "delete", "row=post.create").await;
    assert!(!page(&app, "/admin/permissions").await.contains("Write posts"));
}

#[tokio::test]
async fn a_role_whose_module_is_gone_can_be_deleted() {
    let app = TestApp::new().await;
    app.role("blog.writer", &[], &[]).await;
    app.database.execute("UPDATE roles SET module = 'blog' WHERE name = 'blog.writer'").await;
    assert!(!page(&app, "/admin/roles/core.viewer").await.contains("Delete…"));
    let orphan = page(&app, "/admin/roles/blog.writer").await;
    assert!(orphan.contains("Delete…") && !orphan.contains("Save role"));
    submit(&app, "/admin/roles/blog.writer", "delete", "").await;
}

#[tokio::test]
async fn the_audit_log_names_the_token_and_a_date_covers_its_day() {
    let app = TestApp::new().await;
    let token =
        app.ok(r#"mutation { createToken(name: "Nightly") { token } }"#).await["token"].text();
    app.with_token(&token).corpus("Leases").await;
    let noon =
        chrono::DateTime::parse_from_rfc3339("2020-05-17T12:00:00Z").unwrap().timestamp_micros();
    app.database.execute(&format!("UPDATE audit_entries SET at = {noon}")).await;
    for (filter, is_listed) in [
        ("since=2020-05-17&until=2020-05-17", true),
        ("until=2020-05-16", false),
        ("since=2020-05-18", false),
        ("until=2020-05-17+11:59", false),
    ] {
        let log = page(&app, &format!("/admin/audit?{filter}")).await;
        assert_eq!(log.contains("With the token “Nightly”"), is_listed, "{filter}");
    }
}

#[tokio::test]
async fn an_expiry_is_a_whole_day_or_a_time_and_a_refusal_gives_an_example() {
    let app = TestApp::new().await;
    app.user("ann").await;
    let document = app.document("Memo", None).await;
    let (mut admin, path) = (Browser::of(&app).await, format!("/admin/documents/{document}"));
    for (typed, shown) in [
        ("2090-01-31", "2090-02-01 00:00 UTC"),
        ("2090-01-31+17:00", "2090-01-31 17:00 UTC"),
        ("2090-01-31+17:00+UTC", "2090-01-31 17:00 UTC"),
        ("2090-01-31T17:00:00%2B02:00", "2090-01-31 15:00 UTC"),
        ("31/01/2090", "Give a date such as 2030-01-31"),
        ("2090-02-30", "Give a date such as 2030-01-31"),
    ] {
        let fields = format!("name=ann&permissions=READ&expiresAt={typed}");
        assert!(admin.post(&path, "grant", &fields).await.text().contains(shown), "{typed}");
    }
}

#[tokio::test]
async fn a_users_page_warns_of_a_core_role_that_expires_and_of_a_withdrawn_link() {
    let app = TestApp::new().await;
    let invite =
        r#"mutation { inviteUser(username: "ann", email: "a@example.com") { user { id } } }"#;
    let id = app.ok(invite).await["user"]["id"].as_str().unwrap().to_owned();
    let (path, warning) = (format!("/admin/users/{id}"), "They hold this one until 2099-01-31");
    assert!(!page(&app, &path).await.contains(warning));
    app.ok(gql!(
        r#"mutation { grantRole(userId: $id, roleKey: "core.moderator", expiresAt: "2099-01-31T12:00:00Z") { id }
           updateUser(id: $id, email: "b@example.com") { id } }"#,
        id
    ))
    .await;
    assert!(page(&app, &path).await.contains(warning));
    assert!(page(&app, "/admin/users").await.contains("Link withdrawn"));
}

#[tokio::test]
async fn the_role_editor_offers_every_capability() {
    let app = TestApp::new().await;
    let editor = page(&app, "/admin/roles/new-role").await;
    for name in app.get("/api/admin/capabilities").await.json().each("/name").items() {
        assert!(editor.contains(&format!("value={name}")), "{name}");
    }
}
