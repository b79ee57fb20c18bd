//! What the console says and does when access ends: removals, unpublishing, ownership and hand-over.

use crate::harness::browser::{Browser, assert_says};
use crate::harness::*;

#[track_caller]
#[tokio::test]
async fn removing_a_user_withdraws_the_document_and_says_what_is_left() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let id = ann.document("d", None).await;
    ann.share(&id, &bob.id, "ALL").await;
    let [seen, hidden] = [bob.corpus("<i>Seen").await, bob.corpus("Secret").await];
    bob.share(&seen, &ann.id, "READ").await;
    for corpus in [&seen, &hidden] {
        bob.link(corpus, &id).await;
    }
    ann.share(&id, &app.group("Clerks", &[&bob]).await, "READ").await;
    let (mut browser, path) = (Browser::of(&ann).await, format!("/admin/documents/{id}"));
    let told = ["&#60;i&#62;Seen", "a corpus that you cannot see", "<code>Clerks</code>"];
    let untold = ["Secret", "Still has some", "No access to it"];

    let before = app.database.version().await;
    for fields in [format!("row={}", bob.id), "name=bob".to_owned()] {
        assert_says(&browser.post(&path, "grant", &fields).await, &told, &untold);
    }
    assert_eq!(app.database.version().await, before);

    let page = browser.post(&path, "grant", &format!("row={}&confirmed=yes", bob.id)).await;
    assert_says(&page, &told, &untold);
    assert_eq!([bob.on(&id).await, bob.within(&hidden, &id).await], ["READ", "not found"]);
}

#[tokio::test]
async fn removing_a_member_or_a_group_counts_the_documents_that_they_keep() {
    let app = TestApp::new().await;
    let (ann, [bob, cy]) = (app.person("ann").await, app.users(["bob", "cy"]).await);
    let (corpus, group) = (ann.corpus("c").await, app.group("Clerks", &[&cy]).await);
    for grantee in [&bob.id, &group] {
        ann.share(&corpus, grantee, EDITOR).await;
    }
    for author in [&ann, &bob, &cy, &cy] {
        author.document("d", Some(&corpus)).await;
    }
    let (mut browser, path) = (Browser::of(&ann).await, format!("/admin/corpora/{corpus}"));

    let page = browser.post(&path, "grant", &format!("row={group}&role=None")).await;
    assert_says(&page, &[">cy<", "<b>2 documents</b>"], &[]);
    for step in ["", "&confirmed=yes"] {
        let page = browser.post(&path, "grant", &format!("row={}&role=None{step}", bob.id)).await;
        assert_says(&page, &["No access to the corpus itself is left", "<b>1 document</b>"], &[]);
    }
    browser.post(&path, "grant", &format!("row={group}&role=None&confirmed=yes")).await;
    assert_eq!([bob.on(&corpus).await, cy.on(&corpus).await], ["not found"; 2]);
}

