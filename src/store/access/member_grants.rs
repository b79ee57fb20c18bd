//! Users' direct grants on the documents that a corpus owns, as far as they depend on being its member.

use std::collections::{BTreeMap, HashSet};

use super::conditions::overrides;
use crate::base::{CorpusId, DocumentId, GranteeId, Result, UserId};
use crate::policy::{Grant, Permissions, Permit, Term, to};
use crate::store::View;
use crate::store::entity::Mask;
use crate::store::query::Sql;

/// The table of a document's grants, the one that names its owner, and that one's key: live, and in the trash.
const PLACES: [(&str, &str, &str); 2] =
    [("document_grants", "documents", "id"), ("trashed_grants", "trash", "object_id")];

pub struct MemberGrant {
    pub user: UserId,
    pub document: DocumentId,
    pub title: String,
    pub grant: Grant,
    pub owner: CorpusId,
    /// What is to be left of it.
    pub allowed: Permissions,
}

impl MemberGrant {
    /// Whether it holds more than its owner lets it give to a member.
    pub fn is_masked(&self) -> bool {
        !self.allowed.is_empty() && !self.grant.permissions().is_subset(self.allowed)
    }
}

/// The unexpired grants `m` on `corpus` to `user` and their groups.
fn membership(sql: &mut Sql<'_>, view: &View, corpus: &str, user: &str) -> String {
    format!(
        "corpus_grants m WHERE m.object_id = {corpus} AND m.expires_at > {} AND m.grantee_id IN (
             SELECT {user} UNION ALL SELECT group_id FROM memberships WHERE user_id = {user})",
        sql.bind(view.viewer.now)
    )
}

/// `query` gives a row for each term: the user, the document, its owner, the permissions and their expiry, and what
/// is allowed.
async fn load(sql: Sql<'_>, query: String) -> Result<Vec<MemberGrant>> {
    let text = format!(
        "SELECT terms.*, (SELECT title FROM documents WHERE id = terms.object_id) FROM ({query}) terms"
    );
    let mut found = BTreeMap::new();
    for (user, document, owner, Mask(permissions), expiry, Mask(allowed), title) in
        sql.tuples(text).await?
    {
        let blank = MemberGrant { user, document, title, grant: Grant::NONE, owner, allowed };
        let MemberGrant { grant, .. } = found.entry((user, document)).or_insert(blank);
        *grant = grant.extended(Term { permissions, expiry });
    }
    Ok(found.into_values().collect())
}

/// Those of a user, or of a group's members, whose owner overrides them for its members.
pub async fn overridable(view: &View, holder: GranteeId) -> Result<Vec<MemberGrant>> {
    let mut sql = Sql::new(&view.tx);
    let (holder, now) = (sql.bind(holder), sql.bind(view.viewer.now));
    let users = format!(
        "SELECT {holder} UNION ALL SELECT user_id FROM memberships WHERE group_id = {holder}"
    );
    let membership = membership(&mut sql, view, "c.id", "g.grantee_id");
    let selects = PLACES.map(|(grants, documents, key)| {
        format!(
            "SELECT g.grantee_id, g.object_id, c.id, g.permissions, g.expires_at,
                    coalesce((SELECT {} FROM {membership}), 0)
             FROM {grants} g CROSS JOIN {documents} d CROSS JOIN corpora c
             WHERE {} AND g.expires_at > {now} AND d.{key} = g.object_id AND c.id = d.owner_corpus_id
             AND {} AND EXISTS (SELECT 1 FROM users WHERE id = g.grantee_id)",
            sql.union_of("m.permissions"),
            sql.found_by("g.grantee_id", &users),
            overrides(),
        )
    });
    load(sql, selects.join(" UNION ALL ")).await
}

/// Those of `grants` whose user is no member of the owner.
pub async fn of_outsiders(view: &View, mut grants: Vec<MemberGrant>) -> Result<Vec<MemberGrant>> {
    if grants.is_empty() {
        return Ok(grants);
    }
    let mut sql = Sql::new(&view.tx);
    let pairs =
        sql.pairs("p", &Vec::from_iter(grants.iter().map(|one| (Some(one.user), one.owner))));
    let membership = membership(&mut sql, view, "p.b", "p.a");
    let text = format!("SELECT p.a, p.b FROM {pairs} WHERE EXISTS (SELECT 1 FROM {membership})");
    let members: HashSet<(UserId, CorpusId)> = sql.tuples(text).await?.into_iter().collect();
    grants.retain(|one| !members.contains(&(one.user, one.owner)));
    Ok(grants)
}

/// Those that others than the viewer hold on `documents` which they created, if they are members of `corpus` or
/// put them there. Nothing is allowed of them.
pub async fn of_creators(
    view: &View,
    corpus: CorpusId,
    documents: &[Permit<DocumentId, to::Lend>],
) -> Result<Vec<MemberGrant>> {
    let mut sql = Sql::new(&view.tx);
    let (corpus, now, viewer) =
        (sql.bind(corpus), sql.bind(view.viewer.now), sql.bind(view.viewer.signed_in()?));
    let membership = membership(&mut sql, view, "l.corpus_id", "d.creator_id");
    let query = format!(
        "SELECT g.grantee_id, g.object_id, l.corpus_id, g.permissions, g.expires_at, CAST(0 AS BIGINT)
         FROM documents d JOIN corpus_documents l ON l.corpus_id = {corpus} AND l.document_id = d.id
         JOIN document_grants g ON g.object_id = d.id AND g.grantee_id = d.creator_id AND g.expires_at > {now}
         WHERE {} AND d.creator_id <> {viewer} AND (l.added_by = d.creator_id OR EXISTS (SELECT 1 FROM {membership}))",
        sql.among("d.id", view.tx.all_locked(documents)?),
    );
    load(sql, query).await
}

/// Cuts each down to what is allowed of it.
pub async fn cut(view: &View, grants: &[MemberGrant]) -> Result<()> {
    let mut by_allowed = BTreeMap::<_, Vec<_>>::new();
    for one in grants {
        by_allowed.entry(one.allowed.as_repr()).or_default().push((Some(one.user), one.document));
    }
    for (allowed, pairs) in by_allowed {
        let mut sql = Sql::new(&view.tx);
        let theirs =
            format!("(grantee_id, object_id) IN (SELECT a, b FROM {})", sql.pairs("p", &pairs));
        for (table, ..) in PLACES {
            sql.execute_all([
                format!("DELETE FROM {table} WHERE {theirs} AND permissions & {allowed} = 0"),
                format!("UPDATE {table} SET permissions = permissions & {allowed} WHERE {theirs}"),
            ])
            .await?;
        }
    }
    Ok(())
}
