//! `corpusgate trash`

use serde_json::json;

use crate::client::Client;
use crate::client::table::{Output, cell, items};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the deleted corpora and documents that you could restore, last deleted first
    List {
        /// Only those that contain this
        #[arg(long)]
        search: Option<String>,
    },
    /// Bring something back, with its grants and its files
    Restore(Named),
    /// Remove something for good
    Purge(Named),
}

#[derive(clap::Args)]
pub struct Named {
    /// The title or id of a corpus or a document in the trash
    object: String,
}

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    match command {
        Command::List { search } => {
            let query = "query($first: Int, $after: String, $search: String) {
                trash(first: $first, after: $after, textSearch: $search) {
                    nodes { id kind title deletedAt deletedBy { id username } expiresAt canPurge }
                    pageInfo { hasNextPage endCursor } } }";
            let columns = [
                ("id", "/id"),
                ("title", "/title"),
                ("deleted", "/deletedAt"),
                ("by", "/deletedBy/username"),
                ("kept until", "/expiresAt"),
            ];
            let rows = client.list(query, json!({ "search": search }), "").await?;
            Ok(Output::rows(rows, &columns))
        }
        Command::Restore(Named { object }) => {
            let query = "mutation($id: ID!) { restore(objectId: $id) { id title restoreWarnings { code message } } }";
            let data = client
                .call_until_done(query, json!({ "id": client.trashed_id(&object).await? }))
                .await?;
            let mut text = format!("Restored `{}`.\n", cell(data.get("title")));
            text.extend(items(&data["restoreWarnings"]).map(|it| cell(it.get("message")) + "\n"));
            Ok(Output { data, text })
        }
        Command::Purge(Named { object }) => {
            let id = client.trashed_id(&object).await?;
            client
                .call_until_done("mutation($id: ID!) { purge(objectId: $id) }", json!({ "id": id }))
                .await?;
            Ok(Output::done(json!({ "id": id }), "Removed it for good."))
        }
    }
}
