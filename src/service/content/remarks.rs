//! What annotations and comments share.
//!
//! Their audit entries are filed under their own ids and hold no text. Under the document, they
//! would tell its managers what goes on in corpora that they cannot see.

use super::objects::{self, AuthorizedDocument, Object};
use crate::base::{CorpusId, Error, Id, Page, Paging, Result};
use crate::policy::{Audience, Requirement};
use crate::service::events::{Event, Remark};
use crate::service::{Caller, Change};
pub use crate::store::remark_lists::Narrowing;
use crate::store::remarks::CommentRow;
pub use crate::store::remarks::{AuthorizedRemark, Stored, audience};
use crate::store::{self, View};

/// For each document, the annotations or the threads that the caller can see on it, oldest first.
pub async fn on_documents<R: Stored>(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    only: Narrowing,
    paging: &Paging,
) -> Result<Vec<Page<AuthorizedRemark<R>>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    store::remark_lists::on_documents(&view, &documents, only, &paging.window()?).await
}

/// For each annotation its threads, or for each comment its replies, oldest first.
pub async fn under<R: Stored>(
    caller: &Caller,
    parents: &[AuthorizedRemark<R>],
    paging: &Paging,
) -> Result<Vec<Page<AuthorizedRemark<CommentRow>>>> {
    let view = caller.read(Requirement::Nothing).await?;
    let mut parents = parents.to_vec();
    if !parents.iter().all(|parent| parent.is_current(&view.viewer)) {
        let ids = Vec::from_iter(parents.iter().map(|parent| R::id(parent)));
        parents = get_all(&view, &ids).await?;
    }
    store::remark_lists::under(&view, &parents, &paging.window()?).await
}

/// Every one of `ids`, in their order. What the caller cannot see is not found.
pub async fn open<R: Stored>(caller: &Caller, ids: &[R::Id]) -> Result<Vec<AuthorizedRemark<R>>> {
    get_all(&caller.read(Requirement::Nothing).await?, ids).await
}

pub(super) async fn get<R: Stored>(view: &View, id: R::Id) -> Result<AuthorizedRemark<R>> {
    store::remarks::find(view, id).await?.ok_or_else(|| id.not_found())
}

/// Every one of `ids`, in their order, or an error for the first that is not found.
pub(super) async fn get_all<R: Stored>(
    view: &View,
    ids: &[R::Id],
) -> Result<Vec<AuthorizedRemark<R>>> {
    objects::each_of(&store::remarks::find_all(view, ids).await?, ids.iter().copied())
}

/// The corpus and the audience of a new remark. Unless another is `wanted`, that is the narrowest that its author is in.
pub(super) fn destination(
    view: &View,
    on: &Object,
    wanted: Option<Audience>,
) -> Result<(CorpusId, Audience)> {
    let Some((corpus, own)) = audience(&view.viewer, on) else {
        let problem =
            "a personal document has annotations and comments only in a corpus, so name one";
        return Err(Error::bad_input("corpusId", problem));
    };
    let is_owned = matches!(on, Object::Document(document) if document.owner_corpus_id.is_some());
    match wanted.unwrap_or(own) {
        Audience::Document if !is_owned => {
            Err(Error::bad_input("audience", "DOCUMENT is only for a document that a corpus owns"))
        }
        audience if audience < own => {
            Err(Error::Forbidden("Only those who can see the corpus can write for it alone."))
        }
        audience => Ok((corpus, audience)),
    }
}

/// Commits a change to the remark `id`, and returns it.
pub(super) async fn finish<R: Stored>(
    change: Change,
    id: R::Id,
    event: impl FnOnce(Remark) -> Event,
) -> Result<AuthorizedRemark<R>> {
    let remark = get::<R>(&change, id).await?;
    change.commit([event(Remark::of(&remark))]).await?;
    Ok(remark)
}
