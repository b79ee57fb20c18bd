//! The command line, against a real server.

use crate::harness::*;

async fn start() -> (Server, Actor) {
    let server = Server::start(&Database::new().await, &[]);
    let admin = server.admin().await;
    (server, admin)
}

#[tokio::test]
async fn a_role_granted_and_revoked_here_changes_my_permissions_at_once() {
    let (server, admin) = start().await;
    let (ann, document) = (admin.user("ann").await, admin.document("d", None).await);
    let cli = |arguments: &str| server.cli(&admin, arguments, "");
    let table = cli("admin grant-role ann core.moderator --expires 2090-01-01").ok();
    assert!(
        table.lines().any(|line| line.split_whitespace().eq([
            "core.moderator",
            "direct",
            "MANUAL",
            FUTURE
        ])),
        "{table}"
    );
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

    assert_eq!(cli("admin role list").ok().lines().count(), 5);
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
