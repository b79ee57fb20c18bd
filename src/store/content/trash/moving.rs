//! Into the trash, and out again.

use std::time::Duration;

use crate::base::{CorpusId, ObjectId, Result, Timestamp, UserId};
use crate::policy::{Permit, to};
use crate::store::conditions::IS_FULL;
use crate::store::content::search;
use crate::store::content::uptime::Clock;
use crate::store::query::Sql;
use crate::store::{Tx, objects, slugs};

const GRANT: &str = "object_id, grantee_id, expires_at, permissions, is_approved";
const LINK: &str = "corpus_id, document_id, added_by, lends";

/// [`IS_FULL`], for a corpus in the trash.
const WOULD_BE_FULL: &str = "(c.document_quota IS NOT NULL AND c.document_quota <=
    (SELECT count(*) FROM trashed_links held WHERE held.corpus_id = c.id
     AND NOT EXISTS (SELECT 1 FROM trash WHERE object_id = held.document_id AND root_id <> c.id)))";

/// Deletes it, to be purged after `period`. A corpus takes the documents that it owns along. Requests for
/// access to any of them are dropped.
pub async fn put(
    tx: &Tx,
    permit: Permit<ObjectId, to::Remove>,
    deleter: UserId,
    period: Duration,
) -> Result<()> {
    let (mut sql, now) = (Sql::new(tx), Timestamp::now());
    let purge_at = Clock::bind(&mut sql, now).after(&mut sql, period);
    let (root, now, deleter) = (sql.bind(tx.locked(permit)?), sql.bind(now), sql.bind(deleter));
    let kept = format!(
        "SELECT id, {root}, {now}, {deleter}, {purge_at}, FALSE, slug, is_public, external_id"
    );
    let members = format!("SELECT object_id FROM trash WHERE root_id = {root}");
    let [by_id, by_object, by_document] =
        ["id", "object_id", "document_id"].map(|column| sql.found_by(column, &members));
    let linked = format!("corpus_id = {root} OR document_id = {root}");
    // No slug that is made or looked for starts with a space.
    let blank = "is_trashed = TRUE, is_public = FALSE, external_id = NULL, slug = ' ' || id";
    sql.execute_all([
        format!(
            "INSERT INTO trash (object_id, root_id, deleted_at, deleter_id, purge_at, is_purged, slug, is_public,
                                external_id, owner_corpus_id, lacks_terms)
             {kept}, owner_corpus_id, TRUE FROM documents WHERE id = {root} OR owner_corpus_id = {root}
             UNION ALL {kept}, NULL, FALSE FROM corpora WHERE id = {root}"
        ),
        format!(
            "INSERT INTO trashed_grants ({GRANT}) SELECT {GRANT} FROM corpus_grants WHERE object_id = {root}
             UNION ALL SELECT {GRANT} FROM document_grants WHERE {by_object}"
        ),
        format!("DELETE FROM corpus_grants WHERE object_id = {root}"),
        format!("DELETE FROM document_grants WHERE {by_object}"),
        format!("INSERT INTO trashed_links ({LINK}) SELECT {LINK} FROM corpus_documents WHERE {linked}"),
        format!("DELETE FROM corpus_documents WHERE {linked}"),
        format!("DELETE FROM access_requests WHERE corpus_id = {root} OR {by_document}"),
        format!("UPDATE extraction_jobs SET is_paused = TRUE WHERE {by_document}"),
        format!("UPDATE corpora SET {blank} WHERE id = {root}"),
        format!("UPDATE documents SET {blank}, owner_corpus_id = NULL WHERE {by_id}"),
    ])
    .await?;
    search::forget(&sql, &members).await
}

/// The corpora that held a document, each with whether it is full and, if it is live, who put the document there.
/// One in the trash is taken as a restore would leave it.
pub async fn holders(tx: &Tx, document: ObjectId) -> Result<Vec<(CorpusId, bool, Option<UserId>)>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT c.id, CASE WHEN c.is_trashed THEN {WOULD_BE_FULL} ELSE {IS_FULL} END,
                CASE WHEN NOT c.is_trashed THEN l.added_by END
         FROM trashed_links l JOIN corpora c ON c.id = l.corpus_id
         WHERE l.document_id = {} ORDER BY 1",
        sql.bind(document)
    );
    sql.tuples(text).await
}

/// How many of the restored objects found a name of theirs taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Renamed {
    pub slugs: u64,
    pub external_ids: u64,
}

