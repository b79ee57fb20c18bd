//! The number of SQL statements follows the shape of a query, not the number of its rows.

use crate::harness::access::{ask, check, gateway};
use crate::harness::*;

/// Each with its count, which includes the one statement that identifies the caller.
const QUERIES: [(u64, &str); 8] = [
    (2, "{ corpuses(first: 200) { nodes { id myPermissions myPermissionCodenames } } }"),
    (2, "{ documents(first: 200) { edges { node { id myPermissions ownPermissions } } } }"),
    (2, "{ documents { totalCount } }"),
    (4, "{ corpuses(first: 200) { nodes { documents { totalCount nodes { myPermissions } } } } }"),
    (4, "{ documents(first: 200, inCorpusWithId: $corpus) { totalCount nodes { myPermissions } } }"),
    (7, "{ documents(first: 200) { nodes { text file { text textStatus } creator { username } } } }"),
    (
        12,
        "{ corpuses(first: 200) { nodes { labels { name } grants(first: 2) { nodes { grantee { ... on User { groups(first: 2) { totalCount } } } } }
           documents(first: 3) { nodes { comments(first: 2) { nodes { myPermissions } } myNotes { totalCount }
             corpuses(first: 3) { nodes { myPermissions documents { totalCount } } } } } } } }",
    ),
    (9, "{ users(first: 200) { nodes { coreRole capabilities tokens { totalCount } effectiveRoles { keys } } } }"),
];

#[tokio::test]
async fn one_row_and_two_hundred_take_the_same_number() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    app.role("clerk", &["user.manage"], &[&ann]).await;
    let corpus = ann.corpus("c").await;
    ann.file("PUT", &ann.document("d", Some(&corpus)).await, None).await;
    let check = async || {
        for (expected, query) in QUERIES {
            let before = app.app.statements();
            ann.ok(gql!(query, corpus)).await;
            assert_eq!(app.app.statements() - before, expected, "{query}");
        }
    };
    check().await;

    for n in 1..200 {
        let other = ann.corpus("c").await;
        ann.govern(&other, ["documentPolicy: OVERRIDE", "documentPolicy: RESTRICT"][n % 2]).await;
        let document = ann.document("d", Some(&other)).await;
        ann.link(&corpus, &document).await;
        if n % 20 == 0 {
            ann.file("PUT", &document, None).await;
        }
        app.ok(gql!("mutation { createUser(username: $name) { id } }", name = n.to_string())).await;
    }
    check().await;
    let data = ann
        .data("{ corpuses(first: 200) { nodes { documents { totalCount nodes { id } } } } }")
        .await;
    let sizes = data["corpuses"].items().iter().map(|corpus| {
        (corpus["documents"]["totalCount"].clone(), corpus["documents"].items().len())
    });
    assert_eq!(
        sizes.collect::<Vec<_>>(),
        [vec![(json!(200), 50)], vec![(json!(1), 1); 199]].concat()
    );

    let ids = ann.ok("{ documents(first: 200) { nodes { id } } }").await.each("/id");
    let mut counts = Vec::new();
    for ids in [&ids.items()[..1], ids.items()] {
        let fields = ids.iter().enumerate().map(|(n, id)| {
            gql!(
                format!("d{n}: document(id: $id, corpusId: $corpus) {{ myPermissions }} "),
                id,
                corpus
            )
        });
        let before = app.app.statements();
        ann.ok(format!("{{ {} }}", fields.collect::<String>())).await;
        ann.ok(gql!("mutation { grantPermissions(objectIds: $ids, granteeId: $to, permissions: [READ]) { objects { myPermissions } } }", ids, to = app.id)).await;
        counts.push(app.app.statements() - before);
    }
    assert_eq!(counts[0], counts[1], "by-id reads and bulk changes are batched too");
}

#[tokio::test]
async fn one_owning_corpus_and_a_hundred_take_the_same_number() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let group = app.group("team", &[&bob]).await;
    let mut corpora = Vec::new();
    for size in [1, 100] {
        for n in corpora.len()..size {
            let corpus = ann.owning_corpus("c").await;
            ann.share(&corpus, [&group, &bob.id][n % 2], "UPDATE").await;
            ann.document("zebra", Some(&corpus)).await;
            corpora.push(corpus);
        }
        // The caller, the page and its owners, and then the count.
        for arguments in ["", "can: CAN_UPDATE", r#"textSearch: "zebra""#] {
            let query = format!(
                "{{ documents(first: 200 {arguments}) {{ totalCount nodes {{ myPermissions ownerCorpusId canUploadFile }} }} }}"
            );
            let before = app.app.statements();
            let page = bob.ok(&query).await;
            assert_eq!(app.app.statements() - before, 4, "{query}");
            assert_eq!(page.each("/ownerCorpusId"), json!(corpora));
            assert_eq!(page["totalCount"], size);
        }
    }
}

