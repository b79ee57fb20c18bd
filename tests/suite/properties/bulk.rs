//! Calls that take several ids. A refusal names just the ids that the model refuses, and without them the call does
//! what the model says.

use std::collections::{BTreeMap, BTreeSet};

use rand::prelude::*;

use super::changes::Change;
use super::model::{Object, Set, State, Traits};
use super::seeds;
use super::world::{WORD, World, words};
use crate::harness::cross_check::{PERMISSIONS, cross_check};
use crate::harness::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Give,
    Copy,
    Delete,
    Restore,
}

#[derive(Debug)]
struct Call {
    kind: Kind,
    corpus: String,
    ids: Vec<String>,
}

impl Call {
    fn fill(&self, text: &str) -> String {
        gql!(text, corpus = self.corpus, ids = self.ids)
    }

    fn mutation(&self) -> String {
        self.fill(match self.kind {
            Kind::Give => {
                "mutation { giveDocumentsToCorpus(corpusId: $corpus, documentIds: $ids) { id } }"
            }
            Kind::Copy => "mutation { copyDocuments(corpusId: $corpus, documentIds: $ids) { id } }",
            Kind::Delete => "mutation { deleteDocuments(ids: $ids) }",
            Kind::Restore => "mutation { restoreObjects(objectIds: $ids) { id } }",
        })
    }

    fn preview(&self) -> String {
        self.fill(
            "{ previewGiveDocuments(corpusId: $corpus, documentIds: $ids) {
                anonymousGainsAccess anonymousLosesAccess changes { nodes { user { id } gains loses } } } }",
        )
    }
}

impl World {
    fn some_call(&mut self, kind: Kind) -> Call {
        let Self { objects, rng, .. } = self;
        let corpora = objects
            .iter()
            .filter(|(id, it)| id.starts_with("corpus") && (it.owns || kind != Kind::Give));
        let corpus = corpora.choose(rng).unwrap().0.clone();
        let is_apt = |(id, object): &(&String, &Object)| match kind {
            Kind::Restore => object.state != State::Live || rng.random_bool(0.1),
            _ => id.starts_with("document"),
        };
        let mut ids = Vec::from_iter(objects.iter().filter(is_apt).map(|(id, _)| id.clone()));
        ids.shuffle(rng);
        ids.truncate(4);
        Call { kind, corpus, ids }
    }

    /// All that is held on a document by any route, with READ for an anonymous visitor who sees it.
    fn by_any_route(&self, caller: &Traits, id: &str) -> Set {
        let places = self.places.iter().filter(|place| place.0 == id);
        let routes = places.filter_map(|place| self.decide(caller, place));
        routes.flat_map(|held| held.into_iter().chain(["READ"])).collect()
    }

    fn room(&self, caller: &Traits, corpus: &str) -> usize {
        let quota = self.objects[corpus].quota.filter(|_| !caller.is_superuser);
        quota.map_or(usize::MAX, |quota| quota.saturating_sub(self.inside(corpus).len()))
    }

    /// The ids that a call is to be refused for.
    fn at_fault(&self, caller: &Traits, Call { kind, corpus, ids }: &Call) -> Vec<String> {
        let may_add = self.require(caller, corpus, &["CREATE"]).is_ok();
        let (mut arrivals, mut places_taken) = (0, BTreeMap::new());
        let mut passes = |id: &String| match kind {
            Kind::Give => {
                let may_give = self.require(caller, id, &PERMISSIONS).is_ok();
                arrivals += usize::from(
                    may_give && !self.places.contains(&(id.clone(), Some(corpus.clone()))),
                );
                let change = Change::Give { corpus: corpus.clone(), document: id.clone() };
                may_give && (!may_add || self.judge(caller, &change).is_ok())
            }
            Kind::Copy => {
                let is_read = !self.by_any_route(caller, id).is_empty();
                arrivals += usize::from(is_read);
                is_read
            }
            Kind::Delete => self.judge(caller, &Change::Delete { object: id.clone() }).is_ok(),
            Kind::Restore => {
                self.judge_restore(caller, id).is_ok()
                    && self.objects[id].owner.as_ref().is_none_or(|owner| {
                        let taken = places_taken.entry(owner).or_insert(0);
                        *taken += 1;
                        *taken <= self.room(caller, owner)
                    })
            }
        };
        let mut refused = Vec::from_iter(ids.iter().filter(|id| !passes(id)).cloned());
        if matches!(kind, Kind::Give | Kind::Copy)
            && (!may_add || arrivals > self.room(caller, corpus))
        {
            refused.insert(0, corpus.clone());
        }
        refused
    }

