//! What goes along when someone is removed from an object, or from a group that holds a grant on it.

use super::grants::{self, Grantee};
use super::stale_requests;
use crate::base::{CorpusId, GranteeId, Id, ObjectId, Result, only};
use crate::service::Change;
use crate::service::audit::{Action, Entry, Target};
use crate::store;
use crate::store::member_grants::MemberGrant;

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

    let pending = store::requests::pending_of(&change.tx, grantee.id(), Some(objects)).await?;
    match grantee {
        Grantee::User(_) => entries.extend(stale_requests::close(change, &pending).await?),
        // A member may have a way in of their own.
        Grantee::Group(_) => entries.extend(stale_requests::close_stale(change, &pending).await?),
    }
    Ok((taken.iter().map(|taken| taken.owner).collect(), entries))
}

/// The direct grants on documents that an overriding corpus holds down, as they stand before a change to groups.
/// Without this, leaving the corpus with a group would give someone more than they had in it.
#[must_use]
pub struct Masked(Vec<MemberGrant>);

impl Masked {
    /// Those of a user, or of a group's members.
    pub async fn of(change: &Change, holder: impl Into<GranteeId>) -> Result<Self> {
        store::member_grants::masked(change, holder.into()).await.map(Self)
    }

    /// After the change: those who are no members now keep only what these gave them.
    pub async fn settle(self, change: &Change) -> Result<Vec<Entry>> {
        cut(change, store::member_grants::of_outsiders(change, self.0).await?).await
    }
}

/// Cuts each of `grants` down to what is allowed of it.
pub async fn cut(change: &Change, grants: Vec<MemberGrant>) -> Result<Vec<Entry>> {
    if grants.is_empty() {
        return Ok(Vec::new());
    }
    store::member_grants::cut(change, &grants).await?;
    let users =
        store::users::find(&change.tx, &Vec::from_iter(grants.iter().map(|one| one.user))).await?;
    let entry = |MemberGrant { user, document, title, grant, allowed, .. }| {
        let grantee = Grantee::User(users.get(&user).cloned().ok_or_else(|| user.not_found())?);
        Ok(Entry::new(Action::ChangeGrant, Target::new(document, &title))
            .concerning([user])
            .before(grants::state(&grantee, &grant))
            .after(grants::state(&grantee, &grant.without(!allowed))))
    };
    grants.into_iter().map(entry).collect()
}
