//! Every earlier state can be brought back, by exactly those who are shown CAN_UPDATE.

use std::time::Duration;

use rand::prelude::*;
use rand::rngs::StdRng;

use super::seeds;
use super::world::World;
use crate::harness::*;

#[derive(Clone, Debug, PartialEq)]
struct State {
    /// The title, the description and the text.
    words: [String; 3],
    file: Option<(String, Vec<u8>)>,
}

const FIELDS: &str = "title description text file { name url }";

impl State {
    async fn of(actor: &Actor, node: &Value) -> Self {
        let mut file = None;
        if let Some(url) = node["file"]["url"].as_str() {
            file = Some((node["file"]["name"].text(), actor.get(url).await.body.to_vec()));
        }
        Self { words: ["title", "description", "text"].map(|part| node[part].text()), file }
    }
}

struct History {
    id: String,
    rng: StdRng,
    /// Few, so that they recur. One has two chunks.
    files: [Vec<u8>; 4],
    /// Oldest first, and the present one last.
    states: Vec<State>,
}

impl History {
    /// The ids of the revisions and all the states, oldest first.
    async fn stored(&self, actor: &Actor) -> (Vec<String>, Vec<State>) {
        let query = format!(
            "{{ document(id: $id) {{ {FIELDS} revisions(first: 200) {{ nodes {{ id {FIELDS} }} }} }} }}"
        );
        let document = actor.ok(gql!(query, id = self.id)).await;
        let (revisions, mut states) = (document["revisions"].items().iter().rev(), Vec::new());
        for node in revisions.clone().chain([&document]) {
            states.push(State::of(actor, node).await);
        }
        (revisions.map(|revision| revision["id"].text()).collect(), states)
    }

    /// Returns the state that a random change leads to, and whether the server has answered.
    async fn change(&mut self, actor: &Actor) -> (State, bool) {
        let Self { id, rng, files, states } = self;
        let mut next = states.last().unwrap().clone();
        let path = format!("/api/documents/{id}/file");
        let reply = match rng.random_range(0..6) {
            part @ 0..3 => {
                let choices = [
                    ["Lease", "Übergabe 契約", "lease"],
                    ["", "about", "x"],
                    ["", "about", " a\r\n\tb \u{feff}e\u{301}\n"],
                ];
                next.words[part] = choices[part].choose(rng).unwrap().to_string();
                let edit = format!(
                    "mutation {{ updateDocument(id: $id, {}: $new) {{ id }} }}",
                    ["title", "description", "text"][part]
                );
                actor
                    .try_post(
                        "/graphql",
                        json!({ "query": gql!(edit, id, new = next.words[part]) }),
                    )
                    .await
            }
            3 => {
                next.file = None;
                actor.try_http("DELETE", &path, &[], Vec::new()).await
            }
            _ => {
                let (name, content) =
                    (["a.bin", "b.bin"].choose(rng).unwrap(), files.choose(rng).unwrap());
                next.file = Some((name.to_string(), content.clone()));
                if rng.random() {
                    actor.try_send_form(Form::upload(id, None).file(name, content)).await
                } else {
                    actor
                        .try_http("PUT", &format!("{path}?name={name}"), &[], content.clone())
                        .await
                }
            }
        };
        assert!(
            reply
                .as_ref()
                .is_none_or(|reply| reply.status < 300 && !reply.text().contains("errors")),
            "{reply:?}"
        );
        (next, reply.is_some())
    }

    fn reach(&mut self, state: State) {
        if self.states.last() != Some(&state) {
            self.states.push(state);
        }
    }
}

