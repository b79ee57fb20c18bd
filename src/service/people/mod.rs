//! Users, groups, roles and credentials.

pub mod accounts;
pub mod effective_roles;
pub mod groups;
pub mod mappings;
pub mod provider;
pub mod role_grants;
pub mod roles;
pub mod sessions;
pub mod setup;
pub mod tokens;
pub mod users;
