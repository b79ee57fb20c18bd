//! `corpusgate migrate`

use std::time::Duration;

use anyhow::Context;

use crate::app::DatabaseArg;
use crate::service::Services;

pub async fn run(database: &DatabaseArg) -> anyhow::Result<String> {
    let url = database.url()?;
    // In a shell that lacks the server's variable, a new database would pass for the server's own.
    if !database.is_given() {
        url.existing_file().context("name the database with --database-url")?;
    }
    // Building the text index may take long, and tells how far it is.
    let log = tracing_subscriber::fmt().with_env_filter(
        "corpusgate=error,corpusgate::store::db::database=warn,corpusgate::store::maintenance=info",
    );
    log.with_writer(std::io::stderr).with_ansi(false).init();
    Services::open(&url, Duration::ZERO, Default::default()).await?.close().await;
    Ok(format!("{url} is up to date.\n"))
}
