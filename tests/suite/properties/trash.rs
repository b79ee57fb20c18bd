//! The trash in the model: what is in it is in no answer, and it comes back as the model has it.

use std::collections::BTreeSet;

use super::changes::{Change, Verdict, ensure};
use super::model::{State, Traits};
use super::seeds;
use super::world::{WORD, World};
use crate::harness::cross_check::cross_check;
use crate::harness::*;

/// Access is ended in every way between the deletions and the restores.
const KINDS: [&str; 12] = [
    "delete",
    "delete",
    "delete",
    "delete",
    "endAccess",
    "endAccess",
    "unpublishCorpus",
    "give",
    "handOver",
    "restore",
    "restore",
    "purge",
];

impl World {
    /// The caller would hold `permission` on it, and it is in the trash by itself.
    fn may_in_trash(&self, caller: &Traits, id: &str, permission: &str) -> bool {
        let object = &self.objects[id];
        object.state == State::DeletedWith(id.to_owned())
            && object.owner.as_ref().is_none_or(|owner| self.is_live(owner))
            && self
                .would_hold(caller, &(id.to_owned(), None))
                .is_some_and(|held| held.contains(permission))
    }

    fn is_full_for(&self, caller: &Traits, corpus: &str) -> bool {
        !caller.is_superuser && self.is_full(corpus)
    }

    pub fn judge_restore(&self, caller: &Traits, id: &str) -> Verdict {
        ensure(self.may_in_trash(caller, id, "DELETE"), "NOT_FOUND")?;
        let owner = self.objects[id].owner.as_ref();
        ensure(!owner.is_some_and(|owner| self.is_full_for(caller, owner)), "LIMIT_EXCEEDED")
    }

    pub fn judge_purge(&self, caller: &Traits, id: &str) -> Verdict {
        ensure(self.may_in_trash(caller, id, "DELETE"), "NOT_FOUND")?;
        ensure(self.may_in_trash(caller, id, "PERMISSION"), "FORBIDDEN")
    }

    pub fn delete(&mut self, root: &String) {
        for (id, object) in &mut self.objects {
            if object.state == State::Live && (id == root || object.owner.as_ref() == Some(root)) {
                object.state = State::DeletedWith(root.clone());
            }
        }
    }

    pub fn restore(&mut self, caller: &Traits, root: &String) {
        let mut lost = self.places.clone();
        lost.retain(|place| {
            let (true, Some(corpus)) = (place.0 == *root, &place.1) else { return false };
            let is_in = self.alone(caller, corpus).is_some_and(|held| {
                held.contains("CREATE")
                    || caller.grantees.iter().any(|id| self.objects[corpus].grants.contains_key(id))
            });
            let is_own = !self.is_owned(root) && self.adders.get(place) == caller.grantees.first();
            self.is_full_for(caller, corpus) || (is_own && self.is_live(corpus) && !is_in)
        });
        self.places.retain(|place| !lost.contains(place));
        self.adders.retain(|place, _| !lost.contains(place));
        for object in self.objects.values_mut() {
            if object.state == State::DeletedWith(root.clone()) {
                object.state = State::Live;
            }
        }
    }

    pub fn purge(&mut self, root: &String) {
        for (id, object) in &mut self.objects {
            if id == root || object.owner.as_ref() == Some(root) {
                object.state = State::Purged;
            }
        }
    }

    /// What `endAccess` does beyond what its reply tells.
    pub fn end_in_trash(&mut self, id: &str, user: &str) {
        let (_, traits) = self.callers.iter().find(|(actor, _)| actor.id == user).unwrap();
        let is_member = |corpus: &String| {
            traits.grantees.iter().any(|grantee| self.objects[corpus].grants.contains_key(grantee))
        };
        let withdrawn: Vec<_> = self
            .adders
            .extract_if(.., |(document, corpus), adder| {
                let corpus = corpus.as_ref().unwrap();
                document == id
                    && self.objects[corpus].state != State::Live
                    && (adder == user || is_member(corpus))
            })
            .map(|(place, _)| place)
            .collect();
        self.places.retain(|place| !withdrawn.contains(place));
    }

    /// What `unpublishCorpus` does beyond what its reply tells, if it includes the documents.
    pub fn unpublish_in_trash(&mut self, caller: &Traits, corpus: &str) {
        for (id, context) in self.places.clone() {
            let may = self.is_owned(&id) || self.may_in_trash(caller, &id, "PUBLISH");
            if context.as_deref() == Some(corpus) && may {
                self.objects.get_mut(&id).unwrap().is_public = false;
            }
        }
    }

    async fn assert_trash_as_modelled(&self) {
        let lasting = format!("permissions & 64 <> 0 AND expires_at = {}", i64::MAX);
        let missed = format!(
            "(SELECT id FROM corpora WHERE NOT is_trashed UNION ALL SELECT id FROM documents WHERE owner_corpus_id IS NULL AND NOT is_trashed
              EXCEPT SELECT object_id FROM corpus_grants WHERE {lasting}
              EXCEPT SELECT object_id FROM document_grants WHERE {lasting}
              EXCEPT SELECT object_id FROM without_lasting_manager) missed"
        );
        assert_eq!(self.app.database.count(&missed).await, 0);
        for (actor, traits) in &self.callers {
            let page = actor.ok("{ trash { totalCount nodes { id canPurge } } }").await;
            assert_eq!(page["totalCount"], page.items().len());
            let listed = page.items().iter().map(|row| (row["id"].text(), row["canPurge"] == true));
            let expected = self.objects.keys().filter(|id| self.may_in_trash(traits, id, "DELETE"));
            let expected =
                expected.map(|id| (id.clone(), self.may_in_trash(traits, id, "PERMISSION")));
            assert_eq!(BTreeSet::from_iter(listed), expected.collect(), "for {}", actor.id);
        }
    }

    async fn assert_every_answer_as_modelled(&self) {
        for (actor, traits) in &self.callers {
            assert_eq!(cross_check(actor, WORD, &self.places).await, self.expected(traits));
        }
    }
}

#[tokio::test]
async fn deleting_restoring_and_purging_do_what_the_model_says() {
    let mut tried = BTreeSet::new();
    for seed in seeds(12) {
        let mut world = World::new(seed).await;
        for kind in KINDS {
            tried.extend(
                world.try_each_verdict(kind).await.into_iter().map(|verdict| (kind, verdict)),
            );
            world.assert_trash_as_modelled().await;
            if kind == "handOver" {
                world.assert_every_answer_as_modelled().await;
            }
        }

        // Corpora come first, and so before what they own.
        let admin = world.callers.iter().find(|(_, traits)| traits.is_superuser).unwrap().clone();
        for object in Vec::from_iter(world.objects.keys().cloned()) {
            if world.judge_restore(&admin.1, &object).is_ok() {
                world.make(&admin, &Change::Restore { object }).await;
            }
        }
        assert_eq!(world.app.database.count("trash").await, 0);
        world.assert_every_answer_as_modelled().await;
    }
    for (kind, refusal) in
        [("delete", "FORBIDDEN"), ("restore", "NOT_FOUND"), ("purge", "FORBIDDEN")]
    {
        assert!(
            tried.contains(&(kind, Ok(()))) && tried.contains(&(kind, Err(refusal))),
            "{tried:?}"
        );
    }
}
