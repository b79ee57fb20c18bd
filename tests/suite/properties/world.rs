//! A small random organisation, built through the API, with a model of what each person holds.
//! The model states the rule afresh, in the formulas of the docs, and shares no code with the server.

use std::collections::{BTreeMap, BTreeSet};

use rand::prelude::*;
use rand::rngs::StdRng;

use crate::harness::cross_check::{PERMISSIONS, Place};
use crate::harness::*;

pub const WORD: &str = "thing";
pub const LEVELS: [&str; 4] = ["ANONYMOUS", "REGISTERED", "APPROVED", "ADMIN"];
pub const POLICIES: [&str; 3] = ["OVERRIDE", "EXTEND", "RESTRICT"];

type Set = BTreeSet<&'static str>;

#[derive(Clone, Default)]
pub struct Traits {
    /// The user's id, and their groups'.
    grantees: Vec<String>,
    capabilities: Vec<String>,
    is_superuser: bool,
    pub is_read_only: bool,
}

#[derive(Default)]
struct Object {
    creator: String,
    is_public: bool,
    /// By grantee: the permissions, and whether they are approved.
    grants: BTreeMap<String, (Set, bool)>,
    policy: &'static str,
    /// To read, write and upload.
    levels: [usize; 3],
    is_full: bool,
}

pub struct World {
    pub app: TestApp,
    pub rng: StdRng,
    /// The users, the first two again with read-only tokens, the superuser and an anonymous caller.
    pub callers: Vec<(Actor, Traits)>,
    pub grantees: Vec<String>,
    pub places: Vec<Place>,
    objects: BTreeMap<String, Object>,
}

