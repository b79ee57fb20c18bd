//! Asks about permissions through every part of the API that speaks of them, and insists that all
//! agree.

use std::collections::{BTreeMap, BTreeSet};

use super::{Actor, Json, Value};

pub const PERMISSIONS: [&str; 7] =
    ["CREATE", "READ", "UPDATE", "DELETE", "COMMENT", "PUBLISH", "PERMISSION"];

/// An object, and the corpus through which it is reached.
pub type Place = (String, Option<String>);

pub fn shown_as(permission: &str) -> String {
    format!("CAN_{}", permission.replace("DELETE", "REMOVE"))
}

/// `myPermissions` at each of `places` that the actor can see. Every title must contain `word`, and
/// no other object's may.
pub async fn cross_check(actor: &Actor, word: &str, places: &[Place]) -> BTreeMap<Place, String> {
    let listed = list(actor, word).await;
    let fetched = fetch(actor, places).await;
    assert_eq!(listed, fetched, "listed and fetchable differ");
    for held in listed.values() {
        assert!(
            if actor.token.is_some() { held.contains("READ") } else { held.is_empty() },
            "visible, with `{held}`"
        );
    }
    listed
}

async fn list(actor: &Actor, word: &str) -> BTreeMap<Place, String> {
    let lists = |name: &str, field: &str, more: &str| {
        let list = |alias: &str, can: &str, more: &str| {
            format!(
                r#"{name}{alias}: {field}(first: 20, textSearch: "{word}" {can}) {{ totalCount nodes {{ id {more} }} }} "#
            )
        };
        let filtered = PERMISSIONS
            .map(|permission| list(permission, &format!("can: {}", shown_as(permission)), ""));
        list("", "", &format!("myPermissions myPermissionCodenames grants {{ totalCount }} {more}"))
            + &filtered.concat()
    };
    let documents = lists(
        "documents",
        "documents",
        "corpusContextId ownerCorpusId ownPermissions corpuses(first: 20) { nodes { id } }",
    );
    let data = actor
        .data(format!("{{ {} {documents} }}", lists("corpuses", "corpuses", &documents)))
        .await;

    let mut seen = BTreeMap::new();
    let mut rows = check_lists(&data, "documents", "document").to_vec();
    for row in &mut rows {
        // Outside a corpus's list, a document has a context only if that is an owner which the caller sees.
        let owner = row["ownerCorpusId"].clone();
        let is_seen = data["corpuses"].each("/id").items().contains(&owner);
        assert_eq!(row["corpusContextId"].take(), if is_seen { owner } else { Value::Null });
    }
    for corpus in check_lists(&data, "corpuses", "corpus") {
        seen.insert((corpus["id"].text(), None), corpus["myPermissions"].words());
        let inside = check_lists(corpus, "documents", "document");
        assert!(inside.iter().all(|document| document["corpusContextId"] == corpus["id"]));
        rows.extend_from_slice(inside);
    }
    for row in &rows {
        seen.insert(
            (row["id"].text(), row["corpusContextId"].as_str().map(str::to_owned)),
            row["myPermissions"].words(),
        );
    }
    for row in &rows {
        let id = row["id"].text();
        assert_eq!(
            row["ownPermissions"].words(),
            seen.get(&(id.clone(), None)).cloned().unwrap_or_default()
        );
        let contexts: BTreeSet<String> =
            seen.keys().filter(|place| place.0 == id).filter_map(|place| place.1.clone()).collect();
        assert_eq!(
            row["corpuses"]
                .items()
                .iter()
                .map(|corpus| corpus["id"].text())
                .collect::<BTreeSet<_>>(),
            contexts
        );
    }
    seen
}

