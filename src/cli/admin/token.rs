//! `corpusgate admin token`

use serde_json::json;

use crate::base::Expiry;
use crate::client::table::Output;
use crate::client::{Client, with_expiry};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List tokens, newest first
    List {
        /// Whose, by username, email or id [default: your own]
        #[arg(long)]
        user: Option<String>,
    },
    /// Make a token and print it, which cannot be done again
    Create {
        /// What it is for
        name: String,
        /// A service account to make it for [default: yourself]
        #[arg(long)]
        user: Option<String>,
        /// When it stops working: a time, its last day in UTC, or `never` [default: with the personal token that
        /// makes it, or never]
        #[arg(long, value_name = "TIME", value_parser = Expiry::parse)]
        expires: Option<Expiry>,
        /// Let it read only
        #[arg(long)]
        read_only: bool,
    },
    /// Replace a token's secret and print the new one. Tokens that were made with the old one are revoked
    Rotate {
        /// Its id, from `token list`
        id: String,
    },
    /// Revoke a token, and those that were made with it
    Revoke {
        /// Its id, from `token list`
        id: String,
    },
}

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    Ok(match command {
        Command::List { user } => {
            let query = "query($id: ID, $first: Int, $after: String) { user(id: $id) { tokens(first: $first, after: $after) {
                nodes { id name readOnly createdAt expiresAt } pageInfo { hasNextPage endCursor } } } }";
            let variables = json!({ "id": client.user_id_or_own(user.as_deref()).await? });
            let columns = [
                ("id", "/id"),
                ("name", "/name"),
                ("read-only", "/readOnly"),
                ("created", "/createdAt"),
                ("expires", "/expiresAt"),
            ];
            Output::rows(client.list(query, variables, "/tokens").await?, &columns)
        }
        Command::Create { name, user, expires, read_only } => {
            let query =
                "mutation($name: String!, $user: ID, $expires: DateTime, $readOnly: Boolean!) {
                createToken(name: $name, userId: $user, expiresAt: $expires, readOnly: $readOnly) {
                    token accessToken { id name readOnly createdAt expiresAt } } }";
            let user = client.optional_user_id(user.as_deref()).await?;
            let variables = json!({ "name": name, "user": user, "readOnly": read_only });
            Output::secret(client.call(query, with_expiry(variables, expires)).await?, "token")
        }
        Command::Rotate { id } => {
            let query = "mutation($id: ID!) { rotateToken(id: $id) {
                token accessToken { id name readOnly createdAt expiresAt } } }";
            Output::secret(client.call(query, json!({ "id": id })).await?, "token")
        }
        Command::Revoke { id } => {
            client.remove("revokeToken(id: $id)", &id, "Revoked the token.").await?
        }
    })
}
