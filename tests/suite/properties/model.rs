//! What each person holds in a world. The model states the rule afresh, in the formulas of the docs,
//! and shares no code with the server.

use std::collections::{BTreeMap, BTreeSet};

use super::world::{World, words};
use crate::harness::cross_check::{PERMISSIONS, Place};

pub type Set = BTreeSet<&'static str>;

#[derive(Clone, Default)]
pub struct Traits {
    /// The user's id, and their groups'.
    pub grantees: Vec<String>,
    /// Those of the user's own roles.
    pub capabilities: Vec<String>,
    pub group_capabilities: Vec<String>,
    pub is_from_provider: bool,
    pub is_superuser: bool,
    pub is_read_only: bool,
}

#[derive(Default, PartialEq)]
pub enum State {
    #[default]
    Live,
    /// In the trash, since this was deleted: the object itself, or its owner.
    DeletedWith(String),
    Purged,
}

#[derive(Default)]
pub struct Object {
    pub state: State,
    pub creator: String,
    pub is_public: bool,
    /// By grantee: the permissions, and whether they are approved.
    pub grants: BTreeMap<String, (Set, bool)>,
    /// The corpus that owns a document.
    pub owner: Option<String>,
    /// A corpus's `ownsDocuments`.
    pub owns: bool,
    pub policy: &'static str,
    /// To read, write and upload.
    pub levels: [usize; 3],
    pub quota: Option<usize>,
}

impl Object {
    /// Those that a corpus may have.
    pub fn policies(&self) -> &'static [&'static str] {
        if self.owns { &["OVERRIDE", "EXTEND"] } else { &["OVERRIDE", "EXTEND", "RESTRICT"] }
    }
}

impl World {
    /// What the model says of every place that the caller can see.
    pub fn expected(&self, caller: &Traits) -> BTreeMap<Place, String> {
        self.places
            .iter()
            .filter_map(|place| Some((place.clone(), words(&self.decide(caller, place)?))))
            .collect()
    }

    /// Removes a grant, and those of the same grantee on the documents that the object owns.
    pub fn remove_grant(&mut self, id: &str, grantee: &str) {
        let ceilings = self.ceilings();
        for (other, object) in &mut self.objects {
            if other == id || object.owner.as_deref() == Some(id) {
                object.grants.remove(grantee);
            }
        }
        self.keep_within(ceilings);
    }

    pub fn is_owned(&self, id: &str) -> bool {
        self.objects[id].owner.is_some()
    }

    pub fn is_live(&self, id: &str) -> bool {
        self.objects[id].state == State::Live
    }

    /// The places of the documents in a corpus, or of those that would be if it were restored.
    pub fn inside(&self, corpus: &str) -> Vec<Place> {
        let states = [State::Live, State::DeletedWith(corpus.to_owned())];
        let is_inside = |(id, context): &&Place| {
            context.as_deref() == Some(corpus) && states.contains(&self.objects[id].state)
        };
        self.places.iter().filter(is_inside).cloned().collect()
    }

    pub fn is_full(&self, id: &str) -> bool {
        self.objects[id].quota.is_some_and(|quota| self.inside(id).len() >= quota)
    }

    /// None if the caller cannot see the object alone.
    pub fn alone(&self, caller: &Traits, id: &str) -> Option<Set> {
        self.decide(caller, &(id.to_owned(), None))
    }

    pub fn decide(&self, caller: &Traits, place: &Place) -> Option<Set> {
        let mut held = self.decide_without_quota(caller, place)?;
        if self.is_full(&place.0) && !caller.is_superuser {
            held.remove("CREATE");
        }
        Some(held)
    }

    pub fn decide_without_quota(&self, caller: &Traits, place: &Place) -> Option<Set> {
        self.would_hold(caller, place).filter(|_| self.is_live(&place.0))
    }

