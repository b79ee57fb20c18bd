//! Accepting connections, and closing those that are silent, stalled or too many.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::body::{Bytes, HttpBody};
use axum::extract::{ConnectInfo, Request};
use axum::http::header::EXPECT;
use axum::serve::Listener;
use http_body_util::BodyExt;
use hyper::body::{Frame, Incoming, SizeHint};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutWriter;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::guard::FILE_TIMEOUT_FACTOR;
use crate::base::limits;
use crate::fairness::{Connections, Slot};

/// How long a connection waits for a further request. It is longer than the minute for which most load balancers
/// keep theirs, so that they are the ones to close.
const KEEP_ALIVE: Duration = Duration::from_secs(75);

/// Serves until `stop`, and then until the requests in progress are answered. `max_wait` bounds how long a client
/// may take to send its first request's head, and how long it may read nothing.
pub async fn serve(
    mut listener: TcpListener,
    router: Router,
    max_wait: Duration,
    stop: CancellationToken,
) {
    let (connections, tasks) = (Connections::new(limits::CONNECTIONS), TaskTracker::new());
    while let Some((stream, peer)) = stop.run_until_cancelled(Listener::accept(&mut listener)).await
    {
        let slot = connections.admit(peer.ip().into());
        tasks.spawn(converse(stream, peer, slot, router.clone(), max_wait, stop.clone()));
    }
    drop(listener);
    tasks.close();
    tasks.wait().await;
}

async fn converse(
    stream: TcpStream,
    peer: SocketAddr,
    slot: Slot,
    router: Router,
    max_wait: Duration,
    stop: CancellationToken,
) {
    drop(stream.set_nodelay(true));
    let mut stream = TimeoutWriter::new(stream);
    stream.set_timeout(Some(max_wait));

    let (slot, router) = (Arc::new(slot), TowerToHyperService::new(router));
    let answer = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        let is_coming = !request.headers().contains_key(EXPECT);
        let request = request.map(|body| Drained { body: Some(body), is_coming, max_wait });
        let (busy, response) = (slot.busy(), router.call(request));
        async move {
            // A download keeps its connection busy to the end.
            let keep_busy = move |error| {
                let _busy = &busy;
                error
            };
            Ok::<_, Infallible>(response.await?.map(|body| body.map_err(keep_busy)))
        }
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(KEEP_ALIVE).max_buf_size(limits::HEAD);
    // For the reply that opens a WebSocket.
    http.preserve_header_case(true);
    let mut conversation =
        pin!(http.serve_connection(TokioIo::new(Box::pin(stream)), answer).with_upgrades());

    let unwanted = async {
        let silence = async {
            sleep(max_wait).await;
            if slot.was_used() {
                std::future::pending().await
            }
        };
        tokio::select! {
            () = silence => {}
            () = slot.evicted() => {}
        }
    };
    tokio::select! {
        _ = conversation.as_mut() => {}
        () = unwanted => {}
        () = stop.cancelled() => {
            conversation.as_mut().graceful_shutdown();
            drop(conversation.await);
        }
    }
}

/// A request's body whose rest is read and thrown away if a handler drops it. Many clients read no reply before
/// they have sent everything, and would get a broken pipe in place of the refusal.
struct Drained {
    /// None once it has ended.
    body: Option<Incoming>,
    /// False while its client waits for `100 Continue`.
    is_coming: bool,
    max_wait: Duration,
}

impl HttpBody for Drained {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        self.is_coming = true;
        let Some(body) = &mut self.body else { return Poll::Ready(None) };
        let frame = ready!(Pin::new(body).poll_frame(context));
        self.body.take_if(|_| !matches!(frame, Some(Ok(_))));
        Poll::Ready(frame)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map_or(SizeHint::with_exact(0), Incoming::size_hint)
    }
}

impl Drop for Drained {
    fn drop(&mut self) {
        if let Some(mut body) =
            self.body.take().filter(|body| self.is_coming && !body.is_end_stream())
        {
            let rest = async move { while let Some(Ok(_)) = body.frame().await {} };
            tokio::spawn(timeout(self.max_wait * FILE_TIMEOUT_FACTOR, rest));
        }
    }
}
