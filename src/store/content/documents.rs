//! Documents, alone or in a corpus, loaded with the facts that decide a viewer's permissions.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use sea_orm::ActiveValue::{Set, Unchanged};
use sea_orm::{EntityTrait, FromQueryResult};

use super::corpora::AuthorizedCorpus;
use super::objects::{self, Filter};
use super::{search, slugs};
use crate::entity::{Mask, document, document_text};
use crate::error::Result;
use crate::id::{CorpusId, DocumentId, UserId};
use crate::page::{Page, Window};
use crate::policy::{
    Authorized, Decision, ObjectFacts, Permission, Permit, Protected, Reach, Viewer,
    decide_document, to,
};
use crate::store::listing::{Listing, PARENT, SCANNED_GRANTS};
use crate::store::sql::{Sql, all_of, any_of};
use crate::store::visibility::{ON_DOCUMENT, Visibility};
use crate::store::{self, Db, View, grants};
use crate::text;
use crate::time::Timestamp;

pub type AuthorizedDocument = Arc<Authorized<Document>>;

#[derive(Clone, Debug, FromQueryResult)]
pub struct DocumentRow {
    pub id: DocumentId,
    pub creator_id: UserId,
    pub is_public: bool,
    pub slug: String,
    pub title: String,
    pub description: String,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    granted: Mask,
}

/// A document together with the way in to it.
#[derive(Clone, Debug)]
pub struct Document {
    row: DocumentRow,
    pub context: Option<AuthorizedCorpus>,
}

impl DocumentRow {
    pub fn facts(&self) -> ObjectFacts {
        ObjectFacts {
            granted: self.granted.0,
            creator: Some(self.creator_id),
            is_public: self.is_public,
        }
    }

    /// The decision without a corpus context.
    pub fn alone(&self, viewer: &Viewer) -> Decision {
        decide_document(viewer, &self.facts(), None)
    }
}

impl Document {
    pub fn context_id(&self) -> Option<CorpusId> {
        self.context.as_ref().map(|corpus| corpus.id)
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
        let context = self.context.as_ref().map(|corpus| corpus.facts());
        decide_document(viewer, &self.facts(), context.as_ref())
    }
}

fn columns(granted: &str) -> String {
    format!(
        "d.id, d.creator_id, d.is_public, d.slug, d.title, d.description, d.created_at,
         d.updated_at, {granted} AS granted"
    )
}

/// Whether or not the viewer can see them.
pub(in crate::store) async fn load(
    view: &View<'_>,
    ids: &[DocumentId],
) -> Result<Vec<DocumentRow>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.db);
    let columns = columns(&Visibility::bind(&mut sql, &view.viewer).granted(ON_DOCUMENT));
    let wanted = sql.among("d.id", ids.iter().copied());
    sql.all(format!("SELECT {columns} FROM documents d WHERE {wanted}")).await
}

/// A document, and the corpus through which it is reached, if any.
pub type Address = (DocumentId, Option<CorpusId>);

/// The documents at those of `addresses` that exist and that the viewer can see.
pub async fn find(
    view: &View<'_>,
    addresses: &[Address],
) -> Result<HashMap<Address, AuthorizedDocument>> {
    let ids: Vec<DocumentId> = addresses.iter().map(|&(id, _)| id).collect();
    let contexts: Vec<CorpusId> = addresses.iter().filter_map(|&(_, context)| context).collect();
    let rows: HashMap<_, _> =
        load(view, &ids).await?.into_iter().map(|row| (row.id, row)).collect();
    let corpora = super::corpora::find(view, &contexts).await?;
    let links = super::links::between(&view.db, &contexts, &ids).await?;

    let visible = |&(id, context): &Address| {
        let corpus = match context {
            Some(corpus) => Some(corpora.get(&corpus).filter(|_| links.contains(&(corpus, id)))?),
            None => None,
        };
        let document = Document { row: rows.get(&id)?.clone(), context: corpus.cloned() };
        Some(((id, context), Authorized::check(&view.viewer, document)?.into()))
    };
    Ok(addresses.iter().filter_map(visible).collect())
}

/// [`find`], for each of `documents` both alone and in `corpus`.
pub async fn find_both_ways(
    view: &View<'_>,
    corpus: CorpusId,
    documents: &[DocumentId],
) -> Result<HashMap<Address, AuthorizedDocument>> {
    let addresses = documents.iter().flat_map(|&id| [(id, None), (id, Some(corpus))]);
    find(view, &Vec::from_iter(addresses)).await
}

