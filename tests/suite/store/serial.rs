//! Random changes that race on two processes end as some serial order of them would.
//!
//! The oracle is the server itself: it is given the same changes one at a time, in each order, in a
//! world that was made in the same way. `PROPERTY_SEEDS=200` tries more races than usual.

use std::time::Duration;

use futures_util::future::join_all;
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::harness::*;

/// Who asks for what.
type Change = (usize, &'static str);

const ADMIN: usize = 0;
const ANN: usize = 1;
const BOB: usize = 2;

/// Changes that get in each other's way. A race takes three from one of these.
#[rustfmt::skip]
const RIVALS: [&[Change]; 13] = [
    // For the last place under a quota.
    &[
        (ANN, r#"createDocument(title: "a #", corpusId: $shelf) { slug }"#),
        (BOB, r#"createDocument(title: "b #", corpusId: $shelf) { slug }"#),
        (ANN, "linkDocumentsToCorpus(corpusId: $shelf, documentIds: [$loose]) { title }"),
        (ANN, "linkDocumentsToCorpus(corpusId: $shelf, documentIds: [$asked]) { myPermissions }"),
        (ANN, r#"createDocument(title: "c #", corpusId: $shelf) { slug }"#),
        (BOB, "deleteDocument(id: $lent)"),
        (ADMIN, "setDocumentQuota(corpusId: $shelf, documentQuota: 1) { title }"),
    ],
    // For who stays a manager.
    &[
        (ANN, "leave(objectId: $loose)"),
        (BOB, "leave(objectId: $loose)"),
        (ANN, "setPermissions(objectIds: [$loose, $shelf], granteeId: $bob, permissions: []) { __typename }"),
        (BOB, "setPermissions(objectIds: [$shelf, $loose], granteeId: $ann, permissions: [READ]) { __typename }"),
    ],
    // For where a document belongs.
    &[
        (ANN, "giveDocumentsToCorpus(corpusId: $team, documentIds: [$loose]) { title }"),
        (BOB, "linkDocumentsToCorpus(corpusId: $shelf, documentIds: [$loose]) { title }"),
        (BOB, "setCorpusAccess(corpusId: $empty, ownsDocuments: false) { title }"),
        (ANN, "giveDocumentsToCorpus(corpusId: $empty, documentIds: [$loose, $owned]) { title }"),
        (ANN, "deleteCorpus(id: $empty)"),
    ],
    // Across a document and its owner: each takes away what the other needs.
    &[
        (BOB, "setPermissions(objectIds: [$team], granteeId: $ann, permissions: []) { __typename }"),
        (ANN, "setPermissions(objectIds: [$owned], granteeId: $bob, permissions: [READ]) { objects { myPermissions } }"),
        (ANN, r#"updateDocument(id: $owned, title: "hers") { title myPermissions }"#),
        (BOB, "setCorpusAccess(corpusId: $team, documentPolicy: EXTEND, ownsDocuments: true) { documentPolicy }"),
        (BOB, "giveDocumentsToCorpus(corpusId: $empty, documentIds: [$owned]) { title }"),
    ],
    // For a slug, an external id or a key.
    &[
        (ADMIN, r#"createDocument(title: "same # x") { slug }"#),
        (ADMIN, r##"createDocument(title: "Same # x!", idempotencyKey: "#") { slug }"##),
        (ADMIN, r##"createDocument(title: "same # x 2", externalId: "#") { slug }"##),
        (ADMIN, r##"createCorpus(title: "c # x", idempotencyKey: "#") { slug }"##),
        (ADMIN, r##"setExternalId(objectId: $loose, externalId: "#") { title }"##),
    ],
    // For a version, or what hangs on a document.
    &[
        (ANN, r#"updateDocument(id: $owned, text: "one", expectedVersion: 1) { version }"#),
        (BOB, r#"updateDocument(id: $owned, title: "two") { version }"#),
        (ANN, r#"updateComment(id: $comment, text: "hers") { version }"#),
        (BOB, r#"updateComment(id: $comment, text: "his", expectedVersion: 1) { version }"#),
        (BOB, "deleteComment(id: $comment)"),
        (BOB, "deleteDocument(id: $owned)"),
        (ANN, "createAnnotations(annotations: [{ documentId: $owned, labelId: $label, page: 1 }]) { isStale }"),
    ],
    // For a thread, and for where it is.
    &[
        (ANN, r#"createComment(parentId: $comment, text: "reply") { audience }"#),
        (BOB, "deleteComment(id: $comment)"),
        (BOB, "resolveComment(id: $comment) { isResolved isDeleted }"),
        (BOB, "giveDocumentsToCorpus(corpusId: $empty, documentIds: [$owned]) { title }"),
    ],
    // For a label's name, or one request's answer.
    &[
        (ANN, r#"createLabel(corpusId: $team, name: "new") { name }"#),
        (BOB, r#"updateLabel(id: $label, name: "New") { name }"#),
        (ANN, "approveAccessRequest(id: $request) { status }"),
        (ADMIN, "declineAccessRequest(id: $request) { status }"),
        (BOB, "withdrawAccessRequest(id: $request) { status }"),
    ],
    // Across a corpus and the documents that it borrows.
    &[
        (ANN, "publishCorpus(corpusId: $shelf, includeDocuments: true) { documentsPublished documentsLeftPrivate }"),
        (BOB, "setPermissions(objectIds: [$lent], granteeId: $ann, permissions: [READ]) { objects { isPublic } }"),
        (BOB, "deleteDocument(id: $lent)"),
        (ANN, "deleteCorpus(id: $shelf)"),
        (BOB, "endAccess(objectId: $lent, userId: $ann) { withdrawnFrom }"),
    ],
    // For something in the trash, and for the slug and the place that it had.
    &[
        (ANN, "restore(objectId: $gone) { ... on Document { slug restoreWarnings { code } } }"),
        (ADMIN, "purge(objectId: $gone)"),
        (ANN, r#"createDocument(title: "gone #", corpusId: $shelf) { slug }"#),
        (BOB, "deleteCorpus(id: $shelf)"),
    ],
    // For several documents at once, and the slugs and places of their copies.
    &[
        (ANN, "copyDocuments(corpusId: $shelf, documentIds: [$owned]) { title text }"),
        (ANN, "copyDocuments(corpusId: $empty, documentIds: [$owned, $lent, $loose]) { title text }"),
        (BOB, r#"updateDocument(id: $owned, text: "his") { version }"#),
        (BOB, "deleteDocuments(ids: [$lent, $owned])"),
        (ANN, "restoreObjects(objectIds: [$gone, $lent]) { restoreWarnings { code } }"),
    ],
    // For the right to read what is copied, and for the last place.
    &[
        (BOB, "copyDocuments(corpusId: $shelf, documentIds: [$asked]) { title }"),
        (BOB, r##"copyDocuments(corpusId: $shelf, documentIds: [$lent], idempotencyKey: "#") { title }"##),
        (ANN, "setPermissions(objectIds: [$asked, $shelf], granteeId: $bob, permissions: []) { __typename }"),
        (ANN, "restoreObjects(objectIds: [$gone]) { restoreWarnings { code } }"),
    ],
    // With changes to people, which run alone.
    &[
        (ADMIN, "removeGroupMember(groupId: $group, userId: $bob) { __typename }"),
        (ANN, "leave(objectId: $lent)"),
        (BOB, r#"updateDocument(id: $lent, title: "his") { myPermissions }"#),
        (BOB, "setPermissions(objectIds: [$lent], granteeId: $ann, permissions: []) { __typename }"),
    ],
];

const STATE: &str = "{
    shelf: corpus(id: $shelf) { ...corpus } team: corpus(id: $team) { ...corpus } empty: corpus(id: $empty) { ...corpus }
    loose: document(id: $loose) { ...document } lent: document(id: $lent) { ...document }
    owned: document(id: $owned) { ...document } asked: document(id: $asked) { ...document }
}
fragment corpus on Corpus {
    ownsDocuments documentPolicy documentQuota labels { name } grants { ...grants }
    documents(orderBy: TITLE) { nodes { title comments { nodes { text version isResolved replies { totalCount } } } } }
}
fragment document on Document { title text version isPublic externalId ownerCorpusId grants { ...grants } }
fragment grants on GrantConnection { nodes { grantee { ... on Node { id } } permissions } }";

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// The objects of one attempt, by the names that the changes have for them.
struct World {
    /// Stands for `#`, and keeps its slugs and keys apart from those of other worlds.
    tag: String,
    ids: Vec<(&'static str, Value)>,
}

impl World {
    async fn new([admin, ann, bob]: &[Actor; 3]) -> Self {
        let tag = format!("w{:016x}", rand::random::<u64>());
        let (group, shelf) = (admin.group(&tag, &[bob]).await, ann.corpus("shelf").await);
        let (team, empty) = (ann.owning_corpus("team").await, ann.owning_corpus("empty").await);
        let (loose, asked) = (ann.document("loose", None).await, ann.document("asked", None).await);
        let (lent, owned) =
            (ann.document("lent", Some(&shelf)).await, ann.document("owned", Some(&team)).await);
        let gone = ann.document(&format!("gone {tag}"), Some(&shelf)).await;
        ann.ok(gql!("mutation { deleteDocument(id: $gone) }", gone)).await;
        let ids = [
            ("gone", &gone),
            ("ann", &ann.id),
            ("bob", &bob.id),
            ("group", &group),
            ("shelf", &shelf),
            ("team", &team),
            ("empty", &empty),
        ];
        let ids = ids.into_iter().chain([
            ("loose", &loose),
            ("asked", &asked),
            ("lent", &lent),
            ("owned", &owned),
        ]);
        let mut world = Self { tag, ids: ids.map(|(name, id)| (name, json!(id))).collect() };

        admin.set_quota(&shelf, 2).await;
        let rest = r#"mutation {
            a: setPermissions(objectIds: [$shelf, $team, $empty, $loose], granteeId: $bob, permissions: [ALL]) { __typename }
            b: setPermissions(objectIds: [$lent], granteeId: $group, permissions: [ALL]) { __typename }
            c: setPermissions(objectIds: [$asked], granteeId: $bob, permissions: [READ]) { __typename }
            comment: createComment(corpusId: $team, documentId: $owned, text: "first") { id }
            label: createLabel(corpusId: $team, name: "old") { id } }"#;
        let made = ann.data(world.fill(rest)).await;
        let request = r#"mutation { requestAccess(objectId: $asked, permissions: [UPDATE], reason: "r") { id } }"#;
        let request = bob.ok(world.fill(request)).await["id"].take();
        world.ids.extend(["comment", "label"].map(|name| (name, made[name]["id"].clone())));
        world.ids.push(("request", request));
        world
    }

    fn fill(&self, text: &str) -> String {
        query::fill(&text.replace('#', &self.tag), &self.ids)
    }

    /// A response in words that are the same in every world.
    async fn ask(&self, actor: &Actor, operation: &str) -> String {
        let response = actor.send(self.fill(operation)).await.to_string().replace(&self.tag, "#");
        let is_fault = |code| response.contains(code);
        assert!(
            !["INTERNAL", "UNAVAILABLE", "BAD_USER_INPUT"].into_iter().any(is_fault),
            "{operation}: {response}"
        );
        self.ids.iter().fold(response, |response, (name, id)| response.replace(&id.text(), name))
    }

    async fn change(&self, actors: &[Actor; 3], (who, field): Change) -> String {
        self.ask(&actors[who], &format!("mutation {{ {field} }}")).await
    }
}

/// The three responses, and the state that is left.
async fn in_order(
    actors: &[Actor; 3],
    changes: [Change; 3],
    order: [usize; 3],
) -> (Vec<String>, String) {
    let (world, mut responses) = (World::new(actors).await, vec![String::new(); 3]);
    for index in order {
        responses[index] = world.change(actors, changes[index]).await;
    }
    (responses, world.ask(&actors[ADMIN], STATE).await)
}

#[tokio::test]
async fn changes_that_race_on_two_processes_have_a_serial_order() {
    let (_servers, [left, right]) = two_servers().await;
    let [ann, bob] = left.users(["ann", "bob"]).await;
    let here = [left.clone(), ann, bob];
    let sides = [here.clone(), here.clone().map(|actor| actor.at(&right))];
    let usual = if left.database.is_postgres() { 48 } else { 12 };
    let races = std::env::var("PROPERTY_SEEDS").map_or(usual, |count| count.parse().unwrap());

    for seed in 0..races {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut rivals = RIVALS[seed as usize % RIVALS.len()].to_vec();
        rivals.shuffle(random);
        let changes = [rivals[0], rivals[1], *rivals.choose(random).unwrap()];
        let starts = changes.map(|_| (sides.choose(random).unwrap(), random.random_range(0..10)));
        let world = World::new(&here).await;

        // No change can commit yet, so each gets as far as the others let it.
        let blocker = left.database.block_changes().await;
        let race = changes.into_iter().zip(starts).map(async |(change, (actors, delay))| {
            tokio::time::sleep(Duration::from_millis(delay)).await;
            world.change(actors, change).await
        });
        let release = async {
            tokio::time::sleep(Duration::from_millis(120)).await;
            blocker.rollback().await.unwrap();
        };
        let (responses, ()) = tokio::join!(join_all(race), release);
        let outcome = (responses, world.ask(&left, STATE).await);

        let mut orders = ORDERS;
        orders.sort_by_key(|order| order.map(|index| starts[index].1));
        let mut is_explained = false;
        for order in orders {
            is_explained = is_explained || in_order(&here, changes, order).await == outcome;
        }
        assert!(is_explained, "seed {seed}: no order of {changes:#?} gives {outcome:#?}");
    }
}
