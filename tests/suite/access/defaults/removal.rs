//! Removing a member.

use super::*;

async fn statuses(user: &Actor) -> Value {
    user.ok("{ myAccessRequests { nodes { status } } }").await.each("/status")
}

#[tokio::test]
async fn every_way_of_removing_a_member_takes_what_they_added_and_were_given() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    for (n, removal) in [
        "endAccess(objectId: $corpus, userId: $id) { documentsKept }",
        "removeCorpusMember(corpusId: $corpus, granteeId: $id) { id }",
        "setPermissions(objectIds: [$corpus], granteeId: $id, permissions: []) { changedIds }",
        "revokePermissions(objectIds: [$corpus], granteeId: $id, permissions: [READ]) { changedIds }",
        "leave(objectId: $corpus)",
    ]
    .into_iter()
    .enumerate()
    {
        let (bob, corpus) = (app.user(&format!("bob{n}")).await, ann.owning_corpus("c").await);
        ann.share(&corpus, &bob.id, EDITOR).await;
        let added = bob.document("added", Some(&corpus)).await;
        let [given, deleted, elsewhere] = [
            ann.document("given", Some(&corpus)).await,
            ann.document("deleted", Some(&corpus)).await,
            ann.document("elsewhere", Some(&ann.owning_corpus("other").await)).await,
        ];
        for id in [&given, &deleted, &elsewhere] {
            ann.share(id, &bob.id, "UPDATE").await;
        }
        ann.ok(gql!(mutation("deleteDocument(id: $deleted)"), deleted)).await;
        let request = ask_for(&bob, &corpus).await;
        ask_for(&bob, &elsewhere).await;

        let is_own = removal.starts_with("leave");
        if is_own { &bob } else { &ann }.ok(gql!(mutation(removal), corpus, id = bob.id)).await;
        ann.ok(gql!(mutation("restore(objectId: $deleted) { id }"), deleted)).await;
        for id in [&corpus, &added, &given, &deleted] {
            assert_eq!(bob.on(id).await, HIDDEN, "{removal}");
        }
        assert_eq!(bob.on(&elsewhere).await, "READ UPDATE");
        assert_eq!(statuses(&bob).await, json!(["OPEN", if is_own { "WITHDRAWN" } else { "DECLINED" }]));
        ann.refused("CONFLICT", gql!(mutation("approveAccessRequest(id: $request) { id }"), request)).await;
    }
}

#[tokio::test]
async fn a_group_loses_its_own_grants_and_a_partial_revoke_takes_none() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (corpus, group) = (app.owning_corpus("c").await, app.group("team", &[&ann, &bob]).await);
    let document = app.document("d", Some(&corpus)).await;
    app.share(&document, &group, "UPDATE").await;
    let revoke = "revokePermissions(objectIds: [$corpus], granteeId: $group, permissions: [EDIT]) { changedIds }";
    assert_eq!(app.ok(gql!(mutation(revoke), corpus, group)).await["changedIds"], json!([]));
    assert_eq!(ann.on(&document).await, "READ UPDATE");

    app.share(&corpus, &group, "READ").await;
    app.share(&corpus, &bob.id, "READ").await;
    for member in [&ann, &bob] {
        ask_for(member, &corpus).await;
    }
    app.share(&corpus, &group, "").await;
    assert_eq!([ann.on(&document).await, bob.on(&document).await], [HIDDEN, "READ"]);
    assert_eq!(
        [statuses(&ann).await, statuses(&bob).await],
        [json!(["DECLINED"]), json!(["OPEN"])]
    );
}

#[tokio::test]
async fn a_grant_that_gives_less_than_it_says_is_named() {
    let app = TestApp::new().await;
    let [viewer, outsider, gone] = app.users(["viewer", "outsider", "gone"]).await;
    let (corpus, group) = (app.owning_corpus("c").await, app.group("g", &[]).await);
    let (owned, personal) = (app.document("o", Some(&corpus)).await, app.document("p", None).await);
    for member in [&viewer.id, &group] {
        app.share(&corpus, member, "READ").await;
    }
    deactivate(&app, &gone.id).await;
    let masked = async |field: &str, id: &str, permission: &str| {
        let change = format!(
            "{field}(objectIds: [$owned, $personal], granteeId: $id, permissions: [{permission}]) {{ maskedIds }}"
        );
        app.ok(gql!(mutation(change), owned, personal, id)).await["maskedIds"].take()
    };
    for field in ["setPermissions", "grantPermissions"] {
        assert_eq!(masked(field, &viewer.id, "READ").await, json!([]));
        assert_eq!(masked(field, &viewer.id, "EDIT").await, json!([owned]));
        assert_eq!(masked(field, &group, "EDIT").await, json!([owned]));
        assert_eq!(masked(field, &outsider.id, "EDIT").await, json!([]));
        assert_eq!(masked(field, &gone.id, "READ").await, json!([owned, personal]));
    }
    assert_eq!(masked("revokePermissions", &gone.id, "EDIT").await, json!([]));
    app.govern(&corpus, "readAccess: APPROVED").await;
    assert_eq!(masked("setPermissions", &outsider.id, "EDIT").await, json!([owned]));
}

