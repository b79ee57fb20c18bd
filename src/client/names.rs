//! From what people type to ids. An id stands for itself. Anything else is a whole name or title,
//! regardless of case, among the things that the caller can see.

use serde_json::{Value, json};

use super::table::{cell, items};
use super::{Client, Refusal, not_signed_in};
use crate::base::wording::quoted;
use crate::base::{
    AnyId, Code, CorpusId, DocumentId, GranteeId, GroupId, Id, Key, ObjectId, UserId,
};
use crate::text;

const CANDIDATES_SHOWN: usize = 10;
const HINTS_SHOWN: usize = 3;
const CORPORA_A_REQUEST: usize = 100;

/// A corpus or a document, and the corpus in whose context a document is taken.
#[derive(serde::Serialize)]
pub struct Address {
    pub id: String,
    pub corpus: Option<String>,
}

/// Where to look for a name.
#[derive(Clone, Copy)]
enum Scope<'a> {
    Corpora,
    /// The documents of one corpus, or else all.
    Documents(Option<&'a str>),
    Trash,
    Users,
    Groups,
}

impl Client {
    /// By title or id.
    pub async fn corpus_id(&self, corpus: &str) -> anyhow::Result<String> {
        Ok(self.resolve::<CorpusId>(corpus, &[Scope::Corpora]).await?.id)
    }

    /// By title or id. Without `corpus` it is taken on its own, or else in a corpus that shows it.
    pub async fn document(&self, document: &str, corpus: Option<&str>) -> anyhow::Result<Address> {
        let corpus = self.optional_corpus_id(corpus).await?;
        if let Some(id) = DocumentId::from_text(document).filter(|_| corpus.is_none()) {
            return match self.locate(id).await? {
                Some(address) => Ok(address),
                None => Err(self.not_found(&format!("document `{id}`"), &[]).await),
            };
        }
        let scope = [Scope::Documents(corpus.as_deref())];
        let found = self.resolve::<DocumentId>(document, &scope).await?;
        Ok(Address { corpus: corpus.or(found.corpus), ..found })
    }

    /// A corpus or a document, by title or id. With `corpus`, a document in it.
    pub async fn object(&self, object: &str, corpus: Option<&str>) -> anyhow::Result<Address> {
        if corpus.is_some() || DocumentId::from_text(object).is_some() {
            return self.document(object, corpus).await;
        }
        self.resolve::<ObjectId>(object, &[Scope::Corpora, Scope::Documents(None)]).await
    }

    /// A corpus or a document in the trash, by title or id.
    pub async fn trashed_id(&self, object: &str) -> anyhow::Result<String> {
        let found = self.resolve::<ObjectId>(object, &[Scope::Trash]).await;
        if found.as_ref().is_err_and(|error| Refusal::code_of(error) == Some(Code::NotFound))
            && self.object(object, None).await.is_ok()
        {
            let message = format!(
                "{} is not in the trash: it is restored already, or was never deleted.",
                quoted(object)
            );
            return Err(Refusal::new(Code::NotFound, message).into());
        }
        Ok(found?.id)
    }

    /// By name or id.
    pub async fn group_id(&self, group: &str) -> anyhow::Result<String> {
        Ok(self.resolve::<GroupId>(group, &[Scope::Groups]).await?.id)
    }

    /// A user or a group.
    pub async fn grantee_id(&self, who: &str) -> anyhow::Result<String> {
        Ok(self.resolve::<GranteeId>(who, &[Scope::Users, Scope::Groups]).await?.id)
    }

    /// A corpus or a document, also in the trash, a user or a group.
    pub async fn any_id(&self, name: &str) -> anyhow::Result<String> {
        let scope =
            [Scope::Corpora, Scope::Documents(None), Scope::Trash, Scope::Users, Scope::Groups];
        Ok(self.resolve::<AnyId>(name, &scope).await?.id)
    }

    /// By username, email or id.
    pub async fn user_id(&self, user: &str) -> anyhow::Result<Value> {
        let by = if UserId::from_text(user).is_some() { "id" } else { "username" };
        let query =
            "query($id: ID, $username: String) { user(id: $id, username: $username) { id } }";
        let what = format!("user {}", quoted(user));
        Ok(self.find(&what, query, json!({ by: user })).await?["id"].take())
    }

    pub async fn optional_corpus_id(&self, corpus: Option<&str>) -> anyhow::Result<Option<String>> {
        match corpus {
            Some(corpus) => self.corpus_id(corpus).await.map(Some),
            None => Ok(None),
        }
    }

    pub async fn optional_user_id(&self, user: Option<&str>) -> anyhow::Result<Value> {
        match user {
            Some(user) => self.user_id(user).await,
            None => Ok(Value::Null),
        }
    }

    /// The id of the user whom `user` names, or else the caller's.
    pub async fn user_id_or_own(&self, user: Option<&str>) -> anyhow::Result<Value> {
        if let Some(user) = user {
            return self.user_id(user).await;
        }
        let me = self.call("{ me { id } }", json!({})).await?;
        Ok(me.get("id").cloned().ok_or_else(not_signed_in)?)
    }

