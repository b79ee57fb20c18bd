//! Who has access to what, and changing that.

pub mod explanations;
mod facts;
pub mod grants;
pub mod publishing;
pub mod requests;
pub mod who_has_access;
