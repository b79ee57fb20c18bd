//! Nobody reads what they could not, unless a flag says so.

use super::*;
use crate::harness::cross_check::cross_check;

/// Bob can read the corpus, and none of the documents in it.
fn differences() -> Vec<Value> {
    let direct = json!({ "permission": permission("view_document"), "content_object": 5, "group": ["Team"] });
    vec![
        user("AnonymousUser", json!({ "password": "!abc" })),
        user("ann", json!({ "groups": [["Team"]] })),
        user("bob", json!({ "groups": [["Others"]] })),
        group("Team", &[]),
        group("Others", &[]),
        grant("user", "bob", "view_corpus", 1),
        grant("user", "bob", "change_document", 2),
        grant("user", "AnonymousUser", "view_document", 3),
        grant("group", "Others", "view_document", 4),
        row("library.share", 1, direct, json!({})),
        grant("user", "ann", "change_document", 5),
        corpus(1, &[1, 2, 3, 4, 5]),
    ]
    .into_iter()
    .chain((1..=5).map(|pk| document(pk, json!({}))))
    .collect()
}

/// What someone holds on each document in the corpus, or else alone.
async fn held(app: &TestApp, name: &str, corpus: Option<&str>) -> Vec<String> {
    let (actor, mut held) = (imported(app, name).await, Vec::new());
    for pk in 1..=5 {
        let id = id_of(app, "document", pk).await;
        held.push(match corpus {
            Some(corpus) => actor.within(corpus, &id).await,
            None => actor.on(&id).await,
        });
    }
    held
}

#[tokio::test]
async fn each_difference_is_closed_and_reported_with_its_flag() {
    let app = TestApp::new().await;
    let report = import(&app, &differences(), &[]).await;
    let corpus = id_of(&app, "corpus", 1).await;
    assert_eq!(held(&app, "bob", None).await, [HIDDEN; 5]);
    assert_eq!(held(&app, "bob", Some(&corpus)).await, [HIDDEN; 5]);
    assert_eq!(held(&app, "ann", None).await, [HIDDEN, HIDDEN, HIDDEN, HIDDEN, "READ UPDATE"]);
    assert_eq!(app.database.count("users").await, 3);

    assert_eq!(
        noted(&report, "--add-read"),
        ["UPDATE on library.document:2 for auth.user in row 3 `bob`"]
    );
    assert_eq!(noted(&report, "--anonymous-public"), ["library.document:3"]);
    assert_eq!(noted(&report, "--grant-tables").len(), 1);
    assert_eq!(noted(&report, "no manager").len(), 6);
    assert!(report["advice"].to_string().contains("--document-policy"));
}

#[tokio::test]
async fn each_flag_opens_what_the_report_says() {
    let app = TestApp::new().await;
    let flags = "--add-read --anonymous-public --grant-tables both --creators-manage --document-policy extend";
    let report = import(&app, &differences(), &Vec::from_iter(flags.split(' '))).await;
    assert_eq!(held(&app, "bob", None).await, [HIDDEN, "READ UPDATE", "READ", "READ", HIDDEN]);
    assert_eq!(held(&app, "bob", Some(&id_of(&app, "corpus", 1).await)).await[0], "READ");
    assert_eq!(held(&app, "ann", None).await, [ALL; 5]);
    assert_eq!(noted(&report, "no manager").len(), 0);
}

#[tokio::test]
async fn global_permissions_become_roles_but_never_someone_elses() {
    let app = TestApp::new().await;
    app.role("django.corpus.read.any", &["user.manage"], &[]).await;
    let rows = [
        user(
            "ann",
            json!({ "groups": [["Readers"]], "user_permissions": [permission("add_corpus")] }),
        ),
        group("Readers", &["view_document", "view_corpus", "view_invoice"]),
        document(1, json!({})),
        corpus(1, &[]),
    ];
    let report = import(&app, &rows, &[]).await;
    let capabilities = imported(&app, "ann").await.ok("{ me { capabilities } }").await;
    assert_eq!(capabilities["capabilities"], json!(["corpus.create", "document.read.any"]));
    assert_eq!(noted(&report, "was not imported has"), ["the role django.corpus.read.any"]);
    assert_eq!(noted(&report, "library.invoice").len(), 1);
}

#[tokio::test]
async fn a_grant_is_audited_and_reaches_a_subscriber() {
    let app = TestApp::new().await;
    let rows =
        [user("ann", json!({})), document(1, json!({})), grant("user", "ann", "read_document", 1)];
    interrupt(&app.database, &rows, "document_grants", "is_approved").await;
    let (ann, id) = (imported(&app, "ann").await, id_of(&app, "document", 1).await);
    let mut socket = ann.watch(&id, HIDDEN).await;
    import(&app, &rows, &[]).await;
    assert_eq!(socket.answer().await, "READ");

    let log = app.ok(gql!("{ auditLog(target: $id) { nodes { action after } } }", id)).await;
    assert_eq!(log.each("/action"), json!(["grant.change", "document.create"]));
    assert_eq!(log.each("/after/granteeId")[0], ann.id);
}

