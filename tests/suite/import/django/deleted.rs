//! Rows that Django keeps, marked as deleted.

use super::*;

const TIME: &str = "2024-03-01T09:30:00Z";

async fn seen(actor: &Actor) -> Value {
    actor.ok("{ documents { nodes { externalId } } }").await.each("/externalId")
}

#[tokio::test]
async fn a_deleted_document_is_left_out_however_it_is_marked() {
    let marks = [
        json!({ "is_deleted": true }),
        json!({ "is_removed": true }),
        json!({ "deleted": TIME, "deleted_by_cascade": false }),
        json!({ "deleted_at": TIME }),
        json!({ "date_removed": "2024-03-01" }),
        json!({ "del_flag": 1 }),
        json!({ "in_trash": true }),
        json!({ "is_active": false }),
        json!({ "status": "DELETED" }),
        json!({ "status": "soft_deleted" }),
        json!({ "isDeleted": true }),
        json!({ "marked_for_deletion": true }),
        json!({ "deleted_ts": 1_600_000_000 }),
        json!({ "status": 0, "deactivate_date": TIME }),
    ];
    let live = json!({
        "is_deleted": false, "deleted_at": null, "restored_at": TIME, "del_flag": 0, "is_active": true,
        "status": "draft", "can_delete": true, "model": 1, "deliverable": true, "deleted_by": 1,
    });
    let count = marks.len();
    let mut rows = vec![user("ann", json!({})), corpus(1, &[0, 1, 2])];
    for (pk, mut fields) in (0..).zip([live].into_iter().chain(marks)) {
        fields["is_public"] = true.into();
        rows.extend([document(pk, fields), grant("user", "ann", "view_document", pk)]);
    }
    let app = TestApp::new().await;
    assert_eq!(noted(&import(&app, &rows, &[]).await, "marks it as deleted").len(), count);
    assert_eq!(seen(&app).await, json!(["library.document:0"]));

    let app = TestApp::new().await;
    import(&app, &rows, &["--field", "document.deleted="]).await;
    assert_eq!(seen(&app.anonymous()).await.items().len(), count + 1);
}

#[tokio::test]
async fn deleted_people_grants_and_links_give_nothing() {
    let app = TestApp::new().await;
    let deleted = |mut row: Value| {
        row["fields"]["deleted"] = TIME.into();
        row
    };
    let link = json!({ "corpus": 1, "document": 1 });
    let rows = [
        user("ann", json!({ "groups": [["Old"]] })),
        deleted(user("root", json!({ "is_superuser": true }))),
        deleted(group("Old", &["view_document"])),
        corpus(1, &[]),
        deleted(corpus(2, &[1])),
        document(1, json!({})),
        grant("group", "Old", "view_document", 1),
        deleted(grant("user", "ann", "view_document", 1)),
        deleted(row("library.corpusdocument", 1, link, json!({}))),
    ];
    assert_eq!(noted(&import(&app, &rows, &[]).await, "marks it as deleted").len(), 5);
    assert_eq!(seen(&imported(&app, "ann").await).await, json!([]));
    for (table, count) in
        [("users WHERE is_active", 2), ("user_groups", 0), ("corpora", 1), ("corpus_documents", 0)]
    {
        assert_eq!(app.database.count(table).await, count, "{table}");
    }
}

#[tokio::test]
async fn a_doubtful_mark_is_refused_and_another_can_be_named() {
    let app = TestApp::new().await;
    for value in ["N", "9999-12-31T00:00:00Z", "1970-01-01T00:00:00Z"] {
        let rows = [user("ann", json!({})), document(1, json!({ "deleted": value }))];
        refused(&app, &rows, &[], 2, "`deleted` of library.document:1").await;
    }
    let anew = [
        user("ann", json!({ "groups": [["Team"]] })),
        group("Team", &[]),
        row("auth.group", 2, json!({ "name": "Team", "is_deleted": true }), json!({})),
    ];
    refused(&app, &anew, &[], 2, "more than one group").await;

    let [first, second] =
        [(1, true), (2, false)].map(|(pk, is)| document(pk, json!({ "weg": is })));
    import(&app, &[user("ann", json!({})), first, second], &["--field", "document.deleted=weg"])
        .await;
    assert_eq!(seen(&app).await, json!(["library.document:2"]));
}
