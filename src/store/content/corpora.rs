//! Corpora, loaded with the facts that decide a viewer's permissions on them.

use std::collections::HashMap;
use std::sync::Arc;

use sea_orm::ActiveValue::{Set, Unchanged};
use sea_orm::{EntityTrait, FromQueryResult};

use super::app_fields::AppFields;
use super::documents::AuthorizedDocument;
use super::objects::{self, Object};
use super::slugs;
use crate::base::{CorpusId, Order, Page, Place, Result, Timestamp, UserId, Window};
use crate::policy::{
    AccessLevel, AccessSettings, Authorized, CorpusFacts, Decision, DocumentPolicy, ObjectFacts,
    Permit, Protected, Viewer, decide_corpus, to,
};
use crate::store::entity::{Mask, corpus};
use crate::store::query::listing::{Listing, PARENT};
use crate::store::query::sql::{Sql, any_of};
use crate::store::visibility::{IS_FULL, ON_CORPUS, Visibility};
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
    is_full: bool,
}

/// What a corpus has to say about its documents.
#[derive(Clone, Debug, FromQueryResult)]
pub(in crate::store) struct Governance {
    pub id: CorpusId,
    creator_id: UserId,
    is_public: bool,
    document_policy: DocumentPolicy,
    read_access: AccessLevel,
    write_access: AccessLevel,
    upload_access: AccessLevel,
    owns_documents: bool,
    granted: Mask,
    approved: bool,
}

impl Governance {
    pub fn columns(visibility: &Visibility<'_>) -> String {
        format!(
            "c.id, c.creator_id, c.is_public, c.document_policy, c.read_access, c.write_access,
             c.upload_access, c.owns_documents, {} AS granted, {} AS approved",
            visibility.granted(ON_CORPUS),
            visibility.is_approved(),
        )
    }

    pub fn facts(&self, is_full: bool) -> CorpusFacts {
        let object = ObjectFacts {
            granted: self.granted.0,
            creator: Some(self.creator_id),
            is_public: self.is_public,
        };
        let settings = AccessSettings {
            policy: self.document_policy,
            read: self.read_access,
            write: self.write_access,
            upload: self.upload_access,
            owns_documents: self.owns_documents,
        };
        CorpusFacts { object, approved: self.approved, settings, is_full }
    }
}

impl Corpus {
    pub fn place(&self, order: Option<Order>) -> Place {
        Place::new(self.id, order, [self.created_at, self.updated_at], &self.title)
    }

    pub fn settings(&self) -> AccessSettings {
        self.facts().settings
    }

    pub fn facts(&self) -> CorpusFacts {
        self.governance.facts(self.is_full)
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
        "{}, c.slug, c.title, c.description, c.document_quota, c.created_at, c.updated_at,
         c.version, {IS_FULL} AS is_full",
        Governance::columns(visibility)
    )
}

/// The facts that decide on the documents which these corpora own. The quota is none of them.
pub(super) async fn as_owners(
    view: &View,
    ids: &[CorpusId],
) -> Result<HashMap<CorpusId, CorpusFacts>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let mut sql = Sql::new(&view.tx);
    let columns = Governance::columns(&Visibility::bind(&mut sql, &view.viewer));
    let wanted = sql.among("c.id", ids.iter().copied());
    let rows: Vec<Governance> =
        sql.all(format!("SELECT {columns} FROM corpora c WHERE {wanted}")).await?;
    Ok(rows.iter().map(|row| (row.id, row.facts(false))).collect())
}

/// Whether or not the viewer can see them.
pub(in crate::store) async fn load(view: &View, ids: &[CorpusId]) -> Result<Vec<Corpus>> {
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
    let (id, now, settings) = (CorpusId::generate(), Timestamp::now(), AccessSettings::default());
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
    grants::give_to_creator(tx, id.into(), creator).await?;
    Ok(id)
}

pub async fn update(
    view: &View,
    old: &AuthorizedCorpus,
    title: &str,
    description: &str,
    version: i64,
) -> Result<()> {
    let id = old.permit::<to::Update>()?.id();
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
    write(tx, permit.id(), columns).await
}

/// A server setting: no permission on the corpus allows it.
pub async fn set_quota(tx: &Tx, id: CorpusId, quota: Option<i64>) -> Result<()> {
    write(tx, id, corpus::ActiveModel { document_quota: Set(quota), ..Default::default() }).await
}

async fn write(tx: &Tx, id: CorpusId, columns: corpus::ActiveModel) -> Result<()> {
    corpus::Entity::update(corpus::ActiveModel { id: Unchanged(id), ..columns }).exec(tx).await?;
    Ok(())
}