/// Undoes [`put`], once the terms are back, except that a document stays out of the corpora in `without`.
pub async fn take_out(
    tx: &Tx,
    permit: Permit<ObjectId, to::Remove>,
    without: &[CorpusId],
) -> Result<Renamed> {
    let renamed = resolve_clashes(tx, tx.locked(permit)?).await?;
    let mut sql = Sql::new(tx);
    let (root, unwanted) =
        (sql.bind(tx.locked(permit)?), sql.among("corpus_id", without.iter().copied()));
    let restored = format!("SELECT object_id FROM trash WHERE root_id = {root}");
    let [members, by_document] =
        ["object_id", "document_id"].map(|column| sql.found_by(column, &restored));
    let is_out = |column| {
        format!("NOT EXISTS (SELECT 1 FROM trash WHERE object_id = {column} AND root_id <> {root})")
    };
    let linked = format!(
        "(corpus_id = {root} AND {}) OR (document_id = {root} AND {})",
        is_out("document_id"),
        is_out("corpus_id")
    );
    let kept =
        "is_trashed = FALSE, is_public = t.is_public, external_id = t.external_id, slug = t.slug";
    let from = format!("FROM trash t WHERE t.root_id = {root} AND id = t.object_id");
    let is_corpus = "EXISTS (SELECT 1 FROM corpora WHERE id = object_id)";
    sql.execute_all([
        format!("UPDATE corpora SET {kept} {from}"),
        format!("UPDATE documents SET {kept}, owner_corpus_id = t.owner_corpus_id {from}"),
        format!(
            "INSERT INTO corpus_grants ({GRANT}) SELECT {GRANT} FROM trashed_grants
             WHERE object_id = {root} AND {is_corpus}"
        ),
        format!(
            "INSERT INTO document_grants ({GRANT}) SELECT {GRANT} FROM trashed_grants
             WHERE {members} AND NOT {is_corpus}"
        ),
        format!("DELETE FROM trashed_links WHERE document_id = {root} AND {unwanted}"),
        format!(
            "INSERT INTO corpus_documents ({LINK}) SELECT {LINK} FROM trashed_links WHERE {linked}"
        ),
        format!("DELETE FROM trashed_links WHERE {linked}"),
        format!("UPDATE extraction_jobs SET is_paused = FALSE WHERE {by_document}"),
        format!("DELETE FROM trash WHERE root_id = {root}"),
    ])
    .await?;
    Ok(renamed)
}

/// Changes the slugs, and drops the external ids, that something else has taken meanwhile.
async fn resolve_clashes(tx: &Tx, id: ObjectId) -> Result<Renamed> {
    let (mut sql, table) = (Sql::new(tx), objects::table(id.kind()));
    let root = sql.bind(id);
    let names = format!(
        "SELECT creator_id, t.slug FROM trash t JOIN {table} ON id = object_id WHERE id = {root}"
    );
    let mut renamed = Renamed::default();
    if let Some((creator, slug)) = sql.tuples::<(UserId, String)>(names).await?.pop() {
        let free = sql.bind(slugs::free(tx, id, creator, slug).await?);
        renamed.slugs += sql
            .execute(format!(
                "UPDATE trash SET slug = {free} WHERE object_id = {root} AND slug <> {free}"
            ))
            .await?;
    }
    // A corpus may own any number of documents, so they all get one suffix, which nobody can predict.
    let mut sql = Sql::new(tx);
    let (root, suffix) = (sql.bind(id), sql.bind(format!("-{}", Timestamp::now().micros())));
    renamed.slugs += sql
        .execute(format!(
            "UPDATE trash SET slug = slug || {suffix} WHERE root_id = {root} AND EXISTS (
                 SELECT 1 FROM documents own CROSS JOIN documents other WHERE own.id = trash.object_id
                 AND other.slug = trash.slug AND other.creator_id = own.creator_id)"
        ))
        .await?;
    let is_taken = |table| {
        format!(
            "(EXISTS (SELECT 1 FROM {table} WHERE id = trash.object_id)
              AND EXISTS (SELECT 1 FROM {table} other WHERE other.external_id = trash.external_id))"
        )
    };
    renamed.external_ids = sql
        .execute(format!(
            "UPDATE trash SET external_id = NULL WHERE root_id = {root} AND ({} OR {})",
            is_taken("corpora"),
            is_taken("documents")
        ))
        .await?;
    Ok(renamed)
}
