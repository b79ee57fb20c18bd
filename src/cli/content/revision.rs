//! `corpusgate revision`

use std::path::PathBuf;

use serde_json::{Value, json};

use super::document::{self, printable_lines, with_its_text};
use super::file;
use crate::client::Client;
use crate::client::names::Address;
use crate::client::table::{Column, Output, cell};
use crate::text::diff;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the earlier states of a document, newest first
    List(document::Named),
    /// Show one revision, with its text
    Show(Named),
    /// Show what has changed since a revision
    Diff {
        #[command(flatten)]
        from: Named,
        /// The id of another revision to compare it with [default: the document as it is]
        to: Option<String>,
    },
    /// Save the file that the document had then
    Download {
        #[command(flatten)]
        named: Named,
        /// Where to save it, or - for standard output [default: its own name, if that is free]
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Bring a revision back. The document's present state becomes a revision
    Restore(Named),
    /// Remove a revision for good
    Purge {
        /// Its id, from `revision list`
        revision: String,
    },
    /// Remove all of a document's revisions for good
    PurgeAll(document::Named),
}

#[derive(clap::Args)]
pub struct Named {
    /// Its id, from `revision list`
    revision: String,
    /// The corpus whose permissions to use, by title or id
    #[arg(long)]
    corpus: Option<String>,
}

const SUMMARY: &str = "id version title createdAt author { id username } expiresAt file { name contentType size sha256 url }";
const COLUMNS: [Column; 7] = [
    ("id", "/id"),
    ("version", "/version"),
    ("title", "/title"),
    ("file", "/file/name"),
    ("saved", "/createdAt"),
    ("by", "/author/username"),
    ("kept until", "/expiresAt"),
];

/// Returns nothing if a file went to standard output.
pub async fn run(client: &Client, command: Command) -> anyhow::Result<Option<Output>> {
    Ok(Some(match command {
        Command::List(named) => {
            let query = format!(
                "query($first: Int, $after: String, $id: ID!, $corpus: ID) {{ document(id: $id, corpusId: $corpus) {{
                    revisions(first: $first, after: $after) {{
                        nodes {{ {SUMMARY} }} pageInfo {{ hasNextPage endCursor }} }} }} }}"
            );
            let variables = json!(named.address(client).await?);
            Output::rows(client.list(&query, variables, "/revisions").await?, &COLUMNS)
        }
        Command::Show(named) => {
            let fields = [&COLUMNS[..], &[("description", "/description")]].concat();
            with_its_text(Output::fields(named.load(client).await?, &fields))
        }
        Command::Diff { from, to } => compare(client, from, to).await?,
        Command::Download { named, output } => {
            return file::save(client, &named.load(client).await?["file"], output).await;
        }
        Command::Restore(named) => {
            let query = "mutation($id: ID!, $corpus: ID) { restoreRevision(id: $id, corpusId: $corpus) { id title version } }";
            let document = client.call(query, named.variables(client).await?).await?;
            let done = format!("Restored `{}`.", cell(document.get("title")));
            Output::done(document, &done)
        }
        Command::Purge { revision } => {
            client.remove("purgeRevision(id: $id)", &revision, "Removed it for good.").await?
        }
        Command::PurgeAll(named) => {
            let query = "mutation($id: ID!) { purgeRevisions(documentId: $id) }";
            let count =
                client.call(query, json!({ "id": named.address(client).await?.id })).await?;
            let done = format!("Revisions removed for good: {count}.");
            Output::done(json!({ "purged": count }), &done)
        }
    }))
}

impl Named {
    async fn variables(&self, client: &Client) -> anyhow::Result<Value> {
        let corpus = client.optional_corpus_id(self.corpus.as_deref()).await?;
        Ok(json!({ "id": self.revision, "corpus": corpus }))
    }

    async fn load(&self, client: &Client) -> anyhow::Result<Value> {
        let query = format!(
            "query($id: ID!, $corpus: ID) {{ revision(id: $id, corpusId: $corpus) {{
                {SUMMARY} description text document {{ id corpusContextId }} }} }}"
        );
        let what = format!("revision `{}`", self.revision);
        client.find(&what, &query, self.variables(client).await?).await
    }
}

async fn compare(client: &Client, from: Named, to: Option<String>) -> anyhow::Result<Output> {
    let old = from.load(client).await?;
    let new = match to {
        Some(revision) => Named { revision, ..from }.load(client).await?,
        None => {
            let corpus = old["document"]["corpusContextId"].as_str().map(str::to_owned);
            let address = Address { id: cell(old["document"].get("id")), corpus };
            document::details(client, &address, true).await?
        }
    };
    let mut patch = String::new();
    for part in ["title", "description", "file", "text"] {
        let [old, new] = [&old, &new].map(|state| match &state[part] {
            Value::Object(file) => {
                ["name", "contentType", "sha256"].map(|key| cell(file.get(key))).join("\n")
            }
            text => text.as_str().unwrap_or_default().to_owned(),
        });
        patch += &diff::unified(part, &old, &new);
    }
    let text =
        if patch.is_empty() { "They are the same.\n".to_owned() } else { printable_lines(&patch) };
    Ok(Output { data: json!({ "from": old, "to": new, "diff": patch }), text })
}
