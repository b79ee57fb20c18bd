//! The rule's decisions on many objects, from their facts alone, with what they depend on.

use std::collections::HashMap;

use sea_orm::FromQueryResult;

use super::visibility::{IS_FULL, ON_CORPUS, Visibility, is_live};
use crate::base::{CorpusId, DocumentId, Error, Expiry, Id, ObjectId, Result, Timestamp, only};
use crate::policy::{
    CorpusFacts, Decision, DocumentFacts, ObjectFacts, Permissions, PlacementFacts, Resource,
    Viewer, decide_corpus, decide_document,
};
use crate::store::corpora::Governance;
use crate::store::entity::Mask;
use crate::store::links::Placements;
use crate::store::live::notices::Topic;
use crate::store::query::sql::{Sql, only_if};
use crate::store::{View, links};

/// The grants of a viewer who has more are added up in the database, which bounds the rows that it sends.
const FEW_GRANTEES: usize = 16;

/// Where a viewer stands on some objects.
pub struct Decisions {
    /// One for each object. What does not exist has the decision that gives nothing.
    pub decisions: Vec<Decision>,
    /// Besides the viewer, they depend on these.
    pub topics: Vec<Topic>,
    /// When the first grant that went into them ends.
    pub until: Expiry,
}

struct DocumentRow {
    facts: ObjectFacts,
    owner_corpus_id: Option<CorpusId>,
    first_expiry: Expiry,
}

impl Default for DocumentRow {
    /// Someone else's private, personal document, on which the viewer holds no grant.
    fn default() -> Self {
        let facts = ObjectFacts { granted: Permissions::empty(), creator: None, is_public: false };
        Self { facts, owner_corpus_id: None, first_expiry: Expiry::NEVER }
    }
}

#[derive(FromQueryResult)]
struct CorpusRow {
    id: CorpusId,
    #[sea_orm(nested)]
    governance: Governance,
    has_quota: bool,
    is_full: bool,
    first_expiry: Expiry,
}

struct Facts<'a> {
    viewer: &'a Viewer,
    /// Not all that exist, but all on which the viewer may hold anything.
    documents: HashMap<DocumentId, DocumentRow>,
    /// Those that were named, the documents' owners and the contexts.
    corpora: HashMap<CorpusId, CorpusRow>,
    links: Placements,
}

impl<'a> Facts<'a> {
    /// For taking the documents among `objects` alone, or in `context`.
    async fn load(view: &'a View, objects: &[ObjectId], context: Option<CorpusId>) -> Result<Self> {
        let ids = only(objects.iter().copied());
        let links = links::between(&view.tx, context.as_slice(), &ids).await?;
        Self::along(view, objects, links).await
    }

    /// For taking them alone, or along any of `links`.
    async fn along(view: &'a View, objects: &[ObjectId], links: Placements) -> Result<Self> {
        let mut documents = documents(view, &only(objects.iter().copied())).await?;
        for &(_, linked) in links.keys() {
            documents.entry(linked).or_default();
        }
        let owners = documents.values().filter_map(|row| row.owner_corpus_id);
        let governors: Vec<CorpusId> = owners.chain(links.keys().map(|link| link.0)).collect();
        let corpora = corpora(view, &only(objects.iter().copied()), &governors).await?;
        Ok(Self { viewer: &view.viewer, documents, corpora, links })
    }

    fn corpus(&self, id: CorpusId) -> Result<CorpusFacts> {
        let row =
            self.corpora.get(&id).ok_or_else(|| Error::internal("a corpus was not loaded"))?;
        Ok(row.governance.facts(row.is_full))
    }

    fn decide(&self, object: ObjectId, context: Option<CorpusId>) -> Result<Decision> {
        match object {
            ObjectId::Corpus(id) if self.corpora.contains_key(&id) => {
                Ok(decide_corpus(self.viewer, &self.corpus(id)?))
            }
            ObjectId::Document(id) => {
                let Some(row) = self.documents.get(&id) else { return Ok(Decision::default()) };
                let placement = match context.map(|corpus| (corpus, self.links.get(&(corpus, id))))
                {
                    None => None,
                    Some((_, None)) => return Ok(Decision::default()),
                    Some((corpus, Some(&maker))) => {
                        Some(PlacementFacts { corpus: self.corpus(corpus)?, maker })
                    }
                };
                let owner = row.owner_corpus_id.map(|id| self.corpus(id)).transpose()?;
                let document = DocumentFacts { object: row.facts, owner };
                Ok(decide_document(self.viewer, &document, placement.as_ref()))
            }
            ObjectId::Corpus(_) => Ok(Decision::default()),
        }
    }
}

/// Takes the documents among `objects` in `context`. Three statements at most.
pub async fn load(
    view: &View,
    objects: &[ObjectId],
    context: Option<CorpusId>,
) -> Result<Decisions> {
    let facts = Facts::load(view, objects, context).await?;
    let Facts { documents, corpora, .. } = &facts;
    let (ids, named): (Vec<DocumentId>, Vec<CorpusId>) =
        (only(objects.iter().copied()), only(objects.iter().copied()));
    let governors = documents.values().filter_map(|row| row.owner_corpus_id).chain(context);
    let limited = named.iter().filter(|id| corpora.get(id).is_some_and(|row| row.has_quota));
    let topics = objects.iter().map(Topic::of).chain(governors.map(Topic::of));
    // A document that is not known may be gone, and come back with the corpus that owned it.
    let may_return = ids.iter().any(|id| !documents.contains_key(id)).then(Topic::restored_corpora);
    let expiries = documents.values().map(|row| row.first_expiry);
    let expiries = expiries.chain(corpora.values().map(|row| row.first_expiry));
    Ok(Decisions {
        decisions: objects.iter().map(|&id| facts.decide(id, context)).collect::<Result<_>>()?,
        topics: topics.chain(limited.map(Topic::size_of)).chain(may_return).collect(),
        until: expiries.min().unwrap_or(Expiry::NEVER),
    })
}

