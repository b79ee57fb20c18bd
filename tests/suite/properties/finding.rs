//! However a list is searched, sorted or narrowed, it holds just what `myPermissions` says.

use std::collections::BTreeMap;

use rand::prelude::*;

use super::model::Traits;
use super::seeds;
use super::world::World;
use crate::harness::cross_check::{PERMISSIONS, Place, shown_as};
use crate::harness::lists::page;
use crate::harness::*;

const ORDERS: [&str; 6] = [
    "",
    "orderBy: CREATED_AT",
    "orderBy: UPDATED_AT",
    "orderBy: TITLE",
    "orderBy: RELEVANCE",
    r#"orderByMetadata: "stage""#,
];

/// A list as one caller should get it.
struct List<'a> {
    world: &'a World,
    caller: &'a Traits,
    /// `myPermissions` at each place that the caller can see.
    held: &'a BTreeMap<Place, String>,
    /// As [`page`] takes it.
    name: &'a str,
    is_through_corpora: bool,
    can: Option<&'a str>,
    creator: Option<&'a str>,
    is_public: Option<bool>,
    is_shared: Option<bool>,
    /// The least [`stage`] that it holds.
    stage: Option<usize>,
}

/// What each object has in its metadata, by its place among them.
fn stage(world: &World, id: &str) -> usize {
    world.objects.keys().filter(|other| other.as_str() < id).count() % 3
}

async fn set_stages(world: &World) {
    for id in world.objects.keys() {
        let kind = if id.starts_with("corpus") { "Corpus" } else { "Document" };
        let stage = stage(world, id);
        let patch = format!(
            "mutation {{ update{kind}(id: $id, metadataPatch: {{ stage: $stage }}, description: $words) {{ id }} }}"
        );
        world.app.ok(gql!(patch, id, stage, words = "thing ".repeat(stage))).await;
    }
}

