//! Fair shares of what is scarce: connections, the turn to write, memory and cores.
//!
//! A party first waits for room in its own share, and only then for the resource. So however much
//! one party asks for, no more than its share ever stands in front of another.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::base::{Error, Limit, Result, UserId};

/// It takes this many parties to use up the readers or the memory. Two would not do: whoever has an
/// account can also call anonymously.
pub const PARTIES: usize = 3;

/// Whoever has one share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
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

/// So many units of one resource.
pub struct Shares {
    all: Arc<Semaphore>,
    total: usize,
    each: usize,
    line: Limit,
    parties: Mutex<HashMap<Party, Weak<Share>>>,
}

struct Share {
    units: Arc<Semaphore>,
    places_in_line: Semaphore,
}

/// Units that a party holds, until this is dropped.
pub struct Held {
    of_all: OwnedSemaphorePermit,
    of_share: OwnedSemaphorePermit,
    _share: Arc<Share>,
}

impl Shares {
    /// A party holds at most `each` of the `total`, and `line` bounds how often it may be waiting.
    pub fn new(total: usize, each: usize, line: Limit) -> Self {
        Self { all: Arc::new(Semaphore::new(total)), total, each, line, parties: Mutex::default() }
    }

    /// For what nobody waits for. A party holds up to `limit`, and there is room for so many `parties`.
    pub fn without_line(limit: Limit, parties: usize) -> Self {
        Self::new(parties * limit.max, limit.max, limit)
    }

    /// Waits in the party's line. To ask for more than a share is to ask for all of the share.
    pub async fn take(&self, party: Party, amount: usize) -> Result<Held> {
        let (share, amount) = (self.share_of(party), units(amount.min(self.each)));
        let place = share.places_in_line.try_acquire().map_err(|_| self.line.exceeded())?;
        let closed = |_| Error::Unavailable("server");
        let of_share = Arc::clone(&share.units).acquire_many_owned(amount).await.map_err(closed)?;
        let of_all = Arc::clone(&self.all).acquire_many_owned(amount).await.map_err(closed)?;
        drop(place);
        Ok(Held { of_all, of_share, _share: share })
    }

    /// For those who hold something already, or would hold this for long, and so must not wait.
    pub fn try_take(&self, party: Party, amount: usize) -> Result<Held> {
        let (share, amount) = (self.share_of(party), units(amount));
        let of_share = Arc::clone(&share.units).try_acquire_many_owned(amount);
        let of_share = of_share.map_err(|_| self.line.exceeded())?;
        let of_all = Arc::clone(&self.all).try_acquire_many_owned(amount);
        let of_all = of_all.map_err(|_| Error::Unavailable("server"))?;
        Ok(Held { of_all, of_share, _share: share })
    }

    /// Runs `work` away from the async threads, on one unit. The unit stays with the work, which
    /// goes on even if its caller has left.
    pub async fn run<T: Send + 'static>(
        &self,
        party: Party,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        let held = self.take(party, 1).await?;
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

    fn share_of(&self, party: Party) -> Arc<Share> {
        let mut parties = self.parties.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(share) = parties.get(&party).and_then(Weak::upgrade) {
            return share;
        }
        if parties.len() == parties.capacity() {
            parties.retain(|_, share| share.strong_count() > 0);
        }
        let share = Arc::new(Share {
            units: Arc::new(Semaphore::new(self.each)),
            places_in_line: Semaphore::new(self.line.max),
        });
        parties.insert(party, Arc::downgrade(&share));
        share
    }
}

impl Held {
    pub fn amount(&self) -> usize {
        self.of_all.num_permits()
    }

    /// `more` must be the same party's, and of the same resource.
    pub fn add(&mut self, more: Self) {
        self.of_all.merge(more.of_all);
        self.of_share.merge(more.of_share);
    }

    pub fn shrink_to(&mut self, amount: usize) {
        let surplus = self.amount().saturating_sub(amount);
        drop((self.of_all.split(surplus), self.of_share.split(surplus)));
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

    const LINE: Limit = Limit::new("line", 2, "places");

    #[test]
    fn a_party_with_a_long_line_stands_once_in_front_of_another() {
        let shares = Shares::new(1, 1, LINE);
        let first = shares.take(Party::Anonymous, 1).now_or_never().unwrap().unwrap();
        let mut second = pin!(shares.take(Party::Anonymous, 1));
        let mut third = pin!(shares.take(Party::Anonymous, 1));
        let mut other = pin!(shares.take(Party::Server, 1));
        assert!(
            second.as_mut().now_or_never().is_none() && third.as_mut().now_or_never().is_none()
        );
        let refused = shares.take(Party::Anonymous, 1).now_or_never().unwrap();
        assert!(matches!(refused, Err(Error::LimitExceeded { limit: LINE, .. })));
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
