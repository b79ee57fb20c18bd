//! Signing a browser in by authorization code, with PKCE, and out again.

use openidconnect::{CsrfToken, Nonce, PkceCodeChallenge, PkceCodeVerifier};
use reqwest::StatusCode;
use reqwest::header::ACCEPT;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use url::{Url, form_urlencoded};

use super::claims::Claims;
use super::discovery::{Known, read, unavailable};
use super::jwt::Jwt;
use super::{Provider, Refusal};
use crate::auth::{Assertion, SUB};
use crate::base::{Error, Result};

const END_SESSION: &str = "end_session_endpoint";

/// The secrets of one sign-in. The browser keeps them, so any server process can finish it.
#[derive(Deserialize, Serialize)]
pub struct Attempt {
    state: CsrfToken,
    nonce: Nonce,
    verifier: PkceCodeVerifier,
}

impl Attempt {
    pub fn has_state(&self, state: &str) -> bool {
        self.state.secret() == state
    }
}

impl Provider {
    pub fn signs_browsers_in(&self) -> bool {
        self.config.client_id.is_some()
    }

    /// Where to send the browser, and what it must bring back.
    pub async fn begin(&self, callback: Url) -> Result<(Url, Attempt)> {
        let client_id = self.client_id()?;
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let (state, nonce) = (CsrfToken::new_random(), Nonce::new_random());
        let others = self.config.scopes.iter().map(String::as_str).filter(|&name| name != "openid");
        let scopes: Vec<_> = ["openid"].into_iter().chain(others).collect();
        let known = self.discovery.current().await?;
        let mut url = known.endpoint("authorization_endpoint").map_err(unavailable)?;
        url.query_pairs_mut()
            .append_pair("response_type", "code")
            .append_pair("client_id", client_id)
            .append_pair("redirect_uri", callback.as_str())
            .append_pair("scope", &scopes.join(" "))
            .append_pair("state", state.secret())
            .append_pair("nonce", nonce.secret())
            .append_pair("code_challenge", challenge.as_str())
            .append_pair("code_challenge_method", "S256");
        Ok((url, Attempt { state, nonce, verifier }))
    }

    pub async fn finish(&self, callback: Url, attempt: Attempt, code: &str) -> Result<Assertion> {
        let known = self.discovery.current().await?;
        let tokens = self.redeem(&known, &callback, &attempt, code).await?;
        let Some(id_token) = tokens["id_token"].as_str() else {
            let (error, detail) = (&tokens["error"], &tokens["error_description"]);
            return Err(Refusal(format!("the provider sent no ID token: {error}, {detail}")).into());
        };
        let claims = self.check(id_token, self.client_id()?).await?;
        if claims.text("nonce") != Some(attempt.nonce.secret().as_str()) {
            return Err(Refusal::from("its nonce is not that of this sign-in").into());
        }
        claims.check_party(self.client_id()?)?;
        let user_info = match (known.endpoint("userinfo_endpoint"), tokens["access_token"].as_str())
        {
            (Ok(url), Some(token)) => self.user_info(&known, url, token, &claims).await?,
            _ => Claims::default(),
        };
        Ok(claims.assertion(&user_info, &self.config)?)
    }

    /// The token endpoint's answer, which may be a refusal.
    async fn redeem(
        &self,
        known: &Known,
        callback: &Url,
        attempt: &Attempt,
        code: &str,
    ) -> Result<Value> {
        let id = self.client_id()?;
        let url = known.endpoint("token_endpoint").map_err(unavailable)?;
        let mut request = self.discovery.http.post(url).header(ACCEPT, "application/json");
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("code_verifier", attempt.verifier.secret().as_str()),
            ("redirect_uri", callback.as_str()),
        ];
        match self.config.client_secret.as_ref().map(|secret| secret.secret().as_str()) {
            None => form.push(("client_id", id)),
            Some(secret) if known.wants_secret_posted() => {
                form.extend([("client_id", id), ("client_secret", secret)]);
            }
            Some(secret) => request = request.basic_auth(escaped(id), Some(escaped(secret))),
        }
        let response = request.form(&form).send().await.map_err(unavailable)?;
        if response.status().is_server_error() {
            response.error_for_status_ref().map_err(unavailable)?;
        }
        let body = read(response).await.map_err(unavailable)?;
        serde_json::from_str(&body).map_err(unavailable)
    }

    /// What UserInfo adds to an ID token; nothing, if its answer cannot be used.
    async fn user_info(
        &self,
        known: &Known,
        url: Url,
        access_token: &str,
        id_token: &Claims,
    ) -> Result<Claims> {
        let request = self.discovery.http.get(url).bearer_auth(access_token);
        let answer = async { read(request.send().await?.error_for_status()?).await }.await;
        let outcome = match answer {
            Ok(body) => self.read_user_info(&body, known, id_token),
            // Going on would miss their invitation for good, over a brief outage.
            Err(error) if is_transient(&error) && id_token.text("email").is_none() => {
                return Err(unavailable(error));
            }
            Err(error) => Err(format!("{error:#}").into()),
        };
        Ok(outcome.unwrap_or_else(|Refusal(cause)| {
            tracing::warn!(cause, "ignored the identity provider's UserInfo");
            Claims::default()
        }))
    }

    /// The answer is JSON or a signed JWT, and must be about the same person as the ID token.
    fn read_user_info(
        &self,
        body: &str,
        known: &Known,
        id_token: &Claims,
    ) -> Result<Claims, Refusal> {
        let claims: Claims = serde_json::from_str(body).or_else(|_| {
            let jwt = Jwt::parse(body.trim())?;
            jwt.claims.check_issuer(&self.config.issuer)?;
            jwt.claims.check_audience(self.config.client_id.as_deref().unwrap_or_default())?;
            jwt.check_signature(&known.keys).map(|()| jwt.claims)
        })?;
        if claims.subject(SUB)? != id_token.subject(SUB)? {
            return Err("its `sub` is not that of the ID token".into());
        }
        Ok(claims)
    }

    /// False once the provider is known not to. Does not contact it.
    pub fn may_sign_browsers_out(&self) -> bool {
        self.signs_browsers_in()
            && self.discovery.known().is_none_or(|known| known.endpoint(END_SESSION).is_ok())
    }

    /// Where a browser ends its session at the provider, which then sends it `back`.
    pub async fn sign_out_url(&self, back: &str) -> Result<Url> {
        let mut url = self.discovery.current().await?.endpoint(END_SESSION).map_err(unavailable)?;
        url.query_pairs_mut()
            .append_pair("client_id", self.client_id()?)
            .append_pair("post_logout_redirect_uri", back)
            // Cognito's name for the same.
            .append_pair("logout_uri", back);
        Ok(url)
    }

    fn client_id(&self) -> Result<&str> {
        let refusal = Error::Forbidden("Signing in at the identity provider is not set up.");
        self.config.client_id.as_deref().ok_or(refusal)
    }
}

/// Whether asking again later could help.
fn is_transient(error: &anyhow::Error) -> bool {
    let status = error.downcast_ref().and_then(reqwest::Error::status);
    status.is_none_or(|status| {
        status.is_server_error()
            || [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(&status)
    })
}

/// OAuth has a client's id and secret form-encoded before they go into the header.
fn escaped(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}
