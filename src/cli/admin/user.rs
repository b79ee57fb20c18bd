//! `corpusgate admin user`

use serde_json::json;

use super::holding;
use crate::cli::client::Client;
use crate::cli::credentials::ask_secret;
use crate::cli::table::{Column, Output};

const CORE_ROLES: [&str; 4] = ["viewer", "author", "moderator", "admin"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List users by name, deactivated ones too
    List {
        /// Only those whose name contains this
        #[arg(long)]
        search: Option<String>,
    },
    /// Show one user
    Show(Named),
    /// Create a user. The password is asked for, or read as a line of standard input
    Create {
        /// Unique, regardless of case
        username: String,
        /// Shown only to the user and to those who manage users
        #[arg(long)]
        email: Option<String>,
        /// Their core role
        #[arg(long, default_value = "author", value_parser = CORE_ROLES)]
        core_role: String,
        /// Give them no password, so that they act through tokens only
        #[arg(long)]
        service_account: bool,
    },
    /// Refuse all of a user's credentials
    Deactivate(Named),
    /// Let a deactivated user in again
    Reactivate(Named),
    /// Reset a password and end the user's sessions
    SetPassword(Named),
    /// Make one core role the only one that a user is granted
    SetCoreRole {
        #[command(flatten)]
        named: Named,
        /// The core role
        #[arg(value_parser = CORE_ROLES)]
        role: String,
    },
}

#[derive(clap::Args)]
pub struct Named {
    /// A username or an id
    user: String,
}

const FIELDS: &str =
    "fragment Fields on User { id username email isActive isServiceAccount coreRole }";
const COLUMNS: [Column; 6] = [
    ("id", "/id"),
    ("username", "/username"),
    ("email", "/email"),
    ("core role", "/coreRole"),
    ("active", "/isActive"),
    ("service account", "/isServiceAccount"),
];

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let id = async |named: Named| anyhow::Ok(json!({ "id": client.user_id(&named.user).await? }));
    let (query, variables) = match command {
        Command::List { search } => {
            let query = "query($first: Int, $after: String, $search: String) {
                users(first: $first, after: $after, textSearch: $search, includeInactive: true) {
                    nodes { ...Fields } pageInfo { hasNextPage endCursor } } }";
            let users = client.list(&format!("{query}{FIELDS}"), json!({ "search": search }), "", usize::MAX).await?;
            return Ok(Output::rows(users, &COLUMNS));
        }
        Command::SetCoreRole { named, role } => {
            let query = "mutation($id: ID!, $role: CoreRole!) { setCoreRole(userId: $id, role: $role) { ...Roles } }";
            let variables = json!({ "id": client.user_id(&named.user).await?, "role": role.to_uppercase() });
            return client.call(&format!("{query}{}", holding::ROLES), variables).await.map(holding::show);
        }
        Command::Show(named) => ("query($id: ID) { user(id: $id) { ...Fields } }", id(named).await?),
        Command::Create { username, email, core_role, service_account } => (
            "mutation($username: String!, $password: String, $email: String, $role: CoreRole) {
                createUser(username: $username, password: $password, email: $email, coreRole: $role) { ...Fields } }",
            json!({
                "username": username,
                "email": email,
                "role": core_role.to_uppercase(),
                "password": (!service_account).then(|| ask_secret("Their password")).transpose()?,
            }),
        ),
        Command::Deactivate(named) => ("mutation($id: ID!) { deactivateUser(id: $id) { ...Fields } }", id(named).await?),
        Command::Reactivate(named) => ("mutation($id: ID!) { reactivateUser(id: $id) { ...Fields } }", id(named).await?),
        Command::SetPassword(named) => (
            "mutation($id: ID!, $password: String!) { setUserPassword(id: $id, password: $password) { ...Fields } }",
            json!({ "id": client.user_id(&named.user).await?, "password": ask_secret("Their new password")? }),
        ),
    };
    Ok(Output::fields(client.call(&format!("{query}{FIELDS}"), variables).await?, &COLUMNS))
}
