//! What goes along when a grantee's whole grant on an object is removed.

use super::grants::{self, Grantee};
use super::stale_requests;
use crate::error::Result;
use crate::id::{CorpusId, ObjectId, only};
use crate::service::Change;
use crate::service::audit::{Action, Entry, Target};
use crate::store;

/// Removes their grants on the documents that the corpora among `objects` own, those in the trash too, and
/// closes their requests. That takes no further permission, since ending access comes first.
///
/// Also returns the corpora in which a grant was removed.
pub async fn follow(
    change: &Change,
    grantee: &Grantee,
    objects: &[ObjectId],
) -> Result<(Vec<CorpusId>, Vec<Entry>)> {
    if objects.is_empty() {
        return Ok(Default::default());
    }
    let owners = only(objects.iter().copied());
    let taken = store::grants::take_from_owned(change, grantee.id(), &owners).await?;
    let mut entries = Vec::from_iter(taken.iter().map(|taken| {
        Entry::new(Action::ChangeGrant, Target::new(taken.document, &taken.title))
            .concerning([grantee.id()])
            .before(grants::state(grantee, &taken.grant))
    }));

    let pending = store::requests::pending_of(&change.db, grantee.id(), Some(objects)).await?;
    match grantee {
        Grantee::User(_) => {
            for request in &pending {
                entries.push(stale_requests::close(change, request).await?);
            }
        }
        // A member may have a way in of their own.
        Grantee::Group(_) => entries.extend(stale_requests::close_stale(change, &pending).await?),
    }
    Ok((taken.iter().map(|taken| taken.owner).collect(), entries))
}
