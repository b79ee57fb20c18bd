//! Removing someone removes them: afterwards nothing that they send reaches the object.

use std::collections::BTreeSet;

use rand::prelude::*;

use super::changes::Change;
use super::world::{WORD, World};
use super::{attempts, seeds};
use crate::harness::*;

/// Every query that names `id` or could list it, which must all come back without it.
async fn assert_unread(world: &World, user: &Actor, id: &str) {
    let known = "{ node(id: $id) { ... on Corpus { slug creator { username } } ... on Document { slug creator { username } } } }";
    let known = world.app.ok(gql!(known, id)).await;
    let kind = id.split('_').next().unwrap();
    let query = format!(
        "{{ byId: {kind}(id: $id) {{ id }} node(id: $id) {{ id }}
            bySlug: {kind}BySlug(creator: $creator, slug: $slug) {{ id }}
            hasPermission(objectId: $id, permission: READ)
            explainPermissions(objectId: $id) {{ objectId }}
            corpuses(first: 5) {{ nodes {{ id documents(first: 20) {{ nodes {{ id }} }} }} }}
            documents(first: 20) {{ nodes {{ id corpuses(first: 5) {{ nodes {{ id }} }} }} }}
            found: documents(textSearch: $WORD) {{ nodes {{ id }} }} }}"
    );
    let query = gql!(query, id, WORD, creator = known["creator"]["username"], slug = known["slug"]);
    let data = user.data(query).await;
    assert!(!data.to_string().contains(id) && data["hasPermission"] == false, "{id}: {data}");
}

async fn assert_out_of_reach(world: &World, user: &Actor, id: &str) {
    let is_document = id.starts_with("document");
    let corpora = || world.objects.keys().filter(|id| id.starts_with("corpus"));
    let label = if is_document {
        assert_eq!(world.app.file("PUT", id, None).await, 200);
        json!("label_000000000000001")
    } else {
        let create = "mutation { createLabel(corpusId: $id, name: $name) { id } }";
        world.app.ok(gql!(create, id, name = user.id)).await["id"].take()
    };
    let version = world.app.database.version().await;
    assert_unread(world, user, id).await;

    let mut mutations = vec![gql!("mutation { leave(objectId: $id) }", id)];
    for place in world.places.iter().filter(|place| place.0 == id) {
        mutations.extend(attempts(place, &user.id, &label).into_iter().map(|attempt| attempt.1));
        if let Some(corpus) = &place.1 {
            assert_eq!(user.within(corpus, id).await, "not found");
        }
        for method in ["GET", "PUT", "DELETE"].into_iter().filter(|_| is_document) {
            assert_eq!(user.file(method, id, place.1.as_deref()).await, 404, "{method} {place:?}");
        }
    }
    for mutation in mutations {
        assert_eq!(user.outcome(&mutation).await, "NOT_FOUND", "{mutation}");
    }
    for corpus in corpora().filter(|_| is_document) {
        let outcome = user.outcome(Actor::giving(corpus, id)).await;
        assert!(["NOT_FOUND", "FORBIDDEN"].contains(&outcome.as_str()), "giving: {outcome}");
    }
    assert_eq!(world.app.database.version().await, version);
}

fn reaches(world: &World, user: usize, id: &str) -> bool {
    world.expected(&world.callers[user].1).keys().any(|place| place.0 == id)
}

#[tokio::test]
async fn after_end_access_with_nothing_remaining_nothing_reaches_the_object() {
    let mut ended = BTreeSet::new();
    for seed in seeds(8) {
        let mut world = World::new(seed).await;
        let admin = world.callers.iter().find(|(_, traits)| traits.is_superuser).unwrap().clone();
        let mut pairs: Vec<(usize, String)> = world
            .objects
            .keys()
            .flat_map(|id| (0..4).map(move |user| (user, id.clone())))
            .collect();
        pairs.shuffle(&mut world.rng);
        for (n, id) in pairs {
            if !reaches(&world, n, &id) {
                continue;
            }
            let user = world.callers[n].0.clone();
            let change = Change::End { object: id.clone(), user: user.id.clone() };
            let ending = world.make(&admin, &change).await;
            if ending["remaining"].items().is_empty() {
                let kind = match () {
                    _ if id.starts_with("corpus") => "corpus",
                    _ if world.is_owned(&id) => "owned",
                    _ if ending["withdrawnFrom"].items().is_empty() => "personal",
                    _ => "withdrawn",
                };
                // Files and mutations take dozens of requests, so they are tried once for each kind.
                if ended.insert((seed, kind)) {
                    assert_out_of_reach(&world, &user, &id).await;
                } else {
                    assert_unread(&world, &user, &id).await;
                }
            }
        }
    }
    let kinds: BTreeSet<_> = ended.into_iter().map(|(_, kind)| kind).collect();
    assert_eq!(kinds.len(), 4, "too one-sided to tell: {kinds:?}");
}

#[tokio::test]
async fn after_removal_from_an_owning_corpus_nothing_reaches_its_documents_through_it() {
    let mut closed = 0;
    for seed in seeds(9) {
        let mut world = World::new(seed).await;
        let owner = world.places[0].0.clone();
        world.app.set_quota(&owner, 99).await;
        world.objects.get_mut(&owner).unwrap().quota = Some(99);
        for n in 0..4 {
            let (user, traits) = world.callers[n].clone();
            // They join as a manager, and add a document of their own making.
            world.app.share(&owner, &user.id, "ALL").await;
            world.add_owned(&user, &owner).await;

            for grantee in &traits.grantees {
                let remove =
                    "mutation { removeCorpusMember(corpusId: $owner, granteeId: $grantee) { id } }";
                world.app.ok(gql!(remove, owner, grantee)).await;
                world.remove_grant(&owner, grantee);
            }
            for (id, _) in world.inside(&owner).into_iter().filter(|place| world.is_owned(&place.0))
            {
                if reaches(&world, n, &id) {
                    let why = "{ explainPermissions(objectId: $id) { sources { kind } } }";
                    let kinds = user.ok(gql!(why, id)).await["sources"].each("/kind");
                    assert!(!kinds.items().contains(&json!("CORPUS")), "{kinds}");
                } else if world.objects[&id].creator == user.id {
                    assert_out_of_reach(&world, &user, &id).await;
                    closed += 1;
                } else {
                    assert_unread(&world, &user, &id).await;
                }
            }
        }
    }
    assert!(closed > 10, "only {closed} documents were closed to their creators");
}
