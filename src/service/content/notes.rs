//! Personal notes on a document. They take READ alone, are the same in every context, and nobody
//! but their author sees them, not even a superuser. The audit log does not say what they are on.

use super::objects::{self, Address, AuthorizedDocument};
use super::retries::RetryKey;
use super::versions::Expected;
use crate::base::{CorpusId, DocumentId, Id, NoteId, Page, Paging, Result, Timestamp, limits};
use crate::policy::{Permit, to};
use crate::service::events::Event;
use crate::service::{Caller, Change};
pub use crate::store::notes::Note;
use crate::store::{self, LockSet};
use crate::text;
use serde_json::json;

/// For each document, the caller's notes, oldest first.
pub async fn on_documents(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    paging: &Paging,
) -> Result<Vec<Page<Note>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    let ids: Vec<_> = documents.iter().map(|document| document.id).collect();
    store::notes::pages(&view.tx, view.viewer.user(), &ids, &paging.window()?).await
}

pub async fn create(
    caller: &Caller,
    (document_id, context): Address,
    text: &str,
    key: RetryKey,
) -> Result<Note> {
    let change =
        caller.write_on(key.locks(caller).using([document_id]).using(context).adding()).await?;
    let retry = key.check(&change, json!([document_id.raw(), context.map(Id::raw), text])).await?;
    if let Some(id) = retry.made {
        return Ok(get(&change, id, context).await?.1);
    }

    let permit = objects::document(&change, document_id, context).await?.permit()?;
    let (id, creator_id, now) = (NoteId::generate(), change.viewer.signed_in()?, Timestamp::now());
    let text = text::required("text", text, limits::REMARK)?;
    let note =
        Note { id, document_id, creator_id, text, created_at: now, updated_at: now, version: 1 };
    store::notes::insert(&change.tx, permit, &note).await?;
    retry.record(&change, id).await?;
    change.commit([Event::NoteCreated(id)]).await?;
    Ok(note)
}

pub async fn update(
    caller: &Caller,
    id: NoteId,
    context: Option<CorpusId>,
    expected: Expected,
    text: &str,
) -> Result<Note> {
    let change = caller.write_on(LockSet::default().changing([id]).using(context).adding()).await?;
    let (permit, note) = get(&change, id, context).await?;
    let version = expected.next(note.version)?;
    let text = text::required("text", text, limits::REMARK)?;
    if text == note.text {
        return Ok(note);
    }
    let note = Note { text, version, updated_at: Timestamp::now(), ..note };
    store::notes::update(&change.tx, permit, &note).await?;
    change.commit([Event::NoteEdited(id)]).await?;
    Ok(note)
}

pub async fn delete(caller: &Caller, id: NoteId, context: Option<CorpusId>) -> Result<()> {
    let change = caller.write_on(LockSet::default().changing([id]).using(context)).await?;
    let (permit, _) = get(&change, id, context).await?;
    store::notes::delete(&change.tx, permit, id).await?;
    change.commit([Event::NoteDeleted(id)]).await
}

async fn get(
    change: &Change,
    id: NoteId,
    context: Option<CorpusId>,
) -> Result<(Permit<DocumentId, to::Read>, Note)> {
    let note = store::notes::get(&change.tx, change.viewer.signed_in()?, id).await?;
    let note = note.ok_or_else(|| id.not_found())?;
    let document = store::documents::get(change, (note.document_id, context)).await?;
    Ok((document.ok_or_else(|| id.not_found())?.permit()?, note))
}
