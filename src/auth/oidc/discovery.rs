//! The provider's discovery document and signing keys: fetched when first needed, kept for a while,
//! and fetched again when a token names a key that is not among them.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use openidconnect::IssuerUrl;
use openidconnect::core::CoreProviderMetadata;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep_until};

use crate::error::{Error, Result};

pub const PROVIDER: &str = "identity provider";
/// A key that the provider withdraws stops working after this long.
const FRESH_FOR: Duration = Duration::from_secs(5 * 60);
/// While the provider is down, the keys that it last gave serve for this long.
const USABLE_FOR: Duration = Duration::from_secs(24 * 60 * 60);
/// However many forged tokens arrive, the provider is asked no more often than this.
const PAUSE: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(5);

pub struct Known {
    pub metadata: CoreProviderMetadata,
    fetched: Instant,
}

pub struct Discovery {
    issuer: IssuerUrl,
    pub http: reqwest::Client,
    known: RwLock<Option<Arc<Known>>>,
    /// When the last attempt ended. Whoever holds the lock is the one who asks.
    last_attempt: Mutex<Option<Instant>>,
}

impl Discovery {
    pub fn new(issuer: IssuerUrl) -> anyhow::Result<Self> {
        let http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .timeout(TIMEOUT)
            .build()?;
        Ok(Self { issuer, http, known: RwLock::default(), last_attempt: Mutex::default() })
    }

    pub async fn current(&self) -> Result<Arc<Known>> {
        match self.known().filter(|known| known.fetched.elapsed() < USABLE_FOR) {
            Some(known) if known.fetched.elapsed() < FRESH_FOR || self.has_just_tried() => {
                Ok(known)
            }
            Some(stale) => self.fetch(Some(&stale)).await.or(Ok(stale)),
            None => self.fetch(self.known().as_ref()).await,
        }
    }

    pub async fn newer_than(&self, old: &Arc<Known>) -> Result<Arc<Known>> {
        self.fetch(Some(old)).await
    }

    fn known(&self) -> Option<Arc<Known>> {
        self.known.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// So that requests do not queue behind a provider that is down while old keys would do.
    fn has_just_tried(&self) -> bool {
        self.last_attempt
            .try_lock()
            .map_or(true, |last| last.is_some_and(|last| last.elapsed() < FRESH_FOR / 10))
    }

    async fn fetch(&self, old: Option<&Arc<Known>>) -> Result<Arc<Known>> {
        let asked = Instant::now();
        let mut last_attempt = self.last_attempt.lock().await;
        if let Some(newer) =
            self.known().filter(|known| old.is_none_or(|old| !Arc::ptr_eq(old, known)))
        {
            return Ok(newer);
        }
        match *last_attempt {
            // The attempt that this one waited for has failed, and said why.
            Some(ended) if ended > asked => return Err(Error::Unavailable(PROVIDER)),
            Some(ended) => sleep_until(ended + PAUSE).await,
            None => {}
        }
        let outcome = CoreProviderMetadata::discover_async(self.issuer.clone(), &self.http).await;
        *last_attempt = Some(Instant::now());

        let metadata = outcome.map_err(|error| {
            Error::unavailable(PROVIDER, format!("{:#}", anyhow::Error::new(error)))
        })?;
        let known = Arc::new(Known { metadata, fetched: Instant::now() });
        *self.known.write().unwrap_or_else(PoisonError::into_inner) = Some(Arc::clone(&known));
        Ok(known)
    }
}