#[tokio::test]
async fn a_manager_removes_themselves_unless_they_are_the_last() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let corpus = ann.corpus("c").await;
    let (mut browser, path) = (Browser::of(&ann).await, format!("/admin/corpora/{corpus}"));
    let fields = format!("row={}&role=None&confirmed=yes", ann.id);
    assert_says(&browser.post(&path, "grant", &fields).await, &["without a manager"], &[]);

    ann.share(&corpus, &bob.id, "ALL").await;
    assert_says(&browser.post(&path, "grant", &fields).await, &[r#"href="/home">Done"#], &[]);
}

#[tokio::test]
async fn locking_or_unpublishing_a_corpus_counts_what_stays_public() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    let (hers, his) =
        (ann.document("d", Some(&corpus)).await, bob.document("d", Some(&corpus)).await);
    for (owner, id) in [(&ann, &corpus), (&ann, &hers), (&bob, &his)] {
        owner.publish(id).await;
    }
    let (mut browser, path) =
        (Browser::of(&ann).await, format!("/admin/corpora/{corpus}/settings"));
    assert_says(&browser.get(&path).await, &[r#"name="includeDocuments" checked"#], &[]);

    let page = browser.post(&path, "access", "readAccess=ANONYMOUS").await;
    assert_says(&page, &["Nothing is saved yet"], &["stay public"]);
    for (form, fields, left) in [
        ("access", "readAccess=APPROVED", "2 documents</b> would stay public"),
        ("unpublish", "", "2 documents</b> would stay public"),
        ("unpublish", "includeDocuments=on", "1 document</b> would stay public"),
    ] {
        assert_says(&browser.post(&path, form, fields).await, &[left, "Anonymous visitors"], &[]);
    }
    browser.post(&path, "unpublish", "includeDocuments=on&confirmed=yes").await;
    assert_says(&browser.get(&path).await, &["Still public: 1 document.", ">Private<"], &[]);
    assert_eq!(app.anonymous().on(&hers).await, "not found");
}

#[tokio::test]
async fn a_corpus_is_set_to_own_its_documents_which_then_name_it() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.person("bob").await);
    let corpus = ann.corpus("Team room").await;
    let (mut browser, path) =
        (Browser::of(&ann).await, format!("/admin/corpora/{corpus}/settings"));
    assert_says(&browser.get(&path).await, &[r#"value="false" checked"#], &[]);
    let page = browser.post(&path, "access", "ownsDocuments=true").await;
    assert_says(&page, &["<dd>Belong to the corpus"], &[]);
    browser.post(&path, "access", "ownsDocuments=true&confirmed=yes").await;
    assert_says(&browser.get(&path).await, &[r#"value="true" checked"#], &[]);

    let id = ann.document("d", Some(&corpus)).await;
    let page = browser.post(&path, "access", "ownsDocuments=false").await;
    assert_says(&page, &["still owns documents"], &[]);
    ann.share(&id, &bob.id, "ALL").await;
    let mut outsider = Browser::of(&bob).await;
    for tab in ["", "/settings", "/access", "/history"] {
        let path = format!("/admin/documents/{id}{tab}");
        assert_says(&browser.get(&path).await, &["Owned by", ">Team room</a>"], &["Withdraw"]);
        let page = outsider.get(&path).await;
        assert_says(&page, &["Owned by a corpus that you cannot see"], &["Team room", "Withdraw"]);
    }
}

#[tokio::test]
async fn what_a_leaver_alone_manages_is_listed_and_handed_over_after_deactivation() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (sole, shared) = (ann.corpus("Sole").await, ann.document("Shared", None).await);
    ann.share(&shared, &bob.id, "ALL").await;
    app.group("Clerks", &[&bob]).await;
    let (mut browser, path) = (Browser::of(&app).await, format!("/admin/users/{}", ann.id));
    let warning = "1 corpus or document would be left without a manager.";
    assert_says(&browser.get(&path).await, &[warning, ">Sole<", "2 direct grants"], &[">Shared<"]);

    browser.post(&path, "activate", "row=inactive").await;
    assert_says(&browser.get(&path).await, &["had no other manager", ">Sole<"], &[]);
    let reach = browser.get(&format!("{path}/reach")).await;
    assert_says(&reach, &["deactivated", ">Sole<", ">Shared<", "Everything"], &[]);

    for name in ["nobody", "ann"] {
        let page = browser.post(&path, "hand-over", &format!("name={name}")).await;
        assert_says(&page, &["aria-invalid", ">Sole<"], &[]);
    }
    browser.post(&path, "hand-over", "name=Clerks").await;
    let page = browser.get(&path).await;
    assert_says(
        &page,
        &["1 corpus and 1 document are handed over to Clerks"],
        &[">Sole<", "hand-over"],
    );
    assert_eq!(bob.on(&sole).await, app.on(&sole).await);
}

#[tokio::test]
async fn only_an_administrator_sees_or_hands_over_what_a_leaver_manages() {
    let app = TestApp::new().await;
    let (clerk, ann) = (app.person("clerk").await, app.user("ann").await);
    app.role("staff.people", &["user.manage"], &[&clerk]).await;
    let corpus = ann.corpus("Secret").await;
    let (mut browser, path) = (Browser::of(&clerk).await, format!("/admin/users/{}", ann.id));

    let page = browser.get(&path).await;
    assert_says(&page, &["An administrator can hand over"], &["Secret", "hand-over"]);
    assert_eq!(browser.post(&path, "hand-over", "name=clerk").await.status, 403);
    assert_eq!(clerk.on(&corpus).await, "not found");
}
