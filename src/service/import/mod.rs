//! Taking in another application's people, content and access, on the server's own authority.
//!
//! An import is a series of short changes, so that running servers keep writing. The audit log, which
//! commits with each of them and is never pruned, is its memory: it makes nothing that the log says was
//! imported, and gives nothing that the log says was ever given or taken. So it can be interrupted
//! and run again, and undoes nobody's decision.

mod content;
mod people;
mod ties;

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::bail;
use tempfile::TempDir;

pub use self::content::NewObject;
pub use self::people::{Newcomer, Place, Profile};
use super::audit::{Action, Entry};
use super::{Change, DatabaseUrl, Services, setup};
use crate::error::Result;
use crate::fair::Party;
use crate::id::{AnyId, Id, Kind};
pub use crate::store::imports::Identity;
use crate::store::imports::{Rows, Schema};
use crate::store::{self, Db};

/// How many memberships, links or grants one change may take.
pub const TIES_A_CHANGE: usize = 4_000;
/// How many users, groups or objects, and how many bytes of their texts.
pub const THINGS_A_CHANGE: usize = 1_000;
pub const BYTES_A_CHANGE: usize = 1 << 20;

/// SQLite has a waiting writer look for the lock ten times a second. A longer rest is sure to let it in.
const REST: Duration = Duration::from_millis(110);
const REST_EVERY: Duration = Duration::from_secs(1);

/// What became of one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Made,
    /// An earlier run made it.
    Present,
    /// Someone has changed or deleted it here, or something that it needs, and that stands.
    Overruled,
    /// Something that was not imported has its external id or its key.
    Taken,
    /// It is not here, and was not to be made.
    Withheld,
}

/// What to do about something that no earlier run has made.
#[derive(Clone, Copy, PartialEq)]
pub enum IfNew {
    Make,
    Withhold,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Write,
    /// Decides everything as a real run would, and commits nothing.
    DryRun,
}

pub struct Import {
    services: Services,
    mode: Mode,
    /// What earlier runs made, by its origin.
    earlier: HashMap<Box<str>, AnyId>,
    /// What a dry run would have made by now.
    imagined: HashSet<AnyId>,
    rested: Instant,
    /// Stands in for a database that a dry run would have to create.
    _scratch: Option<TempDir>,
}

impl Import {
    pub async fn open(url: &DatabaseUrl, mode: Mode) -> anyhow::Result<Self> {
        let scratch = match mode {
            Mode::Write => None,
            Mode::DryRun => match store::imports::schema(url).await? {
                Schema::Absent => Some(TempDir::new()?),
                Schema::Outdated => {
                    bail!("`{url}` is from an earlier release; run `corpusgate migrate` first")
                }
                Schema::Current => None,
            },
        };
        let stand_in =
            scratch.as_ref().map(|dir| DatabaseUrl::sqlite(&dir.path().join("empty.db")));
        let services =
            Services::open(stand_in.as_ref().unwrap_or(url), Duration::ZERO, Default::default())
                .await?;
        if mode == Mode::Write {
            setup::sync(&services, &setup::Declarations::default()).await?;
        }

        use Action::*;
        let (db, mut earlier) =
            (services.store.snapshot(Party::Server, None).await?, HashMap::new());
        for action in
            [CreateUser, UpdateUser, CreateGroup, UpdateGroup, CreateCorpus, CreateDocument]
        {
            earlier.extend(store::imports::origins(&db, &action.to_string()).await?);
        }
        let (imagined, rested) = (HashSet::new(), Instant::now());
        Ok(Self { services, mode, earlier, imagined, rested, _scratch: scratch })
    }

    /// Whether anything has been imported into this database before.
    pub fn follows_another(&self) -> bool {
        !self.earlier.is_empty()
    }

    /// Whether anyone has created an object of this kind here.
    pub async fn has_own(&self, kind: Kind) -> Result<bool> {
        let action =
            if kind == Kind::Corpus { Action::CreateCorpus } else { Action::CreateDocument };
        store::imports::was_done_by_anyone(&self.snapshot().await?, &action.to_string()).await
    }

    /// Whether an administrator is in the database who can sign in.
    pub async fn has_admin(&self) -> Result<bool> {
        let db = self.snapshot().await?;
        let admins =
            store::users::find(&db, &store::role_grants::lasting_admins(&db).await?).await?;
        Ok(admins.values().any(|user| user.password_hash.is_some() || user.issuer.is_some()))
    }

    pub async fn close(self) {
        self.services.close().await;
    }

    async fn snapshot(&self) -> Result<Db> {
        self.services.store.snapshot(Party::Server, None).await
    }

    async fn change(&self) -> Result<Change> {
        let change = self.services.change(Party::Server).await?;
        store::imports::tune(&change.db).await?;
        Ok(change)
    }

    /// `made` are the ids of the users, groups and objects among `rows`.
    async fn commit(
        &mut self,
        change: Change,
        rows: Rows,
        entries: Vec<Entry>,
        made: Vec<AnyId>,
    ) -> Result<()> {
        let is_polled = store::imports::is_polled(&change.db);
        if self.mode == Mode::Write {
            rows.store(&change.db).await?;
            change.commit(entries).await?;
        } else {
            self.imagined.extend(made);
            change.commit([]).await?;
        }
        if is_polled && self.rested.elapsed() >= REST_EVERY {
            tokio::time::sleep(REST).await;
            self.rested = Instant::now();
        }
        Ok(())
    }

    fn earlier<I: Id>(&self, origin: &str) -> Option<I> {
        self.earlier.get(origin).copied().and_then(I::narrow)
    }

    async fn names(&self, db: &Db, ids: impl IntoIterator<Item = AnyId>) -> Result<Names> {
        let ids = HashSet::from_iter(ids);
        let mut names = store::imports::names(db, &ids).await?;
        names.extend(ids.intersection(&self.imagined).map(|&id| (id, String::new())));
        Ok(Names(names))
    }
}

/// Of users, groups and objects. What has been deleted has none.
struct Names(HashMap<AnyId, String>);

impl Names {
    fn of(&self, id: impl Id) -> Option<&str> {
        self.0.get(&id.widen()).map(String::as_str)
    }
}
