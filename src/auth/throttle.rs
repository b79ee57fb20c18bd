//! Slows down the guessing of passwords. Each server process counts for itself.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use crate::base::Result;
use crate::base::limits::FAILED_SIGN_INS;
use crate::fairness::Source;

const WINDOW: Duration = Duration::from_secs(60);

/// Recent failures by folded username, whether or not such a user exists, and by source, so that
/// nobody can lock a user out from elsewhere. Each failure costs a password hash,
/// which bounds how many entries one window can gather.
#[derive(Default)]
pub struct Throttle(Mutex<HashMap<Key, Failures>>);

type Key = (String, Source);

struct Failures {
    first: Instant,
    count: usize,
}

impl Throttle {
    pub fn check(&self, key: &Key) -> Result<()> {
        let failures = self.recent(Instant::now()).get(key).map_or(0, |failures| failures.count);
        FAILED_SIGN_INS.check(failures + 1)
    }

    pub fn record_failure(&self, key: &Key) {
        let now = Instant::now();
        let none = Failures { first: now, count: 0 };
        self.recent(now).entry(key.clone()).or_insert(none).count += 1;
    }

    fn recent(&self, now: Instant) -> MutexGuard<'_, HashMap<Key, Failures>> {
        let mut all = self.0.lock();
        all.retain(|_, failures| now < failures.first + WINDOW);
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_are_forgotten_after_the_window() {
        let (throttle, ann) = (Throttle::default(), ("ann".to_owned(), Source::default()));
        (0..FAILED_SIGN_INS.max).for_each(|_| throttle.record_failure(&ann));
        assert!(throttle.check(&ann).is_err());

        drop(throttle.recent(Instant::now() + WINDOW));
        assert!(throttle.check(&ann).is_ok());
    }
}
