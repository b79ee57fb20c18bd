//! Whatever someone did while they had access, none of it lets them back in. No call here passes an
//! option, and there is no model: only a public flag, or a gift that the reply named, may be left.

use std::collections::BTreeSet;

use rand::prelude::*;
use rand::rngs::StdRng;

use super::seeds;
use crate::harness::*;

const BY_THE_MEMBER: [&str; 14] = [
    r#"createCorpus(title: "c") { id }"#,
    r#"createDocument(title: "d", corpusId: $team) { id }"#,
    r#"createDocument(title: "d") { id }"#,
    "linkDocumentsToCorpus(corpusId: $corpus, documentIds: [$lease]) { __typename }",
    "linkDocumentsToCorpus(corpusId: $corpus, documentIds: [$document]) { __typename }",
    "giveDocumentsToCorpus(corpusId: $corpus, documentIds: [$document]) { __typename }",
    "setPermissions(objectIds: [$document], granteeId: $member, permissions: [ALL]) { __typename }",
    r#"requestAccess(objectId: $team, permissions: [ALL], reason: "r") { __typename }"#,
    r#"requestAccess(objectId: $document, permissions: [ALL], reason: "r") { __typename }"#,
    r#"createToken(name: "t") { token }"#,
    "inviteUser(username: $name) { url user { id } }",
    "publishCorpus(corpusId: $corpus) { __typename }",
    "deleteDocument(id: $document)",
    "deleteCorpus(id: $corpus)",
];

const BY_THE_MANAGER: [&str; 4] = [
    "setCorpusMember(corpusId: $team, granteeId: $member, role: EDITOR) { __typename }",
    "setCorpusMember(corpusId: $team, granteeId: $member, role: ADMIN) { __typename }",
    "setPermissions(objectIds: [$document], granteeId: $member, permissions: [EDIT]) { __typename }",
    r#"createDocument(title: "d", corpusId: $team) { id }"#,
];

/// The first is for a corpus only, and the last is the member's own doing.
const REMOVALS: [&str; 5] = [
    "removeCorpusMember(corpusId: $id, granteeId: $member) { id }",
    "endAccess(objectId: $id, userId: $member) { __typename }",
    "setPermissions(objectIds: [$id], granteeId: $member, permissions: []) { changedIds }",
    "revokePermissions(objectIds: [$id], granteeId: $member, permissions: [READ]) { changedIds }",
    "leave(objectId: $id)",
];

struct History {
    app: TestApp,
    rng: StdRng,
    /// The member, with each token that they have made.
    member: Vec<Actor>,
    /// The team's comes first.
    corpora: Vec<String>,
    /// The manager's lease comes first.
    documents: Vec<String>,
    invitations: Vec<String>,
    done: BTreeSet<&'static str>,
}

impl History {
    async fn new(seed: u64) -> Self {
        println!("seed {seed}");
        let app = TestApp::new().await;
        let member = app.user("member").await;
        let (team, lease) = (app.owning_corpus("team").await, app.document("lease", None).await);
        app.role("desk", &["user.manage"], &[&member]).await;
        app.share(&team, &member.id, EDITOR).await;
        app.share(&lease, &member.id, "ALL").await;
        Self {
            app,
            rng: StdRng::seed_from_u64(seed),
            member: vec![member],
            corpora: vec![team],
            documents: vec![lease],
            invitations: Vec::new(),
            done: BTreeSet::new(),
        }
    }

    /// A step that is refused is skipped.
    async fn step(&mut self) {
        let Self { app, rng, member, corpora, documents, .. } = self;
        let (actor, field): (&Actor, _) = if rng.random_bool(0.2) {
            (app, BY_THE_MANAGER.choose(rng).unwrap())
        } else {
            (member.choose(rng).unwrap(), BY_THE_MEMBER.choose(rng).unwrap())
        };
        let mutation = gql!(
            format!("mutation {{ done: {field} }}"),
            team = corpora[0],
            lease = documents[0],
            member = member[0].id,
            corpus = corpora.choose(rng),
            document = documents.choose(rng),
            name = format!("guest{}", rng.random::<u32>()),
        );
        let reply = actor.send(mutation).await["data"]["done"].take();
        self.done.extend((!reply.is_null()).then_some(field));
        if let Some(id) = reply["id"].as_str() {
            if id.starts_with("corpus") { corpora } else { documents }.push(id.to_owned());
        } else if let Some(token) = reply["token"].as_str() {
            member.push(member[0].with_token(token));
        } else if let Some((_, token)) = reply["url"].as_str().and_then(|url| url.split_once('=')) {
            member[0]
                .send(Actor::sharing(&corpora[0], &reply["user"]["id"].text(), "READ", None))
                .await;
            self.invitations.push(token.to_owned());
        }
    }

