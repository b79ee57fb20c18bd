//! Making a corpus the owner of the personal documents that it holds.

use std::collections::HashSet;

use super::corpora::{self, AccessEdit};
use super::objects::{self, AuthorizedCorpus, AuthorizedDocument};
use super::ownership;
use crate::error::Result;
use crate::id::{CorpusId, DocumentId};
use crate::policy::{ALL, Requirement, to};
use crate::service::audit::Entry;
use crate::service::change::PAUSE;
use crate::service::grants::{Edit, Named, Plan};
use crate::service::person::Person;
use crate::service::{Caller, Change, tenure};
use crate::store;

/// The documents of one change, which is as long as any other writer has to wait.
const STRIDE: usize = 250;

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
        let change = caller.write(Requirement::SignedIn).await?;
        done.corpus = objects::corpus(&change, id).await?;
        done.corpus.permit::<to::Manage>()?;
        ownership::check_owning(&done.corpus)?;
        let ids = store::ownership::personal_in(&change.db, id, after, STRIDE).await?;
        let documents = sort_out(&change, id, &ids, &mut done.left).await?;
        let mut entries = revoke_creators(&change, id, &documents).await?;
        entries.extend(ownership::transfer(&change, &done.corpus, &documents).await?);
        change.commit(entries).await?;

        let closed = documents.iter().filter(|one| one.is_public && !done.corpus.is_public);
        done.made_private += closed.count() as u64;
        done.taken += documents.len() as u64;
        if ids.len() < STRIDE {
            return Ok(done);
        }
        after = ids.last().copied();
        tokio::time::sleep(PAUSE).await;
    }
}

/// Removes the grants that members got for creating `documents`, which they would not have got in an owning
/// corpus, and would keep on leaving a group. A creator who is no member has no other way in, and keeps theirs.
async fn revoke_creators(
    change: &Change,
    corpus: CorpusId,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Entry>> {
    let creators = Vec::from_iter(documents.iter().map(|document| document.creator_id));
    let mut creators = store::users::find(&change.db, &creators).await?;
    creators.retain(|&id, _| !change.viewer.is(id));
    let people = Person::load(change, creators.into_values().collect()).await?;
    let grantees = Vec::from_iter(people.iter().flat_map(|one| one.viewer.grantees.clone()));
    let roster =
        store::grants::load(&change.db, change.viewer.now, &[corpus.into()], &grantees).await?;

    let mut entries = Vec::new();
    for Person { user, viewer, .. } in people {
        let is_member = viewer.grantees.iter().any(|&id| roster.contains_key(&(corpus.into(), id)));
        let Some(user) = user.filter(|_| is_member) else { continue };
        let theirs = documents.iter().filter(|document| document.creator_id == user.id);
        let ids = Vec::from_iter(theirs.map(|document| document.id.into()));
        let plan = Plan::new(change, &ids, &Named::Id(user.id.into()), Edit::Remove(ALL)).await?;
        entries.extend(plan.carry_out(change).await?.1);
    }
    Ok(entries)
}

/// Returns those of `ids` that the viewer may give, and adds to `left` the others that they can see.
async fn sort_out(
    change: &Change,
    corpus: CorpusId,
    ids: &[DocumentId],
    left: &mut Vec<Untaken>,
) -> Result<Vec<AuthorizedDocument>> {
    let found = store::documents::find_both_ways(change, corpus, ids).await?;
    let seen =
        ids.iter().filter_map(|&id| found.get(&(id, None)).or(found.get(&(id, Some(corpus)))));
    let placements = store::links::of_documents(&change.db, ids).await?.into_keys();
    let elsewhere: HashSet<_> =
        placements.filter(|&(holder, _)| holder != corpus).map(|(_, id)| id).collect();
    let tenures =
        tenure::check_each(change, seen.clone().map(ownership::lasting_control).collect()).await?;

    let mut givable = Vec::new();
    for (document, tenure) in seen.zip(tenures) {
        let obstacle = if document.context().is_some() || document.permit::<to::Lend>().is_err() {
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
