//! Who has access to what, and changing that.

pub mod grants;
pub mod requests;
pub(super) mod visibility;
pub mod who_has_access;
