//! `contentChanged`. Events keep the order of their changes, so the next one shows that nothing came before it.

mod bounds;
mod costs;
mod kinds;
mod sharing;
mod silence;

use crate::harness::*;

/// Asserts the next events, in any order. Each is a kind and a `nodeId`.
async fn hears(socket: &mut Socket, events: &[(&str, &str)]) {
    let mut expected = Vec::from_iter(events.iter().map(|(kind, id)| format!("{kind} {id}")));
    let mut heard = Vec::new();
    while heard.len() < expected.len() {
        heard.push(socket.change().await);
    }
    expected.sort();
    heard.sort();
    assert_eq!(heard, expected);
}

/// Asserts that nothing is on its way, by a comment on a corpus that the subscriber can read.
async fn is_quiet(admin: &Actor, socket: &mut Socket, corpus: &str) {
    admin
        .ok(gql!(r#"mutation { createComment(corpusId: $corpus, text: "x") { id } }"#, corpus))
        .await;
    hears(socket, &[("COMMENTED", corpus)]).await;
}

async fn public_corpus(admin: &Actor) -> String {
    let corpus = admin.corpus("public").await;
    admin.publish(&corpus).await;
    corpus
}

/// A subscription may also be told of a change that was committed just before it began, unless this comes between.
async fn settle(admin: &Actor) {
    let mut socket = admin.follow(None).await;
    let created = format!("CREATED {}", admin.corpus("settled").await);
    while socket.change().await != created {}
}

async fn follow(admin: &Actor, user: &Actor, corpus: Option<&str>) -> Socket {
    settle(&admin.at(user)).await;
    user.follow(corpus).await
}

fn within(corpus: &str, document: &str) -> String {
    format!("{document}.{corpus}")
}

async fn rename(actor: &Actor, id: &str) {
    let title = rand::random::<u64>().to_string();
    actor.ok(gql!("mutation { updateDocument(id: $id, title: $title) { id } }", id, title)).await;
}

async fn documents(actor: &Actor, corpus: &str, count: usize) -> Vec<String> {
    let create = gql!(r#"createDocument(title: "d", corpusId: $corpus) { id }"#, corpus);
    let created = actor.data(format!("mutation {{ {} }}", aliased(&create, count))).await;
    created.as_object().unwrap().values().map(|document| document["id"].text()).collect()
}

async fn share_all(actor: &Actor, ids: &[String], to: &str) {
    let share = "mutation { setPermissions(objectIds: $ids, granteeId: $to, permissions: [READ]) { __typename } }";
    actor.ok(gql!(share, ids, to)).await;
}
