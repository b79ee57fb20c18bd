//! The limit on open connections. A new one is never refused, or silent ones could keep everyone out. It takes
//! the place of one from the source that has the most.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::Source;

pub struct Connections {
    most: usize,
    open: Mutex<HashMap<usize, Arc<State>>>,
}

struct State {
    source: Source,
    activity: Mutex<Activity>,
    evicted: CancellationToken,
}

/// The least is closed first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Activity {
    requests_in_progress: usize,
    since: Instant,
    was_used: bool,
}

/// A connection's place, until this is dropped.
pub struct Slot(Arc<Connections>, Arc<State>);

/// A request in progress, until this is dropped.
pub struct Busy(Arc<State>);

impl Connections {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { most, open: Mutex::default() })
    }

    pub fn admit(self: &Arc<Self>, source: Source) -> Slot {
        let mut open = self.open.lock();
        if open.len() >= self.most {
            let sizes = open.values().counts_by(|state| state.source);
            let rank = |state: &State| (usize::MAX - sizes[&state.source], *state.activity.lock());
            let least = open.iter().min_by_key(|(_, state)| rank(state)).map(|(&key, _)| key);
            least.and_then(|key| open.remove(&key)).inspect(|state| state.evicted.cancel());
        }
        let activity = Mutex::new(Activity {
            requests_in_progress: 0,
            since: Instant::now(),
            was_used: false,
        });
        let state = Arc::new(State { source, activity, evicted: CancellationToken::new() });
        open.insert(Arc::as_ptr(&state).addr(), Arc::clone(&state));
        Slot(Arc::clone(self), state)
    }
}

impl Slot {
    pub fn busy(&self) -> Busy {
        let activity = &mut *self.1.activity.lock();
        let requests_in_progress = activity.requests_in_progress + 1;
        *activity = Activity { requests_in_progress, since: Instant::now(), was_used: true };
        Busy(Arc::clone(&self.1))
    }

    pub fn was_used(&self) -> bool {
        self.1.activity.lock().was_used
    }

    /// Ends when the connection must close, to make room.
    pub async fn evicted(&self) {
        self.1.evicted.cancelled().await;
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.0.open.lock().remove(&Arc::as_ptr(&self.1).addr());
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        self.0.activity.lock().requests_in_progress -= 1;
    }
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;

    use super::*;

    #[test]
    fn the_largest_source_gives_up_its_oldest_idle_connection() {
        let connections = Connections::new(4);
        let admit = |host| connections.admit(IpAddr::from([192, 0, 2, host]).into());
        let slots = [1, 2, 2, 2].map(admit);
        let _download = slots[1].busy();
        let _newcomer = admit(3);
        assert_eq!(
            slots.each_ref().map(|slot| slot.1.evicted.is_cancelled()),
            [false, false, true, false]
        );

        drop(slots);
        let later = [4, 4, 4].map(admit);
        assert!(later.iter().all(|slot| !slot.1.evicted.is_cancelled()));
    }
}
