//! Properties that must hold in any organisation. `PROPERTY_SEEDS=200` tries more than the usual few.

mod asking;
mod bulk;
mod changes;
mod ending;
mod finding;
mod groups;
mod histories;
mod live;
mod model;
mod moments;
mod remarks;
mod revisions;
mod trash;
mod world;

use std::collections::BTreeMap;

use rand::prelude::*;

use self::world::{LEVELS, WORD, World, some_permissions, words};
use crate::harness::cross_check::{Place, cross_check, explained, shown_as, uploads};
use crate::harness::*;

/// Each property gets worlds of its own.
fn seeds(property: u64) -> std::ops::Range<u64> {
    let count = std::env::var("PROPERTY_SEEDS").map_or(6, |count| count.parse().unwrap());
    property * 1_000_000..property * 1_000_000 + count
}

async fn held_at(actor: &Actor, (id, context): &Place) -> String {
    match context {
        Some(corpus) => actor.within(corpus, id).await,
        None => actor.on(id).await,
    }
}

#[tokio::test]
async fn lists_counts_filters_and_explanations_agree_with_each_other_and_the_model() {
    for seed in seeds(0) {
        let world = World::new(seed).await;
        for (actor, traits) in &world.callers {
            assert_eq!(cross_check(actor, WORD, &world.places).await, world.expected(traits));
        }
    }
}

#[tokio::test]
async fn a_file_can_be_put_exactly_where_the_model_and_the_document_say() {
    let mut outcomes = BTreeMap::new();
    for seed in seeds(6) {
        let world = World::new(seed).await;
        for (actor, traits) in &world.callers[..4] {
            for (place, held) in world.expected(traits) {
                if place.0.starts_with("document") && held.contains("UPDATE") {
                    let expected = world.meets_upload_access(traits, &place);
                    assert_eq!(uploads(actor, &place).await, expected, "{place:?}");
                    *outcomes.entry((world.is_owned(&place.0), expected)).or_insert(0) += 1;
                }
            }
        }
    }
    assert_eq!(outcomes.len(), 4, "too one-sided to tell: {outcomes:?}");
}

#[tokio::test]
async fn the_text_of_a_file_is_read_and_found_exactly_where_its_document_is() {
    for seed in seeds(26) {
        let world = World::new(seed).await;
        for (id, _) in world.places.iter().filter(|(id, _)| id.starts_with("document")) {
            assert_eq!(world.app.file("PUT", id, None).await, 200);
        }
        world.app.extract().await;
        for (actor, traits) in &world.callers {
            let expected = world.expected(traits);
            for place in world.places.iter().filter(|(id, _)| id.starts_with("document")) {
                let (id, corpus) = place;
                let query = r#"{ document(id: $id, corpusId: $corpus) { file { text } }
                    documents(inCorpusWithId: $corpus, search: "content", first: 200) { nodes { id } } }"#;
                let data = actor.data(gql!(query, id, corpus)).await;
                let is_found = data["documents"].each("/id").items().contains(&json!(id));
                let is_read = data["document"]["file"]["text"] == "content";
                assert_eq!([is_read, is_found], [expected.contains_key(place); 2], "{place:?}");
            }
        }
    }
}

