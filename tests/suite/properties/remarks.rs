//! Who sees and adds annotations and comments, by every way to a document.

use std::collections::{BTreeMap, BTreeSet};

use super::model::Traits;
use super::seeds;
use super::world::World;
use crate::harness::cross_check::Place;
use crate::harness::*;

/// An annotation with one thread of one reply.
struct Discussion {
    place: Place,
    audience: &'static str,
    annotation: Value,
    thread: Value,
}

struct Trial {
    world: World,
    /// By corpus.
    labels: BTreeMap<String, Value>,
    discussions: Vec<Discussion>,
}

impl Trial {
    /// One discussion for each audience that each document can have in each corpus.
    async fn new(seed: u64) -> Self {
        let (mut world, mut labels, mut discussions) =
            (World::new(seed).await, BTreeMap::new(), Vec::new());
        // Chance alone seldom gives a document to someone who cannot see its owner.
        let outsider = world.app.user("outsider").await;
        for (id, object) in
            world.objects.iter_mut().filter(|(id, _)| id.starts_with("document")).step_by(2)
        {
            world.app.share(id, &outsider.id, "CREATE READ COMMENT").await;
            object.grants.insert(outsider.id.clone(), (["CREATE", "READ", "COMMENT"].into(), true));
        }
        let traits = Traits { grantees: vec![outsider.id.clone()], ..Traits::default() };
        world.callers.push((outsider, traits));

        let made = async |field: String| {
            world.app.ok(format!("mutation {{ {field} {{ id }} }}")).await["id"].take()
        };
        for corpus in world.objects.keys().filter(|id| id.starts_with("corpus")) {
            labels.insert(
                corpus.clone(),
                made(gql!(r#"createLabel(corpusId: $corpus, name: "l")"#, corpus)).await,
            );
        }
        for place in &world.places {
            let (id, Some(corpus)) = place else { continue };
            for audience in
                ["CORPUS", "DOCUMENT"].into_iter().take(1 + usize::from(world.is_owned(id)))
            {
                let annotate = "createAnnotation(corpusId: $corpus, documentId: $id, labelId: $label, page: 1, audience: $audience)";
                let annotation =
                    made(gql!(annotate, corpus, id, label = labels[corpus], audience)).await;
                let thread = made(gql!(
                    r#"createComment(annotationId: $annotation, text: "t")"#,
                    annotation
                ))
                .await;
                made(gql!(r#"createComment(parentId: $thread, text: "r")"#, thread)).await;
                discussions.push(Discussion { place: place.clone(), audience, annotation, thread });
            }
        }
        Self { world, labels, discussions }
    }

    fn documents(&self) -> impl Iterator<Item = &Place> {
        self.world.places.iter().filter(|place| place.0.starts_with("document"))
    }

    fn corpus<'a>(&'a self, (id, context): &'a Place) -> Option<&'a String> {
        self.world.objects[id].owner.as_ref().or(context.as_ref())
    }

    fn shows(&self, caller: &Traits, place: &Place, one: &Discussion) -> bool {
        (&one.place.0, one.place.1.as_ref()) == (&place.0, self.corpus(place))
            && self.world.audiences(caller, place).contains(&one.audience)
    }

    fn allows(&self, caller: &Traits, place: &Place, permission: &str) -> bool {
        self.world.decide(caller, place).is_some_and(|held| held.contains(permission))
    }

    async fn check_reading(&self, actor: &Actor, caller: &Traits) {
        let list = |nodes: Vec<Value>| json!({ "totalCount": nodes.len(), "nodes": nodes });
        let annotation =
            |one: &Discussion| json!({ "id": one.annotation, "comments": { "totalCount": 1 } });
        let thread = |one: &Discussion| json!({ "id": one.thread, "replies": { "totalCount": 1 } });
        let annotations = "annotations { totalCount nodes { id comments { totalCount } } }";
        for place @ (id, corpus) in self.documents() {
            let query = format!(
                "{{ document(id: $id, corpusId: $corpus) {{ corpusContextId labels {{ id }} {annotations}
                    comments {{ totalCount nodes {{ id replies {{ totalCount }} }} }} }} }}"
            );
            let shown = || self.discussions.iter().filter(|one| self.shows(caller, place, one));
            let labels = self.corpus(place).filter(|_| self.allows(caller, place, "CREATE"));
            let expected = self.world.decide(caller, place).map(|_| {
                json!({
                    "corpusContextId": self.world.context(caller, place),
                    "labels": Vec::from_iter(labels.map(|corpus| json!({ "id": self.labels[corpus] }))),
                    "annotations": list(shown().map(annotation).collect()),
                    "comments": list(shown().map(thread).collect()),
                })
            });
            assert_eq!(actor.ok(gql!(query, id, corpus)).await, json!(expected), "{place:?}");
        }
        for corpus in
            actor.ok(format!("{{ corpuses {{ nodes {{ id {annotations} }} }} }}")).await.items()
        {
            let inside = self.discussions.iter().filter(|one| json!(one.place.1) == corpus["id"]);
            let shown = inside.filter(|one| self.shows(caller, &one.place, one));
            assert_eq!(corpus["annotations"], list(shown.map(annotation).collect()));
        }
    }

