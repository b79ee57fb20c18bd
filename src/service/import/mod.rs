//! Taking in another application's people, content and access, on the server's own authority.
//!
//! A database takes one dump. An import is a series of short changes, so that running servers keep
//! writing. The audit log, which commits with each of them and is never pruned, is its memory: it makes
//! nothing that the log says was imported, and gives nothing that the log says was ever given or taken.
//! So it can be interrupted and resumed, and undoes nobody's decision.

mod content;
mod people;
mod relations;

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::bail;
use tempfile::TempDir;

pub use self::content::NewObject;
pub use self::people::{NewGrantee, Place, Profile};
use super::events::{Action, Event};
use super::{Change, DatabaseUrl, Services, setup};
use crate::base::{AnyId, Error, Id, Kind, Result, Timestamp};
use crate::fairness::CallerKey;
pub use crate::store::imports::Identity;
use crate::store::imports::{Record, Rows, Schema};
use crate::store::{self, Tx};

/// How many memberships, links or grants one change may take.
pub const PAIRS_PER_CHANGE: usize = 4_000;
/// How many users, groups or objects, and how many bytes of their texts.
pub const ITEMS_PER_CHANGE: usize = 1_000;
pub const BYTES_PER_CHANGE: usize = 1 << 20;

/// SQLite has a waiting writer look for the lock ten times a second. A longer rest is sure to let it in.
const REST: Duration = Duration::from_millis(110);
const REST_EVERY: Duration = Duration::from_secs(1);

/// What became of one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Made,
    /// An earlier run made it.
    Present,
    /// Someone has changed or deleted it here, or something that it needs, and that is respected.
    Overruled,
    /// Something that was not imported has its external id or its key.
    Taken,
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
    record: Record,
    /// What earlier runs made, by its origin.
    earlier: HashMap<Box<str>, AnyId>,
    /// What a dry run would have made by now.
    simulated: HashSet<AnyId>,
    rested: Instant,
    /// Takes the place of a database that a dry run would have to create.
    _scratch: Option<TempDir>,
}

impl Import {
    /// `digest` tells the dump from any other, and `flags` say how it is read.
    pub async fn open(
        url: &DatabaseUrl,
        mode: Mode,
        digest: String,
        flags: String,
    ) -> anyhow::Result<Self> {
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
        let empty = scratch.as_ref().map(|dir| DatabaseUrl::sqlite(&dir.path().join("empty.db")));
        let services =
            Services::open(empty.as_ref().unwrap_or(url), Duration::ZERO, Default::default())
                .await?;
        if mode == Mode::Write {
            setup::sync(&services, &setup::Declarations::default()).await?;
        }

        use Action::*;
        let tx = services.snapshot().await?;
        let mut earlier = HashMap::new();
        for action in
            [CreateUser, UpdateUser, CreateGroup, UpdateGroup, CreateCorpus, CreateDocument]
        {
            earlier.extend(store::imports::origins(&tx, &action.to_string()).await?);
        }
        let mut import = Self {
            services,
            mode,
            record: Record { digest, flags, started_at: Timestamp::now() },
            earlier,
            simulated: HashSet::new(),
            rested: Instant::now(),
            _scratch: scratch,
        };
        import.resumes(&tx).await?;
        Ok(import)
    }

    /// Records the dump, so that no other can follow it. It comes before every other change.
    pub async fn begin(&mut self) -> Result<()> {
        let change = self.change().await?;
        let mut rows = Rows::default();
        rows.record = (!self.resumes(&change.tx).await?).then(|| self.record.clone());
        self.commit(change, rows, Vec::new(), Vec::new()).await
    }

    /// Whether the database has begun to take this dump. Any other that it has taken is an error.
    async fn resumes(&mut self, tx: &Tx) -> Result<bool> {
        let problem = match store::imports::record(tx).await? {
            None if self.earlier.is_empty() => return Ok(false),
            None => "Release 0.2.0 imported into this database, and did not record its dump".into(),
            Some(begun) if begun.digest != self.record.digest => {
                format!("A different dump was imported into this database at {}", begun.started_at)
            }
            Some(begun) if begun.flags != self.record.flags => format!(
                "This dump was imported with other flags. To resume it, pass these: {}",
                begun.flags
            ),
            Some(begun) => {
                self.record = begun;
                return Ok(true);
            }
        };
        Err(Error::Conflict(format!(
            "{problem}. Another import would keep access that it does not give, so it takes a new \
             database. Nothing was changed."
        )))
    }

    /// The ids of the users, groups and objects, and the keys of the roles, through which someone may
    /// have taken access away since the first run began.
    pub async fn narrowed(&self) -> Result<HashSet<String>> {
        use Action::*;
        let actions = [
            ChangeGrant,
            SetPublic,
            RemoveMember,
            DeleteGroup,
            RevokeRole,
            RevokeGroupRole,
            UpdateRole,
            DeleteRole,
        ];
        let actions = actions.iter().map(Action::to_string).collect();
        store::imports::changed(&self.services.snapshot().await?, actions, self.record.started_at)
            .await
    }

    /// Whether anyone has created an object of this kind here.
    pub async fn has_own(&self, kind: Kind) -> Result<bool> {
        let action =
            if kind == Kind::Corpus { Action::CreateCorpus } else { Action::CreateDocument };
        store::imports::was_done_by_anyone(&self.services.snapshot().await?, &action.to_string())
            .await
    }

    /// Whether an administrator is in the database who can sign in.
    pub async fn has_admin(&self) -> Result<bool> {
        let tx = self.services.snapshot().await?;
        let admins =
            store::users::find(&tx, &store::role_grants::lasting_admins(&tx).await?).await?;
        Ok(admins.values().any(|user| user.password_hash.is_some() || user.issuer.is_some()))
    }

    pub async fn close(self) {
        self.services.close().await;
    }

    async fn change(&self) -> Result<Change> {
        let change = self.services.change(CallerKey::Server).await?;
        store::imports::tune(&change.tx).await?;
        Ok(change)
    }

    /// `made` are the ids of the users, groups and objects among `rows`.
    async fn commit(
        &mut self,
        change: Change,
        rows: Rows,
        events: Vec<Event>,
        made: Vec<AnyId>,
    ) -> Result<()> {
        let is_polled = store::imports::is_polled(&change.tx);
        if self.mode == Mode::Write {
            rows.store(&change.tx).await?;
            change.commit(events).await?;
        } else {
            self.simulated.extend(made);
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

    async fn names(&self, tx: &Tx, ids: impl IntoIterator<Item = AnyId>) -> Result<Names> {
        let ids = HashSet::from_iter(ids);
        let mut names = store::imports::names(tx, &ids).await?;
        names.extend(ids.intersection(&self.simulated).map(|&id| (id, String::new())));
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
