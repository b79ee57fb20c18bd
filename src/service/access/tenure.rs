//! How long the viewer's own permissions last, which bounds how long they can make others last.

use std::slice;

use super::facts::AccessFacts;
use super::person::Person;
use crate::base::{Error, GranteeId, ObjectId, Result};
use crate::policy::tenure::{self, Beneficiary};
use crate::policy::{Grant, Permissions};
use crate::store::{self, View};

/// An object, the permissions at stake on it, and the grant that would hold them.
pub type Conferral = (ObjectId, Permissions, Grant);

pub async fn check(view: &View, conferrals: Vec<Conferral>) -> Result<()> {
    refused(view, conferrals).await?.into_iter().try_for_each(|(_, reason)| Err(reason))
}

/// The objects of those that would outlast the viewer's own control.
pub async fn refused(
    view: &View,
    mut conferrals: Vec<Conferral>,
) -> Result<Vec<(ObjectId, Error)>> {
    conferrals.retain(|(_, at_stake, _)| !at_stake.is_empty());
    let ids = Vec::from_iter(conferrals.iter().map(|conferral| conferral.0));
    let outcomes = ids.into_iter().zip(check_each(view, conferrals).await?);
    Ok(outcomes.filter_map(|(id, outcome)| Some((id, outcome.err()?))).collect())
}

pub async fn check_each(view: &View, conferrals: Vec<Conferral>) -> Result<Vec<Result<()>>> {
    if conferrals.is_empty() {
        return Ok(Vec::new());
    }
    let giver = Person::calling(view).await?;
    let objects = Vec::from_iter(conferrals.iter().map(|conferral| conferral.0));
    let known = AccessFacts::load(view, slice::from_ref(&giver), &objects).await?;
    let check = |(object, at_stake, after)| {
        let held_until = |expiry| Ok(known.decide(&giver.until(expiry), object, None)?.held());
        tenure::may_lengthen(object, at_stake, &after, held_until)
    };
    Ok(conferrals.into_iter().map(check).collect())
}

/// Whether the viewer gains by what `grantee` is given, with their present credential or another.
pub async fn beneficiary(view: &View, grantee: GranteeId) -> Result<Beneficiary> {
    Ok(Beneficiary::new(match (grantee, view.viewer.user()) {
        (GranteeId::Group(group), Some(me)) => {
            let membership = store::groups::membership(&view.tx, group, me).await?;
            membership.is_added || membership.is_reported
        }
        (grantee, _) => view.viewer.grantees.contains(&grantee),
    }))
}
