//! Looking at access from the outside: who might reach an object, and what one user reaches.

use std::collections::HashMap;

use super::grants::{Found, text_of};
use super::visibility::{Visibility, is_live};
use crate::base::{CorpusId, DocumentId, GranteeId, ObjectId, Page, Result, Window};
use crate::policy::role::RoleKey;
use crate::policy::{CorpusFacts, ObjectFacts, Viewer};
use crate::store::query::listing::Listing;
use crate::store::query::sql::Sql;
use crate::store::users::{self, User};
use crate::store::{Tx, View, corpora, documents};
use crate::text::collation::SortName;

/// The facts about corpora that are the same for everyone. Their grants are the viewer's own.
pub async fn corpus_facts(view: &View, ids: &[CorpusId]) -> Result<HashMap<CorpusId, CorpusFacts>> {
    Ok(corpora::load(view, ids).await?.iter().map(|corpus| (corpus.id, corpus.facts())).collect())
}

/// Likewise for documents, each with its owner if it has one.
pub async fn document_facts(
    view: &View,
    ids: &[DocumentId],
) -> Result<HashMap<DocumentId, (ObjectFacts, Option<CorpusId>)>> {
    let documents = documents::load(view, ids).await?;
    Ok(documents.iter().map(|one| (one.id, (one.facts().object, one.owner_corpus_id))).collect())
}

/// Selects a superset of the users who can reach something; the rule filters it.
#[derive(Debug, Default)]
pub struct Candidates {
    pub everyone: bool,
    /// Whoever holds a grant on one of these.
    pub objects: Vec<ObjectId>,
    /// Whoever holds one of these, directly, through a group or by mapping.
    pub roles: Vec<RoleKey>,
    /// This user, or this group's members.
    pub grantee: Option<GranteeId>,
}

/// The active users among `candidates`, by name.
pub async fn candidates(
    tx: &Tx,
    candidates: &Candidates,
    phrase: Option<&str>,
    window: &Window<SortName>,
) -> Result<Page<User>> {
    let mut listing = users::listing(tx, "users u", phrase);
    listing.equal("u.is_active", Some(true));
    if !candidates.everyone {
        let sql = &mut listing.sql;
        let objects = sql.among("object_id", candidates.objects.iter().copied());
        let named = sql.ids(candidates.grantee).table("named");
        let grantees = format!(
            "SELECT grantee_id FROM corpus_grants WHERE {objects}
             UNION SELECT grantee_id FROM document_grants WHERE {objects}
             UNION SELECT value FROM {named}"
        );
        let roles =
            sql.among_texts("role_key", candidates.roles.iter().map(RoleKey::to_string).collect());
        listing.filter.push(format!(
            "u.id IN ({grantees}
             UNION SELECT user_id FROM memberships WHERE group_id IN ({grantees})
             UNION SELECT user_id FROM role_grants WHERE {roles}
             UNION SELECT user_id FROM memberships JOIN group_roles USING (group_id) WHERE {roles}
             UNION SELECT user_id FROM external_memberships JOIN group_mappings USING (external_group)
             WHERE {roles})"
        ));
    }
    listing.page(window).await
}

/// Every corpus that `viewer` can see, and every document that they can see alone or in a corpus.
pub async fn accessible_to(
    tx: &Tx,
    viewer: &Viewer,
    phrase: Option<&str>,
    window: &Window<ObjectId>,
) -> Result<Page<ObjectId>> {
    let mut sql = Sql::new(tx);
    let visibility = Visibility::bind(&mut sql, viewer);
    let from = format!(
        "(SELECT id FROM corpora c WHERE {} UNION ALL SELECT id FROM documents d WHERE {} AND {}) reached",
        visibility.corpora(None),
        is_live("d"),
        visibility.documents_by_any_route(None),
    );
    let mut listing = Listing::new(sql, "id", from, "id");
    listing.search(&text_of("reached.id"), phrase);
    listing.page(window).await?.try_map(|found: Found| Ok(found.id))
}
