//! One operation on a socket. It takes the same steps as a request by HTTP, under the same limits.

use std::pin::pin;
use std::sync::Arc;

use async_graphql::ServerError;
use futures_util::StreamExt;
use serde_json::value::RawValue;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;
use tracing::{Instrument, Span};

use super::protocol::Close;
use crate::base::{Error, Result};
use crate::fairness::Budget;
use crate::graphql::Prepared;
use crate::http::Site;
use crate::http::graphql::PATH;
use crate::http::graphql::exchange::{Exchange, count};
use crate::http::graphql::payload::Operation;
use crate::http::transport::guard::{catch_panic, guard};
use crate::http::transport::log_line::{self, LogLine};
use crate::http::transport::{body, json};
use crate::service::{Client, LIGHT};

/// What the operations of one socket share.
#[derive(Clone)]
pub struct Runner {
    pub site: Arc<Site>,
    pub client: Client,
    pub sender: mpsc::Sender<Outgoing>,
    /// Bounds the queries and mutations that run at once.
    pub permits: Arc<Semaphore>,
    /// Ends subscriptions without a word, so that the client takes them up on its next socket.
    pub closing: CancellationToken,
}

pub struct Outgoing {
    pub id: String,
    pub task: task::Id,
    pub reply: Reply,
}

/// All but an event end their operation.
pub enum Reply {
    Event(Vec<u8>),
    /// With what it holds until it has left.
    Result {
        json: Vec<Vec<u8>>,
        _budget: Arc<Budget>,
        _permit: OwnedSemaphorePermit,
    },
    Errors(Vec<ServerError>),
    Close(Close),
}

enum Start {
    Done(Reply),
    Subscription(Prepared),
}

impl Runner {
    pub fn start(&self, id: &str, payload: Box<RawValue>) -> Result<AbortOnDropHandle<()>> {
        // Held until the last reply is on its way, so that it bounds those that wait too.
        let mut slot = self.client.admit_operation(payload.get().len())?;
        let (runner, id) = (self.clone(), id.to_owned());
        let run = async move {
            let line = LogLine::begin(Span::current(), "SOCKET", PATH, None);
            let start = line
                .around(guard(runner.site.request_timeout, Box::pin(runner.begin(payload))))
                .await
                .flatten();
            if let Err(error) = &start {
                line.failed(&error.code().to_string());
            }
            drop(line);
            slot.shrink_to(1);
            let reply = match start {
                Ok(Start::Done(reply)) => Some(reply),
                Ok(Start::Subscription(prepared)) => {
                    let events = runner.closing.run_until_cancelled(runner.stream(&id, prepared));
                    let last = catch_panic(events).await;
                    last.map_or_else(|panic| Some(runner.failure(panic)), Option::flatten)
                }
                Err(error) => Some(runner.failure(error)),
            };
            if let Some(reply) = reply {
                runner.send(&id, reply).await;
            }
        };
        Ok(AbortOnDropHandle::new(tokio::spawn(run.in_current_span())))
    }

    async fn begin(&self, payload: Box<RawValue>) -> Result<Start> {
        let (client, size) = (self.client.anew(), payload.get().len());
        log_line::note_client(&client);
        let _permit = Arc::clone(&self.permits).acquire_owned().await.map_err(Error::internal)?;
        if size > LIGHT {
            client.reserve_for_body(body::parsed(size)).await?;
        }
        let read = move || Operation::new(json::parse("payload", payload.get().as_bytes())?);
        let operation = client.work(size, read).await??;
        let exchange =
            Exchange { site: &self.site, client: &client, size, uploads: Arc::default() };
        Ok(match exchange.prepare(operation).await? {
            Err(errors) => Start::Done(Reply::Errors(errors)),
            Ok(prepared) if prepared.is_subscription() => Start::Subscription(prepared),
            Ok(prepared) => {
                let json = exchange.answer(prepared).await?;
                let _budget = Arc::clone(&client.budget);
                Start::Done(Reply::Result { json, _budget, _permit })
            }
        })
    }

    /// Sends events until one fails, and returns what to say of that.
    async fn stream(&self, id: &str, prepared: Prepared) -> Option<Reply> {
        let mut events = pin!(self.site.api.subscribe(self.client.clone(), prepared));
        let errors = loop {
            match events.next().await? {
                Ok(json) => self.send(id, Reply::Event(json)).await,
                Err(errors) => break errors,
            }
        };
        count(&self.site, &errors);
        Some(match errors.iter().find_map(ServerError::source::<Error>) {
            // An error would end the subscription for good. After a close, the client tries again.
            Some(cause @ (Error::Unauthenticated(_) | Error::Unavailable(_))) => {
                Reply::Close(cause.clone().into())
            }
            _ => Reply::Errors(errors),
        })
    }

    fn failure(&self, error: Error) -> Reply {
        self.site.metrics.count_error(error.code().to_string());
        match error {
            Error::Unauthenticated(_) => Reply::Close(error.into()),
            _ => Reply::Errors(vec![error.into()]),
        }
    }

    async fn send(&self, id: &str, reply: Reply) {
        // It fails only if the socket has gone.
        let _ = self.sender.send(Outgoing { id: id.to_owned(), task: task::id(), reply }).await;
    }
}