#[tokio::test]
async fn what_is_kept_is_named_without_telling_of_other_corpora() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (corpus, other) = (ann.owning_corpus("c").await, cat.corpus("other").await);
    for member in [&bob, &cat] {
        ann.share(&corpus, &member.id, EDITOR).await;
    }
    let lost = ann.document("lost", Some(&corpus)).await;
    ann.share(&lost, &bob.id, "READ").await;
    let (his, hers) = (bob.document("his", None).await, cat.document("hers", None).await);
    bob.link(&corpus, &his).await;
    cat.link(&corpus, &hers).await;
    cat.link(&other, &hers).await;
    cat.share(&other, &bob.id, "READ").await;

    let fields = "(objectId: $corpus, userId: $id) { object { title } documentsKept
        keptDocuments { totalCount nodes { object { title } routes { corpusContextId } } } }";
    let expected = json!({ "object": { "title": "c" }, "documentsKept": 2, "keptDocuments": { "totalCount": 2, "nodes": [
        { "object": { "title": "his" }, "routes": [{ "corpusContextId": null }] },
        { "object": { "title": "hers" }, "routes": [] },
    ] } });
    for operation in
        [format!("{{ previewEndAccess{fields} }}"), mutation(format!("endAccess{fields}"))]
    {
        assert_eq!(ann.ok(gql!(operation, corpus, id = bob.id)).await, expected);
    }
    ann.share(&corpus, &cat.id, "ALL").await;
    let own = ann.ok(gql!(mutation(format!("endAccess{fields}")), corpus, id = ann.id)).await;
    assert_eq!(own, json!({ "object": null, "documentsKept": null, "keptDocuments": null }));
}

#[tokio::test]
async fn a_request_closes_when_its_makers_access_ends_in_any_way() {
    let app = TestApp::new().await;
    let [left, disbanded, gone, expired] =
        app.users(["left", "disbanded", "gone", "expired"]).await;
    let corpus = app.owning_corpus("c").await;
    let (team, project) =
        (app.group("team", &[&left, &gone]).await, app.group("project", &[&disbanded]).await);
    for group in [&team, &project] {
        app.share(&corpus, group, "READ").await;
    }
    app.share_until(&corpus, &expired.id, "READ", Some(FUTURE)).await;
    for user in [&left, &disbanded, &gone] {
        ask_for(user, &corpus).await;
    }
    gone.ok(mutation(r#"requestRole(roleKey: "core.moderator", reason: "r") { id }"#)).await;
    let request = ask_for(&expired, &corpus).await;
    let open = async || {
        app.ok("{ accessRequests(status: OPEN) { nodes { requester { username } } } }")
            .await
            .each("/requester/username")
    };

    app.ok(Actor::removing(&team, &left.id)).await;
    app.ok(gql!(mutation("deleteGroup(id: $project)"), project)).await;
    assert_eq!(open().await, json!(["expired", "gone", "gone"]));
    deactivate(&app, &gone.id).await;
    assert_eq!(open().await, json!(["expired"]));

    app.database.pass(FUTURE).await;
    app.refused("CONFLICT", gql!(mutation("approveAccessRequest(id: $request) { id }"), request))
        .await;
    let _server = Server::start(&app.database, &[]);
    eventually("the clean-up closes it", async || open().await == json!([])).await;
}

#[tokio::test]
async fn leaving_with_a_group_unmasks_no_grant() {
    let app = TestApp::new().await;
    for way in 0..5 {
        let name = format!("bea{way}");
        let ([bea, stays], corpus) =
            (app.users([&name, &format!("cy{way}")]).await, app.owning_corpus("c").await);
        let group = app.group(&name, &[&stays]).await;
        if way < 3 {
            app.ok(Actor::adding(&group, &bea.id)).await;
        } else {
            app.ok(Actor::following(&group, Some(&name))).await;
            app.report(&name, &[&name]).await;
        }
        app.share(&corpus, &group, "READ COMMENT").await;
        app.share(&corpus, &stays.id, "READ").await;
        let [live, deleted] =
            [app.document("d", Some(&corpus)).await, app.document("e", Some(&corpus)).await];
        for (id, user) in [(&live, &bea), (&deleted, &bea), (&live, &stays)] {
            app.share(id, &user.id, "ALL").await;
        }
        app.ok(gql!(mutation("deleteDocument(id: $deleted)"), deleted)).await;

        match way {
            0 => drop(app.ok(Actor::removing(&group, &bea.id)).await),
            1 => drop(app.ok(gql!(mutation("deleteGroup(id: $group)"), group)).await),
            2 => app.share(&corpus, &group, "").await,
            3 => drop(app.ok(Actor::following(&group, None)).await),
            _ => app.report(&name, &[]).await,
        }
        app.ok(gql!(mutation("restore(objectId: $deleted) { id }"), deleted)).await;
        assert_eq!([bea.on(&live).await, bea.on(&deleted).await], ["READ COMMENT"; 2], "{way}");
        app.govern(&corpus, "documentPolicy: EXTEND").await;
        assert_eq!(stays.on(&live).await, ALL);
    }
}

#[tokio::test]
async fn a_removed_member_restores_their_document_outside_the_corpus() {
    let app = TestApp::new().await;
    let (ed, corpus) = (app.user("ed").await, app.corpus("c").await);
    app.share(&corpus, &ed.id, EDITOR).await;
    let id = ed.document("d", Some(&corpus)).await;
    ed.ok(gql!(mutation("deleteDocument(id: $id)"), id)).await;
    app.share(&corpus, &ed.id, "").await;

    let restored =
        ed.ok(gql!(mutation("restore(objectId: $id) { restoreWarnings { code } }"), id)).await;
    assert_eq!(restored["restoreWarnings"], json!([{ "code": "CORPUS_LEFT" }]));
    assert_eq!([ed.on(&id).await, app.within(&corpus, &id).await], [ALL, HIDDEN]);
}
