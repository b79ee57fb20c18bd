//! One viewer's decisions on many objects, with what they depend on.

use std::collections::HashMap;

use super::facts::FactSet;
use super::placements;
use crate::base::{CorpusId, DocumentId, Expiry, ObjectId, Result, only};
use crate::policy::{self, Decision, Permissions};
use crate::store::View;
use crate::store::live::notices::Topic;

pub struct Decisions {
    /// One for each object. What does not exist has the decision that gives nothing.
    pub decisions: Vec<Decision>,
    /// One for each object: the context in which the viewer has it, if it is a document.
    pub contexts: Vec<Option<CorpusId>>,
    /// Besides the viewer, they depend on these.
    pub topics: Vec<Topic>,
    /// When the first grant that went into them ends.
    pub until: Expiry,
}

/// Takes the documents among `objects` in `context`.
pub async fn load(
    view: &View,
    objects: &[ObjectId],
    context: Option<CorpusId>,
) -> Result<Decisions> {
    let known = facts(view, objects, context).await?;
    let FactSet { documents, corpora, .. } = &known;
    let governors = documents.values().filter_map(|row| row.owner).chain(context);
    let named: Vec<CorpusId> = only(objects.iter().copied());
    let limited = named.iter().filter(|id| corpora.get(id).is_some_and(|row| row.has_quota));
    let topics = objects.iter().map(Topic::of).chain(governors.map(Topic::of));
    // A document that is not known may be gone, and come back with the corpus that owned it.
    let ids: Vec<DocumentId> = only(objects.iter().copied());
    let may_return = ids.iter().any(|id| !documents.contains_key(id)).then(Topic::restored_corpora);
    let decisions = objects.iter().map(|&id| decide(view, &known, id, context));
    let decisions: Vec<Decision> = decisions.collect::<Result<_>>()?;
    let context_of = |(&object, decision): (&ObjectId, &Decision)| {
        let ObjectId::Document(id) = object else { return Ok(None) };
        match documents.get(&id).and_then(|row| row.owner) {
            Some(owner) if decision.is_visible() => {
                Ok(decide(view, &known, owner.into(), None)?.is_visible().then_some(owner))
            }
            _ => Ok(context),
        }
    };
    Ok(Decisions {
        contexts: objects.iter().zip(&decisions).map(context_of).collect::<Result<_>>()?,
        decisions,
        topics: topics.chain(limited.map(Topic::size_of)).chain(may_return).collect(),
        until: known.all_terms().map(|(_, term)| term.expiry).min().unwrap_or(Expiry::NEVER),
    })
}

/// Only what the viewer holds on each of `objects`, with documents taken in `context`.
pub async fn held(
    view: &View,
    objects: &[ObjectId],
    context: Option<CorpusId>,
) -> Result<Vec<Permissions>> {
    let known = facts(view, objects, context).await?;
    objects.iter().map(|&id| Ok(decide(view, &known, id, context)?.held())).collect()
}

/// All that the viewer holds on each of `objects`, alone or in any corpus.
pub async fn held_by_any_route(view: &View, objects: &[ObjectId]) -> Result<Vec<Permissions>> {
    let placements = placements::granted(view, &only(objects.iter().copied())).await?;
    let known = FactSet::for_decisions(view, objects, placements).await?;
    let mut lent = HashMap::<ObjectId, Permissions>::new();
    for &(corpus, document) in known.placements.keys() {
        let held = decide(view, &known, document.into(), Some(corpus))?.held();
        *lent.entry(document.into()).or_default() |= held;
    }
    let held = |&id| {
        Ok(decide(view, &known, id, None)?.held() | lent.get(&id).copied().unwrap_or_default())
    };
    objects.iter().map(held).collect()
}

async fn facts(view: &View, objects: &[ObjectId], context: Option<CorpusId>) -> Result<FactSet> {
    let documents = only(objects.iter().copied());
    let placements = placements::between(&view.tx, context.as_slice(), &documents).await?;
    FactSet::for_decisions(view, objects, placements).await
}

fn decide(
    view: &View,
    known: &FactSet,
    object: ObjectId,
    context: Option<CorpusId>,
) -> Result<Decision> {
    let facts = known.get(&view.viewer, object, context)?;
    Ok(facts.map(|facts| policy::decide(&view.viewer, &facts)).unwrap_or_default())
}
