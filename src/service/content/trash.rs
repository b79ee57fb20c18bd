//! Deleting corpora and documents into the trash, restoring them, and purging them.

use std::collections::BTreeMap;

use super::objects::{self, AuthorizedCorpus, Object};
use crate::base::{CorpusId, Error, ObjectId, Order, Page, Paging, Result, order, wording};
use crate::fairness::CallerKey;
use crate::policy::{Permission, Permit, Requirement, decide_corpus, to};
use crate::service::change::PAUSE;
use crate::service::events::{Event, Target};
use crate::service::{Caller, Change, Services};
pub use crate::store::trash::AuthorizedTrash;
use crate::store::trash::{Renamed, Terms, Unindexed};
use crate::store::{self, View};
use crate::text;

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
    let missing = || Error::NotFound { noun: "deleted corpus or document", name: id.to_string() };
    store::trash::find(view, &[id]).await?.pop().ok_or_else(missing)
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

/// Brings back what was deleted, with its grants and placements.
pub async fn restore(caller: &Caller, id: ObjectId) -> Result<Restored> {
    // Its documents return to the text index first, in as many transactions as that takes.
    let mut prepared = None;
    loop {
        let change = caller.write(Requirement::SignedIn).await?;
        let trashed = get(&change, id).await?;
        let holders = Holders::of(&change, &trashed).await?;
        // Terms from before another restore and deletion may be those of an older text.
        let deleted_at = trashed.row.deleted_at;
        if let Some((_, terms)) = prepared.take().filter(|(as_of, _)| *as_of == deleted_at) {
            Terms::store(terms, &change.tx).await?;
        }
        let Some(next) = Unindexed::next(&change.tx, trashed.permit()?).await? else {
            return take_out(change, &trashed, holders).await;
        };
        change.commit_step().await?;
        prepared = Some((deleted_at, caller.work(next.size(), move || next.terms()).await?));
    }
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

async fn take_out(change: Change, trashed: &AuthorizedTrash, holders: Holders) -> Result<Restored> {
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

/// Removes something in the trash for good. Takes CAN_PERMISSION too.
pub async fn purge(caller: &Caller, id: ObjectId) -> Result<()> {
    let change = caller.write(Requirement::SignedIn).await?;
    let trashed = get(&change, id).await?;
    trashed.permit::<to::Manage>()?;
    let event = Event::ObjectPurged(Target::new(id, &trashed.row.title));
    remove(&caller.services, caller.caller_key, change, id, Some(event)).await
}

/// Purges what has been in the trash long enough, and finishes each purge that was cut short.
pub async fn purge_due(services: &Services) -> Result<()> {
    loop {
        let change = services.change(CallerKey::Server).await?;
        let Some((id, title, is_marked)) = store::trash::next_due(&change.tx).await? else {
            return Ok(());
        };
        let event = (!is_marked).then(|| Event::ObjectPurged(Target::new(id, &title)));
        remove(services, CallerKey::Server, change, id, event).await?;
        tokio::time::sleep(PAUSE).await;
    }
}

/// Once `change` is committed, it is gone for everyone. The rest goes in as many transactions as it takes.
async fn remove(
    services: &Services,
    caller_key: CallerKey,
    change: Change,
    id: ObjectId,
    event: Option<Event>,
) -> Result<()> {
    store::trash::mark_purged(&change.tx, id).await?;
    let mut is_gone = store::trash::purge_some(&change.tx, id).await?;
    change.commit(event).await?;
    while !is_gone {
        let step = services.change(caller_key).await?;
        is_gone = store::trash::purge_some(&step.tx, id).await?;
        step.commit_step().await?;
    }
    Ok(())
}
