//! After each change, a subscriber has been told exactly what a query now says, and nothing else.

use std::collections::{BTreeMap, BTreeSet};

use rand::prelude::*;

use super::groups::{EXTERNAL, Regrouping};
use super::seeds;
use super::world::{LEVELS, World, some_permissions, words};
use crate::harness::cross_check::{PERMISSIONS, Place};
use crate::harness::*;

/// The one change that is no mutation.
const REPORT: &str = "the provider reports a user's groups";

/// In each, `$document` is in `$home`, and `?` stands for some permissions.
const CHANGES: [&str; 27] = [
    REPORT,
    "setPermissions(objectIds: [$object], granteeId: $grantee, permissions: [?]) { __typename }",
    "grantPermissions(objectIds: [$corpus, $document], granteeId: $grantee, permissions: [?]) { __typename }",
    "revokePermissions(objectIds: [$object], granteeId: $grantee, permissions: [?]) { __typename }",
    "setCorpusMember(corpusId: $corpus, granteeId: $grantee, role: EDITOR, approved: $flag) { id }",
    "removeCorpusMember(corpusId: $corpus, granteeId: $grantee) { id }",
    "addGroupMember(groupId: $group, userId: $user) { id }",
    "removeGroupMember(groupId: $group, userId: $user) { id }",
    "updateGroup(id: $group, externalGroupId: $external) { id }",
    "grantGroupRole(groupId: $group, roleKey: $inner) { id }",
    "revokeGroupRole(groupId: $group, roleKey: $group) { id }",
    "grantRole(userId: $user, roleKey: $inner) { id }",
    "revokeRole(userId: $user, roleKey: $outer) { id }",
    "setCoreRole(userId: $user, role: CORE_ROLE) { id }",
    "updateRole(key: $inner, capabilities: $capabilities) { key }",
    "updateRole(key: $outer, implies: [$inner]) { key }",
    "setCorpusAccess(corpusId: $corpus, documentPolicy: POLICY) { id }",
    "setCorpusAccess(corpusId: $corpus, LEVEL) { id }",
    "setPublic(objectIds: [$object], isPublic: $flag) { __typename }",
    "publishCorpus(corpusId: $corpus, includeDocuments: $flag) { __typename }",
    "unpublishCorpus(corpusId: $corpus, includeDocuments: $flag) { __typename }",
    r#"createDocument(title: "new", corpusId: $corpus) { id }"#,
    "linkDocumentsToCorpus(corpusId: $corpus, documentIds: [$document]) { id }",
    "giveDocumentsToCorpus(corpusId: $corpus, documentIds: [$document]) { id }",
    "takeOverDocuments(corpusId: $corpus) { __typename }",
    "endAccess(objectId: $object, userId: $user) { __typename }",
    "leave(objectId: $object)",
];

/// These come last and in this order, so that there is something left to try the rest on.
const REMOVALS: [&str; 8] = [
    "removeDocumentsFromCorpus(corpusId: $home, documentIds: [$document]) { id }",
    "handOver(fromUserId: $user, toGranteeId: $grantee) { __typename }",
    "deleteRole(key: $outer)",
    "deleteGroup(id: $group)",
    "deleteDocument(id: $document)",
    "restore(objectId: $deleted_document) { id }",
    "deleteCorpus(id: $corpus)",
    "restore(objectId: $deleted_corpus) { id }",
];

/// These can fill or free a quota.
const RESIZING: [&str; 5] = [
    "createDocument",
    "linkDocumentsToCorpus",
    "giveDocumentsToCorpus",
    "removeDocumentsFromCorpus",
    "deleteDocument",
];

/// Every object alone, and every document in every corpus, whether it is in it or not.
fn all_places(world: &World) -> Vec<Place> {
    let ids = |kind| world.objects.keys().filter(move |id| id.starts_with(kind)).cloned();
    let within = |corpus: String| ids("document").map(move |id| (id, Some(corpus.clone())));
    ids("").map(|id| (id, None)).chain(ids("corpus").flat_map(within)).collect()
}

/// `selection` of the object at each place, which is null where there is none.
async fn look(actor: &Actor, places: &[Place], selection: &str) -> Vec<Value> {
    let field = |(n, (id, corpus)): (usize, &Place)| {
        let by_id = if id.starts_with("corpus") {
            "corpus(id: $id)"
        } else {
            "document(id: $id, corpusId: $corpus)"
        };
        gql!(format!("at{n}: {by_id} {{ {selection} }} "), id, corpus)
    };
    let query = format!("{{ {} }}", places.iter().enumerate().map(field).collect::<String>());
    actor.data(query).await.as_object().unwrap().values().cloned().collect()
}

