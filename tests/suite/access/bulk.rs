//! Calls that take several ids: which of them a refusal names, and what a move does and will do.

use crate::harness::*;

const MISSING: &str = "document_000000000000001";

#[tokio::test]
async fn a_refusal_names_every_id_at_fault_whatever_its_fault() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (team, shelf) = (ann.owning_corpus("team").await, ann.corpus("shelf").await);
    let (fine, lent) = (ann.document("fine", None).await, ann.document("lent", Some(&shelf)).await);
    let owned = ann.document("owned", Some(&team)).await;
    ann.share(&fine, &bob.id, "ALL").await;
    let mut his = Vec::new();
    for (held, until) in [("", None), ("READ", None), ("PERMISSION", None), ("ALL", Some(FUTURE))] {
        his.push(bob.document("his", None).await);
        bob.share_until(&his[his.len() - 1], &ann.id, held, until).await;
    }
    let [hidden, read, managed, brief] = [0, 1, 2, 3].map(|n| his[n].as_str());
    let ids = [brief, &fine, managed, &lent, read, &owned, MISSING, hidden];

    let all_but =
        |passing: &[&str]| Vec::from_iter(ids.into_iter().filter(|id| !passing.contains(id)));
    for (call, passing) in [
        (
            "setPermissions(objectIds: $ids, granteeId: $other, permissions: [ALL])",
            vec![&*fine, &lent, &owned],
        ),
        (
            "grantPermissions(objectIds: $ids, granteeId: $other, permissions: [EDIT])",
            vec![brief, &fine, &lent, &owned],
        ),
        (
            "revokePermissions(objectIds: $ids, granteeId: $me, permissions: [READ])",
            vec![brief, &fine, managed, &owned],
        ),
        ("setPublic(objectIds: $ids, isPublic: true)", vec![brief, &fine, &lent, &owned]),
        ("linkDocumentsToCorpus(corpusId: $shelf, documentIds: $ids)", vec![brief, &fine, &lent]),
        ("giveDocumentsToCorpus(corpusId: $team, documentIds: $ids)", vec![&fine, &owned]),
        ("previewGiveDocuments(corpusId: $team, documentIds: $ids)", vec![&fine, &owned]),
        ("removeDocumentsFromCorpus(corpusId: $shelf, documentIds: $ids)", vec![&lent]),
    ] {
        let root = if call.starts_with("preview") { "query" } else { "mutation" };
        let call = format!("{root} {{ {call} {{ __typename }} }}");
        let refusal = ann
            .refused("NOT_FOUND", gql!(call, ids, team, shelf, me = ann.id, other = app.id))
            .await;
        assert_eq!(refusal["objectIds"], json!(all_but(&passing)), "{call}");
    }

    let refusal = ann.refused("CONFLICT", Actor::giving(&shelf, &fine)).await;
    assert_eq!(refusal["objectIds"], json!([shelf]));
    let malformed = gql!(r#"mutation { deleteDocuments(ids: ["x", $fine, $team]) }"#, fine, team);
    let refusal = ann.refused("BAD_USER_INPUT", malformed).await;
    assert_eq!([&refusal["argument"], &refusal["objectIds"]], [&json!("ids"), &json!(["x", team])]);
}

#[tokio::test]
async fn what_my_permissions_gave_can_be_sent_back() {
    let app = TestApp::new().await;
    let (ann, id) = (app.user("ann").await, app.document("d", None).await);
    let held =
        app.ok(gql!("{ document(id: $id) { myPermissions } }", id)).await["myPermissions"].take();
    for permission in held.items() {
        app.share(&id, &ann.id, &permission.text()).await;
        let expected = Vec::from_iter(
            held.items().iter().filter(|&one| one == permission || one == "CAN_READ"),
        );
        assert_eq!(ann.on(&id).await, json!(expected).words());
    }
    assert_eq!(held.items().len(), 7);
}

