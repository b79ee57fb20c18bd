//! The command line, a file for each subcommand.

mod admin;
mod backup;
mod content;
mod copy;
mod explain;
mod login;
mod migrate;
mod report;
mod restore_admin;
mod saving;
mod serve;
mod sharing;
mod signals;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use self::content::{corpus, document, revision, trash};
use crate::app::{DatabaseArg, Settings};
use crate::client::table::Output;
use crate::client::{Client, Refusal, Remote, table};
use crate::extract::child;
use crate::import;

/// Resolvers nest as deep as the operation does. Only the part that is used takes up memory.
const STACK_SIZE: usize = 16 << 20;

/// A GraphQL server whose corpora and documents say what each caller may do
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 not signed in, 4 not allowed, \
                  5 not found, 6 conflict, 7 server unreachable or unavailable"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(Box<Settings>),
    /// Print the GraphQL schema
    Schema,
    /// Sign in to a running server, and keep the token for the commands below
    Login(login::Arguments),
    /// End that session and forget its token
    Logout(Remote),
    /// List, find, create, edit and delete corpora
    Corpus(OnServer<corpus::Command>),
    /// List, find, create, edit and delete documents, and upload and download their files
    Document(OnServer<document::Command>),
    /// See, compare, restore and purge the earlier states of a document
    Revision(OnServer<revision::Command>),
    /// See, restore and purge what was deleted
    Trash(OnServer<trash::Command>),
    #[command(flatten)]
    Sharing(sharing::Command),
    /// Write who has access to what, or the audit log, as CSV
    Report(OnServer<report::Command>),
    /// Manage the users, groups, roles and tokens of a running server, and read its audit log
    Admin(OnServer<admin::Command>),
    /// Say why someone holds or lacks each permission on an object
    Explain(explain::Arguments),
    /// Bring in people, files, or the data of a Django application
    #[command(subcommand)]
    Import(import::Command),
    /// Create or update the database's tables, as every start of the server also does
    Migrate(DatabaseArg),
    /// Write a checked copy of a SQLite database, even while it is being served
    Backup(backup::Backup),
    /// Put a backup in the place of a SQLite database that is not being served, and keep what was there
    RestoreBackup(backup::Restore),
    /// Copy a SQLite database into an empty PostgreSQL one
    Copy(copy::Arguments),
    /// Make a user an active administrator with a new password and no tokens, straight in the database
    RestoreAdmin(restore_admin::Arguments),
    /// The process in which the server reads the text of one file
    #[command(hide = true)]
    Extract(child::Arguments),
    /// Print the script with which a shell completes these commands
    Completions {
        /// The shell
        shell: Shell,
    },
}

// Subcommands that talk to a running server.
#[derive(clap::Args)]
struct OnServer<C: Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    remote: Remote,
}

impl<C: Subcommand> OnServer<C> {
    async fn run<T: Into<Option<Output>>>(
        self,
        run: impl AsyncFnOnce(&Client, C) -> anyhow::Result<T>,
    ) -> anyhow::Result<String> {
        let output = run(&self.remote.client()?, self.command).await?.into();
        Ok(output.map(|output| self.remote.show(output)).unwrap_or_default())
    }
}

/// Runs the `corpusgate` command with the arguments of this process.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    // The stacks of a runtime's threads would count against its cap on memory.
    if let Command::Extract(arguments) = command {
        return child::run(arguments);
    }
    let outcome = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .thread_stack_size(STACK_SIZE)
        .build()
        .map_err(Into::into)
        .and_then(|runtime| runtime.block_on(run(command)));
    match outcome.and_then(|output| Ok(io::stdout().write_all(output.as_bytes())?)) {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever was reading, such as `head`, has seen enough.
        Err(error)
            if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {}", table::printable(&format!("{error:#}")));
            error.downcast_ref().map_or(ExitCode::FAILURE, Refusal::exit_code)
        }
    }
}

/// Returns what to print.
async fn run(command: Command) -> anyhow::Result<String> {
    signals::survive_large_files()?;
    match command {
        Command::Serve(settings) => serve::run(&settings).await.map(|()| String::new()),
        Command::Schema => Ok(crate::graphql::sdl()),
        Command::Login(arguments) => login::login(arguments).await,
        Command::Logout(remote) => login::logout(remote).await,
        Command::Corpus(command) => command.run(corpus::run).await,
        Command::Document(command) => command.run(document::run).await,
        Command::Revision(command) => command.run(revision::run).await,
        Command::Trash(command) => command.run(trash::run).await,
        Command::Sharing(command) => sharing::run(command).await,
        Command::Report(command) => command.run(report::run).await,
        Command::Admin(command) => command.run(admin::run).await,
        Command::Explain(arguments) => explain::run(arguments).await,
        Command::Import(command) => import::run(command).await,
        Command::Migrate(database) => migrate::run(&database).await,
        Command::Backup(arguments) => backup::write(arguments).await,
        Command::RestoreBackup(arguments) => backup::restore(arguments).await,
        Command::Copy(arguments) => copy::run(arguments).await,
        Command::RestoreAdmin(arguments) => restore_admin::run(arguments).await,
        Command::Extract(_) => unreachable!("it runs without a runtime"),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "corpusgate", &mut script);
            Ok(String::from_utf8(script)?)
        }
    }
}
