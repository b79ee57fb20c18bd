//! The searches that are not of documents fold in the same way.

use super::*;
use crate::harness::browser::Browser;

#[tokio::test]
async fn every_list_of_the_api_is_searched_as_people_type() {
    let app = TestApp::new().await;
    let [jose, other] = app.users(["José", "other"]).await;
    let rename = r#"mutation { updateUser(id: $id, displayName: "Núñez O’Hara") { id } }"#;
    app.ok(gql!(rename, id = jose.id)).await;
    let (group, corpus) = (app.group("old", &[&jose, &other]).await, app.corpus("old").await);
    let rename = r#"mutation { updateGroup(id: $group, name: "Équipe Rhône–Alpes") { id }
        updateCorpus(id: $corpus, title: "Résiliations") { id } }"#;
    app.ok(gql!(rename, group, corpus)).await;
    app.group("others", &[]).await;
    let id = app.document("d", None).await;
    upload(&app, &id, "Übergabe.pdf", "application/pdf", b"%PDF").await;
    for object in [&corpus, &id] {
        app.share(object, &group, "READ").await;
        app.share(object, &jose.id, "READ").await;
    }
    app.report("reported", &["Geschäftsführung", "staff"]).await;
    app.role("board", &[], &[]).await;
    for name in ["Geschäftsführung", "staff"] {
        let map =
            r#"mutation { createGroupMapping(externalGroupId: $name, roleKey: "board") { id } }"#;
        app.ok(gql!(map, name)).await;
    }

    for (list, phrase) in [
        ("users(?) #", "jose"),
        ("users(?) #", "NUNEZ O'HARA"),
        ("groups(?) #", "equipe rhone-alpes"),
        ("group(id: $group) { members(?) # }", "jose"),
        ("corpuses(?) #", "resiliation"),
        ("corpus(id: $corpus) { members(?) # }", "nunez"),
        ("corpus(id: $corpus) { grants(?) # }", "rhone"),
        ("document(id: $id) { grants(?) # }", "jose"),
        ("whoHasAccess(objectId: $id, ?) #", "o'hara"),
        ("reachableObjects(userId: $jose, ?) #", "resiliation"),
        ("reachableObjects(userId: $jose, ?) #", "ubergabe"),
        ("groupMappings(?) #", "geschaftsfuhrung"),
        ("externalGroups(?) #", "geschaftsfuhrung"),
    ] {
        for (phrase, expected) in [(phrase, 1), ("old", 0)] {
            let field = list.replace('?', "textSearch: $phrase").replace('#', "{ totalCount }");
            let query = gql!(format!("{{ {field} }}"), phrase, group, corpus, id, jose = jose.id);
            let answer = app.ok(&query).await.to_string();
            assert!(answer.contains(&format!(r#""totalCount":{expected}}}"#)), "{query}: {answer}");
        }
    }
}

#[tokio::test]
async fn the_lists_that_only_the_console_searches_fold_too() {
    let app = TestApp::new().await;
    let (jose, corpus) = (app.person("José").await, app.corpus("Résiliations").await);
    app.share(&corpus, &jose.id, "READ").await;
    let ask = r#"mutation { createToken(name: "Büro–Rechner") { token }
        requestAccess(objectId: $corpus, permissions: [EDIT], reason: "Prüfung") { id } }"#;
    jose.ok(gql!(ask, corpus)).await;
    app.role("board", &[], &[]).await;
    app.ok(r#"mutation { updateRole(key: "board", name: "Comité") { key } }"#).await;

    for (user, path, phrase, shown) in [
        (&jose, "/profile?tokens.q=", "buro-rechner", "Büro–Rechner"),
        (&jose, "/profile?requests.q=", "prufung", "Prüfung"),
        (&*app, "/admin/requests?requests.q=", "jose", "Prüfung"),
        (&*app, "/admin/audit?subject=", "resiliation", "Résiliations"),
        (&*app, "/admin/roles?roles.q=", "comite", "Comité"),
    ] {
        let mut browser = Browser::of(user).await;
        let mut mentions = async |phrase: &str| {
            browser.get(&format!("{path}{phrase}")).await.text().matches(shown).count()
        };
        assert!(mentions(phrase).await > mentions("zq").await, "{path}");
    }
}
