//! The trash. What is in it has lost its grants, its links, its owner, its public flag and its names
//! to the trash's own tables, so that only a role could still lead to it, and `is_trashed` stops that.

mod access;
mod indexing;
mod moving;
mod purging;

use std::collections::HashMap;
use std::sync::Arc;

use sea_orm::FromQueryResult;

pub use self::access::*;
pub use self::indexing::*;
pub use self::moving::*;
pub use self::purging::*;
use super::corpora::{self, Governance};
use super::uptime::Clock;
use crate::base::{
    CorpusId, Error, Mark, ObjectId, Page, Place, Result, Timestamp, UserId, Window,
};
use crate::policy::{
    Authorized, CorpusFacts, Decision, DocumentFacts, DocumentPolicy, ObjectFacts, Permission,
    Protected, Viewer, decide_corpus, decide_document,
};
use crate::store::View;
use crate::store::entity::Mask;
use crate::store::grants::{Found, text_of};
use crate::store::query::listing::Listing;
use crate::store::query::sql::{Sql, any_of, only_if};
use crate::store::visibility::{ON_CORPUS, ON_DOCUMENT, Visibility};

/// A condition: `t` was itself deleted, and is neither due nor being purged.
fn is_restorable(clock: &Clock) -> String {
    format!("t.root_id = t.object_id AND NOT t.is_purged AND t.purge_at > {}", clock.reading)
}

/// The corpora in the trash as the rule would see them.
const CORPORA: &str = "(SELECT id, creator_id, document_policy, read_access, write_access,
    upload_access, owns_documents, kept.is_public, FALSE AS is_trashed
    FROM trash kept JOIN corpora ON id = kept.object_id) c";

/// Likewise the documents, but none whose owner is in the trash too.
const DOCUMENTS: &str =
    "(SELECT id, creator_id, kept.is_public, kept.owner_corpus_id, FALSE AS is_trashed
    FROM trash kept JOIN documents ON id = kept.object_id
    WHERE NOT EXISTS (SELECT 1 FROM trash owner WHERE owner.object_id = kept.owner_corpus_id)) d";

pub type AuthorizedTrash = Arc<Authorized<Trashed>>;

#[derive(Clone, Debug, FromQueryResult)]
pub struct TrashRow {
    pub id: ObjectId,
    pub title: String,
    pub creator_id: UserId,
    pub deleted_at: Timestamp,
    pub deleter_id: UserId,
    pub expires_at: Timestamp,
    pub owner_corpus_id: Option<CorpusId>,
    is_public: bool,
    granted: Mask,
}

/// Something in the trash, with the facts that would decide on it outside.
#[derive(Clone, Debug)]
pub struct Trashed {
    pub row: TrashRow,
    /// The corpus itself, or a document's owner.
    pub corpus: Option<CorpusFacts>,
}

impl Trashed {
    pub fn place(&self) -> Place {
        Place { id: self.row.id, mark: Some(Mark::UpdatedAt(self.row.deleted_at)) }
    }
}

impl Protected for Trashed {
    type Id = ObjectId;

    fn id(&self) -> ObjectId {
        self.row.id
    }

    fn decide(&self, viewer: &Viewer) -> Decision {
        let TrashRow { id, granted, creator_id, is_public, .. } = self.row;
        match (id, self.corpus) {
            (ObjectId::Corpus(_), corpus) => {
                corpus.map_or_else(Decision::default, |corpus| decide_corpus(viewer, &corpus))
            }
            (ObjectId::Document(_), owner) => {
                let object =
                    ObjectFacts { granted: granted.0, creator: Some(creator_id), is_public };
                decide_document(viewer, &DocumentFacts { object, owner }, None)
            }
        }
    }
}

