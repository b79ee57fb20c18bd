//! Changes to ownership and access, with the model's account of who may make each and what it does.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use rand::prelude::*;

use super::model::{Set, State, Traits};
use super::seeds;
use super::world::{WORD, World, words};
use crate::harness::cross_check::{PERMISSIONS, Place, cross_check};
use crate::harness::*;

#[derive(Clone, Debug)]
pub enum Change {
    Give { corpus: String, document: String },
    End { object: String, user: String },
    Leave { object: String },
    Unpublish { corpus: String, with_documents: bool },
    HandOver { from: String, to: String },
    Delete { object: String },
    Restore { object: String },
    Purge { object: String },
}

const KINDS: [&str; 5] = ["give", "endAccess", "leave", "unpublishCorpus", "handOver"];

/// The error is the code of the refusal.
pub type Verdict<T = ()> = Result<T, &'static str>;

pub fn ensure(holds: bool, code: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(code) }
}

impl Change {
    fn random(world: &mut World, kind: &str) -> Self {
        let World { rng, objects, grantees, .. } = world;
        let mut pick = |kind| objects.keys().filter(|id| id.starts_with(kind)).choose(rng).unwrap();
        let [corpus, document, object] = ["corpus", "document", ""].map(|kind| pick(kind).clone());
        let user = grantees[..4].choose(rng).unwrap().clone();
        match kind {
            "give" => Self::Give { corpus, document },
            "endAccess" => Self::End { object, user },
            "leave" => Self::Leave { object },
            "delete" => Self::Delete { object },
            "restore" => Self::Restore { object },
            "purge" => Self::Purge { object },
            "unpublishCorpus" => Self::Unpublish { corpus, with_documents: rng.random() },
            _ => Self::HandOver { from: user, to: grantees.choose(rng).unwrap().clone() },
        }
    }

    fn mutation(&self) -> String {
        let field = match self {
            Self::Give { corpus, document } => return Actor::giving(corpus, document),
            Self::End { object, user } => gql!(
                "endAccess(objectId: $object, userId: $user) { withdrawnFrom documentsKept keptDocuments { nodes { object { id } } } remaining { corpusContextId held } }",
                object,
                user
            ),
            Self::Leave { object } => gql!("leave(objectId: $object)", object),
            Self::Unpublish { corpus, with_documents } => gql!(
                "unpublishCorpus(corpusId: $corpus, includeDocuments: $with_documents) { documentsUnpublished documentsLeftPublic }",
                corpus,
                with_documents
            ),
            Self::HandOver { from, to } => gql!(
                "handOver(fromUserId: $from, toGranteeId: $to) { corpuses documents }",
                from,
                to
            ),
            Self::Delete { object } if object.starts_with("corpus") => {
                gql!("deleteCorpus(id: $object)", object)
            }
            Self::Delete { object } => gql!("deleteDocument(id: $object)", object),
            Self::Restore { object } => {
                gql!("restore(objectId: $object) { myPermissions }", object)
            }
            Self::Purge { object } => gql!("purge(objectId: $object)", object),
        };
        format!("mutation {{ {field} }}")
    }
}

impl World {
    pub fn require(&self, caller: &Traits, id: &str, needed: &[&str]) -> Verdict {
        let held = self.alone(caller, id).ok_or("NOT_FOUND")?;
        ensure(needed.iter().all(|permission| held.contains(permission)), "FORBIDDEN")
    }

    fn keeps_a_manager(&self, caller: &Traits, id: &str, without: &String) -> Verdict {
        self.keeps_a_manager_under(self.objects[id].owner.as_ref(), caller, id, without)
    }

    fn keeps_a_manager_under(
        &self,
        owner: Option<&String>,
        caller: &Traits,
        id: &str,
        without: &String,
    ) -> Verdict {
        let managers = |id: &str| -> Vec<&String> {
            let has_user = |id| self.callers.iter().any(|(_, one)| one.grantees.contains(id));
            let grants = self.objects[id].grants.iter();
            grants
                .filter(|(id, (held, _))| held.contains("PERMISSION") && has_user(*id))
                .map(|(id, _)| id)
                .collect()
        };
        let by_owner = owner.is_some_and(|id| !managers(id).is_empty());
        ensure(caller.is_superuser || by_owner || managers(id) != [without], "LAST_MANAGER")
    }

