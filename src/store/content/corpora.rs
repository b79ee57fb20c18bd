//! Corpora, loaded with the facts that decide a viewer's permissions on them.

use std::collections::HashMap;
use std::sync::Arc;

use sea_orm::ActiveValue::{Set, Unchanged};
use sea_orm::{EntityTrait, FromQueryResult};

use super::app_fields::AppFields;
use super::documents::AuthorizedDocument;
use super::metadata::Values;
use super::objects::{self, Object};
use super::slugs;
use crate::base::{CorpusId, Criteria, Page, Place, Result, Timestamp, UserId, Window};
use crate::policy::{
    AccessSettings, Authorized, CorpusFacts, Decision, Permit, Protected, Viewer, decide_corpus, to,
};
use crate::store::entity::{Mask, corpus};
use crate::store::facts::CorpusRow;
use crate::store::query::listing::{Listing, PARENT};
use crate::store::query::{Sql, any_of};
use crate::store::visibility::{ON_CORPUS, Visibility};
use crate::store::{self, Tx, View, grants};
use crate::text;
use crate::text::{collation, folding};

pub type AuthorizedCorpus = Arc<Authorized<Corpus>>;

#[derive(Clone, Debug, FromQueryResult)]
pub struct Corpus {
    pub id: CorpusId,
    pub creator_id: UserId,
    pub is_public: bool,
    pub slug: String,
    pub title: String,
    pub description: String,
    pub document_quota: Option<i64>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub version: i64,
    #[sea_orm(nested)]
    governance: Governance,
}

/// The columns from which a corpus's facts for the viewer are made.
#[derive(Clone, Debug, FromQueryResult)]
struct Governance {
    #[sea_orm(nested)]
    row: CorpusRow,
    granted: Mask,
    approved: bool,
}

impl Governance {
    fn columns(visibility: &Visibility<'_>, with_quota: bool) -> String {
        format!(
            "{}, {} AS granted, {} AS approved",
            CorpusRow::columns(&with_quota.to_string()),
            visibility.granted(ON_CORPUS),
            visibility.is_approved(),
        )
    }

    fn facts(&self) -> CorpusFacts {
        self.row.facts(self.granted.0, self.approved)
    }
}

impl Corpus {
    pub fn place(&self, criteria: &Criteria) -> Place {
        Place::new(self.id, criteria, [self.created_at, self.updated_at], &self.title)
    }

    pub fn settings(&self) -> AccessSettings {
        self.facts().settings
    }

    pub fn facts(&self) -> CorpusFacts {
        self.governance.facts()
    }
}

impl Protected for Corpus {
    type Id = CorpusId;

    fn id(&self) -> CorpusId {
        self.id
    }

    fn decide(&self, viewer: &Viewer) -> Decision {
        decide_corpus(viewer, &self.facts())
    }
}

pub(super) fn columns(visibility: &Visibility<'_>) -> String {
    format!(
        "{}, c.slug, c.title, c.description, c.document_quota, c.created_at, c.updated_at, c.version",
        Governance::columns(visibility, true)
    )
}

/// The facts that decide on the documents which these corpora own. The quota is none of them.
pub async fn as_owners(view: &View, ids: &[CorpusId]) -> Result<HashMap<CorpusId, CorpusFacts>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let mut sql = Sql::new(&view.tx);
    let columns = Governance::columns(&Visibility::bind(&mut sql, &view.viewer), false);
    let wanted = sql.among("c.id", ids.iter().copied());
    let rows: Vec<Governance> =
        sql.all(format!("SELECT {columns} FROM corpora c WHERE {wanted}")).await?;
    Ok(rows.iter().map(|it| (it.row.id, it.facts())).collect())
}

/// Whether or not the viewer can see them.
pub(super) async fn load(view: &View, ids: &[CorpusId]) -> Result<Vec<Corpus>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.tx);
    let columns = columns(&Visibility::bind(&mut sql, &view.viewer));
    let wanted = sql.among("c.id", ids.iter().copied());
    sql.all(format!("SELECT {columns} FROM corpora c WHERE {wanted} AND NOT c.is_trashed")).await
}

/// Those of `ids` that exist and that the viewer can see.
pub async fn find(view: &View, ids: &[CorpusId]) -> Result<HashMap<CorpusId, AuthorizedCorpus>> {
    let visible =
        |corpus: Corpus| Some((corpus.id, Authorized::check(&view.viewer, corpus)?.into()));
    Ok(load(view, ids).await?.into_iter().filter_map(visible).collect())
}

