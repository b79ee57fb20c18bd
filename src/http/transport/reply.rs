//! Sending a reply that counts against its client's memory limit until it has left.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_LENGTH;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use tokio::sync::mpsc;

use crate::fairness::{ALLOWANCE, Budget};
use crate::http::transport::guard::FILE_TIMEOUT_FACTOR;

/// `parts`, one after another. A large reply is broken off if its client takes nothing for as long as
/// `max_wait`, or takes longer over all of it than a file may.
pub fn send(mut parts: Vec<Vec<u8>>, budget: Arc<Budget>, max_wait: Duration) -> Response {
    let length: usize = parts.iter().map(Vec::len).sum();
    if length <= ALLOWANCE {
        let whole = if parts.len() == 1 { parts.remove(0) } else { parts.concat() };
        return Response::new(Body::from(whole));
    }
    // A body is not polled while its client reads nothing, so the time is kept by a task.
    let (sender, mut receiver) = mpsc::channel(1);
    let feed = async move {
        let _budget = budget;
        for part in parts {
            if sender.send_timeout(Ok::<_, Infallible>(part), max_wait).await.is_err() {
                break;
            }
        }
    };
    tokio::spawn(tokio::time::timeout(max_wait * FILE_TIMEOUT_FACTOR, feed));
    let chunks = stream::poll_fn(move |context| receiver.poll_recv(context));
    ([(CONTENT_LENGTH, length)], Body::from_stream(chunks)).into_response()
}
