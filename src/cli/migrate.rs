//! `corpusgate migrate`

use std::time::Duration;

use crate::app::DatabaseArg;
use crate::service::Services;

pub async fn run(database: &DatabaseArg) -> anyhow::Result<String> {
    let url = database.url()?;
    Services::open(&url, Duration::ZERO, None).await?.close().await;
    Ok(format!("{url} is up to date.\n"))
}
