//! A subscription for one corpus. It remembers which documents its caller has been able to see there, so
//! that saying one is gone tells them of nothing that was hidden.

use std::collections::BTreeSet;
use std::mem;

use super::updates::{self, Update, UpdateKind, Visible};
use crate::base::limits::{BOARD_DOCUMENTS, CONTENT_EVENTS};
use crate::base::{CorpusId, DocumentId, Expiry, ObjectId, Result, only};
use crate::policy::{CorpusFacts, Viewer};
use crate::store::corpora::AuthorizedCorpus;
use crate::store::live::happenings::{Cause, Happening};
use crate::store::{self, View, sight};

#[derive(Clone)]
pub struct Board {
    corpus: CorpusId,
    /// None while the corpus is hidden.
    facts: Option<CorpusFacts>,
    /// The newest, if there are too many.
    documents: BTreeSet<DocumentId>,
    is_whole: bool,
    /// When the first grant on the corpus or on one of these ends.
    until: Expiry,
}

impl Board {
    pub fn hidden(corpus: CorpusId) -> Self {
        let documents = BTreeSet::new();
        Self { corpus, facts: None, documents, is_whole: true, until: Expiry::NEVER }
    }

    pub fn until(&self) -> Expiry {
        self.until
    }

    /// Brings the board up to date. `before` is the viewer of the last call, unless happenings were dropped since.
    pub async fn updates(
        &mut self,
        view: &View,
        before: Option<&Viewer>,
        happenings: &[Happening],
    ) -> Result<Vec<Update>> {
        let id = self.corpus;
        let Some(corpus) = store::corpora::get(view, id).await? else {
            let old = mem::replace(self, Self::hidden(id));
            return Ok(Vec::from_iter(old.facts.map(|_| self.update(UpdateKind::Removed, id))));
        };
        let (mut updates, mut gains) = (Vec::new(), Vec::new());
        let has_same_rights = before.is_some_and(|before| is_alike(before, &view.viewer))
            && self.facts == Some(facts(&corpus));
        if !has_same_rights || self.until <= Expiry::at(view.viewer.now) {
            let old = mem::replace(self, Self::list(view, &corpus).await?);
            if old.facts.is_none() {
                let is_restored = happenings.contains(&Happening(id.into(), Cause::Restored));
                updates.extend((!is_restored).then(|| self.update(UpdateKind::Shared, id)));
            } else if old.is_whole && self.is_whole {
                let gone = old.documents.difference(&self.documents);
                updates.extend(gone.map(|&id| self.update(UpdateKind::Removed, id)));
                let new = self.documents.difference(&old.documents).take(CONTENT_EVENTS + 1);
                gains.extend(new.map(|&id| Happening(id.into(), Cause::Opened)));
            } else {
                updates.push(Update::RESYNC);
            }
        }
        let happenings = [&gains[..], happenings].concat();
        let visible = Visible::load(view, Some(id), &happenings).await?;
        updates.extend(self.note(view, &visible, &happenings).await?);
        updates.extend(updates::of(view, &visible, &happenings).await?);
        Ok(updates)
    }

    async fn list(view: &View, corpus: &AuthorizedCorpus) -> Result<Self> {
        let mut board = Self { facts: Some(facts(corpus)), ..Self::hidden(corpus.id) };
        board.add(view, sight::held_by(view, corpus, BOARD_DOCUMENTS + 1).await?).await?;
        Ok(board)
    }

    /// Adds and removes the documents whose access the happenings may have changed, and tells of those removed.
    async fn note(
        &mut self,
        view: &View,
        visible: &Visible,
        happenings: &[Happening],
    ) -> Result<Vec<Update>> {
        let is_about_access = |Happening(_, cause): &&Happening| {
            !matches!(cause, Cause::Edited | Cause::Remarked(_) | Cause::RemarkDeleted(_))
        };
        let objects = happenings.iter().filter(is_about_access).map(|it| it.0);
        let (seen, hidden): (Vec<_>, Vec<_>) = objects.partition(|&id| visible.get(id).is_some());
        if !seen.is_empty() {
            self.add(view, only(seen)).await?;
        }
        let mut gone: Vec<DocumentId> = only(hidden);
        gone.retain(|id| self.documents.remove(id));
        Ok(gone.into_iter().map(|id| self.update(UpdateKind::Removed, id)).collect())
    }

    async fn add(&mut self, view: &View, documents: Vec<DocumentId>) -> Result<()> {
        let objects = documents.iter().map(|&id| id.into()).chain([self.corpus.into()]);
        let objects: Vec<ObjectId> = objects.collect();
        self.until = self.until.min(sight::first_expiry(view, objects).await?);
        self.documents.extend(documents);
        while self.documents.len() > BOARD_DOCUMENTS {
            self.documents.pop_first();
            self.is_whole = false;
        }
        Ok(())
    }

    fn update(&self, kind: UpdateKind, object: impl Into<ObjectId>) -> Update {
        let object = object.into();
        let context = matches!(object, ObjectId::Document(_)).then_some(self.corpus);
        Update { kind, object: Some(object), context }
    }
}

/// Hidden documents can fill the corpus, and that has no bearing on what is seen.
fn facts(corpus: &AuthorizedCorpus) -> CorpusFacts {
    CorpusFacts { is_full: false, ..corpus.facts() }
}

fn is_alike(one: &Viewer, other: &Viewer) -> bool {
    let [one, other] = [one, other].map(|viewer| {
        (BTreeSet::from_iter(&viewer.grantees), viewer.capabilities, viewer.is_superuser)
    });
    one == other
}
