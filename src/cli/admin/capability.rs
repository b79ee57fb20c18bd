//! `corpusgate admin capability`

use serde_json::json;

use crate::client::Client;
use crate::client::table::{Column, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the server's own capabilities, and then those of applications
    List,
    /// Declare a capability of an application, for roles to allow
    Create {
        /// Lower snake case with a dot, such as post.create
        name: String,
        /// What it allows
        #[arg(long)]
        description: Option<String>,
    },
    /// Delete an application's capability that no role has and no roles file declares
    Delete {
        /// Its name
        name: String,
    },
}

const COLUMNS: [Column; 4] = [
    ("name", "/name"),
    ("built in", "/isBuiltIn"),
    ("module", "/module"),
    ("description", "/description"),
];

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    Ok(match command {
        Command::List => {
            // An anonymous caller would get half of the list, and no sign of that.
            client.user_id_or_own(None).await?;
            let query = "{ capabilities { name description isBuiltIn module } }";
            Output::rows(client.call(query, json!({})).await?, &COLUMNS)
        }
        Command::Create { name, description } => {
            let query = "mutation($name: String!, $description: String) {
                createCapability(name: $name, description: $description) { name description isBuiltIn module } }";
            let variables = json!({ "name": name, "description": description });
            Output::fields(client.call(query, variables).await?, &COLUMNS)
        }
        Command::Delete { name } => {
            let query = "mutation($name: String!) { deleteCapability(name: $name) }";
            let name = client.call(query, json!({ "name": name })).await?;
            Output::done(json!({ "name": name }), "Deleted the capability.")
        }
    })
}
