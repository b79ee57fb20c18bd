//! Who made a placement. `tests/scenarios/own_placement.toml` has what that means for them.

use super::*;

fn handing_over(from: &str, to: &str) -> String {
    gql!(mutation("handOver(fromUserId: $from, toGranteeId: $to) { documents }"), from, to)
}

#[tokio::test]
async fn a_placement_ends_for_its_maker_with_their_grant_until_another_makes_it() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (id, own) = (ann.document("d", None).await, bob.owning_corpus("own").await);
    ann.share_until(&id, &bob.id, "ALL", Some(FUTURE)).await;
    bob.link(&own, &id).await;
    app.database.pass(FUTURE).await;
    assert_eq!(bob.within(&own, &id).await, HIDDEN);

    let why = "{ explainPermissions(objectId: $id, corpusId: $own, userId: $user) { permissions { removedBy sentence } } }";
    let reading = app.ok(gql!(why, id, own, user = bob.id)).await["permissions"][1].take();
    assert_eq!(reading["removedBy"], "OWN_PLACEMENT");
    assert!(
        reading["sentence"].text().contains("whoever put a document into a corpus"),
        "{reading}"
    );

    bob.share(&own, &ann.id, "CREATE").await;
    ann.link(&own, &id).await;
    assert_eq!(bob.within(&own, &id).await, EDITOR);
    let version = app.database.version().await;
    ann.link(&own, &id).await;
    assert_eq!(app.database.version().await, version);
}

#[tokio::test]
async fn a_successor_gains_nothing_that_the_leaver_had_lost_and_loses_nothing_of_their_own() {
    let app = TestApp::new().await;
    let [ann, leaver, heir] = app.users(["ann", "leaver", "heir"]).await;
    let (own, team) = (leaver.corpus("own").await, leaver.corpus("team").await);
    leaver.share(&team, &heir.id, "READ").await;
    let id = ann.document("d", None).await;
    ann.share(&id, &leaver.id, "ALL").await;
    for corpus in [&own, &team] {
        leaver.link(corpus, &id).await;
    }
    ann.share(&id, &leaver.id, "").await;

    app.ok(handing_over(&leaver.id, &heir.id)).await;
    assert_eq!([heir.within(&own, &id).await, heir.within(&team, &id).await], [HIDDEN, EDITOR]);
}

#[tokio::test]
async fn nothing_is_handed_to_a_group_in_which_nobody_could_use_it() {
    let app = TestApp::new().await;
    let [leaver, gone] = app.users(["leaver", "gone"]).await;
    leaver.corpus("c").await;
    deactivate(&app, &gone.id).await;
    for group in [app.group("empty", &[]).await, app.group("former", &[&gone]).await] {
        app.refused("CONFLICT", handing_over(&leaver.id, &group)).await;
    }
}

#[tokio::test]
async fn a_handover_does_not_lend_the_leaver_what_they_had_lost() {
    let app = TestApp::new().await;
    let [eve, heir] = app.users(["eve", "heir"]).await;
    let (corpus, id) = (eve.corpus("hers").await, app.document("d", None).await);
    app.share(&id, &eve.id, "ALL").await;
    eve.link(&corpus, &id).await;
    eve.share(&corpus, &app.group("g", &[&eve]).await, "READ").await;
    app.share(&id, &eve.id, "").await;
    app.ok(gql!(
        mutation("handOver(fromUserId: $eve, toGranteeId: $heir) { corpuses }"),
        eve = eve.id,
        heir = heir.id
    ))
    .await;
    assert_eq!([eve.on(&corpus).await, eve.within(&corpus, &id).await], ["READ", HIDDEN]);
}
