//! Users, groups, their credentials and their roles.

use super::{RoleGrantSource, TokenKind};
use crate::base::{Expiry, GranteeId, GroupId, MappingId, RoleGrantId, Timestamp, TokenId, UserId};
use crate::policy::Capabilities;
use crate::policy::role::RoleKey;

entities! {
    mod grantee = "grantees" key(id: GranteeId) {}

    mod user = "users" key(id: UserId) {
        pub username: String,
        pub name_key: String,
        pub email: Option<String>,
        pub password_hash: Option<String>,
        pub is_active: bool,
        pub issuer: Option<String>,
        pub subject: Option<String>,
        pub groups_reported_at: Option<Timestamp>,
        pub created_at: Timestamp,
        pub display_name: Option<String>,
        pub display_key: String,
        pub sort_key: String,
        pub email_key: Option<String>,
        pub subject_claim: String,
        pub has_made_up_name: bool,
        pub invitation_hash: Option<Vec<u8>>,
        pub invited_until: Option<Timestamp>,
        pub inviter_id: Option<UserId>,
        pub searchable: String,
        pub searchable_email: Option<String>,
    }

    mod former_username = "former_usernames" key(name_key: String) {
        pub user_id: UserId,
    }

    mod group = "user_groups" key(id: GroupId) {
        pub name: String,
        pub name_key: String,
        pub sort_key: String,
        pub external_group: Option<String>,
        pub searchable: String,
    }

    mod membership = "memberships" key(group_id: GroupId, user_id: UserId) {
        pub is_added: bool,
        pub is_reported: bool,
    }

    mod token = "tokens" key(id: TokenId) {
        pub user_id: UserId,
        pub kind: TokenKind,
        pub hash: Vec<u8>,
        pub name: String,
        pub is_read_only: bool,
        pub created_at: Timestamp,
        pub expires_at: Expiry,
        pub searchable: String,
        pub parent_id: Option<TokenId>,
    }

    mod role = "roles" key(key: RoleKey) {
        pub name: String,
        pub description: String,
        pub module: Option<String>,
        pub capabilities: Capabilities,
        pub app_capabilities: String,
    }

    mod app_capability = "app_capabilities" key(name: String) {
        pub description: String,
        pub module: Option<String>,
    }

    mod group_role = "group_roles" key(group_id: GroupId, role_key: RoleKey) {}

    mod role_implication = "role_implications" key(role_key: RoleKey, implied_key: RoleKey) {}

    mod role_grant = "role_grants" key(id: RoleGrantId) {
        pub user_id: UserId,
        pub role_key: RoleKey,
        pub source: RoleGrantSource,
        pub granted_by: Option<UserId>,
        pub created_at: Timestamp,
        pub expires_at: Expiry,
    }

    mod group_mapping = "group_mappings" key(id: MappingId) {
        pub external_group: String,
        pub role_key: RoleKey,
        pub created_at: Timestamp,
        pub searchable: String,
    }

    mod external_membership = "external_memberships" key(user_id: UserId, external_group: String) {
        pub searchable: String,
    }
}