/// Documents alone.
pub async fn list(
    view: &View<'_>,
    filter: &Filter,
    window: &Window<DocumentId>,
) -> Result<Page<AuthorizedDocument>> {
    let mut sql = Sql::new(&view.db);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let mut listing =
        Listing::new(sql, columns(&visibility.granted(ON_DOCUMENT)), "documents d", "d.id");
    let (reach, phrase) = (Reach::of(&view.viewer, filter.can, None), filter.phrase.as_deref());
    if let Some(hits) = phrase.and_then(|phrase| search::by_index(&mut listing.sql, phrase)) {
        listing.filter = vec![hits, visibility.documents(&reach)];
    } else {
        listing.filter.extend(phrase.map(|phrase| search::by_reading(&mut listing.sql, phrase)));
        match visibility.document_scans(&mut listing.sql, &reach) {
            Some(scans) => listing.scans = scans,
            None => listing.filter.push(visibility.documents(&reach)),
        }
    }
    // Scans for READ pass every grant that the viewer has on the page, which saves looking again.
    if listing.is_scans_alone() && filter.can.is_none_or(|wanted| wanted == Permission::Read) {
        listing.columns = columns(SCANNED_GRANTS);
    }
    listing
        .page(window)
        .await?
        .try_map(|row| objects::listed(view, Document { row, context: None }))
}

/// For each corpus, its documents in its context.
pub async fn list_in(
    view: &View<'_>,
    corpora: &[AuthorizedCorpus],
    filter: &Filter,
    window: &Window<DocumentId>,
) -> Result<Vec<Page<AuthorizedDocument>>> {
    // However many corpora there are, they fall into a handful of cases.
    let mut cases: Vec<(Reach, Vec<CorpusId>)> = Vec::new();
    for corpus in corpora {
        let reach = Reach::of(&view.viewer, filter.can, Some(&corpus.facts()));
        match cases.iter_mut().find(|(known, _)| *known == reach) {
            Some((_, ids)) => ids.push(corpus.id),
            None => cases.push((reach, vec![corpus.id])),
        }
    }
    let mut sql = Sql::new(&view.db);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let reached = any_of(
        cases
            .into_iter()
            .map(|(reach, ids)| all_of([sql.among(PARENT, ids), visibility.documents(&reach)])),
    );
    let from = "corpus_documents l JOIN documents d ON d.id = l.document_id";
    let mut listing =
        Listing::new(sql, columns(&visibility.granted(ON_DOCUMENT)), from, "l.document_id");
    listing.filter.push(reached);
    if let Some(phrase) = &filter.phrase {
        let hits = search::by_index(&mut listing.sql, phrase);
        listing.filter.push(hits.unwrap_or_else(|| search::by_reading(&mut listing.sql, phrase)));
    }

    let ids: Vec<CorpusId> = corpora.iter().map(|corpus| corpus.id).collect();
    let pages = listing.pages("l.corpus_id", &ids, window).await?;
    let authorize = |(page, corpus): (Page<DocumentRow>, &AuthorizedCorpus)| {
        page.try_map(|row| objects::listed(view, Document { row, context: Some(corpus.clone()) }))
    };
    pages.into_iter().zip(corpora).map(authorize).collect()
}

pub async fn texts(
    db: &Db<'_>,
    documents: &[AuthorizedDocument],
) -> Result<HashMap<DocumentId, String>> {
    let mut sql = Sql::new(db);
    let wanted = sql.among("document_id", documents.iter().map(|document| document.id));
    let text = format!("SELECT document_id, text FROM document_texts WHERE {wanted}");
    Ok(sql.tuples::<(DocumentId, String)>(text).await?.into_iter().collect())
}

/// What a document says.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Content {
    pub title: String,
    pub description: String,
    pub text: String,
}

impl Content {
    fn into_text_row(self, document_id: DocumentId) -> document_text::Model {
        let searchable = [&self.title, &self.description, &self.text].map(|part| text::fold(part));
        document_text::Model { document_id, searchable: searchable.join("\n"), text: self.text }
    }
}

/// Adds a private document on which its creator holds everything.
pub async fn insert(db: &Db<'_>, creator: UserId, content: Content) -> Result<DocumentId> {
    let (id, now) = (DocumentId::generate(), Timestamp::now());
    let slug = text::slug(&content.title, "document");
    let row = document::Model {
        id,
        creator_id: creator,
        is_public: false,
        slug: slugs::free(db, "documents", creator, slug).await?,
        title: content.title.clone(),
        description: content.description.clone(),
        created_at: now,
        updated_at: now,
    };
    store::insert(db, [row]).await?;
    let text = content.into_text_row(id);
    store::insert(db, [text.clone()]).await?;
    search::index(db, &[(id, text.searchable)]).await?;
    grants::give_to_creator(db, id.into(), creator).await?;
    Ok(id)
}

pub async fn update(
    db: &Db<'_>,
    permit: Permit<DocumentId, to::Update>,
    content: Content,
) -> Result<()> {
    let row = document::ActiveModel {
        id: Unchanged(permit.id()),
        title: Set(content.title.clone()),
        description: Set(content.description.clone()),
        updated_at: Set(Timestamp::now()),
        ..Default::default()
    };
    document::Entity::update(row).exec(db).await?;
    let text = content.into_text_row(permit.id());
    search::index(db, &[(permit.id(), &text.searchable)]).await?;
    store::update(db, text).await
}

pub async fn delete(db: &Db<'_>, permit: Permit<DocumentId, to::Remove>) -> Result<()> {
    document::Entity::delete_by_id(permit.id()).exec(db).await?;
    Ok(())
}
