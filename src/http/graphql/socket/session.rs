//! One socket, from the client's first message to the reason why it closes.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, mpsc};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use super::operation::{Outgoing, Reply, Runner};
use super::protocol::{self, Close, Message};
use super::stream::Socket;
use crate::base::{Error, Result};
use crate::fairness::{Reservation, Source};
use crate::http::Site;
use crate::http::graphql::exchange::counted;
use crate::http::site::identify::RawCredential;
use crate::http::transport::guard::guard;
use crate::service::Client;
use crate::service::watch::Watch;

const INIT_WAIT: Duration = Duration::from_secs(5);
/// How many queries and mutations of one socket run at a time, until their replies have left.
const CONCURRENCY: usize = 2;
/// The reply to `signOut`, for one, gets this long to leave before its socket closes.
const REFUSED_GRACE: Duration = Duration::from_secs(1);

/// What is known of a client before its first message.
pub struct Handshake<'a> {
    pub raw: RawCredential,
    pub source: Source,
    pub site_url: Arc<str>,
    /// Among the sockets of its source, and then among those of its caller.
    pub slot: &'a mut Reservation,
}

pub async fn run(site: Arc<Site>, socket: &mut Socket, handshake: Handshake<'_>) -> Close {
    let (client, mut watch) = tokio::select! {
        outcome = Box::pin(initialize(&site, socket, handshake)) => match outcome {
            Ok(identified) => identified,
            Err(close) => return close,
        },
        () = site.sockets.stopping.cancelled() => return Close::SHUTDOWN,
    };
    let credential = async move { watch.changes().await.err().map_or(Close::REFUSED, Close::from) };
    let credential = AbortOnDropHandle::new(tokio::spawn(credential.in_current_span()));
    let (sender, mut replies) = mpsc::channel(1);
    let (permits, closing) = (Arc::new(Semaphore::new(CONCURRENCY)), CancellationToken::new());
    let runner = Runner { site: Arc::clone(&site), client, sender, permits, closing };
    let mut session = Session { socket, operations: HashMap::new() };

    let Err(close) = session.serve(&runner, &mut replies, credential).await;
    runner.closing.cancel();
    drop(runner);
    let grace = match close.code {
        code if code == Close::SHUTDOWN.code => site.request_timeout,
        code if code == Close::REFUSED.code => REFUSED_GRACE,
        _ => return close,
    };
    let drain = async {
        while let Some(outgoing) = replies.recv().await
            && session.deliver(outgoing).await.is_ok()
        {}
    };
    let _ = timeout(grace, Box::pin(drain)).await;
    close
}

/// Returns the client, and a watch that fails when its credential does.
async fn initialize(
    site: &Site,
    socket: &mut Socket,
    handshake: Handshake<'_>,
) -> Result<(Client, Watch), Close> {
    let Handshake { raw, source, site_url, slot } = handshake;
    let init = async {
        loop {
            match Message::read(&socket.receive().await?)? {
                Message::Init { authorization } => return Ok(authorization),
                Message::Subscribe { .. } => return Err(Close::BEFORE_ACK),
                Message::Ping => socket.send(&[protocol::PONG]).await?,
                Message::Pong | Message::Complete { .. } => {}
            }
        }
    };
    let authorization = timeout(INIT_WAIT, init).await.map_err(|_| Close::NO_INIT)??;
    let raw = match authorization {
        None => raw,
        // A page cannot keep the cookie off a socket, so this is its way to be anonymous.
        Some(value) if value.is_empty() => RawCredential::None,
        Some(value) => RawCredential::Authorization(value),
    };
    let identify = async {
        let client = site.client(raw, source).await?.at(site_url);
        *slot = client.admit_socket()?;
        let watch = Watch::begin(&client, Vec::new(), None).await?;
        Ok::<_, Error>((client, watch))
    };
    let identified = guard(site.request_timeout, identify).await??;
    socket.send(&[protocol::ACK]).await?;
    Ok(identified)
}

struct Session<'a> {
    socket: &'a mut Socket,
    /// By the client's id for them. They are tasks, so that none waits for the client with a
    /// database connection in hand.
    operations: HashMap<String, AbortOnDropHandle<()>>,
}

impl Session<'_> {
    async fn serve(
        &mut self,
        runner: &Runner,
        replies: &mut mpsc::Receiver<Outgoing>,
        mut credential: AbortOnDropHandle<Close>,
    ) -> Result<Infallible, Close> {
        loop {
            tokio::select! {
                () = runner.site.sockets.stopping.cancelled() => return Err(Close::SHUTDOWN),
                close = &mut credential => return Err(close.map_err(Error::internal)?),
                Some(outgoing) = replies.recv() => self.deliver(outgoing).await?,
                text = self.socket.receive() => self.handle(runner, Message::read(&text?)?).await?,
            }
        }
    }

    async fn handle(&mut self, runner: &Runner, message: Message) -> Result<(), Close> {
        match message {
            Message::Init { .. } => return Err(Close::SECOND_INIT),
            Message::Subscribe { id, .. } if self.operations.contains_key(&id) => {
                return Err(Close::id_in_use(&id));
            }
            Message::Subscribe { id, payload } => match runner.start(&id, payload) {
                Ok(task) => drop(self.operations.insert(id, task)),
                Err(refusal) => {
                    self.reply(&id, Reply::Errors(counted(&runner.site, refusal))).await?
                }
            },
            Message::Complete { id } => drop(self.operations.remove(&id)),
            Message::Ping => self.socket.send(&[protocol::PONG]).await?,
            Message::Pong => {}
        }
        Ok(())
    }

    /// Drops what comes from an operation that the client has ended, whose id may be another's by now.
    async fn deliver(&mut self, Outgoing { id, task, reply }: Outgoing) -> Result<(), Close> {
        if self.operations.get(&id).is_none_or(|running| running.abort_handle().id() != task) {
            return Ok(());
        }
        if !matches!(reply, Reply::Event(_)) {
            self.operations.remove(&id);
        }
        self.reply(&id, reply).await
    }

    async fn reply(&mut self, id: &str, reply: Reply) -> Result<(), Close> {
        let mut send = async |of_type, payload: &[Vec<u8>]| {
            let head = protocol::head(of_type, id);
            let parts = [head.as_bytes()].into_iter().chain(payload.iter().map(Vec::as_slice));
            self.socket.send(&Vec::from_iter(parts.chain([b"}".as_slice()]))).await
        };
        match reply {
            Reply::Event(json) => send("next", &[json]).await,
            Reply::Result { json, _budget, _permit } => {
                send("next", &json).await?;
                self.socket.send(&[protocol::complete(id).as_bytes()]).await
            }
            Reply::Errors(errors) => {
                send("error", &[serde_json::to_vec(&errors).map_err(Error::internal)?]).await
            }
            Reply::Close(close) => Err(close),
        }
    }
}
