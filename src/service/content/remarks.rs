//! What annotations and comments share.
//!
//! Their audit entries are filed under their own ids and hold no text. Under the document, they
//! would tell its managers what goes on in corpora that they cannot see.

use super::objects::{self, AuthorizedDocument};
use crate::base::{Id, Page, Paging, Result};
use crate::service::events::{Event, Remark};
use crate::service::{Caller, Change};
use crate::store;
pub use crate::store::remarks::{AuthorizedRemark, Narrowing, Stored};

/// For each document, those in the corpus that is its context, oldest first.
pub async fn on_documents<R: Stored>(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    only: Narrowing,
    paging: &Paging,
) -> Result<Vec<Page<AuthorizedRemark<R>>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    store::remarks::on_documents(&view, &documents, only, &paging.window()?).await
}

pub async fn get<R: Stored>(change: &Change, id: R::Id) -> Result<AuthorizedRemark<R>> {
    store::remarks::find(change, id).await?.ok_or_else(|| id.not_found())
}

pub async fn delete<R: Stored>(caller: &Caller, id: R::Id) -> Result<()> {
    let change = caller.write_to(&[id]).await?;
    let remark = get::<R>(&change, id).await?;
    store::remarks::delete::<R>(&change.tx, remark.permit()?).await?;
    change.commit([Event::RemarkDeleted(Remark::of(&remark))]).await
}

/// Commits a change to the remark `id`, and returns it.
pub async fn finish<R: Stored>(
    change: Change,
    id: R::Id,
    event: impl FnOnce(Remark) -> Event,
) -> Result<AuthorizedRemark<R>> {
    let remark = get::<R>(&change, id).await?;
    change.commit([event(Remark::of(&remark))]).await?;
    Ok(remark)
}