pub fn some_permissions(rng: &mut StdRng) -> Set {
    let chance = *[0.2, 0.5, 1.0].choose(rng).unwrap();
    PERMISSIONS
        .into_iter()
        .filter(|&permission| permission == "READ" || rng.random_bool(chance))
        .collect()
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
            places: Vec::new(),
            objects: BTreeMap::new(),
        };
        world.add_people().await;
        world.add_objects().await;
        world.add_grants().await;
        world.app.database.pass(FUTURE).await;

        for n in 0..2 {
            let (actor, traits) = world.callers[n].clone();
            world.callers.push((actor.read_only().await, Traits { is_read_only: true, ..traits }));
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
        let Self { app, rng, callers, grantees, .. } = self;
        for n in 0..4 {
            let user = app.user(&format!("user{n}")).await;
            let mut capabilities = Vec::new();
            for kind in ["corpus", "document"] {
                for permission in PERMISSIONS.map(str::to_lowercase) {
                    let chosen = [("any", 0.1), ("own", 0.3)]
                        .into_iter()
                        .filter(|&(_, chance)| rng.random_bool(chance));
                    capabilities
                        .extend(chosen.map(|(scope, _)| format!("{kind}.{permission}.{scope}")));
                }
            }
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
            callers.push((
                user.clone(),
                Traits { grantees: vec![user.id], capabilities, ..Traits::default() },
            ));
        }
        for name in ["red", "blue"] {
            let members: Vec<_> = callers.iter_mut().filter(|_| rng.random_bool(0.5)).collect();
            let group =
                app.group(name, &members.iter().map(|(user, _)| user).collect::<Vec<_>>()).await;
            members.into_iter().for_each(|(_, traits)| traits.grantees.push(group.clone()));
            grantees.push(group);
        }
    }

    async fn add_objects(&mut self) {
        let Self { app, rng, callers, places, objects, .. } = self;
        let (mut corpora, mut documents) = (Vec::new(), Vec::new());
        for n in 0..8 {
            let (creator, _) = callers.choose(rng).unwrap();
            let id =
                if n < 3 { creator.corpus(WORD).await } else { creator.document(WORD, None).await };
            let is_public = rng.random_bool(0.3);
            if is_public {
                app.publish(&id).await;
            }
            let grants = BTreeMap::from([(creator.id.clone(), (Set::from(PERMISSIONS), true))]);
            objects.insert(
                id.clone(),
                Object { creator: creator.id.clone(), is_public, grants, ..Object::default() },
            );
            places.push((id.clone(), None));
            if n < 3 { corpora.push(id) } else { documents.push(id) }
        }
        for id in &corpora {
            let held: Vec<_> = documents.iter().filter(|_| rng.random_bool(0.6)).collect();
            app.ok(gql!(
                "mutation { linkDocumentsToCorpus(corpusId: $id, documentIds: $held) { id } }",
                id,
                held
            ))
            .await;
            places.extend(held.iter().map(|&document| (document.clone(), Some(id.clone()))));

            let corpus = objects.get_mut(id).unwrap();
            corpus.policy = POLICIES.choose(rng).unwrap();
            corpus.levels = [0; 3].map(|_| *[0, 0, 1, 2, 2, 3].choose(rng).unwrap());
            let [read, write, upload] = corpus.levels.map(|level| LEVELS[level]);
            app.govern(id, &format!("documentPolicy: {} readAccess: {read} writeAccess: {write} uploadAccess: {upload}", corpus.policy)).await;
            if let Some(room) = rng.random_bool(0.5).then(|| rng.random_range(0..2)) {
                app.set_quota(id, held.len() as u32 + room).await;
                corpus.is_full = room == 0;
            }
        }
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

    /// What the model says of every place that the caller can see.
    pub fn expected(&self, caller: &Traits) -> BTreeMap<Place, String> {
        self.places
            .iter()
            .filter_map(|place| Some((place.clone(), words(&self.decide(caller, place)?))))
            .collect()
    }

    fn decide(&self, caller: &Traits, (id, context): &Place) -> Option<Set> {
        let (read, is_anonymous) = (Set::from(["READ"]), caller.grantees.is_empty());
        let grants = |id: &String| {
            caller
                .grantees
                .iter()
                .filter_map(|grantee| self.objects[id].grants.get(grantee))
                .collect::<Vec<_>>()
        };
        let granted = |id: &String| -> Set {
            grants(id).into_iter().flat_map(|(set, _)| set.clone()).collect()
        };
        let roles_and_public = |id: &String| -> Set {
            let (object, kind) = (&self.objects[id], id.split('_').next().unwrap());
            let has = |permission: &str, scope| {
                caller
                    .capabilities
                    .contains(&format!("{kind}.{}.{scope}", permission.to_lowercase()))
            };
            let is_own = caller.grantees.first() == Some(&object.creator);
            PERMISSIONS
                .into_iter()
                .filter(|&p| {
                    has(p, "any") || (is_own && has(p, "own")) || (p == "READ" && object.is_public)
                })
                .collect()
        };

        let mut held = granted(id);
        if let Some(corpus) = context {
            self.decide(caller, &(corpus.clone(), None))?;
            let (d, k) = (held, granted(corpus));
            let lent = &k - &(&Set::from(["PUBLISH", "PERMISSION"]) - &d);
            held = match self.objects[corpus].policy {
                "OVERRIDE" if k.is_empty() => d,
                "OVERRIDE" => lent,
                "EXTEND" => &lent | &d,
                _ => &d & &(&k | &read),
            };
        }
        held.extend(roles_and_public(id));

        if let Some(corpus_id) = context.as_ref().or(Some(id).filter(|id| id.starts_with("corpus")))
        {
            let manages =
                (&granted(corpus_id) | &roles_and_public(corpus_id)).contains("PERMISSION");
            let is_approved = grants(corpus_id).iter().any(|(_, approved)| *approved);
            let met = [true, !is_anonymous, is_approved, manages]
                .iter()
                .rposition(|&meets| meets)
                .unwrap();
            let Object { levels: [to_read, to_write, to_upload], is_full, .. } =
                self.objects[corpus_id];
            held.retain(|&permission| met >= to_read && (permission == "READ" || met >= to_write));
            if context.is_none() && (met < to_upload || is_full) {
                held.remove("CREATE");
            }
        }
        if caller.is_superuser {
            held = Set::from(PERMISSIONS);
        }
        if caller.is_read_only {
            held = &held & &read;
        }
        held.contains("READ").then(|| if is_anonymous { Set::new() } else { held })
    }
}
