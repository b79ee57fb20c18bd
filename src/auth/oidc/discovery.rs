//! The provider's discovery document and signing keys: fetched when first needed, kept for a while,
//! and fetched again when a token names a key that is not among them.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use openidconnect::IssuerUrl;
use openidconnect::core::CoreJsonWebKeySet;
use parking_lot::RwLock;
use reqwest::header::ACCEPT;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep_until};
use url::Url;

use crate::base::{Error, Result};

const PROVIDER: &str = "identity provider";
/// A key that the provider withdraws stops working after this long.
const FRESH_FOR: Duration = Duration::from_secs(5 * 60);
/// While the provider is down, the keys that it last gave serve for this long.
const USABLE_FOR: Duration = Duration::from_secs(24 * 60 * 60);
/// However many forged tokens arrive, the provider is asked no more often than this.
const PAUSE: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(5);
const ANSWER_SIZE: usize = 1 << 20;

pub struct Known {
    metadata: Value,
    /// Without those that cannot be read.
    pub keys: CoreJsonWebKeySet,
    fetched: Instant,
}

impl Known {
    pub fn endpoint(&self, name: &str) -> anyhow::Result<Url> {
        endpoint(&self.metadata, name)
    }

    /// The `Authorization` header is the default, and is used wherever it is offered.
    pub fn wants_secret_posted(&self) -> bool {
        let methods = self.metadata["token_endpoint_auth_methods_supported"].as_array();
        let offers = |name: &str| methods.into_iter().flatten().any(|method| method == name);
        offers("client_secret_post") && !offers("client_secret_basic")
    }
}

fn endpoint(metadata: &Value, name: &str) -> anyhow::Result<Url> {
    let url = metadata[name].as_str().and_then(|url| Url::parse(url).ok());
    url.filter(|url| matches!(url.scheme(), "http" | "https"))
        .with_context(|| format!("its discovery document has no usable `{name}`"))
}

pub async fn read(mut response: reqwest::Response) -> anyhow::Result<String> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        ensure!(body.len() + chunk.len() <= ANSWER_SIZE, "its answer is over {ANSWER_SIZE} bytes");
        body.extend_from_slice(&chunk);
    }
    Ok(String::from_utf8_lossy(&body).into_owned())
}

/// Logs the whole chain of causes.
pub fn unavailable(error: impl Into<anyhow::Error>) -> Error {
    Error::unavailable(PROVIDER, format!("{:#}", error.into()))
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

    pub fn known(&self) -> Option<Arc<Known>> {
        self.known.read().clone()
    }

    /// So that requests do not queue behind a provider that is down while old keys would do.
    fn has_just_tried(&self) -> bool {
        let is_recent = |last: Instant| last.elapsed() < FRESH_FOR / 10;
        self.last_attempt.try_lock().map_or(true, |last| last.is_some_and(is_recent))
    }

    /// Gives what is newer than `old`, which another request may have fetched meanwhile.
    pub async fn fetch(&self, old: Option<&Arc<Known>>) -> Result<Arc<Known>> {
        let asked = Instant::now();
        let mut last_attempt = self.last_attempt.lock().await;
        let is_newer = |known: &Arc<Known>| old.is_none_or(|old| !Arc::ptr_eq(old, known));
        if let Some(newer) = self.known().filter(is_newer) {
            return Ok(newer);
        }
        match *last_attempt {
            // The attempt that this one waited for has failed, and said why.
            Some(ended) if ended > asked => return Err(Error::Unavailable(PROVIDER)),
            Some(ended) => sleep_until(ended + PAUSE).await,
            None => {}
        }
        let outcome = self.discover().await;
        *last_attempt = Some(Instant::now());

        let known = Arc::new(outcome.map_err(unavailable)?);
        *self.known.write() = Some(Arc::clone(&known));
        Ok(known)
    }

    async fn discover(&self) -> anyhow::Result<Known> {
        let metadata: Value =
            self.get(self.issuer.join(".well-known/openid-configuration")?).await?;
        let (ours, theirs) = (self.issuer.as_str(), &metadata["issuer"]);
        ensure!(theirs == ours, "it calls itself {theirs}, but --oidc-issuer is {ours:?}");
        let keys = self.get(endpoint(&metadata, "jwks_uri")?).await?;
        Ok(Known { metadata, keys, fetched: Instant::now() })
    }

    async fn get<T: DeserializeOwned>(&self, url: Url) -> anyhow::Result<T> {
        let response = self.http.get(url.clone()).header(ACCEPT, "application/json").send().await?;
        ensure!(response.status().is_success(), "{url} answers {}", response.status());
        let body = read(response).await;
        body.and_then(|body| Ok(serde_json::from_str(&body)?))
            .with_context(|| format!("cannot read {url}"))
    }
}
