//! The command line, against a real server.

use crate::harness::*;

async fn start() -> (Server, Actor) {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    (server, admin)
}

/// Asserts that a line of `table` holds `words`, however they are spaced.
#[track_caller]
fn assert_line(table: &str, words: &str) {
    let spaced = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(table.lines().any(|line| spaced(line).contains(words)), "{words}\n{table}");
}

#[tokio::test]
async fn a_role_granted_and_revoked_here_changes_my_permissions_at_once() {
    let (server, admin) = start().await;
    let (ann, document) = (admin.user("ann").await, admin.document("d", None).await);
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    let table = cli("admin grant-role ann core.moderator --expires 2089-12-31").ok();
    assert_line(&table, &format!("core.moderator direct MANUAL {FUTURE}"));
    assert_eq!(ann.on(&document).await, "READ UPDATE DELETE");
    assert!(
        cli(&format!("explain {document} --user ann"))
            .ok()
            .contains("ann holds CAN_UPDATE through the role `core.moderator`")
    );
    assert_eq!(
        server.cli(&ann, &format!("explain {document} --json"), "").json()["held"].words(),
        "READ UPDATE DELETE"
    );

    cli(&format!("admin revoke-role {} core.moderator", ann.id)).ok();
    assert_eq!(ann.on(&document).await, "not found");
    assert_eq!(
        server.cli(&ann, "admin effective-roles --json", "").json()["effectiveRoles"]["keys"],
        json!(["core.author", "core.viewer"])
    );
    assert_eq!(
        cli("admin audit --actor admin --limit 2 --json").json().each("/action"),
        json!(["user.revoke_role", "user.grant_role"])
    );

    assert_eq!(cli("admin role list").ok().lines().filter(|it| it.starts_with("core.")).count(), 4);
    assert!(cli("admin role show core.author").ok().contains("corpus.create"));
    let mapping = cli("admin mapping create legal core.moderator --json").json();
    assert_eq!(cli("admin mapping list --json").json(), json!([mapping]));
    cli(&format!("admin mapping delete {}", mapping["id"].text())).ok();
    assert_eq!(cli("admin mapping list --json").json(), json!([]));
}

