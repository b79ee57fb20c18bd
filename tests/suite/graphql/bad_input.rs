//! Bad input gets a coded error that names the argument, and changes nothing.

use crate::harness::*;

#[tokio::test]
async fn every_kind_of_bad_input_names_its_argument() {
    let app = TestApp::new().await;
    let (corpus, document, user) =
        (app.corpus("c").await, app.document("d", None).await, app.user("ann").await.id);
    let cursor =
        app.ok("{ corpuses { pageInfo { endCursor } } }").await["pageInfo"]["endCursor"].take();
    let nul = "a\0b";
    for (argument, operation) in [
        ("id", r#"{ corpus(id: "nonsense") { id } }"#),
        ("id", r#"{ node(id: "") { id } }"#),
        ("id", r#"{ node(id: "corpus_fffffffffffffff") { id } }"#),
        ("id", "{ node(id: $nul) { id } }"),
        ("id", "{ corpus(id: $document) { id } }"),
        ("corpusId", "{ document(id: $document, corpusId: $document) { id } }"),
        ("corpusId", "{ hasPermission(objectId: $corpus, corpusId: $corpus, permission: READ) }"),
        ("inCorpusWithId", "{ documents(inCorpusWithId: $user) { totalCount } }"),
        ("after", r#"{ corpuses(after: "!!") { totalCount } }"#),
        ("before", "{ documents(before: $cursor) { totalCount } }"),
        ("after", "{ users(after: $cursor) { totalCount } }"),
        ("after", "{ corpus(id: $corpus) { documents(after: $cursor) { totalCount } } }"),
        ("first", "{ corpuses(first: -1) { totalCount } }"),
        ("first", r#"{ corpuses(first: "many") { totalCount } }"#),
        ("last", "{ corpuses(first: 1, last: 1) { totalCount } }"),
        ("textSearch", "{ documents(textSearch: $nul) { totalCount } }"),
        ("slug", r#"{ corpusBySlug(creator: "admin", slug: $nul) { id } }"#),
        ("target", "{ auditLog(target: $nul) { totalCount } }"),
        ("action", r#"{ auditLog(action: "corpus.explode") { totalCount } }"#),
        ("title", r#"mutation { createCorpus(title: " \t\n") { id } }"#),
        ("title", r#"mutation { createDocument(title: "\u200b") { id } }"#),
        ("title", r#"mutation { updateDocument(id: $document, title: "", text: "lost") { id } }"#),
        ("title", "mutation { updateCorpus(id: $corpus, title: $nul) { id } }"),
        ("description", r#"mutation { createCorpus(title: "t", description: $nul) { id } }"#),
        (
            "text",
            r#"mutation { createDocument(title: "t", text: $nul, corpusId: $corpus) { id } }"#,
        ),
        ("id", "mutation { deleteDocument(id: $corpus) }"),
        (
            "documentIds",
            "mutation { linkDocumentsToCorpus(corpusId: $corpus, documentIds: [$document, $corpus]) { id } }",
        ),
        (
            "objectIds",
            "mutation { setPublic(objectIds: [$corpus, $user], isPublic: true) { __typename } }",
        ),
        (
            "granteeId",
            "mutation { grantPermissions(objectIds: [$corpus], granteeId: $document, permissions: [READ]) { __typename } }",
        ),
        (
            "permissions",
            "mutation { grantPermissions(objectIds: [$corpus], granteeId: $user, permissions: [FLY]) { __typename } }",
        ),
        (
            "expiresAt",
            r#"mutation { setPermissions(objectIds: [$corpus], granteeId: $user, permissions: [READ], expiresAt: "2001-01-01T00:00:00Z") { __typename } }"#,
        ),
        (
            "expiresAt",
            r#"mutation { setPermissions(objectIds: [$corpus], granteeId: $user, permissions: [READ], expiresAt: "tomorrow") { __typename } }"#,
        ),
        ("username", r#"mutation { createUser(username: "two\nlines") { id } }"#),
        (
            "username",
            r#"mutation { tokenAuth(username: $nul, password: "whatever it is") { token } }"#,
        ),
        ("username", "mutation { setCorpusMember(corpusId: $corpus, role: VIEWER) { id } }"),
        ("password", r#"mutation { createUser(username: "u", password: "short") { id } }"#),
        ("email", r#"mutation { createUser(username: "u", email: "nobody") { id } }"#),
        ("name", r#"mutation { createGroup(name: "") { id } }"#),
        ("groupId", "mutation { addGroupMember(groupId: $user, userId: $user) { id } }"),
        (
            "documentQuota",
            "mutation { setDocumentQuota(corpusId: $corpus, documentQuota: -1) { id } }",
        ),
        ("key", r#"mutation { createRole(key: "Not-A-Key", name: "n") { key } }"#),
        ("key", r#"mutation { createRole(key: "core.mine", name: "n") { key } }"#),
        (
            "capabilities",
            r#"mutation { createRole(key: "k", name: "n", capabilities: ["document.updte.any"]) { key } }"#,
        ),
        (
            "implies",
            r#"mutation { createRole(key: "k", name: "n", implies: ["core.viewer"]) { key } }"#,
        ),
        (
            "implies",
            r#"mutation { createRole(key: "k", name: "n", implies: ["unknown"]) { key } }"#,
        ),
        ("reason", r#"mutation { requestRole(roleKey: "core.viewer", reason: " ") { id } }"#),
        (
            "color",
            r#"mutation { createLabel(corpusId: $corpus, name: "n", color: "red;}") { id } }"#,
        ),
        ("text", r#"mutation { createComment(corpusId: $corpus, text: "") { id } }"#),
    ] {
        let error = app
            .refused("BAD_USER_INPUT", gql!(operation, corpus, document, user, cursor, nul))
            .await;
        assert_eq!(error["argument"], argument, "{operation}");
        assert!(error["message"].text().contains(argument), "{error}");
    }
}
