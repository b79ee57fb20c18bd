//! Who has access to what, and changing that.

pub mod decisions;
pub mod grants;
pub mod managers;
pub mod member_grants;
pub mod requests;
pub(super) mod visibility;
mod visibility_scans;
pub mod who_has_access;
