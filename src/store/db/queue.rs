//! The statements of a change that wait to go to PostgreSQL together.

use parking_lot::Mutex;
use sea_orm::QueryResult;
use tokio::sync::oneshot;

use super::postgres::{Call, Step};
use crate::base::Result;

/// With this many statements, it is time to send them.
const FULL: usize = 32;

type Rows = Vec<QueryResult>;

#[derive(Default)]
pub struct StatementQueue(Mutex<Vec<Queued>>);

pub struct Queued {
    pub call: Call,
    /// None if nobody waits for its rows.
    reply: Option<oneshot::Sender<Result<Rows>>>,
}

impl StatementQueue {
    pub fn push(&self, call: Call) {
        self.0.lock().push(Queued { call, reply: None });
    }

    pub fn push_query(&self, call: Call) -> oneshot::Receiver<Result<Rows>> {
        let (reply, rows) = oneshot::channel();
        self.0.lock().push(Queued { call, reply: Some(reply) });
        rows
    }

    pub fn is_full(&self) -> bool {
        self.0.lock().len() >= FULL
    }

    pub fn take(&self) -> Vec<Queued> {
        std::mem::take(&mut self.0.lock())
    }
}

impl Queued {
    pub fn step(&self) -> Step<'_> {
        Step::Call(&self.call)
    }

    pub fn answer(self, rows: Result<Rows>) {
        if let Some(reply) = self.reply {
            let _ = reply.send(rows);
        }
    }
}
