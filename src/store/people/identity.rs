//! From a credential to a [`Viewer`], in the one statement that begins every request.

use sea_orm::FromQueryResult;

use super::roles::parse_capabilities;
use crate::auth::Credential;
use crate::entity::TokenKind;
use crate::error::{Error, Result};
use crate::id::{AnyId, GranteeId, Id, TokenId, UserId};
use crate::policy::Viewer;
use crate::store::Db;
use crate::store::sql::Sql;
use crate::time::{Expiry, Timestamp};

/// How a caller proved who they are.
#[derive(Clone, Copy, Debug)]
pub struct Proof {
    /// None if the identity provider, or the server itself, vouched for them.
    pub token: Option<TokenId>,
    pub kind: TokenKind,
    pub expiry: Expiry,
}

#[derive(FromQueryResult)]
struct Row {
    user_id: UserId,
    token_id: Option<TokenId>,
    kind: TokenKind,
    is_read_only: bool,
    expires_at: Expiry,
    /// Ids, separated by commas.
    group_ids: Option<String>,
    /// `key capability capability,key capability`
    roles: Option<String>,
}

/// None if the credential is unknown or expired, or its user is deactivated.
pub async fn load(db: &Db<'_>, credential: &Credential) -> Result<Option<(Viewer, Proof)>> {
    let mut sql = Sql::new(db);
    let (now, provider) = (Timestamp::now(), TokenKind::Provider);
    let at = sql.bind(now);
    let me = match credential {
        Credential::Token(hash) => format!(
            "SELECT t.user_id, t.id, t.kind, t.is_read_only, t.expires_at
             FROM tokens t JOIN users u ON u.id = t.user_id
             WHERE t.hash = {} AND t.expires_at > {at} AND u.is_active",
            sql.bind(hash.to_vec())
        ),
        Credential::Vouched(user) => format!(
            "SELECT id, CAST(NULL AS BIGINT), CAST('{provider}' AS TEXT), FALSE, {}
             FROM users WHERE id = {} AND is_active",
            Expiry::NEVER.micros(),
            sql.bind(*user)
        ),
    };
    let text = format!(
        "WITH RECURSIVE me (user_id, token_id, kind, is_read_only, expires_at) AS ({me}),
         held (key) AS (
             SELECT g.role_key FROM me JOIN role_grants g ON g.user_id = me.user_id
             WHERE g.expires_at > {at}
             UNION
             SELECT m.role_key FROM me JOIN external_memberships e ON e.user_id = me.user_id
             JOIN group_mappings m ON m.external_group = e.external_group
             WHERE me.kind = '{provider}'
             UNION
             SELECT i.implied_key FROM held JOIN role_implications i ON i.role_key = held.key)
         SELECT me.*,
             (SELECT string_agg(CAST(group_id AS TEXT), ',') FROM memberships m
              WHERE m.user_id = me.user_id) AS group_ids,
             (SELECT string_agg(r.key || ' ' || r.capabilities, ',')
              FROM held JOIN roles r ON r.key = held.key) AS roles
         FROM me"
    );
    sql.all::<Row>(text).await?.pop().map(|row| row.into_viewer(now)).transpose()
}

impl Row {
    fn into_viewer(self, now: Timestamp) -> Result<(Viewer, Proof)> {
        let mut viewer =
            Viewer { is_read_only: self.is_read_only, ..Viewer::new(self.user_id, now) };
        for group in self.group_ids.iter().flat_map(|ids| ids.split(',')) {
            let id = group.parse().ok().and_then(AnyId::from_raw).and_then(GranteeId::narrow);
            viewer.grantees.push(id.ok_or_else(|| Error::internal("a membership has no group"))?);
        }
        for role in self.roles.iter().flat_map(|roles| roles.split(',')) {
            let (key, capabilities) = role.split_once(' ').unwrap_or((role, ""));
            viewer
                .add_role(key.parse().map_err(Error::internal)?, parse_capabilities(capabilities)?);
        }
        Ok((viewer, Proof { token: self.token_id, kind: self.kind, expiry: self.expires_at }))
    }
}
