//! Nobody's work is lost: the trash, revisions, backups, versions, retries, and values that come back as they went in.

mod backups;
mod copies;
mod dates;
mod ended;
mod obstacles;
mod purging;
mod retries;
mod revisions;
mod several;
mod stale;
mod trash;
mod values;
mod versions;

use crate::harness::*;

const GONE: &str = "not found";

async fn delete(actor: &Actor, id: &str) {
    let field = if id.starts_with("corpus") { "deleteCorpus" } else { "deleteDocument" };
    actor.ok(gql!(format!("mutation {{ {field}(id: $id) }}"), id)).await;
}

fn restoring(id: &str) -> String {
    gql!("mutation { restore(objectId: $id) { restoreWarnings { code message } } }", id)
}

/// Returns the codes of the warnings.
async fn restore(actor: &Actor, id: &str) -> Value {
    actor.ok(restoring(id)).await["restoreWarnings"].each("/code")
}

fn purging(id: &str) -> String {
    gql!("mutation { purge(objectId: $id) }", id)
}

/// The ids in the actor's trash.
async fn trash(actor: &Actor) -> Value {
    let page = actor.ok("{ trash { totalCount nodes { id } } }").await;
    assert_eq!(page["totalCount"], page.items().len());
    page.each("/id")
}

/// The ids of the documents in a corpus.
async fn inside(actor: &Actor, corpus: &str) -> Value {
    let query = "{ documents(inCorpusWithId: $corpus) { nodes { id } } }";
    actor.ok(gql!(query, corpus)).await.each("/id")
}

/// The id of what a mutation's `field` makes.
async fn make(actor: &Actor, field: impl AsRef<str>) -> String {
    actor.ok(format!("mutation {{ {} {{ id }} }}", field.as_ref())).await["id"].text()
}

async fn put_file(actor: &Actor, document: &str, content: impl Into<Vec<u8>>) {
    let path = format!("/api/documents/{document}/file?name=a.txt");
    let headers = [("content-type", "text/plain")];
    assert_eq!(actor.http("PUT", &path, &headers, content.into()).await.status, 200);
}

/// Has `days` go by for the times in a column.
async fn age(database: &Database, table: &str, column: &str, days: f64) {
    let micros = (days * 86_400e6) as i64;
    database.execute(&format!("UPDATE {table} SET {column} = {column} - {micros}")).await;
}

/// In the text, the file and each remark of a [`Work`].
const WORD: &str = "quagga";

/// A corpus and a document in it, with one of everything that can hang on them.
struct Work {
    corpus: String,
    document: String,
    label: String,
    annotation: String,
    comment: String,
    note: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Personal,
    Owned,
}

impl Work {
    async fn new(actor: &Actor, kind: Kind) -> Self {
        let corpus = match kind {
            Kind::Personal => actor.corpus("Deals").await,
            Kind::Owned => actor.owning_corpus("Deals").await,
        };
        let field = r#"createDocument(corpusId: $corpus, title: "Lease", text: $WORD)"#;
        let document = make(actor, gql!(field, corpus, WORD)).await;
        put_file(actor, &document, WORD).await;
        let label = make(actor, gql!(r#"createLabel(corpusId: $corpus, name: "x")"#, corpus)).await;
        let add = async |field: &str| make(actor, gql!(field, corpus, document, label, WORD)).await;
        add("createComment(corpusId: $corpus, text: $WORD)").await;
        Self {
            annotation: add("createAnnotation(corpusId: $corpus, documentId: $document, labelId: $label, page: 1, text: $WORD)").await,
            comment: add("createComment(corpusId: $corpus, documentId: $document, text: $WORD)").await,
            note: add("createNote(documentId: $document, text: $WORD)").await,
            corpus,
            document,
            label,
        }
    }

    /// Writes its ids into `query`.
    fn fill(&self, query: &str) -> String {
        let Self { corpus, document, label, annotation, comment, note } = self;
        gql!(query, corpus, document, label, annotation, comment, note)
    }
}
