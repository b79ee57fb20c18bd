//! What an import does when the server says no.

use std::fmt::Display;
use std::time::Duration;

use super::report::Report;
use crate::base::Code;
use crate::client::Refusal;

const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(2)];

/// Tries again while the server is unavailable, so `request` must be safe to repeat.
pub async fn with_retries<T>(request: impl AsyncFn() -> anyhow::Result<T>) -> anyhow::Result<T> {
    for pause in PAUSES {
        match request().await {
            Err(error) if Refusal::code_of(&error) == Some(Code::Unavailable) => {
                tokio::time::sleep(pause).await;
            }
            outcome => return outcome,
        }
    }
    request().await
}

/// Notes the failure of one row or file. One that all the others would meet too stops the import.
pub fn note(report: &mut Report, place: impl Display, error: anyhow::Error) -> anyhow::Result<()> {
    match Refusal::code_of(&error) {
        Some(Code::Unavailable | Code::Unauthenticated) => {
            Err(error.context(format!("stopped at {place}; run this again to go on")))
        }
        _ => report.fail(place, &format!("{error:#}")),
    }
}