/// Checks a list against its count and its seven `can:` filters, and returns its rows.
fn check_lists<'a>(parent: &'a Value, name: &str, type_name: &str) -> &'a [Value] {
    let rows = parent[name].items();
    assert_eq!(parent[name]["totalCount"], rows.len());
    for permission in PERMISSIONS {
        let holding = rows.iter().filter(|row| row["myPermissions"].words().contains(permission));
        let filtered = &parent[format!("{name}{permission}")];
        assert_eq!(
            filtered.each("/id"),
            holding.map(|row| row["id"].clone()).collect::<Value>(),
            "{name}(can: {permission})"
        );
        assert_eq!(filtered["totalCount"], filtered.items().len());
    }
    for row in rows {
        let codename = |held: &Value| format!("{}_{type_name}", held.text()[4..].to_lowercase());
        assert_eq!(
            row["myPermissionCodenames"],
            row["myPermissions"].items().iter().map(codename).collect::<Value>()
        );
        // Sharing is judged on a document alone.
        let mut both_ways =
            ["myPermissions", "ownPermissions"].iter().filter_map(|way| row.get(way));
        assert_eq!(
            row["grants"].is_object(),
            both_ways.all(|held| held.words().contains("PERMISSION"))
        );
    }
    rows
}

async fn fetch(actor: &Actor, places: &[Place]) -> BTreeMap<Place, String> {
    let mut fields = String::new();
    for (n, (id, corpus)) in places.iter().enumerate() {
        let by_id = if id.starts_with("corpus") {
            "corpus(id: $id)"
        } else {
            "document(id: $id, corpusId: $corpus)"
        };
        let has = PERMISSIONS.map(|permission| format!("{permission}{n}: hasPermission(objectId: $id, corpusId: $corpus, permission: {permission}) "));
        let why = "explainPermissions(objectId: $id, corpusId: $corpus) { held permissions { permission held removedBy sources { kind } } }";
        fields += &gql!(
            format!("object{n}: {by_id} {{ myPermissions }} why{n}: {why} {}", has.concat()),
            id,
            corpus
        );
    }
    let data = actor.data(format!("{{ {fields} }}")).await;

    let mut seen = BTreeMap::new();
    for (n, place) in places.iter().enumerate() {
        let held = data[format!("object{n}")].get("myPermissions").map(Json::words);
        let has: Vec<_> = PERMISSIONS
            .into_iter()
            .filter(|permission| data[format!("{permission}{n}")] == true)
            .collect();
        assert_eq!(has.join(" "), held.clone().unwrap_or_default(), "hasPermission at {place:?}");
        assert_eq!(explained(&data[format!("why{n}")]), held, "explanation at {place:?}");
        seen.extend(held.map(|held| (place.clone(), held)));
    }
    seen
}

/// `canUploadFile` on a document that the actor can see, after checking it by putting a file.
pub async fn uploads(actor: &Actor, (id, corpus): &Place) -> bool {
    let query = gql!("{ document(id: $id, corpusId: $corpus) { canUploadFile } }", id, corpus);
    let can = actor.ok(query).await["canUploadFile"].as_bool().unwrap();
    let refusal = if actor.token.is_some() { 403 } else { 401 };
    assert_eq!(actor.file("PUT", id, corpus.as_deref()).await, if can { 200 } else { refusal });
    let form = super::Form::upload(id, corpus.as_deref()).file("a.txt", "content");
    let reply = actor.send_form(form).await.json();
    let refusal = if actor.token.is_some() { "FORBIDDEN" } else { "UNAUTHENTICATED" };
    assert_eq!(reply["errors"][0]["extensions"]["code"].as_str(), (!can).then_some(refusal));
    can
}

/// What an explanation says is held, after checking that its reasons bear that out.
pub fn explained(explanation: &Value) -> Option<String> {
    let reasons = explanation.get("permissions")?.items();
    assert_eq!(reasons.len(), PERMISSIONS.len());
    for reason in reasons {
        let is_given = !reason["sources"].items().is_empty();
        assert_eq!(reason["held"], is_given && reason["removedBy"].is_null(), "{reason}");
        assert!(is_given || reason["removedBy"].is_null(), "removed, but never given: {reason}");
    }
    let held: Value = reasons
        .iter()
        .filter(|reason| reason["held"] == true)
        .map(|reason| reason["permission"].clone())
        .collect();
    assert_eq!(held, explanation["held"]);
    Some(held.words())
}
