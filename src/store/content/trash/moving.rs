//! Into the trash, and out again.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use crate::base::{CorpusId, DocumentId, Id, Kind, ObjectId, Result, Timestamp, UserId};
use crate::policy::{Permit, to};
use crate::store::content::search;
use crate::store::content::uptime::Clock;
use crate::store::query::{Sql, any_of};
use crate::store::slugs::{self, Wish};
use crate::store::{Tx, objects};

const GRANT: &str = "object_id, grantee_id, expires_at, permissions, is_approved";
const LINK: &str = "corpus_id, document_id, added_by, lends";

/// The corpora and documents that are themselves deleted or restored.
struct Roots<'a>(&'a [ObjectId]);

impl Roots<'_> {
    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = ObjectId> {
        self.0.iter().copied().filter(move |id| id.kind() == kind)
    }

    /// A condition: `column` is one of those of this kind. None if there are none, so that no plan allows for them.
    fn contain(&self, sql: &mut Sql<'_>, kind: Kind, column: &str) -> Option<String> {
        // Bound either way: PostgreSQL prepares a text once, with the parameters that it first came with.
        let condition = sql.among(column, self.of_kind(kind));
        self.of_kind(kind).next().map(|_| condition)
    }

    /// A condition on `trash`: it is one of them, or went with one. A document is found by its key, since a few
    /// large corpora make `root_id` look useless to a planner.
    fn cover(&self, sql: &mut Sql<'_>) -> String {
        self.either(sql, ["trash.root_id", "trash.object_id"])
    }

    /// A condition: the first column is one of the corpora, or the second is one of the documents.
    fn either(&self, sql: &mut Sql<'_>, [corpus, document]: [&str; 2]) -> String {
        let of_corpora = self.contain(sql, Kind::Corpus, corpus);
        any_of(of_corpora.into_iter().chain(self.contain(sql, Kind::Document, document)))
    }
}

/// Deletes them, to be purged after `period`. A corpus takes the documents that it owns along. Requests for
/// access to any of them are dropped.
pub async fn put(
    tx: &Tx,
    permits: &[Permit<ObjectId, to::Remove>],
    deleter: UserId,
    period: Duration,
) -> Result<()> {
    let (mut sql, now, ids) = (Sql::new(tx), Timestamp::now(), tx.all_locked(permits)?);
    let purge_at = Clock::bind(&mut sql, now).after(&mut sql, period);
    let (now, deleter) = (sql.bind(now), sql.bind(deleter));
    let roots = sql.ids(ids.iter().copied());
    let [is_root, on_corpus, for_corpus] =
        ["id", "object_id", "corpus_id"].map(|column| roots.contain(column));
    let of_root = Roots(&ids).cover(&mut sql);
    let kept = format!("{now}, {deleter}, {purge_at}, FALSE, slug, is_public, external_id");
    let members = format!("SELECT object_id FROM trash WHERE {of_root}");
    let [by_id, by_object, by_document] =
        ["id", "object_id", "document_id"].map(|column| sql.found_by(column, &members));
    let going = Roots(&ids).either(&mut sql, ["owner_corpus_id", "id"]);
    let linked = Roots(&ids).either(&mut sql, ["corpus_id", "document_id"]);
    // No slug that is made or looked for starts with a space.
    let blank = "is_trashed = TRUE, is_public = FALSE, external_id = NULL, slug = ' ' || id";
    sql.execute_all([
        format!(
            "INSERT INTO trash (object_id, root_id, deleted_at, deleter_id, purge_at, is_purged, slug, is_public,
                                external_id, owner_corpus_id, lacks_terms)
             SELECT id, CASE WHEN {is_root} THEN id ELSE owner_corpus_id END, {kept}, owner_corpus_id, TRUE
             FROM documents WHERE {going}
             UNION ALL SELECT id, id, {kept}, NULL, FALSE FROM corpora WHERE {is_root}"
        ),
        format!(
            "INSERT INTO trashed_grants ({GRANT}) SELECT {GRANT} FROM corpus_grants WHERE {on_corpus}
             UNION ALL SELECT {GRANT} FROM document_grants WHERE {by_object}"
        ),
        format!("DELETE FROM corpus_grants WHERE {on_corpus}"),
        format!("DELETE FROM document_grants WHERE {by_object}"),
        format!("INSERT INTO trashed_links ({LINK}) SELECT {LINK} FROM corpus_documents WHERE {linked}"),
        format!("DELETE FROM corpus_documents WHERE {linked}"),
        format!("DELETE FROM access_requests WHERE {for_corpus} OR {by_document}"),
        format!("UPDATE extraction_jobs SET is_paused = TRUE WHERE {by_document}"),
        format!("UPDATE corpora SET {blank} WHERE {is_root}"),
        format!("UPDATE documents SET {blank}, owner_corpus_id = NULL WHERE {by_id}"),
    ])
    .await?;
    search::forget(&sql, &members).await
}

