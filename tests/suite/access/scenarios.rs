//! Runs the files in `tests/scenarios`. A new case needs no code.

use std::collections::BTreeMap;
use std::fs;

use serde::Deserialize;

use crate::harness::cross_check::{Place, cross_check, uploads};
use crate::harness::*;

#[derive(Deserialize)]
struct File {
    case: Vec<Case>,
}

/// One caller, and one document in one corpus.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    name: String,
    /// The caller's grants. Each case runs twice: with them held directly, and through a group.
    document: String,
    corpus: String,
    /// The caller put the document into the corpus, when they held everything on both.
    placed: bool,
    unapproved: bool,
    expired: bool,
    /// A role, or a custom one with these capabilities.
    role: Option<String>,
    capabilities: Vec<String>,
    anonymous: bool,
    read_only: bool,
    /// Which of `corpus` and `document` are public.
    public: Vec<String>,
    /// Arguments of `setCorpusAccess`.
    access: String,
    quota: Option<u32>,
    /// `myPermissions` on the `corpus`, on the document `alone`, and on it under each named policy.
    expect: BTreeMap<String, String>,
    /// The same on the document once the corpus owns it, under each named policy. It must be the
    /// answer alone, and in the corpus if the caller can see that.
    owned: BTreeMap<String, String>,
    /// UPDATE is not enough to put a file where the corpus governs the document.
    below_upload_access: bool,
}

fn spelled_out(permissions: &str) -> String {
    permissions.replace("ALL", ALL).replace("CRUD", "CREATE READ UPDATE DELETE")
}

fn held<'a>(seen: &'a BTreeMap<Place, String>, place: &Place) -> &'a str {
    seen.get(place).map_or("not found", String::as_str)
}

async fn check(app: &TestApp, case: &Case, word: &str, through_group: bool) {
    let user = app.user(word).await;
    let grantee = if through_group { app.group(word, &[&user]).await } else { user.id.clone() };
    let corpus = app.corpus(word).await;
    let document = app.document(word, Some(&corpus)).await;

    if case.placed {
        app.share(&document, &grantee, "ALL").await;
        app.share(&corpus, &grantee, "ALL").await;
        user.link(&corpus, &document).await;
    }
    let until = case.expired.then_some(FUTURE);
    app.share_until(&document, &grantee, &case.document, until).await;
    app.share_until(&corpus, &grantee, &case.corpus, until).await;
    if case.unapproved {
        let role = if case.corpus == "ALL" { "ADMIN" } else { "EDITOR" };
        let query = format!(
            "mutation {{ setCorpusMember(corpusId: $corpus, granteeId: $grantee, role: {role}, approved: false) {{ id }} }}"
        );
        app.ok(gql!(query, corpus, grantee)).await;
        app.share_until(&corpus, &grantee, &case.corpus, until).await;
    }
    app.database.pass(FUTURE).await;
    if let Some(role) = &case.role {
        app.grant_role(&user, role).await;
    }
    app.role(word, &case.capabilities.iter().map(String::as_str).collect::<Vec<_>>(), &[&user])
        .await;
    for object in &case.public {
        app.publish(if object == "corpus" { &corpus } else { &document }).await;
    }
    app.govern(&corpus, &case.access).await;
    if let Some(quota) = case.quota {
        app.set_quota(&corpus, quota).await;
    }

    let caller = match (case.anonymous, case.read_only) {
        (true, _) => user.anonymous(),
        (_, true) => user.read_only().await,
        _ => user,
    };
    let places = [
        (corpus.clone(), None),
        (document.clone(), None),
        (document.clone(), Some(corpus.clone())),
    ];
    let (mut policy, mut seen) = ("OVERRIDE", cross_check(&caller, word, &places).await);
    for (column, expected) in &case.expect {
        let place =
            &places[["corpus", "alone"].iter().position(|name| name == column).unwrap_or(2)];
        if place.1.is_some() && column != policy {
            policy = column;
            app.govern(&corpus, &format!("documentPolicy: {policy}")).await;
            seen = cross_check(&caller, word, &places).await;
        }
        assert_eq!(held(&seen, place), spelled_out(expected), "{column} in {case:?}");
    }
    let [whole, alone, inside] = &places;
    let check_uploads = async |seen: &BTreeMap<Place, String>, is_owned: bool| {
        for place in [alone, inside].into_iter().filter(|place| seen.contains_key(place)) {
            let is_bound = case.below_upload_access && (is_owned || place == inside);
            let expected = seen[place].contains("UPDATE") && !is_bound;
            assert_eq!(uploads(&caller, place).await, expected, "a file at {place:?} in {case:?}");
        }
    };
    check_uploads(&seen, false).await;

    for (policy, expected) in &case.owned {
        app.govern(&corpus, &format!("documentPolicy: {policy}, ownsDocuments: true")).await;
        app.give(&corpus, &document).await;
        if case.public.iter().any(|object| object == "document") {
            app.publish(&document).await;
        }
        seen = cross_check(&caller, word, &places).await;
        let expected = spelled_out(expected);
        let in_corpus = if seen.contains_key(whole) { expected.as_str() } else { "not found" };
        assert_eq!(
            [held(&seen, alone), held(&seen, inside)],
            [expected.as_str(), in_corpus],
            "owned under {policy} in {case:?}"
        );
    }
    check_uploads(&seen, true).await;
}

#[tokio::test]
async fn every_scenario_holds() {
    let app = TestApp::new().await;
    let mut cases = Vec::new();
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/scenarios")).unwrap() {
        cases.extend(
            toml::from_str::<File>(&fs::read_to_string(file.unwrap().path()).unwrap())
                .unwrap()
                .case,
        );
    }
    assert!(!cases.is_empty());
    for (number, case) in cases.iter().enumerate() {
        assert!(
            !case.expect.is_empty() && !case.owned.is_empty(),
            "{} expects too little",
            case.name
        );
        check(&app, case, &format!("direct{number}x"), false).await;
        if !case.document.is_empty() || !case.corpus.is_empty() {
            check(&app, case, &format!("group{number}x"), true).await;
        }
    }
}
