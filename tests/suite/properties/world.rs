//! A small random organisation, built through the API and recorded for the model.

use std::collections::BTreeMap;

use rand::prelude::*;
use rand::rngs::StdRng;

use super::groups::{Directory, Group, Regrouping};
use super::model::{Object, Set, Traits};
use crate::harness::cross_check::{PERMISSIONS, Place};
use crate::harness::*;

pub const WORD: &str = "thing";
pub const LEVELS: [&str; 4] = ["ANONYMOUS", "REGISTERED", "APPROVED", "ADMIN"];

/// To read, write and upload in the first owning corpus. The usual six seeds meet each level of each.
const OWNER_LEVELS: [[usize; 3]; 6] =
    [[0, 0, 3], [0, 1, 2], [1, 2, 0], [2, 3, 1], [3, 0, 0], [0, 2, 3]];

pub struct World {
    pub app: TestApp,
    pub rng: StdRng,
    /// The users as the provider signs them in, the first two again with read-only personal tokens,
    /// the superuser and an anonymous caller.
    pub callers: Vec<(Actor, Traits)>,
    pub grantees: Vec<String>,
    pub directory: Directory,
    pub places: Vec<Place>,
    pub objects: BTreeMap<String, Object>,
    /// Who put each personal document into each corpus.
    pub adders: BTreeMap<Place, String>,
}

pub fn some_permissions(rng: &mut StdRng) -> Set {
    let chance = *[0.2, 0.5, 1.0].choose(rng).unwrap();
    PERMISSIONS
        .into_iter()
        .filter(|&permission| permission == "READ" || rng.random_bool(chance))
        .collect()
}

fn some_capabilities(rng: &mut StdRng) -> Vec<String> {
    let mut capabilities = Vec::new();
    for kind in ["corpus", "document"] {
        for permission in PERMISSIONS.map(str::to_lowercase) {
            let scopes = [("any", 0.1), ("own", 0.3)].into_iter();
            let chosen = scopes.filter(|&(_, chance)| rng.random_bool(chance));
            capabilities.extend(chosen.map(|(scope, _)| format!("{kind}.{permission}.{scope}")));
        }
    }
    capabilities
}

pub fn words(set: &Set) -> String {
    PERMISSIONS
        .into_iter()
        .filter(|permission| set.contains(permission))
        .collect::<Vec<_>>()
        .join(" ")
}

impl World {
    pub async fn new(seed: u64) -> Self {
        println!("seed {seed}");
        let (app, rng) = (TestApp::new().await, StdRng::seed_from_u64(seed));
        let mut world = Self {
            app,
            rng,
            callers: Vec::new(),
            grantees: Vec::new(),
            directory: Directory::default(),
            places: Vec::new(),
            objects: BTreeMap::new(),
            adders: BTreeMap::new(),
        };
        world.add_people().await;
        world.add_objects(seed).await;
        world.add_grants().await;
        world.add_group_roles().await;
        world.app.database.pass(FUTURE).await;
        for kind in [Regrouping::Follow, Regrouping::Report].repeat(3) {
            world.regroup(kind).await;
        }

        for n in 0..2 {
            let (actor, traits) = world.callers[n].clone();
            let traits = Traits { is_read_only: true, is_from_provider: false, ..traits };
            let mut script = (actor.read_only().await, traits);
            world.directory.describe(&mut script);
            world.callers.push(script);
        }
        let admin = Traits {
            grantees: vec![world.app.id.clone()],
            is_superuser: true,
            ..Traits::default()
        };
        world
            .callers
            .extend([(world.app.clone(), admin), (world.app.anonymous(), Traits::default())]);
        world
    }