/// Those of `ids` that can be restored and on which the viewer would hold CAN_REMOVE, in their order.
pub async fn find(view: &View, ids: &[ObjectId]) -> Result<Vec<AuthorizedTrash>> {
    let mut sql = Sql::new(&view.tx);
    let granted =
        Visibility::bind(&mut sql, &view.viewer).in_trash(ON_DOCUMENT).granted(ON_DOCUMENT);
    let wanted = sql.among("t.object_id", ids.iter().copied());
    let clock = Clock::bind(&mut sql, view.viewer.now);
    let (is_restorable, expires_at) = (is_restorable(&clock), clock.date_of("t.purge_at"));
    let rows: Vec<TrashRow> = sql
        .all(format!(
            "SELECT t.object_id AS id, coalesce(c.title, d.title) AS title, t.deleted_at, t.deleter_id,
                    coalesce(c.creator_id, d.creator_id) AS creator_id, t.owner_corpus_id, t.is_public,
                    {granted} AS granted, {expires_at} AS expires_at
             FROM trash t LEFT JOIN corpora c ON c.id = t.object_id LEFT JOIN documents d ON d.id = t.object_id
             WHERE {wanted} AND {is_restorable}
             AND NOT EXISTS (SELECT 1 FROM trash owner WHERE owner.object_id = t.owner_corpus_id)"
        ))
        .await?;
    let mut facts = trashed_corpora(view, ids).await?;
    let owners = Vec::from_iter(rows.iter().filter_map(|row| row.owner_corpus_id));
    for (id, mut owner) in corpora::as_owners(view, &owners).await? {
        // It may have given up owning since, and then have become what no owner can be.
        if owner.settings.policy == DocumentPolicy::Restrict {
            owner.settings.policy = DocumentPolicy::Override;
        }
        facts.insert(id.into(), owner);
    }

    let mut rows: HashMap<_, _> = rows.into_iter().map(|row| (row.id, row)).collect();
    let mut found = Vec::new();
    for row in ids.iter().filter_map(|id| rows.remove(id)) {
        let corpus = facts.get(&row.owner_corpus_id.map_or(row.id, Into::into)).copied();
        if row.owner_corpus_id.is_some() && corpus.is_none() {
            return Err(Error::internal("a document's owner was not loaded"));
        }
        let trashed = Authorized::check(&view.viewer, Trashed { row, corpus });
        found.extend(trashed.filter(|trashed| trashed.allows(Permission::Remove)).map(Arc::new));
    }
    Ok(found)
}

async fn trashed_corpora(view: &View, ids: &[ObjectId]) -> Result<HashMap<ObjectId, CorpusFacts>> {
    let mut sql = Sql::new(&view.tx);
    let columns =
        Governance::columns(&Visibility::bind(&mut sql, &view.viewer).in_trash(ON_CORPUS));
    let wanted = sql.among("c.id", ids.iter().copied());
    let rows: Vec<Governance> =
        sql.all(format!("SELECT {columns} FROM {CORPORA} WHERE {wanted}")).await?;
    Ok(rows.iter().map(|row| (row.id.into(), row.facts(false))).collect())
}

/// All that [`find`] would give, last deleted first.
pub async fn list(
    view: &View,
    phrase: Option<&str>,
    window: &Window<Place>,
) -> Result<Page<AuthorizedTrash>> {
    let (mut sql, wanted) = (Sql::new(&view.tx), Some(Permission::Remove));
    let corpora = Visibility::bind(&mut sql, &view.viewer).in_trash(ON_CORPUS).corpora(wanted);
    let documents =
        Visibility::bind(&mut sql, &view.viewer).in_trash(ON_DOCUMENT).documents(wanted);
    let removable = any_of([
        format!("coalesce((SELECT {corpora} FROM {CORPORA} WHERE c.id = t.object_id), FALSE)"),
        format!("coalesce((SELECT {documents} FROM {DOCUMENTS} WHERE d.id = t.object_id), FALSE)"),
    ]);
    let found = phrase.map(|phrase| sql.contains(&text_of("t.object_id"), phrase));
    let is_restorable = is_restorable(&Clock::bind(&mut sql, view.viewer.now));

    let scans = Visibility::bind(&mut sql, &view.viewer).trash_scans();

    let mut listing =
        Listing::new(sql, "t.object_id AS id", "trash t", "t.object_id").newest_first();
    listing.scans = scans.unwrap_or_default();
    listing.sort = Some("t.deleted_at".to_owned());
    let listed = found.map_or_else(|| removable.clone(), |found| only_if(&removable, &found));
    listing.filter = vec![is_restorable, listed];
    let page = listing.page(window).await?.try_map(|found: Found| Ok(found.id))?;
    let items = find(view, &page.items).await?;
    if items.len() != page.items.len() {
        return Err(Error::internal("the trash's filter let something hidden through"));
    }
    Ok(page.holding(items))
}
