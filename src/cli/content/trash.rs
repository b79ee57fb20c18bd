//! `corpusgate trash`

use serde_json::json;

use crate::client::Client;
use crate::client::table::{Output, cell, for_each, items};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the deleted corpora and documents that you could restore, last deleted first
    List {
        /// Only those that contain this
        #[arg(long)]
        search: Option<String>,
    },
    /// Bring things back, with their grants and their files: all of them, or none
    Restore {
        /// The title or id of each corpus or document in the trash
        #[arg(required = true, value_name = "OBJECT")]
        objects: Vec<String>,
    },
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
        Command::Restore { objects } => {
            let query = "mutation($ids: [ID!]!) { restoreObjects(objectIds: $ids) { id title restoreWarnings { code message } } }";
            let (mut ids, mut text) = (Vec::new(), String::new());
            for object in &objects {
                ids.push(client.trashed_id(object).await?);
            }
            let restored = client.call_until_done(query, json!({ "ids": ids })).await?;
            for one in items(&restored) {
                text += &format!("Restored `{}`.\n", cell(one.get("title")));
                text.extend(
                    items(&one["restoreWarnings"]).map(|it| cell(it.get("message")) + "\n"),
                );
            }
            Ok(Output { data: for_each(objects.len(), restored), text })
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
