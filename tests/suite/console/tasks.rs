//! What the console's forms do when they are accepted.

use crate::harness::browser::{Browser, between, submit};
use crate::harness::*;

async fn signs_in(app: &TestApp, password: &str) -> bool {
    let fields = format!("username=ann&password={password}");
    Browser::of(&app.anonymous()).await.post("/login", "sign-in", &fields).await.status == 303
}

#[tokio::test]
async fn a_password_is_changed_by_its_owner_and_reset_by_an_administrator() {
    let app = TestApp::new().await;
    let ann = app.person("ann").await;
    let fields = format!("currentPassword={PASSWORD}&newPassword=chosen-by-ann");
    submit(&ann, "/profile", "change-password", &fields).await;
    assert!(signs_in(&app, "chosen-by-ann").await && !signs_in(&app, PASSWORD).await);

    submit(&app, &format!("/admin/users/{}", ann.id), "reset-password", "password=chosen-for-ann")
        .await;
    assert!(signs_in(&app, "chosen-for-ann").await && !signs_in(&app, "chosen-by-ann").await);
}

#[tokio::test]
async fn a_new_core_role_applies_at_once() {
    let app = TestApp::new().await;
    let ann = app.person("ann").await;
    let mut browser = Browser::of(&ann).await;
    assert_eq!(browser.get("/admin/audit").await.status, 403);
    submit(&app, &format!("/admin/users/{}", ann.id), "core-role", "role=core.admin").await;
    assert_eq!(browser.get("/admin/audit").await.status, 200);
}

#[tokio::test]
async fn a_corpus_is_capped_and_published_and_both_are_undone() {
    let app = TestApp::new().await;
    let id = app.corpus("c").await;
    let path = format!("/admin/corpora/{id}/settings");
    for (form, fields, expected) in [
        ("quota", "documentQuota=4", json!({ "documentQuota": 4, "isPublic": false })),
        ("publish", "row=public", json!({ "documentQuota": 4, "isPublic": true })),
        ("quota", "documentQuota=", json!({ "documentQuota": null, "isPublic": true })),
        ("unpublish", "confirmed=yes", json!({ "documentQuota": null, "isPublic": false })),
    ] {
        submit(&app, &path, form, fields).await;
        assert_eq!(
            app.ok(gql!("{ corpus(id: $id) { documentQuota isPublic } }", id)).await,
            expected
        );
    }
}

#[tokio::test]
async fn a_preview_warns_of_access_through_a_corpus_until_the_document_is_withdrawn() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let (id, corpus) = (ann.document("d", None).await, bob.corpus("c").await);
    ann.share(&id, &bob.id, "ALL").await;
    app.link(&corpus, &id).await;
    let path = format!("/admin/documents/{id}");
    let fields = format!("row={}&permissions=READ", bob.id);
    let preview = async || Browser::of(&ann).await.post(&path, "grant", &fields).await.text();

    assert!(preview().await.contains("Still has some of this"));
    submit(&ann, &format!("{path}/settings"), "unlink", &format!("row={corpus}")).await;
    let page = preview().await;
    assert!(page.contains(">bob<") && !page.contains("Still has some of this"));
}

#[tokio::test]
async fn a_role_is_edited_and_deleted() {
    let app = TestApp::new().await;
    app.role("staff.desk", &[], &[]).await;
    let (mut browser, path) = (Browser::of(&app).await, "/admin/roles/staff.desk");
    submit(&app, path, "save", "name=Front+desk&capabilities=audit.read").await;
    assert!(browser.get(path).await.text().contains(r#"value="Front desk""#));
    submit(&app, path, "delete", "").await;
    assert_eq!(browser.get(path).await.status, 404);
}

#[tokio::test]
async fn the_sign_in_page_offers_the_provider_only_if_browsers_can_use_it() {
    for (flag, is_offered) in [("--oidc-client-id", true), ("--oidc-audience", false)] {
        // A provider that this test owns, and that the page has no need to ask.
        let provider = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let issuer = format!("http://{}", provider.local_addr().unwrap());
        let app = TestApp::with(&["--oidc-issuer", &issuer, flag, "gate"]).await;
        let page = app.anonymous().get("/login?next=/profile").await.text();
        assert_eq!(page.contains(r#"href="/auth/login?next=%2Fprofile""#), is_offered);
    }
}

#[tokio::test]
async fn a_search_narrows_each_list() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let id = ann.document("d", None).await;
    for name in ["Apple", "Pear"] {
        app.group(name, &[&ann]).await;
        let corpus = ann.corpus(name).await;
        ann.link(&corpus, &id).await;
        let key = format!("staff.{}", name.to_lowercase());
        app.role(&key, &[], &[]).await;
        submit(&ann, "/profile/request", "ask-role", &format!("roleKey={key}&reason={name}")).await;
        Browser::of(&ann).await.post("/profile", "create-token", &format!("name={name}")).await;
    }
    ann.share(&id, &bob.id, "ALL").await;
    bob.link(&bob.corpus("Apple in hiding").await, &id).await;

    let mut browser = Browser::of(&ann).await;
    let page = browser.get("/profile?groups.q=apple&requests.q=apple&tokens.q=apple").await.text();
    assert_eq!([">Apple<", ">Pear<"].map(|name| page.matches(name).count()), [3, 0]);
    let page = browser.get(&format!("/admin/documents/{id}/settings?corpora.q=apple")).await.text();
    assert!(page.contains(">Apple<") && !page.contains(">Pear<") && !page.contains("cannot see"));
    for (name, is_found) in [("bo", true), ("zed", false)] {
        let fields = format!("row={}&affected={name}", bob.id);
        let page = browser.post(&format!("/admin/documents/{id}"), "grant", &fields).await.text();
        assert_eq!(page.contains(r#"<th scope="row">bob<"#), is_found);
    }

    submit(&app, &format!("/admin/users/{}", ann.id), "activate", "row=inactive").await;
    for path in ["/admin?unmanaged.q=apple&requests.q=zed", "/admin/audit?subject=apple"] {
        let page = Browser::of(&app).await.get(path).await.text();
        assert!(page.contains(">Apple<") && !page.contains(">Pear<"), "{path}");
    }
}

#[tokio::test]
async fn expiring_grants_are_paged_soonest_first_and_searched() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    for hours in (10..22).rev() {
        let end = chrono::Utc::now() + std::time::Duration::from_hours(hours);
        let id = app.document(&format!("Memo {hours}"), None).await;
        app.share_until(&id, &ann.id, "READ", Some(&end.to_rfc3339())).await;
    }
    let mut browser = Browser::of(&app).await;
    let first = browser.get("/admin?expiring.q=ann").await.text();
    let next = between(&first, r#"rel="next" href=""#, "\"").unwrap().replace("&#38;", "&");
    let second = browser.get(&next).await.text();
    let found = browser.get("/admin?expiring.q=memo+21").await.text();

    assert_eq!([&first, &second, &found].map(|page| page.matches(">Memo ").count()), [10, 2, 1]);
    assert!(second.contains(">Memo 20<") && second.contains(">Memo 21<"));
}
