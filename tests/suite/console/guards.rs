//! The console's guards and forms, through the router. `tests/e2e` walks its tasks in a browser.

use std::collections::BTreeMap;

use crate::harness::browser::{Browser, between};
use crate::harness::*;

/// Every page with its forms, read from the route table so that none can be missed.
fn screens() -> Vec<(&'static str, Vec<&'static str>)> {
    let first_string = |code| between(code, "\"", "\"").unwrap();
    let table = include_str!("../../../src/console/routes.rs").split("Route::new(").skip(1);
    let path = |code: &'static str| {
        if code.starts_with("INVITATION") { "/invitation" } else { first_string(code) }
    };
    let screens: Vec<_> = table
        .map(|code| (path(code), code.split(".form(").skip(1).map(first_string).collect()))
        .collect();
    assert!(screens.len() > 20, "the route table was not understood");
    screens
}

fn guarded_screens() -> impl Iterator<Item = (&'static str, Vec<&'static str>)> {
    screens().into_iter().filter(|screen| !["/login", "/invitation"].contains(&screen.0))
}

/// Things that belong to someone else, all with "Secret" in their names.
struct World {
    app: TestApp,
    ids: BTreeMap<&'static str, String>,
    request: String,
    token: String,
    trashed: String,
}

impl World {
    async fn new() -> Self {
        let app = TestApp::new().await;
        let other = app.user("Secret agent").await;
        let corpus = app.corpus("Secret corpus").await;
        app.share(&corpus, &other.id, "READ").await;
        app.role("secret.role", &[], &[]).await;
        let request = other.ok(gql!(r#"mutation { requestAccess(objectId: $corpus, permissions: [UPDATE], reason: "Secret") { id } }"#, corpus)).await["id"].text();
        app.read_only().await;
        let token =
            app.ok("{ me { tokens { nodes { id } } } }").await["tokens"].items()[0]["id"].text();
        let ids = BTreeMap::from([
            ("documents", app.document("Secret document", Some(&corpus)).await),
            ("groups", app.group("Secret group", &[&other]).await),
            ("corpora", corpus),
            ("users", other.id),
            ("roles", "secret.role".to_owned()),
        ]);
        let trashed = app.corpus("Secret trash").await;
        Browser::of(&app).await.post(&format!("/corpora/{trashed}"), "delete", "").await;
        Self { app, ids, request, token, trashed }
    }

    fn path(&self, pattern: &str) -> String {
        let id = pattern.split('/').find_map(|kind| self.ids.get(kind));
        pattern.replace("{id}", id.map_or("", String::as_str))
    }

    /// Well-formed input for any form, so that only a lack of authority can refuse it.
    fn fields(&self, form: &str) -> String {
        let row = match form {
            "answer" | "withdraw" => &self.request,
            "revoke-token" | "rotate-token" => &self.token,
            "restore" | "purge" => &self.trashed,
            "unlink" => &self.ids["corpora"],
            _ => &self.ids["users"],
        };
        format!(
            "row={row}&answer=approve&permissions=UPDATE&confirmed=yes&documentPolicy=EXTEND&reason=x\
             &title=x&expectedVersion=1&corpusId={}",
            self.ids["corpora"]
        )
    }
}

#[tokio::test]
async fn the_library_has_no_addresses_under_admin() {
    let world = World::new().await;
    let mut admin = Browser::of(&world.app).await;
    for address in ["/admin/corpora", "/admin/documents", "/admin/corpora/{id}/documents"] {
        assert_eq!(admin.get(&world.path(address)).await.status, 404, "{address}");
    }
}

#[tokio::test]
async fn every_page_opens_for_an_administrator_under_a_strict_policy() {
    let world = World::new().await;
    let mut admin = Browser::of(&world.app).await;
    for (pattern, _) in guarded_screens() {
        let page = admin.get(&world.path(pattern)).await;
        assert_eq!(page.status, 200, "{pattern}");
        let policy = page.header("content-security-policy");
        for rule in [
            "default-src 'none'",
            "form-action 'self'",
            "frame-ancestors 'none'",
            "base-uri 'none'",
        ] {
            assert!(policy.contains(rule) && !policy.contains("unsafe"), "{pattern}: {policy}");
        }
    }
}

#[tokio::test]
async fn every_route_sends_an_anonymous_visitor_to_sign_in() {
    let world = World::new().await;
    let mut visitor = Browser::of(&world.app.anonymous()).await;
    let before = world.app.database.version().await;
    for (pattern, forms) in guarded_screens() {
        let path = world.path(pattern);
        let login = format!("/login?next={}", path.replace('/', "%2F"));
        assert_eq!(visitor.get(&path).await.header("location"), login);
        for form in forms {
            let reply = visitor.post(&path, form, &world.fields(form)).await;
            assert_eq!(reply.header("location"), login, "{form}");
        }
    }
    assert_eq!(world.app.database.version().await, before);
}

#[tokio::test]
async fn every_route_refuses_an_ordinary_user_what_is_not_theirs() {
    const OPEN_PAGES: &str = "/profile /profile/request /admin /admin/requests /admin/why /home /trash \
        /corpora /corpora/new /documents /documents/new /documents/selected";
    const OWN_FORMS: [&str; 7] = [
        "create",
        "sign-out",
        "sign-out-at-provider",
        "names",
        "change-password",
        "create-token",
        "ask-role",
    ];

    let world = World::new().await;
    let user = world.app.person("ordinary").await;
    let mut browser = Browser::of(&user).await;
    // Once when the objects are hidden from them, and once when they may edit but not manage them.
    for refusal in [404, 403] {
        let before = world.app.database.version().await;
        for (pattern, forms) in guarded_screens() {
            let (path, is_open) =
                (world.path(pattern), OPEN_PAGES.split(' ').any(|open| open == pattern));
            let is_object = pattern.contains("/corpora/") || pattern.contains("/documents/");
            // An editor may use an object's own pages.
            if refusal == 403 && is_object && !pattern.starts_with("/admin") {
                continue;
            }
            let expected = if pattern == "/admin" {
                303
            } else if is_open {
                200
            } else if is_object {
                refusal
            } else {
                403
            };
            let page = browser.get(&path).await;
            assert_eq!(page.status, expected, "{pattern}");
            assert!(refusal == 403 || !page.text().contains("Secret"), "{pattern} tells a secret");

            for form in forms.into_iter().filter(|form| !(is_open && OWN_FORMS.contains(form))) {
                let path = format!("{path}?object={}", world.ids["documents"]);
                let context = format!("&context={}", world.ids["corpora"]);
                let path = if form == "unlink" { path + &context } else { path };
                // An editor may ask for more, and may take a document out of the corpus.
                if refusal == 403 && ["ask-permissions", "unlink"].contains(&form) {
                    continue;
                }
                let reply = browser.post(&path, form, &world.fields(form)).await;
                assert_eq!(reply.status, if is_open { 404 } else { expected }, "{pattern} {form}");
                assert!(!reply.text().contains("form has expired"), "{pattern} {form}");
            }
        }
        assert_eq!(world.app.database.version().await, before);
        for kind in ["corpora", "documents"] {
            world.app.share(&world.ids[kind], &user.id, EDITOR).await;
        }
    }
}

#[tokio::test]
async fn every_form_refuses_a_post_from_another_site_or_without_its_token() {
    let world = World::new().await;
    let mut admin = Browser::of(&world.app).await;
    let (own, foreign) = (admin.csrf.clone(), Browser::of(&world.app.anonymous()).await.csrf);
    let before = world.app.database.version().await;
    for (pattern, forms) in screens() {
        for form in forms {
            for (token, header) in [
                (&*own, ("sec-fetch-site", "cross-site")),
                (&*own, ("origin", "https://other.invalid")),
                (&*foreign, ("sec-fetch-site", "same-origin")),
                ("", ("sec-fetch-site", "same-origin")),
            ] {
                let body = format!("csrf={token}&form={form}&{}", world.fields(form));
                let reply = admin.send("POST", &world.path(pattern), &[header], body).await;
                assert_eq!(reply.status, 403, "{pattern} {form} {header:?}");
            }
        }
    }
    assert_eq!(world.app.database.version().await, before);
}

#[tokio::test]
async fn signing_in_sets_a_guarded_cookie_and_stays_on_the_site() {
    let app = TestApp::with(&["--public-url", "https://gate.invalid"]).await;
    let mut browser = Browser::of(&app.anonymous()).await;
    let fields = format!("username=admin&password={PASSWORD}");
    let reply = browser.post("/login?next=//other.invalid", "sign-in", &fields).await;

    assert_eq!(reply.header("location"), "/home");
    let cookie = reply.headers.get_all("set-cookie").iter().next_back().unwrap().to_str().unwrap();
    for part in ["__Host-corpusgate_session=cg_", "HttpOnly", "SameSite=Lax", "Secure"] {
        assert!(cookie.contains(part), "{cookie}");
    }
}

#[tokio::test]
async fn a_session_that_has_ended_is_cleared() {
    let app = TestApp::new().await;
    let (mut one, mut copy) = (Browser::of(&app).await, Browser::of(&app).await);
    one.post("/profile", "sign-out", "").await;

    assert_eq!(copy.get("/admin").await.header("location"), "/login?next=%2Fadmin");
    assert_eq!(copy.cookies["corpusgate_session"], "");
}

#[tokio::test]
async fn a_refused_form_keeps_its_input_but_not_the_password() {
    let app = TestApp::new().await;
    let fields = "username=newcomer&email=nowhere&password=long-enough&role=core.viewer";
    let reply = Browser::of(&app).await.post("/admin/users", "create", fields).await;
    let page = reply.text();

    assert_eq!(reply.status, 400);
    assert!(
        page.contains(r#"value="newcomer""#) && page.contains(r#"value="core.viewer" selected"#)
    );
    assert!(between(&page, r#"id="create--email""#, ">").unwrap().contains("aria-invalid"));
    assert!(page.contains("is not an email address") && !page.contains("long-enough"));
}

#[tokio::test]
async fn people_see_only_the_links_and_buttons_that_they_may_use() {
    let app = TestApp::new().await;
    let user = app.person("manager").await;
    let mut browser = Browser::of(&user).await;
    let sections = async |browser: &mut Browser| {
        let page = browser.get("/profile").await.text();
        let links = page.split(r#"href="/admin"#).skip(1);
        links.map(|rest| rest.split('"').next().unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(sections(&mut browser).await, "/why");

    let settings = format!("/admin/corpora/{}/settings", user.corpus("Mine").await);
    assert_eq!(sections(&mut browser).await, " /requests /why");
    assert!(!browser.get(&settings).await.text().contains("Save quota"));
    assert!(Browser::of(&app).await.get(&settings).await.text().contains("Save quota"));

    app.role("staff.people", &["user.manage"], &[&user]).await;
    assert!(browser.get(&format!("/admin/users/{}", user.id)).await.text().contains("Deactivate"));
    assert!(!browser.get(&format!("/admin/users/{}", app.id)).await.text().contains("Deactivate"));
}

#[tokio::test]
async fn a_search_is_paged_both_ways() {
    let app = TestApp::new().await;
    app.group("Other", &[]).await;
    for number in 10..40 {
        app.group(&format!("Team {number}"), &[]).await;
    }
    let mut browser = Browser::of(&app).await;
    let link = |page: &str, rel: &str| {
        between(page, &format!(r#"rel="{rel}" href=""#), "\"")
            .map(|link| link.replace("&#38;", "&"))
    };
    let first = browser.get("/admin/groups?groups.q=team").await.text();
    let second = browser.get(&link(&first, "next").unwrap()).await.text();
    let back = browser.get(&link(&second, "prev").unwrap()).await.text();

    assert_eq!([&first, &second, &back].map(|page| page.matches(">Team ").count()), [25, 5, 25]);
    assert_eq!((link(&second, "next"), link(&back, "prev")), (None, None));
    assert!(!back.contains(">Other<"));
}

#[tokio::test]
async fn saving_a_grant_unchanged_leaves_its_expiry_to_the_second() {
    let app = TestApp::new().await;
    let (user, document) = (app.user("guest").await, app.document("Memo", None).await);
    app.share_until(&document, &user.id, "READ", Some("2090-01-01T10:20:30.5Z")).await;
    let (mut browser, path) = (Browser::of(&app).await, format!("/admin/documents/{document}"));
    assert!(
        browser.get(&path).await.text().contains(r#"name="shownExpiry" value="2090-01-01 10:20""#)
    );

    let entries = app.database.count("audit_entries").await;
    for (minute, added) in [(20, 0), (21, 1)] {
        let fields = format!(
            "row={}&permissions=READ&confirmed=yes&shownExpiry=2090-01-01+10:20&expiresAt=2090-01-01+10:{minute}",
            user.id
        );
        assert_eq!(browser.post(&path, "grant", &fields).await.status, 303);
        assert_eq!(app.database.count("audit_entries").await, entries + added);
    }
}

#[tokio::test]
async fn a_failed_sign_in_at_the_provider_is_a_page_for_browsers_only() {
    let visitor = TestApp::new().await.anonymous();
    for (accept, of_type) in [("text/html", "text/html"), ("*/*", "application/json")] {
        let reply = visitor.http("GET", "/auth/callback", &[("accept", accept)], "").await;
        assert_eq!(reply.status, 401);
        assert!(reply.header("content-type").starts_with(of_type));
        assert!(reply.text().contains("did not sign you in"));
    }
}
