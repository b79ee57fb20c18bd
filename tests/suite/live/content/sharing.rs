//! Each way in which something is newly shared.

use super::*;

#[tokio::test]
async fn a_grant_a_placement_a_move_and_publishing_are_told() {
    let app = TestApp::new().await;
    let (ann, corpus) = (app.user("ann").await, app.owning_corpus("c").await);
    let old_owner = app.owning_corpus("old").await;
    let [granted, linked, public] = [
        app.document("a", None).await,
        app.document("b", None).await,
        app.document("c", None).await,
    ];
    let moved = app.document("d", Some(&old_owner)).await;
    let (mut anywhere, mut board) =
        (follow(&app, &ann, None).await, ann.follow(Some(&corpus)).await);

    app.share(&granted, &ann.id, "READ").await;
    hears(&mut anywhere, &[("SHARED", &granted)]).await;
    app.share(&granted, &ann.id, "UPDATE").await;
    app.publish(&public).await;
    hears(&mut anywhere, &[("SHARED", &public)]).await;
    let mut both_hear = async |node: &str| {
        hears(&mut anywhere, &[("SHARED", node)]).await;
        hears(&mut board, &[("SHARED", node)]).await;
    };
    app.share(&corpus, &ann.id, "READ").await;
    both_hear(&corpus).await;
    app.link(&corpus, &linked).await;
    both_hear(&within(&corpus, &linked)).await;
    app.give(&corpus, &moved).await;
    both_hear(&within(&corpus, &moved)).await;
}

#[tokio::test]
async fn a_group_and_a_role_bring_what_they_show_and_its_later_changes() {
    let app = TestApp::new().await;
    let (ann, team) = (app.user("ann").await, app.group("team", &[]).await);
    let (corpus, of_team) = (app.corpus("c").await, app.document("a", None).await);
    let by_role = app.document("b", None).await;
    share_all(&app, &[corpus.clone(), of_team.clone()], &team).await;
    app.role("reader", &["document.read.any"], &[]).await;
    let mut socket = follow(&app, &ann, None).await;

    app.ok(Actor::adding(&team, &ann.id)).await;
    hears(&mut socket, &[("SHARED", &corpus), ("SHARED", &of_team)]).await;
    rename(&app, &of_team).await;
    hears(&mut socket, &[("EDITED", &of_team)]).await;
    app.ok(Actor::granting_group(&team, "reader")).await;
    hears(&mut socket, &[("SHARED", &by_role)]).await;
    rename(&app, &by_role).await;
    hears(&mut socket, &[("EDITED", &by_role)]).await;
}

#[tokio::test]
async fn an_outsider_is_told_when_the_hidden_owner_of_their_document_lets_them_see_it() {
    let app = TestApp::new().await;
    let (ann, owner) = (app.user("ann").await, app.owning_corpus("c").await);
    let (id, other) = (app.document("d", Some(&owner)).await, app.owning_corpus("other").await);
    app.document("hidden", Some(&owner)).await;
    app.share(&id, &ann.id, "READ").await;
    app.govern(&owner, "readAccess: APPROVED").await;
    let marker = public_corpus(&app).await;
    let mut socket = follow(&app, &ann, None).await;

    app.govern(&owner, "readAccess: REGISTERED").await;
    hears(&mut socket, &[("SHARED", &id)]).await;
    app.govern(&owner, "readAccess: ANONYMOUS").await;
    is_quiet(&app, &mut socket, &marker).await;
    app.ok(gql!("mutation { deleteCorpus(id: $owner) restore(objectId: $owner) { id } }", owner))
        .await;
    hears(&mut socket, &[("RESTORED", &id)]).await;
    app.govern(&owner, "readAccess: APPROVED").await;
    app.give(&other, &id).await;
    hears(&mut socket, &[("SHARED", &id)]).await;
    app.give(&app.owning_corpus("third").await, &id).await;
    is_quiet(&app, &mut socket, &marker).await;
}

#[tokio::test]
async fn a_placement_with_a_new_maker_is_told_only_to_whom_it_now_lends() {
    let app = TestApp::new().await;
    let ([ann, bob], corpus) = (app.users(["ann", "bob"]).await, app.corpus("c").await);
    let id = app.document("d", None).await;
    app.share(&corpus, &ann.id, "CREATE").await;
    app.share(&corpus, &bob.id, "READ").await;
    app.share(&id, &ann.id, "ALL").await;
    ann.link(&corpus, &id).await;
    app.share(&id, &ann.id, "").await;
    let (mut maker, mut reader) = (follow(&app, &ann, None).await, bob.follow(None).await);
    app.link(&corpus, &id).await;
    hears(&mut maker, &[("SHARED", &within(&corpus, &id))]).await;
    is_quiet(&app, &mut reader, &corpus).await;
}
