//! A corpus's roster, quota and publication.

use futures_util::future::join_all;

use crate::harness::*;

#[tokio::test]
async fn the_roster_is_a_view_of_the_grants() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (group, corpus) = (app.group("Legal", &[&cat]).await, ann.corpus("c").await);
    let set = |arguments: &str| {
        let fields =
            "members { nodes { role approved expiresAt } } grants { nodes { permissions } }";
        gql!(
            format!(
                "mutation {{ setCorpusMember(corpusId: $corpus, {arguments}) {{ {fields} }} }}"
            ),
            corpus,
            FUTURE
        )
    };
    ann.govern(&corpus, "writeAccess: APPROVED").await;
    ann.ok(set(r#"username: "BOB", role: ADMIN"#)).await;
    let after = bob
        .ok(set(r#"groupName: "legal", role: EDITOR, approved: false, expiresAt: $FUTURE"#))
        .await;
    assert_eq!(after["members"].each("/role"), json!(["ADMIN", "ADMIN", "EDITOR"]));
    assert_eq!(
        (
            after["grants"]["nodes"][2]["permissions"].words().as_str(),
            cat.on(&corpus).await.as_str()
        ),
        (EDITOR, "READ")
    );

    let kept = bob.ok(set(r#"groupName: "legal", role: VIEWER"#)).await;
    assert_eq!(
        kept["members"]["nodes"][2],
        json!({ "role": "VIEWER", "approved": false, "expiresAt": FUTURE })
    );
    bob.ok(set(r#"groupName: "legal", role: EDITOR, approved: true, expiresAt: null"#)).await;
    app.database.pass(FUTURE).await;
    assert_eq!(cat.on(&corpus).await, EDITOR);
    cat.refused("FORBIDDEN", set(r#"username: "cat", role: ADMIN"#)).await;
    bob.refused("NOT_FOUND", set(r#"username: "nobody", role: VIEWER"#)).await;

    ann.share(&corpus, &group, "COMMENT").await;
    let leave = |name| {
        gql!(
            "mutation { removeCorpusMember(corpusId: $corpus, username: $name) { members { nodes { role } } } }",
            corpus,
            name
        )
    };
    assert_eq!(bob.ok(leave("ann")).await["members"].each("/role"), json!(["ADMIN", null]));
    bob.refused("LAST_MANAGER", leave("bob")).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_quota_holds_under_concurrent_adds() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let corpus = ann.corpus("c").await;
    app.set_quota(&corpus, 5).await;
    let add = gql!(r#"mutation { createDocument(title: "d", corpusId: $corpus) { id } }"#, corpus);
    let mut outcomes = join_all((0..20).map(|_| ann.outcome(&add))).await;
    outcomes.sort();
    assert_eq!(outcomes, [vec!["FORBIDDEN"; 15], vec!["OK"; 5]].concat());
    assert_eq!(app.database.count("documents").await, 5);
}

#[tokio::test]
async fn a_quota_is_the_servers_and_does_not_stop_managing_members() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let (corpus, one, two) =
        (ann.corpus("c").await, ann.document("1", None).await, ann.document("2", None).await);
    app.set_quota(&corpus, 1).await;
    let quota = gql!("{ corpus(id: $corpus) { documentQuota } }", corpus);
    assert_eq!(
        [
            app.ok(&quota).await["documentQuota"].take(),
            ann.ok(&quota).await["documentQuota"].take()
        ],
        [json!(1), Value::Null]
    );
    ann.refused(
        "FORBIDDEN",
        gql!("mutation { setDocumentQuota(corpusId: $corpus) { id } }", corpus),
    )
    .await;

    let both = gql!(
        "mutation { linkDocumentsToCorpus(corpusId: $corpus, documentIds: [$one, $two]) { id } }",
        corpus,
        one,
        two
    );
    assert_eq!(ann.refused("LIMIT_EXCEEDED", both).await["limit"], "documentQuota");
    ann.link(&corpus, &one).await;
    ann.share(&corpus, &bob.id, "CRUD").await;
    assert_eq!(bob.on(&corpus).await, "READ UPDATE DELETE");
    bob.ok(gql!(
        "mutation { removeDocumentsFromCorpus(corpusId: $corpus, documentIds: [$one]) { id } }",
        corpus,
        one
    ))
    .await;
    assert_eq!(bob.on(&corpus).await, "CREATE READ UPDATE DELETE");
}

#[tokio::test]
async fn publishing_includes_the_documents_that_the_caller_may_publish() {
    let app = TestApp::new().await;
    let [ann, bob] = app.users(["ann", "bob"]).await;
    let corpus = ann.corpus("c").await;
    ann.share(&corpus, &bob.id, "CRUD").await;
    ann.document("mine", Some(&corpus)).await;
    ann.publish(&ann.document("already", Some(&corpus)).await).await;
    bob.document("theirs", Some(&corpus)).await;
    let publish = |include: bool| {
        gql!(
            "mutation { publishCorpus(corpusId: $corpus, includeDocuments: $include) { documentsPublished documentsLeftPrivate } }",
            corpus,
            include
        )
    };
    let counts =
        |published, left| json!({ "documentsPublished": published, "documentsLeftPrivate": left });

    bob.refused("FORBIDDEN", publish(true)).await;
    assert_eq!(ann.ok(publish(false)).await, counts(0, 2));
    assert_eq!(ann.ok(publish(true)).await, counts(1, 1));
    let seen = app
        .anonymous()
        .ok(gql!("{ documents(inCorpusWithId: $corpus) { nodes { title } } }", corpus))
        .await;
    assert_eq!(seen.each("/title"), json!(["mine", "already"]));
    ann.govern(&corpus, "documentPolicy: RESTRICT").await;
    assert_eq!(
        ann.ok(publish(true)).await,
        counts(0, 0),
        "what the caller cannot see is not counted"
    );
}

#[tokio::test]
async fn an_omitted_quota_stays_and_a_null_one_is_lifted() {
    let app = TestApp::new().await;
    let corpus = app.corpus("c").await;
    app.set_quota(&corpus, 3).await;

    let omit = "mutation { setDocumentQuota(corpusId: $corpus) { documentQuota } }";
    assert_eq!(app.ok(gql!(omit, corpus)).await["documentQuota"], 3);
    let lift =
        "mutation { setDocumentQuota(corpusId: $corpus, documentQuota: null) { documentQuota } }";
    assert_eq!(app.ok(gql!(lift, corpus)).await["documentQuota"], Value::Null);
}
