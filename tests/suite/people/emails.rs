//! Addresses as people paste them.

use super::{found, updating};
use crate::harness::*;

const PASTED: [&str; 13] = [
    "ida@example.org;",
    " ida@example.org, ",
    "ida@example.org.",
    "mailto:ida@example.org",
    "mailto://ida@example.org",
    "MAILTO:ida%40example.org",
    "SMTP:ida@example.org",
    "<ida@example.org>",
    "\"Lee, Ida\" <ida@example.org>;",
    "ida@example.org<mailto:ida@example.org>",
    "'ida@example.org'",
    "\u{202a}ida@example.org\u{202c}\u{a0}",
    "ｉｄａ＠example.org",
];

#[tokio::test]
async fn a_pasted_address_is_stored_bare_and_finds_its_user() {
    let app = TestApp::new().await;
    let invite = r#"mutation { inviteUser(username: "ida", email: "mailto:ida@example.org;") { user { email } } }"#;
    assert_eq!(app.ok(invite).await["user"]["email"], "ida@example.org");
    let bob = app.user("bob").await;
    for email in PASTED {
        assert_eq!(found(&bob, email).await, "ida", "{email}");
        let search = gql!("{ users(textSearch: $email) { nodes { username } } }", email);
        assert_eq!(bob.ok(search).await.each("/username"), json!(["ida"]), "{email}");
        let change = updating(&bob, &format!("email: {}", json!(email)));
        app.refused("CONFLICT", &change).await;
        assert_eq!(bob.ok(change).await["email"], "ida@example.org");
    }
    for email in ["o'neil+x@example.org", "josé@bücher.example", "root@localhost"] {
        assert_eq!(app.ok(updating(&bob, &gql!("email: $email", email))).await["email"], email);
    }
}

#[tokio::test]
async fn what_is_not_one_address_is_refused() {
    let app = TestApp::new().await;
    for email in [
        "ida@example.org;bo@example.org",
        "Bo <bo@example.org>, Ida <ida@example.org>",
        "ida@example,org",
        "ida@example..org",
        "ida@example.org>",
        "'ida@example.org",
        "o’neil@example.org",
        "Email:ida@example.org",
        "ida@example.org (work)",
        "mailto:ida@example.org?subject=Hello",
    ] {
        let create =
            gql!(r#"mutation { createUser(username: "ida", email: $email) { id } }"#, email);
        assert_eq!(app.refused("BAD_USER_INPUT", create).await["argument"], "email");
    }
}

#[tokio::test]
async fn an_address_that_an_earlier_release_stored_stays_usable() {
    let app = TestApp::new().await;
    let ida = app.user("ida").await;
    for email in ["ida@example,org", "ida@example.org;"] {
        let store = format!(
            "UPDATE users SET email = '{email}', email_key = '{email}' WHERE username = 'ida'"
        );
        app.database.execute(&store).await;
        let saved =
            ida.ok(updating(&ida, &gql!(r#"displayName: "Ida", email: $email"#, email))).await;
        assert_eq!([&saved["email"], &saved["displayName"]], [email, "Ida"]);
        assert_eq!(found(&app, email).await, "ida");
    }
    app.ok(updating(&ida, r#"email: "ida@example.org""#)).await;
    assert_eq!(found(&app, "ida@example.org").await, "ida");
}

#[tokio::test]
async fn every_form_of_an_address_shares_one_count_of_wrong_passwords() {
    let app = TestApp::new().await;
    let ann = app.person("ann").await;
    assert_eq!(app.sign_in("mailto:someone@example.com", PASSWORD).await.id, ann.id);
    let visitor = app.anonymous();
    let guess = |number: usize| {
        let name = format!("{number} <someone@example.com>");
        gql!(
            r#"mutation { tokenAuth(username: $name, password: "a wrong guess") { token } }"#,
            name
        )
    };
    let outcomes =
        futures_util::future::join_all((0..14).map(|it| visitor.outcome(guess(it)))).await;
    assert!(outcomes.iter().any(|outcome| outcome == "LIMIT_EXCEEDED"), "{outcomes:?}");
}
