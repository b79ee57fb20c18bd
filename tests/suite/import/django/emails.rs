//! Applications in which people sign in with their email.

use super::*;

const ANN: &str = "ann.lee@example.org";

/// Ann made a public document, and may change it.
fn hers(users: &[Value]) -> Vec<Value> {
    let document = document(1, json!({ "creator": [ANN], "is_public": true }));
    let grants = ["view_document", "change_document"].map(|it| grant("user", ANN, it, 1));
    [users, &[document], &grants].concat()
}

#[tokio::test]
async fn they_keep_their_grants_and_sign_in_and_the_address_stays_private() {
    let without_username = json!({ "email": ANN, "password": HASHES[0], "last_login": null });
    for (ann, flags, username) in [
        (user("ann", json!({ "email": ANN })), &[][..], "ann"),
        (user("", json!({ "email": ANN, "username": null })), &[], "user-1"),
        (user(ANN, json!({ "first_name": "Ann", "last_name": "Lee" })), &[], "ann-lee"),
        (row("people.member", 7, without_username, json!({})), &[], "user-1"),
        (user("ann", json!({ "email": ANN })), &["--field", "user.username=email"], "user-1"),
    ] {
        let app = TestApp::new().await;
        import(&app, &hers(&[ann]), flags).await;
        let ann = imported(&app, ANN).await;
        assert_eq!(ann.on(&id_of(&app, "document", 1).await).await, "READ UPDATE");
        let public = "{ documents { nodes { creator { username } } } }";
        assert_eq!(app.anonymous().ok(public).await.each("/creator/username"), json!([username]));
        let log = app.ok("{ auditLog(first: 100) { nodes { before after } } }").await.to_string();
        assert!(log.contains("importedFrom") && !log.contains("example.org"), "{log}");
    }
}

#[tokio::test]
async fn nobody_gains_by_having_anothers_address_as_a_username() {
    let app = TestApp::new().await;
    let mut rows = hers(&[
        user(ANN, json!({ "email": "eve@example.org" })),
        user("ann", json!({ "email": ANN })),
        user("", json!({ "email": "AnonymousUser", "password": "!abc" })),
    ]);
    refused(&app, &rows, &[], 2, "--field user.username=FIELD").await;

    // This one is nobody's username, and so shows that all are emails.
    rows.push(grant("user", "AnonymousUser", "view_document", 1));
    import(&app, &rows, &[]).await;
    let id = id_of(&app, "document", 1).await;
    assert_eq!(imported(&app, "eve@example.org").await.on(&id).await, "READ");
    assert_eq!(imported(&app, "ann").await.on(&id).await, "READ UPDATE");
    assert_eq!(app.database.count("users").await, 3);
}

#[tokio::test]
async fn an_address_that_finds_someone_here_goes_on_finding_them() {
    let app = TestApp::new().await;
    let ours = app.user("ours").await;
    app.ok(gql!(
        "mutation { updateUser(id: $id, email: $email) { id } }",
        id = ours.id,
        email = ANN
    ))
    .await;
    let report = import(&app, &hers(&[user(ANN, json!({}))]), &[]).await;
    assert!(noted(&report, "finds someone else")[0].ends_with("is now `user-1`"));
    assert_eq!(app.ok(gql!("{ user(username: $email) { id } }", email = ANN)).await["id"], ours.id);
    assert_eq!(
        imported(&app, "user-1").await.on(&id_of(&app, "document", 1).await).await,
        "READ UPDATE"
    );
}

#[tokio::test]
async fn another_username_field_is_asked_for() {
    let app = TestApp::new().await;
    let rows = [
        user("ann", json!({ "badge": "E-7" })),
        document(1, json!({ "creator": ["E-7"] })),
        grant("user", "E-7", "view_document", 1),
    ];
    refused(&app, &rows, &[], 2, "--field user.username=FIELD").await;
    import(&app, &rows, &["--field", "user.username=badge"]).await;
    assert_eq!(imported(&app, "E-7").await.on(&id_of(&app, "document", 1).await).await, "READ");
}
