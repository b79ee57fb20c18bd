//! Several documents at once.

use crate::harness::browser::{Browser, assert_says};
use crate::harness::*;

#[tokio::test]
async fn a_refusal_gives_the_titles_that_the_viewer_can_see_and_no_other() {
    let app = TestApp::new().await;
    let ann = app.person("ann").await;
    let (mine, shelf) = (ann.document("Mine", None).await, app.corpus("Shelf").await);
    let (read, hidden) =
        (app.document("<i>`Read`", None).await, app.document("Secret", None).await);
    let lent = app.document("Lent", Some(&shelf)).await;
    for object in [&read, &shelf] {
        app.share(object, &ann.id, "READ").await;
    }
    let mut browser = Browser::of(&ann).await;
    let list = browser.get(&format!("/corpora/{shelf}")).await;
    assert_says(&list, &["Select Lent", "Copy selected"], &["Move selected", "Delete selected"]);

    let objects = [&mine, &read, &hidden, &lent].map(|id| format!("&object={id}")).concat();
    let path = format!("/documents/selected?action=delete{objects}");
    assert_says(&browser.get(&path).await, &["Delete 3 documents"], &["Secret"]);
    let reply = browser.post(&path, "delete", "").await;
    let told = [
        "&#60;i&#62;`Read`</bdi></b>: You lack Delete on it.",
        "Lent</bdi></b>: You cannot do this to it.",
        &format!("No document <code>{hidden}</code>"),
    ];
    assert_says(&reply, &told, &["Secret", "Mine</bdi>"]);
    assert_eq!((reply.status, ann.on(&mine).await.as_str()), (404, ALL));
}

#[tokio::test]
async fn a_form_that_lacks_a_choice_says_so_and_one_that_is_sent_twice_copies_once() {
    let app = TestApp::new().await;
    let (corpus, id) = (app.owning_corpus("Team").await, app.document("Plan", None).await);
    let mut browser = Browser::of(&app).await;
    let path = format!("/documents/selected?action=copy&object={id}");
    assert_says(
        &browser.get("/documents/selected?action=move").await,
        &["No document is selected"],
        &[],
    );
    assert_says(&browser.post(&path, "copy", "").await, &["Choose a corpus"], &[]);
    assert_says(&browser.post("/trash", "restore", "row=").await, &["tick what you want"], &[]);

    for _ in 0..2 {
        let reply =
            browser.post(&path, "copy", &format!("corpusId={corpus}&idempotencyKey=k")).await;
        assert_eq!(reply.header("location"), format!("/corpora/{corpus}"));
    }
    assert_eq!(app.database.count("documents").await, 2);
}
