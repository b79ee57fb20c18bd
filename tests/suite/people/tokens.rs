//! Personal access tokens and service accounts.

use crate::harness::*;

#[tokio::test]
async fn a_token_works_until_it_is_revoked_or_expires() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let create = |until| {
        gql!(
            r#"mutation { createToken(name: "ci", expiresAt: $until) { token accessToken { id } } }"#,
            until
        )
    };
    let (lasting, expiring) = (ann.ok(create(None)).await, ann.ok(create(Some(FUTURE))).await);
    let [with_lasting, with_expiring] =
        [&lasting, &expiring].map(|made| ann.with_token(&made["token"].text()));
    let listed = with_expiring.ok("{ me { tokens { nodes { name expiresAt } } } }").await;
    assert_eq!(
        listed["tokens"].each("/expiresAt"),
        json!([FUTURE, null]),
        "sessions are not listed"
    );
    assert_eq!(
        with_expiring.refused("BAD_USER_INPUT", create(None)).await["argument"],
        "expiresAt"
    );

    app.database.pass(FUTURE).await;
    with_expiring.refused("UNAUTHENTICATED", "{ me { id } }").await;
    let revoke = gql!("mutation { revokeToken(id: $id) }", id = lasting["accessToken"]["id"]);
    bob.refused("NOT_FOUND", &revoke).await;
    assert_eq!(with_lasting.ok("{ me { id } }").await["id"], ann.id);
    ann.ok(&revoke).await;
    with_lasting.refused("UNAUTHENTICATED", "{ me { id } }").await;
}

#[tokio::test]
async fn tokens_are_made_for_others_only_if_they_are_service_accounts() {
    let app = TestApp::new().await;
    let (ann, robot) = (app.person("ann").await, app.user("robot").await);
    assert_eq!(robot.ok("{ me { isServiceAccount } }").await["isServiceAccount"], true);
    app.grant_role(&robot, "core.admin").await;
    robot
        .refused(
            "FORBIDDEN",
            gql!(
                "mutation { setUserPassword(id: $id, password: $PASSWORD) { id } }",
                id = robot.id,
                PASSWORD
            ),
        )
        .await;
    let create =
        |id: &str| gql!(r#"mutation { createToken(name: "t", userId: $id) { token } }"#, id);
    app.refused("FORBIDDEN", create(&ann.id)).await;
    assert_eq!(
        ann.refused("FORBIDDEN", create(&robot.id)).await["missing"],
        json!(["user.manage"])
    );
}

#[tokio::test]
async fn a_read_only_token_can_read_and_sign_itself_out() {
    let app = TestApp::new().await;
    let reader = app.read_only().await;
    assert_eq!(reader.ok("{ roles { key } }").await.items().len(), 4);
    assert_eq!(reader.ok("mutation { signOut }").await, true);
    reader.refused("UNAUTHENTICATED", "{ me { id } }").await;
}
