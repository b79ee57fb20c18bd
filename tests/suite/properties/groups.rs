//! Who is in which group, by whose word, and which roles that gives them.

use std::collections::{BTreeMap, BTreeSet};

use rand::prelude::*;

use super::model::{Set, State, Traits};
use super::seeds;
use super::world::{WORD, World};
use crate::harness::cross_check::cross_check;
use crate::harness::*;

pub const EXTERNAL: [&str; 2] = ["legal", "sales"];

#[derive(Default)]
pub struct Group {
    pub added: BTreeSet<String>,
    pub external: Option<&'static str>,
    pub roles: BTreeSet<String>,
}

/// The model of all that users have through groups.
#[derive(Default)]
pub struct Directory {
    pub groups: BTreeMap<String, Group>,
    /// By user: the external groups that the provider last reported.
    pub reports: BTreeMap<String, Vec<&'static str>>,
    /// By role that a group may hold.
    pub capabilities: BTreeMap<String, Vec<String>>,
}

impl Directory {
    fn is_reported(&self, user: &str, group: &Group) -> bool {
        let report = self.reports.get(user);
        report.zip(group.external).is_some_and(|(report, external)| report.contains(&external))
    }

    /// Whether or not a credential carries them.
    pub fn groups_of(&self, user: &str) -> impl Iterator<Item = &String> {
        let holds =
            move |group: &Group| group.added.contains(user) || self.is_reported(user, group);
        self.groups.iter().filter(move |(_, group)| holds(group)).map(|(id, _)| id)
    }

    /// Gives a caller the groups and their roles that the credential carries.
    pub fn describe(&self, (actor, traits): &mut (Actor, Traits)) {
        let is_member = |group: &Group| {
            group.added.contains(&actor.id)
                || (traits.is_from_provider && self.is_reported(&actor.id, group))
        };
        let groups: Vec<_> = self.groups.iter().filter(|(_, group)| is_member(group)).collect();
        let roles = groups.iter().flat_map(|(_, group)| &group.roles);
        traits.group_capabilities = roles.flat_map(|key| self.capabilities[key].clone()).collect();
        traits.grantees.truncate(1);
        traits.grantees.extend(groups.into_iter().map(|(id, _)| id.clone()));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Regrouping {
    Add,
    Remove,
    Follow,
    Report,
    Grant,
    Revoke,
}

impl World {
    /// By user and document: what its overriding owner allows them as a member.
    pub fn ceilings(&self) -> BTreeMap<(String, String), Set> {
        let mut ceilings = BTreeMap::new();
        for (id, document) in &self.objects {
            let owner = document.owner.as_ref().map(|owner| &self.objects[owner]);
            let Some(owner) =
                owner.filter(|owner| owner.policy == "OVERRIDE" && owner.state == State::Live)
            else {
                continue;
            };
            for user in document.grants.keys().filter(|id| id.starts_with("user")) {
                let theirs = self
                    .directory
                    .groups_of(user)
                    .chain([user])
                    .filter_map(|id| owner.grants.get(id));
                let held: Set = theirs.flat_map(|(held, _)| held.clone()).collect();
                ceilings.extend((!held.is_empty()).then(|| ((user.clone(), id.clone()), held)));
            }
        }
        ceilings
    }

    /// Whoever has left a corpus since `before` keeps no more than it allowed them.
    pub fn keep_within(&mut self, before: BTreeMap<(String, String), Set>) {
        let now = self.ceilings();
        for ((user, id), ceiling) in before.into_iter().filter(|(key, _)| !now.contains_key(key)) {
            if let Some((held, _)) = self.objects.get_mut(&id).unwrap().grants.get_mut(&user) {
                held.retain(|permission| ceiling.contains(permission));
            }
        }
    }

    /// Makes a random change of one kind, on the server and in the model.
    pub async fn regroup(&mut self, kind: Regrouping) {
        let ceilings = self.ceilings();
        let Self { app, rng, directory, callers, .. } = self;
        let n = rng.random_range(0..4);
        let user = callers[n].0.id.clone();
        let id = directory.groups.keys().choose(rng).unwrap().clone();
        let key = directory.capabilities.keys().choose(rng).unwrap().clone();
        let is_reported = directory.is_reported(&user, &directory.groups[&id]);
        let group = directory.groups.get_mut(&id).unwrap();
        println!("{kind:?}: {user}, {id}, {key}");
        match kind {
            Regrouping::Add => {
                app.ok(Actor::adding(&id, &user)).await;
                group.added.insert(user);
            }
            Regrouping::Remove => {
                let expected =
                    if !group.added.remove(&user) && is_reported { "CONFLICT" } else { "OK" };
                assert_eq!(app.outcome(Actor::removing(&id, &user)).await, expected);
            }
            Regrouping::Follow => {
                group.external = EXTERNAL.choose(rng).copied().filter(|_| rng.random_bool(0.8));
                app.ok(Actor::following(&id, group.external)).await;
            }
            Regrouping::Report => {
                let report: Vec<_> =
                    EXTERNAL.into_iter().filter(|_| rng.random_bool(0.6)).collect();
                app.report(&format!("user{n}"), &report).await;
                directory.reports.insert(user, report);
            }
            Regrouping::Grant => {
                app.ok(Actor::granting_group(&id, &key)).await;
                group.roles.insert(key);
            }
            Regrouping::Revoke => {
                app.ok(Actor::revoking_group(&id, &key)).await;
                group.roles.remove(&key);
            }
        }
        callers.iter_mut().for_each(|caller| directory.describe(caller));
        self.keep_within(ceilings);
    }
}

#[tokio::test]
async fn members_reports_links_and_group_roles_do_what_the_model_says() {
    use Regrouping::*;
    let (mut telling, mut tokens_differ) = (BTreeSet::new(), false);
    for seed in seeds(12) {
        let mut world = World::new(seed).await;
        for n in 0..4 {
            let (actor, traits) = world.callers[n].clone();
            let token = actor.ok(r#"mutation { createToken(name: "script") { token } }"#).await;
            let traits = Traits { is_from_provider: false, ..traits };
            let mut script = (actor.with_token(&token["token"].text()), traits);
            world.directory.describe(&mut script);
            world.callers.push(script);
        }
        let answers = |world: &World| -> Vec<_> {
            world.callers.iter().map(|(_, traits)| world.expected(traits)).collect()
        };
        for kind in [Report, Follow, Grant, Add, Remove, Revoke].repeat(3) {
            let before = answers(&world);
            world.regroup(kind).await;
            world.assert_as_modelled(&world.callers, &kind).await;
            let after = answers(&world);
            telling.extend((after != before).then_some(kind));
            tokens_differ |= after[..4] != after[8..];
        }
        for (actor, traits) in &world.callers[..4] {
            assert_eq!(cross_check(actor, WORD, &world.places).await, world.expected(traits));
        }
    }
    assert!(telling.len() == 6 && tokens_differ, "too one-sided to tell: {telling:?}");
}
