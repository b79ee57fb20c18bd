//! Bringing corpora and documents back from the trash.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::objects::{self, AuthorizedCorpus, Object};
use super::trash::{self, AuthorizedTrash};
use crate::base::{CorpusId, DocumentId, Error, ObjectId, Refusals, Result, only, wording};
use crate::policy::{Permission, Permit, Requirement, to};
use crate::service::events::{Action, Event, Target};
use crate::service::{Caller, Change};
use crate::store::trash::{Renamed, Terms, Unindexed};
use crate::store::{self, LockSet};

const RESTORES: [Action; 2] = [Action::RestoreCorpus, Action::RestoreDocument];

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

/// Brings back what was deleted, with its grants and placements. All or nothing. A call that repeats one of the
/// caller's own waits for that, and then succeeds.
pub async fn restore(caller: &Caller, ids: &[ObjectId]) -> Result<Vec<Restored>> {
    let ids = objects::distinct("objectIds", ids)?;
    caller.may_write(Requirement::SignedIn)?;
    caller.release();
    let _only_one = caller.services.indexers.take(caller.caller_key, 1).await?;
    // The documents return to the text index first, in as many transactions as that takes.
    let (mut prepared, mut is_first, mut is_last) = (None, true, false);
    loop {
        let locks = LockSet::default();
        let locks = if is_last { locks.restoring(&ids) } else { locks.changing(ids.clone()) };
        let change = caller.write_on(locks).await?;
        let mut refusals = Refusals::among(&ids);
        let trashed = restorable(&change, &ids, &mut refusals).await?;
        // What will be refused is refused before the work.
        if std::mem::take(&mut is_first) {
            Holders::of(&change, &trashed, &mut refusals).await?;
        }
        refusals.finish()?;
        // Terms from before another restore and deletion may be those of an older text.
        let deletions = Vec::from_iter(trashed.iter().map(|one| (one.row.id, one.row.deleted_at)));
        if let Some((_, terms)) = prepared.take().filter(|(as_of, _)| *as_of == deletions) {
            Terms::store(terms, &change.tx).await?;
        }
        let next = Unindexed::next(&change.tx, &permits(&trashed)?).await?;
        if next.is_none() && (is_last || trashed.is_empty()) {
            return take_out(change, &ids, &trashed).await;
        }
        change.commit_step().await?;
        // The last step holds up more changes than the others, so it indexes little.
        is_last = next.as_ref().is_none_or(Unindexed::is_small);
        if let Some(next) = next {
            prepared = Some((deletions, caller.work(next.size(), move || next.terms()).await?));
        }
    }
}

fn permits(trashed: &[AuthorizedTrash]) -> Result<Vec<Permit<ObjectId, to::Remove>>> {
    trashed.iter().map(|one| one.permit()).collect()
}

/// Those of `ids` that are in the viewer's trash. The others are refused, unless the viewer has just restored them.
async fn restorable(
    change: &Change,
    ids: &[ObjectId],
    refusals: &mut Refusals,
) -> Result<Vec<AuthorizedTrash>> {
    let trashed = store::trash::find(change, ids).await?;
    let present: HashSet<_> = trashed.iter().map(|one| one.row.id).collect();
    let mut absent = Vec::from_iter(ids.iter().copied().filter(|id| !present.contains(id)));
    if !absent.is_empty() {
        let restored = trash::was_last_to(change, &absent, RESTORES).await?;
        let restored = store::objects::find(change, &restored).await?;
        absent.retain(|id| !restored.contains_key(id));
    }
    refusals.add_all(absent.into_iter().map(|id| (id, trash::missing(id))));
    Ok(trashed)
}

/// The corpora that held each document, with the reason if one does not take it back.
#[derive(Default)]
struct Holders(HashMap<ObjectId, Vec<(CorpusId, Option<Obstacle>)>>);

