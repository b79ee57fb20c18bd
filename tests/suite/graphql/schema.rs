//! Tests that walk the schema, so that no new field escapes them.

use std::collections::BTreeSet;

use sea_orm::{ConnectionTrait, TransactionTrait};

use crate::harness::access::gateway;
use crate::harness::*;

async fn types(app: &TestApp) -> Vec<Value> {
    let query = "{ __schema { types { name kind description enumValues { name description } inputFields { name description }
        fields { name description type { ...Type } args { name description defaultValue type { ...Type } } } } } }
        fragment Type on __Type { kind name ofType { kind name ofType { kind name ofType { kind name } } } }";
    app.ok(query).await["types"]
        .items()
        .iter()
        .filter(|of_type| !of_type["name"].text().starts_with("__"))
        .cloned()
        .collect()
}

fn list<'a>(value: &'a Value, name: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    value[name].as_array().into_iter().flatten()
}

fn named(of_type: &Value) -> &Value {
    if of_type["name"].is_null() { named(&of_type["ofType"]) } else { of_type }
}

#[test]
fn the_schema_file_is_current() {
    let printed = run(&mut command(&Database::sqlite(), &["schema"]), "").ok();
    assert!(
        printed == include_str!("../../../schema.graphql"),
        "run `cargo run -- schema > schema.graphql`"
    );
}

/// Why a description would not do in a tooltip, as far as its words can tell.
fn fault(description: &str) -> Option<&'static str> {
    let text = description.to_lowercase();
    let words: Vec<_> =
        text.split_whitespace().map(|word| word.trim_matches(['.', ',', ';', ':'])).collect();
    let openings = ["the same", "likewise", "as for", "as above", "which ", "that ", "null "];
    let pronouns = ["it", "its", "they", "them", "their", "those"];
    if words.len() < 3 || !text.ends_with('.') {
        Some("says too little")
    } else if openings.iter().any(|opening| text.starts_with(opening)) {
        Some("leans on another description")
    } else {
        words[..3]
            .iter()
            .any(|word| pronouns.contains(word))
            .then_some("has a pronoun before its subject")
    }
}

#[tokio::test]
async fn everything_has_a_description_that_stands_alone() {
    let mut faults = Vec::new();
    for of_type in types(&TestApp::new().await).await {
        let members: Vec<_> = ["fields", "enumValues", "inputFields"]
            .into_iter()
            .flat_map(|name| list(&of_type, name))
            .collect();
        let arguments = members.iter().map(|member| list(member, "args").collect());
        for siblings in arguments.chain([members.clone(), vec![&of_type]]) {
            let mut seen = BTreeSet::new();
            for item in siblings {
                let description = item["description"].as_str().unwrap_or_default();
                let repeated = (!seen.insert(description)).then_some("repeats a sibling");
                let name = format!("{}.{}", of_type["name"].text(), item["name"].text());
                faults.extend(fault(description).or(repeated).map(|why| format!("{name} {why}")));
            }
        }
    }
    assert_eq!(faults, ["ID.ID says too little"], "only the built-in scalar goes without");
}

const NO_USER: &str = "user_000000000000001";

/// A call of a root field with well-formed arguments, whose ids name nothing.
fn call(root: &str, field: &Value, types: &[Value]) -> String {
    let field_name = field["name"].text().to_lowercase();
    let required = list(field, "args").filter(|argument| {
        argument["type"]["kind"] == "NON_NULL" && argument["defaultValue"].is_null()
    });
    let arguments = required.map(|argument| {
        let (name, of_type) = (argument["name"].text(), named(&argument["type"]));
        let kinds = [
            "mapping",
            "request",
            "token",
            "label",
            "annotation",
            "comment",
            "note",
            "revision",
            "group",
            "user",
            "document",
            "corpus",
        ];
        let subject = if name == "id" || name == "ids" {
            field_name.clone()
        } else {
            name.to_lowercase().replace("grantee", "user")
        };
        let value = match of_type["name"].as_str().unwrap() {
            "ID" => format!(
                r#""{}_000000000000001""#,
                kinds.into_iter().find(|kind| subject.contains(kind)).unwrap_or("corpus")
            ),
            "String" | "Upload" => r#""long_enough""#.to_owned(),
            "Boolean" => "true".to_owned(),
            _ if of_type["kind"] == "INPUT_OBJECT" => "[]".to_owned(),
            _ => types.iter().find(|known| known["name"] == of_type["name"]).unwrap()["enumValues"]
                [0]["name"]
                .text(),
        };
        format!("{name}: {value} ")
    });
    let mut arguments: String = arguments.collect();
    if field_name == "user" || field_name.ends_with("corpusmember") {
        arguments += r#"username: "x""#;
    }
    let arguments = if arguments.is_empty() { arguments } else { format!("({arguments})") };
    let is_leaf = ["SCALAR", "ENUM"].contains(&&*named(&field["type"])["kind"].text());
    let selection = if is_leaf { "" } else { "{ __typename }" };
    format!("{} {{ {}{arguments} {selection} }}", root.to_lowercase(), field["name"].text())
}

