//! Who has access to what, and changing that.

pub(super) mod conditions;
pub mod decisions;
pub mod facts;
pub mod grants;
pub mod managers;
pub mod member_grants;
pub mod placements;
pub mod requests;
pub(super) mod visibility;
mod visibility_scans;
pub mod who_has_access;
