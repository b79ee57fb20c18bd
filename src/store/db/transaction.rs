//! A transaction: a read-only snapshot, or a change under its write lock. Every statement runs in one.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sea_orm::sqlx::sqlite::SqliteColumn;
use sea_orm::sqlx::{Column, Decode, Row, Sqlite, Type, ValueRef};
use sea_orm::{ConnectionTrait, DbBackend, DbErr, ExecResult, QueryResult, Statement};
use tokio::sync::{MappedMutexGuard, Mutex, MutexGuard};
use tracing::Instrument;

use super::connection::Connection;
use super::pool::Checkout;
use super::postgres::{Call, Step};
use super::queue::{Queued, StatementQueue};
use crate::base::{AnyId, Error, Id, Result};
use crate::fairness::Budget;
use crate::policy::{Permit, to};
use crate::store::WriteLock;

/// Shorter values are bounded well enough by an operation's cost.
const LONG_VALUE: usize = 1 << 10;
/// Besides its values.
const ROW_SIZE: usize = 400;

pub(in crate::store) type Weigh<'a> = dyn Fn(&QueryResult) -> usize + Sync + 'a;

/// Dropping the last copy cancels the statement that is running, and rolls back.
#[derive(Clone)]
pub struct Tx(Arc<Inner>);

struct Inner {
    /// None once it is committed.
    checkout: Mutex<Option<Checkout>>,
    /// None for a snapshot.
    lock: Option<WriteLock>,
    /// The objects that it has made, which nobody else can see yet.
    created: parking_lot::Mutex<HashSet<AnyId>>,
    backend: DbBackend,
    budget: Option<Arc<Budget>>,
    /// For a change to content on PostgreSQL.
    queue: Option<StatementQueue>,
}

impl Tx {
    pub(in crate::store) fn new(checkout: Checkout, budget: Option<Arc<Budget>>) -> Self {
        let backend = checkout.pool.options.backend();
        let is_to_content = matches!(checkout.lock, Some(WriteLock::PerObject(_)));
        let queue = (backend == DbBackend::Postgres && is_to_content).then(StatementQueue::default);
        let (lock, created) = (checkout.lock.clone(), parking_lot::Mutex::default());
        Self(Arc::new(Inner {
            checkout: Mutex::new(Some(checkout)),
            lock,
            created,
            backend,
            budget,
            queue,
        }))
    }

    /// The id in `permit`. In a write transaction its object must be locked, or the decision behind the permit
    /// could stop being true before the commit.
    pub fn locked<I: Id, A: to::Action>(&self, permit: Permit<I, A>) -> Result<I> {
        self.locked_through(None::<I>, permit)
    }

    /// [`Self::locked`], where the lock may be named by a `part` of the object, such as a corpus's label.
    #[expect(clippy::disallowed_methods, reason = "this is the check")]
    pub(in crate::store) fn locked_through<I: Id, A: to::Action>(
        &self,
        part: Option<impl Id>,
        permit: Permit<I, A>,
    ) -> Result<I> {
        let (id, Inner { lock, created, .. }) = (permit.unchecked_id(), &*self.0);
        let is_locked = |id| {
            created.lock().contains(&id)
                || lock.as_ref().is_none_or(|lock| lock.covers(id, A::NEEDS))
        };
        if is_locked(id.widen()) || part.map(Id::widen).is_some_and(is_locked) {
            return Ok(id);
        }
        Err(Error::internal(format!("a change to `{id}` has not locked it")))
    }

    pub(in crate::store) fn all_locked<I: Id, A: to::Action>(
        &self,
        permits: &[Permit<I, A>],
    ) -> Result<Vec<I>> {
        permits.iter().map(|&permit| self.locked(permit)).collect()
    }

    pub(in crate::store) fn note_created(&self, id: impl Id) {
        self.0.created.lock().insert(id.widen());
    }

    /// PostgreSQL merges them into its index after the commit, when no lock is held.
    pub(in crate::store) async fn note_terms(&self, bytes: usize) -> Result<()> {
        self.checkout().await?.terms += bytes;
        Ok(())
    }

    /// What the long values that are read count against, if anything.
    pub(in crate::store) fn budget(&self) -> Option<&Budget> {
        self.0.budget.as_deref()
    }

    /// Counts what `weigh` says of each row against the budget, as the row arrives.
    pub(in crate::store) async fn fetch(
        &self,
        statement: Statement,
        weigh: &Weigh<'_>,
    ) -> Result<Vec<QueryResult>> {
        // With content, a batch would take two round trips, and the query alone takes one.
        if let Some((queue, call)) =
            self.as_call(&statement).filter(|(_, call)| !call.has_content())
        {
            let rows = queue.push_query(call);
            // Queries that are awaited together all get in.
            tokio::task::yield_now().await;
            self.flush().await?;
            return rows.await.map_err(Error::internal)?;
        }
        let mut running = self.start(&statement).await?;
        let (mut arriving, mut rows) =
            (running.checkout.connection().await?.fetch(statement), Vec::new());
        while let Some(row) = arriving.try_next().await? {
            if let Some(budget) = self.budget()
                && let bytes @ 1.. = weigh(&row)
            {
                budget.load(bytes)?;
            }
            rows.push(row);
        }
        drop(arriving);
        running.finish();
        Ok(rows)
    }

