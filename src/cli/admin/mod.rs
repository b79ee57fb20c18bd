//! `corpusgate admin`

pub mod audit;
mod capability;
mod group;
mod holding;
mod mapping;
mod role;
mod token;
mod user;

use crate::client::Client;
use crate::client::table::Output;

#[derive(clap::Subcommand)]
pub enum Command {
    /// See and define roles
    #[command(subcommand)]
    Role(role::Command),
    /// See what roles can allow, and declare an application's own capabilities
    #[command(subcommand)]
    Capability(capability::Command),
    /// Map the identity provider's groups to roles
    #[command(subcommand)]
    Mapping(mapping::Command),
    #[command(flatten)]
    Holding(holding::Command),
    /// Manage users and service accounts
    #[command(subcommand)]
    User(user::Command),
    /// Manage groups, their members and their roles
    #[command(subcommand)]
    Group(group::Command),
    /// Manage personal access tokens
    #[command(subcommand)]
    Token(token::Command),
    /// Read the audit log, newest first
    Audit(audit::Arguments),
}

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    match command {
        Command::Role(command) => role::run(client, command).await,
        Command::Capability(command) => capability::run(client, command).await,
        Command::Mapping(command) => mapping::run(client, command).await,
        Command::Holding(command) => holding::run(client, command).await,
        Command::User(command) => user::run(client, command).await,
        Command::Group(command) => group::run(client, command).await,
        Command::Token(command) => token::run(client, command).await,
        Command::Audit(arguments) => audit::run(client, arguments).await,
    }
}
