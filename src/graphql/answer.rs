//! From a prepared operation to the bytes of its reply.

use std::io;
use std::sync::Arc;

use async_graphql::{Response, ServerError};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tracing::Instrument;

use super::execution::json;
use super::execution::scope::Current;
use super::{Api, Prepared, Uploads, coded};
use crate::base::{Error, Result};
use crate::fairness::{self, Budget};
use crate::service::Client;

/// An operation of this cost can keep a thread busy for milliseconds, and so gets one of its own.
const HEAVY: usize = 2_500;

/// How many bytes are serialized in the time that other work takes for one.
const SERIALIZING_SPEEDUP: usize = 16;

pub struct Answer {
    pub json: Vec<u8>,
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
            Ok::<_, Error>(Answer { json, errors: response.errors })
        })?;
        budget.keep(answer.json.len());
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

fn serialize(mut response: Response, budget: &Budget) -> Result<Answer> {
    budget.grow_to(0)?;
    response.errors = response.errors.into_iter().map(coded).collect();
    let mut reply = Counted { json: Vec::with_capacity(budget.written() / 8 * 9 + 256), budget };
    let outcome = json::write(&mut reply, &response);
    budget.grow_to(reply.json.len())?;
    outcome.map_err(Error::internal)?;
    Ok(Answer { json: reply.json, errors: response.errors })
}

/// A buffer that asks the budget before it grows.
struct Counted<'a> {
    json: Vec<u8>,
    budget: &'a Budget,
}

impl io::Write for Counted<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.json.len() + bytes.len();
        if length > self.json.capacity() {
            self.budget.grow_to(length).map_err(io::Error::other)?;
        }
        self.json.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write(bytes).map(drop)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
