//! The memory of request bodies.
//!
//! A body first waits until its whole size fits into its own caller's limit. Against everyone's it counts only as
//! it arrives, so a slow one holds little. Bodies that are half there could then all wait for each other, so when
//! nothing is left, one at a time may overdraw.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{CALLERS, CallerKey, PerCallerLimit, Reservation};
use crate::base::limits::WAITING;
use crate::base::{Error, Result};

pub struct BodyMemory {
    each: usize,
    of_callers: PerCallerLimit,
    shared: Arc<Semaphore>,
    overdraft: Arc<Semaphore>,
}

/// What one request holds, until this is dropped.
#[derive(Default)]
pub struct BodyShare {
    own: Option<Reservation>,
    shared: Option<OwnedSemaphorePermit>,
    overdraft: Option<OwnedSemaphorePermit>,
}

impl BodyMemory {
    pub fn new(each: usize) -> Self {
        Self {
            each,
            of_callers: PerCallerLimit::new(Semaphore::MAX_PERMITS, each, WAITING),
            shared: Arc::new(Semaphore::new((CALLERS - 1) * each)),
            overdraft: Arc::new(Semaphore::new(1)),
        }
    }

    pub fn is_short(&self) -> bool {
        self.overdraft.available_permits() == 0
    }

    /// Waits until `share` covers `now` bytes, of at `most` so many in the end. Only the first `most` counts.
    pub async fn cover(
        &self,
        share: &mut BodyShare,
        key: CallerKey,
        now: usize,
        most: usize,
    ) -> Result<()> {
        if share.own.is_none() {
            share.own = Some(self.of_callers.take(key, most).await?);
        }
        let held = share.shared.as_ref().map_or(0, OwnedSemaphorePermit::num_permits);
        let lacking =
            u32::try_from(now.min(self.each).saturating_sub(held)).map_err(Error::internal)?;
        if lacking == 0 || share.overdraft.is_some() {
            return Ok(());
        }
        tokio::select! {
            biased;
            more = Arc::clone(&self.shared).acquire_many_owned(lacking) => {
                let mut more = more.map_err(Error::internal)?;
                if let Some(held) = share.shared.take() {
                    more.merge(held);
                }
                share.shared = Some(more);
            }
            turn = Arc::clone(&self.overdraft).acquire_owned() => share.overdraft = Some(turn.map_err(Error::internal)?),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn bodies_that_have_filled_the_memory_finish_one_by_one() {
        let memory = BodyMemory::new(10);
        let mut shares = [(); 4].map(|()| BodyShare::default());
        let cover = |share: &mut BodyShare, caller: usize, now| {
            memory.cover(share, CallerKey::Subject(caller as u64), now, 10).now_or_never().is_some()
        };
        assert!(shares.iter_mut().enumerate().all(|(caller, share)| cover(share, caller, 5)));
        assert!(cover(&mut shares[0], 0, 10));
        assert!(!cover(&mut shares[1], 1, 10));
        shares[0] = BodyShare::default();
        assert!(cover(&mut shares[1], 1, 10));
    }
}