#[tokio::test]
async fn a_global_permission_opens_nothing_that_was_made_here() {
    let app = TestApp::new().await;
    let ours = app.document("Ours", None).await;
    let permissions = ["view_document", "add_document"].map(permission);
    let rows = [user("ann", json!({ "user_permissions": permissions })), document(1, json!({}))];
    assert_eq!(noted(&import(&app, &rows, &[]).await, "--global-everywhere").len(), 1);
    let ann = imported(&app, "ann").await;
    assert_eq!(ann.on(&ours).await, HIDDEN);
    assert_eq!(ann.ok("{ me { capabilities } }").await["capabilities"], json!(["document.create"]));
    import(&app, &rows, &["--global-everywhere"]).await;
    assert_eq!(ann.on(&ours).await, "READ");
}

/// Bob manages a corpus, and reads only the second of its documents.
fn managed() -> Vec<Value> {
    let mut rows = vec![user("ann", json!({})), user("bob", json!({})), corpus(1, &[1, 2])];
    rows.extend([document(1, json!({})), document(2, json!({}))]);
    let verbs = ["view_corpus", "change_corpus", "permission_corpus"];
    rows.extend(verbs.map(|codename| grant("user", "bob", codename, 1)));
    rows.push(grant("user", "bob", "view_document", 2));
    rows
}

#[tokio::test]
async fn no_later_policy_lends_a_document_until_its_manager_links_it() {
    let app = TestApp::new().await;
    import(&app, &managed(), &[]).await;
    let (bob, friend) = (imported(&app, "bob").await, app.user("friend").await);
    let corpus = id_of(&app, "corpus", 1).await;
    let (closed, open) = (id_of(&app, "document", 1).await, id_of(&app, "document", 2).await);
    bob.share(&corpus, &friend.id, "READ").await;
    let cycle =
        "mutation { deleteDocument(id: $closed) restore(objectId: $closed) { __typename } }";
    app.data(gql!(cycle, closed)).await;

    let places = [&closed, &open].map(|id| [None, Some(corpus.clone())].map(|it| (id.clone(), it)));
    let places = [places.concat(), vec![(corpus.clone(), None)]].concat();
    for policy in ["OVERRIDE", "EXTEND"] {
        bob.govern(&corpus, &format!("documentPolicy: {policy}")).await;
        for (person, on_open) in [(&bob, "READ"), (&friend, HIDDEN)] {
            assert_eq!(person.within(&corpus, &closed).await, HIDDEN);
            assert_eq!(person.within(&corpus, &open).await, on_open);
            cross_check(person, "", &places).await;
        }
    }
    let why = "{ explainPermissions(objectId: $closed, corpusId: $corpus, userId: $user) { permissions { removedBy } } }";
    let why = app.ok(gql!(why, closed, corpus, user = bob.id)).await;
    assert_eq!(why["permissions"][1]["removedBy"], "IMPORTED_PLACEMENT");

    app.link(&corpus, &closed).await;
    assert_eq!(bob.within(&corpus, &closed).await, "READ UPDATE");
}

#[tokio::test]
async fn the_upgrade_closes_what_an_earlier_import_put_into_a_restrict_corpus() {
    for (policy, held) in [("RESTRICT", HIDDEN), ("EXTEND", "READ UPDATE")] {
        let app = TestApp::new().await;
        import(&app, &managed(), &["--document-policy", policy]).await;
        let downgrade = "DROP TABLE imports; DELETE FROM seaql_migrations WHERE version = 'm0018_imports';
            DROP INDEX corpus_documents_by_document;
            CREATE INDEX corpus_documents_by_document ON corpus_documents (document_id, corpus_id);
            ALTER TABLE corpus_documents DROP COLUMN lends; ALTER TABLE trashed_links DROP COLUMN lends";
        app.database.execute(downgrade).await;
        if app.database.is_postgres() {
            let key = "ALTER TABLE corpus_documents ADD PRIMARY KEY (corpus_id, document_id)";
            app.database.execute(key).await;
        }

        let app = TestApp::on(app.database.clone(), &[]).await.unwrap();
        let (bob, corpus) = (imported(&app, "bob").await, id_of(&app, "corpus", 1).await);
        bob.govern(&corpus, "documentPolicy: OVERRIDE").await;
        assert_eq!(bob.within(&corpus, &id_of(&app, "document", 1).await).await, held);
    }
}
