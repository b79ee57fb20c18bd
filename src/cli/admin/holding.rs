//! `corpusgate admin grant-role`, `revoke-role` and `effective-roles`. Each ends by showing the
//! roles that the user then holds.

use serde_json::{Value, json};

use crate::cli::client::{Client, lacks};
use crate::cli::table::{Output, cell, rows};
use crate::policy::Requirement;
use crate::time::Timestamp;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Grant a role to a user, or change when it ends
    GrantRole {
        /// A username or an id
        user: String,
        /// The role's key
        role: String,
        /// When it ends [default: never]
        #[arg(long, value_name = "TIME", value_parser = super::time)]
        expires: Option<Timestamp>,
    },
    /// Take back a role that was granted directly
    RevokeRole {
        /// A username or an id
        user: String,
        /// The role's key
        role: String,
    },
    /// Show every role that a user holds, and how
    EffectiveRoles {
        /// A username or an id [default: yourself]
        user: Option<String>,
    },
}

pub const ROLES: &str = "
    fragment Roles on User {
        id username capabilities
        effectiveRoles { keys direct { ...Held } viaGroup { ...Held } implied { ...Held } }
    }
    fragment Held on HeldRole { key path source externalGroupId expiresAt }";

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let (query, variables) = match command {
        Command::GrantRole { user, role, expires } => (
            "mutation($user: ID!, $role: String!, $expires: DateTime) { grantRole(userId: $user, roleKey: $role, expiresAt: $expires) { ...Roles } }",
            json!({ "user": client.user_id(&user).await?, "role": role, "expires": expires }),
        ),
        Command::RevokeRole { user, role } => (
            "mutation($user: ID!, $role: String!) { revokeRole(userId: $user, roleKey: $role) { ...Roles } }",
            json!({ "user": client.user_id(&user).await?, "role": role }),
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
    for (list, how, from) in [
        ("direct", "direct", "/source"),
        ("viaGroup", "via group", "/externalGroupId"),
        ("implied", "implied", "/path/0"),
    ] {
        for held in user["effectiveRoles"][list].as_array().into_iter().flatten() {
            lines.push(json!([held["key"], how, held.pointer(from), held["expiresAt"]]));
        }
    }
    let table =
        rows(lines.iter(), &[("role", "/0"), ("held", "/1"), ("from", "/2"), ("expires", "/3")]);
    Output {
        text: format!("{table}\nCapabilities: {}\n", cell(user.get("capabilities"))),
        data: user,
    }
}
