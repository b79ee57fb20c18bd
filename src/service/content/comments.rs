//! Comments, on a corpus or on a document in it.

use serde_json::json;

use super::objects::{self, AuthorizedCorpus};
use super::remarks::{self, AuthorizedRemark};
use super::retries::RetryKey;
use super::versions::Expected;
use crate::base::{CommentId, CorpusId, DocumentId, Id, Page, Paging, Result, Timestamp, limits};
use crate::service::Caller;
use crate::service::events::Event;
use crate::store::LockSet;
pub use crate::store::remarks::CommentRow;
use crate::store::{self};
use crate::text;

pub type Comment = AuthorizedRemark<CommentRow>;

/// For each corpus, the comments on the corpus itself, oldest first.
pub async fn on_corpora(
    caller: &Caller,
    corpora: &[AuthorizedCorpus],
    paging: &Paging,
) -> Result<Vec<Page<Comment>>> {
    let (view, corpora) = objects::read_about(caller, corpora).await?;
    store::remarks::on_corpora(&view, &corpora, &paging.window()?).await
}

pub async fn create(
    caller: &Caller,
    corpus_id: CorpusId,
    document_id: Option<DocumentId>,
    text: &str,
    key: RetryKey,
) -> Result<Comment> {
    let change =
        caller.write_on(key.locks(caller).using(document_id).using([corpus_id]).adding()).await?;
    let retry =
        key.check(&change, json!([corpus_id.raw(), document_id.map(Id::raw), text])).await?;
    if let Some(id) = retry.made {
        return remarks::get(&change, id).await;
    }

    let on = match document_id {
        Some(document) => objects::get(&change, document.into(), Some(corpus_id)).await?,
        None => objects::get(&change, corpus_id.into(), None).await?,
    };
    let permit = on.permit()?;
    let (id, creator_id, now) =
        (CommentId::generate(), change.viewer.signed_in()?, Timestamp::now());
    let text = text::required("text", text, limits::REMARK)?;
    let row = CommentRow {
        id,
        corpus_id,
        document_id,
        creator_id,
        text,
        created_at: now,
        updated_at: now,
        version: 1,
    };
    store::remarks::insert_comment(&change.tx, permit, row).await?;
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
    let texts = [comment.text.clone(), text.clone()];
    let row =
        CommentRow { text, version, updated_at: Timestamp::now(), ..CommentRow::clone(&comment) };
    store::remarks::update_comment(&change.tx, permit, row).await?;
    remarks::finish(change, id, |remark| Event::CommentEdited(remark, texts)).await
}
