//! Turning a corpus that borrows its documents into their owner.

use super::*;
use crate::harness::browser::Browser;

fn taking_over(corpus: &str) -> String {
    let fields =
        "corpus { ownsDocuments } documentsTaken documentsMadePrivate untaken { title obstacle }";
    gql!(mutation(format!("takeOverDocuments(corpusId: $corpus) {{ {fields} }}")), corpus)
}

#[tokio::test]
async fn a_manager_takes_what_they_could_give_and_is_told_of_the_rest() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, EDITOR).await;
    let mut ids = Vec::new();
    for (creator, title) in
        [(&ann, "taken"), (&ann, "twice"), (&bob, "his"), (&bob, "lent"), (&ann, "hidden")]
    {
        ids.push(creator.document(title, Some(&corpus)).await);
    }
    ann.publish(&ids[0]).await;
    ann.link(&ann.corpus("other").await, &ids[1]).await;
    bob.share_until(&ids[3], &ann.id, "ALL", Some(FUTURE)).await;
    app.share(&ids[4], &ann.id, "").await;

    bob.refused("FORBIDDEN", taking_over(&corpus)).await;
    let untaken = json!([
        { "title": "twice", "obstacle": "IN_OTHER_CORPORA" },
        { "title": "his", "obstacle": "MISSING_PERMISSION" },
        { "title": "lent", "obstacle": "EXPIRING_CONTROL" },
    ]);
    for taken in [1, 0] {
        let expected = json!({ "corpus": { "ownsDocuments": true }, "documentsTaken": taken, "documentsMadePrivate": taken, "untaken": untaken });
        assert_eq!(ann.ok(taking_over(&corpus)).await, expected);
    }
    assert_eq!([bob.on(&ids[0]).await, app.anonymous().on(&ids[0]).await], [EDITOR, HIDDEN]);

    let page = Browser::of(&ann)
        .await
        .post(&format!("/admin/corpora/{corpus}/settings"), "take-over", "")
        .await
        .text();
    assert!(
        page.contains(">twice<")
            && page.contains("also in other corpora")
            && !page.contains(">hidden<"),
        "{page}"
    );
    let printed = Server::start(&app.database, &[]).cli(&ann, "corpus take-over c", "").ok();
    assert!(printed.contains("Still personal: 3") && printed.contains("twice"), "{printed}");
}

#[tokio::test]
async fn any_number_of_documents_stay_when_the_member_who_made_them_leaves_a_group() {
    let app = TestApp::new().await;
    let [member, former, outsider] = app.users(["member", "former", "outsider"]).await;
    let (corpus, group) = (app.corpus("c").await, app.group("team", &[&member, &former]).await);
    app.share(&corpus, &group, EDITOR).await;
    let theirs = former.document("theirs", Some(&corpus)).await;
    app.ok(Actor::removing(&group, &former.id)).await;
    let lent = outsider.document("lent", None).await;
    app.link(&corpus, &lent).await;
    for _ in 0..13 {
        let create = aliased(r#"createDocument(title: "d", corpusId: $corpus) { id }"#, 20);
        member.ok(gql!(mutation(create), corpus)).await;
    }

    assert_eq!(app.ok(taking_over(&corpus)).await["documentsTaken"], 262);
    app.ok(Actor::removing(&group, &member.id)).await;
    assert_eq!(member.ok("{ documents { totalCount } }").await["totalCount"], 0);
    assert_eq!([former.on(&theirs).await, outsider.on(&lent).await], [HIDDEN, ALL]);
}

#[tokio::test]
async fn a_restricted_corpus_is_not_opened_by_it() {
    let app = TestApp::new().await;
    let corpus = app.corpus("c").await;
    app.govern(&corpus, "documentPolicy: RESTRICT").await;
    app.refused("CONFLICT", taking_over(&corpus)).await;
}
