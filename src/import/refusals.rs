//! What an import does when the server says no.

use std::fmt::Display;
use std::time::Duration;

use super::report::{Kind, Report};
use crate::base::Code;
use crate::client::Refusal;

const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(2)];

pub fn code(error: &anyhow::Error) -> Option<Code> {
    error.downcast_ref().map(|refusal: &Refusal| refusal.code)
}

/// Tries again while the server is unavailable, so `request` must be safe to repeat.
pub async fn patiently<T, F>(request: impl Fn() -> F) -> anyhow::Result<T>
where
    F: Future<Output = anyhow::Result<T>>,
{
    for pause in PAUSES {
        match request().await {
            Err(error) if code(&error) == Some(Code::Unavailable) => {
                tokio::time::sleep(pause).await;
            }
            outcome => return outcome,
        }
    }
    request().await
}

/// Notes the failure of one row or file. One that all the others would meet too stops the import.
pub fn note(report: &mut Report, place: impl Display, error: anyhow::Error) -> anyhow::Result<()> {
    match code(&error) {
        Some(Code::Unavailable | Code::Unauthenticated) => {
            Err(error.context(format!("stopped at {place}; run this again to go on")))
        }
        _ => report.note(Kind::Failed, place, &format!("{error:#}")),
    }
}
