//! The text of a file in the console.

use super::*;
use crate::harness::browser::{Browser, assert_says};

#[tokio::test]
async fn the_page_says_when_the_text_has_left_its_file_and_offers_to_replace_that() {
    let app = TestApp::new().await;
    let (corpus, reader) = (app.owning_corpus("c").await, app.user("reader").await);
    app.share(&corpus, &reader.id, "READ").await;
    let mut browser = Browser::of(&app).await;
    browser.upload(&format!("/corpora/{corpus}/upload"), &[("a.txt", "rent bonus")]).await;
    let id = app.ok("{ documents { nodes { id } } }").await["nodes"][0]["id"].text();
    let (page, form) = (format!("/documents/{id}"), format!("/documents/{id}/file"));
    assert_says(&browser.get(&page).await, &["has yet to be read"], &["apart from"]);
    app.extract().await;
    assert_says(&browser.get(&page).await, &["rent bonus"], &["apart from", "Text of the file"]);

    // Until it is edited, the text follows the file.
    browser.upload(&form, &[("b.txt", "deposit bonus")]).await;
    app.extract().await;
    assert_says(&browser.get(&page).await, &["deposit bonus"], &["apart from", "rent bonus"]);
    assert_eq!(found(&app, "rent").await.len(), 0);

    // That was one change, and it holds after a restore too.
    let earlier = gql!("{ document(id: $id) { revisions { nodes { id text } } } }", id);
    let earlier = app.ok(earlier).await["revisions"].take();
    assert_eq!(earlier.each("/text"), json!(["rent bonus", "rent bonus"]));
    let revision = &earlier["nodes"][0]["id"];
    app.ok(gql!("mutation { restoreRevision(id: $revision) { id } }", revision)).await;
    app.extract().await;
    browser.upload(&form, &[("b.txt", "deposit bonus")]).await;
    app.extract().await;
    assert_eq!(found(&app, "rent").await.len(), 0);

    app.ok(gql!(r#"mutation { updateDocument(id: $id, text: "deposit") { id } }"#, id)).await;
    assert_says(
        &browser.get(&page).await,
        &["apart from", "deposit bonus", "Replace the file"],
        &[],
    );
    let mut readers = Browser::of(&reader).await;
    assert_says(&readers.get(&page).await, &["apart from"], &["Replace the file"]);
    assert_eq!(readers.upload(&form, &[("c.txt", "theirs")]).await.status, 403);

    browser.upload(&form, &[("c.txt", "penalty")]).await;
    app.extract().await;
    assert_eq!(found(&app, "deposit penalty").await, ["a"]);
    assert_eq!(found(&app, "bonus").await.len(), 0);
}
