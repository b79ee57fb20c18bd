//! A transaction: the snapshot of a read, or the turn of a change. Every statement runs in one.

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
use super::pool::Loan;
use super::postgres::{Call, Step};
use super::queue::{Letter, Outbox};
use crate::base::{Error, Result};
use crate::fairness::Budget;
use crate::store::Turn;

/// Shorter values are bounded well enough by an operation's cost.
const LONG_VALUE: usize = 1 << 10;
/// Besides its values.
const ROW_SIZE: usize = 400;

pub(in crate::store) type Weigh<'a> = dyn Fn(&QueryResult) -> usize + Sync + 'a;

/// Dropping the last copy cancels the statement that is running, and rolls back.
#[derive(Clone)]
pub struct Db(Arc<Transaction>);

struct Transaction {
    /// None once it is committed.
    loan: Mutex<Option<Loan>>,
    backend: DbBackend,
    budget: Option<Arc<Budget>>,
    /// For a change to content on PostgreSQL.
    outbox: Option<Outbox>,
}

impl Db {
    pub(in crate::store) fn new(loan: Loan, budget: Option<Arc<Budget>>) -> Self {
        let backend = loan.pool.options.backend();
        let is_to_content = matches!(loan.turn, Some(Turn::Beside(_)));
        let outbox = (backend == DbBackend::Postgres && is_to_content).then(Outbox::default);
        Self(Arc::new(Transaction { loan: Mutex::new(Some(loan)), backend, budget, outbox }))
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
        // With content, a flight would take two round trips, and the query alone takes one.
        if let Some((outbox, call)) =
            self.as_call(&statement).filter(|(_, call)| !call.has_content())
        {
            let rows = outbox.ask(call);
            // Queries that are awaited together all get in.
            tokio::task::yield_now().await;
            self.send_outbox().await?;
            return rows.await.map_err(Error::internal)?;
        }
        let mut running = self.start(&statement).await?;
        let (mut arriving, mut rows) =
            (running.loan.connection().await?.fetch(statement), Vec::new());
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
        let Some((outbox, call)) = self.as_call(&statement) else {
            return Ok(self.execute_raw(statement).await.map(drop)?);
        };
        outbox.tell(call);
        if outbox.is_full() { self.send_outbox().await } else { Ok(()) }
    }

    /// Runs a query whose values are few and short. If it is the first, it takes no round trip of its own.
    pub(in crate::store) async fn open_with(&self, query: Statement) -> Result<Vec<QueryResult>> {
        let mut running = self.start(&query).await?;
        let rows = match &mut running.loan.connection {
            Some(connection) => connection.fetch(query).try_collect().await?,
            None => running.loan.begin(Some(&query)).await?,
        };
        running.finish();
        Ok(rows)
    }

    /// Begins now, and not at the first statement.
    pub async fn reach(&self) -> Result<()> {
        Ok(self.loan().await?.connection().await.map(drop)?)
    }

    pub async fn commit(self) -> Result<()> {
        self.commit_after(Vec::new()).await
    }

    /// Sends what is in the outbox, and then `commands`, in the flight that commits.
    pub(in crate::store) async fn commit_after(self, commands: Vec<String>) -> Result<()> {
        let loan = self.0.loan.lock().await.take().ok_or_else(ended)?;
        let letters = self.letters();
        let logged = Logged::begin(&loan, letters.iter().map(|letter| &letter.call.sql));
        let commit = async move {
            let commands = commands.into_iter().map(Step::Command);
            loan.commit(letters.iter().map(Letter::step).chain(commands).collect()).await?;
            logged.end();
            Ok(())
        };
        // On a task of its own, so that a disconnect cannot cut it short.
        tokio::spawn(commit.in_current_span()).await.map_err(Error::internal)?
    }

    /// Waits for the statement before.
    async fn loan(&self) -> Result<MappedMutexGuard<'_, Loan>> {
        MutexGuard::try_map(self.0.loan.lock().await, Option::as_mut).map_err(|_| ended())
    }

    /// Marks a statement as begun, once those that come before it have run.
    async fn start(&self, statement: &Statement) -> Result<Running<'_>> {
        if self.0.outbox.is_some() {
            self.send_outbox().await?;
        }
        Ok(Running::begin(self.loan().await?, [&statement.sql].into_iter()))
    }

    fn as_call(&self, statement: &Statement) -> Option<(&Outbox, Call)> {
        Some((self.0.outbox.as_ref()?, Call::of(statement)?))
    }

    fn letters(&self) -> Vec<Letter> {
        self.0.outbox.as_ref().map(Outbox::take).unwrap_or_default()
    }

    /// Boxed, so that the future of every statement does not hold this one.
    fn send_outbox(&self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let (loan, letters) = (self.loan().await?, self.letters());
            if letters.is_empty() {
                return Ok(());
            }
            let mut running = Running::begin(loan, letters.iter().map(|letter| &letter.call.sql));
            let Connection::Postgres(session) = running.loan.connection().await? else {
                return Err(Error::internal("only PostgreSQL has an outbox"));
            };
            match session.fly(letters.iter().map(Letter::step).collect()).await {
                Ok(answers) => {
                    running.finish();
                    letters
                        .into_iter()
                        .zip(answers)
                        .for_each(|(letter, rows)| letter.answer(Ok(rows)));
                    Ok(())
                }
                Err(error) => {
                    let error = Error::from(error);
                    letters.into_iter().for_each(|letter| letter.answer(Err(error.clone())));
                    Err(error)
                }
            }
        })
    }
}

struct Running<'a> {
    loan: MappedMutexGuard<'a, Loan>,
    logged: Logged,
}

impl<'a> Running<'a> {
    fn begin<'b>(
        mut loan: MappedMutexGuard<'a, Loan>,
        texts: impl ExactSizeIterator<Item = &'b String>,
    ) -> Self {
        loan.is_running = true;
        Self { logged: Logged::begin(&loan, texts), loan }
    }

    fn finish(mut self) {
        self.loan.is_running = false;
        self.logged.end();
    }
}

/// The statements of one round trip, with its start, if they are to be logged.
struct Logged(Option<(Vec<String>, Instant)>);

impl Logged {
    /// Also counts them. It takes their texts alone: values may be secrets.
    fn begin<'a>(loan: &Loan, texts: impl ExactSizeIterator<Item = &'a String>) -> Self {
        loan.pool.statements.fetch_add(texts.len() as u64, Ordering::Relaxed);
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
impl ConnectionTrait for Db {
    fn get_database_backend(&self) -> DbBackend {
        self.0.backend
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        let mut running = self.start(&statement).await?;
        let connection = running.loan.connection().await.map_err(Error::from)?;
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

impl Drop for Transaction {
    fn drop(&mut self) {
        // Without a runtime the connection just closes, which rolls back too.
        if let Some(loan) = self.loan.get_mut().take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(loan.roll_back());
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