impl Holders {
    /// Refuses the documents that their owner cannot take back.
    async fn of(
        change: &Change,
        trashed: &[AuthorizedTrash],
        refusals: &mut Refusals,
    ) -> Result<Self> {
        let (tx, viewer) = (&change.tx, &change.viewer);
        let links = store::trash::holders(tx, &only(trashed.iter().map(|one| one.row.id))).await?;
        let mut room = HashMap::new();
        if !viewer.is_superuser && !links.is_empty() {
            room = store::trash::room(tx, &Vec::from_iter(links.iter().map(|link| link.1))).await?;
        }
        // Or a removed member could put a document before the others again.
        let is_own = |maker: Option<_>| maker.is_some_and(|maker| viewer.is(maker));
        let own = links.iter().filter(|link| is_own(link.2)).map(|link| link.1);
        let seen = store::corpora::find(change, &Vec::from_iter(own)).await?;
        let is_in = |corpus: &AuthorizedCorpus| {
            corpus.allows(Permission::Create) || !corpus.facts().object.granted.is_empty()
        };

        let mut links = links.into_iter().into_group_map_by(|link| ObjectId::from(link.0));
        let mut holders = Self::default();
        // An owned document has nowhere else to go, so it gets a place first.
        for one in trashed.iter().sorted_by_key(|one| one.row.owner_corpus_id.is_none()) {
            let (id, owner) = (one.row.id, one.row.owner_corpus_id.and(one.facts.governor()));
            if owner.is_some_and(|owner| !owner.settings.owns_documents) {
                refusals.add(id, Error::Conflict(
                    "The corpus that owned it no longer owns documents. Set `ownsDocuments` there first.".to_owned(),
                ));
                continue;
            }
            for (_, corpus, maker) in links.remove(&id).unwrap_or_default() {
                let obstacle = if room.get(&corpus).is_some_and(|&room| room <= 0) {
                    Some(Obstacle::CorpusFull)
                } else if owner.is_none() && is_own(maker) && !seen.get(&corpus).is_some_and(is_in)
                {
                    Some(Obstacle::CorpusLeft)
                } else {
                    room.entry(corpus).and_modify(|room| *room -= 1);
                    None
                };
                if owner.is_some() && obstacle.is_some() {
                    refusals.add(id, Error::QuotaExceeded);
                }
                holders.0.entry(id).or_default().push((corpus, obstacle));
            }
        }
        Ok(holders)
    }

    fn of_one(&self, id: ObjectId) -> impl Iterator<Item = (CorpusId, Option<Obstacle>)> {
        self.0.get(&id).into_iter().flatten().copied()
    }

    /// The placements that do not come back.
    fn closed(&self) -> Vec<(CorpusId, DocumentId)> {
        let of_document = |id: DocumentId| {
            self.of_one(id.into()).filter_map(move |(corpus, why)| why.map(|_| (corpus, id)))
        };
        only(self.0.keys().copied()).into_iter().flat_map(of_document).collect()
    }
}

/// The last step. Those of `ids` that are not among the `trashed` are back already.
async fn take_out(
    change: Change,
    ids: &[ObjectId],
    trashed: &[AuthorizedTrash],
) -> Result<Vec<Restored>> {
    let mut refusals = Refusals::among(ids);
    let holders = Holders::of(&change, trashed, &mut refusals).await?;
    refusals.finish()?;
    let (closed, mut renamed) = (holders.closed(), Renamed::default());
    if !trashed.is_empty() {
        renamed = store::trash::take_out(&change.tx, &permits(trashed)?, &closed).await?;
    }
    let closed = Vec::from_iter(closed.into_iter().map(|(corpus, _)| corpus));
    let seen = store::corpora::find(&change, &closed).await?;

    let is_new: HashSet<_> = trashed.iter().map(|one| one.row.id).collect();
    let (mut restored, mut events) = (Vec::new(), Vec::new());
    for object in objects::get_all(&change, ids).await? {
        let mut warnings = of_names(&object, &renamed);
        let closed = holders.of_one(object.id()).filter_map(|(id, why)| Some((id, why?)));
        warnings.extend(closed.filter_map(|(id, why)| of_corpus(&object, id, seen.get(&id), why)));
        if is_new.contains(&object.id()) {
            events.push(Event::ObjectRestored {
                object: Target::from(&object),
                holders: holders.of_one(object.id()).map(|(id, _)| id).collect(),
                warnings: warnings.iter().map(|warning| warning.obstacle.to_string()).collect(),
            });
        }
        restored.push(Restored { object, warnings });
    }
    change.commit(events).await?;
    Ok(restored)
}

fn of_names(object: &Object, renamed: &Renamed) -> Vec<Warning> {
    let whose = match object {
        Object::Corpus(corpus) if corpus.settings().owns_documents => {
            "it, or one of its documents,"
        }
        _ => "it",
    };
    let slug = renamed.slugs.contains(&object.id()).then(|| Warning {
        obstacle: Obstacle::SlugTaken,
        message: format!(
            "A slug was taken meanwhile, so {whose} has a new one. Its slug is `{}`.",
            object.slug()
        ),
    });
    let external_id = renamed.external_ids.contains(&object.id()).then(|| Warning {
        obstacle: Obstacle::ExternalIdTaken,
        message: format!("An external id is no longer free, so {whose} is back without one."),
    });
    slug.into_iter().chain(external_id).collect()
}

/// As in `placements`, a hidden corpus is told only to the document's managers, and only by its id.
fn of_corpus(
    object: &Object,
    id: CorpusId,
    seen: Option<&AuthorizedCorpus>,
    obstacle: Obstacle,
) -> Option<Warning> {
    let title = seen.map(|corpus| wording::quoted(&corpus.title));
    let name = title.or_else(|| object.allows(Permission::Manage).then(|| format!("`{id}`")))?;
    let cause = match obstacle {
        Obstacle::CorpusLeft => format!("You have left the corpus {name}"),
        _ => format!("The corpus {name} is full"),
    };
    Some(Warning { obstacle, message: format!("{cause}, so the document is no longer in it.") })
}