    /// Corpora first, since they hold back the documents that they own.
    async fn restore(&self, ids: &[String]) {
        for id in ids {
            self.app.send(gql!("mutation { restore(objectId: $id) { id } }", id)).await;
        }
    }

    /// Removes the member in one of the `ways`, and returns whether a route to `id` was named.
    async fn remove(&mut self, id: &str, ways: &[&str]) -> bool {
        let (app, member) = (&self.app, &self.member[0]);
        let preview = "{ previewEndAccess(objectId: $id, userId: $member) { remaining { held } } }";
        let preview = gql!(preview, id, member = member.id);
        if app.outcome(&preview).await != "OK" {
            self.restore(&[self.corpora.clone(), vec![id.to_owned()]].concat()).await;
        }
        let is_named = !app.ok(preview).await["remaining"].items().is_empty();
        let way = ways.choose(&mut self.rng).unwrap();
        let actor = if way.starts_with("leave") { member } else { app };
        let outcome =
            actor.outcome(gql!(format!("mutation {{ {way} }}"), id, member = member.id)).await;
        assert!(
            outcome == "OK" || (outcome == "NOT_FOUND" && way.starts_with("leave")),
            "{outcome}"
        );
        is_named
    }

    /// With any of their tokens, and by any route.
    async fn holds_more_than_a_stranger(&self, stranger: &Actor, id: &str) -> bool {
        let check = "{ checkPermissions(objectIds: [$id], throughCorpora: true) { permissions } }";
        let strangers = stranger.ok(gql!(check, id)).await;
        for token in &self.member {
            if token.ok(gql!(check, id)).await != strangers {
                return true;
            }
        }
        false
    }
}

#[tokio::test]
async fn nothing_that_someone_did_earlier_lets_them_back_in() {
    let (mut done, mut closed) = (BTreeSet::new(), 0);
    for seed in seeds(12) {
        let mut history = History::new(seed).await;
        for _ in 0..60 {
            history.step().await;
        }
        let (team, lease) = (history.corpora[0].clone(), history.documents[0].clone());
        history.remove(&team, &REMOVALS).await;
        let is_named = history.remove(&lease, &REMOVALS[1..]).await;

        // An obliging manager then brings everything back, and approves all that is still open.
        let History { app, member, corpora, documents, invitations, .. } = &history;
        history.restore(&[corpora.clone(), documents.clone()].concat()).await;
        let open = app.ok("{ accessRequests(status: OPEN) { nodes { id } } }").await.each("/id");
        for id in open.items() {
            app.send(gql!("mutation { approveAccessRequest(id: $id) { id } }", id)).await;
        }
        let revoke = r#"mutation { revokeRole(userId: $id, roleKey: "desk") { id } }"#;
        app.ok(gql!(revoke, id = member[0].id)).await;
        for token in invitations {
            let accept =
                "mutation { acceptInvitation(token: $token, password: $PASSWORD) { token } }";
            app.anonymous().refused("UNAUTHENTICATED", gql!(accept, token, PASSWORD)).await;
        }

        let stranger = app.user("stranger").await;
        assert!(!history.holds_more_than_a_stranger(&stranger, &team).await);
        for id in documents {
            let owner = app.ok(gql!("{ document(id: $id) { ownerCorpusId } }", id)).await;
            let owner = owner["ownerCorpusId"].as_str();
            let is_kept = history.holds_more_than_a_stranger(&stranger, id).await;
            if owner == Some(&team) || (*id == lease && owner.is_none()) {
                assert!(!is_kept, "{id}");
                closed += 1;
            } else if *id == lease {
                assert!(
                    is_named || !is_kept,
                    "it was given to another corpus, and no reply said so"
                );
            }
        }
        done.extend(history.done);
    }
    let untried = Vec::from_iter(BY_THE_MEMBER.iter().filter(|step| !done.contains(*step)));
    assert!(untried.is_empty() && closed > 20, "{closed} closed; never done: {untried:?}");
}