#[tokio::test]
async fn after_edits_uploads_deletions_and_kills_every_state_comes_back_byte_for_byte() {
    let mut unanswered = 0;
    for seed in seeds(13).step_by(2) {
        println!("seed {seed}");
        let (database, mut rng) = (Database::new().await, StdRng::seed_from_u64(seed));
        let mut server = Server::start(&database, &[]);
        let mut admin = server.admin().await;
        let id = admin.document("Lease", Some(&admin.owning_corpus("c").await)).await;
        let files =
            [0, 1, 300, (1 << 20) + 1].map(|size| Vec::from_iter((0..size).map(|_| rng.random())));
        let mut history = History { id: id.clone(), rng, files, states: Vec::new() };
        history.states = history.stored(&admin).await.1;

        for _ in 0..4 {
            let delay = Duration::from_millis(history.rng.random_range(0..150));
            let work = async {
                for _ in 0..10 {
                    match history.change(&admin).await {
                        (state, true) => history.reach(state),
                        (state, false) => return Some(state),
                    }
                }
                None
            };
            let kill = async {
                tokio::time::sleep(delay).await;
                server.child.kill().unwrap();
            };
            let (doubtful, ()) = tokio::join!(work, kill);
            server = Server::start(&database, &[]);
            admin = admin.at(&server.visitor);

            let undo = "mutation { deleteDocument(id: $id) restore(objectId: $id) { id } }";
            admin.data(gql!(undo, id)).await;
            // The change that was under way has happened wholly, or not at all.
            let stored = history.stored(&admin).await.1;
            unanswered += usize::from(doubtful.is_some());
            history.states.extend(doubtful.filter(|_| stored.len() > history.states.len()));
            assert!(stored == history.states, "the states differ");
            for _ in 0..3 {
                let (state, _) = history.change(&admin).await;
                history.reach(state);
            }
        }

        let mut earlier =
            Vec::from_iter(history.stored(&admin).await.0.into_iter().zip(history.states.clone()));
        earlier.shuffle(&mut history.rng);
        for (revision, state) in earlier {
            let restore = format!("mutation {{ restoreRevision(id: $revision) {{ {FIELDS} }} }}");
            assert!(State::of(&admin, &admin.ok(gql!(restore, revision)).await).await == state);
            history.reach(state);
        }
        assert!(history.stored(&admin).await.1 == history.states, "the states differ");
    }
    assert_ne!(unanswered, 0, "no kill came during a change");
}

#[tokio::test]
async fn revisions_are_seen_and_restored_with_update_and_purged_with_permission() {
    let mut editable = [0; 2];
    for seed in seeds(14).step_by(3) {
        let world = World::new(seed).await;
        for place @ (id, corpus) in world.places.iter().filter(|(id, _)| id.starts_with("document"))
        {
            let edit = "mutation { updateDocument(id: $id, text: $text) { revisions(first: 1) { nodes { id } } } }";
            for (actor, traits) in &world.callers {
                let revision = world
                    .app
                    .ok(gql!(edit, id, text = rand::random::<u64>().to_string()))
                    .await["revisions"]["nodes"][0]["id"]
                    .text();
                let may_edit =
                    world.decide(traits, place).is_some_and(|held| held.contains("UPDATE"));
                let look = "{ revision(id: $revision, corpusId: $corpus) { id } document(id: $id, corpusId: $corpus) { revisions { totalCount } } }";
                let seen = actor.data(gql!(look, revision, id, corpus)).await;
                let restore =
                    "mutation { restoreRevision(id: $revision, corpusId: $corpus) { id } }";
                let restored = actor.outcome(gql!(restore, revision, corpus)).await == "OK";
                assert_eq!(
                    [
                        !seen["revision"].is_null(),
                        !seen["document"]["revisions"].is_null(),
                        restored
                    ],
                    [may_edit; 3]
                );

                let purged = actor
                    .outcome(gql!("mutation { purgeRevision(id: $revision) }", revision))
                    .await
                    == "OK";
                assert_eq!(
                    purged,
                    world.alone(traits, id).is_some_and(|held| held.contains("PERMISSION"))
                );
                editable[usize::from(may_edit)] += 1;
            }
        }
    }
    assert!(editable.iter().all(|&count| count > 20), "too one-sided to tell: {editable:?}");
}