/// Mutations at a place, each with the permission that it needs there.
fn attempts((id, corpus): &Place, nobody: &str, label: &Value) -> Vec<(&'static str, String)> {
    let mut attempts = match (id.starts_with("corpus"), corpus) {
        (true, _) => vec![
            ("CREATE", r#"createDocument(title: "new", corpusId: $id) { id }"#),
            ("UPDATE", r#"updateCorpus(id: $id, description: "changed") { id }"#),
            ("UPDATE", r#"updateLabel(id: $label, name: "renamed") { id }"#),
            ("COMMENT", r#"createComment(corpusId: $id, text: "hello") { id }"#),
            ("PERMISSION", "setCorpusAccess(corpusId: $id) { id }"),
            ("PUBLISH", "unpublishCorpus(corpusId: $id) { documentsUnpublished }"),
            ("DELETE", "deleteCorpus(id: $id)"),
        ],
        (false, None) => vec![("DELETE", "deleteDocument(id: $id)")],
        (false, Some(_)) => vec![
            (
                "CREATE",
                "createAnnotation(corpusId: $corpus, documentId: $id, labelId: $label, page: 1) { id }",
            ),
            (
                "COMMENT",
                r#"createComment(corpusId: $corpus, documentId: $id, text: "hello") { id }"#,
            ),
            ("DELETE", "removeDocumentsFromCorpus(corpusId: $corpus, documentIds: [$id]) { id }"),
        ],
    };
    if !id.starts_with("corpus") {
        attempts.push((
            "UPDATE",
            r#"updateDocument(id: $id, corpusId: $corpus, text: "changed") { id }"#,
        ));
        attempts.push((
            "READ",
            r#"createNote(documentId: $id, corpusId: $corpus, text: "mine") { id }"#,
        ));
    }
    if corpus.is_none() {
        attempts
            .push(("PUBLISH", "setPublic(objectIds: [$id], isPublic: true) { objects { id } }"));
        attempts.push(("PERMISSION", "grantPermissions(objectIds: [$id], granteeId: $nobody, permissions: [READ]) { objects { id } }"));
        attempts
            .push(("PERMISSION", "endAccess(objectId: $id, userId: $nobody) { withdrawnFrom }"));
    }
    attempts
        .into_iter()
        .map(|(needs, field)| {
            (needs, gql!(format!("mutation {{ {field} }}"), id, corpus, nobody, label))
        })
        .collect()
}

#[tokio::test]
async fn a_mutation_succeeds_exactly_when_its_permission_is_shown() {
    let mut outcomes = BTreeMap::new();
    for seed in seeds(1) {
        let mut world = World::new(seed).await;
        let nobody = world.app.user("nobody").await.id;
        let mut labels = BTreeMap::new();
        for (id, _) in world.places.iter().filter(|(id, _)| id.starts_with("corpus")) {
            labels.insert(
                id.clone(),
                world
                    .app
                    .ok(gql!(r#"mutation { createLabel(corpusId: $id, name: "x") { id } }"#, id))
                    .await["id"]
                    .take(),
            );
        }
        for step in 0..150 {
            let ((actor, traits), place) = (
                world.callers.choose(&mut world.rng).unwrap(),
                world.places.choose(&mut world.rng).unwrap(),
            );
            let label = labels.get(place.1.as_ref().unwrap_or(&place.0)).unwrap_or_default();
            let mut attempts = attempts(place, &nobody, label);
            // Deletions come late, so that there is something left to try the rest on.
            attempts.retain(|&(needs, _)| needs != "DELETE" || step > 100);
            let (needs, mutation) = attempts.choose(&mut world.rng).unwrap();

            let held = held_at(actor, place).await;
            let withdraws = mutation.contains("removeDocuments")
                && actor.on(&place.0).await.contains("PERMISSION")
                && held_at(&world.app, place).await != "not found";
            // The named refusals.
            let also_manages = mutation.contains("deleteCorpus") && world.objects[&place.0].owns;
            let needs = if also_manages && held.contains(needs) { "PERMISSION" } else { needs };
            let stays = mutation.contains("removeDocuments") && world.is_owned(&place.0);
            let expected = match () {
                _ if actor.token.is_none() => "UNAUTHENTICATED",
                _ if traits.is_read_only => "FORBIDDEN",
                _ if (held.contains(needs) || withdraws) && stays => "CONFLICT",
                _ if held.contains(needs) || withdraws => "OK",
                _ if held == "not found" => "NOT_FOUND",
                _ => "FORBIDDEN",
            };
            if expected == "OK" {
                actor.ok(mutation).await;
            } else {
                let refusal = actor.refused(expected, mutation).await;
                assert!(
                    expected != "FORBIDDEN"
                        || traits.is_read_only
                        || refusal["missing"] == json!([shown_as(needs)]),
                    "{refusal}"
                );
            }
            *outcomes.entry(expected).or_insert(0) += 1;
        }
    }
    assert!(outcomes.remove("CONFLICT").is_some(), "no owned document was to be taken out");
    assert!(
        outcomes.len() == 4 && outcomes.values().all(|&count| count > 10),
        "too one-sided to tell: {outcomes:?}"
    );
}

const EXPLANATION: &str =
    "corpusContextId held permissions { permission held removedBy sources { kind } }";

#[tokio::test]
async fn who_has_access_and_what_a_user_reaches_agree_with_the_model() {
    for seed in seeds(2) {
        let world = World::new(seed).await;
        let (mut by_object, mut by_user) = (BTreeMap::new(), BTreeMap::new());
        let routes = |into: &mut BTreeMap<_, _>, user: String, object: String, routes: &Value| {
            assert!(!routes.items().is_empty());
            for route in routes.items() {
                let context = route["corpusContextId"].as_str().map(str::to_owned);
                into.insert((user.clone(), (object.clone(), context)), explained(route).unwrap());
            }
        };
        for (id, _) in world.places.iter().filter(|place| place.1.is_none()) {
            let query = format!(
                "{{ whoHasAccess(objectId: $id, first: 9) {{ totalCount nodes {{ user {{ id }} routes {{ {EXPLANATION} }} }} }} }}"
            );
            let page = world.app.ok(gql!(query, id)).await;
            assert_eq!(page["totalCount"], page.items().len());
            page.items().iter().for_each(|row| {
                routes(&mut by_object, row["user"]["id"].text(), id.clone(), &row["routes"])
            });
        }
        for (actor, traits) in world
            .callers
            .iter()
            .filter(|(actor, traits)| actor.token.is_some() && !traits.is_read_only)
        {
            let query = format!(
                "{{ reachableObjects(userId: $id, first: 20) {{ nodes {{ object {{ id }} routes {{ {EXPLANATION} }} }} }} }}"
            );
            let page = world.app.ok(gql!(query, id = actor.id)).await;
            page.items().iter().for_each(|row| {
                routes(&mut by_user, actor.id.clone(), row["object"]["id"].text(), &row["routes"])
            });

            let expected = world.expected(traits);
            for place in &world.places {
                let why = format!(
                    "{{ explainPermissions(objectId: $id, corpusId: $corpus, userId: $user) {{ {EXPLANATION} }} }}"
                );
                let why =
                    world.app.ok(gql!(why, id = place.0, corpus = place.1, user = actor.id)).await;
                assert_eq!(
                    explained(&why).unwrap(),
                    expected.get(place).cloned().unwrap_or_default()
                );
                // A way in may go unlisted only if it gives nothing beyond the document alone.
                let alone = expected.get(&(place.0.clone(), None)).cloned().unwrap_or_default();
                let adds = |held: &&String| {
                    place.1.is_none()
                        || held.split(' ').any(|permission| !alone.contains(permission))
                };
                match by_user.get(&(actor.id.clone(), place.clone())) {
                    Some(held) => assert_eq!(Some(held), expected.get(place)),
                    None => assert_eq!(
                        expected.get(place).filter(adds),
                        None,
                        "{place:?} is not listed"
                    ),
                }
            }
        }
        assert_eq!(by_object, by_user);
    }
}

#[tokio::test]
async fn a_preview_tells_exactly_what_the_change_then_does() {
    let mut changes = 0;
    for seed in seeds(3) {
        let mut world = World::new(seed).await;
        for _ in 0..8 {
            let rng = &mut world.rng;
            let place = world.places.choose(rng).unwrap();
            let (id, corpus) = (&place.0, place.1.as_ref().unwrap_or(&place.0));
            let (preview, change) = if place.1.is_some()
                || (id.starts_with("corpus") && rng.random())
            {
                let [read, write] = [0; 2].map(|_| LEVELS.choose(rng).unwrap());
                let arguments = format!(
                    "corpusId: $corpus documentPolicy: {} readAccess: {read} writeAccess: {write}",
                    world.objects[corpus].policies().choose(rng).unwrap()
                );
                let document = place.1.as_ref().map(|_| id);
                (
                    gql!(
                        format!("previewSetCorpusAccess({arguments} documentId: $document)"),
                        corpus,
                        document
                    ),
                    gql!(format!("mutation {{ setCorpusAccess({arguments}) {{ id }} }}"), corpus),
                )
            } else {
                let (grantee, permissions) =
                    (world.grantees.choose(rng).unwrap(), words(&some_permissions(rng)));
                let preview = format!(
                    "previewSetPermissions(objectId: $id granteeId: $grantee permissions: [{permissions}])"
                );
                (gql!(preview, id, grantee), Actor::sharing(id, grantee, &permissions, None))
            };
            let people = || {
                world.callers[..4].iter().map(|(actor, _)| actor).chain([&world
                    .callers
                    .last()
                    .unwrap()
                    .0])
            };
            let look = async || {
                futures_util::future::join_all(people().map(|actor| held_at(actor, place))).await
            };

            let (before, version) = (look().await, world.app.database.version().await);
            let fields = "anonymousGainsAccess anonymousLosesAccess changes { totalCount nodes { user { id } gains loses } }";
            let preview = world.app.ok(format!("{{ {preview} {{ {fields} }} }}")).await;
            assert_eq!(world.app.database.version().await, version);
            world.app.ok(change).await;
            let after = look().await;

            let beyond = |a: &str, b: &str| {
                a.split(' ')
                    .filter(|word| a != "not found" && !b.contains(word))
                    .collect::<Vec<_>>()
                    .join(" ")
            };
            let changed = people()
                .zip(before.iter().zip(&after))
                .take(4)
                .filter(|(_, (old, new))| old != new);
            let happened: Vec<_> = changed
                .map(|(actor, (old, new))| (actor.id.clone(), beyond(new, old), beyond(old, new)))
                .collect();
            let told = preview["changes"]
                .items()
                .iter()
                .map(|row| (row["user"]["id"].text(), row["gains"].words(), row["loses"].words()));
            assert_eq!(told.collect::<Vec<_>>(), happened);
            assert_eq!(preview["changes"]["totalCount"], happened.len());
            assert_eq!(
                preview["anonymousGainsAccess"],
                !before[4].is_empty() && after[4].is_empty()
            );
            assert_eq!(
                preview["anonymousLosesAccess"],
                before[4].is_empty() && !after[4].is_empty()
            );
            changes += happened.len();
        }
    }
    assert!(changes > 10, "too few changes to tell");
}

#[tokio::test]
async fn hidden_objects_change_no_response() {
    let world = World::new(seeds(4).start).await;
    let [caller, other] = world.app.users(["caller", "other"]).await;
    let open = other.corpus(WORD).await;
    other.publish(&open).await;
    let lender = other.corpus(WORD).await;
    other.share(&lender, &caller.id, "READ").await;
    for title in ["a thing", "the thing"] {
        other.document(title, Some(&lender)).await;
    }
    let mut lists = String::new();
    for (n, arguments) in [
        "first: 1, orderBy: TITLE, descending: true",
        "last: 1, orderBy: UPDATED_AT, creatorId: $other",
        r#"last: 1, orderBy: CREATED_AT, search: "ing thi""#,
        r#"search: "a.txt content""#,
        r#"search: "t""#,
        "isPublic: true",
        "sharedWithMe: false",
    ]
    .into_iter()
    .enumerate()
    {
        let page = "{ totalCount pageInfo { hasNextPage hasPreviousPage } edges { cursor } }";
        let list = |name, more| format!("{name}({arguments} {more}) {page}");
        let (alone, through) = (list("documents", ""), list("documents", "throughCorpora: true"));
        let corpora = list("corpuses", "");
        lists += &format!(
            "a{n}: {alone} b{n}: {through} c{n}: {corpora} d{n}: corpus(id: $open) {{ {alone} }} "
        );
    }
    let everything = r#"{ ?
        corpusByExternalId(externalId: "7") { id } documentByExternalId(externalId: "7", corpusId: $open) { id }
        corpuses { totalCount pageInfo { hasNextPage endCursor } nodes { id slug documents { totalCount nodes { id } } } }
        documents(textSearch: "thing", last: 2) { totalCount pageInfo { hasPreviousPage } edges { cursor } } }"#;
    let everything = &gql!(everything.replace('?', &lists), open, other = other.id);
    let before = caller.data(everything).await;

    let (corpus, document) =
        (other.owning_corpus(WORD).await, other.document(WORD, Some(&open)).await);
    let owned = other.document(WORD, Some(&corpus)).await;
    other.publish(&owned).await;
    other.govern(&corpus, "readAccess: APPROVED").await;
    for id in [&document, &owned] {
        assert_eq!(other.file("PUT", id, None).await, 200);
    }
    for id in [&corpus, &document] {
        let name = r#"mutation { setExternalId(objectId: $id, externalId: "7") { id } }"#;
        world.app.ok(gql!(name, id)).await;
    }
    assert_eq!(caller.data(everything).await, before);
    let probe = async || {
        let mut answers = vec![caller.send(gql!("{ corpus(id: $corpus) { id } node(id: $document) { id } documents(inCorpusWithId: $corpus) { totalCount } }", corpus, document)).await];
        for place in [
            (corpus.clone(), None),
            (document.clone(), None),
            (document.clone(), Some(open.clone())),
            (owned.clone(), None),
            (owned.clone(), Some(corpus.clone())),
        ] {
            for (_, mutation) in attempts(&place, &caller.id, &json!("label_000000000000001")) {
                answers.push(caller.send(mutation).await);
            }
        }
        answers
    };
    let while_hidden = probe().await;
    other
        .ok(gql!(
            "mutation { deleteCorpus(id: $corpus) deleteDocument(id: $document) }",
            corpus,
            document
        ))
        .await;
    assert_eq!(probe().await, while_hidden);
    assert_eq!(
        caller.ok(r#"mutation { createCorpus(title: "thing") { slug } }"#).await["slug"],
        WORD
    );
}