struct Subscriber {
    actor: Actor,
    socket: Socket,
    told: BTreeMap<Place, String>,
    /// The `corpusContextId` that each place was last said to have, while it was visible.
    contexts: BTreeMap<Place, Value>,
}

impl Subscriber {
    async fn new(actor: &Actor, places: &[Place]) -> Self {
        let (mut socket, mut by_context) = (actor.socket().await, BTreeMap::<_, Vec<_>>::new());
        for (id, context) in places {
            // One subscription for each object alone, so that no other's notice can stand in for its own.
            by_context.entry((context.as_ref().unwrap_or(id), context)).or_default().push(id);
        }
        for (n, ((_, context), ids)) in by_context.into_iter().enumerate() {
            let name = format!("{n} {}", context.as_deref().unwrap_or_default());
            socket.start(&name, watching(&ids, context.as_deref())).await;
        }
        Self { actor: actor.clone(), socket, told: BTreeMap::new(), contexts: BTreeMap::new() }
    }

    /// Takes one event for each answer that has changed, and returns their places.
    async fn catch_up(&mut self, places: &[Place]) -> Vec<Place> {
        let selection = "myPermissions ... on Node { ... on Document { corpusContextId } }";
        let (mut fresh, mut contexts) = (BTreeMap::new(), BTreeMap::new());
        for (place, object) in places.iter().zip(look(&self.actor, places, selection).await) {
            let held = object.get("myPermissions").map(Json::words);
            contexts
                .extend(held.is_some().then(|| (place.clone(), object["corpusContextId"].clone())));
            fresh.insert(place.clone(), held.unwrap_or("not found".to_owned()));
        }
        let mut changed = Vec::new();
        while self.told != fresh || self.contexts != contexts {
            let message = self.socket.receive().await.unwrap();
            let event = &message["payload"]["data"]["permissionsChanged"];
            let watched = message["id"].text().split_whitespace().nth(1).map(str::to_owned);
            let (place, held) = ((event["objectId"].text(), watched), answer(event));
            let (context, old) = (&event["corpusContextId"], self.contexts.remove(&place));
            assert!(old.as_ref().is_none_or(|old| old == context), "{event} follows {old:?}");
            if held == "not found" && old.is_some() {
                assert_ne!(contexts.get(&place), old.as_ref(), "{event} for {}", self.actor.id);
            } else {
                assert_eq!(held, fresh[&place], "{event} for {}", self.actor.id);
            }
            self.contexts.extend((held != "not found").then(|| (place.clone(), context.clone())));
            assert_ne!(
                self.told.insert(place.clone(), held.clone()),
                Some(held),
                "{event} repeats"
            );
            changed.push(place);
        }
        changed
    }
}

struct Trial {
    world: World,
    places: Vec<Place>,
    /// The first is the superuser.
    subscribers: Vec<Subscriber>,
}

impl Trial {
    async fn new(seed: u64) -> Self {
        let world = World::new(seed).await;
        let (places, mut subscribers) = (all_places(&world), Vec::new());
        // The superuser, three users, the fourth caller in turn, and an anonymous one.
        for n in [6, 0, 1, 2, 3 + seed as usize % 3, 7] {
            subscribers.push(Subscriber::new(&world.callers[n].0, &places).await);
        }
        let mut trial = Self { world, places, subscribers };
        trial.catch_up().await;
        trial
    }

    async fn catch_up(&mut self) -> Vec<Place> {
        let mut changed = Vec::new();
        for subscriber in &mut self.subscribers {
            changed.extend(subscriber.catch_up(&self.places).await);
        }
        changed
    }

    async fn leave_room(&mut self, corpus: &str, room: u64) {
        let count = gql!("{ documents(inCorpusWithId: $corpus) { totalCount } }", corpus);
        let size = self.world.app.ok(count).await["totalCount"].as_u64().unwrap();
        self.world.app.set_quota(corpus, (size + room) as u32).await;
        self.catch_up().await;
    }

    /// Restores what was deleted last.
    async fn restore(&mut self, change: &str) -> Vec<Place> {
        let last = self.world.app.ok("{ trash(first: 1) { nodes { id } } }").await;
        let Some(id) = last.pointer("/nodes/0/id") else { return Vec::new() };
        let mutation = format!("mutation {{ {change} }}");
        self.world.app.ok(gql!(mutation, deleted_document = id, deleted_corpus = id)).await;
        self.catch_up().await
    }

