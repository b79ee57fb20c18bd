//! Preparing and running the operations of one request, whether it came by HTTP or over a socket.

use std::sync::Arc;

use async_graphql::ServerError;
use axum::Json;
use serde_json::{Value, json};

use super::payload::Operation;
use crate::base::{Error, Result, limits};
use crate::graphql::{Prepared, Uploads};
use crate::http::Site;
use crate::http::transport::{body, log_line};
use crate::service::{Client, LIGHT};

/// A reply to an operation that never began has no `data`, not even null.
pub fn errors(errors: Vec<ServerError>) -> Json<Value> {
    Json(json!({ "errors": errors }))
}

/// One request that has been read.
pub struct Exchange<'a> {
    pub site: &'a Arc<Site>,
    pub client: &'a Client,
    /// Of its body without any files, its query string or its message.
    pub size: usize,
    pub uploads: Arc<Uploads>,
}

impl Exchange<'_> {
    /// The operations run in order, each as a request of its own would, under one limit on cost and
    /// on the size of the reply. Returns the parts of the JSON array.
    pub async fn answer_batch(&self, operations: Vec<Operation>) -> Result<Vec<Vec<u8>>> {
        // Each is prepared again when its turn comes, so that only one at a time is in memory.
        let mut costs = Vec::new();
        for operation in &operations {
            costs.push(self.prepare_single(operation.clone()).await?.map(|prepared| prepared.cost));
            limits::COST.check(costs.iter().flatten().sum())?;
            tokio::task::yield_now().await;
        }

        let (mut parts, mut has_begun) = (Vec::new(), false);
        for (operation, cost) in operations.into_iter().zip(costs) {
            let prepared = match cost {
                Ok(_) => self.prepare_single(operation).await?,
                Err(found) => Err(found),
            };
            let outcome = match prepared {
                Ok(prepared) => match self.answer(prepared).await {
                    Err(error) if !has_begun => return Err(error),
                    outcome => {
                        has_begun = true;
                        outcome.map_err(|error| counted(self.site, error))
                    }
                },
                Err(found) => Err(found),
            };
            parts.push(if parts.is_empty() { b"[" } else { b"," }.to_vec());
            parts.extend(
                outcome.unwrap_or_else(|found| vec![errors(found).0.to_string().into_bytes()]),
            );
        }
        if !has_begun {
            self.client.identify().await?;
        }
        parts.push(b"]".to_vec());
        Ok(parts)
    }

    /// [`Self::prepare`], where there can be only one reply.
    pub async fn prepare_single(
        &self,
        operation: Operation,
    ) -> Result<Result<Prepared, Vec<ServerError>>> {
        let prepared = self.prepare(operation).await?;
        if !prepared.as_ref().is_ok_and(Prepared::is_subscription) {
            return Ok(prepared);
        }
        let problem = "a subscription needs a WebSocket, in the `graphql-transport-ws` protocol";
        Ok(Err(counted(self.site, Error::bad_input("query", problem))))
    }

    /// The inner error is the operation's own, and the outer one the request's.
    pub async fn prepare(
        &self,
        operation: Operation,
    ) -> Result<Result<Prepared, Vec<ServerError>>> {
        let mut request = operation.into_request();
        let given_name = request.operation_name.clone();
        let settled = match self.site.persisted.resolve(&mut request) {
            Err(error) => Some(Err(error)),
            Ok(()) if self.size.max(request.query.len()) > LIGHT => None,
            Ok(()) => self.site.api.preparer.prepare_if_light(&request),
        };
        let outcome = match settled {
            Some(outcome) => outcome,
            None => {
                self.client.reserve_for_body(body::PARSED).await?;
                let site = Arc::clone(self.site);
                self.client.heavy_work(move || site.api.preparer.prepare(request)).await?
            }
        };
        let name = outcome.as_ref().map_or(given_name.as_deref(), |prepared| Some(prepared.name()));
        name.inspect(|name| log_line::note_operation(name));
        Ok(outcome.map_err(|error| counted(self.site, error)))
    }

    /// Returns the JSON in parts.
    pub async fn answer(&self, prepared: Prepared) -> Result<Vec<Vec<u8>>> {
        let answer = self.site.api.answer(self.client, prepared, &self.uploads).await?;
        count(self.site, &answer.errors);
        Ok(answer.json)
    }
}

/// `error` as the only one of a reply, counted in the metrics.
pub fn counted(site: &Site, error: impl Into<ServerError>) -> Vec<ServerError> {
    let errors = vec![error.into()];
    count(site, &errors);
    errors
}

pub fn count(site: &Site, errors: &[ServerError]) {
    for code in errors.iter().filter_map(|error| error.extensions.as_ref()?.get("code")) {
        if let async_graphql::Value::String(code) = code {
            site.metrics.count_error(code.clone());
        }
    }
}
