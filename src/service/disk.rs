//! How full the database's disk is, for administrators.

use crate::base::{Result, limits};
use crate::policy::Requirement;
use crate::service::Caller;

/// The warning comes while this many of the largest files would still be accepted at once.
const FILES_OF_NOTICE: u64 = 4;

pub enum Shortage {
    /// Everything is still accepted.
    Near,
    /// Content beyond this many bytes is refused.
    Limiting(u64),
    Full,
}

/// None if there is plenty of room, or the disk cannot be seen.
pub async fn shortage(caller: &Caller) -> Result<Option<Shortage>> {
    caller.read(Requirement::ADMIN).await?;
    let file = limits::FILE.max as u64;
    Ok(caller.services.store.disk.largest_content().and_then(|largest| match largest {
        0 => Some(Shortage::Full),
        _ if largest < file => Some(Shortage::Limiting(largest)),
        _ => (largest < FILES_OF_NOTICE * file).then_some(Shortage::Near),
    }))
}
