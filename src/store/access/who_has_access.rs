//! Looking at access from the outside: who might reach an object, and what one user reaches.

use std::collections::HashMap;

use super::grants::Found;
use super::visibility::Visibility;
use crate::error::Result;
use crate::id::{CorpusId, DocumentId, GranteeId, ObjectId};
use crate::page::{NameKey, Page, Window};
use crate::policy::role::RoleKey;
use crate::policy::{CorpusFacts, ObjectFacts, Reach, Viewer};
use crate::store::listing::Listing;
use crate::store::sql::{Sql, any_of};
use crate::store::users::User;
use crate::store::{Db, View, corpora, documents};

/// The facts about corpora that are the same for everyone. Their grants are the viewer's own.
pub async fn corpus_facts(
    view: &View<'_>,
    ids: &[CorpusId],
) -> Result<HashMap<CorpusId, CorpusFacts>> {
    Ok(corpora::load(view, ids).await?.iter().map(|corpus| (corpus.id, corpus.facts())).collect())
}

/// Likewise for documents.
pub async fn document_facts(
    view: &View<'_>,
    ids: &[DocumentId],
) -> Result<HashMap<DocumentId, ObjectFacts>> {
    Ok(documents::load(view, ids).await?.iter().map(|row| (row.id, row.facts())).collect())
}

/// Selects a superset of the users who can reach something; the rule filters it.
#[derive(Debug, Default)]
pub struct Candidates {
    pub everyone: bool,
    /// Whoever holds a grant on one of these.
    pub objects: Vec<ObjectId>,
    /// Whoever holds one of these, directly or by mapping.
    pub roles: Vec<RoleKey>,
    /// This user, or this group's members.
    pub grantee: Option<GranteeId>,
}

/// The active users among `candidates`, by name.
pub async fn candidates(
    db: &Db<'_>,
    candidates: &Candidates,
    phrase: Option<&str>,
    window: &Window<NameKey>,
) -> Result<Page<User>> {
    let mut listing = Listing::new(Sql::new(db), "u.*", "users u", "u.name_key");
    listing.equal("u.is_active", Some(true));
    listing.search("u.name_key", phrase);
    if !candidates.everyone {
        let sql = &mut listing.sql;
        let objects = sql.among("object_id", candidates.objects.iter().copied());
        let named = sql.ids(candidates.grantee).table("named");
        let grantees = format!(
            "SELECT grantee_id FROM corpus_grants WHERE {objects}
             UNION SELECT grantee_id FROM document_grants WHERE {objects}
             UNION SELECT value FROM {named}"
        );
        let roles = any_of(
            candidates.roles.iter().map(|key| format!("role_key = {}", sql.bind(key.clone()))),
        );
        listing.filter.push(format!(
            "u.id IN ({grantees}
             UNION SELECT user_id FROM memberships WHERE group_id IN ({grantees})
             UNION SELECT user_id FROM role_grants WHERE {roles}
             UNION SELECT user_id FROM external_memberships JOIN group_mappings USING (external_group)
             WHERE {roles})"
        ));
    }
    listing.page(window).await
}

/// Every corpus that `viewer` can see, and every document that they can see alone or in a corpus.
pub async fn reached_by(
    db: &Db<'_>,
    viewer: &Viewer,
    phrase: Option<&str>,
    window: &Window<ObjectId>,
) -> Result<Page<ObjectId>> {
    let mut sql = Sql::new(db);
    let visibility = Visibility::bind(&mut sql, viewer);
    let matches = phrase.map_or("TRUE".to_owned(), |phrase| sql.contains("searchable", phrase));
    let from = format!(
        "(SELECT id FROM corpora c WHERE {} AND {matches}
          UNION ALL
          SELECT id FROM documents d JOIN document_texts t ON t.document_id = d.id
          WHERE {matches} AND ({} OR EXISTS (
              SELECT 1 FROM corpus_documents l JOIN corpora c ON c.id = l.corpus_id
              WHERE l.document_id = d.id AND {}))) reached",
        visibility.corpora(None),
        visibility.documents(&Reach::of(viewer, None, None)),
        visibility.lending_corpora(),
    );
    Listing::new(sql, "id", from, "id").page(window).await?.try_map(|found: Found| Ok(found.id))
}