    pub fn judge(&self, caller: &Traits, change: &Change) -> Verdict {
        match change {
            Change::Give { corpus, document } => {
                self.require(caller, corpus, &["CREATE"])?;
                self.require(caller, document, &PERMISSIONS)?;
                let is_elsewhere = self.places.iter().any(|(id, context)| {
                    id == document
                        && context
                            .as_ref()
                            .is_some_and(|other| other != corpus && self.is_live(other))
                });
                let is_free = match &self.objects[document].owner {
                    Some(owner) => self.require(caller, owner, &[]).is_ok(),
                    None => !is_elsewhere,
                };
                ensure(self.objects[corpus].owns && is_free, "CONFLICT")?;
                if self.objects[document].owner.as_ref() == Some(corpus) {
                    return Ok(());
                }
                self.keeps_a_manager_under(Some(corpus), caller, document, &caller.grantees[0])
            }
            Change::End { object, user } => {
                self.require(caller, object, &["PERMISSION"])?;
                let held = self.decide_without_quota(caller, &(object.clone(), None)).unwrap();
                let theirs = self.objects[object].grants.get(user);
                ensure(theirs.is_none_or(|(theirs, _)| theirs.is_subset(&held)), "ESCALATION")?;
                self.keeps_a_manager(caller, object, user)
            }
            Change::Leave { object } => {
                self.require(caller, object, &[])?;
                self.keeps_a_manager(caller, object, &caller.grantees[0])
            }
            Change::Unpublish { corpus, .. } => self.require(caller, corpus, &["PUBLISH"]),
            Change::HandOver { from, to } => {
                ensure(caller.is_superuser, "FORBIDDEN")?;
                ensure(from != to, "BAD_USER_INPUT")?;
                ensure(self.callers.iter().any(|(_, one)| one.grantees.contains(to)), "CONFLICT")
            }
            Change::Delete { object } if self.objects[object].owns => {
                self.require(caller, object, &["DELETE", "PERMISSION"])
            }
            Change::Delete { object } => self.require(caller, object, &["DELETE"]),
            Change::Restore { object } => self.judge_restore(caller, object),
            Change::Purge { object } => self.judge_purge(caller, object),
        }
    }

    pub fn give(&mut self, giver: &str, corpus: &String, document: &String) {
        let is_public = self.objects[corpus].is_public;
        let object = self.objects.get_mut(document).unwrap();
        if object.owner.replace(corpus.clone()).as_ref() != Some(corpus) {
            object.grants.remove(giver);
            object.is_public &= is_public;
        }
        self.adders.retain(|place, _| place.0 != *document);
        self.places.retain(|place| place.0 != *document || place.1.is_none());
        self.places.push((document.clone(), Some(corpus.clone())));
    }

    /// Makes a change on the server and in the model, and checks the reply, which it returns.
    pub async fn make(&mut self, (actor, caller): &(Actor, Traits), change: &Change) -> Value {
        let reply = actor.ok(change.mutation()).await;
        match change {
            Change::Give { corpus, document } => self.give(&actor.id, corpus, document),
            Change::End { object, user } => self.end(caller, object, user, &reply),
            Change::Leave { object } => {
                self.remove_grant(object, &actor.id);
                assert_eq!(reply, *object);
            }
            Change::Unpublish { corpus, with_documents } => {
                let (mut switched, mut left) = (0, 0);
                let mut places = self.inside(corpus);
                places.retain(|place| {
                    (*with_documents && self.is_owned(&place.0))
                        || self.decide(caller, place).is_some()
                });
                for (id, _) in places {
                    let may = self.is_owned(&id) || self.require(caller, &id, &["PUBLISH"]).is_ok();
                    let may = *with_documents && may;
                    let object = self.objects.get_mut(&id).unwrap();
                    switched += usize::from(may && std::mem::take(&mut object.is_public));
                    left += usize::from(self.alone(&Traits::default(), &id).is_some());
                }
                if *with_documents {
                    self.unpublish_in_trash(caller, corpus);
                }
                self.objects.get_mut(corpus).unwrap().is_public = false;
                let expected =
                    json!({ "documentsUnpublished": switched, "documentsLeftPublic": left });
                assert_eq!(reply, expected);
            }
            Change::HandOver { from, to } => {
                if let Some((_, heir)) = self.callers.iter().find(|(actor, _)| actor.id == *to) {
                    let has_grant =
                        |id: &String, grantee| self.objects[id].grants.contains_key(grantee);
                    for ((document, corpus), adder) in &mut self.adders {
                        let is_member =
                            heir.grantees.iter().any(|id| has_grant(corpus.as_ref().unwrap(), id));
                        let stays = self
                            .directory
                            .groups_of(from)
                            .any(|id| has_grant(corpus.as_ref().unwrap(), id));
                        if adder == from && !stays && (has_grant(document, from) || !is_member) {
                            adder.clone_from(to);
                        }
                    }
                }
                let mut moved = [0, 0];
                for (id, object) in &mut self.objects {
                    if let Some((permissions, approved)) = object.grants.remove(from) {
                        let grant = object.grants.entry(to.clone()).or_default();
                        *grant = (&grant.0 | &permissions, grant.1 || approved);
                        moved[usize::from(id.starts_with("document"))] +=
                            usize::from(object.state == State::Live);
                    }
                }
                assert_eq!(reply, json!({ "corpuses": moved[0], "documents": moved[1] }));
            }
            Change::Delete { object } => self.delete(object),
            Change::Restore { object } => {
                self.restore(caller, object);
                assert_eq!(
                    Some(reply["myPermissions"].words()),
                    self.alone(caller, object).as_ref().map(words)
                );
            }
            Change::Purge { object } => self.purge(object),
        }
        reply
    }

