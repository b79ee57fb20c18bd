//! `corpusgate admin role`

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::base::{Code, wording};
use crate::client::table::{Column, Output, items};
use crate::client::{Client, Refusal};
use crate::text;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List every role, and how many active users hold it
    List,
    /// Show one role with its capabilities
    Show(Keyed),
    /// Create a custom role
    Create {
        /// Dotted lower snake case, such as legal.reviewer. It is also the name, unless one is given
        key: String,
        #[command(flatten)]
        draft: Draft,
    },
    /// Change what is given of a custom role, and leave the rest
    #[command(mut_group("Draft", |group| group.required(true)))]
    Update {
        #[command(flatten)]
        keyed: Keyed,
        #[command(flatten)]
        draft: Draft,
    },
    /// Delete a custom role, or one that its module no longer declares. All who hold it lose it
    Delete(Keyed),
}

#[derive(clap::Args)]
pub struct Keyed {
    /// The role's key, such as core.author
    key: String,
}

#[derive(clap::Args)]
pub struct Draft {
    /// What people call it
    #[arg(long)]
    name: Option<String>,
    /// What it is for
    #[arg(long)]
    description: Option<String>,
    /// All that it allows by itself, separated by commas, or '' for nothing
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    capabilities: Option<Vec<String>>,
    /// All the roles that come with it, separated by commas, or '' for none
    #[arg(long, value_name = "KEYS", value_delimiter = ',')]
    implies: Option<Vec<String>>,
}

impl Draft {
    async fn variables(self, client: &Client, role: String) -> anyhow::Result<Value> {
        let mut implies = self.implies.map(filled);
        for implied in implies.iter_mut().flatten() {
            *implied = key(client, implied.clone()).await?;
        }
        Ok(json!({
            "key": role,
            "name": self.name,
            "description": self.description,
            "capabilities": self.capabilities.map(filled),
            "implies": implies,
        }))
    }
}

fn filled(words: Vec<String>) -> Vec<String> {
    words.iter().map(|word| word.trim().to_owned()).filter(|word| !word.is_empty()).collect()
}

const FIELDS: &str = "fragment Fields on Role { key name description module capabilities implies }";
const SUMMARY: [Column; 4] =
    [("key", "/key"), ("name", "/name"), ("module", "/module"), ("implies", "/implies")];
const DESCRIPTION: Column = ("description", "/description");

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let (query, variables) = match command {
        Command::List => return list(client).await,
        Command::Delete(keyed) => {
            let variables = json!({ "key": key(client, keyed.key).await? });
            let key = client.call("mutation($key: String!) { deleteRole(key: $key) }", variables).await?;
            return Ok(Output::done(json!({ "key": key }), "Deleted the role."));
        }
        Command::Show(keyed) => (
            "query($key: String!) { role(key: $key) { ...Fields } }",
            json!({ "key": key(client, keyed.key).await? }),
        ),
        Command::Create { key, draft } => (
            "mutation($key: String!, $name: String!, $description: String, $capabilities: [String!], $implies: [String!]) {
                createRole(key: $key, name: $name, description: $description, capabilities: $capabilities, implies: $implies) { ...Fields } }",
            Draft { name: draft.name.or_else(|| Some(key.clone())), ..draft }.variables(client, key).await?,
        ),
        Command::Update { keyed, draft } => (
            "mutation($key: String!, $name: String, $description: String, $capabilities: [String!], $implies: [String!]) {
                updateRole(key: $key, name: $name, description: $description, capabilities: $capabilities, implies: $implies) { ...Fields } }",
            draft.variables(client, key(client, keyed.key).await?).await?,
        ),
    };
    let what = format!("role `{}`", variables["key"].as_str().unwrap_or_default());
    let role = client.find(&what, &format!("{query}{FIELDS}"), variables).await?;
    let fields = [SUMMARY.as_slice(), &[DESCRIPTION, ("capabilities", "/capabilities")]].concat();
    Ok(Output::fields(role, &fields))
}

async fn list(client: &Client) -> anyhow::Result<Output> {
    let mut roles = client.call(&format!("{{ roles {{ ...Fields }} }}{FIELDS}"), json!({})).await?;
    let holders = client.call("{ roleHolders { key userCount } }", json!({})).await?;
    let counts: HashMap<_, _> =
        items(&holders).map(|held| (&held["key"], &held["userCount"])).collect();
    for role in roles.as_array_mut().into_iter().flatten() {
        role["userCount"] = json!(counts.get(&role["key"]));
    }
    let columns = [SUMMARY.as_slice(), &[("holders", "/userCount"), DESCRIPTION]].concat();
    Ok(Output::rows(roles, &columns))
}

/// Passes on what was typed as a role's key, unless it is only the name of a role or the end of a
/// key, as `moderator` is, or is one letter off. That is refused with the keys that may be meant.
pub async fn key(client: &Client, typed: String) -> anyhow::Result<String> {
    // If the roles cannot be listed, the command itself gives the better reason.
    let roles = client.call("{ roles { key name } }", json!({})).await.unwrap_or_default();
    let folded = text::fold(&typed);
    let similar: Vec<_> = items(&roles)
        .filter_map(|role| role["key"].as_str().zip(role["name"].as_str()))
        .filter(|(key, name)| {
            format!(".{key}").ends_with(&format!(".{folded}"))
                || text::fold(name) == folded
                || [*key, key.rsplit('.').next().unwrap_or(key)]
                    .into_iter()
                    .any(|its| strsim::osa_distance(its, &folded) == 1)
        })
        .map(|(key, _)| format!("`{key}`"))
        .collect();
    if similar.is_empty() || items(&roles).any(|role| role["key"] == typed) {
        return Ok(typed);
    }
    let (typed, similar) = (wording::quoted(&typed), similar.join(" or "));
    let message = format!("No role {typed} was found. Did you mean {similar}?");
    Err(Refusal::new(Code::NotFound, message).into())
}