    /// Whether or not the object is in the trash.
    pub fn would_hold(&self, caller: &Traits, place: &Place) -> Option<Set> {
        let ((id, context), read) = (place, Set::from(["READ"]));
        if let Some(corpus) = context {
            self.alone(caller, corpus)?;
        }
        let mut held = self.granted(caller, id);
        if let Some(corpus) = self.governor(place) {
            let (d, k) = (held, self.granted(caller, corpus));
            let lent = if self.is_owned(id) {
                k.clone()
            } else {
                &k - &(&Set::from(["PUBLISH", "PERMISSION"]) - &d)
            };
            held = match self.objects[corpus].policy {
                "OVERRIDE" if k.is_empty() => d,
                "OVERRIDE" => lent,
                "EXTEND" => &lent | &d,
                _ => &d & &(&k | &read),
            };
        }
        if self.adders.get(place).is_some_and(|adder| caller.grantees.first() == Some(adder)) {
            held = &held & &self.granted(caller, id);
        }
        held.extend(self.roles_and_public(caller, id));

        let is_corpus = id.starts_with("corpus");
        if let Some(corpus) = self.governor(place).or(is_corpus.then_some(id)) {
            let met = self.level_met(caller, corpus);
            let [to_read, to_write, to_upload] = self.objects[corpus].levels;
            held.retain(|&permission| met >= to_read && (permission == "READ" || met >= to_write));
            if is_corpus && met < to_upload {
                held.remove("CREATE");
            }
        }
        if caller.is_superuser {
            held = Set::from(PERMISSIONS);
        }
        if caller.is_read_only {
            held = &held & &read;
        }
        held.contains("READ").then(|| if caller.grantees.is_empty() { Set::new() } else { held })
    }

    /// The `corpusContextId` of a document that is fetched at `place`.
    pub fn context(&self, caller: &Traits, place: &Place) -> Option<String> {
        self.governor(place).filter(|corpus| self.alone(caller, corpus).is_some()).cloned()
    }

    /// The audiences of the remarks that the caller sees on a document at `place`, narrowest first.
    pub fn audiences(&self, caller: &Traits, place: &Place) -> &'static [&'static str] {
        let id = &place.0;
        let is_given = !(&self.granted(caller, id) | &self.by_roles(caller, id)).is_empty();
        match (self.decide(caller, place), self.context(caller, place)) {
            (Some(_), Some(_)) => &["CORPUS", "DOCUMENT"],
            (Some(_), None) if self.is_owned(id) && is_given => &["DOCUMENT"],
            _ => &[],
        }
    }

    pub fn meets_upload_access(&self, caller: &Traits, place: &Place) -> bool {
        self.governor(place)
            .is_none_or(|corpus| self.level_met(caller, corpus) >= self.objects[corpus].levels[2])
    }

    fn governor<'a>(&'a self, (id, context): &'a Place) -> Option<&'a String> {
        self.objects[id].owner.as_ref().or(context.as_ref())
    }

    fn grants(&self, caller: &Traits, id: &str) -> Vec<&(Set, bool)> {
        caller.grantees.iter().filter_map(|grantee| self.objects[id].grants.get(grantee)).collect()
    }

    fn granted(&self, caller: &Traits, id: &str) -> Set {
        self.grants(caller, id).into_iter().flat_map(|(set, _)| set.clone()).collect()
    }

    fn roles_and_public(&self, caller: &Traits, id: &str) -> Set {
        &self.by_roles(caller, id) | &Set::from_iter(self.objects[id].is_public.then_some("READ"))
    }

    fn by_roles(&self, caller: &Traits, id: &str) -> Set {
        let (object, kind) = (&self.objects[id], id.split('_').next().unwrap());
        let has = |permission: &str, scope| {
            let name = format!("{kind}.{}.{scope}", permission.to_lowercase());
            caller.capabilities.contains(&name) || caller.group_capabilities.contains(&name)
        };
        let is_own = caller.grantees.first() == Some(&object.creator);
        PERMISSIONS.into_iter().filter(|&p| has(p, "any") || (is_own && has(p, "own"))).collect()
    }

    fn level_met(&self, caller: &Traits, corpus: &str) -> usize {
        let held = &self.granted(caller, corpus) | &self.roles_and_public(caller, corpus);
        let is_approved = self.grants(caller, corpus).iter().any(|(_, approved)| *approved);
        [true, !caller.grantees.is_empty(), is_approved, held.contains("PERMISSION")]
            .iter()
            .rposition(|&meets| meets)
            .unwrap()
    }
}
