//! Accounts, groups and signing in. A change here can end access, so these call `access`.

pub mod accounts;
pub mod group_roles;
pub mod groups;
pub mod invitations;
pub mod provider;
pub mod provider_accounts;
pub mod sessions;
pub mod setup;
