//! What it costs in statements.

use sea_orm::sqlx::postgres::PgListener;

use super::*;

#[tokio::test]
async fn only_those_whom_a_change_may_concern_decide() {
    let app = TestApp::new().await;
    let (ann, id) = (app.user("ann").await, app.document("d", None).await);
    app.share(&id, &ann.id, "READ").await;
    let mut socket = follow(&app, &ann, None).await;
    let mut cost = async || {
        let mut least = u64::MAX;
        // The first may meet what a new subscription is still doing.
        for _ in 0..3 {
            let before = app.app.statements();
            rename(&app, &id).await;
            hears(&mut socket, &[("EDITED", &id)]).await;
            least = least.min(app.app.statements() - before);
        }
        least
    };
    let alone = cost().await;
    let mut others = Vec::new();
    for user in app.users(["bob", "cat", "dan", "eve"]).await {
        others.push(user.follow(None).await);
    }
    assert_eq!(cost().await, alone);
}

#[tokio::test]
async fn a_process_without_such_a_subscription_runs_no_statement() {
    let app = TestApp::new().await;
    let idle = TestApp::on(app.database.clone(), &[]).await.unwrap();
    let ann = app.user("ann").await;
    let (id, marks) =
        (app.document("d", None).await, [app.corpus("a").await, app.corpus("b").await]);
    app.share(&id, &ann.id, "READ").await;
    let mut costs = Vec::new();
    for (mark, edits) in marks.iter().zip([0, 5]) {
        let mut socket = ann.at(&idle).watch(mark, "not found").await;
        let before = idle.app.statements();
        for _ in 0..edits {
            rename(&app, &id).await;
        }
        app.share(mark, &ann.id, "READ").await;
        assert_eq!(socket.answer().await, "READ");
        costs.push(idle.app.statements() - before);
    }
    assert!(costs[1] <= costs[0], "{costs:?}");
}

#[tokio::test]
async fn one_object_and_fifty_take_the_same_number() {
    let app = TestApp::new().await;
    let writer = TestApp::on(app.database.clone(), &[]).await.unwrap();
    let (ann, corpus) = (app.user("ann").await, app.owning_corpus("c").await);
    let (ids, mut costs) = (documents(&app, &corpus, 51).await, Vec::new());
    let mut socket = follow(&app, &ann, None).await;
    for ids in [&ids[..1], &ids[1..]] {
        let before = app.app.statements();
        share_all(&writer, ids, &ann.id).await;
        hears(&mut socket, &Vec::from_iter(ids.iter().map(|id| ("SHARED", id.as_str())))).await;
        costs.push(app.app.statements() - before);
    }
    assert!(costs[1] <= costs[0], "{costs:?}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_change_notifies_only_while_some_process_listens() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    let mut listener = PgListener::connect(&app.database.url).await.unwrap();
    listener.listen("corpusgate").await.unwrap();
    let mut notifies = async || {
        rename(&app, &id).await;
        app.database.execute("NOTIFY corpusgate, '0:0'").await;
        let mut count = 0;
        while listener.recv().await.unwrap().payload() != "0:0" {
            count += 1;
        }
        count > 0
    };
    assert!(!notifies().await);
    let socket = app.socket().await;
    assert!(notifies().await);
    drop(socket);
    let locks = "pg_locks WHERE classid = 1818850917
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    eventually("it stops listening", async || app.database.count(locks).await == 0).await;
    assert!(!notifies().await);
}
