//! Who has access to what, and changing that.

pub mod admin_lists;
pub mod checks;
pub mod ending;
pub mod explanations;
mod facts;
pub mod grants;
pub mod handover;
pub mod kept;
pub mod masks;
pub mod ownership;
pub(super) mod person;
pub mod previews;
pub mod publishing;
pub mod questions;
pub mod reasons;
pub(super) mod removal;
pub mod report;
pub mod requests;
mod sentences;
pub mod stale_requests;
pub mod takeover;
pub(super) mod tenure;
pub mod who_has_access;
