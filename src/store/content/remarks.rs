//! Annotations and comments. Both live in a corpus, and take their permissions from what they are on.

use std::ops::Deref;
use std::sync::Arc;

use sea_orm::{EntityName, EntityTrait, FromQueryResult, PrimaryKeyTrait};

use super::corpora::AuthorizedCorpus;
use super::documents::AuthorizedDocument;
use super::objects::{self, Object};
use crate::base::{
    AnnotationId, CommentId, CorpusId, DocumentId, Id, LabelId, ObjectId, Page, Result, UserId,
    Window,
};
use crate::policy::{Authorized, Decision, Permit, Protected, Resource, Viewer, decide_remark, to};
pub use crate::store::entity::annotation::Model as AnnotationRow;
pub use crate::store::entity::comment::Model as CommentRow;
use crate::store::entity::{annotation, comment};
use crate::store::query::{Listing, Sql};
use crate::store::{self, Tx, View};

/// A row of either table.
pub trait Stored: FromQueryResult + Clone + Send + Sync {
    type Id: Id + Into<sea_orm::Value>;
    type Entity: EntityTrait<Model = Self, PrimaryKey: PrimaryKeyTrait<ValueType = Self::Id>>;
    const RESOURCE: Resource;

    fn id(&self) -> Self::Id;

    fn creator(&self) -> UserId;

    /// The corpus, and the document unless the remark is on the corpus itself.
    fn place(&self) -> (CorpusId, Option<DocumentId>);
}

impl Stored for annotation::Model {
    type Id = AnnotationId;
    type Entity = annotation::Entity;
    const RESOURCE: Resource = Resource::Annotation;

    fn id(&self) -> AnnotationId {
        self.id
    }

    fn creator(&self) -> UserId {
        self.creator_id
    }

    fn place(&self) -> (CorpusId, Option<DocumentId>) {
        (self.corpus_id, Some(self.document_id))
    }
}

impl Stored for comment::Model {
    type Id = CommentId;
    type Entity = comment::Entity;
    const RESOURCE: Resource = Resource::Comment;

    fn id(&self) -> CommentId {
        self.id
    }

    fn creator(&self) -> UserId {
        self.creator_id
    }

    fn place(&self) -> (CorpusId, Option<DocumentId>) {
        (self.corpus_id, self.document_id)
    }
}

/// A remark together with what it is on: a corpus, or a document in a corpus.
#[derive(Clone, Debug)]
pub struct Remark<R> {
    row: R,
    pub on: Object,
}

pub type AuthorizedRemark<R> = Arc<Authorized<Remark<R>>>;

impl<R> Deref for Remark<R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.row
    }
}

impl<R: Stored> Protected for Remark<R> {
    type Id = R::Id;

    fn id(&self) -> R::Id {
        self.row.id()
    }

    fn decide(&self, viewer: &Viewer) -> Decision {
        let Some(corpus) = self.on.corpus() else { return Decision::default() };
        decide_remark(viewer, R::RESOURCE, self.row.creator(), self.on.decision(), &corpus.facts())
    }
}

/// None unless it exists and the viewer can see what it is on.
pub async fn find<R: Stored>(view: &View, id: R::Id) -> Result<Option<AuthorizedRemark<R>>> {
    let Some(row) = R::Entity::find_by_id(id).one(&view.tx).await? else { return Ok(None) };
    let on = match row.place() {
        (corpus, None) => super::corpora::get(view, corpus).await?.map(Object::Corpus),
        (corpus, Some(id)) => {
            super::documents::get(view, (id, Some(corpus))).await?.map(Object::Document)
        }
    };
    Ok(on.and_then(|on| Authorized::check(&view.viewer, Remark { row, on })).map(Arc::new))
}

fn listing<'a, R: Stored>(view: &'a View) -> Listing<'a> {
    let from = format!("{} r", R::Entity::default().table_name());
    Listing::new(Sql::new(&view.tx), "r.*", from, "r.id")
}

fn authorize<R: Stored>(
    view: &View,
    pages: Vec<Page<R>>,
    on: impl Iterator<Item = Object>,
) -> Result<Vec<Page<AuthorizedRemark<R>>>> {
    let authorize = |(page, on): (Page<R>, Object)| {
        page.try_map(|row| objects::listed(view, Remark { row, on: on.clone() }))
    };
    pages.into_iter().zip(on).map(authorize).collect()
}

/// Each part that is given narrows a list of annotations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Narrowing {
    pub label: Option<LabelId>,
    pub page: Option<i64>,
}

/// For each document, the remarks in the corpus that is its context. Alone, it has none.
pub async fn on_documents<R: Stored>(
    view: &View,
    documents: &[AuthorizedDocument],
    only: Narrowing,
    window: &Window<R::Id>,
) -> Result<Vec<Page<AuthorizedRemark<R>>>> {
    let places: Vec<_> =
        documents.iter().map(|document| (document.context_id(), document.id)).collect();
    let mut listing = listing::<R>(view);
    listing.equal("r.label_id", only.label);
    listing.equal("r.page", only.page);
    if !listing.filter.is_empty() {
        listing.keep_to_own_index();
    }
    let pages = listing.pages_by_pair(["r.corpus_id", "r.document_id"], &places, window).await?;
    authorize(view, pages, documents.iter().cloned().map(Object::Document))
}

/// For each corpus, the comments on the corpus itself.
pub async fn on_corpora(
    view: &View,
    corpora: &[AuthorizedCorpus],
    window: &Window<CommentId>,
) -> Result<Vec<Page<AuthorizedRemark<CommentRow>>>> {
    let ids: Vec<CorpusId> = corpora.iter().map(|corpus| corpus.id).collect();
    let mut listing = listing::<CommentRow>(view);
    listing.filter.push("r.document_id IS NULL".to_owned());
    let pages = listing.pages("r.corpus_id", &ids, window).await?;
    authorize(view, pages, corpora.iter().cloned().map(Object::Corpus))
}

pub async fn insert_annotation(
    tx: &Tx,
    permit: Permit<DocumentId, to::Create>,
    row: AnnotationRow,
) -> Result<()> {
    store::insert(tx, [AnnotationRow { document_id: tx.locked(permit)?, ..row }]).await
}

pub async fn insert_comment(
    tx: &Tx,
    permit: Permit<ObjectId, to::Comment>,
    row: CommentRow,
) -> Result<()> {
    let row = match tx.locked(permit)? {
        ObjectId::Corpus(corpus_id) => CommentRow { corpus_id, document_id: None, ..row },
        ObjectId::Document(id) => CommentRow { document_id: Some(id), ..row },
    };
    store::insert(tx, [row]).await
}

pub async fn update_annotation(
    tx: &Tx,
    permit: Permit<AnnotationId, to::Update>,
    row: AnnotationRow,
) -> Result<()> {
    store::update(tx, AnnotationRow { id: tx.locked(permit)?, ..row }).await
}

pub async fn update_comment(
    tx: &Tx,
    permit: Permit<CommentId, to::Update>,
    row: CommentRow,
) -> Result<()> {
    store::update(tx, CommentRow { id: tx.locked(permit)?, ..row }).await
}

pub async fn delete<R: Stored>(tx: &Tx, permit: Permit<R::Id, to::Remove>) -> Result<()> {
    R::Entity::delete_by_id(tx.locked(permit)?).exec(tx).await?;
    Ok(())
}
