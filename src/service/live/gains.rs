//! What a caller has come to see without a happening that names it. A corpus that they see stands for its documents.

use std::collections::{HashMap, HashSet};

use crate::base::limits::CONTENT_EVENTS;
use crate::base::{CorpusId, ObjectId, Result};
use crate::policy::{AccessLevel, CorpusFacts, Viewer, decide_corpus};
use crate::store::live::happenings::{Cause, Happening};
use crate::store::{self, View, sight};

/// Enough to know that they are too many to tell one by one.
const ENOUGH: usize = CONTENT_EVENTS + 1;

pub async fn by_groups_and_roles(view: &View, before: &Viewer) -> Result<Vec<Happening>> {
    let known: HashSet<_> = before.grantees.iter().collect();
    let joined =
        Vec::from_iter(view.viewer.grantees.iter().filter(|id| !known.contains(id)).copied());
    let mut objects = sight::granted_to(view, &joined, ENOUGH).await?;
    objects.extend(sight::by_new_roles(view, before, ENOUGH).await?);
    Ok(objects.into_iter().map(|object| Happening(object, Cause::Opened)).collect())
}

/// A corpus's `readAccess`, and its being in the trash, also hide the documents that it owns from those who
/// never see the corpus.
pub async fn by_levels_and_restores(
    view: &View,
    happenings: &[Happening],
) -> Result<Vec<Happening>> {
    let corpus_of = |happening: &Happening| match *happening {
        Happening(ObjectId::Corpus(id), Cause::Lowered(_) | Cause::Restored)
        | Happening(_, Cause::Moved(id)) => Some(id),
        _ => None,
    };
    let ids = Vec::from_iter(happenings.iter().filter_map(corpus_of));
    let corpora = store::corpora::as_owners(view, &ids).await?;

    let (mut gains, mut hidden) = (Vec::new(), HashMap::<CorpusId, Cause>::new());
    for happening @ &Happening(object, cause) in happenings {
        let Some((&id, corpus)) = corpus_of(happening).and_then(|id| corpora.get_key_value(&id))
        else {
            continue;
        };
        let gain = match cause {
            Cause::Restored => Cause::Restored,
            Cause::Lowered(level) if excludes(&view.viewer, corpus, level) => Cause::Opened,
            Cause::Moved(_) if excludes(&view.viewer, corpus, corpus.settings.read) => {
                Cause::Opened
            }
            _ => continue,
        };
        gains.push(Happening(object, gain));
        if object == id.into() && !decide_corpus(&view.viewer, corpus).is_visible() {
            hidden.insert(id, gain);
        }
    }
    let owners = Vec::from_iter(hidden.keys().copied());
    for (owner, document) in sight::owned_by(view, &owners, ENOUGH).await? {
        gains.extend(hidden.get(&owner).map(|&gain| Happening(document.into(), gain)));
    }
    Ok(gains)
}

/// Whether a `readAccess` of `level` would hide the corpus from the viewer even if it were public.
fn excludes(viewer: &Viewer, corpus: &CorpusFacts, level: AccessLevel) -> bool {
    let mut corpus = *corpus;
    (corpus.settings.read, corpus.object.is_public) = (level, true);
    !decide_corpus(viewer, &corpus).is_visible()
}