/// Only what the viewer holds on each of `objects`, with documents taken in `context`.
pub async fn held(
    view: &View,
    objects: &[ObjectId],
    context: Option<CorpusId>,
) -> Result<Vec<Permissions>> {
    let facts = Facts::load(view, objects, context).await?;
    objects.iter().map(|&id| Ok(facts.decide(id, context)?.held())).collect()
}

/// The same, with all that they hold on a document alone or in any corpus.
pub async fn held_by_any_route(view: &View, objects: &[ObjectId]) -> Result<Vec<Permissions>> {
    let links = links::granted(view, &only(objects.iter().copied())).await?;
    let facts = Facts::along(view, objects, links).await?;
    let mut lent = HashMap::<ObjectId, Permissions>::new();
    for &(corpus, document) in facts.links.keys() {
        let held = facts.decide(document.into(), Some(corpus))?.held();
        *lent.entry(document.into()).or_default() |= held;
    }
    let held =
        |&id| Ok(facts.decide(id, None)?.held() | lent.get(&id).copied().unwrap_or_default());
    objects.iter().map(held).collect()
}

/// Each fact comes from the index of those documents that it is true of, and the grants from one walk along
/// each grantee's. That reads far fewer pages than looking each document up. One in the trash is not public,
/// and has no owner or grant.
async fn documents(view: &View, ids: &[DocumentId]) -> Result<HashMap<DocumentId, DocumentRow>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let mut sql = Sql::new(&view.tx);
    let (visibility, ids) =
        (Visibility::bind(&mut sql, &view.viewer), sql.ids(ids.iter().copied()));
    let along = |index, condition: &str| {
        let (wanted, documents) = (ids.table("wanted"), sql.along("documents d", index));
        format!("{wanted} CROSS JOIN {documents} WHERE d.id = wanted.value AND {condition}")
    };
    let public = along("public_documents", "d.is_public");
    let owned = along("owned_documents", "d.owner_corpus_id IS NOT NULL");
    // Only a role gives anything on a document for its creator, or for merely existing.
    let viewer = &view.viewer;
    let has_role =
        viewer.is_superuser || !viewer.by_role(Resource::Document, viewer.user).is_empty();
    let existing = along("documents_by_id", &format!("{has_role} AND {}", is_live("d")));
    let mut grants = format!(
        "{} WHERE {} AND {}",
        sql.along("document_grants g", "document_grants_by_grantee"),
        ids.contain("g.object_id"),
        visibility.is_held(),
    );
    if viewer.grantees.len() > FEW_GRANTEES {
        let union = sql.union_of("permissions");
        grants = format!(
            "(SELECT object_id, {union} AS permissions, min(expires_at) AS expires_at FROM {grants} GROUP BY 1) g"
        );
    }
    let tables = sql.integers([
        (&["d.id", "d.creator_id"], &existing),
        (&["d.id"], &public),
        (&["d.id", "d.owner_corpus_id"], &owned),
        (&["g.object_id", "g.permissions", "g.expires_at"], &grants),
    ]);
    read_documents(tables.await?)
        .ok_or_else(|| Error::internal("the facts of a document cannot be read"))
}

fn read_documents(
    [existing, public, owned, grants]: [Vec<i64>; 4],
) -> Option<HashMap<DocumentId, DocumentRow>> {
    let mut rows =
        HashMap::<_, DocumentRow>::with_capacity((existing.len() / 2).max(grants.len() / 3));
    for &[id, creator] in existing.as_chunks().0 {
        rows.entry(Id::stored(id)?).or_default().facts.creator = Some(Id::stored(creator)?);
    }
    for id in public {
        rows.entry(Id::stored(id)?).or_default().facts.is_public = true;
    }
    for &[id, owner] in owned.as_chunks().0 {
        rows.entry(Id::stored(id)?).or_default().owner_corpus_id = Some(Id::stored(owner)?);
    }
    for &[id, permissions, expiry] in grants.as_chunks().0 {
        let row = rows.entry(Id::stored(id)?).or_default();
        row.facts.granted |= Mask::stored(permissions)?.0;
        row.first_expiry = row.first_expiry.min(Expiry::at(Timestamp::from_micros(expiry)));
    }
    Some(rows)
}

/// A quota bears on the corpus alone, so the documents of mere `governors` are not counted.
async fn corpora(
    view: &View,
    named: &[CorpusId],
    governors: &[CorpusId],
) -> Result<HashMap<CorpusId, CorpusRow>> {
    let all = [named, governors].concat();
    if all.is_empty() {
        return Ok(HashMap::new());
    }
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let text = format!(
        "SELECT {}, c.document_quota IS NOT NULL AS has_quota, {} AS is_full, {} AS first_expiry
         FROM corpora c WHERE {} AND NOT c.is_trashed",
        Governance::columns(&visibility),
        only_if(&sql.among("c.id", named.iter().copied()), IS_FULL),
        visibility.first_expiry(ON_CORPUS),
        sql.among("c.id", all),
    );
    Ok(sql.all(text).await?.into_iter().map(|row: CorpusRow| (row.id, row)).collect())
}