    pub fn writers(&self) -> Vec<(Actor, Traits)> {
        let mut callers = self.callers.clone();
        callers.retain(|(actor, traits)| actor.token.is_some() && !traits.is_read_only);
        callers
    }

    /// Most random changes are refused for one dull reason, so one of this kind is tried for each
    /// verdict that comes up. Returns those.
    pub async fn try_each_verdict(&mut self, kind: &str) -> Vec<Verdict> {
        let (callers, mut by_verdict) = (self.writers(), BTreeMap::new());
        for _ in 0..60 {
            let caller = callers.choose(&mut self.rng).unwrap();
            let change = Change::random(self, kind);
            let verdict = self.judge(&caller.1, &change);
            if !caller.1.is_superuser || !by_verdict.contains_key(&verdict) {
                by_verdict.insert(verdict, (caller, change));
            }
        }
        // The one that succeeds comes last.
        for (verdict, (caller, change)) in by_verdict.iter().rev() {
            println!("{} tries {change:?}", caller.0.id);
            if let Err(code) = verdict {
                assert_eq!(caller.0.outcome(change.mutation()).await, *code);
            } else {
                self.make(caller, change).await;
                self.assert_as_modelled(&self.callers[..4], change).await;
            }
        }
        by_verdict.into_keys().collect()
    }

    fn seen_inside(&self, caller: &Traits, corpus: &str) -> Vec<Place> {
        let mut places = self.inside(corpus);
        places.retain(|place| self.decide(caller, place).is_some());
        places
    }

    fn end(&mut self, caller: &Traits, object: &str, user: &str, reply: &Value) {
        self.remove_grant(object, user);
        self.end_in_trash(object, user);
        let withdrawn: Vec<Place> = self
            .adders
            .extract_if(.., |place, adder| place.0 == object && adder == user)
            .map(|(place, _)| place)
            .collect();
        self.places.retain(|place| !withdrawn.contains(place));
        let told: BTreeSet<_> = reply["withdrawnFrom"].items().iter().map(Json::text).collect();
        assert_eq!(told, withdrawn.into_iter().filter_map(|place| place.1).collect());

        let (_, user) = self.callers.iter().find(|(actor, _)| actor.id == user).unwrap();
        let reaches = |id: &str| {
            self.places.iter().any(|place| place.0 == id && self.decide(user, place).is_some())
        };
        let remaining = reply["remaining"].items();
        assert_eq!(!remaining.is_empty(), reaches(object), "{reply}");
        for route in remaining {
            let place = (object.to_owned(), route["corpusContextId"].as_str().map(str::to_owned));
            assert_eq!(Some(route["held"].words()), self.decide(user, &place).as_ref().map(words));
        }
        let counts =
            object.starts_with("corpus") && self.require(caller, object, &["PERMISSION"]).is_ok();
        let seen = self.seen_inside(caller, object).into_iter().map(|place| place.0);
        let kept: BTreeSet<_> = seen.filter(|id| reaches(id)).collect();
        assert_eq!(reply["documentsKept"], json!(counts.then_some(kept.len())));
        let named = reply["keptDocuments"].get("nodes").map(|nodes| nodes.each("/object/id"));
        assert_eq!(named, counts.then(|| json!(kept)));
    }

    /// Checks each caller's `myPermissions` everywhere, in one query for each.
    pub async fn assert_as_modelled(&self, callers: &[(Actor, Traits)], after: &impl Debug) {
        let field = |(n, (id, corpus)): (usize, &Place)| {
            let by_id = if id.starts_with("corpus") {
                "corpus(id: $id)"
            } else {
                "document(id: $id, corpusId: $corpus)"
            };
            gql!(format!("at{n}: {by_id} {{ myPermissions }} "), id, corpus)
        };
        let query =
            format!("{{ {} }}", self.places.iter().enumerate().map(field).collect::<String>());
        for (actor, traits) in callers {
            let data = actor.data(&query).await;
            for (n, place) in self.places.iter().enumerate() {
                let held = data[format!("at{n}")].get("myPermissions").map(Json::words);
                let expected: Option<Set> = self.decide(traits, place);
                assert_eq!(held, expected.as_ref().map(words), "{place:?} after {after:?}");
            }
        }
    }
}

#[tokio::test]
async fn giving_ending_leaving_unpublishing_and_handing_over_do_what_the_model_says() {
    let mut tried = BTreeSet::new();
    for seed in seeds(7) {
        let mut world = World::new(seed).await;
        for kind in KINDS.repeat(3) {
            tried.extend(
                world.try_each_verdict(kind).await.into_iter().map(|verdict| (kind, verdict)),
            );
        }
        for (actor, traits) in &world.writers() {
            assert_eq!(cross_check(actor, WORD, &world.places).await, world.expected(traits));
        }
    }
    // Giving has 4 verdicts, ending 5, and each of the others 3. Few worlds have a group with no member.
    tried.remove(&("handOver", Err("CONFLICT")));
    assert_eq!(tried.len(), 18, "some verdict never came up: {tried:?}");
}