    /// Writes a few rows by their keys. That may wait for the next statement or the commit, which then
    /// fails if this does.
    pub(in crate::store) async fn write(&self, statement: Statement) -> Result<()> {
        let Some((queue, call)) = self.as_call(&statement) else {
            return Ok(self.execute_raw(statement).await.map(drop)?);
        };
        queue.push(call);
        if queue.is_full() { self.flush().await } else { Ok(()) }
    }

    /// Runs a query whose values are few and short. If it is the first, it takes no round trip of its own.
    pub(in crate::store) async fn open_with(&self, query: Statement) -> Result<Vec<QueryResult>> {
        let mut running = self.start(&query).await?;
        let rows = match &mut running.checkout.connection {
            Some(connection) => connection.fetch(query).try_collect().await?,
            None => running.checkout.begin(Some(&query)).await?,
        };
        running.finish();
        Ok(rows)
    }

    /// Begins now, and not at the first statement.
    pub async fn begin(&self) -> Result<()> {
        Ok(self.checkout().await?.connection().await.map(drop)?)
    }

    pub async fn commit(self) -> Result<()> {
        self.commit_after(Vec::new()).await
    }

    /// Sends the queued statements, and then `commands`, in the batch that commits.
    pub(in crate::store) async fn commit_after(self, commands: Vec<String>) -> Result<()> {
        let checkout = self.0.checkout.lock().await.take().ok_or_else(ended)?;
        let statements = self.statements();
        let logged = Logged::begin(&checkout, statements.iter().map(|queued| &queued.call.sql));
        let commit = async move {
            let commands = commands.into_iter().map(Step::Command);
            checkout.commit(statements.iter().map(Queued::step).chain(commands).collect()).await?;
            logged.end();
            Ok(())
        };
        // On a task of its own, so that a disconnect cannot cut it short.
        tokio::spawn(commit.in_current_span()).await.map_err(Error::internal)?
    }

    /// Waits for the statement before.
    async fn checkout(&self) -> Result<MappedMutexGuard<'_, Checkout>> {
        MutexGuard::try_map(self.0.checkout.lock().await, Option::as_mut).map_err(|_| ended())
    }

    /// Marks a statement as begun, once those that come before it have run.
    async fn start(&self, statement: &Statement) -> Result<Running<'_>> {
        if self.0.queue.is_some() {
            self.flush().await?;
        }
        Ok(Running::begin(self.checkout().await?, [&statement.sql].into_iter()))
    }

    fn as_call(&self, statement: &Statement) -> Option<(&StatementQueue, Call)> {
        Some((self.0.queue.as_ref()?, Call::of(statement)?))
    }

    fn statements(&self) -> Vec<Queued> {
        self.0.queue.as_ref().map(StatementQueue::take).unwrap_or_default()
    }

    /// Boxed, so that the future of every statement does not hold this one.
    fn flush(&self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let (checkout, statements) = (self.checkout().await?, self.statements());
            if statements.is_empty() {
                return Ok(());
            }
            let mut running =
                Running::begin(checkout, statements.iter().map(|queued| &queued.call.sql));
            let Connection::Postgres(session) = running.checkout.connection().await? else {
                return Err(Error::internal("only PostgreSQL queues statements"));
            };
            match session.run_batch(statements.iter().map(Queued::step).collect()).await {
                Ok(answers) => {
                    running.finish();
                    statements
                        .into_iter()
                        .zip(answers)
                        .for_each(|(queued, rows)| queued.answer(Ok(rows)));
                    Ok(())
                }
                Err(error) => {
                    let error = Error::from(error);
                    statements.into_iter().for_each(|queued| queued.answer(Err(error.clone())));
                    Err(error)
                }
            }
        })
    }
}

struct Running<'a> {
    checkout: MappedMutexGuard<'a, Checkout>,
    logged: Logged,
}

impl<'a> Running<'a> {
    fn begin<'b>(
        mut checkout: MappedMutexGuard<'a, Checkout>,
        texts: impl ExactSizeIterator<Item = &'b String>,
    ) -> Self {
        checkout.is_running = true;
        Self { logged: Logged::begin(&checkout, texts), checkout }
    }

    fn finish(mut self) {
        self.checkout.is_running = false;
        self.logged.end();
    }
}

/// The statements of one round trip, with its start, if they are to be logged.
struct Logged(Option<(Vec<String>, Instant)>);

