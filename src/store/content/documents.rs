//! Documents, alone or in a corpus, loaded with the facts that decide a viewer's permissions.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use itertools::{Itertools, izip};
use sea_orm::{DbErr, FromQueryResult, QueryResult};

use super::app_fields::AppFields;
use super::corpora::{self, AuthorizedCorpus};
use super::metadata::Values;
use super::objects::Object;
use super::texts::{self, Heading, Text};
use super::{links, objects, slugs};
use crate::base::{CorpusId, Criteria, DocumentId, Error, Place, Result, Timestamp, UserId};
use crate::policy::{
    Authorized, CorpusFacts, Decision, DocumentFacts, Maker, ObjectFacts, Permit, PlacementFacts,
    Protected, Viewer, decide_corpus, decide_document, to,
};
use crate::store::entity::{Mask, document};
use crate::store::query::Sql;
use crate::store::visibility::{ON_DOCUMENT, Visibility};
use crate::store::{self, Tx, View, grants, placements};
use crate::text;
use crate::text::collation;

pub type AuthorizedDocument = Arc<Authorized<Document>>;

#[derive(Clone, Debug)]
pub struct DocumentRow {
    pub id: DocumentId,
    pub creator_id: UserId,
    pub is_public: bool,
    pub slug: String,
    pub title: String,
    pub description: String,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// None for a personal document.
    pub owner_corpus_id: Option<CorpusId>,
    pub version: i64,
    granted: Mask,
}

/// A document together with the way in to it.
#[derive(Clone, Debug)]
pub struct Document {
    row: DocumentRow,
    owner: Option<CorpusFacts>,
    /// The owner, if the viewer can see it.
    seen_owner: Option<CorpusId>,
    placement: Option<Placement>,
}

/// The corpus through which a document is reached, and who put it there.
#[derive(Clone, Debug)]
pub(super) struct Placement {
    pub corpus: AuthorizedCorpus,
    pub maker: Maker,
}

impl Document {
    /// `owners` must hold the row's owner, or it would be judged as a personal document.
    pub(super) fn new(
        row: DocumentRow,
        owners: impl Fn(CorpusId) -> Option<CorpusFacts>,
        placement: Option<Placement>,
    ) -> Result<Self> {
        let facts =
            |id| owners(id).ok_or_else(|| Error::internal("a document's owner was not loaded"));
        let owner = row.owner_corpus_id.map(facts).transpose()?;
        Ok(Self { owner, seen_owner: None, row, placement })
    }

    pub(super) fn in_context(self, placement: Option<Placement>) -> Self {
        Self { placement, ..self }
    }

    /// The corpus through which it is reached, if any.
    pub fn through(&self) -> Option<&AuthorizedCorpus> {
        self.placement.as_ref().map(|placement| &placement.corpus)
    }

    pub fn facts(&self) -> DocumentFacts {
        let DocumentRow { granted, creator_id, is_public, .. } = self.row;
        let object = ObjectFacts { granted: granted.0, creator: Some(creator_id), is_public };
        DocumentFacts { object, owner: self.owner }
    }

    pub fn placement_facts(&self) -> Option<PlacementFacts> {
        let Placement { corpus, maker } = self.placement.as_ref()?;
        Some(PlacementFacts { corpus: corpus.facts(), maker: *maker })
    }

    /// The decision without a corpus context.
    pub fn alone(&self, viewer: &Viewer) -> Decision {
        decide_document(viewer, &self.facts(), None)
    }

    pub fn place(&self, criteria: &Criteria) -> Place {
        Place::new(self.id, criteria, [self.created_at, self.updated_at], &self.title)
    }

    /// The corpus in which the viewer has it: the one through which it is reached, or else an owner that they can see.
    pub fn context_id(&self) -> Option<CorpusId> {
        self.address().1.or(self.seen_owner)
    }

    /// The way by which it was found, and can be found again.
    pub fn address(&self) -> Address {
        (self.id, self.through().map(|corpus| corpus.id))
    }
}

impl Deref for Document {
    type Target = DocumentRow;

    fn deref(&self) -> &DocumentRow {
        &self.row
    }
}

impl Protected for Document {
    type Id = DocumentId;

    fn id(&self) -> DocumentId {
        self.row.id
    }

    fn decide(&self, viewer: &Viewer) -> Decision {
        decide_document(viewer, &self.facts(), self.placement_facts().as_ref())
    }
}

pub(super) const COLUMN_COUNT: usize = 11;

pub(super) fn columns(granted: &str) -> String {
    format!(
        "d.id, d.creator_id, d.is_public, d.slug, d.title, d.description, d.created_at,
         d.updated_at, d.owner_corpus_id, d.version, {granted} AS granted"
    )
}

