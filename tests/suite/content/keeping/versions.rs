//! A save from an old copy erases nothing.

use futures_util::future::join_all;

use super::*;

/// Each lacks the value of its last argument.
const UPDATES: [&str; 5] = [
    "updateCorpus(id: $corpus, description:",
    "updateDocument(id: $document, text:",
    "updateAnnotation(id: $annotation, text:",
    "updateComment(id: $comment, text:",
    "updateNote(id: $note, text:",
];

fn saving(work: &Work, update: &str, value: &str, expected: Option<i32>) -> String {
    let rest = gql!("$value, expectedVersion: $expected", value, expected);
    work.fill(&format!("mutation {{ {update} {rest}) {{ version }} }}"))
}

/// With everything at its first version.
async fn new_work(app: &TestApp) -> Work {
    let work = Work::new(app, Kind::Personal).await;
    Work { document: app.document("without a file", None).await, ..work }
}

#[tokio::test]
async fn a_stale_version_is_a_conflict_that_gives_the_current_one() {
    let app = TestApp::new().await;
    let work = new_work(&app).await;
    for update in UPDATES {
        let save = |value, expected| saving(&work, update, value, expected);
        assert_eq!(app.ok(save("first", Some(1))).await["version"], 2, "{update}");
        for (value, stale) in [("second", 1), ("first", 1), ("second", 3), ("second", -1)] {
            assert_eq!(
                app.refused("CONFLICT", save(value, Some(stale))).await["currentVersion"],
                2
            );
        }
        assert_eq!(app.ok(save("first", Some(2))).await["version"], 2, "nothing changed");
        assert_eq!(app.ok(save("second", None)).await["version"], 3);
        assert_eq!(app.ok(save("third", Some(3))).await["version"], 4);
    }
}

#[tokio::test]
async fn of_saves_from_one_copy_on_two_processes_one_wins() {
    let app = TestApp::new().await;
    let (work, elsewhere) = (new_work(&app).await, Server::start(&app.database, &[]));
    let doors = [app.clone(), app.at(&elsewhere.visitor)];
    for update in UPDATES {
        let save = |n: usize| doors[n % 2].outcome(saving(&work, update, &n.to_string(), Some(1)));
        let mut outcomes = join_all((0..4).map(save)).await;
        outcomes.sort();
        assert_eq!(outcomes, ["CONFLICT", "CONFLICT", "CONFLICT", "OK"], "{update}");
    }
}

#[tokio::test]
async fn a_version_follows_what_an_update_can_change_and_nothing_else() {
    let app = TestApp::new().await;
    let (bob, work) = (app.user("bob").await, new_work(&app).await);
    for (update, id) in [("updateCorpus", &work.corpus), ("updateDocument", &work.document)] {
        app.share(id, &bob.id, "READ").await;
        app.publish(id).await;
        let save = gql!(
            format!(
                "mutation {{ {update}(id: $id, metadata: 1, expectedVersion: 1) {{ version }} }}"
            ),
            id
        );
        assert_eq!(app.ok(&save).await["version"], 2);
        // Permission comes first.
        bob.refused("FORBIDDEN", &save).await;
    }
}
