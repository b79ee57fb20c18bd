//! `corpusgate import django`: from `manage.py dumpdata` straight into the database.
//!
//! A row may come before those that it names, and the dump may be larger than memory. So it is read
//! five times: for its models, for what rows can name, for who may do what, for its digest, and for
//! the texts. Only the last pass writes, so a dump that is refused changes nothing.

mod access;
mod codenames;
mod creators;
mod deleted;
mod dump;
mod fields;
mod finite;
mod flags;
mod layout;
mod objects;
mod people;
mod plan;
mod profile;
mod resuming;
mod writing;

use std::path::PathBuf;

use self::dump::Dump;
use self::flags::{Choices, GrantTables, Names};
use self::plan::Plan;
use super::report::{self, Report};
use crate::app::DatabaseArg;
use crate::base::Error;
use crate::client::Refusal;
use crate::service::import::{Import, Mode};

#[derive(clap::Args)]
#[command(
    after_help = "Try it with --dry-run first: the report names each difference from Django, with the flag that changes it."
)]
pub struct Arguments {
    /// What `manage.py dumpdata` wrote: JSON or JSON Lines, gzipped or not
    dump: PathBuf,
    #[command(flatten)]
    database: DatabaseArg,
    #[command(flatten)]
    options: report::Options,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    names: Names,
    #[command(flatten)]
    choices: Choices,
}

fn bad_input(message: String) -> anyhow::Error {
    Refusal::bad_input(message).into()
}

pub async fn run(arguments: Arguments) -> anyhow::Result<String> {
    let Arguments { dump, database, options, json, names, choices } = arguments;
    // An error of the database has its cause in the log.
    let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_ansi(false);
    log.with_env_filter("corpusgate=warn").init();

    let (url, dump) = (database.url()?, Dump::at(dump)?);
    let mut report = Report::new(&options, &writing::MADE)?;
    let plan = Plan::read(&dump, &names, &choices, &mut report)?;

    let with_exit_code = |error: anyhow::Error| match error.downcast_ref::<Error>() {
        Some(error) => Refusal::new(error.code(), error.to_string()).into(),
        None => error,
    };
    let mode = if options.dry_run { Mode::DryRun } else { Mode::Write };
    let flags = flags::command_line(&names, &choices);
    let mut import =
        Import::open(&url, mode, dump.digest()?, flags).await.map_err(with_exit_code)?;
    let outcome = writing::write(&mut import, &dump, &plan, &choices, &mut report).await;
    import.close().await;
    report.close(json, outcome.map_err(with_exit_code))
}
