//! Making a corpus the owner of the personal documents that it holds.

use std::collections::HashSet;

use super::ownership;
use crate::base::{CorpusId, DocumentId, Result, only};
use crate::policy::{Requirement, to};
use crate::service::change::PAUSE;
use crate::service::content::corpora::{self, AccessEdit};
use crate::service::content::objects::{self, AuthorizedCorpus, AuthorizedDocument};
use crate::service::events::Event;
use crate::service::{Caller, Change, grants, removal, tenure};
use crate::store::{self, LockSet};

/// The documents of one change, which is as long as any other writer has to wait.
const BATCH_SIZE: usize = 250;

/// Why a document could not be given to the corpus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Obstacle {
    #[strum(
        to_string = "You do not hold every permission on it. Someone who does, such as its creator or an \
                         administrator, can give it to the corpus."
    )]
    MissingPermission,
    #[strum(to_string = "It is also in other corpora. Take it out of them first.")]
    InOtherCorpora,
    #[strum(
        to_string = "Your right to share it expires, and the corpus would control it for good."
    )]
    ExpiringControl,
}

pub struct Untaken {
    pub id: DocumentId,
    pub title: String,
    pub obstacle: Obstacle,
}

pub struct Takeover {
    pub corpus: AuthorizedCorpus,
    pub taken: u64,
    /// Those of the taken that were public, in a private corpus.
    pub made_private: u64,
    /// Of the documents that the caller can see.
    pub left: Vec<Untaken>,
}

/// Sets `ownsDocuments`, and gives the corpus each of its personal documents that the caller could give it.
/// It goes in many changes, and running it again takes the rest.
pub async fn take_over(caller: &Caller, id: CorpusId) -> Result<Takeover> {
    let owning = AccessEdit { owns_documents: Some(true), ..AccessEdit::default() };
    let corpus = corpora::set_access(caller, id, owning).await?;
    let mut done = Takeover { corpus, taken: 0, made_private: 0, left: Vec::new() };
    let mut after = None;
    loop {
        let view = caller.read(Requirement::SignedIn).await?;
        let batch = store::ownership::personal_in(&view.tx, id, after, BATCH_SIZE).await?;
        drop(view);
        let change =
            caller.write_on(LockSet::default().changing([id]).changing(batch.clone())).await?;
        done.corpus = objects::corpus(&change, id).await?;
        done.corpus.permit::<to::Manage>()?;
        ownership::check_owning(&done.corpus)?;
        let mut ids = store::ownership::personal_in(&change.tx, id, after, BATCH_SIZE).await?;
        ids.retain(|id| batch.contains(id));
        let documents = givable(&change, id, &ids, &mut done.left).await?;
        let mut events = revoke_creators(&change, id, &documents).await?;
        let (me, given) = (change.viewer.signed_in()?, only(documents.iter().map(|one| one.id)));
        grants::keep_a_manager_besides(&change, me.into(), &given, Some(id)).await?;
        events.extend(ownership::transfer(&change, &done.corpus, &documents).await?);
        change.commit(events).await?;

        let closed = documents.iter().filter(|one| one.is_public && !done.corpus.is_public);
        done.made_private += closed.count() as u64;
        done.taken += documents.len() as u64;
        if batch.len() < BATCH_SIZE {
            return Ok(done);
        }
        after = batch.last().copied();
        tokio::time::sleep(PAUSE).await;
    }
}

/// Removes the grants that present and former members got for creating `documents`, which they would not have got
/// in an owning corpus. An outsider whose document someone else put there keeps theirs.
async fn revoke_creators(
    change: &Change,
    corpus: CorpusId,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Event>> {
    let permits = objects::permits(documents)?;
    removal::cut(change, store::member_grants::of_creators(change, corpus, &permits).await?).await
}

/// Returns those of `ids` that the viewer may give, and adds to `left` the others that they can see.
async fn givable(
    change: &Change,
    corpus: CorpusId,
    ids: &[DocumentId],
    left: &mut Vec<Untaken>,
) -> Result<Vec<AuthorizedDocument>> {
    let found = store::documents::find_both_ways(change, corpus, ids).await?;
    let seen =
        ids.iter().filter_map(|&id| found.get(&(id, None)).or(found.get(&(id, Some(corpus)))));
    let placements = store::placements::of_documents(&change.tx, ids).await?.into_keys();
    let elsewhere: HashSet<_> =
        placements.filter(|&(holder, _)| holder != corpus).map(|(_, id)| id).collect();
    let tenures =
        tenure::check_each(change, seen.clone().map(ownership::lasting_control).collect()).await?;

    let mut givable = Vec::new();
    for (document, tenure) in seen.zip(tenures) {
        let obstacle = if document.through().is_some() || document.permit::<to::Lend>().is_err() {
            Obstacle::MissingPermission
        } else if elsewhere.contains(&document.id) {
            Obstacle::InOtherCorpora
        } else if tenure.is_err() {
            Obstacle::ExpiringControl
        } else {
            givable.push(document.clone());
            continue;
        };
        left.push(Untaken { id: document.id, title: document.title.clone(), obstacle });
    }
    Ok(givable)
}
