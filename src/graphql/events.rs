//! From a prepared subscription to the bytes of its events.

use async_graphql::{Response, ServerError};
use futures_util::{Stream, StreamExt};

use super::execution::json;
use super::{Api, Prepared, coded};
use crate::base::Error;
use crate::service::Client;

impl Api {
    /// It goes on until it is dropped, or fails.
    pub fn subscribe(
        &self,
        client: Client,
        prepared: Prepared,
    ) -> impl Stream<Item = Result<Vec<u8>, Vec<ServerError>>> + use<> {
        self.executor.execute_stream(prepared.into_request().data(client)).map(serialize)
    }
}

fn serialize(event: Response) -> Result<Vec<u8>, Vec<ServerError>> {
    if event.is_err() {
        return Err(event.errors.into_iter().map(coded).collect());
    }
    let mut bytes = Vec::new();
    json::write(&mut bytes, &event).map_err(|error| vec![Error::internal(error).into()])?;
    Ok(bytes)
}
