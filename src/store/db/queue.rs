//! The statements of a change that wait to go to PostgreSQL together.

use std::sync::{Mutex, MutexGuard, PoisonError};

use sea_orm::QueryResult;
use tokio::sync::oneshot;

use super::postgres::{Call, Step};
use crate::base::Result;

/// With this many statements, it is time to send them.
const FULL: usize = 32;

type Rows = Vec<QueryResult>;

#[derive(Default)]
pub struct Outbox(Mutex<Vec<Letter>>);

pub struct Letter {
    pub call: Call,
    /// None if nobody waits for its rows.
    reply: Option<oneshot::Sender<Result<Rows>>>,
}

impl Outbox {
    pub fn tell(&self, call: Call) {
        self.letters().push(Letter { call, reply: None });
    }

    pub fn ask(&self, call: Call) -> oneshot::Receiver<Result<Rows>> {
        let (reply, rows) = oneshot::channel();
        self.letters().push(Letter { call, reply: Some(reply) });
        rows
    }

    pub fn is_full(&self) -> bool {
        self.letters().len() >= FULL
    }

    pub fn take(&self) -> Vec<Letter> {
        std::mem::take(&mut self.letters())
    }

    fn letters(&self) -> MutexGuard<'_, Vec<Letter>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Letter {
    pub fn step(&self) -> Step<'_> {
        Step::Call(&self.call)
    }

    pub fn answer(self, rows: Result<Rows>) {
        if let Some(reply) = self.reply {
            let _ = reply.send(rows);
        }
    }
}