#[tokio::test]
async fn each_root_field_requires_what_its_description_says() {
    let app = TestApp::new().await;
    let (types, nobody, read_only) =
        (types(&app).await, app.user("nobody").await, app.read_only().await);
    app.ok(gql!("mutation { setCoreRole(userId: $id, role: VIEWER) { id } }", id = nobody.id))
        .await;
    let mut guarded = 0;
    for root in ["Query", "Mutation"] {
        for field in list(types.iter().find(|of_type| of_type["name"] == root).unwrap(), "fields") {
            let (name, description, operation) = (
                field["name"].text(),
                field["description"].text().replace('\n', " "),
                call(root, field, &types),
            );
            let requirement =
                description.split_once("Requires ").map_or("nothing", |(_, rest)| rest);
            assert!(
                root == "Query" || description.contains("Requires "),
                "{name} does not say what it requires"
            );
            let anonymous = app.anonymous().outcome(&operation).await;
            if requirement.starts_with("nothing") {
                let signs_in = ["tokenAuth", "acceptInvitation"].contains(&name.as_str());
                assert!(signs_in || anonymous == "OK", "{operation}");
                continue;
            }
            assert_eq!(anonymous, "UNAUTHENTICATED", "{operation}");
            if name == "signOut" {
                continue;
            }
            if root == "Mutation" {
                read_only.refused("FORBIDDEN", &operation).await;
            }
            let stated: Vec<&str> = ["the capability `", "the role `"]
                .iter()
                .flat_map(|lead| requirement.split(lead).skip(1))
                .map(|rest| rest.split('`').next().unwrap())
                .collect();
            // Only one's own account takes no capability.
            let own = if name == "updateUser" { nobody.id.as_str() } else { NO_USER };
            let operation = operation.replace(NO_USER, own);
            let missing =
                nobody.send(&operation).await["errors"][0]["extensions"]["missing"].clone();
            assert_eq!(
                missing,
                if stated.is_empty() { Value::Null } else { json!(stated) },
                "{operation}"
            );
            guarded += usize::from(!stated.is_empty());
        }
    }
    assert!(guarded > 20);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn no_mutation_of_an_ordinary_user_asks_for_the_global_lock() {
    let app = TestApp::new().await;
    let (types, ann) = (types(&app).await, app.user("ann").await);
    // As every change in progress does.
    let blocker = app.database.connection().await.begin().await.unwrap();
    let share = "SELECT pg_advisory_xact_lock_shared(7165071345217529697)";
    blocker.execute_unprepared(share).await.unwrap();

    let root = types.iter().find(|of_type| of_type["name"] == "Mutation").unwrap();
    for field in list(root, "fields").filter(|field| field["name"] != "signOut") {
        let operation = call("Mutation", field, &types);
        let own = operation.replace(NO_USER, &ann.id);
        for (caller, operation) in [(&ann.anonymous(), &own), (&ann, &own), (&ann, &operation)] {
            let outcome = caller.outcome(operation).await;
            assert!(!["UNAVAILABLE", "LIMIT_EXCEEDED"].contains(&&*outcome), "{operation}");
        }
    }
    let of_a_manager = waiting(app.group("g", &[])).await;
    blocker.rollback().await.unwrap();
    of_a_manager.await;
}

/// For each field that leads to something protected, a query by which a caller who may see only
/// `$open` (a corpus) and `$shown` (a document in it and in `$closed`) tries to reach what is secret.
/// Fields of connections, edges and mutation results lead only to what their own field does.
const DENIALS: &[(&str, &str)] = &[
    ("Query.node", "node(id: $closed) { ...T }"),
    ("Query.nodes", "nodes(ids: [$open, $closed, $hidden]) { ...T }"),
    ("Query.corpus", "corpus(id: $closed) { title }"),
    ("Query.corpuses", "corpuses { nodes { title } }"),
    ("Query.document", "document(id: $hidden, corpusId: $open) { title }"),
    ("Query.documents", "documents(inCorpusWithId: $closed) { nodes { title } }"),
    ("Query.corpusBySlug", r#"corpusBySlug(creator: "admin", slug: "secret") { title }"#),
    ("Query.documentBySlug", r#"documentBySlug(creator: "admin", slug: "secret") { title }"#),
    (
        "Query.documentInCorpusBySlug",
        r#"documentInCorpusBySlug(corpusCreator: "admin", corpusSlug: "open", slug: "secret") { title }"#,
    ),
    ("Query.corpusByExternalId", r#"corpusByExternalId(externalId: "7") { title }"#),
    (
        "Query.documentByExternalId",
        r#"documentByExternalId(externalId: "7", corpusId: $open) { title }"#,
    ),
    ("Query.trash", "trash { nodes { title } }"),
    ("Query.unmanagedObjects", "unmanagedObjects { nodes { title } }"),
    ("Query.auditLog", "auditLog(target: $closed) { nodes { targetName } }"),
    ("Corpus.documents", "corpus(id: $open) { documents { nodes { title } } }"),
    ("Corpus.comments", "corpuses { nodes { comments { nodes { text } } } }"),
    ("Corpus.annotations", "corpus(id: $open) { annotations { nodes { text } } }"),
    ("Annotation.document", "corpus(id: $open) { annotations { nodes { document { title } } } }"),
    (
        "Annotation.comments",
        "document(id: $shown, corpusId: $open) { annotations { nodes { comments { nodes { text } } } } }",
    ),
    (
        "Comment.replies",
        "document(id: $shown, corpusId: $open) { comments { nodes { replies { nodes { text } } } } }",
    ),
    (
        "Corpus.grants",
        "corpus(id: $open) { grants { nodes { grantee { ... on Group { name } } } } }",
    ),
    (
        "Corpus.members",
        "corpus(id: $open) { members { nodes { grantee { ... on Group { name } } } } }",
    ),
    ("Document.corpuses", "document(id: $shown) { corpuses { nodes { title } } }"),
    (
        "Document.grants",
        "documents(inCorpusWithId: $open) { nodes { grants { nodes { grantee { ... on Group { name } } } } } }",
    ),
    (
        "Document.annotations",
        "documents(inCorpusWithId: $open) { nodes { annotations { nodes { text } } } }",
    ),
    (
        "Document.comments",
        "documents(inCorpusWithId: $open) { nodes { comments { nodes { text } } } }",
    ),
    ("Document.file", "documents(inCorpusWithId: $open) { nodes { file { text } } }"),
    ("Document.myNotes", "document(id: $shown) { myNotes { nodes { text } } }"),
    (
        "Document.revisions",
        "document(id: $shown, corpusId: $open) { revisions { nodes { text } } }",
    ),
    ("Query.revision", "revision(id: $revision, corpusId: $open) { text }"),
    (
        "Revision.document",
        "revision(id: $revision, corpusId: $open) { document { corpuses { nodes { title } } } }",
    ),
    ("Placement.corpus", "document(id: $shown) { placements { nodes { corpus { title } } } }"),
    (
        "ObjectAccess.object",
        "reachableObjects(userId: $admin) { nodes { object { title } } } reachableByGroup(groupId: $group) { nodes { object { title } } }",
    ),
    (
        "AccessEnding.object",
        "previewEndAccess(objectId: $closed, userId: $admin) { object { title } keptDocuments { nodes { object { title } } } }",
    ),
    (
        "AccessRequest.object",
        "myAccessRequests { nodes { object { title } } } accessRequests { nodes { object { title } } }",
    ),
];

#[tokio::test]
async fn every_way_to_something_protected_has_a_denial_case() {
    let app = TestApp::new().await;
    let protected = [
        "Corpus",
        "Document",
        "DocumentFile",
        "Node",
        "Permissioned",
        "Annotation",
        "Comment",
        "Note",
        "Revision",
        "Grant",
        "CorpusMember",
        "AuditEntry",
        "TrashedObject",
    ];
    let mut ways = BTreeSet::new();
    for of_type in types(&app).await {
        let name = of_type["name"].text();
        if ![
            "Connection",
            "Edge",
            "Mutation",
            "PermissionChange",
            "Publication",
            "Takeover",
            "Unpublication",
        ]
        .iter()
        .any(|ending| name.ends_with(ending))
        {
            let leads = |field: &&Value| {
                protected
                    .contains(&named(&field["type"])["name"].text().trim_end_matches("Connection"))
            };
            ways.extend(
                list(&of_type, "fields")
                    .filter(leads)
                    .map(|field| format!("{name}.{}", field["name"].text())),
            );
        }
    }
    assert_eq!(ways, DENIALS.iter().map(|(way, _)| way.to_string()).collect());

    let (ann, group) = (app.user("ann").await, app.group("secret", &[]).await);
    let (open, closed) = (app.corpus("open").await, app.corpus("secret").await);
    let (hidden, shown) =
        (app.document("secret", Some(&closed)).await, app.document("shown", Some(&open)).await);
    app.link(&open, &hidden).await;
    app.link(&closed, &shown).await;
    app.publish(&open).await;
    for object in [&open, &shown] {
        app.share(object, &group, "READ").await;
    }
    app.govern(&open, "documentPolicy: RESTRICT").await;
    app.share(&shown, &ann.id, "ALL").await;
    app.share(&closed, &ann.id, "READ").await;
    ann.ok(gql!(
        r#"mutation { requestAccess(objectId: $closed, permissions: [EDIT], reason: "x") { id } }"#,
        closed
    ))
    .await;
    app.share(&closed, &ann.id, "").await;
    app.share(&closed, &app.id, "").await;
    let label = app
        .ok(gql!(r#"mutation { createLabel(corpusId: $closed, name: "l") { id } }"#, closed))
        .await["id"]
        .take();
    let remarks = r#"mutation { a: createComment(corpusId: $closed, text: "secret") { id } b: createComment(corpusId: $closed, documentId: $shown, text: "secret") { id }
        createAnnotation(corpusId: $closed, documentId: $shown, labelId: $label, page: 1, text: "secret") { id } createNote(documentId: $shown, text: "secret") { id } }"#;
    let made = app.data(gql!(remarks, closed, shown, label)).await;
    let (parent, annotation) = (&made["b"]["id"], &made["createAnnotation"]["id"]);
    let more = r#"mutation { a: createComment(parentId: $parent, text: "secret") { id } b: createComment(annotationId: $annotation, text: "secret") { id }
        label: createLabel(corpusId: $open, name: "l") { id } }"#;
    let label = app.data(gql!(more, parent, annotation, open)).await["label"]["id"].take();
    let annotate = r#"mutation { createAnnotation(corpusId: $open, documentId: $hidden, labelId: $label, page: 1, text: "secret") { id } }"#;
    app.ok(gql!(annotate, open, hidden, label)).await;
    for id in [&closed, &hidden] {
        app.ok(gql!(r#"mutation { setExternalId(objectId: $id, externalId: "7") { id } }"#, id))
            .await;
    }
    app.http("PUT", &format!("/api/documents/{hidden}/file?name=a.txt"), &[], "secret").await;
    app.extract().await;
    let deleted = app.document("secret", Some(&open)).await;
    app.share(&deleted, &ann.id, "READ").await;
    app.ok(gql!("mutation { deleteDocument(id: $deleted) }", deleted)).await;

    let edits = r#"mutation { a: updateDocument(id: $shown, text: "secret") { id }
        updateDocument(id: $shown, text: "") { revisions { nodes { id } } } }"#;
    let revision =
        app.data(gql!(edits, shown)).await["updateDocument"]["revisions"]["nodes"][0]["id"].take();

    let gateway = gateway(&app).await;
    for (way, fields) in DENIALS {
        let query = format!("{{ {} }}", fields.replace("...T", "... on Permissioned { title }"));
        let ask = async |caller: &Actor, open: &str| {
            caller
                .send(gql!(query, open, closed, hidden, shown, group, revision, admin = app.id))
                .await["data"]
                .to_string()
        };
        assert!(!ask(&ann, &open).await.contains("secret"), "{way} leaks");
        assert!(!ask(&gateway, &open).await.contains("secret"), "{way} leaks to `access.check`");
        assert!(
            (ask(&app, &open).await + &ask(&app, &closed).await).contains("secret"),
            "the case for {way} could not fail"
        );
    }
}

#[tokio::test]
async fn nothing_that_access_check_opens_leads_to_content() {
    let types = types(&TestApp::new().await).await;
    let mut reached = BTreeSet::new();
    let mut next = ["PermissionCheck", "PermissionExplanation", "UserAccessConnection"]
        .map(String::from)
        .to_vec();
    while let Some(name) = next.pop() {
        let of_type = types.iter().find(|of_type| of_type["name"] == name).unwrap();
        assert!(!["INTERFACE", "UNION"].contains(&of_type["kind"].text().as_str()), "{name}");
        if reached.insert(name) {
            next.extend(list(of_type, "fields").map(|field| named(&field["type"])["name"].text()));
        }
    }
    assert!(reached.contains("Group"));
    for content in [
        "Corpus",
        "Document",
        "Annotation",
        "Comment",
        "Note",
        "Label",
        "AuditEntry",
        "AccessRequest",
    ] {
        assert!(!reached.contains(content), "{content}");
    }
}

#[tokio::test]
async fn the_manual_and_the_schema_have_the_same_error_codes() {
    let manual = include_str!("../../../docs/api.md").split_once("| Code |").unwrap().1;
    let cells = manual.lines().skip(2).map_while(|line| line.split('|').nth(1));
    let codes = Vec::from_iter(cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)));
    let app = TestApp::new().await;
    assert_eq!(app.ok("{ errorCodes }").await, json!(codes));
    let listed = app.ok(r#"{ __type(name: "ErrorCode") { enumValues { name } } }"#).await;
    assert_eq!(listed["enumValues"].each("/name"), json!(codes));
}
