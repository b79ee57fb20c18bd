//! `corpusgate admin role`

use serde_json::json;

use crate::cli::client::Client;
use crate::cli::table::Output;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List every role
    List,
    /// Show one role with its capabilities
    Show {
        /// The role's key, such as core.author
        key: String,
    },
}

const FIELDS: &str = "key name description module capabilities implies";

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let summary = [
        ("key", "/key"),
        ("name", "/name"),
        ("module", "/module"),
        ("implies", "/implies"),
        ("description", "/description"),
    ];
    Ok(match command {
        Command::List => Output::rows(
            client.call(&format!("{{ roles {{ {FIELDS} }} }}"), json!({})).await?,
            &summary,
        ),
        Command::Show { key } => {
            let query = format!("query($key: String!) {{ role(key: $key) {{ {FIELDS} }} }}");
            let role = client.find(&format!("role `{key}`"), &query, json!({ "key": key })).await?;
            Output::fields(
                role,
                &[summary.as_slice(), &[("capabilities", "/capabilities")]].concat(),
            )
        }
    })
}