    async fn give_as_previewed(&mut self, actor: &Actor, call: &Call) -> bool {
        let preview = actor.ok(call.preview()).await;
        let people = [&self.callers[..4], &self.callers[self.callers.len() - 1..]].concat();
        let held = |world: &Self, traits| {
            Vec::from_iter(call.ids.iter().map(|id| world.by_any_route(traits, id)))
        };
        let before = Vec::from_iter(people.iter().map(|(_, traits)| held(self, traits)));
        actor.ok(call.mutation()).await;
        call.ids.iter().for_each(|id| self.give(&actor.id, &call.corpus, id));

        let mut changes = Vec::new();
        for ((person, traits), before) in people.iter().zip(before) {
            let after = held(self, traits);
            let [gains, loses] = [(&after, &before), (&before, &after)].map(|(more, less)| {
                words(&more.iter().zip(less).flat_map(|(more, less)| more - less).collect())
            });
            if person.token.is_none() {
                let told = ["anonymousGainsAccess", "anonymousLosesAccess"]
                    .map(|key| preview[key] == true);
                assert_eq!(told, [!gains.is_empty(), !loses.is_empty()], "{call:?}");
            } else if gains != loses || !gains.is_empty() {
                changes.push([person.id.clone(), gains, loses]);
            }
        }
        let told = preview["changes"].items().iter();
        let told =
            told.map(|row| [row["user"]["id"].text(), row["gains"].words(), row["loses"].words()]);
        // Someone who would gain only the sight of remarks is listed too.
        let told = told.filter(|[_, gains, loses]| !gains.is_empty() || !loses.is_empty());
        assert_eq!(Vec::from_iter(told), changes, "{call:?}");
        !changes.is_empty()
    }

    fn add_copy(&mut self, creator: &str, corpus: &str, id: String) {
        let mut object = Object { creator: creator.to_owned(), ..Object::default() };
        let place = (id.clone(), Some(corpus.to_owned()));
        if self.objects[corpus].owns {
            object.owner = Some(corpus.to_owned());
        } else {
            object.grants.insert(creator.to_owned(), (Set::from(PERMISSIONS), true));
            self.adders.insert(place.clone(), creator.to_owned());
        }
        self.places.extend([(id.clone(), None), place]);
        self.objects.insert(id, object);
    }

    /// True if it told something: a move that changed nobody's access does not.
    async fn make_all(&mut self, (actor, caller): &(Actor, Traits), call: &Call) -> bool {
        if call.kind == Kind::Give {
            return self.give_as_previewed(actor, call).await;
        }
        let (reply, mut ids) = (actor.ok(call.mutation()).await, call.ids.clone());
        assert_eq!(reply.items().len(), ids.len());
        ids.sort_by_key(|id| (id.starts_with("corpus"), !self.is_owned(id)));
        for (id, made) in ids.iter().zip(reply.items()) {
            match call.kind {
                Kind::Copy => self.add_copy(&actor.id, &call.corpus, made["id"].text()),
                Kind::Delete => self.delete(id),
                _ => self.restore(caller, id),
            }
        }
        true
    }

    async fn assert_nodes_as_modelled(&self, (actor, traits): &(Actor, Traits)) {
        let ids = self
            .places
            .iter()
            .map(|(id, corpus)| corpus.as_ref().map_or(id.clone(), |it| format!("{id}.{it}")));
        let query = "{ nodes(ids: $ids) { ... on Permissioned { myPermissions } } }";
        let nodes = actor.ok(gql!(query, ids = Vec::from_iter(ids))).await;
        let held = nodes.items().iter().map(|node| node.get("myPermissions").map(Json::words));
        let expected =
            self.places.iter().map(|place| self.decide(traits, place).as_ref().map(words));
        assert_eq!(Vec::from_iter(held), Vec::from_iter(expected), "for {}", actor.id);
    }
}

#[tokio::test]
async fn bulk_calls_and_their_refusals_do_what_the_model_says() {
    let mut tried = BTreeSet::new();
    for seed in seeds(31) {
        let mut world = World::new(seed).await;
        let mut restorers = BTreeSet::new();
        for (step, kind) in
            [Kind::Give, Kind::Copy, Kind::Delete, Kind::Restore].repeat(10).into_iter().enumerate()
        {
            let caller = world.writers()[step / 4 % 5].clone();
            if step % 16 == 15 {
                let object = world.some_call(Kind::Copy).corpus;
                if world.is_live(&object) {
                    world.make(&world.writers()[4], &Change::Delete { object }).await;
                }
            }
            let mut call = world.some_call(kind);
            if kind == Kind::Copy {
                // The cross-check reads one page of 20.
                let documents = world.objects.keys().filter(|id| id.starts_with("document"));
                call.ids.truncate(20_usize.saturating_sub(documents.count()));
            }
            // Repeating one's own restore succeeds, until something else happens to the object.
            call.ids.retain(|id| {
                kind != Kind::Restore
                    || !world.is_live(id)
                    || !restorers.contains(&(id.clone(), caller.0.id.clone()))
            });
            while !call.ids.is_empty() {
                let refused = world.at_fault(&caller.1, &call);
                if refused.is_empty() {
                    tried.extend(world.make_all(&caller, &call).await.then_some((kind, true)));
                    restorers.extend(
                        call.ids
                            .iter()
                            .filter(|_| kind == Kind::Restore)
                            .map(|id| (id.clone(), caller.0.id.clone())),
                    );
                    for one in &world.callers {
                        world.assert_nodes_as_modelled(one).await;
                    }
                    break;
                }
                let error = caller.0.send(call.mutation()).await["errors"][0]["extensions"].take();
                assert_eq!(error["objectIds"], json!(refused), "{call:?}: {error}");
                if kind == Kind::Give {
                    assert_eq!(
                        caller.0.send(call.preview()).await["errors"][0]["extensions"],
                        error
                    );
                }
                tried.insert((kind, false));
                let count = call.ids.len();
                call.ids.retain(|id| !refused.contains(id));
                call.ids.truncate(count - 1);
            }
        }
        for (actor, traits) in &world.writers() {
            assert_eq!(cross_check(actor, WORD, &world.places).await, world.expected(traits));
        }
    }
    assert_eq!(tried.len(), 8, "too one-sided to tell: {tried:?}");
}