/// The corpora that held each of `documents`. If one is live, it comes with who put the document there.
pub async fn holders(
    tx: &Tx,
    documents: &[DocumentId],
) -> Result<Vec<(DocumentId, CorpusId, Option<UserId>)>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT l.document_id, c.id, CASE WHEN NOT c.is_trashed THEN l.added_by END
         FROM trashed_links l JOIN corpora c ON c.id = l.corpus_id WHERE {} ORDER BY 1, 2",
        sql.among("l.document_id", documents.iter().copied())
    );
    sql.tuples(text).await
}

/// How many more documents fit into each of `corpora` that has a quota. One in the trash is taken as a restore
/// would leave it.
pub async fn room(tx: &Tx, corpora: &[CorpusId]) -> Result<HashMap<CorpusId, i64>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT c.id, c.document_quota - CASE WHEN c.is_trashed
             THEN (SELECT count(*) FROM trashed_links held WHERE held.corpus_id = c.id
                   AND NOT EXISTS (SELECT 1 FROM trash WHERE object_id = held.document_id AND root_id <> c.id))
             ELSE (SELECT count(*) FROM corpus_documents held WHERE held.corpus_id = c.id) END
         FROM corpora c WHERE {} AND c.document_quota IS NOT NULL",
        sql.among("c.id", corpora.iter().copied())
    );
    sql.collect(text).await
}

/// The restored objects that found a name taken: their own, or that of a document which they own.
#[derive(Default)]
pub struct Renamed {
    pub slugs: HashSet<ObjectId>,
    pub external_ids: HashSet<ObjectId>,
}

/// Undoes [`put`], once the terms are back, except for the placements in `without`.
pub async fn take_out(
    tx: &Tx,
    permits: &[Permit<ObjectId, to::Remove>],
    without: &[(CorpusId, DocumentId)],
) -> Result<Renamed> {
    let ids = tx.all_locked(permits)?;
    let renamed = resolve_clashes(tx, Roots(&ids)).await?;
    let mut sql = Sql::new(tx);
    let is_root = sql.among("object_id", ids.iter().copied());
    let of_root = Roots(&ids).cover(&mut sql);
    let without =
        Vec::from_iter(without.iter().map(|&(corpus, document)| (Some(corpus), document)));
    let unwanted = sql.pairs("unwanted", &without);
    let restored = format!("SELECT object_id FROM trash WHERE {of_root}");
    let [members, by_document] =
        ["object_id", "document_id"].map(|column| sql.found_by(column, &restored));
    let sides =
        [(Kind::Corpus, "corpus_id", "document_id"), (Kind::Document, "document_id", "corpus_id")];
    let linked = any_of(sides.into_iter().filter_map(|(kind, this, other)| {
        Some(format!(
            "({} AND NOT EXISTS (SELECT 1 FROM trash WHERE object_id = {other} AND NOT ({of_root})))",
            Roots(&ids).contain(&mut sql, kind, this)?
        ))
    }));
    let kept = "is_trashed = FALSE, is_public = trash.is_public, external_id = trash.external_id, slug = trash.slug";
    let from = format!("FROM trash WHERE {of_root} AND id = object_id");
    let is_corpus = "EXISTS (SELECT 1 FROM corpora WHERE id = object_id)";
    sql.execute_all([
        format!("UPDATE corpora SET {kept} {from}"),
        format!("UPDATE documents SET {kept}, owner_corpus_id = trash.owner_corpus_id {from}"),
        format!(
            "INSERT INTO corpus_grants ({GRANT}) SELECT {GRANT} FROM trashed_grants
             WHERE {is_root} AND {is_corpus}"
        ),
        format!(
            "INSERT INTO document_grants ({GRANT}) SELECT {GRANT} FROM trashed_grants
             WHERE {members} AND NOT {is_corpus}"
        ),
        format!(
            "DELETE FROM trashed_links WHERE (corpus_id, document_id) IN (SELECT a, b FROM {unwanted})"
        ),
        format!(
            "INSERT INTO corpus_documents ({LINK}) SELECT {LINK} FROM trashed_links WHERE {linked}"
        ),
        format!("DELETE FROM trashed_links WHERE {linked}"),
        format!("UPDATE extraction_jobs SET is_paused = FALSE WHERE {by_document}"),
        format!("DELETE FROM trash WHERE {of_root}"),
    ])
    .await?;
    Ok(renamed)
}

