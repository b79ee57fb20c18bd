//! Refusing a call that takes several ids, with all of those that are at fault.

use std::collections::HashMap;

use super::{AnyId, Error, Id, Result};

/// Each check goes on with the ids that passed those before it, so that one reply names them all.
pub struct Refusals {
    sent: Vec<AnyId>,
    first: Option<Error>,
    reasons: HashMap<AnyId, Error>,
}

impl Refusals {
    pub fn among(sent: &[impl Id]) -> Self {
        let sent = sent.iter().map(|id| id.widen()).collect();
        Self { sent, first: None, reasons: HashMap::new() }
    }

    /// For a call that also names the corpus that `sent` are to go into.
    pub fn with_target(target: impl Id, sent: &[impl Id]) -> Self {
        let mut refusals = Self::among(sent);
        refusals.sent.insert(0, target.widen());
        refusals
    }

    pub fn add(&mut self, id: impl Id, reason: Error) {
        self.first.get_or_insert_with(|| reason.clone());
        self.reasons.entry(id.widen()).or_insert(reason);
    }

    pub fn add_all(&mut self, reasons: impl IntoIterator<Item = (impl Id, Error)>) {
        reasons.into_iter().for_each(|(id, reason)| self.add(id, reason));
    }

    /// None if `id` is refused by this `outcome`.
    pub fn check<T>(&mut self, id: impl Id, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|reason| self.add(id, reason)).ok()
    }

    /// What `find` gives for each of `ids`. The others are refused as not found.
    pub fn found<I: Id, T>(&mut self, ids: &[I], mut find: impl FnMut(I) -> Option<T>) -> Vec<T> {
        ids.iter()
            .filter_map(|&id| self.check(id, find(id).ok_or_else(|| id.not_found())))
            .collect()
    }

    /// For what the remaining checks cannot do without. If it failed, the refusals so far come first.
    pub fn require<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.or_else(|error| self.finish().and(Err(error)))
    }

    /// Fails if anything has been refused.
    pub fn finish(&self) -> Result<()> {
        let Some(first) = self.first.clone() else { return Ok(()) };
        let reason = |id| Some((AnyId::to_string(id), self.reasons.get(id)?.clone()));
        let each = self.sent.iter().filter_map(reason).collect();
        Err(Error::Refused { first: Box::new(first), each })
    }
}
