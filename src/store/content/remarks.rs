//! Annotations and comments. Both live in a corpus, and take their permissions from what they are on.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use sea_orm::{EntityName, EntityTrait, FromQueryResult, PrimaryKeyTrait};

use super::documents::Address;
use super::objects::Object;
use super::{corpora, documents};
use crate::base::{AnnotationId, CommentId, CorpusId, DocumentId, Id, ObjectId, Result};
use crate::policy::{
    Audience, Authorized, Decision, Permit, Protected, RemarkFacts, Resource, Viewer, audience_of,
    decide_remark, to,
};
pub use crate::store::entity::annotation::Model as AnnotationRow;
pub use crate::store::entity::comment::Model as CommentRow;
use crate::store::entity::{annotation, comment};
use crate::store::query::Sql;
use crate::store::{self, Tx, View};

/// A row of either table.
pub trait Stored: FromQueryResult + Clone + Send + Sync {
    type Id: Id + Into<sea_orm::Value>;
    type Entity: EntityTrait<Model = Self, PrimaryKey: PrimaryKeyTrait<ValueType = Self::Id>>;
    const RESOURCE: Resource;
    /// The column in which a comment names the one of these that it is under.
    const REFERRED_TO_BY: &str;

    fn id(&self) -> Self::Id;

    fn facts(&self) -> RemarkFacts;

    /// The corpus, and the document unless the remark is on the corpus itself.
    fn place(&self) -> (CorpusId, Option<DocumentId>);
}

impl Stored for annotation::Model {
    type Id = AnnotationId;
    type Entity = annotation::Entity;
    const RESOURCE: Resource = Resource::Annotation;
    const REFERRED_TO_BY: &str = "annotation_id";

    fn id(&self) -> AnnotationId {
        self.id
    }

    fn facts(&self) -> RemarkFacts {
        let &Self { creator_id: creator, audience, .. } = self;
        RemarkFacts { resource: Self::RESOURCE, creator, audience, is_deleted: false }
    }

    fn place(&self) -> (CorpusId, Option<DocumentId>) {
        (self.corpus_id, Some(self.document_id))
    }
}

impl Stored for comment::Model {
    type Id = CommentId;
    type Entity = comment::Entity;
    const RESOURCE: Resource = Resource::Comment;
    const REFERRED_TO_BY: &str = "parent_id";

    fn id(&self) -> CommentId {
        self.id
    }

    fn facts(&self) -> RemarkFacts {
        let &Self { creator_id: creator, audience, is_deleted, .. } = self;
        RemarkFacts { resource: Self::RESOURCE, creator, audience, is_deleted }
    }

    fn place(&self) -> (CorpusId, Option<DocumentId>) {
        (self.corpus_id, self.document_id)
    }
}

/// A remark together with what it is on: a corpus, or a document in a corpus.
#[derive(Clone, Debug)]
pub struct Remark<R> {
    pub(super) row: R,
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
        match self.on.governor() {
            Some((id, corpus)) if id == self.row.place().0 => {
                decide_remark(viewer, &self.row.facts(), self.on.decision(), &corpus)
            }
            _ => Decision::default(),
        }
    }
}

/// The corpus that holds the remarks on an object, and the narrowest audience there that the viewer is in. None if
/// they can see no remark on it. Never show the corpus to someone outside its audience.
pub fn audience(viewer: &Viewer, on: &Object) -> Option<(CorpusId, Audience)> {
    let (id, corpus) = on.governor()?;
    Some((id, audience_of(viewer, on.decision(), &corpus)?))
}

/// None unless it exists and the viewer can see it.
pub async fn find<R: Stored>(view: &View, id: R::Id) -> Result<Option<AuthorizedRemark<R>>> {
    Ok(find_all(view, &[id]).await?.remove(&id))
}