    /// Makes a random change of one kind, and returns the places of the events.
    async fn attempt(&mut self, change: &str) -> Vec<Place> {
        if change == REPORT {
            self.world.regroup(Regrouping::Report).await;
            return self.catch_up().await;
        }
        if change.starts_with("restore") {
            return self.restore(change).await;
        }
        let World { rng, callers, grantees, app, .. } = &mut self.world;
        let existing = self.subscribers[0].told.iter().filter(|(_, held)| *held != "not found");
        let existing: Vec<Place> = existing.map(|(place, _)| place.clone()).collect();
        let Some((document, Some(home))) =
            existing.iter().filter(|place| place.1.is_some()).choose(rng)
        else {
            return Vec::new();
        };
        let alone = existing.iter().filter(|place| place.1.is_none()).map(|place| &place.0);
        let corpus = alone.clone().filter(|id| id.starts_with("corpus")).choose(rng).unwrap();
        let user = &callers[..4].choose(rng).unwrap().0;
        let capabilities = ["corpus", "document"].map(|kind| {
            let permission =
                ["READ", PERMISSIONS.choose(rng).unwrap()].choose(rng).unwrap().to_lowercase();
            format!("{kind}.{permission}.{}", ["any", "own"].choose(rng).unwrap())
        });
        let gate = ["read", "write", "upload"].choose(rng).unwrap();
        let field = change
            .replace("CORE_ROLE", ["VIEWER", "AUTHOR", "MODERATOR"].choose(rng).unwrap())
            .replace("POLICY", ["OVERRIDE", "EXTEND", "RESTRICT"].choose(rng).unwrap())
            .replace("LEVEL", &format!("{gate}Access: {}", LEVELS.choose(rng).unwrap()))
            .replace('?', &words(&some_permissions(rng)));
        let mutation = gql!(
            format!("mutation {{ {field} }}"),
            corpus,
            document,
            home,
            capabilities,
            object = alone.choose(rng),
            user = user.id,
            grantee = grantees.choose(rng),
            group = grantees[4..].choose(rng),
            external = EXTERNAL.choose(rng),
            inner = format!("inner{}", rng.random_range(0..4)),
            outer = format!("outer{}", rng.random_range(0..4)),
            flag = rng.random::<bool>(),
        );
        let actor = if change.starts_with("leave") { user.clone() } else { app.clone() };

        if RESIZING.iter().any(|name| change.starts_with(name)) {
            if !change.starts_with("create") && !change.starts_with("link") {
                self.leave_room(home, 0).await;
            }
            if change.contains("$corpus") {
                self.leave_room(corpus, 1).await;
            }
        }
        let outcome = actor.outcome(&mutation).await;
        println!("{outcome}: {mutation}");
        if outcome == "OK" { self.catch_up().await } else { Vec::new() }
    }
}

#[tokio::test]
async fn the_last_event_is_what_a_query_says_after_any_change() {
    let (mut told, mut resized) = (BTreeSet::<&str>::new(), BTreeSet::<&str>::new());
    for seed in seeds(10) {
        let (mut trial, mut changes) = (Trial::new(seed).await, CHANGES);
        changes.shuffle(&mut trial.world.rng);
        for change in changes.into_iter().chain(REMOVALS) {
            let resizing = RESIZING.into_iter().find(|name| change.starts_with(name));
            // Many random changes are refused or alter nothing, so a kind is tried until one has told.
            for _ in 0..20 {
                let places = trial.attempt(change).await;
                if places.iter().any(|place| place.0.starts_with("corpus")) {
                    resized.extend(resizing);
                }
                told.extend((!places.is_empty()).then_some(change));
                if told.contains(change) && resizing.is_none_or(|name| resized.contains(name)) {
                    break;
                }
            }
        }
    }
    let silent: Vec<_> =
        CHANGES.iter().chain(&REMOVALS).filter(|&change| !told.contains(change)).collect();
    assert!(silent.is_empty(), "these never changed an answer: {silent:#?}");
    assert_eq!(resized, RESIZING.into(), "some never filled or freed a quota");
}

#[tokio::test]
async fn a_node_id_fetches_the_object_in_its_context() {
    let shared = "id nodeId myPermissions";
    for seed in seeds(11) {
        let world = World::new(seed).await;
        let ids = look(&world.app, &world.places, "nodeId").await;
        let field = |(n, object): (usize, &Value)| {
            gql!(
                format!("at{n}: node(id: $id) {{ ...OfCorpus ...OfDocument }} "),
                id = object["nodeId"]
            )
        };
        let query = format!(
            "{{ {} }} fragment OfCorpus on Corpus {{ {shared} }} fragment OfDocument on Document {{ {shared} }}",
            ids.iter().enumerate().map(field).collect::<String>()
        );
        for (actor, _) in &world.callers {
            let nodes: Vec<Value> =
                actor.data(&query).await.as_object().unwrap().values().cloned().collect();
            assert_eq!(nodes, look(actor, &world.places, shared).await);
        }
    }
}
