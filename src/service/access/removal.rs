//! What goes along when someone is removed from an object, or from a group that holds a grant on it.

use super::grants::Grantee;
use super::stale_requests;
use crate::base::{CorpusId, GranteeId, Id, ObjectId, Result, only};
use crate::policy::Grant;
use crate::service::Change;
use crate::service::events::{Event, Target};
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
) -> Result<(Vec<CorpusId>, Vec<Event>)> {
    if objects.is_empty() {
        return Ok(Default::default());
    }
    let owners = only(objects.iter().copied());
    let taken = store::grants::take_from_owned(change, grantee.id(), &owners).await?;
    let mut events = Vec::from_iter(taken.iter().map(|taken| {
        let document = Target::new(taken.document, &taken.title);
        Event::GrantChanged(document, grantee.target(), [taken.grant, Grant::NONE])
    }));

    let pending = store::requests::pending_of(&change.tx, grantee.id(), Some(objects)).await?;
    match grantee {
        Grantee::User(_) => events.extend(stale_requests::close(change, &pending).await?),
        // A member may have a way in of their own.
        Grantee::Group(_) => events.extend(stale_requests::close_stale(change, &pending).await?),
    }
    Ok((taken.iter().map(|taken| taken.owner).collect(), events))
}

/// The direct grants on documents that an overriding corpus holds down, as they are before a change to groups.
/// Without this, leaving the corpus with a group would give someone more than they had in it.
#[must_use]
pub struct Masked(Vec<MemberGrant>);

impl Masked {
    /// Those of a user, or of a group's members.
    pub async fn of(change: &Change, holder: impl Into<GranteeId>) -> Result<Self> {
        let mut grants = store::member_grants::overridable(change, holder.into()).await?;
        grants.retain(MemberGrant::is_masked);
        Ok(Self(grants))
    }

    /// After the change: those who are no members now keep only what these gave them.
    pub async fn settle(self, change: &Change) -> Result<Vec<Event>> {
        cut(change, store::member_grants::of_outsiders(change, self.0).await?).await
    }
}

/// Cuts each of `grants` down to what is allowed of it.
pub async fn cut(change: &Change, grants: Vec<MemberGrant>) -> Result<Vec<Event>> {
    if grants.is_empty() {
        return Ok(Vec::new());
    }
    store::member_grants::cut(change, &grants).await?;
    let users =
        store::users::find(&change.tx, &Vec::from_iter(grants.iter().map(|one| one.user))).await?;
    let event = |MemberGrant { user, document, title, grant, allowed, .. }| {
        let username = &users.get(&user).ok_or_else(|| user.not_found())?.username;
        let grants = [grant, grant.without(!allowed)];
        Ok(Event::GrantChanged(Target::new(document, &title), Target::new(user, username), grants))
    };
    grants.into_iter().map(event).collect()
}