    /// Never guesses: of several that have the name, the user must choose by id.
    async fn resolve<I: Id>(&self, name: &str, scopes: &[Scope<'_>]) -> anyhow::Result<Address> {
        if name.parse::<AnyId>().is_ok() {
            let wrong = format!("`{name}` is not the id of any {}.", I::NOUN);
            let id = I::from_text(name).ok_or_else(|| Refusal::bad_input(wrong))?;
            return Ok(Address { id: id.to_string(), corpus: None });
        }
        let folded = text::fold(name);
        let (mut exact, mut near) = (Vec::new(), Vec::new());
        for &scope in scopes.iter().filter(|_| !folded.is_empty()) {
            for found in items(&self.search(scope, name).await?) {
                let its_name = found["name"].as_str().unwrap_or_default();
                if text::fold(its_name) == folded || matches!(scope, Scope::Users) {
                    exact.push(found.clone());
                } else if text::fold(its_name).contains(&folded) && near.len() < HINTS_SHOWN {
                    near.push(quoted(its_name));
                }
            }
        }
        let deleted = if matches!(scopes, [Scope::Trash]) { "deleted " } else { "" };
        let what = format!("{deleted}{} {}", I::NOUN, quoted(name));
        Err(match exact.as_slice() {
            [one] => {
                let corpus = one["corpusContextId"].as_str().map(str::to_owned);
                return Ok(Address { id: cell(one.get("id")), corpus });
            }
            [] => self.not_found(&what, &near).await,
            several => ambiguous(name, several).into(),
        })
    }

    /// What may be called `name`, each with its `id` and `name`.
    async fn search(&self, scope: Scope<'_>, name: &str) -> anyhow::Result<Value> {
        let (field, arguments, fields) = match scope {
            Scope::Users => return self.users_named(name).await,
            Scope::Groups => ("groups", String::new(), "name"),
            Scope::Trash => ("trash", String::new(), "name: title"),
            Scope::Corpora => ("corpuses", String::new(), "name: title creator { username }"),
            Scope::Documents(corpus) => (
                "documents",
                corpus.map_or("throughCorpora: true".to_owned(), |id| {
                    format!("inCorpusWithId: {}", json!(id))
                }),
                "name: title metadata creator { username } corpusContextId corpuses(first: 1) { nodes { title } }",
            ),
        };
        let query = format!(
            "query($first: Int, $after: String, $name: String) {{
                {field}(first: $first, after: $after, textSearch: $name {arguments}) {{
                    nodes {{ id {fields} }} pageInfo {{ hasNextPage endCursor }} }} }}"
        );
        self.list(&query, json!({ "name": name }), "").await
    }

    async fn users_named(&self, name: &str) -> anyhow::Result<Value> {
        // What could be no username may still be a title.
        let is_nobody =
            |code| matches!(code, Code::NotFound | Code::BadUserInput | Code::LimitExceeded);
        match self.user_id(name).await {
            Err(error) if Refusal::code_of(&error).is_some_and(is_nobody) => Ok(json!([])),
            found => Ok(json!([{ "id": found? }])),
        }
    }

    /// Where the caller can see the document with this id.
    pub async fn locate(&self, id: DocumentId) -> anyhow::Result<Option<Address>> {
        let id = id.to_string();
        let address = |corpus| Some(Address { id: id.clone(), corpus });
        let alone = "query($id: ID!) { document(id: $id) { id } }";
        if !self.call(alone, json!({ "id": id })).await?.is_null() {
            return Ok(address(None));
        }
        let corpora = "query($first: Int, $after: String) {
            corpuses(first: $first, after: $after) { nodes { id } pageInfo { hasNextPage endCursor } } }";
        let corpora = self.list(corpora, json!({}), "").await?;
        for some in items(&corpora).collect::<Vec<_>>().chunks(CORPORA_A_REQUEST) {
            let field = |corpus: &&Value| {
                let corpus = cell(corpus.get("id"));
                format!(r#"{corpus}: document(id: $id, corpusId: "{corpus}") {{ id }} "#)
            };
            let query =
                format!("query($id: ID!) {{ {} }}", some.iter().map(field).collect::<String>());
            let found = self.fields(&query, json!({ "id": id })).await?;
            if let Some((corpus, _)) = found.into_iter().find(|(_, document)| !document.is_null()) {
                return Ok(address(Some(corpus)));
            }
        }
        Ok(None)
    }

    /// To someone who has not signed in most things look missing, so they are told that instead.
    async fn not_found(&self, what: &str, near: &[String]) -> anyhow::Error {
        if let Err(not_signed_in) = self.user_id_or_own(None).await {
            return not_signed_in.context(format!("no public {what} was found"));
        }
        if near.is_empty() {
            return Refusal::not_found(what).into();
        }
        let message = format!("No {what} was found. Did you mean {}?", near.join(" or "));
        Refusal::new(Code::NotFound, message).into()
    }
}

fn ambiguous(name: &str, candidates: &[Value]) -> Refusal {
    let describe = |one: &Value| {
        let details = [
            ("by", "/creator/username"),
            ("in", "/corpuses/nodes/0/title"),
            ("at", "/metadata/path"),
        ];
        let details = details.into_iter().filter_map(|(word, pointer)| {
            Some(format!(" {word} {}", quoted(one.pointer(pointer)?.as_str()?)))
        });
        cell(one.get("id")) + &details.collect::<String>()
    };
    let mut shown: Vec<_> = candidates.iter().take(CANDIDATES_SHOWN).map(describe).collect();
    if candidates.len() > shown.len() {
        shown.push(format!("and {} more", candidates.len() - shown.len()));
    }
    let (name, shown) = (quoted(name), shown.join("; "));
    Refusal::bad_input(format!("{name} is ambiguous. Give an id: {shown}."))
}
