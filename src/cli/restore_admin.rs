//! `corpusgate restore-admin`: the way back in for whoever can open the database.

use std::time::Duration;

use crate::app::DatabaseArg;
use crate::auth::password;
use crate::service::{Services, setup};

#[derive(clap::Args)]
#[command(
    after_help = "The password is CORPUSGATE_ADMIN_PASSWORD, or else one is made up and printed."
)]
pub struct Arguments {
    /// Created if there is no such user
    #[arg(default_value = setup::FIRST_ADMIN)]
    username: String,
    #[command(flatten)]
    database: DatabaseArg,
}

pub async fn run(Arguments { username, database }: Arguments) -> anyhow::Result<String> {
    let url = database.url()?;
    // A mistyped path must not yield a new database and a password that opens nothing.
    url.existing_file()?;
    let chosen =
        std::env::var("CORPUSGATE_ADMIN_PASSWORD").ok().filter(|password| !password.is_empty());
    let password = chosen.clone().unwrap_or_else(password::random);

    let services = Services::open(&url, Duration::ZERO, Default::default()).await?;
    setup::sync(&services, &setup::Declarations::default()).await?;
    let user = setup::restore_admin(&services, &username, &password).await?;
    services.close().await;
    let shown = if chosen.is_none() { format!("  Password: {password}\n") } else { String::new() };
    Ok(format!(
        "`{}` is an active administrator, with a new password and no tokens.\n{shown}",
        user.username
    ))
}
