//! `corpusgate import people`

mod account;
mod catalog;
mod columns;
mod findings;
mod importer;
mod links;
mod lists;
mod plan;
mod roster;
mod sheet;
mod status;
mod workbook;

use std::path::PathBuf;

use encoding_rs::Encoding;

use self::columns::Choice;
use self::findings::Findings;
use self::importer::Importer;
pub use self::links::are_links;
use self::plan::{Plan, Planner};
use super::report::{Options, Report};
use super::{progress, refusals};
use crate::client::{Refusal, Remote};

#[derive(clap::Args)]
pub struct Arguments {
    /// A CSV or xlsx file, with columns for username, email, name, groups, role and status. It needs one of the first two
    file: PathBuf,
    /// The file to which invitation links are added
    #[arg(long, value_name = "FILE", default_value = "invitations.csv")]
    links: PathBuf,
    /// Make a new link for everyone who has yet to join and has no working link in that file. Their old link stops working
    #[arg(long)]
    renew: bool,
    /// Let the file make administrators and moderators, or give any other role or group that may do more than an Author
    #[arg(long)]
    allow_privileged_roles: bool,
    /// Say which column holds a field, as in groups=Department; role= says that none does
    #[arg(long, value_name = "FIELD=HEADING")]
    column: Vec<Choice>,
    /// The sheet of an xlsx file [default: the one that lists people]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The encoding of a CSV file, such as windows-1250 or macintosh [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    remote: Remote,
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("no encoding has this name")
}

pub async fn run(arguments: Arguments) -> anyhow::Result<String> {
    let client = arguments.remote.client()?;
    let table = sheet::read(&arguments)
        .map_err(|error| Refusal::bad_input(format!("{}: {error:#}", arguments.file.display())))?;
    let mut report = Report::new(&arguments.options, &importer::COUNTS)?;
    let mut findings = Findings::new(&mut report);
    let people = roster::people(&table, &mut findings)?;
    let mut planner = Planner::new(&client, &arguments).await?;
    let plans = planner.plans(people, &mut findings).await?;
    if let Err(error) = findings.conclude(arguments.options.dry_run) {
        return report.close(arguments.remote.json, Err(error));
    }
    let mut importer = Importer::new(&client, &arguments, planner.catalog, &plans, &mut report)?;
    let outcome = import(&mut importer, &plans).await;
    importer.finish();
    report.close(arguments.remote.json, outcome)
}

async fn import(importer: &mut Importer<'_>, plans: &[Plan]) -> anyhow::Result<()> {
    importer.recover_link().await?;
    let bar = progress::counting(plans.len(), "people");
    for plan in bar.wrap_iter(plans.iter()) {
        match importer.import(plan).await {
            // Nobody is invited whose link could not be kept.
            Err(error) if error.is::<links::Unwritable>() => return Err(error),
            Err(error) => refusals::note(importer.report, &plan.person, error)?,
            Ok(()) => {}
        }
    }
    Ok(())
}