impl FromQueryResult for DocumentRow {
    fn from_query_result(row: &QueryResult, _: &str) -> Result<Self, DbErr> {
        Self::read(row, row.try_get_by_index(COLUMN_COUNT - 1)?)
    }
}

impl DocumentRow {
    /// All but the last of [`columns`], by their place. Finding each by its name is a good part of the time of a page.
    pub(super) fn read(row: &QueryResult, granted: Mask) -> Result<Self, DbErr> {
        Ok(Self {
            id: row.try_get_by_index(0)?,
            creator_id: row.try_get_by_index(1)?,
            is_public: row.try_get_by_index(2)?,
            slug: row.try_get_by_index(3)?,
            title: row.try_get_by_index(4)?,
            description: row.try_get_by_index(5)?,
            created_at: row.try_get_by_index(6)?,
            updated_at: row.try_get_by_index(7)?,
            owner_corpus_id: row.try_get_by_index(8)?,
            version: row.try_get_by_index(9)?,
            granted,
        })
    }
}

/// Takes one statement more if any of them is owned, however many are.
pub(super) async fn with_owners(view: &View, rows: Vec<DocumentRow>) -> Result<Vec<Document>> {
    let owners: Vec<CorpusId> = rows.iter().filter_map(|row| row.owner_corpus_id).collect();
    let owners = corpora::as_owners(view, &owners).await?;
    let is_seen = |id: &CorpusId| {
        owners.get(id).is_some_and(|owner| decide_corpus(&view.viewer, owner).is_visible())
    };
    let document = |row: DocumentRow| {
        let seen_owner = row.owner_corpus_id.filter(is_seen);
        Ok(Document { seen_owner, ..Document::new(row, |id| owners.get(&id).copied(), None)? })
    };
    rows.into_iter().map(document).collect()
}

/// Alone, and whether or not the viewer can see them.
pub(super) async fn load(view: &View, ids: &[DocumentId]) -> Result<Vec<Document>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.tx);
    let columns = columns(&Visibility::bind(&mut sql, &view.viewer).granted(ON_DOCUMENT));
    let wanted = sql.among("d.id", ids.iter().copied());
    let text = format!("SELECT {columns} FROM documents d WHERE {wanted} AND NOT d.is_trashed");
    with_owners(view, sql.all(text).await?).await
}

/// A document, and the corpus through which it is reached, if any.
pub type Address = (DocumentId, Option<CorpusId>);

/// The documents at those of `addresses` that exist and that the viewer can see.
pub async fn find(
    view: &View,
    addresses: &[Address],
) -> Result<HashMap<Address, AuthorizedDocument>> {
    let ids: Vec<DocumentId> = addresses.iter().map(|&(id, _)| id).collect();
    let contexts: Vec<CorpusId> = addresses.iter().filter_map(|&(_, context)| context).collect();
    let rows: HashMap<_, _> =
        load(view, &ids).await?.into_iter().map(|row| (row.id, row)).collect();
    let corpora = corpora::find(view, &contexts).await?;
    let links = placements::between(&view.tx, &contexts, &ids).await?;

    let visible = |&(id, context): &Address| {
        let placement = match context {
            Some(corpus) => Some(Placement {
                corpus: corpora.get(&corpus)?.clone(),
                maker: *links.get(&(corpus, id))?,
            }),
            None => None,
        };
        let document = rows.get(&id)?.clone().in_context(placement);
        Some(((id, context), Authorized::check(&view.viewer, document)?.into()))
    };
    Ok(addresses.iter().filter_map(visible).collect())
}

/// None unless it exists there and the viewer can see it.
pub async fn get(view: &View, address: Address) -> Result<Option<AuthorizedDocument>> {
    Ok(find(view, &[address]).await?.remove(&address))
}

/// Those of `ids` that the viewer can see: alone if they can, and otherwise in the oldest corpus that shows them.
pub async fn find_by_any_route(
    view: &View,
    ids: &[DocumentId],
) -> Result<HashMap<DocumentId, AuthorizedDocument>> {
    let alone = find(view, &Vec::from_iter(ids.iter().map(|&id| (id, None)))).await?;
    let mut found = HashMap::from_iter(alone.into_values().map(|one| (one.id, one)));
    let rest = Vec::from_iter(ids.iter().copied().filter(|id| !found.contains_key(id)));
    if !rest.is_empty() {
        let routes = placements::granted(view, &rest).await?.into_keys();
        let routes = Vec::from_iter(routes.map(|(corpus, id)| (id, Some(corpus))));
        let mut lent = find(view, &routes).await?;
        for document in routes.iter().filter_map(|route| lent.remove(route)) {
            found.entry(document.id).or_insert(document);
        }
    }
    Ok(found)
}

