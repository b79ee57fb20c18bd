//! From a prepared operation to the bytes of its reply.

use std::sync::Arc;
use std::{io, mem};

use async_graphql::{Response, ServerError};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tracing::Instrument;

use super::execution::json;
use super::execution::scope::Current;
use super::{Api, Prepared, Uploads, coded};
use crate::base::{Error, Result};
use crate::fairness::{self, ALLOWANCE, Budget};
use crate::service::Client;

/// An operation of this cost can keep a thread busy for milliseconds, and so gets one of its own.
const HEAVY: usize = 2_500;

/// How many bytes are serialized in the time that other work takes for one.
const SERIALIZING_SPEEDUP: usize = 16;

const PART_SIZE: usize = ALLOWANCE;

pub struct Answer {
    /// In parts, each of which is freed once it is sent.
    pub json: Vec<Vec<u8>>,
    /// Those in the JSON.
    pub errors: Vec<ServerError>,
}

impl Api {
    /// Identifies the client and runs the operation. An error means that it never began.
    ///
    /// Dropping this cancels a query at once, and a mutation after the field in progress.
    pub async fn answer(
        &self,
        client: &Client,
        mut prepared: Prepared,
        uploads: &Arc<Uploads>,
    ) -> Result<Answer> {
        let budget = &client.budget;
        let outcome = loop {
            let again = (!prepared.is_mutation()).then(|| prepared.clone());
            let response = self.execute(client, prepared, uploads).await?;
            let (size, counted) = (budget.written() / SERIALIZING_SPEEDUP, Arc::clone(budget));
            match (client.work(size, move || serialize(response, &counted)).await?, again) {
                (Err(_), Some(again)) if budget.wait_for_room().await? => prepared = again,
                (outcome, _) => break outcome,
            }
        };
        let answer = outcome.or_else(|overrun| {
            let response = Response::from_errors(vec![overrun.into()]);
            let json = serde_json::to_vec(&response).map_err(Error::internal)?;
            Ok::<_, Error>(Answer { json: vec![json], errors: response.errors })
        })?;
        budget.keep(answer.json.iter().map(Vec::len).sum());
        Ok(answer)
    }

    async fn execute(
        &self,
        client: &Client,
        prepared: Prepared,
        uploads: &Arc<Uploads>,
    ) -> Result<Response> {
        let (is_mutation, is_heavy) = (prepared.is_mutation(), prepared.cost >= HEAVY);
        let caller =
            if is_mutation { client.identify().await? } else { client.begin_query().await? };
        if is_mutation && is_heavy {
            caller.release();
        }
        let current = Current::new(caller);
        let between_changes = Arc::clone(&current.between_changes);
        let schema = self.executor.clone();
        let request = prepared.into_request().data(current).data(Arc::clone(uploads));
        let run = Box::pin(async move { schema.execute(request).await });
        if !is_mutation && !is_heavy {
            return Ok(run.await);
        }

        let (_still_wanted, unwanted) = oneshot::channel::<()>();
        let stop = async move {
            let _ = unwanted.await;
            between_changes.lock_owned().await
        };
        let run = async move {
            tokio::select! {
                biased;
                response = run => response,
                _between_changes = stop => Response::default(),
            }
        };
        if !is_heavy {
            return tokio::spawn(run.in_current_span()).await.map_err(Error::internal);
        }
        let block = move || Handle::current().block_on(run);
        // A query holds a reader, and the limit on those bounds its threads.
        if is_mutation {
            client.heavy_mutation(block).await
        } else {
            fairness::off_thread(block).await
        }
    }
}

fn serialize(response: Response, budget: &Budget) -> Result<Answer> {
    budget.grow_to(0)?;
    let errors = Vec::from_iter(response.errors.into_iter().map(coded));
    let part = Vec::with_capacity(PART_SIZE.min(budget.written() / 8 * 9 + 256));
    let mut reply = Counted { full: Vec::new(), part, budget };
    let outcome = json::write_reply(&mut reply, &errors, response.data);
    budget.grow_to(reply.length())?;
    outcome.map_err(Error::internal)?;
    reply.full.push(reply.part);
    Ok(Answer { json: reply.full, errors })
}

/// A buffer that asks the budget before it grows.
struct Counted<'a> {
    /// Each of [`PART_SIZE`].
    full: Vec<Vec<u8>>,
    part: Vec<u8>,
    budget: &'a Budget,
}

impl Counted<'_> {
    fn length(&self) -> usize {
        self.full.len() * PART_SIZE + self.part.len()
    }
}

impl io::Write for Counted<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.part.len() == PART_SIZE {
            self.budget.grow_to(self.length()).map_err(io::Error::other)?;
            self.full.push(mem::replace(&mut self.part, Vec::with_capacity(PART_SIZE)));
        }
        let taken = bytes.len().min(PART_SIZE - self.part.len());
        self.part.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
