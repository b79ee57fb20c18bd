//! `corpusgate admin user`

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::json;

use super::holding;
use crate::base::Expiry;
use crate::client::credentials::ask_secret;
use crate::client::table::{Column, Output};
use crate::client::{Client, only_given, with_expiry};

/// Each by its name, or by its key as the other commands take it.
fn core_roles() -> impl TypedValueParser<Value = String> {
    let roles = ["core.viewer", "core.author", "core.moderator", "core.admin"];
    let roles = roles.map(|key| PossibleValue::new(key.trim_start_matches("core.")).alias(key));
    PossibleValuesParser::new(roles).map(|role| role.to_lowercase().replace("core.", ""))
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// List users by name, deactivated ones too
    List {
        /// Only those whose username or display name contains this, or whose email it is
        #[arg(long)]
        search: Option<String>,
    },
    /// Show one user
    Show(Named),
    /// Create a user. The password is asked for, or read as a line of standard input
    Create {
        #[command(flatten)]
        new: New,
        /// Their core role
        #[arg(long, default_value = "author", value_parser = core_roles(), ignore_case = true)]
        core_role: String,
        /// Give them no password, so that they act through tokens only
        #[arg(long)]
        service_account: bool,
    },
    /// Create an author, and print a link with which they set their password within seven days
    Invite(New),
    /// Print a new link for someone who has yet to take their invitation up; the old one stops working
    RenewInvitation(Named),
    /// Change what is given of a user's names, and leave the rest
    Update {
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        names: Names,
    },
    /// Refuse all of a user's credentials
    Deactivate(Named),
    /// Let a deactivated user in again
    Reactivate(Named),
    /// Reset a password, and end the user's sessions and tokens
    SetPassword(Named),
    /// Replace a user's core role
    SetCoreRole {
        #[command(flatten)]
        named: Named,
        /// The core role
        #[arg(value_parser = core_roles(), ignore_case = true)]
        role: String,
        /// When it ends: a time, its last day in UTC, or `never` [default: the date of the role that it replaces]
        #[arg(long, value_name = "TIME", value_parser = Expiry::parse)]
        expires: Option<Expiry>,
    },
}

#[derive(clap::Args)]
pub struct Named {
    /// A username, an email or an id
    user: String,
}

#[derive(clap::Args)]
pub struct New {
    /// Unique, regardless of case
    username: String,
    /// Shown only to the user and to those who manage users
    #[arg(long)]
    email: Option<String>,
    /// What the person is called
    #[arg(long, value_name = "NAME")]
    display_name: Option<String>,
}

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
pub struct Names {
    /// A new username. The former one stays theirs
    #[arg(long)]
    username: Option<String>,
    /// A new email, or '' for none
    #[arg(long)]
    email: Option<String>,
    /// A new display name, or '' for none
    #[arg(long, value_name = "NAME")]
    display_name: Option<String>,
}

const FIELDS: &str = "fragment Fields on User {
    id username displayName email isFoundByEmail isActive isServiceAccount invitedUntil coreRole }";
const COLUMNS: [Column; 8] = [
    ("id", "/id"),
    ("username", "/username"),
    ("display name", "/displayName"),
    ("email", "/email"),
    ("core role", "/coreRole"),
    ("active", "/isActive"),
    ("service account", "/isServiceAccount"),
    ("invited until", "/invitedUntil"),
];

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let id = async |named: Named| anyhow::Ok(json!({ "id": client.user_id(&named.user).await? }));
    let (query, variables) = match command {
        Command::List { search } => {
            let query = "query($first: Int, $after: String, $search: String) {
                users(first: $first, after: $after, textSearch: $search, includeInactive: true) {
                    nodes { ...Fields } pageInfo { hasNextPage endCursor } } }";
            let users = client.list(&format!("{query}{FIELDS}"), json!({ "search": search }), "").await?;
            return Ok(Output::rows(users, &COLUMNS));
        }
        Command::SetCoreRole { named, role, expires } => {
            let query = "mutation($id: ID!, $role: CoreRole!, $expires: DateTime) {
                setCoreRole(userId: $id, role: $role, expiresAt: $expires) { ...Roles } }";
            let variables = json!({ "id": client.user_id(&named.user).await?, "role": role.to_uppercase() });
            return client.call(&format!("{query}{}", holding::ROLES), with_expiry(variables, expires)).await.map(holding::show);
        }
        Command::Invite(New { username, email, display_name }) => {
            let query = "mutation($username: String!, $email: String, $name: String) {
                inviteUser(username: $username, email: $email, displayName: $name) { url expiresAt user { ...Fields } } }";
            let variables = json!({ "username": username, "email": email, "name": display_name });
            return Ok(Output::secret(client.call(&format!("{query}{FIELDS}"), variables).await?, "url"));
        }
        Command::RenewInvitation(named) => {
            let query = "mutation($id: ID!) { renewInvitation(userId: $id) { url expiresAt user { ...Fields } } }";
            return Ok(Output::secret(client.call(&format!("{query}{FIELDS}"), id(named).await?).await?, "url"));
        }
        Command::Show(named) => ("query($id: ID) { user(id: $id) { ...Fields } }", id(named).await?),
        Command::Create { new: New { username, email, display_name }, core_role, service_account } => (
            "mutation($username: String!, $password: String, $email: String, $name: String, $role: CoreRole) {
                createUser(username: $username, password: $password, email: $email, displayName: $name, coreRole: $role) { ...Fields } }",
            json!({
                "username": username,
                "email": email,
                "name": display_name,
                "role": core_role.to_uppercase(),
                "password": (!service_account).then(|| ask_secret("Their password")).transpose()?,
            }),
        ),
        Command::Update { named, names: Names { username, email, display_name } } => (
            "mutation($id: ID!, $username: String, $email: String, $name: String) {
                updateUser(id: $id, username: $username, email: $email, displayName: $name) { ...Fields } }",
            only_given(json!({
                "id": client.user_id(&named.user).await?,
                "username": username,
                "email": email,
                "name": display_name,
            })),
        ),
        Command::Deactivate(named) => ("mutation($id: ID!) { deactivateUser(id: $id) { ...Fields } }", id(named).await?),
        Command::Reactivate(named) => ("mutation($id: ID!) { reactivateUser(id: $id) { ...Fields } }", id(named).await?),
        Command::SetPassword(named) => (
            "mutation($id: ID!, $password: String!) { setUserPassword(id: $id, password: $password) { ...Fields } }",
            json!({ "id": client.user_id(&named.user).await?, "password": ask_secret("Their new password")? }),
        ),
    };
    let fields = [COLUMNS.as_slice(), &[("found by email", "/isFoundByEmail")]].concat();
    Ok(Output::fields(client.call(&format!("{query}{FIELDS}"), variables).await?, &fields))
}
