//! Per-caller limits on what is scarce: connections, the write lock, memory and cores.
//!
//! A caller first waits for room within their own limit, and only then for the resource. So however much
//! one caller asks for, no more than their limit is ever queued in front of another.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::base::{Error, Limit, Result, UserId};

/// It takes this many callers to use up the readers or the memory. Two would not do: whoever has an
/// account can also call anonymously.
pub const CALLERS: usize = 3;

/// Whom a limit applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CallerKey {
    /// With all their sessions and tokens.
    User(UserId),
    /// All callers without credentials, together.
    Anonymous,
    /// Someone who has yet to prove who they are, or a readiness probe.
    Source(Source),
    /// The hashed subject of a provider's token, until its user has been looked up.
    Subject(u64),
    Server,
}

/// Where a request comes from. The default stands for the server itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Source(Option<IpAddr>);

impl From<IpAddr> for Source {
    /// One subscriber has a whole /64 of IPv6 addresses.
    fn from(address: IpAddr) -> Self {
        Self(Some(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        }))
    }
}

/// A semaphore over one resource, of which each caller may hold only a part.
pub struct PerCallerLimit {
    all: Arc<Semaphore>,
    total: usize,
    each: usize,
    queue: Limit,
    callers: Mutex<HashMap<CallerKey, Weak<CallerState>>>,
}

struct CallerState {
    units: Arc<Semaphore>,
    places_in_queue: Semaphore,
}

/// Units that a caller holds, until this is dropped.
pub struct Reservation {
    of_all: OwnedSemaphorePermit,
    of_caller: OwnedSemaphorePermit,
    _state: Arc<CallerState>,
}

impl PerCallerLimit {
    /// A caller holds at most `each` of the `total`, and `queue` bounds how often it may be waiting.
    pub fn new(total: usize, each: usize, queue: Limit) -> Self {
        Self { all: Arc::new(Semaphore::new(total)), total, each, queue, callers: Mutex::default() }
    }

    /// For what nobody waits for. A caller holds up to `limit`, and there is room for so many `callers`.
    pub fn without_queue(limit: Limit, callers: usize) -> Self {
        Self::new(callers * limit.max, limit.max, limit)
    }

    /// Waits in the caller's queue. An `amount` above the caller's limit is cut to that limit.
    pub async fn take(&self, key: CallerKey, amount: usize) -> Result<Reservation> {
        let (state, amount) = (self.state_of(key), units(amount.min(self.each)));
        let place = state.places_in_queue.try_acquire().map_err(|_| self.queue.exceeded())?;
        let closed = |_| Error::Unavailable("server");
        let of_caller =
            Arc::clone(&state.units).acquire_many_owned(amount).await.map_err(closed)?;
        let of_all = Arc::clone(&self.all).acquire_many_owned(amount).await.map_err(closed)?;
        drop(place);
        Ok(Reservation { of_all, of_caller, _state: state })
    }

    /// For those who hold something already, or would hold this for long, and so must not wait.
    pub fn try_take(&self, key: CallerKey, amount: usize) -> Result<Reservation> {
        let (state, amount) = (self.state_of(key), units(amount));
        let of_caller = Arc::clone(&state.units).try_acquire_many_owned(amount);
        let of_caller = of_caller.map_err(|_| self.queue.exceeded())?;
        let of_all = Arc::clone(&self.all).try_acquire_many_owned(amount);
        let of_all = of_all.map_err(|_| Error::Unavailable("server"))?;
        Ok(Reservation { of_all, of_caller, _state: state })
    }

    /// Runs `work` away from the async threads, on one unit. The unit stays with the work, which
    /// goes on even if its caller has left.
    pub async fn run<T: Send + 'static>(
        &self,
        key: CallerKey,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        let held = self.take(key, 1).await?;
        off_thread(move || {
            let _held = held;
            work()
        })
        .await
    }

    /// Waits until nothing is held, and refuses everyone from then on.
    pub async fn close(&self) {
        let _everything = self.all.acquire_many(units(self.total)).await;
        self.all.close();
    }

    fn state_of(&self, key: CallerKey) -> Arc<CallerState> {
        let mut callers = self.callers.lock();
        if let Some(state) = callers.get(&key).and_then(Weak::upgrade) {
            return state;
        }
        if callers.len() == callers.capacity() {
            callers.retain(|_, state| state.strong_count() > 0);
        }
        let state = Arc::new(CallerState {
            units: Arc::new(Semaphore::new(self.each)),
            places_in_queue: Semaphore::new(self.queue.max),
        });
        callers.insert(key, Arc::downgrade(&state));
        state
    }
}

impl Reservation {
    pub fn amount(&self) -> usize {
        self.of_all.num_permits()
    }

    /// `more` must be the same caller's, and of the same resource.
    pub fn add(&mut self, more: Self) {
        self.of_all.merge(more.of_all);
        self.of_caller.merge(more.of_caller);
    }

    pub fn shrink_to(&mut self, amount: usize) {
        let surplus = self.amount().saturating_sub(amount);
        drop((self.of_all.split(surplus), self.of_caller.split(surplus)));
    }
}

fn units(amount: usize) -> u32 {
    amount.try_into().unwrap_or(u32::MAX)
}

/// Runs `work` away from the async threads, at once. For work of which something else already
/// bounds the amount.
pub async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let span = tracing::Span::current();
    tokio::task::spawn_blocking(move || span.in_scope(work)).await.map_err(Error::internal)
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use futures_util::FutureExt;

    use super::*;

    const QUEUE: Limit = Limit::new("line", 2, "places");

    #[test]
    fn a_caller_with_a_long_queue_delays_another_once() {
        let limit = PerCallerLimit::new(1, 1, QUEUE);
        let first = limit.take(CallerKey::Anonymous, 1).now_or_never().unwrap().unwrap();
        let mut second = pin!(limit.take(CallerKey::Anonymous, 1));
        let mut third = pin!(limit.take(CallerKey::Anonymous, 1));
        let mut other = pin!(limit.take(CallerKey::Server, 1));
        assert!(
            second.as_mut().now_or_never().is_none() && third.as_mut().now_or_never().is_none()
        );
        let refused = limit.take(CallerKey::Anonymous, 1).now_or_never().unwrap();
        assert!(matches!(refused, Err(Error::LimitExceeded { limit: QUEUE, .. })));
        assert!(other.as_mut().now_or_never().is_none());

        drop(first);
        assert!(second.as_mut().now_or_never().is_none());
        drop(other.now_or_never().unwrap().unwrap());
        assert!(second.now_or_never().is_some());
    }

    #[test]
    fn addresses_of_one_subscriber_are_one_source() {
        let source = |address: &str| Source::from(address.parse::<IpAddr>().unwrap());
        assert_eq!(source("2001:db8:0:1::1"), source("2001:db8:0:1:ffff::2"));
        assert_ne!(source("2001:db8:0:1::1"), source("2001:db8:0:2::1"));
        assert_ne!(source("::ffff:192.0.2.1"), source("::ffff:192.0.2.2"));
    }
}