#[tokio::test]
async fn users_and_tokens_are_managed() {
    let (server, admin) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    server.cli(&admin, "admin user create ann --email ann@example.com", "first password\r\n").ok();
    admin.sign_in("ann", "first password").await;
    server.cli(&admin, "admin user set-password ann", "second password\n").ok();
    admin.sign_in("ann", "second password").await;
    cli("admin user set-core-role ann moderator").ok();
    cli("admin user deactivate ann").ok();
    let ann = cli("admin user list --search an --json").json()[0].take();
    assert_eq!(
        [&ann["email"], &ann["coreRole"], &ann["isActive"]],
        [&json!("ann@example.com"), &json!("MODERATOR"), &json!(false)]
    );
    cli("admin user reactivate ann").ok();
    assert_eq!(cli("admin user show ann --json").json()["isActive"], true);

    cli("admin user create robot --service-account").ok();
    let robot =
        admin.with_token(cli("admin token create nightly --user robot --read-only").ok().trim());
    assert_eq!(robot.outcome(r#"mutation { createCorpus(title: "c") { id } }"#).await, "FORBIDDEN");
    cli(&format!(
        "admin token revoke {}",
        cli("admin token list --user robot --json").json()[0]["id"].text()
    ))
    .ok();
    assert_eq!(robot.outcome("{ me { id } }").await, "UNAUTHENTICATED");

    admin.corpus("a\u{1b}[2Jb").await;
    assert!(
        cli("admin audit --limit 1").ok().contains(r"a\u{1b}[2Jb"),
        "text must not drive the terminal"
    );
}

#[tokio::test]
async fn an_invitation_prints_its_link_and_renewing_replaces_it() {
    let (server, admin) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    let first = cli("admin user invite ann --email ann@example.com --display-name Anna").ok();
    let invited = cli("admin user show ann --json").json();
    assert!(invited["displayName"] == "Anna" && invited["invitedUntil"].is_string(), "{invited}");
    let second = cli("admin user renew-invitation ann@example.com").ok();
    for (link, is_open) in [(first, false), (second, true)] {
        let token = link.trim().strip_prefix(&format!("{}/invitation?token=", server.url)).unwrap();
        let accept = gql!(
            "mutation { acceptInvitation(token: $token, password: $PASSWORD) { token } }",
            token,
            PASSWORD
        );
        assert_eq!(admin.anonymous().send(accept).await["errors"].is_null(), is_open);
    }
    server.cli(&admin.anonymous(), "login ann@example.com", PASSWORD).ok();
    cli("admin user renew-invitation ann").fails(6, "CONFLICT");
}

#[tokio::test]
async fn updating_a_user_changes_only_what_is_given() {
    let (server, admin) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    let update = |arguments: &str| {
        let user = cli(&format!("admin user update {arguments} --json")).json();
        json!([user["username"], user["email"], user["displayName"]])
    };
    cli("admin user create ann --service-account --email a@example.com --display-name Anna").ok();
    assert_eq!(update("a@example.com --username bea"), json!(["bea", "a@example.com", "Anna"]));
    assert_eq!(update("bea --email b@example.com"), json!(["bea", "b@example.com", "Anna"]));
    assert_eq!(update("b@example.com --email= --display-name Bea"), json!(["bea", null, "Bea"]));
    assert_eq!(cli("admin user update bea").code, 2);
}

#[tokio::test]
async fn a_group_gives_its_roles_to_its_members() {
    let (server, admin) = start().await;
    let (ann, document) = (admin.user("ann").await, admin.document("d", None).await);
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    cli("admin group create Illegal").ok();
    let id = cli("admin group create Legal --json").json()["id"].text();
    cli("admin group add-member LEGAL ann").ok();
    cli(&format!("admin group grant-role {id} core.moderator")).ok();
    assert_eq!(ann.on(&document).await, "READ UPDATE DELETE");
    assert_line(&cli("admin group list").ok(), "Legal - 1 core.moderator");
    assert_line(&cli("admin effective-roles ann").ok(), "core.moderator via group group `Legal`");
    assert_line(&cli(&format!("explain {document} --user ann")).ok(), "held by the group `Legal`");

    cli("admin group revoke-role legal core.moderator").ok();
    assert_eq!(ann.on(&document).await, "not found");
    assert_line(&cli("admin group remove-member legal ann").ok(), "members 0");
    cli("admin group delete legal").ok();
    cli("admin group show legal").fails(5, "No group `legal`");
    cli(&format!("admin group show {id}")).fails(5, "No group");
    server.cli(&ann, "admin group delete illegal", "").fails(4, "user.manage");
}

#[tokio::test]
async fn a_membership_that_the_provider_reports_is_shown_as_such() {
    let (server, admin) = start().await;
    let ([_, bob], document) = (admin.users(["ann", "bob"]).await, admin.document("d", None).await);
    let report = "INSERT INTO external_memberships (user_id, external_group) SELECT id, 'okta-legal' FROM users WHERE username = 'ann'";
    admin.database.execute(report).await;
    admin.share(&document, &admin.group("Law", &[&bob]).await, "READ").await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    cli("admin group update Law --external-group okta-legal").ok();
    cli("admin group update Law --name Legal").ok();
    let shown = cli("admin group show Legal").ok();
    assert_line(&shown, "ann - yes yes");
    assert_line(&shown, "bob - yes no");
    let why = cli(&format!("explain {document} --user ann --json")).json();
    let read = why["permissions"].items().iter().find(|reason| reason["held"] == true).unwrap();
    assert_eq!(read["sources"].each("/externalGroupId"), json!(["okta-legal"]));
    cli("admin group grant-role Legal core.moderator").ok();
    assert_line(
        &cli("admin effective-roles ann").ok(),
        "group `Legal`, through external group `okta-legal`",
    );
    cli("admin group remove-member Legal ann").fails(6, "identity provider");
    assert_line(&cli("admin group update Legal --external-group=").ok(), "members 1");
}

#[tokio::test]
async fn roles_are_defined_with_an_applications_capabilities() {
    let (server, admin) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    cli("admin role create reader").ok();
    let create =
        "admin role create writer --capabilities post.create,corpus.create --implies reader";
    cli(create).fails(2, "post.create");
    cli("admin capability create post.create --description Posts").ok();
    assert_line(&cli("admin capability list").ok(), "post.create no - Posts");
    server.cli(&admin.anonymous(), "admin capability list", "").fails(3, "corpusgate login");
    cli(create).ok();
    admin.grant_role(&admin.user("ann").await, "writer").await;
    assert_line(&cli("admin role list").ok(), "writer writer - reader 1");

    let role = cli("admin role update writer --name Writer --implies= --json").json();
    assert_eq!(
        json!([role["name"], role["implies"], role["capabilities"]]),
        json!(["Writer", [], ["corpus.create", "post.create"]])
    );
    assert_eq!(cli("admin role update writer").code, 2);
    cli("admin capability delete post.create").fails(6, "`writer`");
    cli("admin role delete writer").ok();
    cli("admin capability delete post.create").ok();
    assert!(!cli("admin capability list").ok().contains("post.create"));
}

#[tokio::test]
async fn a_date_covers_its_whole_day() {
    let (server, admin) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    for (given, end) in
        [("2089-12-31", FUTURE), (FUTURE, FUTURE), ("9999-12-31", "9999-12-31T23:59:59.999999Z")]
    {
        let created = cli(&format!("admin token create t --expires {given} --json")).json();
        assert_eq!(created["accessToken"]["expiresAt"], end);
    }
    let latest = cli("admin audit --limit 1 --json").json();
    let day = &latest[0]["at"].text()[..10];
    assert_eq!(
        cli(&format!("admin audit --limit 1 --since {day} --until {day} --json")).json(),
        latest
    );
    let refused = cli("admin audit --until 2030-02-30");
    assert!(refused.code == 2 && refused.stderr.contains("such as 2030-01-31"), "{refused:?}");
}

#[tokio::test]
async fn the_audit_log_names_the_token_and_the_change_in_short_lines() {
    let (server, admin) = start().await;
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    let script = admin.with_token(cli("admin token create nightly").ok().trim());
    admin.corpus(&"long ".repeat(40)).await;
    admin.role("clerk", &["corpus.create"], &[]).await;
    server.cli(&script, "admin role update clerk --name Clerk --capabilities user.manage", "").ok();
    let log = cli("admin audit").ok();
    assert_line(&log, "admin (session) role.create clerk");
    assert_line(&log, "admin nightly role.update clerk");
    assert_line(&log, "name: clerk -> Clerk");
    assert_line(&log, "capabilities: +user.manage, -corpus.create");
    for text in [log, cli("admin role show core.admin").ok(), cli("admin effective-roles").ok()] {
        assert!(text.lines().all(|line| line.chars().count() <= 132), "{text}");
    }
}

#[tokio::test]
async fn a_near_miss_is_refused_with_a_hint() {
    let (server, admin) = start().await;
    admin.group("g", &[]).await;
    for arguments in [
        "grant-role admin moderator",
        "revoke-role admin Moderator",
        "mapping create legal moderator",
        "group grant-role g moderator",
        "role show moderator",
        "role create boss --implies moderator",
    ] {
        server
            .cli(&admin, &format!("admin {arguments}"), "")
            .fails(5, "Did you mean `core.moderator`?");
    }
    let address = server.url.trim_start_matches("http://");
    for url in [address, &address.replace("127.0.0.1", "localhost")] {
        let refused =
            run(&mut command(&admin.database, &["admin", "role", "list", "--url", url]), "");
        assert!(refused.code == 2 && refused.stderr.contains("such as http://"), "{refused:?}");
    }
}

#[tokio::test]
async fn exit_codes_tell_failures_apart() {
    let (mut server, admin) = start().await;
    let ann = admin.user("ann").await;
    server.cli(&admin, "admin grant-role ann Bad-Key", "").fails(2, "not a role key");
    server.cli(&admin.anonymous(), "admin role list", "").fails(3, "corpusgate login");
    server.cli(&admin.with_token("cg_stale"), "admin role list", "").fails(3, "not valid");
    server.cli(&ann, "admin mapping list", "").fails(4, "role.manage");
    server.cli(&ann, "admin effective-roles admin", "").fails(4, "user.manage");
    server.cli(&ann, "admin token list --user admin", "").fails(4, "user.manage");
    server.cli(&admin, "admin grant-role ghost core.viewer", "").fails(5, "ghost");
    server.cli(&admin, "admin revoke-role admin core.admin", "").fails(6, "LAST_ADMIN");
    server.child.kill().unwrap();
    server.child.wait().unwrap();
    server.cli(&admin, "admin role list", "").fails(7, "cannot reach");
}

#[tokio::test]
async fn login_keeps_a_token_until_logout() {
    let (server, admin) = start().await;
    let cli = |arguments: &str, input: &str| server.cli(&admin.anonymous(), arguments, input);
    cli("login admin", "wrong password\n").fails(3, "wrong");
    cli("login", &format!("admin\n{PASSWORD}\n")).ok();
    cli("admin role list", "").ok();

    let file = admin.database.folder.path().join(".config/corpusgate/tokens.json");
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o077, 0);
    let kept: Value = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
    cli("logout", "").ok();
    cli("admin role list", "").fails(3, "corpusgate login");
    assert_eq!(
        admin.with_token(&kept[&server.url].text()).outcome("{ me { id } }").await,
        "UNAUTHENTICATED"
    );
    cli("login --with-token", admin.token.as_ref().unwrap()).ok();
    cli("admin role list", "").ok();
}

#[tokio::test]
async fn an_operator_can_restore_an_admin_in_the_database() {
    let (_server, admin) = start().await;
    admin.database.execute("DELETE FROM role_grants; UPDATE users SET is_active = FALSE").await;
    let restore =
        |url| run(&mut command(&admin.database, &["restore-admin", "--database-url", url]), "");
    restore("sqlite://typo.db").fails(1, "there is no database");
    let printed = restore(&admin.database.url).ok();
    let restored = admin.sign_in("admin", printed.split_whitespace().last().unwrap()).await;
    assert_eq!(restored.ok("{ me { coreRole } }").await["coreRole"], "ADMIN");
    assert_eq!(admin.outcome("{ me { id } }").await, "UNAUTHENTICATED", "old sessions have ended");
}
