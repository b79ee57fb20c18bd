//! `corpusgate admin grant-role`, `revoke-role` and `effective-roles`. Each ends by showing the
//! roles that the user then holds.

use serde_json::{Value, json};

use super::role;
use crate::base::Expiry;
use crate::client::table::{Output, cell, items, layout, rows};
use crate::client::{Client, lacks, with_expiry};
use crate::policy::Requirement;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Grant a role to a user, or change when it ends
    GrantRole {
        /// A username, an email or an id
        user: String,
        /// The role's key
        role: String,
        /// When it ends: a time, its last day in UTC, or `never` [default: the date that it has]
        #[arg(long, value_name = "TIME", value_parser = Expiry::parse)]
        expires: Option<Expiry>,
    },
    /// Take back a role that was granted directly
    RevokeRole {
        /// A username, an email or an id
        user: String,
        /// The role's key
        role: String,
    },
    /// Show every role that a user holds, and how
    EffectiveRoles {
        /// A username, an email or an id [default: yourself]
        user: Option<String>,
    },
}

pub const ROLES: &str = "
    fragment Roles on User {
        id username capabilities
        effectiveRoles { keys direct { ...Held } viaGroup { ...Held } implied { ...Held } }
    }
    fragment Held on HeldRole { key path source groupId groupName externalGroupId expiresAt }";

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let (query, variables) = match command {
        Command::GrantRole { user, role, expires } => (
            "mutation($user: ID!, $role: String!, $expires: DateTime) { grantRole(userId: $user, roleKey: $role, expiresAt: $expires) { ...Roles } }",
            with_expiry(
                json!({ "user": client.user_id(&user).await?, "role": role::key(client, role).await? }),
                expires,
            ),
        ),
        Command::RevokeRole { user, role } => (
            "mutation($user: ID!, $role: String!) { revokeRole(userId: $user, roleKey: $role) { ...Roles } }",
            json!({ "user": client.user_id(&user).await?, "role": role::key(client, role).await? }),
        ),
        Command::EffectiveRoles { user } => (
            "query($user: ID) { user(id: $user) { ...Roles } }",
            json!({ "user": client.user_id_or_own(user.as_deref()).await? }),
        ),
    };
    let user = client.call(&format!("{query}{ROLES}"), variables).await?;
    if user["effectiveRoles"].is_null() && !query.starts_with("mutation") {
        return Err(lacks(&Requirement::INSPECT_USERS.to_string()).into());
    }
    Ok(show(user))
}

pub fn show(user: Value) -> Output {
    let mut lines = Vec::new();
    for (list, how) in [("direct", "direct"), ("viaGroup", "via group"), ("implied", "implied")] {
        for held in items(&user["effectiveRoles"][list]) {
            lines.push(json!([held["key"], how, origin(held), held["expiresAt"]]));
        }
    }
    let table =
        rows(lines.iter(), &[("role", "/0"), ("held", "/1"), ("from", "/2"), ("expires", "/3")]);
    let capabilities = layout([vec!["Capabilities:".to_owned(), cell(user.get("capabilities"))]]);
    Output { text: format!("{table}\n{capabilities}"), data: user }
}

/// The role that implies a held role, or else the group, mapping or kind of grant that gives it.
fn origin(held: &Value) -> String {
    match (held["groupName"].as_str(), held["externalGroupId"].as_str()) {
        _ if held["path"][0] != held["key"] => cell(held.pointer("/path/0")),
        (Some(group), Some(external)) => {
            format!("group `{group}`, through external group `{external}`")
        }
        (Some(group), None) => format!("group `{group}`"),
        (None, Some(external)) => format!("external group `{external}`"),
        (None, None) => cell(held.get("source")),
    }
}
