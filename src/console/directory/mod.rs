//! Administration: users, groups, roles and the audit log.

pub mod audit;
pub mod capabilities;
pub mod groups;
pub mod hierarchy;
pub mod history;
pub mod mappings;
pub mod overview;
pub mod roles;
pub mod user;
pub mod users;
