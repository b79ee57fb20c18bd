//! `corpusgate backup`

use std::path::PathBuf;

use crate::app::DatabaseArg;
use crate::service::maintenance;

#[derive(clap::Args)]
pub struct Arguments {
    /// The new file. To restore it, serve it, or put it in the database's place while no server runs
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseArg,
}

pub async fn run(Arguments { file, database }: Arguments) -> anyhow::Result<String> {
    maintenance::backup(&database.url()?, &file).await?;
    Ok(format!("Wrote {}.\n", file.display()))
}
