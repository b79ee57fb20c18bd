//! Deleting corpora and documents into the trash, restoring them, and purging them.

use std::collections::BTreeMap;

use super::objects::{self, AuthorizedCorpus, Object};
use crate::base::{CorpusId, Error, ObjectId, Order, Page, Paging, Result, order, wording};
use crate::fairness::CallerKey;
use crate::policy::{Permission, Permit, Requirement, decide_corpus, to};
use crate::service::events::{Action, Event, Target};
use crate::service::{Caller, Change, Services};
pub use crate::store::trash::AuthorizedTrash;
use crate::store::trash::{Renamed, Terms, Unindexed};
use crate::store::{self, LockSet, View, WriteLock, audit};
use crate::text;

const RESTORES: [Action; 2] = [Action::RestoreCorpus, Action::RestoreDocument];
const PURGES: [Action; 2] = [Action::PurgeCorpus, Action::PurgeDocument];

/// The end of a delete, whose `change` has been checked.
pub(super) async fn put(
    caller: &Caller,
    change: Change,
    permit: Permit<ObjectId, to::Remove>,
    event: Event,
) -> Result<()> {
    let period = caller.retention().trash;
    store::trash::put(&change.tx, permit, change.viewer.signed_in()?, period).await?;
    if !period.is_zero() {
        return change.commit([event]).await;
    }
    let id = change.tx.locked(permit)?;
    remove(&caller.services, caller.caller_key, change, id, Some(event)).await
}

