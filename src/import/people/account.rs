//! What the import needs to know of a user.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::Client;
use crate::client::table::items;
use crate::import::refusals::with_retries;
use crate::policy::role::CoreRole;
use crate::text::fold;

pub const FIELDS: &str = "fragment Fields on User {
    id username email displayName isActive invitedUntil coreRole effectiveRoles { keys direct { key } } }";

/// An account that a dry run would have made has no id.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Account {
    pub id: Option<String>,
    pub username: String,
    pub email: Option<String>,
    pub display_name: Option<String>,
    pub is_active: bool,
    pub invited_until: Option<String>,
    pub core_role: Option<String>,
    pub effective_roles: Value,
}

impl Account {
    /// By username or email.
    pub async fn named(client: &Client, name: &str) -> anyhow::Result<Option<Self>> {
        let query =
            format!("query($name: String) {{ user(username: $name) {{ ...Fields }} }}{FIELDS}");
        let found = with_retries(|| client.call(&query, json!({ "name": name }))).await?;
        Ok(Option::deserialize(found)?)
    }

    /// Their folded names.
    pub async fn groups(&self, client: &Client) -> anyhow::Result<HashSet<String>> {
        let Some(id) = &self.id else { return Ok(HashSet::new()) };
        let query = "query($first: Int, $after: String, $id: ID) { user(id: $id) {
            groups(first: $first, after: $after) { nodes { name } pageInfo { hasNextPage endCursor } } } }";
        let groups = client.list(query, json!({ "id": id }), "/groups").await?;
        Ok(items(&groups).filter_map(|group| group["name"].as_str().map(fold)).collect())
    }

    pub fn holds(&self, key: &str) -> bool {
        items(&self.effective_roles["keys"]).any(|held| held == key)
    }

    pub fn holds_directly(&self, key: &str) -> bool {
        items(&self.effective_roles["direct"]).any(|held| held["key"] == key)
    }

    pub fn has_core_role(&self, role: CoreRole) -> bool {
        self.core_role.as_deref() == Some(&enum_value(role))
    }
}

pub fn enum_value(role: CoreRole) -> String {
    role.to_string().to_uppercase()
}
