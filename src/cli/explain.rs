//! `corpusgate explain`

use serde_json::{Value, json};

use crate::base::wording::quoted;
use crate::base::{Code, DocumentId, Key};
use crate::client::names::Address;
use crate::client::table::{Output, cell, items, rows};
use crate::client::{Client, Refusal, Remote};

#[derive(clap::Args)]
pub struct Arguments {
    /// The title or id of a corpus or a document
    object: String,
    /// Take a document in this corpus only, by title or id [default: on its own, and in each
    /// corpus that gives access to it]
    #[arg(long)]
    corpus: Option<String>,
    /// Whom to ask about, by username, email or id [default: yourself]
    #[arg(long)]
    user: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

const WHY: &str = "fragment Why on PermissionExplanation {
    objectId corpusContextId user { id username } held
    permissions {
        permission held removedBy sentence
        sources { kind group { id name } externalGroupId role { key path externalGroupId } expiresAt description }
    }
}";

pub async fn run(Arguments { object, corpus, user, remote }: Arguments) -> anyhow::Result<String> {
    let client = &remote.client()?;
    let address = match DocumentId::from_text(&object).filter(|_| corpus.is_none()) {
        // With `access.check` one may ask about a document that one cannot see.
        Some(id) => {
            client.locate(id).await?.unwrap_or(Address { id: id.to_string(), corpus: None })
        }
        None => client.object(&object, corpus.as_deref()).await?,
    };
    let user = client.optional_user_id(user.as_deref()).await?;
    let question = Question { client, name: &object, id: &address.id, user };
    let first = question.ask(address.corpus.as_deref()).await;
    if corpus.is_some() || address.id.starts_with("corpus_") {
        let data = first?;
        return Ok(remote.show(Output { text: table(&data), data }));
    }

    let holders = question.holders(address.corpus.as_deref()).await?;
    let in_corpora = question.in_corpora(&holders, first.as_ref().ok()).await?;
    let mut data = match (first, in_corpora.first()) {
        // A corpus's manager may ask about a document there, and not outside it.
        (Err(error), Some(other)) if is_forbidden(&error) => other.clone(),
        (first, _) => first?,
    };
    let text = show(&data, &in_corpora, &holders);
    data["inCorpora"] = in_corpora.into();
    Ok(remote.show(Output { data, text }))
}

struct Question<'a> {
    client: &'a Client,
    /// As it was typed.
    name: &'a str,
    id: &'a str,
    /// Null for the caller.
    user: Value,
}

impl Question<'_> {
    async fn ask(&self, corpus: Option<&str>) -> anyhow::Result<Value> {
        let query = "query($object: ID!, $corpus: ID, $user: ID) {
            explainPermissions(objectId: $object, corpusId: $corpus, userId: $user) { ...Why } }";
        let variables = json!({ "object": self.id, "corpus": corpus, "user": self.user });
        let what = format!("object {} that you can see", quoted(self.name));
        self.client.find(&what, &format!("{query}{WHY}"), variables).await
    }

    /// The corpora that borrow the document, of those that the caller can see.
    async fn holders(&self, context: Option<&str>) -> anyhow::Result<Value> {
        let variables = json!({ "id": self.id, "corpus": context });
        let query = "query($id: ID!, $corpus: ID) { document(id: $id, corpusId: $corpus) { ownerCorpusId } }";
        let document = self.client.call(query, variables.clone()).await?;
        if document.is_null() || !document["ownerCorpusId"].is_null() {
            return Ok(json!([]));
        }
        let query = "query($id: ID!, $corpus: ID, $first: Int, $after: String) {
            document(id: $id, corpusId: $corpus) { corpuses(first: $first, after: $after) {
                nodes { id title } pageInfo { hasNextPage endCursor } } } }";
        self.client.list(query, variables, "/corpuses").await
    }

    /// The explanation in each corpus where the user holds something, as far as the caller may ask.
    async fn in_corpora(
        &self,
        holders: &Value,
        first: Option<&Value>,
    ) -> anyhow::Result<Vec<Value>> {
        let mut found = Vec::new();
        for holder in items(holders) {
            found.extend(unless_forbidden(self.ask(holder["id"].as_str()).await)?);
        }
        if let Some(first) = first.filter(|first| first["corpusContextId"].is_null()) {
            let is_hidden = |route: &Value| {
                let corpus = &route["corpusContextId"];
                !corpus.is_null() && items(holders).all(|holder| holder["id"] != *corpus)
            };
            found.extend(self.routes(&first["user"]).await?.into_iter().filter(is_hidden));
            // A corpus that changes nothing is not worth a table.
            found.retain(|there| there["permissions"] != first["permissions"]);
        }
        // Where the caller may ask nowhere else, "nothing" is the answer.
        if first.is_some() || found.iter().any(holds_anything) {
            found.retain(holds_anything);
        }
        Ok(found)
    }

    /// A document's managers also learn of routes through corpora that they cannot see.
    async fn routes(&self, user: &Value) -> anyhow::Result<Vec<Value>> {
        if self.user.is_null() {
            return Ok(Vec::new());
        }
        let query = "query($id: ID!, $name: String, $first: Int, $after: String) {
            whoHasAccess(objectId: $id, textSearch: $name, first: $first, after: $after) {
                nodes { user { id } routes { ...Why } } pageInfo { hasNextPage endCursor } } }";
        let variables = json!({ "id": self.id, "name": user["username"], "first": 20 });
        let people = self.client.list(&format!("{query}{WHY}"), variables, "").await;
        let people = unless_forbidden(people)?.unwrap_or_default();
        let theirs = items(&people).filter(|access| access["user"]["id"] == user["id"]);
        Ok(theirs.flat_map(|access| items(&access["routes"])).cloned().collect())
    }
}

fn is_forbidden(error: &anyhow::Error) -> bool {
    Refusal::code_of(error) == Some(Code::Forbidden)
}

fn unless_forbidden(outcome: anyhow::Result<Value>) -> anyhow::Result<Option<Value>> {
    match outcome {
        Err(error) if is_forbidden(&error) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn holds_anything(explanation: &Value) -> bool {
    items(&explanation["held"]).next().is_some()
}

/// A table for each way in, or else the one that says why there is none.
fn show(first: &Value, in_corpora: &[Value], holders: &Value) -> String {
    let section = |explanation: &Value| {
        let id = &explanation["corpusContextId"];
        let heading = match items(holders).find(|holder| holder["id"] == *id) {
            Some(holder) => format!("In the corpus `{}`", cell(holder.get("title"))),
            None if id.is_null() => "On its own".to_owned(),
            None => format!("In {}", cell(Some(id))),
        };
        format!("{heading}:\n{}", table(explanation))
    };
    let is_alone = first["corpusContextId"].is_null();
    if in_corpora.is_empty() {
        return if is_alone { table(first) } else { section(first) };
    }
    let mut sections: Vec<_> = in_corpora.iter().map(section).collect();
    if is_alone && holds_anything(first) {
        sections.insert(0, section(first));
    } else if is_alone {
        sections.push("On its own: no access.\n".to_owned());
    }
    sections.join("\n")
}

fn table(explanation: &Value) -> String {
    let columns = [("permission", "/permission"), ("held", "/held"), ("why", "/sentence")];
    rows(items(&explanation["permissions"]), &columns)
}