/// What the caller would hold CAN_REMOVE on, last deleted first.
pub async fn list(
    caller: &Caller,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<AuthorizedTrash>> {
    let view = caller.read(Requirement::Nothing).await?;
    let (window, _) = order::window::<ObjectId>(paging, Some(Order::UpdatedAt))?;
    store::trash::list(&view, text::search(phrase)?.as_deref(), &window).await
}

pub async fn open(caller: &Caller, id: ObjectId) -> Result<AuthorizedTrash> {
    get(&caller.read(Requirement::SignedIn).await?, id).await
}

async fn get(view: &View, id: ObjectId) -> Result<AuthorizedTrash> {
    store::trash::find(view, &[id]).await?.pop().ok_or_else(|| missing(id))
}

fn missing(id: ObjectId) -> Error {
    Error::NotFound { noun: "deleted corpus or document", name: id.to_string() }
}

/// The corpus that owned a document, for those who can see that corpus or would manage the document.
pub fn known_owner(caller: &Caller, trashed: &AuthorizedTrash) -> Option<CorpusId> {
    let is_known = decide_corpus(&caller.viewer(), &trashed.facts.governor()?).is_visible()
        || trashed.allows(Permission::Manage);
    trashed.row.owner_corpus_id.filter(|_| is_known)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum Obstacle {
    SlugTaken,
    ExternalIdTaken,
    CorpusFull,
    CorpusLeft,
}

/// A way in which something came back other than it went.
#[derive(Clone, Debug)]
pub struct Warning {
    pub obstacle: Obstacle,
    pub message: String,
}

pub struct Restored {
    pub object: Object,
    pub warnings: Vec<Warning>,
}

/// Brings back what was deleted, with its grants and placements. A call that repeats one of the caller's own
/// waits for that, and then succeeds.
pub async fn restore(caller: &Caller, id: ObjectId) -> Result<Restored> {
    caller.may_write(Requirement::SignedIn)?;
    caller.release();
    let _only_one = caller.services.restores.take(caller.caller_key, 1).await?;
    // Its documents return to the text index first, in as many transactions as that takes.
    let (mut prepared, mut is_first, mut is_last) = (None, true, false);
    loop {
        let locks = LockSet::default();
        let change = caller
            .write_on(if is_last { locks.restoring(id) } else { locks.changing([id]) })
            .await?;
        let trashed = match get(&change, id).await {
            Err(Error::NotFound { .. }) if was_last_to(&change, id, RESTORES).await? => {
                let object = store::objects::find(&change, &[id]).await?.remove(&id);
                return Ok(Restored {
                    object: object.ok_or_else(|| missing(id))?,
                    warnings: Vec::new(),
                });
            }
            found => found?,
        };
        // What will be refused is refused before the work.
        if std::mem::take(&mut is_first) {
            Holders::of(&change, &trashed).await?;
        }
        // Terms from before another restore and deletion may be those of an older text.
        let deleted_at = trashed.row.deleted_at;
        if let Some((_, terms)) = prepared.take().filter(|(as_of, _)| *as_of == deleted_at) {
            Terms::store(terms, &change.tx).await?;
        }
        let next = Unindexed::next(&change.tx, trashed.permit()?).await?;
        if next.is_none() && is_last {
            return take_out(change, &trashed).await;
        }
        change.commit_step().await?;
        // The last step holds up more changes than the others, so it indexes little.
        is_last = next.as_ref().is_none_or(Unindexed::is_small);
        if let Some(next) = next {
            prepared = Some((deleted_at, caller.work(next.size(), move || next.terms()).await?));
        }
    }
}

/// Whether the latest thing that happened to `id` is one of `actions`, by the viewer.
async fn was_last_to(view: &View, id: ObjectId, actions: [Action; 2]) -> Result<bool> {
    let filter = audit::Filter { target: Some(id.to_string()), ..Default::default() };
    let newest = Paging { first: Some(1), ..Paging::default() }.window()?;
    let last = audit::list(&view.tx, &filter, None, &newest).await?.items.pop();
    Ok(last.is_some_and(|entry| {
        entry.actor_id == view.viewer.user()
            && actions.iter().any(|action| action.to_string() == entry.action)
    }))
}

/// The corpora that held a document, and those of them that do not take it back.
struct Holders {
    all: Vec<CorpusId>,
    closed: BTreeMap<CorpusId, Obstacle>,
}

impl Holders {
    /// Fails if its owner cannot take it back.
    async fn of(change: &Change, trashed: &AuthorizedTrash) -> Result<Self> {
        let holders = store::trash::holders(&change.tx, trashed.row.id).await?;
        let full =
            holders.iter().filter(|&&(_, is_full, _)| is_full && !change.viewer.is_superuser);
        let mut closed = BTreeMap::from_iter(full.map(|&(id, ..)| (id, Obstacle::CorpusFull)));
        if let (Some(_), Some(owner)) = (trashed.row.owner_corpus_id, trashed.facts.governor()) {
            if !owner.settings.owns_documents {
                return Err(Error::Conflict(
                    "The corpus that owned it no longer owns documents. Set `ownsDocuments` there first.".to_owned(),
                ));
            }
            if !closed.is_empty() {
                return Err(Error::QuotaExceeded);
            }
        } else {
            // Or a removed member could put a document before the others again.
            let own = holders
                .iter()
                .filter(|(.., maker)| maker.is_some_and(|maker| change.viewer.is(maker)));
            let mut left = Vec::from_iter(own.map(|&(id, ..)| id));
            let seen = store::corpora::find(change, &left).await?;
            let is_in = |corpus: &AuthorizedCorpus| {
                corpus.allows(Permission::Create) || !corpus.facts().object.granted.is_empty()
            };
            left.retain(|id| !seen.get(id).is_some_and(is_in));
            for id in left {
                closed.entry(id).or_insert(Obstacle::CorpusLeft);
            }
        }
        Ok(Self { all: holders.into_iter().map(|(id, ..)| id).collect(), closed })
    }
}

async fn take_out(change: Change, trashed: &AuthorizedTrash) -> Result<Restored> {
    let holders = Holders::of(&change, trashed).await?;
    let (id, without) = (trashed.row.id, Vec::from_iter(holders.closed.keys().copied()));
    let renamed = store::trash::take_out(&change.tx, trashed.permit()?, &without).await?;
    let object = objects::get(&change, id, None).await?;
    let mut warnings = of_names(&object, renamed);
    warnings.extend(of_corpora(&change, &object, holders.closed).await?);
    let event = Event::ObjectRestored {
        object: Target::from(&object),
        holders: holders.all,
        warnings: warnings.iter().map(|warning| warning.obstacle.to_string()).collect(),
    };
    change.commit([event]).await?;
    Ok(Restored { object, warnings })
}

fn of_names(object: &Object, renamed: Renamed) -> Vec<Warning> {
    let whose = match object {
        Object::Corpus(corpus) if corpus.settings().owns_documents => {
            "it, or one of its documents,"
        }
        _ => "it",
    };
    let slug = (renamed.slugs > 0).then(|| Warning {
        obstacle: Obstacle::SlugTaken,
        message: format!(
            "A slug was taken meanwhile, so {whose} has a new one. Its slug is `{}`.",
            object.slug()
        ),
    });
    let external_id = (renamed.external_ids > 0).then(|| Warning {
        obstacle: Obstacle::ExternalIdTaken,
        message: format!("An external id is no longer free, so {whose} is back without one."),
    });
    slug.into_iter().chain(external_id).collect()
}

/// As in `placements`, a hidden corpus is told only to the document's managers, and only by its id.
async fn of_corpora(
    change: &Change,
    object: &Object,
    closed: BTreeMap<CorpusId, Obstacle>,
) -> Result<Vec<Warning>> {
    let seen = store::corpora::find(change, &Vec::from_iter(closed.keys().copied())).await?;
    let warning = |(id, obstacle)| {
        let title = seen.get(&id).map(|corpus| wording::quoted(&corpus.title));
        let name =
            title.or_else(|| object.allows(Permission::Manage).then(|| format!("`{id}`")))?;
        let cause = match obstacle {
            Obstacle::CorpusLeft => format!("You have left the corpus {name}"),
            _ => format!("The corpus {name} is full"),
        };
        Some(Warning { obstacle, message: format!("{cause}, so the document is no longer in it.") })
    };
    Ok(closed.into_iter().filter_map(warning).collect())
}

/// Removes something in the trash for good. Takes CAN_PERMISSION too. Repeating one's own purge succeeds.
pub async fn purge(caller: &Caller, id: ObjectId) -> Result<()> {
    let change = caller.write_to(&[id]).await?;
    let trashed = match get(&change, id).await {
        Err(Error::NotFound { .. }) if was_last_to(&change, id, PURGES).await? => return Ok(()),
        found => found?,
    };
    trashed.permit::<to::Manage>()?;
    let event = Event::ObjectPurged(Target::new(id, &trashed.row.title));
    remove(&caller.services, caller.caller_key, change, id, Some(event)).await
}

/// Purges what has been in the trash long enough, and finishes each purge that was cut short.
pub async fn purge_due(services: &Services) -> Result<()> {
    loop {
        let due = store::trash::next_due(&services.snapshot().await?).await?;
        let Some(id) = due else { return Ok(()) };
        let change = services.change_in(CallerKey::Server, purging(id)).await?;
        if let Some((title, is_marked)) = store::trash::if_due(&change.tx, id).await? {
            let event = (!is_marked).then(|| Event::ObjectPurged(Target::new(id, &title)));
            remove(services, CallerKey::Server, change, id, event).await?;
        }
    }
}

/// Once `change` is committed, it is gone for everyone. Its rows go in as many transactions as it takes.
async fn remove(
    services: &Services,
    caller_key: CallerKey,
    change: Change,
    id: ObjectId,
    event: Option<Event>,
) -> Result<()> {
    store::trash::mark_purged(&change.tx, id).await?;
    change.commit(event).await?;
    let mut is_gone = false;
    while !is_gone {
        let step = services.change_in(caller_key, purging(id)).await?;
        is_gone = store::trash::purge_some(&step.tx, id).await?;
        step.commit_step().await?;
    }
    Ok(())
}

/// A corpus and a document have rows in common, such as annotations, so purges take turns.
fn purging(id: ObjectId) -> WriteLock {
    WriteLock::PerObject(LockSet::default().taking(Some("purging")).changing([id]))
}
