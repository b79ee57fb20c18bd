//! The bytes that one request may load and answer with.
//!
//! They are counted while the reply is built, so that one which is too large is given up before it
//! exists. Beyond a small allowance they come out of the caller's memory limit for replies.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{CallerKey, PerCallerLimit, Reservation};
use crate::base::limits::{REPLY, REPLY_MEMORY, REPLY_VALUES};
use crate::base::{Error, Result};

/// What any request may use without asking. Memory is also taken in steps of this.
pub const ALLOWANCE: usize = 256 << 10;

/// About what a value takes in memory besides its text, until the reply is serialized.
const VALUE_SIZE: usize = 100;

pub struct Budget {
    memory: Arc<PerCallerLimit>,
    caller_key: CallerKey,
    account: Mutex<Account>,
}

#[derive(Default)]
struct Account {
    /// The finished replies of a batch.
    kept: usize,
    usage: Usage,
    held: Option<Reservation>,
}

/// Of the operation in progress.
#[derive(Default)]
struct Usage {
    loaded: usize,
    written: usize,
    values: usize,
    /// Once there is one, everything fails with it.
    overrun: Option<Error>,
}

impl Account {
    fn needs(&self) -> usize {
        let Usage { loaded, written, values, .. } = self.usage;
        (self.kept + loaded.max(written + values * VALUE_SIZE)).min(REPLY.max)
    }

    fn room(&self) -> usize {
        (ALLOWANCE + self.held.as_ref().map_or(0, Reservation::amount)).min(REPLY.max)
    }
}

impl Budget {
    pub fn new(memory: Arc<PerCallerLimit>, caller_key: CallerKey) -> Self {
        Self { memory, caller_key, account: Mutex::default() }
    }

    /// Counts text that is read from the database.
    pub fn load(&self, bytes: usize) -> Result<()> {
        self.count(|usage| usage.loaded += bytes)
    }

    /// How much more can be loaded as things stand.
    pub fn room_to_load(&self) -> usize {
        let account = self.account.lock();
        account.room().saturating_sub(account.kept + account.usage.loaded)
    }

    /// Fails as loading `bytes` would, and else makes room for them.
    pub fn expect(&self, bytes: usize) -> Result<()> {
        self.load(bytes)?;
        self.account.lock().usage.loaded -= bytes;
        Ok(())
    }

    /// Counts a part of the reply: its text, and how many values it is.
    pub fn write(&self, bytes: usize, values: usize) -> Result<()> {
        self.count(|usage| {
            usage.written += bytes;
            usage.values += values;
        })
    }

    /// The serialized reply has reached `length`, which may be more than its fields let on.
    pub fn grow_to(&self, length: usize) -> Result<()> {
        self.count(|usage| usage.written = usage.written.max(length))
    }

    pub fn written(&self) -> usize {
        self.account.lock().usage.written
    }

    /// Ends an operation, of which only a reply of `length` stays in memory.
    pub fn keep(&self, length: usize) {
        let account = &mut *self.account.lock();
        account.kept += length;
        account.usage = Usage::default();
        if let Some(held) = &mut account.held {
            held.shrink_to(account.kept.saturating_sub(ALLOWANCE));
        }
    }

    /// If the operation failed only because the caller's other replies are in the way, waits for
    /// room to run it again, and says so. Nobody waits while holding memory, or all could be waiting.
    pub async fn wait_for_room(&self) -> Result<bool> {
        let wanted = {
            let account = &mut *self.account.lock();
            let is_crowded = matches!(
                account.usage.overrun,
                Some(Error::LimitExceeded { limit: REPLY_MEMORY, .. })
            );
            if !is_crowded || account.kept > ALLOWANCE {
                return Ok(false);
            }
            let wanted = 2 * account.needs();
            (account.usage, account.held) = (Usage::default(), None);
            wanted
        };
        let held = self.memory.take(self.caller_key, wanted).await?;
        self.account.lock().held = Some(held);
        Ok(true)
    }

    /// Waits for room to send `bytes` that are no part of a reply, such as a chunk of a file.
    pub async fn room_to_send(&self, bytes: usize) -> Result<Reservation> {
        self.memory.take(self.caller_key, bytes).await
    }

    fn count(&self, add: impl FnOnce(&mut Usage)) -> Result<()> {
        let account = &mut *self.account.lock();
        if let Some(overrun) = &account.usage.overrun {
            return Err(overrun.clone());
        }
        add(&mut account.usage);
        self.cover(account).inspect_err(|overrun| account.usage.overrun = Some(overrun.clone()))
    }

    fn cover(&self, account: &mut Account) -> Result<()> {
        REPLY.check(account.kept + account.usage.loaded.max(account.usage.written))?;
        REPLY_VALUES.check(account.usage.values)?;
        let lacking = account.needs().saturating_sub(account.room());
        if lacking == 0 {
            return Ok(());
        }
        let more = self.memory.try_take(self.caller_key, lacking.next_multiple_of(ALLOWANCE));
        let more = more.map_err(|_| REPLY_MEMORY.exceeded())?;
        match &mut account.held {
            Some(held) => held.add(more),
            None => account.held = Some(more),
        }
        Ok(())
    }
}
