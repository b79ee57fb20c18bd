//! Passwords and names.

use super::*;

fn signing_in(name: &str, password: &str) -> String {
    gql!("mutation { tokenAuth(username: $name, password: $password) { token } }", name, password)
}

#[tokio::test]
async fn each_of_djangos_hashes_works_at_once_and_is_upgraded() {
    let app = TestApp::new().await;
    let rows =
        HASHES.map(|hash| user(hash.split('$').next().unwrap(), json!({ "password": hash })));
    import(&app, &rows, &[]).await;
    for name in rows.map(|row| row["fields"]["username"].text()) {
        app.anonymous().refused("UNAUTHENTICATED", signing_in(&name, "another one")).await;
        // Whichever comes second finds the hash changed.
        tokio::join!(imported(&app, &name), imported(&app, &name));
        imported(&app, &name).await;
    }
    assert_eq!(
        app.database.count("users WHERE password_hash LIKE '$argon2id$v=19$m=19456,%'").await,
        6
    );
}

#[tokio::test]
async fn a_hash_that_cannot_be_used_is_reported_and_opens_nothing() {
    let app = TestApp::new().await;
    let costly = HASHES[0].replace("$1000$", "$4000000000$");
    let hashes = [
        ("none", "!abc"),
        ("old", "md5$salt$0123"),
        ("costly", costly.as_str()),
        ("cut", &HASHES[0][..HASHES[0].len() - 4]),
        ("cut_scrypt", &HASHES[4][..HASHES[4].len() - 8]),
        ("variant", &HASHES[2].replace("argon2id", "argon2x")),
        ("version", &HASHES[2].replace("v=19", "v=20")),
        ("rounds", &HASHES[3].replace("$04$", "$03$")),
    ];
    let report =
        import(&app, &hashes.map(|(name, hash)| user(name, json!({ "password": hash }))), &[])
            .await;
    assert_eq!(noted(&report, "cannot sign in").len(), hashes.len());
    for (name, hash) in hashes {
        for password in [DJANGO_PASSWORD, hash] {
            app.anonymous().refused("UNAUTHENTICATED", signing_in(name, password)).await;
        }
    }
}

#[tokio::test]
async fn djangos_default_costs_are_taken_and_far_higher_ones_are_not() {
    let (app, mut rows) = (TestApp::new().await, Vec::new());
    for (hash, cost, usual, costly) in [
        (HASHES[0], "$1000$", "$1000000$", "$10000001$"),
        (HASHES[2], "m=102400", "m=102400", "m=262145"),
        (HASHES[2], "t=2", "t=2", "t=17"),
        (HASHES[3], "$04$", "$12$", "$16$"),
        (HASHES[4], "$64$", "$16384$", "$1048576$"),
        (HASHES[4], "$5$", "$1$", "$17$"),
    ] {
        for (name, other) in [("usual", usual), ("costly", costly)] {
            rows.push(user(
                &format!("{name}{}", rows.len()),
                json!({ "password": hash.replace(cost, other) }),
            ));
        }
    }
    let refused = noted(&import(&app, &rows, &[]).await, "cannot sign in");
    assert!(
        refused.len() == 6 && refused.iter().all(|place| place.contains("costly")),
        "{refused:?}"
    );
}

#[tokio::test]
async fn a_name_never_makes_two_people_one() {
    let app = TestApp::new().await;
    let bob = app.user("bob").await;
    app.group("Legal", &[&bob]).await;
    let rows = [
        user("Ann", json!({ "is_active": false })),
        user("ann", json!({})),
        user("ann-2", json!({})),
        user("admin", json!({ "groups": [["legal"]] })),
        user("BOB", json!({})),
        group("legal", &[]),
        document(1, json!({})),
        grant("user", "BOB", "view_document", 1),
        grant("group", "legal", "view_document", 1),
    ];
    let report = import(&app, &rows, &[]).await;
    let renamed = noted(&report, "name is taken");
    let renamed = Vec::from_iter(renamed.iter().map(|place| place.rsplit(' ').next().unwrap()));
    assert_eq!(renamed, ["`legal-2`", "`admin-2`", "`BOB-2`", "`Ann-3`"]);

    let document = id_of(&app, "document", 1).await;
    assert_eq!(bob.on(&document).await, HIDDEN);
    for name in ["BOB-2", "admin-2"] {
        assert_eq!(imported(&app, name).await.on(&document).await, "READ");
    }
    app.sign_in("admin", PASSWORD).await;
    assert_eq!(import(&app, &rows, &[]).await["counts"]["users made"], 0);
}

#[tokio::test]
async fn a_merge_takes_a_flag_and_leaves_the_account_as_it_was() {
    let app = TestApp::new().await;
    let robert = app.person("robert").await;
    let rows = [
        user("bob", json!({ "is_superuser": true })),
        document(1, json!({ "creator": ["bob"] })),
        user("bobby", json!({})),
        grant("user", "bob", "view_document", 1),
    ];
    let before = app.database.version().await;
    let outcome = try_import(&app.database, &rows, &["--merge-user", "bob"]).await;
    outcome.fails(5, "No user `bob`");
    let both = ["--merge-user", "bob=robert", "--merge-user", "bobby=robert"];
    try_import(&app.database, &rows, &both).await.fails(6, "Merge only one");
    assert_eq!(app.database.version().await, before);

    import(&app, &rows, &["--merge-user", "bob=robert"]).await;
    assert_eq!(robert.on(&id_of(&app, "document", 1).await).await, "READ");
    app.sign_in("robert", PASSWORD).await;
    import(&app, &rows, &["--merge-user", "bob=robert"]).await;
    assert_eq!(app.database.count("users").await, 3);
}

#[tokio::test]
async fn a_profile_is_kept_but_nobody_is_found_by_an_unverified_email() {
    let app = TestApp::new().await;
    let profile = json!({
        "email": "ann@example.com", "first_name": "Ann", "last_name": "Lee", "date_joined": "2019-05-01T08:00:00Z",
    });
    import(&app, &[user("ann", profile), user("left", json!({ "is_active": false }))], &[]).await;
    assert_eq!(
        imported(&app, "ann").await.ok("{ me { displayName email createdAt coreRole } }").await,
        json!({ "displayName": "Ann Lee", "email": "ann@example.com", "createdAt": "2019-05-01T08:00:00Z", "coreRole": "VIEWER" })
    );
    for name in ["ann@example.com", "left"] {
        app.anonymous().refused("UNAUTHENTICATED", signing_in(name, DJANGO_PASSWORD)).await;
    }
}

#[tokio::test]
async fn an_argon2_hash_from_before_it_had_versions_works() {
    let app = TestApp::new().await;
    import(&app, &[user("ann", json!({ "password": "argon2$argon2i$m=512,t=2,p=2$c29tZXNhbHQxMjM0$h/AeSWdMVQSyZT+lFDQE/Q" }))], &[]).await;
    imported(&app, "ann").await;
}
