//! Signing a browser in by authorization code, with PKCE.

use openidconnect::core::{CoreAuthenticationFlow, CoreClient};
use openidconnect::{
    AuthorizationCode, ClientId, CsrfToken, EndpointMaybeSet, EndpointNotSet, EndpointSet, Nonce,
    PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope, TokenResponse,
};
use serde::{Deserialize, Serialize};
use url::Url;

use super::discovery::PROVIDER;
use super::{Provider, refuse};
use crate::auth::Assertion;
use crate::error::{Error, Result};

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

/// The secrets of one sign-in. The browser keeps them, so any server process can finish it.
#[derive(Deserialize, Serialize)]
pub struct Attempt {
    state: CsrfToken,
    nonce: Nonce,
    verifier: PkceCodeVerifier,
}

impl Provider {
    pub fn signs_browsers_in(&self) -> bool {
        self.config.client_id.is_some()
    }

    /// Where to send the browser, and what it must bring back.
    pub async fn begin(&self, callback: Url) -> Result<(Url, Attempt)> {
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let (url, state, nonce) = self
            .client(callback)
            .await?
            .authorize_url(
                CoreAuthenticationFlow::AuthorizationCode,
                CsrfToken::new_random,
                Nonce::new_random,
            )
            .add_scopes(
                self.config
                    .scopes
                    .iter()
                    .filter(|&scope| scope != "openid")
                    .cloned()
                    .map(Scope::new),
            )
            .set_pkce_challenge(challenge)
            .url();
        Ok((url, Attempt { state, nonce, verifier }))
    }

    pub async fn finish(
        &self,
        callback: Url,
        attempt: Attempt,
        state: &str,
        code: String,
    ) -> Result<Assertion> {
        if attempt.state.secret() != state {
            return Err(Error::Unauthenticated(
                "This sign-in was not begun in this browser. Start again.",
            ));
        }
        let client = self.client(callback).await?;
        let exchange = client
            .exchange_code(AuthorizationCode::new(code))
            .map_err(|error| Error::unavailable(PROVIDER, error))?;
        let tokens = match exchange
            .set_pkce_verifier(attempt.verifier)
            .request_async(&self.discovery.http)
            .await
        {
            Ok(tokens) => tokens,
            Err(RequestTokenError::ServerResponse(refusal)) => return Err(refuse(refusal)),
            Err(error) => return Err(Error::unavailable(PROVIDER, error)),
        };
        let token = tokens.id_token().ok_or_else(|| refuse("the provider sent no ID token"))?;
        self.check(&token.to_string(), self.client_id()?, Some(&attempt.nonce)).await
    }

    fn client_id(&self) -> Result<&ClientId> {
        self.config
            .client_id
            .as_ref()
            .ok_or(Error::Forbidden("Signing in at the identity provider is not set up."))
    }

    async fn client(&self, callback: Url) -> Result<Client> {
        let (id, secret) = (self.client_id()?.clone(), self.config.client_secret.clone());
        let metadata = self.discovery.current().await?.metadata.clone();
        Ok(CoreClient::from_provider_metadata(metadata, id, secret)
            .set_redirect_uri(RedirectUrl::from_url(callback)))
    }
}