#[tokio::test]
async fn counting_what_one_member_keeps_and_what_two_hundred_do_take_the_same_number() {
    let app = TestApp::new().await;
    let (group, corpus) = (app.group("team", &[]).await, app.owning_corpus("c").await);
    app.share(&corpus, &group, "READ").await;
    app.publish(&app.document("d", Some(&corpus)).await).await;
    let create: String =
        (0..200).map(|n| format!(r#"u{n}: createUser(username: "u{n}") {{ id }} "#)).collect();
    app.ok(format!("mutation {{ {create} }}")).await;

    let mut counts = Vec::new();
    for (members, size) in [("= 'u0'", 1), ("NOT IN ('u0', 'admin')", 200)] {
        let join = "INSERT INTO memberships (group_id, user_id) SELECT g.id, u.id FROM user_groups g, users u";
        app.database.execute(&format!("{join} WHERE u.username {members}")).await;
        let query = "{ previewSetPermissions(objectId: $corpus, granteeId: $group, permissions: [], first: 200) { changes { nodes { documentsKept } } } }";
        let before = app.app.statements();
        let preview = app.ok(gql!(query, corpus, group)).await;
        counts.push(app.app.statements() - before);
        assert_eq!(preview["changes"].each("/documentsKept"), json!(vec![1; size]));
    }
    assert_eq!(counts[0], counts[1]);
}

#[tokio::test]
async fn the_roles_and_members_of_one_group_and_of_thirty_take_the_same_number() {
    let app = TestApp::new().await;
    app.ok(r#"mutation { createCapability(name: "post.create") { name } }"#).await;
    let corpus = app.corpus("c").await;
    let query = r#"{ roleHolders { userCount } auditLog { nodes { tokenName actor { displayName } } }
        groups { nodes { roles { capabilities } members(first: 2) { nodes {
            hasCapability(name: "post.create") effectiveRoles { viaGroup { groupName } } } } } }
        corpus(id: $corpus) { members { nodes { grantee { ... on Group { roles { key } } } } } }
        whoHasAccess(objectId: $corpus) { nodes { routes { sources { externalGroupId group { name } } } } } }"#;
    let mut counts = Vec::new();
    for numbers in [0..1, 1..30] {
        for name in numbers.clone().map(|n| format!("n{n}")) {
            let group = app.group(&name, &[&app.user(&name).await]).await;
            app.role(&name, &["post.create", "corpus.read.any"], &[]).await;
            app.ok(Actor::granting_group(&group, &name)).await;
            app.share(&corpus, &group, "READ").await;
        }
        let before = app.app.statements();
        let data = app.data(gql!(query, corpus)).await;
        counts.push(app.app.statements() - before);
        let held = data["groups"].each("/members/nodes/0/hasCapability");
        assert_eq!(held, json!(vec![true; numbers.end]));
    }
    assert_eq!(counts[0], counts[1]);
}

#[tokio::test]
async fn checking_one_user_and_object_and_thirty_take_the_same_number() {
    let app = TestApp::new().await;
    let (gateway, ann) = (gateway(&app).await, app.user("ann").await);
    // A token's first request also looks its owner up.
    gateway.ok("{ me { id } }").await;
    let (mut ids, mut evaluations, mut counts) = (Vec::new(), Vec::new(), Vec::new());
    for numbers in [0..1, 1..30] {
        for name in numbers.map(|n| format!("n{n}")) {
            let (user, corpus) = (app.user(&name).await, ann.corpus("c").await);
            let document = ann.document("d", Some(&corpus)).await;
            ann.share(&corpus, &app.group(&name, &[&user]).await, "READ").await;
            evaluations.push(json!({
                "subject": { "type": "user", "id": name },
                "resource": { "type": "document", "id": document, "properties": { "corpusId": corpus } },
            }));
            ids.extend([corpus, document]);
        }
        let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
        let mut marks = vec![app.app.statements()];
        for (caller, arguments) in [
            (&ann, ""),
            (&ann, "corpusId: $corpus"),
            (&ann, "throughCorpora: true"),
            (&gateway, "userId: $user throughCorpora: true"),
        ] {
            check(caller, &ids, &gql!(arguments, corpus = ids[0], user = ann.id)).await;
            marks.push(app.app.statements());
        }
        let batch = json!({ "action": { "name": "read" }, "evaluations": evaluations });
        let decisions = ask(&gateway, "evaluations", batch).await["evaluations"].each("/decision");
        assert_eq!(decisions, json!(vec![true; evaluations.len()]));
        marks.push(app.app.statements());
        counts.push(marks.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>());
    }
    assert_eq!(counts[0][..3], [3, 4, 4]);
    assert_eq!(counts[0], counts[1]);
}

#[tokio::test]
async fn nodes_answers_as_node_does_and_is_priced_by_its_ids() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let (corpus, group) = (app.corpus("c").await, app.group("g", &[]).await);
    let (lent, hidden) = (app.document("d", Some(&corpus)).await, app.document("h", None).await);
    app.share(&corpus, &ann.id, "READ").await;
    app.publish(&corpus).await;
    let placed = format!("{lent}.{corpus}");
    let ids = [&placed, &hidden, &group, &lent, &corpus, &ann.id, &placed, "label_000000000000001"];
    let fields = "{ __typename nodeId ... on Permissioned { myPermissions } }";
    for (caller, found) in [(&*app, 7), (&ann, 5), (&app.anonymous(), 1)] {
        let mut expected = Vec::new();
        for id in ids {
            expected.push(caller.ok(gql!(format!("{{ node(id: $id) {fields} }}"), id)).await);
        }
        assert_eq!(expected.iter().filter(|node| !node.is_null()).count(), found);
        assert_eq!(
            caller.ok(gql!(format!("{{ nodes(ids: $ids) {fields} }}"), ids)).await,
            json!(expected)
        );
    }

    let limit = async |count: usize, fields: &str| {
        let query =
            gql!(format!("{{ nodes(ids: $ids) {{ {fields} }} }}"), ids = vec![&corpus; count]);
        ann.send(query).await["errors"][0]["extensions"]["limit"].clone()
    };
    let texts = "... on Corpus { documents { nodes { text } } }";
    assert_eq!(limit(1_001, "id").await, "idsPerQuery");
    assert_eq!([limit(60, texts).await, limit(100, texts).await], [Value::Null, json!("cost")]);
}
