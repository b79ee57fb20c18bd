//! The happenings that one listener has yet to decide on.

use std::collections::{BTreeMap, VecDeque};

use super::happenings::Happening;
use super::routes::Batch;
use crate::base::{CorpusId, Error, Result};

/// How many happenings are routed, and about how many are decided on, at a time.
pub const BATCH_SIZE: usize = 200;
/// With these two, an inbox holds 10,000 small changes, or over 200,000 objects of large ones.
const CAPACITY: usize = 260_000;
const BATCH_WEIGHT: usize = 25;

pub struct Inbox {
    pub scope: Option<CorpusId>,
    batches: VecDeque<Batch>,
    weight: usize,
    has_gap: bool,
}

impl Inbox {
    pub fn new(scope: Option<CorpusId>) -> Self {
        Self { scope, batches: VecDeque::new(), weight: 0, has_gap: false }
    }

    pub fn is_empty(&self) -> bool {
        self.weight == 0 && !self.has_gap
    }

    pub fn push(&mut self, batch: &Batch) {
        self.weight = self.weight.saturating_add(batch.len() + BATCH_WEIGHT);
        if self.weight > CAPACITY {
            self.batches = VecDeque::new();
        } else {
            self.batches.push_back(Batch::clone(batch));
        }
    }

    pub fn note_gap(&mut self) {
        *self = Self { has_gap: true, ..Self::new(self.scope) };
    }

    /// The oldest, or none if some may have been missed.
    ///
    /// An overflow is a failure and no gap, since all that filled the inbox may be hidden from its listener.
    pub fn take(&mut self) -> Result<Option<Vec<Happening>>> {
        if self.has_gap {
            return Ok(None);
        }
        if self.weight > CAPACITY {
            return Err(Error::Unavailable("server"));
        }
        // A happening comes once for each route to the listener.
        let mut taken = BTreeMap::new();
        while taken.len() < BATCH_SIZE
            && let Some(batch) = self.batches.pop_front()
        {
            self.weight -= batch.len() + BATCH_WEIGHT;
            taken.extend(batch.iter().copied());
        }
        Ok(Some(taken.into_values().collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::DocumentId;
    use crate::store::live::happenings::Cause;

    #[test]
    fn an_inbox_that_overflows_lets_go_of_everything_and_fails() {
        let batch = Batch::from([(1, Happening(DocumentId::generate().into(), Cause::Edited))]);
        let mut inbox = Inbox::new(None);
        (0..10_000).for_each(|_| inbox.push(&batch));
        assert_eq!(inbox.take().unwrap(), Some(vec![batch[0].1]));
        assert!(inbox.is_empty());

        (0..10_001).for_each(|_| inbox.push(&batch));
        assert_eq!(Batch::strong_count(&batch), 1);
        assert!(matches!(inbox.take(), Err(Error::Unavailable(_))));
    }
}