/// Oldest first, for the reply to their creator, whom a corpus that owns them may give no right to see them.
pub async fn just_made(
    view: &View,
    ids: &[DocumentId],
    context: Option<&AuthorizedCorpus>,
) -> Result<Vec<AuthorizedDocument>> {
    let maker = Maker::User(view.viewer.signed_in()?);
    let placement = context.cloned().map(|corpus| Placement { corpus, maker });
    let made = load(view, ids).await?.into_iter().sorted_by_key(|document| document.id);
    let placed = made.map(|document| document.in_context(placement.clone()));
    Ok(placed.map(|document| Authorized::just_made(&view.viewer, document).into()).collect())
}

/// [`find`], for each of `documents` both alone and in `corpus`.
pub async fn find_both_ways(
    view: &View,
    corpus: CorpusId,
    documents: &[DocumentId],
) -> Result<HashMap<Address, AuthorizedDocument>> {
    let addresses = documents.iter().flat_map(|&id| [(id, None), (id, Some(corpus))]);
    find(view, &Vec::from_iter(addresses)).await
}

pub struct NewDocument {
    pub heading: Heading,
    pub text: Text,
    pub app_fields: AppFields,
}

/// Adds private documents. They are in their `owner`; without one, their creator holds everything on them.
pub async fn insert(
    tx: &Tx,
    creator: UserId,
    owner: Option<Permit<CorpusId, to::Create>>,
    documents: Vec<NewDocument>,
) -> Result<Vec<DocumentId>> {
    let (now, owner_corpus_id) = (Timestamp::now(), owner.map(|it| tx.locked(it)).transpose()?);
    let ids = Vec::from_iter(documents.iter().map(|_| DocumentId::generate()));
    let wish = |(&id, new): (&DocumentId, &NewDocument)| {
        (id.into(), creator, text::slug(&new.heading.title, "document"))
    };
    let wishes = Vec::from_iter(ids.iter().zip(&documents).map(wish));
    let slugs = slugs::free_all(tx, &wishes).await?;

    let (mut rows, mut contents, mut values) = (Vec::new(), Vec::new(), Values::default());
    for (&id, slug, NewDocument { heading, text, app_fields }) in izip!(&ids, slugs, documents) {
        values.add(id.into(), app_fields.metadata.as_deref());
        let heading = heading.with_path(app_fields.metadata.as_deref());
        rows.push(document::Model {
            id,
            creator_id: creator,
            is_public: false,
            slug,
            title: heading.title.clone(),
            description: heading.description.clone(),
            created_at: now,
            updated_at: now,
            owner_corpus_id,
            title_key: Some(collation::title_key(&heading.title)),
            external_id: app_fields.external_id,
            metadata: app_fields.metadata,
            is_trashed: false,
            version: 1,
            edition: 1,
        });
        contents.push((id, heading, text));
        tx.note_created(id);
    }
    store::insert(tx, rows).await?;
    values.insert(tx).await?;
    texts::insert(tx, contents).await?;
    match owner {
        Some(owner) => links::insert_ids(tx, owner, ids.clone(), creator).await?,
        None => grants::give_to_creator(tx, &ids, creator).await?,
    }
    Ok(ids)
}

/// Without `text`, the text stays as it is. `metadata` is what it has by now. Gives the document as it is then.
pub async fn update(
    view: &View,
    old: &AuthorizedDocument,
    heading: Heading,
    text: Option<Text>,
    metadata: Option<&str>,
    version: i64,
) -> Result<AuthorizedDocument> {
    let id = view.tx.locked(old.permit::<to::Update>()?)?;
    let (title, description) = (heading.title.clone(), heading.description.clone());
    let slug = slugs::retitled(view, Object::Document(old.clone()), old.creator_id, &title).await?;
    texts::update(&view.tx, id, heading.with_path(metadata), text).await?;
    let row = DocumentRow {
        slug,
        title,
        description,
        updated_at: Timestamp::now(),
        version,
        ..old.row.clone()
    };
    let mut sql = Sql::new(&view.tx);
    let text = format!(
        "UPDATE documents SET slug = {}, title = {}, title_key = {}, description = {}, updated_at = {},
         version = {} WHERE id = {}",
        sql.bind(&row.slug),
        sql.bind(&row.title),
        sql.bind(collation::title_key(&row.title)),
        sql.bind(&row.description),
        sql.bind(row.updated_at),
        sql.bind(version),
        sql.bind(id),
    );
    sql.write(text).await?;
    objects::listed(view, Document { row, ..Document::clone(old) })
}

/// For a change to its file alone.
pub async fn set_version(
    tx: &Tx,
    permit: Permit<DocumentId, to::Update>,
    version: i64,
) -> Result<()> {
    let mut sql = Sql::new(tx);
    let (id, version) = (sql.bind(tx.locked(permit)?), sql.bind(version));
    sql.write(format!("UPDATE documents SET version = {version} WHERE id = {id}")).await
}
