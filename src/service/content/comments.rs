//! Threads of comments, on a corpus, a document or an annotation.

use serde_json::json;

use super::objects::{self, AuthorizedCorpus, Object};
use super::remarks::{self, AuthorizedRemark};
use super::retries::RetryKey;
use super::versions::Expected;
use crate::base::{
    AnnotationId, CommentId, CorpusId, DocumentId, Error, Id, Page, Paging, Result, Timestamp,
    limits,
};
use crate::policy::Audience;
use crate::service::events::{Event, Remark};
use crate::service::{Caller, Change};
use crate::store::remarks::AnnotationRow;
pub use crate::store::remarks::CommentRow;
use crate::store::{self, LockSet};
use crate::text;

pub type Comment = AuthorizedRemark<CommentRow>;

/// For each corpus, the threads on the corpus itself, oldest first.
pub async fn on_corpora(
    caller: &Caller,
    corpora: &[AuthorizedCorpus],
    paging: &Paging,
) -> Result<Vec<Page<Comment>>> {
    let (view, corpora) = objects::read_about(caller, corpora).await?;
    store::remark_lists::on_corpora(&view, &corpora, &paging.window()?).await
}

/// Where a new comment goes. The first id that is given decides, and all else that is given must agree with it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub parent: Option<CommentId>,
    pub annotation: Option<AnnotationId>,
    pub document: Option<DocumentId>,
    pub corpus: Option<CorpusId>,
    pub audience: Option<Audience>,
}

impl Place {
    /// What the comment will be on, and the place with all that follows from what it is under.
    async fn find(self, change: &Change) -> Result<(Object, Self)> {
        let (on, parent, annotation, audience) = match self {
            Self { parent: Some(id), .. } => {
                let mut thread = remarks::get::<CommentRow>(change, id).await?;
                if let Some(first) = thread.parent_id {
                    thread = remarks::get(change, first).await?;
                }
                (thread.on.clone(), Some(thread.id), thread.annotation_id, thread.audience)
            }
            Self { annotation: Some(id), .. } => {
                let annotation = remarks::get::<AnnotationRow>(change, id).await?;
                (annotation.on.clone(), None, Some(id), annotation.audience)
            }
            Self { document: Some(id), corpus, .. } => {
                return Ok((objects::get(change, id.into(), corpus).await?, self));
            }
            Self { corpus: Some(id), .. } => {
                return Ok((objects::get(change, id.into(), None).await?, self));
            }
            _ => {
                let problem = "a comment needs it, `documentId`, `annotationId` or `parentId`";
                return Err(Error::bad_input("corpusId", problem));
            }
        };
        // By the context and not the owner, or an outsider could try which corpus that is.
        let (corpus, document) = match &on {
            Object::Corpus(corpus) => (Some(corpus.id), None),
            Object::Document(document) => (document.context_id(), Some(document.id)),
        };
        agree("annotationId", self.annotation, annotation)?;
        agree("documentId", self.document, document)?;
        agree("corpusId", self.corpus, corpus)?;
        agree("audience", self.audience, Some(audience))?;
        Ok((on, Self { parent, annotation, document, corpus, audience: Some(audience) }))
    }
}

fn agree<T: PartialEq>(argument: &'static str, given: Option<T>, found: Option<T>) -> Result<()> {
    if given.is_none() || given == found {
        return Ok(());
    }
    Err(Error::bad_input(
        argument,
        "it differs from that of the thread or annotation; leave it out",
    ))
}

/// A reply to a reply joins the same thread.
pub async fn create(caller: &Caller, place: Place, text: &str, key: RetryKey) -> Result<Comment> {
    let under = place.parent.map(Id::widen).or(place.annotation.map(Id::widen));
    let ids = [under, place.document.map(Id::widen), place.corpus.map(Id::widen)];
    let change =
        caller.write_on(key.locks(caller).using(ids.into_iter().flatten()).adding()).await?;
    let audience = place.audience.map(|audience| audience.to_string());
    let retry = key.check(&change, json!([ids.map(|id| id.map(Id::raw)), audience, text])).await?;
    if let Some(id) = retry.made {
        return remarks::get(&change, id).await;
    }

    let (on, place) = place.find(&change).await?;
    let permit = on.permit()?;
    let (corpus_id, audience) = remarks::destination(&change, &on, place.audience)?;
    let (id, now) = (CommentId::generate(), Timestamp::now());
    let row = CommentRow {
        id,
        corpus_id,
        document_id: place.document,
        creator_id: change.viewer.signed_in()?,
        text: text::required("text", text, limits::REMARK)?,
        created_at: now,
        updated_at: now,
        version: 1,
        audience,
        parent_id: place.parent,
        annotation_id: place.annotation.filter(|_| place.parent.is_none()),
        is_resolved: false,
        is_deleted: false,
    };
    store::remarks::insert_comment(&change.tx, under, permit, row).await?;
    retry.record(&change, id).await?;
    remarks::finish(change, id, Event::RemarkCreated).await
}

pub async fn update(
    caller: &Caller,
    id: CommentId,
    expected: Expected,
    text: &str,
) -> Result<Comment> {
    let change = caller.write_on(LockSet::default().changing([id]).adding()).await?;
    let comment = remarks::get::<CommentRow>(&change, id).await?;
    let (permit, version) = (comment.permit()?, expected.next(comment.version)?);
    let text = text::required("text", text, limits::REMARK)?;
    if text == comment.text {
        return Ok(comment);
    }
    let old = CommentRow::clone(&comment);
    let new = CommentRow { text, version, updated_at: Timestamp::now(), ..old.clone() };
    store::remarks::update_comment(&change.tx, permit, new.clone()).await?;
    remarks::finish(change, id, |remark| Event::CommentEdited(remark, [old, new])).await
}

/// Whoever can reply to a thread can resolve and reopen it. Its version stays, so that no edit conflicts with this.
pub async fn resolve(caller: &Caller, id: CommentId, is_resolved: bool) -> Result<Comment> {
    let change = caller.write_to(&[id]).await?;
    let thread = remarks::get::<CommentRow>(&change, id).await?;
    let permit = thread.on.permit()?;
    if thread.parent_id.is_some() {
        return Err(Error::bad_input("id", "it is a reply; resolve its thread, by its `parentId`"));
    }
    let old = CommentRow::clone(&thread);
    let new = CommentRow { is_resolved, ..old.clone() };
    store::remarks::set_resolved(&change.tx, permit, id, is_resolved).await?;
    remarks::finish(change, id, |remark| Event::CommentEdited(remark, [old, new])).await
}

/// Its replies stay.
pub async fn delete(caller: &Caller, id: CommentId) -> Result<()> {
    let change = caller.write_to(&[id]).await?;
    let comment = remarks::get::<CommentRow>(&change, id).await?;
    store::remarks::delete_comment(&change.tx, comment.permit()?, comment.parent_id).await?;
    change.commit([Event::RemarkDeleted(Remark::of(&comment))]).await
}
