//! Signing in, and one's own account.

pub mod invitations;
pub mod login;
pub mod names;
pub mod profile;
pub mod provider;
pub mod tokens;
