//! `corpusgate import`

mod django;
mod files;
mod people;
mod progress;
mod refusals;
mod report;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Invite the people in a CSV or xlsx file, with their groups and roles
    People(people::Arguments),
    /// Upload a folder into a corpus, as a document for each file
    Files(files::Arguments),
    /// Bring in the users, groups, content and permissions of a django-guardian application,
    /// straight into the database
    Django(Box<django::Arguments>),
}

/// Returns what to print.
pub async fn run(command: Command) -> anyhow::Result<String> {
    match command {
        Command::People(arguments) => people::run(arguments).await,
        Command::Files(arguments) => files::run(arguments).await,
        Command::Django(arguments) => django::run(*arguments).await,
    }
}
