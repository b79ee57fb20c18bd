//! `corpusgate backup` and `restore-backup`

use std::path::PathBuf;

use super::signals::interruptible;
use crate::app::DatabaseArg;
use crate::service::backup;

#[derive(clap::Args)]
pub struct Backup {
    /// The new file, for `corpusgate restore-backup`
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseArg,
}

#[derive(clap::Args)]
pub struct Restore {
    /// What `corpusgate backup` wrote. It stays as it is
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseArg,
}

pub async fn write(Backup { file, database }: Backup) -> anyhow::Result<String> {
    interruptible(backup::write(&database.url()?, &file)).await?;
    Ok(format!("Wrote {}.\n", file.display()))
}

pub async fn restore(Restore { file, database }: Restore) -> anyhow::Result<String> {
    let database = database.url()?;
    let kept = interruptible(backup::restore(&file, &database)).await?;
    let kept = kept.map(|kept| format!("What was there is kept as {}.\n", kept.display()));
    Ok(format!(
        "Restored {} to {database}.\n{}Grants, accounts and tokens are as they were then: end again any access \
         that has been ended since.\n",
        file.display(),
        kept.unwrap_or_default()
    ))
}
