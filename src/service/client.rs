//! Whoever sent a request: whose limits it counts against, before anything is known of their rights.

use std::sync::Arc;

use tokio::sync::Mutex;

use super::Services;
use super::settings::Retention;
use crate::auth::{Credential, token};
use crate::base::{Error, Result, UserId};
use crate::fairness::{BodyShare, Budget, CallerKey, Reservation, Source};
use crate::store;

/// One message for every cause, so that it confirms nothing about a token or its user.
pub(super) const REFUSED: Error = Error::Unauthenticated(
    "The credentials are not valid: they are unknown, expired or revoked, or their user is \
     deactivated or is due to sign in at the identity provider again.",
);

/// Work on this many bytes takes about a millisecond, which the async threads can spare.
pub const LIGHT: usize = 16 << 10;

#[derive(Clone)]
pub struct Client {
    pub(super) services: Arc<Services>,
    pub(super) credential: Option<Credential>,
    pub(super) caller_key: CallerKey,
    pub(super) source: Source,
    pub budget: Arc<Budget>,
    /// Where it finds the server, such as `https://gate.example.com`, for the links that it is given.
    pub site_url: Arc<str>,
    pub logged_user: LoggedUser,
    /// Held by every copy, since a mutation can outlive its request.
    body_memory: Arc<Mutex<BodyShare>>,
}

/// Whom the log names for a request: the user whose credential came with it, checked or not, or whom it has signed in.
/// Its copies share one value, since a mutation runs in a task of its own.
#[derive(Clone, Default)]
pub struct LoggedUser(Arc<parking_lot::Mutex<Option<UserId>>>);

impl LoggedUser {
    pub fn get(&self) -> Option<UserId> {
        *self.0.lock()
    }

    pub(super) fn set(&self, user: UserId) {
        *self.0.lock() = Some(user);
    }
}

impl Services {
    pub fn anonymous(self: &Arc<Self>, source: Source) -> Client {
        Client::new(self, None, CallerKey::Anonymous, source)
    }

    pub async fn client(
        self: &Arc<Self>,
        credential: Credential,
        source: Source,
    ) -> Result<Client> {
        let user = match &credential {
            Credential::Vouched(user, _) => *user,
            Credential::Token(hash) => self.owner_of(hash, source).await?,
        };
        Ok(Client::new(self, Some(credential), CallerKey::User(user), source))
    }

    /// For a socket whose client has yet to say who they are.
    pub fn admit_socket(&self, source: Source) -> Result<Reservation> {
        self.sockets.try_take(CallerKey::Source(source), 1)
    }

    async fn owner_of(&self, hash: &token::Hash, source: Source) -> Result<UserId> {
        if let Some(&known) = self.token_owners.lock().get(hash) {
            return Ok(known);
        }
        let tx = self.store.reserved_reader(CallerKey::Source(source)).await?;
        let owner = store::tokens::owner(&tx, hash).await?.ok_or(REFUSED)?;
        self.remember_owner(*hash, owner);
        Ok(owner)
    }

    pub(super) fn remember_owner(&self, hash: token::Hash, owner: UserId) {
        self.token_owners.lock().insert(hash, owner);
    }
}

impl Client {
    fn new(
        services: &Arc<Services>,
        credential: Option<Credential>,
        caller_key: CallerKey,
        source: Source,
    ) -> Self {
        let budget = Arc::new(Budget::new(Arc::clone(&services.reply_memory), caller_key));
        let services = Arc::clone(services);
        let logged_user = LoggedUser::default();
        if let CallerKey::User(user) = caller_key {
            logged_user.set(user);
        }
        Self {
            services,
            credential,
            caller_key,
            source,
            budget,
            site_url: Arc::default(),
            logged_user,
            body_memory: Arc::default(),
        }
    }

    /// A copy of this client, with nothing spent: for each thing that it asks over a socket.
    pub fn anew(&self) -> Self {
        Self::new(&self.services, self.credential.clone(), self.caller_key, self.source)
            .at(Arc::clone(&self.site_url))
    }

    pub fn retention(&self) -> Retention {
        self.services.retention
    }

    pub fn at(self, site_url: Arc<str>) -> Self {
        Self { site_url, ..self }
    }

    pub fn admit_socket(&self) -> Result<Reservation> {
        self.services.sockets.try_take(self.caller_key, 1)
    }

    /// For an operation that came over a socket in a message of `size`. That is in memory already,
    /// so a large one counts as several.
    pub fn admit_operation(&self, size: usize) -> Result<Reservation> {
        self.services.socket_operations.try_take(self.caller_key, size.div_ceil(LIGHT))
    }

    /// Waits until the request's body, and what is made of it, may take up `bytes`.
    pub async fn reserve_for_body(&self, bytes: usize) -> Result<()> {
        self.reserve_for_part(bytes, bytes).await
    }

    /// [`Self::reserve_for_body`], for the `bytes` that have arrived of a body that may come to take up `most`.
    pub async fn reserve_for_part(&self, bytes: usize, most: usize) -> Result<()> {
        self.services
            .body_memory
            .cover(&mut *self.body_memory.lock().await, self.caller_key, bytes, most)
            .await
    }

    /// Whether bodies have used up their memory, so that others may be waiting for it.
    pub fn is_body_memory_short(&self) -> bool {
        self.services.body_memory.is_short()
    }

    /// Does work that grows with `size`, in bytes: right here if it is light, and else on
    /// a worker thread, within the client's limit.
    pub async fn work<T: Send + 'static>(
        &self,
        size: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        if size <= LIGHT { Ok(work()) } else { self.heavy_work(work).await }
    }

    pub async fn heavy_work<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        self.services.cores.run(self.caller_key, work).await
    }

    /// Gives a heavy mutation a thread. It mostly waits there, for cores among other things, so these
    /// threads have a limit of their own.
    pub async fn heavy_mutation<T: Send + 'static>(
        &self,
        run: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        self.services.mutation_threads.run(self.caller_key, run).await
    }
}
