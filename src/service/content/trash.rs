//! Deleting corpora and documents into the trash, and purging them.

use crate::base::{CorpusId, Error, ObjectId, Order, Page, Paging, Result, order};
use crate::fairness::CallerKey;
use crate::policy::{Permission, Permit, Requirement, decide_corpus, to};
use crate::service::events::{Action, Event, Target};
use crate::service::{Caller, Change, Services};
pub use crate::store::trash::AuthorizedTrash;
use crate::store::{self, LockSet, View, WriteLock};
use crate::text;

const PURGES: [Action; 2] = [Action::PurgeCorpus, Action::PurgeDocument];

/// The end of deleting one corpus or some documents, whose `change` has been checked.
pub(super) async fn put(
    caller: &Caller,
    change: Change,
    permits: &[Permit<ObjectId, to::Remove>],
    events: Vec<Event>,
) -> Result<()> {
    let period = caller.retention().trash;
    store::trash::put(&change.tx, permits, change.viewer.signed_in()?, period).await?;
    if !period.is_zero() {
        return change.commit(events).await;
    }
    let ids = permits.iter().map(|&permit| change.tx.locked(permit)).collect::<Result<Vec<_>>>()?;
    remove(&caller.services, caller.caller_key, change, &ids, events).await
}

/// What the caller would hold CAN_REMOVE on, last deleted first.
pub async fn list(
    caller: &Caller,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<AuthorizedTrash>> {
    let view = caller.read(Requirement::Nothing).await?;
    let (window, _) = order::window::<ObjectId>(paging, Some(Order::UpdatedAt), None)?;
    store::trash::list(&view, text::search(phrase)?.as_deref(), &window).await
}

pub async fn open(caller: &Caller, id: ObjectId) -> Result<AuthorizedTrash> {
    get(&caller.read(Requirement::SignedIn).await?, id).await
}

async fn get(view: &View, id: ObjectId) -> Result<AuthorizedTrash> {
    store::trash::find(view, &[id]).await?.pop().ok_or_else(|| missing(id))
}

pub(super) fn missing(id: ObjectId) -> Error {
    Error::NotFound { noun: "deleted corpus or document", name: id.to_string() }
}

/// The corpus that owned a document, for those who can see that corpus or would manage the document.
pub fn known_owner(caller: &Caller, trashed: &AuthorizedTrash) -> Option<CorpusId> {
    let is_known = decide_corpus(&caller.viewer(), &trashed.facts.governor()?).is_visible()
        || trashed.allows(Permission::Manage);
    trashed.row.owner_corpus_id.filter(|_| is_known)
}

/// Those of `ids` to which the latest thing that happened is one of `actions`, by the viewer.
pub(super) async fn was_last_to(
    view: &View,
    ids: &[ObjectId],
    actions: [Action; 2],
) -> Result<Vec<ObjectId>> {
    let actions = actions.map(|action| action.to_string()).into();
    store::audit::last_touched(&view.tx, ids, view.viewer.signed_in()?, actions).await
}

/// Removes something in the trash for good. Takes CAN_PERMISSION too. Repeating one's own purge succeeds.
pub async fn purge(caller: &Caller, id: ObjectId) -> Result<()> {
    let change = caller.write_to(&[id]).await?;
    let trashed = match get(&change, id).await {
        Err(Error::NotFound { .. }) if was_last_to(&change, &[id], PURGES).await? == [id] => {
            return Ok(());
        }
        found => found?,
    };
    trashed.permit::<to::Manage>()?;
    let event = Event::ObjectPurged(Target::new(id, &trashed.row.title));
    remove(&caller.services, caller.caller_key, change, &[id], vec![event]).await
}

/// Purges what has been in the trash long enough, and finishes each purge that was cut short.
pub async fn purge_due(services: &Services) -> Result<()> {
    loop {
        let due = store::trash::next_due(&services.snapshot().await?).await?;
        let Some(id) = due else { return Ok(()) };
        let change = services.change_in(CallerKey::Server, purging(&[id])).await?;
        if let Some((title, is_marked)) = store::trash::if_due(&change.tx, id).await? {
            let event = (!is_marked).then(|| Event::ObjectPurged(Target::new(id, &title)));
            remove(services, CallerKey::Server, change, &[id], Vec::from_iter(event)).await?;
        }
    }
}

/// Once `change` is committed, they are gone for everyone. Their rows go in as many transactions as it takes.
async fn remove(
    services: &Services,
    caller_key: CallerKey,
    change: Change,
    ids: &[ObjectId],
    events: Vec<Event>,
) -> Result<()> {
    store::trash::mark_purged(&change.tx, ids).await?;
    change.commit(events).await?;
    let mut is_gone = false;
    while !is_gone {
        let step = services.change_in(caller_key, purging(ids)).await?;
        is_gone = store::trash::purge_some(&step.tx, ids).await?;
        step.commit_step().await?;
    }
    Ok(())
}

/// A corpus and a document have rows in common, such as annotations, so purges take turns.
fn purging(ids: &[ObjectId]) -> WriteLock {
    WriteLock::PerObject(LockSet::default().taking(Some("purging")).changing(ids.iter().copied()))
}
