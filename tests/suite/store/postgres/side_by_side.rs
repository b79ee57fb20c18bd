//! Which changes wait for which, and how often each goes to the database and back.

use std::collections::HashSet;

use sea_orm::{ConnectionTrait, DatabaseTransaction, TransactionTrait};

use super::*;

const WAITERS: &str =
    "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";

fn retitling(id: &str) -> String {
    let title = format!("{:x}", rand::random::<u64>());
    gql!("mutation { updateDocument(id: $id, title: $title) { id } }", id, title)
}

/// Holds up any change to the document titled `title`, once that has its turn.
async fn block(database: &Database, title: &str) -> DatabaseTransaction {
    let blocker = database.connection().await.begin().await.unwrap();
    let hold = format!("SELECT FROM documents WHERE title = '{title}' FOR NO KEY UPDATE");
    blocker.execute_unprepared(&hold).await.unwrap();
    blocker
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_change_waits_only_for_those_that_bear_on_it() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let team = ann.owning_corpus("team").await;
    let (slow, other) =
        (ann.document("slow", Some(&team)).await, ann.document("other", Some(&team)).await);

    let blocker = block(&app.database, "slow").await;
    let held_up = waiting(ann.ok(retitling(&slow))).await;
    ann.ok(retitling(&other)).await;
    ann.share(&other, &bob.id, "READ").await;
    ann.document("new", Some(&team)).await;
    bob.corpus("his").await;

    let on_it = waiting(ann.share(&slow, &bob.id, "READ")).await;
    let on_its_owner = waiting(ann.share(&team, &bob.id, "READ")).await;
    let on_people = waiting(app.group("g", &[])).await;
    app.sign_in("admin", PASSWORD).await;
    blocker.rollback().await.unwrap();
    tokio::join!(held_up, on_it, on_its_owner, on_people);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn no_ordinary_users_change_waits_for_an_unrelated_one() {
    let app = TestApp::new().await;
    let (ann, bob) = (app.person("ann").await, app.user("bob").await);
    let invitation =
        app.ok(r#"mutation { inviteUser(username: "cy") { url } }"#).await["url"].text();
    let slow = bob.document("slow", None).await;
    let (corpus, mut many) = (ann.corpus("c").await, Vec::new());
    for _ in 0..40 {
        many.push(ann.document("d", Some(&corpus)).await);
    }
    let blocker = block(&app.database, "slow").await;
    let held_up = waiting(bob.ok(retitling(&slow))).await;

    let token = ann.ok(r#"mutation { createToken(name: "t") { accessToken { id } } }"#).await["accessToken"]["id"].take();
    let request = ann
        .ok(r#"mutation { requestRole(roleKey: "core.admin", reason: "r") { id } }"#)
        .await["id"]
        .take();
    assert_eq!(
        ann.outcome(gql!("mutation { declineAccessRequest(id: $request) { id } }", request)).await,
        "FORBIDDEN"
    );
    for field in [
        "rotateToken(id: $token) { token }",
        "revokeToken(id: $token)",
        r#"updateUser(id: $me, displayName: "Ann") { id }"#,
        "changePassword(currentPassword: $PASSWORD, newPassword: $PASSWORD)",
        "setPermissions(objectIds: $many, granteeId: $bob, permissions: [READ]) { __typename }",
        "endAccess(objectId: $one, userId: $bob) { __typename }",
        "publishCorpus(corpusId: $corpus, includeDocuments: true) { __typename }",
        "unpublishCorpus(corpusId: $corpus) { __typename }",
        "deleteDocument(id: $one) restore(objectId: $one) { id }",
        "deleteDocuments(ids: $many) restoreObjects(objectIds: $many) { id }",
        "copyDocuments(corpusId: $corpus, documentIds: $many) { id }",
        "takeOverDocuments(corpusId: $corpus) { __typename }",
        "endAccess(objectId: $corpus, userId: $bob) { __typename }",
        "deleteCorpus(id: $corpus) restore(objectId: $corpus) { id }",
        "deleteCorpus(id: $corpus) purge(objectId: $corpus)",
        "signOut",
        "acceptInvitation(token: $secret, password: $PASSWORD) { token }",
    ] {
        let (secret, one) = (invitation.split_once("token=").unwrap().1, &many[0]);
        let caller = if field.starts_with("accept") { ann.anonymous() } else { ann.clone() };
        let mutation = format!("mutation {{ {field} }}");
        caller
            .data(gql!(
                mutation,
                token,
                me = ann.id,
                PASSWORD,
                many,
                bob = bob.id,
                one,
                corpus,
                secret
            ))
            .await;
    }
    blocker.rollback().await.unwrap();
    held_up.await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_former_manager_of_users_waits_only_for_the_accounts_whose_tokens_they_made() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let set_role = async |role: &str| {
        let set = format!("mutation {{ setCoreRole(userId: $id, role: {role}) {{ id }} }}");
        app.ok(gql!(set, id = ann.id)).await
    };
    set_role("ADMIN").await;
    let robot = ann.user("robot").await;
    set_role("AUTHOR").await;
    let (his, its) = (bob.document("his", None).await, robot.document("its", None).await);
    let of_his = block(&app.database, "his").await;
    let other_connection = Database::at(&app.database.url);
    let of_its = block(&other_connection, "its").await;
    let unrelated = waiting(bob.ok(retitling(&his))).await;
    let saving = waiting(robot.ok(retitling(&its))).await;

    let signing_out = waiting(ann.ok("mutation { signOut }")).await;
    of_its.rollback().await.unwrap();
    tokio::join!(saving, signing_out);
    assert_eq!(robot.outcome("{ me { id } }").await, "UNAUTHENTICATED");
    of_his.rollback().await.unwrap();
    unrelated.await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_revocation_does_not_wait_for_the_indexing_of_a_large_text() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let team = ann.owning_corpus("team").await;
    let id = ann.document("d", Some(&team)).await;
    ann.share(&team, &bob.id, "UPDATE").await;
    // The server finds this function before PostgreSQL's own, and so stops where it merges the terms.
    app.database.execute(
        "CREATE FUNCTION public.gin_clean_pending_list(text) RETURNS VOID LANGUAGE SQL AS 'SELECT pg_advisory_xact_lock(1)'",
    ).await;
    let blocker = app.database.connection().await.begin().await.unwrap();
    blocker.execute_unprepared("SELECT pg_advisory_xact_lock(1)").await.unwrap();

    let text: String = (0..300_000).map(|_| rand::random_range('一'..'龥')).collect();
    let query = gql!("mutation { updateDocument(id: $id, text: $text) { id } }", id, text);
    let watcher = Database::at(&app.database.url);
    let revoke = async {
        until(&watcher, WAITERS, 1).await;
        ann.ok(gql!(
            "mutation { endAccess(objectId: $team, userId: $id) { __typename } }",
            team,
            id = bob.id
        ))
        .await;
        app.group("under the global lock", &[]).await;
        blocker.rollback().await.unwrap();
    };
    tokio::join!(bob.send(query), revoke);
    assert_eq!(bob.on(&id).await, "not found");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_revocation_gets_a_connection_while_waiting_changes_have_all_the_usual_ones() {
    let app = TestApp::with(&["--database-writers", "1"]).await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (slow, corpus) = (bob.document("slow", None).await, ann.corpus("c").await);
    ann.share(&corpus, &bob.id, "READ").await;
    let blocker = block(&app.database, "slow").await;
    let held_up = waiting(bob.ok(retitling(&slow))).await;
    ann.share(&corpus, &bob.id, "").await;
    blocker.rollback().await.unwrap();
    held_up.await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn publishing_a_corpus_waits_for_a_revocation_on_a_document_that_it_borrows() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let shelf = ann.corpus("shelf").await;
    let lent = ann.document("lent", Some(&shelf)).await;
    let (blocker, watcher) = (app.database.block_changes().await, Database::at(&app.database.url));
    let publish = async {
        until(&watcher, WAITERS, 1).await;
        ann.ok(gql!("mutation { publishCorpus(corpusId: $shelf, includeDocuments: true) { documentsPublished } }", shelf)).await
    };
    let release = async {
        until(&watcher, WAITERS, 2).await;
        blocker.rollback().await.unwrap();
    };
    let ((), published, ()) = tokio::join!(app.share(&lent, &ann.id, "READ"), publish, release);
    assert_eq!(published["documentsPublished"], 0);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn one_caller_leaves_half_of_the_writers_to_the_others() {
    let app = TestApp::with(&["--database-writers", "2"]).await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (slow, other) = (ann.document("slow", None).await, ann.document("other", None).await);
    let blocker = block(&app.database, "slow").await;
    let first = waiting(ann.ok(retitling(&slow))).await;
    let second = waiting(ann.ok(retitling(&other))).await;
    bob.corpus("his").await;
    blocker.rollback().await.unwrap();
    tokio::join!(first, second);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_change_outwaits_one_that_takes_several_seconds() {
    let app = TestApp::new().await;
    let slow = app.document("slow", None).await;
    let blocker = block(&app.database, "slow").await;
    let (first, second) = (waiting(app.ok(retitling(&slow))).await, app.ok(retitling(&slow)));
    let release = async {
        tokio::time::sleep(Duration::from_millis(5_500)).await;
        blocker.rollback().await.unwrap();
    };
    tokio::join!(first, second, release);
    assert_eq!(app.ok(gql!("{ document(id: $slow) { version } }", slow)).await["version"], 3);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_new_password_or_a_deactivation_ends_a_session_that_was_just_beginning() {
    let (_servers, [left, right]) = two_servers().await;
    let watcher = Database::at(&left.database.url);
    for (name, ending) in [
        ("ann", r#"mutation { setUserPassword(id: $id, password: "another horse") { id } }"#),
        ("bob", "mutation { deactivateUser(id: $id) { id } reactivateUser(id: $id) { id } }"),
    ] {
        let ending = gql!(ending, id = left.person(name).await.id);
        let blocker = left.database.block_changes().await;
        let (session, ()) = tokio::join!(left.sign_in(name, PASSWORD), async {
            until(&watcher, WAITERS, 1).await;
            tokio::join!(right.ok(&ending), async {
                until(&watcher, WAITERS, 2).await;
                blocker.rollback().await.unwrap();
            });
        });
        assert_eq!(session.outcome("{ me { id } }").await, "UNAUTHENTICATED", "{ending}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_caller_who_leaves_while_waiting_gets_no_more_connections() {
    let app = TestApp::with(&["--database-writers", "4"]).await;
    let (slow, ann) = (app.document("slow", None).await, app.user("ann").await);
    let (watcher, blocker) = (Database::at(&app.database.url), block(&app.database, "slow").await);
    let held_up = waiting(app.ok(retitling(&slow))).await;
    for _ in 0..10 {
        let left = tokio::time::timeout(Duration::from_millis(50), ann.file("DELETE", &slow, None));
        assert!(left.await.is_err());
    }
    assert!(watcher.count(WAITERS).await <= 3, "two of hers, and the one that is held up");
    blocker.rollback().await.unwrap();
    held_up.await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn two_processes_cannot_make_the_same_id() {
    let (_servers, admins) = two_servers().await;
    let mut lanes = Vec::new();
    for admin in &admins {
        let ids = join_all(["a", "b", "c", "d", "e", "f"].map(|title| admin.corpus(title))).await;
        let lane = |id: &String| u8::from_str_radix(&id[id.len() - 2..], 16).unwrap() % 64;
        lanes.push(ids.iter().map(lane).collect::<HashSet<_>>());
    }
    assert!(lanes.iter().all(|of_one| of_one.len() == 1) && lanes[0] != lanes[1], "{lanes:?}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn reads_and_changes_take_few_round_trips() {
    let cluster = Cluster::start();
    let relay = Relay::to(cluster.port).await;
    let server = serve_through(&relay).await;
    let admin = server.admin().await;
    let (id, bob) = (admin.document("d", None).await, admin.user("bob").await);
    let sharing = |step: usize| Actor::sharing(&id, &bob.id, ["READ", "UPDATE"][step % 2], None);
    let describing = |step: usize| {
        gql!(
            "mutation { updateDocument(id: $id, description: $new) { id } }",
            id,
            new = step.to_string()
        )
    };

    // Each figure includes one that ends a snapshot, for which the client does not wait.
    let operations: [(&dyn Fn(usize) -> String, usize); 4] = [
        (&|_| gql!("{ document(id: $id) { myPermissions } }", id), 3),
        (&describing, 7),
        (&|_| retitling(&id), 10),
        (&sharing, 7),
    ];
    let watcher = Database::at(&cluster.url());
    let open = "pg_stat_activity WHERE state = 'idle in transaction'";
    for (operation, expected) in operations {
        let mut trips = Vec::new();
        for step in 0..6 {
            let before = relay.flights();
            admin.ok(operation(step)).await;
            until(&watcher, open, 0).await;
            trips.push(relay.flights() - before);
        }
        // A connection's first use of a statement also prepares it.
        assert_eq!(trips.iter().min(), Some(&expected), "{}", operation(0));
    }
}
