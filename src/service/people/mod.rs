//! Users, groups, roles and credentials.

pub mod capabilities;
pub mod effective_roles;
pub mod mappings;
pub mod profiles;
pub mod role_grants;
pub mod roles;
pub mod tokens;
pub mod users;
