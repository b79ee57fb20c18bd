//! A transaction: the snapshot of a read, or the turn of a change. Every statement runs in one.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use futures_util::TryStreamExt;
use sea_orm::sqlx::sqlite::SqliteColumn;
use sea_orm::sqlx::{Column, Decode, Row, Sqlite, Type, ValueRef};
use sea_orm::{ConnectionTrait, DbBackend, DbErr, ExecResult, QueryResult, Statement};
use tokio::sync::{MappedMutexGuard, Mutex, MutexGuard};

use super::connection::{Connection, Opening};
use super::pool::Loan;
use crate::budget::Budget;
use crate::error::{Error, Result};

/// Shorter values are bounded well enough by an operation's cost.
const LONG_VALUE: usize = 1 << 10;
/// Besides its values.
const ROW_SIZE: usize = 400;

pub(super) type Weigh<'a> = dyn Fn(&QueryResult) -> usize + Sync + 'a;

/// Dropping the last copy cancels the statement that is running, and rolls back.
#[derive(Clone)]
pub struct Db(Arc<Transaction>);

struct Transaction {
    /// None once it is committed.
    loan: Mutex<Option<Loan>>,
    backend: DbBackend,
    budget: Option<Arc<Budget>>,
}

impl Db {
    pub(super) fn new(loan: Loan, budget: Option<Arc<Budget>>) -> Self {
        let backend = loan.pool.options.backend();
        Self(Arc::new(Transaction { loan: Mutex::new(Some(loan)), backend, budget }))
    }

    /// What the long values that are read count against, if anything.
    pub(super) fn budget(&self) -> Option<&Budget> {
        self.0.budget.as_deref()
    }

    /// Counts what `weigh` says of each row against the budget, as the row arrives.
    pub(super) async fn fetch(
        &self,
        statement: Statement,
        weigh: &Weigh<'_>,
    ) -> Result<Vec<QueryResult>> {
        let mut running = self.start(&statement).await?;
        let (mut arriving, mut rows) = (running.connection().await?.fetch(statement), Vec::new());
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

    /// Runs a query whose parameters are numbers and bytes. If it is the first of a snapshot, it takes no
    /// round trip of its own.
    pub(super) async fn open_with(&self, query: Statement) -> Result<Vec<QueryResult>> {
        let mut running = self.start(&query).await?;
        let rows = match &mut running.loan.connection {
            Some(connection) => connection.fetch(query).try_collect().await?,
            None => running.loan.begin(&Opening::Query(&query)).await?,
        };
        running.finish();
        Ok(rows)
    }

    /// Fails now, and not at the first statement, if the database cannot be reached.
    pub async fn reach(&self) -> Result<()> {
        Running { loan: self.loan().await?, logged: None }.connection().await?;
        Ok(())
    }

    pub async fn commit(self) -> Result<()> {
        self.commit_after(String::new()).await
    }

    /// Sends `statements`, each with its semicolon, in the message that commits.
    pub(super) async fn commit_after(self, statements: String) -> Result<()> {
        let loan = self.0.loan.lock().await.take().ok_or_else(ended)?;
        // On a task of its own, so that a disconnect cannot cut it short.
        Ok(tokio::spawn(loan.commit(statements)).await.map_err(Error::internal)??)
    }

    /// Waits for the statement before.
    async fn loan(&self) -> Result<MappedMutexGuard<'_, Loan>> {
        MutexGuard::try_map(self.0.loan.lock().await, Option::as_mut).map_err(|_| ended())
    }

    /// Marks a statement as begun.
    async fn start(&self, statement: &Statement) -> Result<Running<'_>> {
        let mut loan = self.loan().await?;
        loan.is_running = true;
        loan.pool.statements.fetch_add(1, Ordering::Relaxed);
        // The text alone: values may be secrets.
        let is_logged = tracing::enabled!(target: "corpusgate::sql", tracing::Level::TRACE);
        Ok(Running { loan, logged: is_logged.then(|| (statement.sql.clone(), Instant::now())) })
    }
}

struct Running<'a> {
    loan: MappedMutexGuard<'a, Loan>,
    logged: Option<(String, Instant)>,
}

impl Running<'_> {
    /// A snapshot begins when it is first needed.
    async fn connection(&mut self) -> Result<&mut Connection> {
        if self.loan.connection.is_none() {
            Box::pin(self.loan.begin(&Opening::Snapshot)).await?;
        }
        self.loan.connection.as_mut().ok_or_else(ended)
    }

    fn finish(mut self) {
        self.loan.is_running = false;
        if let Some((sql, started)) = self.logged {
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
        let result = running.connection().await?.execute(statement).await.map_err(Error::from)?;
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
pub(super) fn whole_size(row: &QueryResult) -> usize {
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
