//! From a credential to a [`Viewer`], in the one statement that begins every request.

use std::collections::BTreeMap;
use std::time::Duration;

use sea_orm::FromQueryResult;

use crate::auth::Credential;
use crate::base::{Error, Expiry, GroupId, Result, Timestamp, TokenId, UserId};
use crate::policy::role::RoleKey;
use crate::policy::{Capabilities, Principal, Viewer};
use crate::store::Tx;
use crate::store::entity::TokenKind;
use crate::store::query::Sql;

/// How a caller proved who they are.
#[derive(Clone, Debug)]
pub struct Proof {
    /// None if the identity provider, or the server itself, vouched for them.
    pub token: Option<TokenId>,
    /// Of a personal token.
    pub name: Option<String>,
    pub kind: TokenKind,
    /// When it ends, or pauses.
    pub expiry: Expiry,
}

/// The credential, with one of the user's groups, one of their roles, or neither.
#[derive(FromQueryResult)]
struct Row {
    user_id: UserId,
    token_id: Option<TokenId>,
    name: Option<String>,
    kind: TokenKind,
    is_read_only: bool,
    expires_at: Expiry,
    group_id: Option<GroupId>,
    role_key: Option<RoleKey>,
    capabilities: Option<Capabilities>,
    /// When the role's grant ends, or else the credential.
    until: Expiry,
}

/// None if the credential is unknown or expired, or its user is deactivated. A personal token of someone who
/// signs in only at the identity provider works for `grace` after the provider's last word on them.
pub async fn load(
    tx: &Tx,
    credential: &Credential,
    grace: Duration,
) -> Result<Option<(Viewer, Proof)>> {
    loop {
        let rows = rows(tx, credential, grace, Timestamp::now()).await?;
        // The statement may have waited for a lock, and something may have expired meanwhile.
        let now = Timestamp::now();
        if rows.iter().all(|row| row.until > Expiry::at(now)) {
            return Ok(identity(rows, now));
        }
    }
}

async fn rows(
    tx: &Tx,
    credential: &Credential,
    grace: Duration,
    now: Timestamp,
) -> Result<Vec<Row>> {
    let (mut sql, provider) = (Sql::new(tx), TokenKind::Provider);
    let at = sql.bind(now);
    let me = match credential {
        Credential::Token(hash) => {
            let grace = sql.bind(i64::try_from(grace.as_micros()).map_err(Error::internal)?);
            let pause = format!("coalesce(u.groups_reported_at, u.created_at) + {grace}");
            let end = format!(
                "CASE WHEN u.issuer IS NOT NULL AND u.password_hash IS NULL AND t.kind = '{}'
                      AND {pause} < t.expires_at THEN {pause} ELSE t.expires_at END",
                TokenKind::Personal
            );
            format!(
                "SELECT t.user_id, t.id, nullif(t.name, ''), t.kind, t.is_read_only, {end}
                 FROM tokens t JOIN users u ON u.id = t.user_id
                 WHERE t.hash = {} AND {end} > {at} AND u.is_active",
                sql.bind(hash.to_vec())
            )
        }
        Credential::Vouched(_, expiry) if *expiry <= Expiry::at(now) => return Ok(Vec::new()),
        Credential::Vouched(user, expiry) => format!(
            "SELECT id, CAST(NULL AS BIGINT), CAST(NULL AS TEXT), CAST('{provider}' AS TEXT), FALSE, {}
             FROM users WHERE id = {} AND is_active",
            sql.bind(*expiry),
            sql.bind(*user)
        ),
    };
    let my_groups = format!(
        "memberships m ON m.user_id = me.user_id AND (m.is_added OR me.kind = '{provider}')"
    );
    let never = Expiry::NEVER.micros();
    let text = format!(
        "WITH RECURSIVE me (user_id, token_id, name, kind, is_read_only, expires_at) AS ({me}),
         held (key, until) AS (
             SELECT g.role_key, g.expires_at FROM me JOIN role_grants g ON g.user_id = me.user_id
             WHERE g.expires_at > {at}
             UNION ALL
             SELECT m.role_key, {never} FROM me JOIN external_memberships e ON e.user_id = me.user_id
             JOIN group_mappings m ON m.external_group = e.external_group
             WHERE me.kind = '{provider}'
             UNION ALL
             SELECT r.role_key, {never} FROM me JOIN {my_groups}
             JOIN group_roles r ON r.group_id = m.group_id
             UNION
             SELECT i.implied_key, {never} FROM held JOIN role_implications i ON i.role_key = held.key)
         SELECT me.*, m.group_id, NULL AS role_key, NULL AS capabilities, me.expires_at AS until
         FROM me LEFT JOIN {my_groups}
         UNION ALL
         SELECT me.*, NULL, r.key, r.capabilities, held.until
         FROM me CROSS JOIN held JOIN roles r ON r.key = held.key"
    );
    let rows = tx.open_with(sql.statement(text)).await?;
    rows.iter().map(|row| Ok(Row::from_query_result(row, "")?)).collect()
}

fn identity(rows: Vec<Row>, now: Timestamp) -> Option<(Viewer, Proof)> {
    let me = rows.first()?;
    let proof =
        Proof { token: me.token_id, name: me.name.clone(), kind: me.kind, expiry: me.expires_at };
    let principal = if me.is_read_only { Principal::ReadOnlyToken } else { Principal::User };
    let principal = principal(me.user_id);
    let groups = Vec::from_iter(rows.iter().filter_map(|row| row.group_id));
    // One that is granted for a while may be held in another way too.
    let roles: BTreeMap<_, _> =
        rows.into_iter().filter_map(|row| row.role_key.zip(row.capabilities)).collect();
    let has_external_groups = proof.kind == TokenKind::Provider;
    Some((Viewer { has_external_groups, ..Viewer::new(principal, groups, roles, now) }, proof))
}
