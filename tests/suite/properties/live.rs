//! After each change, a subscriber has been told exactly what a query now says, and nothing else. They have
//! also been told of all content that they have come to see or lost, and of none that is hidden.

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
        self.socket.keep_alive().await;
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

/// A subscriber to `contentChanged`: anywhere, under the id of the marker, and in each corpus, under its id.
struct Follower {
    actor: Actor,
    socket: Socket,
    /// With their `nodeId`s.
    seen: BTreeMap<Place, String>,
}

impl Follower {
    async fn new(actor: &Actor, places: &[Place], marker: &str) -> Self {
        let mut socket = actor.socket().await;
        socket.follow(marker, None).await;
        for corpus in corpora(places) {
            socket.follow(corpus, Some(corpus)).await;
        }
        Self { actor: actor.clone(), socket, seen: Self::look(actor, places).await }
    }

    async fn look(actor: &Actor, places: &[Place]) -> BTreeMap<Place, String> {
        let found = places.iter().cloned().zip(look(actor, places, "nodeId").await);
        found.filter_map(|(place, it)| Some((place, it.get("nodeId")?.text()))).collect()
    }

    /// Takes the events up to the comments that end a change. Returns their kinds.
    async fn catch_up(&mut self, places: &[Place], marker: &str) -> BTreeSet<String> {
        let seen = Self::look(&self.actor, places).await;
        let before = std::mem::replace(&mut self.seen, seen);
        let is_seen = |corpus: &str| self.seen.contains_key(&(corpus.to_owned(), None));
        let scope_of = |(id, context): &Place| context.clone().unwrap_or(id.clone());

        // Each is a subscription, with the events of which it must send one.
        let mut due: Vec<(String, Vec<String>)> = Vec::new();
        for corpus in corpora(places).filter(|id| is_seen(id)).chain([marker]) {
            due.push((corpus.to_owned(), vec![format!("COMMENTED {corpus}")]));
        }
        let gained = |ids: Vec<String>| {
            ids.iter().flat_map(|id| [format!("SHARED {id}"), format!("RESTORED {id}")]).collect()
        };
        for place @ (id, _) in self.seen.keys().filter(|place| !before.contains_key(place)) {
            due.push((scope_of(place), gained(vec![id.clone(), scope_of(place)])));
            if before.keys().all(|(known, _)| known != id) {
                let ways = self.seen.keys().filter(|(other, _)| other == id).map(scope_of);
                due.push((marker.to_owned(), gained(ways.chain([id.clone()]).collect())));
            }
        }
        for place in before.keys().filter(|place| !self.seen.contains_key(place)) {
            let gone = [&place.0, &scope_of(place)].map(|id| format!("REMOVED {id}"));
            due.push((scope_of(place), gone.into()));
        }
        due.retain(|(scope, _)| scope.starts_with("corpus"));

        let mut kinds = BTreeSet::new();
        while !due.is_empty() {
            println!("{} awaits {due:?}", self.actor.id);
            let (scope, event) = self.socket.change_of().await;
            let (kind, node) = event.split_once(' ').unwrap_or_else(|| panic!("{event}"));
            let (id, context) = node.split_once('.').map_or((node, None), |(a, b)| (a, Some(b)));
            let place = (id.to_owned(), context.map(str::to_owned));
            assert!(scope == marker || scope == scope_of(&place), "{event} in {scope}");
            // The places leave out the marker, and the documents that the trial has created.
            if !places.contains(&place) {
                let query = gql!("{ node(id: $node) { ... on Permissioned { id } } }", node);
                assert_eq!(self.actor.ok(query).await.is_null(), kind == "REMOVED", "{event}");
            } else if kind == "REMOVED" {
                assert!(before.contains_key(&place) && !self.seen.contains_key(&place), "{event}");
            } else {
                assert_eq!(self.seen.get(&place).map(String::as_str), Some(node), "{event}");
            }
            let told = format!("{kind} {id}");
            due.retain(|(of, events)| *of != scope || !events.contains(&told));
            kinds.insert(kind.to_owned());
        }
        kinds
    }
}

fn corpora(places: &[Place]) -> impl Iterator<Item = &str> {
    places.iter().map(|(id, _)| id.as_str()).filter(|id| id.starts_with("corpus"))
}

struct Trial {
    world: World,
    places: Vec<Place>,
    /// The first is the superuser.
    subscribers: Vec<Subscriber>,
    followers: Vec<Follower>,
    /// A public corpus that no change touches.
    marker: String,
    /// Of all that the followers have been told.
    kinds: BTreeSet<String>,
}

impl Trial {
    async fn new(seed: u64) -> Self {
        let world = World::new(seed).await;
        let (places, mut subscribers) = (all_places(&world), Vec::new());
        let (marker, mut followers) = (world.app.corpus("marker").await, Vec::new());
        world.app.publish(&marker).await;
        // The superuser, three users, the fourth caller in turn, and an anonymous one.
        for n in [6, 0, 1, 2, 3 + seed as usize % 3, 7] {
            subscribers.push(Subscriber::new(&world.callers[n].0, &places).await);
            followers.push(Follower::new(&world.callers[n].0, &places, &marker).await);
        }
        let kinds = BTreeSet::new();
        let mut trial = Self { world, places, subscribers, followers, marker, kinds };
        trial.catch_up().await;
        trial
    }

    async fn catch_up(&mut self) -> Vec<Place> {
        let mut changed = Vec::new();
        for subscriber in &mut self.subscribers {
            changed.extend(subscriber.catch_up(&self.places).await);
        }
        // Events keep the order of their changes. A corpus in the trash takes no comment.
        for corpus in corpora(&self.places).chain([self.marker.as_str()]) {
            let comment = r#"mutation { createComment(corpusId: $corpus, text: "end") { id } }"#;
            self.world.app.send(gql!(comment, corpus)).await;
        }
        for follower in &mut self.followers {
            self.kinds.extend(follower.catch_up(&self.places, &self.marker).await);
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
    let mut kinds = BTreeSet::new();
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
        kinds.extend(trial.kinds);
    }
    assert_eq!(Vec::from_iter(kinds).join(" "), "COMMENTED CREATED EDITED REMOVED RESTORED SHARED");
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
        for (actor, _) in &world.callers {
            // An outsider has their own id for an owned document. What they cannot see is tried by the administrator's.
            let own = look(actor, &world.places, "nodeId").await;
            let ids = own.iter().zip(&ids).map(|(own, any)| if own.is_null() { any } else { own });
            let query = format!(
                "{{ {} }} fragment OfCorpus on Corpus {{ {shared} }} fragment OfDocument on Document {{ {shared} }}",
                ids.enumerate().map(field).collect::<String>()
            );
            let nodes: Vec<Value> =
                actor.data(&query).await.as_object().unwrap().values().cloned().collect();
            assert_eq!(nodes, look(actor, &world.places, shared).await);
        }
    }
}