/// None unless it exists and the viewer can see it.
pub async fn get(view: &View, id: CorpusId) -> Result<Option<AuthorizedCorpus>> {
    Ok(find(view, &[id]).await?.remove(&id))
}

/// For each document, the corpora in which the viewer can see it.
pub async fn holding(
    view: &View,
    documents: &[AuthorizedDocument],
    window: &Window<CorpusId>,
) -> Result<Vec<Page<AuthorizedCorpus>>> {
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let visible_alone =
        documents.iter().filter(|document| document.alone(&view.viewer).is_visible());
    let visible_alone = sql.among(PARENT, visible_alone.map(|document| document.id));

    let from = "corpus_documents l JOIN corpora c ON c.id = l.corpus_id";
    let mut listing = Listing::new(sql, columns(&visibility), from, "l.corpus_id");
    listing.filter = vec![visibility.corpora(None), any_of([visible_alone, visibility.lends()])];
    let ids: Vec<_> = documents.iter().map(|document| document.id).collect();
    let pages = listing.pages("l.document_id", &ids, window).await?;
    pages.into_iter().map(|page| page.try_map(|corpus| objects::listed(view, corpus))).collect()
}

/// Adds a private corpus on which its creator holds everything.
pub async fn insert(
    tx: &Tx,
    creator: UserId,
    title: &str,
    description: &str,
    owns_documents: bool,
    app_fields: AppFields,
) -> Result<CorpusId> {
    let (id, now, settings) = (CorpusId::generate(), Timestamp::now(), AccessSettings::OPEN);
    let values = Values::of(id, app_fields.metadata.as_deref());
    let row = corpus::Model {
        id,
        creator_id: creator,
        is_public: false,
        slug: slugs::free(tx, id.into(), creator, text::slug(title, "corpus")).await?,
        title: title.to_owned(),
        description: description.to_owned(),
        document_policy: settings.policy,
        read_access: settings.read,
        write_access: settings.write,
        upload_access: settings.upload,
        document_quota: None,
        created_at: now,
        updated_at: now,
        searchable: folding::lines([title, description]),
        owns_documents,
        title_key: Some(collation::title_key(title)),
        external_id: app_fields.external_id,
        metadata: app_fields.metadata,
        is_trashed: false,
        version: 1,
    };
    store::insert(tx, [row]).await?;
    values.insert(tx).await?;
    grants::give_to_creator(tx, &[id], creator).await?;
    Ok(id)
}

pub async fn update(
    view: &View,
    old: &AuthorizedCorpus,
    title: &str,
    description: &str,
    version: i64,
) -> Result<()> {
    let id = view.tx.locked(old.permit::<to::Update>()?)?;
    let columns = corpus::ActiveModel {
        slug: Set(slugs::retitled(view, Object::Corpus(old.clone()), old.creator_id, title).await?),
        version: Set(version),
        title: Set(title.to_owned()),
        title_key: Set(Some(collation::title_key(title))),
        description: Set(description.to_owned()),
        searchable: Set(folding::lines([title, description])),
        updated_at: Set(Timestamp::now()),
        ..Default::default()
    };
    write(&view.tx, id, columns).await
}

pub async fn set_access(
    tx: &Tx,
    permit: Permit<CorpusId, to::Manage>,
    settings: AccessSettings,
) -> Result<()> {
    let columns = corpus::ActiveModel {
        document_policy: Set(settings.policy),
        read_access: Set(settings.read),
        write_access: Set(settings.write),
        upload_access: Set(settings.upload),
        owns_documents: Set(settings.owns_documents),
        ..Default::default()
    };
    write(tx, tx.locked(permit)?, columns).await
}

/// A server setting: no permission on the corpus allows it.
pub async fn set_quota(tx: &Tx, id: CorpusId, quota: Option<i64>) -> Result<()> {
    write(tx, id, corpus::ActiveModel { document_quota: Set(quota), ..Default::default() }).await
}

async fn write(tx: &Tx, id: CorpusId, columns: corpus::ActiveModel) -> Result<()> {
    corpus::Entity::update(corpus::ActiveModel { id: Unchanged(id), ..columns }).exec(tx).await?;
    Ok(())
}