    /// Returns the audiences of what was made, and the codes of the refusals.
    async fn check_writing(&self, actor: &Actor, caller: &Traits) -> BTreeSet<String> {
        let mut attempts = Vec::new();
        for one in &self.discussions {
            let is_owned = self.world.is_owned(&one.place.0);
            let place = &(one.place.0.clone(), one.place.1.clone().filter(|_| !is_owned));
            let expected = match () {
                _ if !self.shows(caller, place, one) => "NOT_FOUND",
                _ if !self.allows(caller, place, "COMMENT") => "FORBIDDEN",
                _ => one.audience,
            };
            for field in [r#"createComment(parentId: $id, text: "t")"#, "resolveComment(id: $id)"] {
                attempts.push((gql!(field, id = one.thread), expected));
            }
        }
        for place @ (id, _) in self.documents().filter(|place| place.1.is_none()) {
            let label = self
                .corpus(place)
                .map_or(json!("label_000000000000001"), |id| self.labels[id].clone());
            for (needs, field) in [
                ("COMMENT", r#"createComment(documentId: $id, text: "t")"#),
                ("CREATE", "createAnnotation(documentId: $id, labelId: $label, page: 1)"),
            ] {
                let expected = match () {
                    _ if self.world.decide(caller, place).is_none() => "NOT_FOUND",
                    _ if !self.allows(caller, place, needs) => "FORBIDDEN",
                    _ if !self.world.is_owned(id) => "BAD_USER_INPUT",
                    _ => self.world.audiences(caller, place)[0],
                };
                attempts.push((gql!(field, id, label), expected));
            }
        }
        for (field, expected) in &attempts {
            let reply = actor.send(format!("mutation {{ it: {field} {{ audience }} }}")).await;
            let outcome =
                reply.pointer("/errors/0/extensions/code").or(reply.pointer("/data/it/audience"));
            assert_eq!(outcome, Some(&json!(expected)), "{field}");
        }
        attempts.into_iter().map(|(_, expected)| expected.to_owned()).collect()
    }
}

#[tokio::test]
async fn remarks_are_seen_and_made_exactly_where_the_model_says() {
    let (mut outcomes, mut audiences) = (BTreeSet::new(), BTreeSet::new());
    for seed in seeds(30) {
        let trial = Trial::new(seed).await;
        let Trial { world, .. } = &trial;
        for (actor, caller) in &world.callers {
            trial.check_reading(actor, caller).await;
            audiences.extend(trial.documents().map(|place| world.audiences(caller, place)));
        }
        for (actor, caller) in world.callers[..4].iter().chain(world.callers.last()) {
            outcomes.extend(trial.check_writing(actor, caller).await);
        }
    }
    assert_eq!(
        (audiences.len(), outcomes.len()),
        (3, 5),
        "too one-sided: {audiences:?} {outcomes:?}"
    );
}
