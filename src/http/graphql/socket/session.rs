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
use super::wire::Wire;
use crate::base::{Error, Result};
use crate::fairness::{Reservation, Source};
use crate::http::Site;
use crate::http::graphql::exchange::count;
use crate::http::site::identify::Offer;
use crate::http::transport::guard::guard;
use crate::service::Client;
use crate::service::watch::Watch;

const INIT_WAIT: Duration = Duration::from_secs(5);
/// How many queries and mutations of one socket run at a time, until their replies have left.
const AT_A_TIME: usize = 2;
/// The reply to `signOut`, for one, gets this long to leave before its socket closes.
const LAST_WORD: Duration = Duration::from_secs(1);

/// What is known of a client before its first message.
pub struct Arrival<'a> {
    pub offer: Offer,
    pub source: Source,
    pub site_url: Arc<str>,
    /// Among the sockets of its source, and then among those of its caller.
    pub place: &'a mut Reservation,
}

pub async fn run(site: Arc<Site>, wire: &mut Wire, arrival: Arrival<'_>) -> Close {
    let (client, mut watch) = tokio::select! {
        welcome = Box::pin(welcome(&site, wire, arrival)) => match welcome {
            Ok(welcome) => welcome,
            Err(close) => return close,
        },
        () = site.sockets.stopping.cancelled() => return Close::SHUTDOWN,
    };
    let credential = async move { watch.changes().await.err().map_or(Close::REFUSED, Close::from) };
    let credential = AbortOnDropHandle::new(tokio::spawn(credential.in_current_span()));
    let (outbox, mut replies) = mpsc::channel(1);
    let (turns, closing) = (Arc::new(Semaphore::new(AT_A_TIME)), CancellationToken::new());
    let runner = Runner { site: Arc::clone(&site), client, outbox, turns, closing };
    let mut session = Session { wire, operations: HashMap::new() };

    let Err(close) = session.serve(&runner, &mut replies, credential).await;
    runner.closing.cancel();
    drop(runner);
    let grace = match close.code {
        code if code == Close::SHUTDOWN.code => site.request_timeout,
        code if code == Close::REFUSED.code => LAST_WORD,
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
async fn welcome(
    site: &Site,
    wire: &mut Wire,
    arrival: Arrival<'_>,
) -> Result<(Client, Watch), Close> {
    let Arrival { offer, source, site_url, place } = arrival;
    let init = async {
        loop {
            match Message::read(&wire.receive().await?)? {
                Message::Init { authorization } => return Ok(authorization),
                Message::Subscribe { .. } => return Err(Close::BEFORE_ACK),
                Message::Ping => wire.send(&[protocol::PONG]).await?,
                Message::Pong | Message::Complete { .. } => {}
            }
        }
    };
    let authorization = timeout(INIT_WAIT, init).await.map_err(|_| Close::NO_INIT)??;
    let offer = match authorization {
        None => offer,
        // A page cannot keep the cookie off a socket, so this is its way to be anonymous.
        Some(value) if value.is_empty() => Offer::Nothing,
        Some(value) => Offer::Authorization(value),
    };
    let identify = async {
        let client = site.client(offer, source).await?.at(site_url);
        *place = client.admit_socket()?;
        let watch = Watch::begin(&client, Vec::new(), None).await?;
        Ok::<_, Error>((client, watch))
    };
    let welcome = guard(site.request_timeout, identify).await??;
    wire.send(&[protocol::ACK]).await?;
    Ok(welcome)
}

struct Session<'a> {
    wire: &'a mut Wire,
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
                text = self.wire.receive() => self.obey(runner, Message::read(&text?)?).await?,
            }
        }
    }

    async fn obey(&mut self, runner: &Runner, message: Message) -> Result<(), Close> {
        match message {
            Message::Init { .. } => return Err(Close::SECOND_INIT),
            Message::Subscribe { id, .. } if self.operations.contains_key(&id) => {
                return Err(Close::id_in_use(&id));
            }
            Message::Subscribe { id, payload } => match runner.start(&id, payload) {
                Ok(task) => drop(self.operations.insert(id, task)),
                Err(refusal) => {
                    let errors = vec![refusal.into()];
                    count(&runner.site, &errors);
                    self.reply(&id, Reply::Errors(errors)).await?;
                }
            },
            Message::Complete { id } => drop(self.operations.remove(&id)),
            Message::Ping => self.wire.send(&[protocol::PONG]).await?,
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
        let mut send = async |of_type, payload: &[u8]| {
            self.wire.send(&[protocol::head(of_type, id).as_bytes(), payload, b"}"]).await
        };
        match reply {
            Reply::Event(json) => send("next", &json).await,
            Reply::Result { json, _budget, _turn } => {
                send("next", &json).await?;
                self.wire.send(&[protocol::complete(id).as_bytes()]).await
            }
            Reply::Errors(errors) => {
                send("error", &serde_json::to_vec(&errors).map_err(Error::internal)?).await
            }
            Reply::Close(close) => Err(close),
        }
    }
}
