//! Someone who calls the server.

use std::sync::Arc;

use axum::Router;
use axum::body::{Body, Bytes, to_bytes};
use axum::http::{HeaderMap, Request};
use tower::ServiceExt;

use super::{Database, Json, PASSWORD, Value, json};

#[derive(Clone)]
pub(super) enum Door {
    Router(Router),
    Address(String, reqwest::Client),
}

#[derive(Clone)]
pub struct Actor {
    /// Empty if anonymous.
    pub id: String,
    pub token: Option<String>,
    pub database: Arc<Database>,
    pub(super) door: Door,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

impl Actor {
    pub(super) fn at_router(router: Router, database: Arc<Database>) -> Self {
        Self { id: String::new(), token: None, database, door: Door::Router(router) }
    }

    pub(super) fn at_address(url: &str, database: Arc<Database>) -> Self {
        let client =
            reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
        Self {
            id: String::new(),
            token: None,
            database,
            door: Door::Address(url.to_owned(), client.build().unwrap()),
        }
    }

    pub fn anonymous(&self) -> Self {
        Self { id: String::new(), token: None, ..self.clone() }
    }

    pub fn with_token(&self, token: &str) -> Self {
        Self { token: Some(token.to_owned()), ..self.clone() }
    }

    /// The same caller, at the server that `other` talks to.
    pub fn at(&self, other: &Self) -> Self {
        Self { id: self.id.clone(), token: self.token.clone(), ..other.clone() }
    }

    /// None if the server could not be reached.
    pub async fn try_http(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: impl Into<Bytes>,
    ) -> Option<Reply> {
        let base = if let Door::Address(url, _) = &self.door { url } else { "" };
        let mut request = Request::builder().method(method).uri(format!("{base}{path}"));
        let bearer = self.token.as_ref().map(|token| format!("Bearer {token}"));
        for (name, value) in
            headers.iter().copied().chain(bearer.as_deref().map(|bearer| ("authorization", bearer)))
        {
            request = request.header(name, value);
        }
        let request = request.body(body.into()).unwrap();
        Some(match &self.door {
            Door::Router(router) => {
                let (parts, body) =
                    router.clone().oneshot(request.map(Body::from)).await.unwrap().into_parts();
                Reply {
                    status: parts.status.as_u16(),
                    headers: parts.headers,
                    body: to_bytes(body, usize::MAX).await.unwrap(),
                }
            }
            Door::Address(_, client) => {
                let response = client.execute(request.try_into().unwrap()).await.ok()?;
                Reply {
                    status: response.status().as_u16(),
                    headers: response.headers().clone(),
                    body: response.bytes().await.ok()?,
                }
            }
        })
    }

    pub async fn http(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: impl Into<Bytes>,
    ) -> Reply {
        self.try_http(method, path, headers, body).await.unwrap()
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.http("GET", path, &[], "").await
    }

    pub async fn try_post(&self, path: &str, body: Value) -> Option<Reply> {
        self.try_http("POST", path, &[("content-type", "application/json")], body.to_string()).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.try_post(path, body).await.unwrap()
    }

    /// The whole response.
    pub async fn send(&self, query: impl AsRef<str>) -> Value {
        self.post("/graphql", json!({ "query": query.as_ref() })).await.json()
    }

    /// The data of an operation that must succeed.
    pub async fn data(&self, query: impl AsRef<str>) -> Value {
        let mut response = self.send(&query).await;
        assert!(response.get("errors").is_none(), "{}\n{response}", query.as_ref());
        response["data"].take()
    }

    /// The first root field of an operation that must succeed.
    pub async fn ok(&self, query: impl AsRef<str>) -> Value {
        self.data(query).await.as_object().unwrap().values().next().unwrap().clone()
    }

    /// `OK`, or the code of the first error.
    pub async fn outcome(&self, query: impl AsRef<str>) -> String {
        self.send(query)
            .await
            .pointer("/errors/0/extensions/code")
            .map_or("OK".to_owned(), Json::text)
    }

