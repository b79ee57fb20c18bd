//! Seeing and changing who has access.

pub mod grantees;
pub mod grants;
pub mod handover;
pub mod moving;
pub mod removal;
pub mod requests;
pub mod review;
pub mod settings;
pub mod takeover;
pub mod who_has_access;
pub mod why;
