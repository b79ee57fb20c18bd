//! OpenID Connect: verifying a provider's JWTs, and signing a browser in and out there.
//!
//! The cryptography is the `openidconnect` crate's. Its types for tokens and metadata are not used,
//! because they refuse a whole document over one odd field, and most providers have one.

mod claims;
mod discovery;
mod flow;
mod jwt;

use openidconnect::{ClientSecret, IssuerUrl};

use self::claims::Claims;
use self::discovery::Discovery;
pub use self::flow::Attempt;
use self::jwt::Jwt;
use super::Assertion;
use crate::base::{Error, Result, Timestamp};

pub struct Config {
    pub issuer: IssuerUrl,
    /// What a bearer token's `aud` must hold.
    pub audience: String,
    /// Without one, browsers cannot sign in through the server.
    pub client_id: Option<String>,
    pub client_secret: Option<ClientSecret>,
    pub scopes: Vec<String>,
    pub subject_claim: String,
    pub groups_claim: String,
}

pub struct Provider {
    config: Config,
    discovery: Discovery,
}

impl Provider {
    /// Does not contact the provider, so the server starts whether or not that is up.
    pub fn new(config: Config) -> anyhow::Result<Self> {
        Ok(Self { discovery: Discovery::new(config.issuer.clone())?, config })
    }

    /// Checks a JWT that an SPA sent as its bearer token.
    pub async fn verify(&self, token: &str) -> Result<Assertion> {
        let claims = self.check(token, &self.config.audience).await?;
        Ok(claims.assertion(&Claims::default(), &self.config)?)
    }

    /// The signature comes last, since a wrong one has the provider asked for its keys.
    async fn check(&self, token: &str, audience: &str) -> Result<Claims> {
        let jwt = Jwt::parse(token)?;
        jwt.claims.check_issuer(&self.config.issuer)?;
        jwt.claims.check_audience(audience)?;
        jwt.claims.check_purpose()?;
        jwt.claims.check_time(Timestamp::now())?;
        let known = self.discovery.current().await?;
        if jwt.check_signature(&known.keys).is_err() {
            // The provider may have begun to sign with a new key.
            jwt.check_signature(&self.discovery.fetch(Some(&known)).await?.keys)?;
        }
        Ok(jwt.claims)
    }
}

/// Why a token is refused. It is logged as it becomes an [`Error`], and the caller is not told.
struct Refusal(String);

impl<Cause: Into<String>> From<Cause> for Refusal {
    fn from(cause: Cause) -> Self {
        Self(cause.into())
    }
}

impl From<Refusal> for Error {
    fn from(Refusal(cause): Refusal) -> Self {
        tracing::info!(cause, "refused a token of the identity provider");
        Self::Unauthenticated(
            "The identity provider's token is not valid here. The server's log says why.",
        )
    }
}