    /// Asserts that an operation fails with `code` and writes nothing. Returns the error's
    /// extensions, with its message among them.
    pub async fn refused(&self, code: &str, query: impl AsRef<str>) -> Value {
        let before = self.database.version().await;
        let response = self.send(&query).await;
        let mut details = response["errors"][0]["extensions"].clone();
        assert_eq!(
            details["code"],
            code,
            "{:.2000}\n{:.2000}",
            query.as_ref(),
            response.to_string()
        );
        assert_eq!(
            self.database.version().await,
            before,
            "a refusal wrote something: {}",
            query.as_ref()
        );
        details["message"] = response["errors"][0]["message"].clone();
        details
    }

    pub async fn sign_in(&self, username: &str, password: &str) -> Self {
        let query = gql!(
            "mutation { tokenAuth(username: $username, password: $password) { token user { id } } }",
            username,
            password
        );
        let session = self.anonymous().ok(query).await;
        Self { id: session["user"]["id"].text(), ..self.with_token(&session["token"].text()) }
    }

    /// A new author who uses a personal access token, which spares the tests a password hash.
    pub async fn user(&self, name: &str) -> Self {
        let id = self.ok(gql!("mutation { createUser(username: $name) { id } }", name)).await["id"]
            .text();
        let token = self
            .ok(gql!(r#"mutation { createToken(name: "test", userId: $id) { token } }"#, id))
            .await;
        Self { id, ..self.with_token(&token["token"].text()) }
    }

    pub async fn users<const N: usize>(&self, names: [&str; N]) -> [Self; N] {
        let mut users = Vec::new();
        for name in names {
            users.push(self.user(name).await);
        }
        users.try_into().ok().unwrap()
    }

    /// A new author, signed in with [`PASSWORD`].
    pub async fn person(&self, name: &str) -> Self {
        let email = "someone@example.com";
        self.ok(gql!(
            "mutation { createUser(username: $name, password: $PASSWORD, email: $email) { id } }",
            name,
            PASSWORD,
            email
        ))
        .await;
        self.sign_in(name, PASSWORD).await
    }

    pub async fn read_only(&self) -> Self {
        self.with_token(&self.ok(r#"mutation { createToken(name: "look", readOnly: true) { token } }"#).await["token"].text())
    }

    /// The same user, with a session such as a sign-in at the identity provider leaves.
    pub async fn through_provider(&self) -> Self {
        let token = self.ok(r#"mutation { createToken(name: "provider") { token } }"#).await;
        let convert = "UPDATE tokens SET kind = 'PROVIDER', name = '', parent_id = NULL WHERE name = 'provider'";
        self.database.execute(convert).await;
        self.with_token(&token["token"].text())
    }

    pub async fn group(&self, name: &str, members: &[&Self]) -> String {
        let group =
            self.ok(gql!("mutation { createGroup(name: $name) { id } }", name)).await["id"].text();
        for member in members {
            self.ok(Self::adding(&group, &member.id)).await;
        }
        group
    }

    pub fn adding(group: &str, user: &str) -> String {
        gql!("mutation { addGroupMember(groupId: $group, userId: $user) { id } }", group, user)
    }

    pub fn removing(group: &str, user: &str) -> String {
        gql!("mutation { removeGroupMember(groupId: $group, userId: $user) { id } }", group, user)
    }

    /// The operation that has a group follow one of the identity provider's, or none.
    pub fn following(group: &str, external: Option<&str>) -> String {
        let query = "mutation { updateGroup(id: $group, externalGroupId: $external) { id } }";
        gql!(query, group, external)
    }

    pub fn granting_group(group: &str, key: &str) -> String {
        gql!("mutation { grantGroupRole(groupId: $group, roleKey: $key) { id } }", group, key)
    }

    pub fn revoking_group(group: &str, key: &str) -> String {
        gql!("mutation { revokeGroupRole(groupId: $group, roleKey: $key) { id } }", group, key)
    }

    /// Creates a custom role and grants it to `holders`.
    pub async fn role(&self, key: &str, capabilities: &[&str], holders: &[&Self]) {
        self.ok(gql!(
            "mutation { createRole(key: $key, name: $key, capabilities: $capabilities) { key } }",
            key,
            capabilities
        ))
        .await;
        for holder in holders {
            self.grant_role(holder, key).await;
        }
    }

    pub async fn grant_role(&self, user: &Self, key: &str) {
        self.ok(gql!(
            "mutation { grantRole(userId: $user, roleKey: $key) { id } }",
            user = user.id,
            key
        ))
        .await;
    }

    /// One that only borrows its documents.
    pub async fn corpus(&self, title: &str) -> String {
        let query = "mutation { createCorpus(title: $title, ownsDocuments: false) { id } }";
        self.ok(gql!(query, title)).await["id"].text()
    }

    pub async fn owning_corpus(&self, title: &str) -> String {
        self.ok(gql!("mutation { createCorpus(title: $title) { id } }", title)).await["id"].text()
    }

    pub async fn document(&self, title: &str, corpus: Option<&str>) -> String {
        self.ok(gql!(
            "mutation { createDocument(title: $title, corpusId: $corpus) { id } }",
            title,
            corpus
        ))
        .await["id"]
            .text()
    }

    pub async fn link(&self, corpus: &str, document: &str) {
        self.ok(gql!("mutation { linkDocumentsToCorpus(corpusId: $corpus, documentIds: [$document]) { id } }", corpus, document)).await;
    }

    pub async fn give(&self, corpus: &str, document: &str) {
        self.ok(Self::giving(corpus, document)).await;
    }

    /// The operation that [`Self::give`] sends.
    pub fn giving(corpus: &str, document: &str) -> String {
        let query = "mutation { giveDocumentsToCorpus(corpusId: $corpus, documentIds: [$document]) { id } }";
        gql!(query, corpus, document)
    }

    /// The status of a request for a document's file. `PUT` sends a small one.
    pub async fn file(&self, method: &str, document: &str, corpus: Option<&str>) -> u16 {
        let context = corpus.map(|id| format!("&corpusId={id}")).unwrap_or_default();
        let path = format!("/api/documents/{document}/file?name=a.txt{context}");
        self.http(method, &path, &[], if method == "PUT" { "content" } else { "" }).await.status
    }

    /// `setPermissions`, with permissions such as `READ UPDATE`.
    pub async fn share(&self, object: &str, grantee: &str, permissions: &str) {
        self.share_until(object, grantee, permissions, None).await;
    }

    pub async fn share_until(
        &self,
        object: &str,
        grantee: &str,
        permissions: &str,
        until: Option<&str>,
    ) {
        self.ok(Self::sharing(object, grantee, permissions, until)).await;
    }

    /// The operation that [`Self::share_until`] sends.
    pub fn sharing(object: &str, grantee: &str, permissions: &str, until: Option<&str>) -> String {
        let query = "mutation { setPermissions(objectIds: [$object], granteeId: $grantee, permissions: [?], expiresAt: $until) { objects { id } } }";
        gql!(query.replace('?', permissions), object, grantee, until)
    }

    pub async fn publish(&self, object: &str) {
        self.ok(gql!(
            "mutation { setPublic(objectIds: [$object], isPublic: true) { objects { id } } }",
            object
        ))
        .await;
    }

    /// `setCorpusAccess`, with arguments such as `readAccess: ADMIN`.
    pub async fn govern(&self, corpus: &str, arguments: &str) {
        self.ok(gql!(
            format!("mutation {{ setCorpusAccess(corpusId: $corpus, {arguments}) {{ id }} }}"),
            corpus
        ))
        .await;
    }

    pub async fn set_quota(&self, corpus: &str, quota: u32) {
        self.ok(gql!(
            "mutation { setDocumentQuota(corpusId: $corpus, documentQuota: $quota) { id } }",
            corpus,
            quota
        ))
        .await;
    }

    /// `myPermissions` on a corpus or a document alone, or `not found`.
    pub async fn on(&self, id: &str) -> String {
        shown(
            &self.ok(gql!("{ node(id: $id) { ... on Permissioned { myPermissions } } }", id)).await,
        )
    }

    /// `myPermissions` on a document in a corpus, or `not found`.
    pub async fn within(&self, corpus: &str, id: &str) -> String {
        shown(
            &self
                .ok(gql!("{ document(id: $id, corpusId: $corpus) { myPermissions } }", id, corpus))
                .await,
        )
    }
}

fn shown(object: &Value) -> String {
    object.get("myPermissions").map_or("not found".to_owned(), Json::words)
}