    async fn add_people(&mut self) {
        let Self { app, rng, callers, grantees, directory, .. } = self;
        for n in 0..4 {
            let user = app.user(&format!("user{n}")).await.through_provider().await;
            let mut capabilities = some_capabilities(rng);
            // Held through an implication, and sometimes no longer.
            let (inner, outer, until) =
                (format!("inner{n}"), format!("outer{n}"), rng.random_bool(0.25).then_some(FUTURE));
            app.role(&inner, &capabilities.iter().map(String::as_str).collect::<Vec<_>>(), &[])
                .await;
            let query =
                "mutation { createRole(key: $outer, name: $outer, implies: [$inner]) { key }
                grantRole(userId: $id, roleKey: $outer, expiresAt: $until) { id } }";
            app.ok(gql!(query, outer, inner, until, id = user.id)).await;
            capabilities.retain(|_| until.is_none());
            grantees.push(user.id.clone());
            let own = Traits { grantees: vec![user.id.clone()], capabilities, ..Traits::default() };
            callers.push((user, Traits { is_from_provider: true, ..own }));
        }
        for name in ["red", "blue"] {
            let users = callers.iter().map(|(user, _)| user);
            let members: Vec<_> = users.filter(|_| rng.random_bool(0.5)).collect();
            let group = app.group(name, &members).await;
            let added = members.iter().map(|user| user.id.clone()).collect();
            directory.groups.insert(group.clone(), Group { added, ..Group::default() });
            grantees.push(group);
        }
    }

    /// A role for each group, whose key is the group's id.
    async fn add_group_roles(&mut self) {
        let Self { app, rng, directory, .. } = self;
        for (id, group) in &mut directory.groups {
            let capabilities = some_capabilities(rng);
            app.role(id, &capabilities.iter().map(String::as_str).collect::<Vec<_>>(), &[]).await;
            directory.capabilities.insert(id.clone(), capabilities);
            if rng.random_bool(0.6) {
                app.ok(Actor::granting_group(id, id)).await;
                group.roles.insert(id.clone());
            }
        }
    }

    /// Three corpora, of which the first and perhaps the second own documents, and eight documents.
    async fn add_objects(&mut self, seed: u64) {
        let Self { app, rng, callers, places, objects, adders, .. } = self;
        let users: Vec<&Actor> = callers.iter().map(|(user, _)| user).collect();
        let builders = app.group("builders", &users).await;
        let (mut corpora, mut owners, mut personal) = (Vec::new(), Vec::new(), Vec::new());
        for n in 0..11 {
            let creator = *users.choose(rng).unwrap();
            let grants = BTreeMap::from([(creator.id.clone(), (Set::from(PERMISSIONS), true))]);
            let mut object = Object { creator: creator.id.clone(), grants, ..Object::default() };
            let id = match n {
                0..3 => {
                    object.owns = n == 0 || (n == 1 && rng.random());
                    let id = if object.owns {
                        creator.owning_corpus(WORD).await
                    } else {
                        creator.corpus(WORD).await
                    };
                    app.share(&id, &builders, "CREATE").await;
                    corpora.push(id.clone());
                    owners.extend(object.owns.then(|| id.clone()));
                    id
                }
                3..8 => {
                    let id = creator.document(WORD, None).await;
                    personal.push((id.clone(), creator));
                    id
                }
                _ => {
                    let owner: &String = &owners[n % owners.len()];
                    object.owner = Some(owner.clone());
                    let id = if rng.random_bool(0.6) {
                        object.grants.clear();
                        creator.document(WORD, Some(owner)).await
                    } else {
                        // Given by someone else, so that its creator's grant stays.
                        let id = creator.document(WORD, None).await;
                        app.give(owner, &id).await;
                        id
                    };
                    places.push((id.clone(), Some(owner.clone())));
                    id
                }
            };
            object.is_public = rng.random_bool(0.3);
            if object.is_public {
                app.publish(&id).await;
            }
            places.push((id.clone(), None));
            objects.insert(id, object);
        }
        for (n, id) in corpora.iter().enumerate() {
            for (document, creator) in &personal {
                if rng.random_bool(0.5) {
                    let adder: &Actor = if rng.random_bool(0.7) { creator } else { app };
                    adder.link(id, document).await;
                    let place = (document.clone(), Some(id.clone()));
                    adders.insert(place.clone(), adder.id.clone());
                    places.push(place);
                }
            }

            let corpus = objects.get_mut(id).unwrap();
            corpus.policy = corpus.policies().choose(rng).unwrap();
            corpus.levels = [0; 3].map(|_| *[0, 0, 1, 2, 2, 3].choose(rng).unwrap());
            if n == 0 {
                corpus.policy = corpus.policies()[seed as usize % 2];
                corpus.levels = OWNER_LEVELS[seed as usize % OWNER_LEVELS.len()];
            }
            let [read, write, upload] = corpus.levels.map(|level| LEVELS[level]);
            app.govern(id, &format!("documentPolicy: {} readAccess: {read} writeAccess: {write} uploadAccess: {upload}", corpus.policy)).await;
            if let Some(room) = rng.random_bool(0.5).then(|| rng.random_range(0..2)) {
                let quota =
                    places.iter().filter(|place| place.1.as_ref() == Some(id)).count() + room;
                app.set_quota(id, quota as u32).await;
                corpus.quota = Some(quota);
            }
        }
        app.ok(gql!("mutation { deleteGroup(id: $builders) }", builders)).await;
        // That has cut the grants that were masked.
        for (id, object) in objects.iter().filter(|(_, object)| object.owner.is_some()) {
            for creator in object.grants.keys() {
                app.share(id, creator, "ALL").await;
            }
        }
    }

    /// `creator` must be able to create documents in `owner`.
    pub async fn add_owned(&mut self, creator: &Actor, owner: &str) {
        let (id, owner) = (creator.document(WORD, Some(owner)).await, Some(owner.to_owned()));
        self.places.extend([(id.clone(), None), (id.clone(), owner.clone())]);
        self.objects.insert(id, Object { creator: creator.id.clone(), owner, ..Object::default() });
    }

    async fn add_grants(&mut self) {
        let Self { app, rng, grantees, objects, .. } = self;
        for (id, object) in objects {
            for grantee in grantees.iter() {
                if !rng.random_bool(0.35) {
                    continue;
                }
                let (permissions, is_expired) = (some_permissions(rng), rng.random_bool(0.2));
                let approved = !id.starts_with("corpus") || rng.random_bool(0.6);
                if !approved {
                    let query = "mutation { setCorpusMember(corpusId: $id, granteeId: $grantee, role: VIEWER, approved: false) { id } }";
                    app.ok(gql!(query, id, grantee)).await;
                }
                app.share_until(id, grantee, &words(&permissions), is_expired.then_some(FUTURE))
                    .await;
                object.grants.remove(grantee);
                object
                    .grants
                    .extend((!is_expired).then(|| (grantee.clone(), (permissions, approved))));
            }
        }
    }
}
