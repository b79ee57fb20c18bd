//! When the trash and revisions are purged.

use super::*;

/// Leaves a document in the trash, and another with a revision.
async fn delete_and_edit(actor: &Actor) -> [String; 2] {
    let [deleted, edited] =
        [actor.document("deleted", None).await, actor.document("edited", None).await];
    delete(actor, &deleted).await;
    make(actor, gql!(r#"updateDocument(id: $edited, title: "new")"#, edited)).await;
    [deleted, edited]
}

/// In whole days: how long each thing in the trash has left, and each revision.
async fn days_left(actor: &Actor) -> [Vec<i64>; 2] {
    let query = "{ trash { nodes { expiresAt } } documents { nodes { revisions { nodes { expiresAt } } } } }";
    let data = actor.data(query).await;
    let days = |item: &Value| {
        let end = chrono::DateTime::parse_from_rfc3339(&item["expiresAt"].text()).unwrap();
        ((end.to_utc() - chrono::Utc::now()).num_hours() + 12) / 24
    };
    let revisions =
        data["documents"].items().iter().flat_map(|document| document["revisions"].items());
    [data["trash"].items().iter().map(days).collect(), revisions.map(days).collect()]
}

async fn serve_for(database: &Database, days: f64) {
    age(database, "uptime", "elapsed", -days).await;
}

#[tokio::test]
async fn each_thing_goes_on_the_date_that_it_got_whatever_the_flags_are_later() {
    let generous = TestApp::with(&["--trash-days", "3650", "--revision-days", "400"]).await;
    let [kept, _] = delete_and_edit(&generous).await;
    let (database, plain) =
        (&generous.database, TestApp::on(generous.database.clone(), &[]).await.unwrap());
    let [gone, _] = delete_and_edit(&plain).await;
    assert_eq!(days_left(&plain).await, [[30, 3650], [400, 90]]);

    serve_for(database, 29.0).await;
    assert_eq!(days_left(&plain).await, [[1, 3621], [371, 61]]);
    serve_for(database, 62.0).await;
    assert_eq!(days_left(&plain).await, [[3559], [309]]);
    plain.refused("NOT_FOUND", restoring(&gone)).await;

    let _server = Server::start(database, &["--trash-days", "0", "--revision-days", "0"]);
    eventually("the clean-up", async || database.count("revisions").await == 1).await;
    assert_eq!(database.count("trash").await, 1);
    let log = plain
        .ok(r#"{ auditLog(action: "document.purge") { nodes { target actor { id } } } }"#)
        .await;
    assert_eq!(log["nodes"], json!([{ "target": gone, "actor": null }]));
    restore(&plain, &kept).await;
}

#[tokio::test]
async fn time_in_which_no_server_ran_does_not_count() {
    let app = TestApp::new().await;
    let [deleted, _] = delete_and_edit(&app).await;
    serve_for(&app.database, 10.0).await;
    // As in an old backup, and as after the machine's clock has been set back.
    for days in [400.0, -800.0] {
        for (table, column) in
            [("uptime", "seen_at"), ("trash", "deleted_at"), ("revisions", "replaced_at")]
        {
            age(&app.database, table, column, days).await;
        }
        let server = Server::start(&app.database, &[]);
        assert_eq!(days_left(&app.at(&server.visitor)).await, [[20], [80]]);
    }
    restore(&app, &deleted).await;
}

#[tokio::test]
async fn what_an_earlier_release_deleted_gets_its_days_from_the_upgrade() {
    let database = Database::sqlite();
    database.file("test.db", include_bytes!("../../../releases/0.2.0.db"));
    age(&database, "trash", "deleted_at", 400.0).await;
    let server = Server::start(&database, &[]);
    assert_eq!(days_left(&server.admin().await).await, [vec![30], vec![]]);
}