#[tokio::test]
async fn the_preview_of_a_move_tells_who_gains_and_loses_on_any_document() {
    let app = TestApp::new().await;
    let [ann, bob, cy, di] = app.users(["ann", "bob", "cy", "di"]).await;
    let (old, new) = (ann.owning_corpus("old").await, ann.owning_corpus("new").await);
    let (owned, lent) = (ann.document("owned", Some(&old)).await, ann.document("lent", None).await);
    ann.link(&new, &lent).await;
    ann.share(&old, &bob.id, "UPDATE").await;
    ann.share(&new, &cy.id, "COMMENT").await;
    ann.share(&owned, &di.id, "READ").await;
    let preview = async |ids: &[&String]| {
        let query = "{ previewGiveDocuments(corpusId: $new, documentIds: $ids) {
            anonymousLosesAccess changes { nodes { user { username } gains loses } } } }";
        let preview = ann.ok(gql!(query, new, ids)).await;
        let line = |row: &Value| {
            format!(
                "{} +{} -{}",
                row["user"]["username"].text(),
                row["gains"].words(),
                row["loses"].words()
            )
        };
        (
            Vec::from_iter(preview["changes"].items().iter().map(line)),
            preview["anonymousLosesAccess"] == true,
        )
    };

    assert_eq!(preview(&[&lent]).await, (vec![], false), "the corpus lent it already");
    let (lines, _) = preview(&[&lent, &owned]).await;
    assert_eq!(lines, ["bob + -READ UPDATE", "cy +READ COMMENT -"]);
    ann.publish(&lent).await;
    let (lines, is_hidden) = preview(&[&lent]).await;
    assert!(is_hidden && lines == ["bob + -READ", "di + -READ"], "{lines:?}");
}

#[tokio::test]
async fn a_move_shows_the_teams_remarks_to_nobody_unannounced() {
    let app = TestApp::new().await;
    let [ann, counsel, bob] = app.users(["ann", "counsel", "bob"]).await;
    let (team, room) = (ann.owning_corpus("team").await, ann.owning_corpus("room").await);
    let id = ann.document("d", Some(&team)).await;
    for (object, user) in [(&id, &counsel), (&room, &counsel), (&team, &bob), (&room, &bob)] {
        ann.share(object, &user.id, "COMMENT").await;
    }
    let query = "{ previewGiveDocuments(corpusId: $room, documentIds: [$id]) {
        changes { nodes { user { username } gains gainsCorpusRemarks } } } }";
    let row = json!({ "user": { "username": "counsel" }, "gains": [], "gainsCorpusRemarks": true });
    assert_eq!(ann.ok(gql!(query, room, id)).await["changes"]["nodes"], json!([row]));

    ann.share(&id, &counsel.id, "ALL").await;
    let theirs = counsel.owning_corpus("theirs").await;
    let refusal = counsel.refused("CONFLICT", Actor::giving(&theirs, &id)).await;
    assert!(!refusal.to_string().contains(&team), "{refusal}");
}

#[tokio::test]
async fn labels_of_one_name_stay_one_label_however_many_moves_bring_them() {
    let app = TestApp::new().await;
    let (new, mut documents) = (app.owning_corpus("new").await, Vec::new());
    for name in ["Clause", "Clause", "clause", "Clause", "CLAUSE"] {
        let old = app.owning_corpus("old").await;
        let id = app.document("d", Some(&old)).await;
        let label = gql!("mutation { createLabel(corpusId: $old, name: $name) { id } }", old, name);
        let annotate = "mutation { createAnnotation(corpusId: $old, documentId: $id, labelId: $label, page: 1) { id } }";
        app.ok(gql!(annotate, old, id, label = app.ok(label).await["id"])).await;
        documents.push(id);
    }
    let give = async |ids: &[String]| {
        app.ok(gql!(
            "mutation { giveDocumentsToCorpus(corpusId: $new, documentIds: $ids) { id } }",
            new,
            ids
        ))
        .await
    };
    let blocker = app.database.block_changes().await;
    let race = waiting(async { tokio::join!(give(&documents[..2]), give(&documents[2..4])) }).await;
    blocker.rollback().await.unwrap();
    race.await;
    give(&documents[4..]).await;

    let query =
        "{ documents(inCorpusWithId: $new) { nodes { annotations { nodes { label { id } } } } } }";
    let labels = app.ok(gql!(query, new)).await.each("/annotations/nodes/0/label/id");
    assert_eq!(labels, json!(vec![labels[0].text(); 5]));
}
