//! `corpusgate admin`

mod audit;
mod holding;
mod mapping;
mod role;
mod token;
mod user;

use super::client::Remote;
use crate::time::Timestamp;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Subcommand)]
enum Command {
    /// See the roles
    #[command(subcommand)]
    Role(role::Command),
    /// Map the identity provider's groups to roles
    #[command(subcommand)]
    Mapping(mapping::Command),
    #[command(flatten)]
    Holding(holding::Command),
    /// Manage users and service accounts
    #[command(subcommand)]
    User(user::Command),
    /// Manage personal access tokens
    #[command(subcommand)]
    Token(token::Command),
    /// Read the audit log, newest first
    Audit(audit::Arguments),
}

pub async fn run(Arguments { command, remote }: Arguments) -> anyhow::Result<String> {
    let client = &remote.client()?;
    Ok(remote.show(match command {
        Command::Role(command) => role::run(client, command).await?,
        Command::Mapping(command) => mapping::run(client, command).await?,
        Command::Holding(command) => holding::run(client, command).await?,
        Command::User(command) => user::run(client, command).await?,
        Command::Token(command) => token::run(client, command).await?,
        Command::Audit(arguments) => audit::run(client, arguments).await?,
    }))
}

/// A full time, or a date, which stands for its start in UTC.
fn time(text: &str) -> Result<Timestamp, &'static str> {
    let parsed = text.parse().or_else(|_| format!("{text}T00:00:00Z").parse());
    parsed.map_err(|_| "expected a date such as 2030-01-31, or a time such as 2030-01-31T17:00:00Z")
}