/// Those of `ids` that exist and that the viewer can see.
pub async fn find_all<R: Stored>(
    view: &View,
    ids: &[R::Id],
) -> Result<HashMap<R::Id, AuthorizedRemark<R>>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let mut sql = Sql::new(&view.tx);
    let (table, wanted) = (table::<R>(), sql.among("id", ids.iter().copied()));
    authorize(view, sql.all(format!("SELECT * FROM {table} WHERE {wanted}")).await?).await
}

pub(super) fn table<R: Stored>() -> &'static str {
    R::Entity::default().table_name()
}

/// Loads what `rows` are on, and keeps those that the viewer can see.
pub(super) async fn authorize<R: Stored>(
    view: &View,
    rows: Vec<R>,
) -> Result<HashMap<R::Id, AuthorizedRemark<R>>> {
    let address = |row: &R| -> Option<Address> {
        let (corpus, document) = row.place();
        Some((document?, (row.facts().audience == Audience::Corpus).then_some(corpus)))
    };
    let documents = documents::find(view, &Vec::from_iter(rows.iter().filter_map(address))).await?;
    let corpora = rows.iter().filter(|row| address(row).is_none()).map(|row| row.place().0);
    let corpora = Vec::from_iter(corpora);
    let corpora = corpora::find(view, &corpora).await?;
    let visible = |row: R| {
        let on = match address(&row) {
            Some(address) => Object::Document(documents.get(&address)?.clone()),
            None => Object::Corpus(corpora.get(&row.place().0)?.clone()),
        };
        Some((row.id(), Arc::new(Authorized::check(&view.viewer, Remark { row, on })?)))
    };
    Ok(rows.into_iter().filter_map(visible).collect())
}

pub async fn insert_annotations(
    tx: &Tx,
    rows: Vec<(Permit<DocumentId, to::Create>, AnnotationRow)>,
) -> Result<()> {
    let permitted = |(permit, row)| Ok(AnnotationRow { document_id: tx.locked(permit)?, ..row });
    let rows: Vec<_> = rows.into_iter().map(permitted).collect::<Result<_>>()?;
    store::insert(tx, rows).await
}

/// The change may have locked what the comment is on through a remark, `under`.
pub async fn insert_comment(
    tx: &Tx,
    under: Option<impl Id>,
    permit: Permit<ObjectId, to::Comment>,
    row: CommentRow,
) -> Result<()> {
    let row = match tx.locked_through(under, permit)? {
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

/// `permit` is for what the thread is on.
pub async fn set_resolved(
    tx: &Tx,
    permit: Permit<ObjectId, to::Comment>,
    thread: CommentId,
    is_resolved: bool,
) -> Result<()> {
    tx.locked_through(Some(thread), permit)?;
    let mut sql = Sql::new(tx);
    let id = sql.bind(thread);
    sql.write(format!("UPDATE comments SET is_resolved = {is_resolved} WHERE id = {id}")).await
}

/// Its threads stay on the document.
pub async fn delete_annotation(tx: &Tx, permit: Permit<AnnotationId, to::Remove>) -> Result<()> {
    annotation::Entity::delete_by_id(tx.locked(permit)?).exec(tx).await?;
    Ok(())
}

/// A comment that has replies loses only its text, and goes with the last of them.
pub async fn delete_comment(
    tx: &Tx,
    permit: Permit<CommentId, to::Remove>,
    parent: Option<CommentId>,
) -> Result<()> {
    let mut sql = Sql::new(tx);
    let id = tx.locked(permit)?;
    let (id, thread) = (sql.bind(id), sql.bind(parent.unwrap_or(id)));
    let remove = |id| {
        format!(
            "DELETE FROM comments WHERE id = {id} AND is_deleted
             AND NOT EXISTS (SELECT 1 FROM comments reply WHERE reply.parent_id = {id})"
        )
    };
    let blank = "is_deleted = TRUE, text = '', version = version + 1";
    let blank = format!("UPDATE comments SET {blank} WHERE id = {id}");
    sql.execute_all([blank, remove(id), remove(thread)]).await
}