impl Logged {
    /// Also counts them. It takes their texts alone: values may be secrets.
    fn begin<'a>(checkout: &Checkout, texts: impl ExactSizeIterator<Item = &'a String>) -> Self {
        checkout.pool.statements.fetch_add(texts.len() as u64, Ordering::Relaxed);
        let is_logged = tracing::enabled!(target: "corpusgate::sql", tracing::Level::TRACE);
        Self(is_logged.then(|| (texts.cloned().collect(), Instant::now())))
    }

    fn end(self) {
        let Some((texts, started)) = self.0 else { return };
        for sql in texts {
            tracing::trace!(target: "corpusgate::sql", elapsed = ?started.elapsed(), sql);
        }
    }
}

fn ended() -> Error {
    Error::internal("a transaction was used after its commit")
}

#[async_trait::async_trait]
impl ConnectionTrait for Tx {
    fn get_database_backend(&self) -> DbBackend {
        self.0.backend
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        let mut running = self.start(&statement).await?;
        let connection = running.checkout.connection().await.map_err(Error::from)?;
        let result = connection.execute(statement).await.map_err(Error::from)?;
        running.finish();
        Ok(result)
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        self.execute_raw(Statement::from_string(self.0.backend, sql)).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        Ok(self.query_all_raw(statement).await?.into_iter().next())
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        Ok(self.fetch(statement, &|row| value_bytes(row, LONG_VALUE)).await?)
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        // Without a runtime the connection just closes, which rolls back too.
        if let Some(checkout) = self.checkout.get_mut().take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(checkout.roll_back());
        }
    }
}

/// About what a row takes in memory once it is read. For rows whose number only the budget bounds.
pub(in crate::store) fn whole_size(row: &QueryResult) -> usize {
    ROW_SIZE + value_bytes(row, 0)
}

/// The size of those values in a row that have at least `least` bytes.
fn value_bytes(row: &QueryResult, least: usize) -> usize {
    let is_long = |size: &usize| *size >= least;
    if let Some(row) = row.try_as_pg_row() {
        let size = |column| Some(row.try_get_raw(column).ok()?.as_bytes().ok()?.len());
        return (0..row.len()).filter_map(size).filter(is_long).sum();
    }
    let Some(row) = row.try_as_sqlite_row() else { return 0 };
    let size = |column: &SqliteColumn| {
        // Most are declared as numbers, and need no look.
        if <bool as Type<Sqlite>>::compatible(column.type_info()) {
            return None;
        }
        let value = row.try_get_raw(column.ordinal()).ok()?;
        let is_text = <str as Type<Sqlite>>::compatible(&value.type_info());
        is_text.then(|| <&[u8] as Decode<Sqlite>>::decode(value).map_or(0, <[u8]>::len))
    };
    row.columns().iter().filter_map(size).filter(is_long).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{DocumentId, LabelId, Timestamp, UserId};
    use crate::policy::{
        ALL, Authorized, Decision, DocumentFacts, ObjectFacts, Principal, Protected, Viewer,
        decide_document,
    };
    use crate::store::LockSet;
    use crate::store::db::connection::Purpose;
    use crate::store::db::pool::Pool;

    struct Mine(DocumentId);

    impl Protected for Mine {
        type Id = DocumentId;

        fn id(&self) -> DocumentId {
            self.0
        }

        fn decide(&self, viewer: &Viewer) -> Decision {
            let object = ObjectFacts { granted: ALL, creator: None, is_public: false };
            decide_document(viewer, &DocumentFacts { object, owner: None }, None)
        }
    }

    #[test]
    fn a_permit_holds_only_for_an_object_that_is_locked() {
        let viewer = Viewer::new(Principal::User(UserId::generate()), [], [], Timestamp::now());
        let (id, part) = (DocumentId::generate(), LabelId::generate());
        let document = Authorized::check(&viewer, Mine(id)).unwrap();
        let pool = Pool::new(&"sqlite://unopened.db".parse().unwrap(), Purpose::Write).unwrap();
        let allowed = |lock| {
            let tx = Tx::new(pool.check_out(None, Some(lock)), None);
            [
                tx.locked(document.permit::<to::Comment>().unwrap()).is_ok(),
                tx.locked(document.permit::<to::Update>().unwrap()).is_ok(),
                tx.locked_through(Some(part), document.permit::<to::Update>().unwrap()).is_ok(),
            ]
        };
        let (only, none) = (WriteLock::PerObject, LockSet::default);
        assert_eq!(allowed(WriteLock::Global), [true; 3]);
        assert_eq!(allowed(only(none().changing([id]))), [true; 3]);
        assert_eq!(allowed(only(none().using([id]))), [true, false, false]);
        assert_eq!(allowed(only(none().changing([part]))), [false, false, true]);
        assert_eq!(allowed(only(none().changing([DocumentId::generate()]))), [false; 3]);
        assert_eq!(allowed(WriteLock::None), [false; 3]);
    }
}
