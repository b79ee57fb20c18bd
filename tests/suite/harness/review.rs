//! A contract that a team's corpus owns, and that is also shared with counsel from outside.

use super::{Actor, Json, TestApp, Value, json, query};

pub struct Review {
    pub app: TestApp,
    /// Manages the corpus.
    pub ann: Actor,
    /// May annotate and comment on the document, and cannot see the corpus.
    pub counsel: Actor,
    pub corpus: String,
    pub id: String,
    names: Vec<(&'static str, Value)>,
}

impl Review {
    pub async fn new() -> Self {
        let app = TestApp::new().await;
        let [ann, counsel] = app.users(["ann", "counsel"]).await;
        let corpus = ann.owning_corpus("secret").await;
        let id = ann.document("Lease", Some(&corpus)).await;
        ann.share(&id, &counsel.id, "CREATE COMMENT").await;
        let label = r#"mutation { createLabel(corpusId: $corpus, name: "Clause") { id } }"#;
        let label = ann.ok(gql!(label, corpus)).await["id"].text();
        let names = vec![("corpus", json!(corpus)), ("id", json!(id)), ("label", json!(label))];
        Self { app, ann, counsel, corpus, id, names }
    }

    /// Lets later operations write `$name` for an id.
    pub fn name(&mut self, name: &'static str, id: &str) {
        self.names.push((name, json!(id)));
    }

    pub fn fill(&self, operation: &str) -> String {
        query::fill(operation, &self.names)
    }

    pub fn mutation(&self, fields: &str) -> String {
        self.fill(&format!("mutation {{ {fields} }}"))
    }

    /// Runs a create, and gives what it made a name.
    pub async fn make(&mut self, name: &'static str, actor: &Actor, field: &str) -> String {
        let id = actor.ok(self.mutation(&format!("{field} {{ id }}"))).await["id"].text();
        self.name(name, &id);
        id
    }

    /// `selection` of the document, fetched by its id alone.
    pub async fn look(&self, actor: &Actor, selection: &str) -> Value {
        actor.ok(self.fill(&format!("{{ document(id: $id) {{ {selection} }} }}"))).await
    }
}
