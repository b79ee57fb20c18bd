//! Asking what someone may do, by GraphQL and by AuthZEN, and ending their access.

use super::*;

pub const ENDING: &str =
    "withdrawnFrom documentsKept remaining { corpusContextId held sources { kind } }";

/// A service account's read-only token, with `access.check` and nothing on any object.
pub async fn gateway(app: &TestApp) -> Actor {
    let gateway = app.user("gateway").await;
    app.role("checker", &["access.check"], &[&gateway]).await;
    gateway.read_only().await
}

pub fn checking(ids: &[&str], arguments: &str) -> String {
    let ids = json!(ids);
    format!("{{ checkPermissions(objectIds: {ids} {arguments}) {{ objectId permissions }} }}")
}

pub async fn check(caller: &Actor, ids: &[&str], arguments: &str) -> Vec<String> {
    let answers = caller.ok(checking(ids, arguments)).await;
    assert_eq!(answers.each("/objectId"), json!(ids));
    answers.items().iter().map(|answer| answer["permissions"].words()).collect()
}

pub async fn ask(caller: &Actor, endpoint: &str, body: Value) -> Value {
    let reply = caller.post(&format!("/access/v1/{endpoint}"), body).await;
    assert_eq!(
        (reply.status, reply.header("content-type")),
        (200, "application/json"),
        "{}",
        reply.text()
    );
    reply.json()
}

/// The results of all pages, which have `limit` at most.
pub async fn search(caller: &Actor, what: &str, mut body: Value, limit: usize) -> Value {
    let mut results = Vec::new();
    body["page"] = json!({ "limit": limit });
    loop {
        let reply = ask(caller, &format!("search/{what}"), body.clone()).await;
        let found = reply["results"].items();
        assert!(found.len() <= limit && reply["page"]["count"] == found.len(), "{reply}");
        assert!(found.iter().all(|one| !results.contains(one)), "{reply}");
        results.extend_from_slice(found);
        if reply["page"]["next_token"] == "" {
            return results.into();
        }
        assert_eq!(found.len(), limit);
        body["page"] = json!({ "token": reply["page"]["next_token"] });
    }
}

/// `endAccess`, after checking that its preview says the same and writes nothing.
pub async fn end_access(caller: &Actor, id: &str, user: &str) -> Value {
    let call = gql!(format!("(objectId: $id, userId: $user) {{ {ENDING} }}"), id, user);
    let version = caller.database.version().await;
    let preview = caller.ok(format!("{{ previewEndAccess{call} }}")).await;
    assert_eq!(caller.database.version().await, version);
    assert_eq!(caller.ok(format!("mutation {{ endAccess{call} }}")).await, preview);
    preview
}
