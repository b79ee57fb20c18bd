//! Closing the requests of people whose access has ended, so that no approval lets them back in.

use std::collections::HashMap;

use super::facts::AccessFacts;
use super::person::Person;
use super::requests::{AccessRequest, RequestStatus};
use crate::base::{Result, UserId};
use crate::fairness::CallerKey;
use crate::service::events::{Event, Target};
use crate::service::{Change, Services};
use crate::store::requests::Pending;
use crate::store::{self, View};

/// How many requests are judged at a time.
const BATCH_SIZE: usize = 200;

const REPLY: &str = "Closed, because the requester's access has ended.";

/// For each request, whether its maker is deactivated, or can no longer see what it is for.
pub(super) async fn are_stale(view: &View, rows: &[&AccessRequest]) -> Result<Vec<bool>> {
    let users = Vec::from_iter(rows.iter().map(|row| row.requester_id));
    let users = store::users::find(&view.tx, &users).await?.into_values().collect();
    let people = Person::load(view, users).await?;
    let objects = Vec::from_iter(rows.iter().filter_map(|row| row.object_id()));
    let known = AccessFacts::load(view, &people, &objects).await?;
    let people: HashMap<UserId, &Person> =
        people.iter().filter_map(|person| Some((person.viewer.user()?, person))).collect();
    let is_stale = |row: &&AccessRequest| match (people.get(&row.requester_id), row.object_id()) {
        (Some(person), Some(object)) => Ok(!known.reaches(person, object, None)?),
        (person, _) => Ok(person.is_none_or(|person| person.is_deactivated())),
    };
    rows.iter().map(is_stale).collect()
}

/// Closes those of `pending` that are stale.
pub async fn close_stale(change: &Change, pending: &[Pending]) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    for some in pending.chunks(BATCH_SIZE) {
        let stale = are_stale(change, &Vec::from_iter(some.iter().map(|one| &one.row))).await?;
        let stale =
            some.iter().zip(stale).filter_map(|(request, is_stale)| is_stale.then_some(request));
        events.extend(close(change, Vec::from_iter(stale)).await?);
    }
    Ok(events)
}

/// Each counts as withdrawn if its maker is the one who ended their access, and else as declined.
pub(super) async fn close(
    change: &Change,
    pending: impl IntoIterator<Item = &Pending>,
) -> Result<Vec<Event>> {
    let (own, others): (Vec<_>, Vec<_>) =
        pending.into_iter().partition(|request| change.viewer.is(request.row.requester_id));
    let mut events = Vec::new();
    for (requests, status) in [(own, RequestStatus::Withdrawn), (others, RequestStatus::Declined)] {
        let ids = Vec::from_iter(requests.iter().map(|request| request.row.id));
        store::requests::close(change, &ids, status, REPLY).await?;
        events.extend(requests.into_iter().map(|Pending { row, requester, subject }| {
            let request = AccessRequest { status, reply: REPLY.to_owned(), ..row.clone() };
            let requester = Target::new(row.requester_id, requester);
            Event::RequestChanged(request, requester, subject.clone())
        }));
    }
    Ok(events)
}

/// Closes those that went stale without a change to their maker's grants, as by an expiry.
pub async fn sweep(services: &Services) -> Result<()> {
    let mut after = None;
    loop {
        let change = services.change(CallerKey::Server).await?;
        let pending = store::requests::pending_after(&change.tx, after, BATCH_SIZE).await?;
        let Some(last) = pending.last() else { return Ok(()) };
        after = Some(last.row.id);
        let events = close_stale(&change, &pending).await?;
        change.commit(events).await?;
    }
}
