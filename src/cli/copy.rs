//! `corpusgate copy`

use super::signals::interruptible;
use crate::service::{DatabaseUrl, maintenance};

#[derive(clap::Args)]
pub struct Arguments {
    /// The SQLite database, whose server must be stopped
    #[arg(long, env = "CORPUSGATE_COPY_FROM", value_name = "URL")]
    from: String,
    /// The PostgreSQL database, on which no server has run yet
    #[arg(long, env = "CORPUSGATE_COPY_TO", hide_env_values = true, value_name = "URL")]
    to: String,
}

pub async fn run(Arguments { from, to }: Arguments) -> anyhow::Result<String> {
    let (from, to): (DatabaseUrl, DatabaseUrl) = (from.parse()?, to.parse()?);
    Ok(match interruptible(maintenance::copy(&from, &to)).await? {
        Some(rows) => format!("Copied {rows} rows to {to}.\n"),
        None => format!("{to} has every row already, and its text index is complete.\n"),
    })
}
