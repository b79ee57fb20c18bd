//! Ending access that waits in the trash, so that no restore brings it back.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter};

use crate::base::{CorpusId, DocumentId, GranteeId, ObjectId, Result, UserId};
use crate::policy::{Grant, Permission, Permit, Term, Viewer, to};
use crate::store::entity::{Mask, trashed_grant};
use crate::store::query::{Sql, among};
use crate::store::visibility::{ON_DOCUMENT, TRASHED_DOCUMENTS, Visibility};
use crate::store::{self, Tx, View};

/// Takes a document out of each corpus in the trash that `person` put it in, or holds a grant on.
/// Returns those.
pub async fn withdraw(
    tx: &Tx,
    document: Permit<DocumentId, to::Manage>,
    person: &Viewer,
) -> Result<Vec<CorpusId>> {
    let mut sql = Sql::new(tx);
    let theirs = sql.among("g.grantee_id", person.grantees.iter().copied());
    let (document, user, now) =
        (sql.bind(tx.locked(document)?), sql.bind(person.user()), sql.bind(person.now));
    sql.tuples(format!(
        "DELETE FROM trashed_links WHERE document_id = {document} AND (added_by = {user}
         OR EXISTS (SELECT 1 FROM trashed_grants g WHERE g.object_id = corpus_id AND {theirs}
                    AND g.expires_at > {now}))
         RETURNING corpus_id"
    ))
    .await
}

/// Makes those of a corpus's documents in the trash private that the viewer could. Returns them with
/// their titles.
pub async fn unpublish(
    view: &View,
    corpus: Permit<CorpusId, to::Publish>,
) -> Result<Vec<(ObjectId, String)>> {
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer).in_trash(ON_DOCUMENT);
    let (allowed, corpus) =
        (visibility.documents(Some(Permission::Publish)), sql.bind(view.tx.locked(corpus)?));
    sql.tuples(format!(
        "UPDATE trash SET is_public = FALSE
         WHERE object_id IN (SELECT document_id FROM trashed_links WHERE corpus_id = {corpus})
         AND is_public AND (SELECT {allowed} FROM {TRASHED_DOCUMENTS} WHERE d.id = trash.object_id)
         RETURNING object_id, (SELECT title FROM documents WHERE id = object_id)"
    ))
    .await
}

/// The first `count` objects in the trash on which `user` has a grant, with their titles.
pub async fn held_by(tx: &Tx, user: UserId, count: usize) -> Result<Vec<(ObjectId, String)>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT object_id, coalesce((SELECT title FROM corpora WHERE id = object_id),
                                    (SELECT title FROM documents WHERE id = object_id))
         FROM (SELECT DISTINCT object_id FROM trashed_grants WHERE grantee_id = {}
               ORDER BY 1 LIMIT {count}) held",
        sql.bind(user)
    );
    sql.tuples(text).await
}

/// Removes what `grantee` holds on each of `objects`, and returns what of it had not expired.
pub async fn take_grants(
    View { tx, viewer }: &View,
    grantee: GranteeId,
    objects: &[ObjectId],
) -> Result<Vec<Grant>> {
    use trashed_grant::{Column, Entity};
    let theirs =
        || Column::GranteeId.eq(grantee).and(among(tx, Column::ObjectId, objects.iter().copied()));
    let mut grants = HashMap::new();
    for row in Entity::find().filter(theirs().and(Column::ExpiresAt.gt(viewer.now))).all(tx).await?
    {
        let grant = grants.entry(row.object_id).or_insert(Grant::NONE);
        *grant = grant.extended(Term { permissions: row.permissions.0, expiry: row.expires_at });
        grant.approved = row.is_approved;
    }
    Entity::delete_many().filter(theirs()).exec(tx).await?;
    Ok(objects.iter().map(|id| grants.remove(id).unwrap_or(Grant::NONE)).collect())
}

/// `grantee` must hold nothing on the objects.
pub async fn give_grants(
    tx: &Tx,
    grantee_id: GranteeId,
    grants: &[(ObjectId, Grant)],
) -> Result<()> {
    let rows = grants.iter().flat_map(|&(object_id, grant)| {
        grant.terms().into_iter().map(move |term| trashed_grant::Model {
            object_id,
            grantee_id,
            expires_at: term.expiry,
            permissions: Mask(term.permissions),
            is_approved: grant.approved,
        })
    });
    store::insert(tx, rows.collect::<Vec<_>>()).await
}