/// Changes the slugs, and drops the external ids, that something else has taken meanwhile or comes back with.
async fn resolve_clashes(tx: &Tx, roots: Roots<'_>) -> Result<Renamed> {
    let mut renamed = Renamed::default();
    for kind in [Kind::Corpus, Kind::Document] {
        renamed.slugs.extend(renumber(tx, &roots, kind).await?);
    }
    let mut sql = Sql::new(tx);
    let of_root = roots.cover(&mut sql);
    // Of those that come back with one name, all but the first.
    let is_twin = |sql: &Sql<'_>, name: &str, from: &str| {
        let ranked = format!(
            "SELECT object_id, row_number() OVER (
                 PARTITION BY {name} ORDER BY root_id <> object_id, deleted_at DESC, object_id) AS place
             FROM {from} AND {of_root}"
        );
        sql.found_by(
            "object_id",
            &format!("SELECT object_id FROM ({ranked}) ranked WHERE place > 1"),
        )
    };
    let is_taken = |table| {
        format!(
            "(EXISTS (SELECT 1 FROM {table} WHERE id = trash.object_id)
              AND EXISTS (SELECT 1 FROM {table} other WHERE other.external_id = trash.external_id))"
        )
    };
    let mut slug_clashes = vec![format!(
        "{of_root} AND EXISTS (
             SELECT 1 FROM documents own CROSS JOIN documents other WHERE own.id = trash.object_id
             AND other.slug = trash.slug AND other.creator_id = own.creator_id)"
    )];
    let mut id_clashes =
        vec![format!("{of_root} AND {}", any_of(["corpora", "documents"].map(is_taken)))];
    if roots.0.len() > 1 {
        let documents = "trash CROSS JOIN documents d WHERE d.id = object_id";
        slug_clashes.push(is_twin(&sql, "d.creator_id, trash.slug", documents));
        let name = "external_id, EXISTS (SELECT 1 FROM corpora WHERE id = object_id)";
        id_clashes.push(is_twin(&sql, name, "trash WHERE external_id IS NOT NULL"));
    }
    // A corpus may own any number of documents, so each gets a number which nobody can predict, with no search.
    let now = sql.bind(Timestamp::now());
    let changes = [
        (&mut renamed.slugs, format!("slug = slug || '-' || (object_id + {now})"), slug_clashes),
        (&mut renamed.external_ids, "external_id = NULL".to_owned(), id_clashes),
    ];
    for (renamed, change, clashes) in changes {
        for clash in clashes {
            let text = format!("UPDATE trash SET {change} WHERE {clash} RETURNING root_id");
            renamed.extend(sql.tuples::<ObjectId>(text).await?);
        }
    }
    Ok(renamed)
}

/// Gives the roots of one kind their next free slugs. Returns those that needed one.
async fn renumber(tx: &Tx, roots: &Roots<'_>, kind: Kind) -> Result<Vec<ObjectId>> {
    let mut sql = Sql::new(tx);
    let Some(chosen) = roots.contain(&mut sql, kind, "object_id") else { return Ok(Vec::new()) };
    let table = objects::table(kind);
    let wishes: Vec<Wish> = sql
        .tuples(format!(
            "SELECT id, creator_id, t.slug FROM trash t JOIN {table} ON id = object_id WHERE {chosen}
             ORDER BY t.deleted_at DESC, id"
        ))
        .await?;
    let free = slugs::free_all(tx, &wishes).await?;
    let changed = wishes.into_iter().zip(free).filter(|((.., old), new)| old != new);
    let changed = Vec::from_iter(changed.map(|((id, ..), new)| (id.raw(), new)));
    if changed.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(tx);
    let free = sql.texts_by_id("free", changed);
    let text = format!(
        "UPDATE trash SET slug = free.value FROM {free} WHERE object_id = free.id RETURNING root_id"
    );
    sql.tuples(text).await
}
