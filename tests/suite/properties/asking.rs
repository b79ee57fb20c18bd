//! Whoever asks, and by whichever door, the answer is the user's own `myPermissions`.

use std::collections::{BTreeMap, BTreeSet};

use super::world::World;
use super::{held_at, seeds};
use crate::harness::access::{ask, check, gateway, search};
use crate::harness::cross_check::{PERMISSIONS, Place};
use crate::harness::*;

/// `myPermissions` for each object alone and for each document in each corpus, be it there or not.
async fn shown(world: &World, actor: &Actor) -> BTreeMap<Place, String> {
    let of_kind = |kind| world.objects.keys().filter(move |id| id.starts_with(kind)).cloned();
    let within = of_kind("document")
        .flat_map(|id| of_kind("corpus").map(move |corpus| (id.clone(), Some(corpus))));
    let mut shown = BTreeMap::new();
    for place in Vec::from_iter(of_kind("").map(|id| (id, None)).chain(within)) {
        let held = held_at(actor, &place).await.replace("not found", "");
        shown.insert(place, held);
    }
    shown
}

#[tokio::test]
async fn check_permissions_is_my_permissions() {
    let mut lent = 0;
    for seed in seeds(16) {
        let world = World::new(seed).await;
        let gateway = gateway(&world.app).await;
        let ids: Vec<&str> = world.objects.keys().map(String::as_str).collect();
        let corpora = ids.iter().copied().filter(|id| id.starts_with("corpus"));
        let contexts: Vec<_> = corpora.map(Some).chain([None]).collect();
        for (actor, traits) in &world.callers {
            let shown = shown(&world, actor).await;
            let at = |id: &str, context: Option<&str>| {
                let context = context.filter(|_| id.starts_with("document"));
                shown[&(id.to_owned(), context.map(String::from))].clone()
            };
            let anywhere = |id: &&str| {
                let held =
                    |word: &&str| contexts.iter().any(|&context| at(id, context).contains(word));
                PERMISSIONS.into_iter().filter(held).collect::<Vec<_>>().join(" ")
            };
            lent += ids.iter().filter(|id| anywhere(id) != at(id, None)).count();

            let mut cases =
                vec![("throughCorpora: true".to_owned(), Vec::from_iter(ids.iter().map(anywhere)))];
            for &context in &contexts {
                cases.push((
                    gql!("corpusId: $context", context),
                    ids.iter().map(|id| at(id, context)).collect(),
                ));
            }
            for (arguments, expected) in cases {
                assert_eq!(check(actor, &ids, &arguments).await, expected, "{arguments}");
                if actor.token.is_some() && !traits.is_read_only {
                    let arguments = arguments + &gql!(" userId: $id", id = actor.id);
                    assert_eq!(check(&gateway, &ids, &arguments).await, expected, "{arguments}");
                }
            }
        }
    }
    assert!(lent > 10, "too little is lent to tell");
}

fn request(user: &str, permission: &str, (id, context): &Place) -> Value {
    json!({
        "subject": { "type": "user", "id": user },
        "action": { "name": permission.to_lowercase() },
        "resource": { "type": id.split('_').next(), "id": id, "properties": { "corpusId": context } },
    })
}

fn texts(results: &Value, pointer: &str) -> BTreeSet<String> {
    results.each(pointer).items().iter().map(Json::text).collect()
}

#[tokio::test]
async fn authzen_evaluates_and_finds_by_my_permissions() {
    for seed in seeds(17) {
        let world = World::new(seed).await;
        // The administrator asks, since any further user would be found too.
        let asker = world.app.read_only().await;
        let mut users = BTreeMap::new();
        for (actor, traits) in &world.callers {
            if actor.token.is_some() && !traits.is_read_only {
                users.insert(actor.id.clone(), shown(&world, actor).await);
            }
        }

        for permission in PERMISSIONS {
            let holds = |held: &String| held.contains(permission);
            let cells =
                users.iter().flat_map(|(user, shown)| shown.iter().map(move |cell| (user, cell)));
            let (evaluations, expected): (Vec<_>, Vec<_>) = cells
                .map(|(user, (place, held))| (request(user, permission, place), holds(held)))
                .unzip();
            let reply = ask(&asker, "evaluations", json!({ "evaluations": evaluations })).await;
            assert_eq!(reply["evaluations"].each("/decision"), json!(expected), "{permission}");

            for place in &world.places {
                let found = search(&asker, "subject", request("", permission, place), 3).await;
                let holders = users.iter().filter(|(_, shown)| holds(&shown[place]));
                let expected = holders.map(|(user, _)| user.clone()).collect();
                assert_eq!(texts(&found, "/properties/id"), expected, "{permission} {place:?}");
            }
            for (user, shown) in &users {
                let mut lists = BTreeMap::<Place, BTreeSet<String>>::new();
                for ((id, context), held) in shown {
                    let kind = id.split('_').next().unwrap().to_owned();
                    lists
                        .entry((kind, context.clone()))
                        .or_default()
                        .extend(holds(held).then(|| id.clone()));
                }
                for (list, expected) in lists {
                    let found =
                        search(&asker, "resource", request(user, permission, &list), 4).await;
                    assert_eq!(texts(&found, "/id"), expected, "{permission} {list:?}");
                }
            }
        }
        for (user, shown) in &users {
            for place in &world.places {
                let found = search(&asker, "action", request(user, "", place), 5).await;
                let expected = shown[place].split_whitespace().map(str::to_lowercase).collect();
                assert_eq!(texts(&found, "/name"), expected, "{place:?}");
            }
        }
    }
}