impl List<'_> {
    fn arguments(&self) -> String {
        let can = self.can.map_or("null".to_owned(), shown_as);
        let through = if self.is_through_corpora { "throughCorpora: true" } else { "" };
        let &Self { creator, is_public, is_shared, .. } = self;
        let rest = "creatorId: $creator isPublic: $is_public sharedWithMe: $is_shared";
        let filter = self.stage.map(|stage| format!(r#"{{ key: "stage", gte: {stage} }}"#));
        let filter = filter.unwrap_or_default();
        gql!(
            format!("{through} can: {can} metadata: [{filter}] {rest}"),
            creator,
            is_public,
            is_shared
        )
    }

    /// By id: the context in which it is listed, and what is held there.
    fn expected(&self, user: &str) -> Vec<(Place, String)> {
        let mut rows: Vec<(Place, String)> = Vec::new();
        // An object alone comes before its contexts, and those come oldest first.
        for (place @ (id, context), held) in self.held {
            let object = &self.world.objects[id];
            let is_in_list = match self.name {
                "corpuses" => id.starts_with("corpus"),
                "documents" => {
                    id.starts_with("document") && (context.is_none() || self.is_through_corpora)
                }
                corpus => context.as_deref() == Some(corpus),
            };
            if is_in_list
                && rows.last().is_none_or(|((listed, _), _)| listed != id)
                && self.can.is_none_or(|can| held.contains(can))
                && self.creator.is_none_or(|creator| creator == object.creator)
                && self.stage.is_none_or(|least| stage(self.world, id) >= least)
                && self.is_public.is_none_or(|wanted| wanted == object.is_public)
                && self.is_shared.is_none_or(|wanted| {
                    wanted == (object.creator != user && self.has_grant_to(place))
                })
            {
                rows.push(((id.clone(), self.world.context(self.caller, place)), held.clone()));
            }
        }
        rows
    }

    fn has_grant_to(&self, (id, context): &Place) -> bool {
        let objects = &self.world.objects;
        let has_grant = |id: &String| {
            self.caller.grantees.iter().any(|one| objects[id].grants.contains_key(one))
        };
        let contexts = self.held.keys().filter(|place| self.is_through_corpora && place.0 == *id);
        let lenders = contexts
            .filter_map(|place| place.1.as_ref())
            .filter(|&corpus| objects[corpus].policy != "RESTRICT");
        let context = context.as_ref().filter(|_| !self.is_through_corpora);
        lenders.chain([id]).chain(context).chain(&objects[id].owner).any(has_grant)
    }
}

#[tokio::test]
async fn every_list_holds_what_my_permissions_says_however_it_is_asked_for() {
    let mut lent = 0;
    for seed in seeds(16) {
        let (world, rng) = (&World::new(seed).await, &mut StdRng::seed_from_u64(seed));
        set_stages(world).await;
        for (actor, caller) in &world.callers {
            let held = &world.expected(caller);
            let corpora =
                held.keys().map(|place| place.0.as_str()).filter(|id| id.starts_with("corpus"));
            let names: Vec<&str> = corpora.chain(["corpuses", "documents"].repeat(2)).collect();
            // Every permission twice through corpora, first with no filter, and twice in other lists.
            for round in 0..32 {
                let mut maybe =
                    || (round >= 8 && rng.random_bool(0.3)).then(|| rng.random::<bool>());
                let (is_public, is_shared, by_one, stage) = (maybe(), maybe(), maybe(), maybe());
                let list = List {
                    world,
                    caller,
                    held,
                    name: if round < 16 { "documents" } else { names.choose(rng).unwrap() },
                    is_through_corpora: round < 16,
                    can: PERMISSIONS.get(round % 8).copied(),
                    creator: by_one.map(|_| world.callers[rng.random_range(0..4)].0.id.as_str()),
                    is_public,
                    is_shared,
                    stage: stage.map(|is_high| 1 + usize::from(is_high)),
                };
                let arguments = format!(
                    "{} search: {} {} descending: {}",
                    list.arguments(),
                    ["null", "null", r#""ng""#, r#""ing thi""#, r#""-zebra""#].choose(rng).unwrap(),
                    ORDERS.choose(rng).unwrap(),
                    rng.random::<bool>(),
                );
                let context = if list.name == "corpuses" { "" } else { "corpusContextId" };
                let selection = format!("totalCount nodes {{ id myPermissions {context} }}");
                let page = page(actor, list.name, &arguments, &selection).await;
                let row = |row: &Value| {
                    let context = row["corpusContextId"].as_str().map(str::to_owned);
                    ((row["id"].text(), context), row["myPermissions"].words())
                };
                let mut rows: Vec<(Place, String)> = page.items().iter().map(row).collect();
                rows.sort();
                assert_eq!(rows, list.expected(&actor.id), "{}({arguments})", list.name);
                assert_eq!(page["totalCount"], rows.len(), "{}({arguments})", list.name);
                let is_lent = |(id, context): &Place| context.is_some() && !world.is_owned(id);
                lent += rows.iter().filter(|(place, _)| round < 16 && is_lent(place)).count();
            }
        }
    }
    assert!(lent > 10, "too few documents came through a corpus to tell");
}

#[tokio::test]
async fn a_hidden_document_changes_no_order_cursor_or_snippet() {
    let mut compared = 0;
    for seed in seeds(4) {
        let world = &World::new(seed).await;
        set_stages(world).await;
        let answers = async |actor: &Actor| {
            let mut pages = Vec::new();
            for order in ORDERS {
                let arguments = format!(r#"search: "thing ng" throughCorpora: true {order}"#);
                let selection = "totalCount edges { cursor snippet { text marks { start end } } }";
                pages.push(page(actor, "documents", &arguments, selection).await);
            }
            pages
        };
        let mut before = Vec::new();
        for (actor, _) in &world.callers {
            before.push(answers(actor).await);
        }
        let mut id = Value::Null;
        for text in ["thing", "ng ng ng", "thing ng thing ng"] {
            let create = "mutation { createDocument(title: $text, text: $text, metadata: { stage: 1 }) { id } }";
            id = world.app.ok(gql!(create, text)).await["id"].take();
        }
        for ((actor, _), before) in world.callers.iter().zip(before) {
            let is_hidden = actor.ok(gql!("{ document(id: $id) { id } }", id)).await.is_null();
            assert_eq!(answers(actor).await == before, is_hidden);
            compared += usize::from(is_hidden && before[0]["totalCount"].as_u64() > Some(1));
        }
    }
    assert!(compared > 0, "nobody had an order that could change");
}
