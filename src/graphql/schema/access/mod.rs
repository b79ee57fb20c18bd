//! Who has access to what, and changing that.

pub mod explanations;
pub mod grants;
pub mod members;
pub mod requests;
pub mod who_has_access;
