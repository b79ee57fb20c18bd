//! `corpusgate admin mapping`

use serde_json::json;

use super::role;
use crate::client::Client;
use crate::client::table::{Column, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List every mapping
    List,
    /// Give a role to everyone in an external group
    Create {
        /// The group, exactly as the identity provider names it
        external_group: String,
        /// The role's key
        role: String,
    },
    /// Delete a mapping
    Delete {
        /// Its id, from `mapping list`
        id: String,
    },
}

const COLUMNS: [Column; 3] =
    [("id", "/id"), ("external group", "/externalGroupId"), ("role", "/roleKey")];

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    Ok(match command {
        Command::List => {
            let query = "query($first: Int, $after: String) { groupMappings(first: $first, after: $after) {
                nodes { id externalGroupId roleKey createdAt } pageInfo { hasNextPage endCursor } } }";
            Output::rows(client.list(query, json!({}), "").await?, &COLUMNS)
        }
        Command::Create { external_group, role } => {
            let query = "mutation($group: String!, $role: String!) {
                createGroupMapping(externalGroupId: $group, roleKey: $role) { id externalGroupId roleKey createdAt } }";
            let variables =
                json!({ "group": external_group, "role": role::key(client, role).await? });
            Output::fields(client.call(query, variables).await?, &COLUMNS)
        }
        Command::Delete { id } => {
            client.remove("deleteGroupMapping(id: $id)", &id, "Deleted the mapping.").await?
        }
    })
}
