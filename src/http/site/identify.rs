//! From a request's headers to its [`Client`] and [`Caller`].

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::{ConnectInfo, FromRequestParts};
use axum::http::HeaderMap;
use axum::http::header::{AUTHORIZATION, COOKIE, HOST};
use axum::http::request::Parts;
use cookie::{Cookie, SameSite};

use super::origin;
use crate::auth::{Credential, token};
use crate::base::{Error, Expiry, Result, Timestamp};
use crate::fairness::Source;
use crate::http::Site;
use crate::http::transport::input::header_items;
use crate::http::transport::log_line;
use crate::service::sessions::Session;
use crate::service::{Caller, Client, provider};

pub const SESSION_COOKIE: &str = "corpusgate_session";

impl FromRequestParts<Arc<Site>> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, site: &Arc<Site>) -> Result<Self> {
        // A route's guard may have identified them already.
        if let Some(caller) = parts.extensions.get::<Self>() {
            return Ok(caller.clone());
        }
        let caller = Client::from_request_parts(parts, site).await?.identify().await?;
        // The body has yet to arrive, and a slow client must hold no connection.
        if !parts.method.is_safe() {
            caller.release();
        }
        Ok(caller)
    }
}

impl FromRequestParts<Arc<Site>> for Client {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, site: &Arc<Site>) -> Result<Self> {
        let raw = site.raw_credential(&parts.headers);
        // A browser attaches cookies to requests that other sites make it send.
        if matches!(raw, RawCredential::Cookie(_)) && !parts.method.is_safe() {
            origin::require_same(site, &parts.headers)?;
        }
        Ok(site.client(raw, site.source(parts)).await?.at(site.url(&parts.headers)))
    }
}

/// The credentials that came with a request, as they came.
pub enum RawCredential {
    Authorization(String),
    Cookie(String),
    None,
}

impl FromRequestParts<Arc<Site>> for Source {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, site: &Arc<Site>) -> Result<Self, Infallible> {
        Ok(site.source(parts))
    }
}

impl Site {
    /// The `Authorization` header, or else the session cookie.
    pub fn raw_credential(&self, headers: &HeaderMap) -> RawCredential {
        if let Some(header) = headers.get(AUTHORIZATION) {
            return RawCredential::Authorization(header.to_str().unwrap_or_default().to_owned());
        }
        let cookie = self.cookie(headers, SESSION_COOKIE).filter(|_| self.dev_user.is_none());
        cookie.map_or(RawCredential::None, RawCredential::Cookie)
    }

    /// Without credentials, the development user if there is one.
    pub async fn client(&self, raw: RawCredential, source: Source) -> Result<Client> {
        let credential = match (raw, self.dev_user) {
            (RawCredential::Authorization(value), _) => self.bearer(&value).await?,
            (RawCredential::Cookie(secret), _) => Credential::Token(token::hash(&secret)),
            (RawCredential::None, Some(user)) => Credential::Vouched(user, Expiry::NEVER),
            (RawCredential::None, None) => return Ok(self.anonymous(source)),
        };
        self.services.client(credential, source).await.inspect(log_line::note_client)
    }

    /// A client without credentials, who is named in the log if they sign in.
    pub fn anonymous(&self, source: Source) -> Client {
        let client = self.services.anonymous(source);
        log_line::note_client(&client);
        client
    }

    async fn bearer(&self, value: &str) -> Result<Credential> {
        let bearer =
            value.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("Bearer"));
        let problem = "The `Authorization` header must be `Bearer <token>`.";
        let secret = bearer.ok_or(Error::Unauthenticated(problem))?.1.trim();
        match &self.provider {
            Some(issuer) if !token::is_ours(secret) => {
                let assertion = issuer.verify(secret).await?;
                let user = provider::recognize(&self.services, &assertion).await?;
                Ok(Credential::Vouched(user, Expiry::at(assertion.expires_at)))
            }
            _ => Ok(Credential::Token(token::hash(secret))),
        }
    }

    /// The peer, or if that is a trusted proxy, the nearest address before it that is not. What
    /// stands further left in `X-Forwarded-For` is the client's own word.
    pub fn source(&self, parts: &Parts) -> Source {
        let Some(ConnectInfo::<SocketAddr>(peer)) = parts.extensions.get() else {
            return Source::default();
        };
        let mut hops = header_items(&parts.headers, "x-forwarded-for").rev();
        let mut address = peer.ip();
        while self.trusted_proxies.iter().any(|proxy| proxy.contains(&address.to_canonical()))
            && let Some(before) = hops.next().and_then(parse_hop)
        {
            address = before;
        }
        address.into()
    }

    /// Whether browsers reach the server over HTTPS, by its setting or by a proxy's word.
    pub fn is_https(&self, headers: &HeaderMap) -> bool {
        self.public_url.as_ref().is_some_and(|url| url.scheme() == "https")
            || header_items(headers, "x-forwarded-proto")
                .next()
                .is_some_and(|scheme| scheme.eq_ignore_ascii_case(b"https"))
    }

    /// Where the sender of a request finds the server: `--public-url`, or else the address that they used.
    pub fn url(&self, headers: &HeaderMap) -> Arc<str> {
        if let Some(url) = &self.public_url {
            return url.origin().ascii_serialization().into();
        }
        let scheme = if self.is_https(headers) { "https" } else { "http" };
        let host = headers.get(HOST).and_then(|host| host.to_str().ok()).unwrap_or("localhost");
        format!("{scheme}://{host}").into()
    }

    /// Over HTTPS the prefix makes browsers refuse a cookie of this name from any other host.
    fn cookie_name(&self, headers: &HeaderMap, name: &str) -> String {
        if self.is_https(headers) { format!("__Host-{name}") } else { name.to_owned() }
    }

    pub fn cookie(&self, headers: &HeaderMap, name: &str) -> Option<String> {
        let name = self.cookie_name(headers, name);
        let lines =
            headers.get_all(COOKIE).iter().filter_map(|line| str::from_utf8(line.as_bytes()).ok());
        let found =
            lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == name);
        found.map(|cookie| cookie.value().to_owned()).filter(|value| !value.is_empty())
    }

    /// A `Set-Cookie` value. A cookie that lives no time is deleted.
    pub fn set_cookie(&self, headers: &HeaderMap, name: &str, value: &str, seconds: i64) -> String {
        Cookie::build((self.cookie_name(headers, name), value))
            .path("/")
            .http_only(true)
            // Not Strict, or the way back from the identity provider would arrive without it.
            .same_site(SameSite::Lax)
            .secure(self.is_https(headers))
            .max_age(cookie::time::Duration::seconds(seconds))
            .to_string()
    }

    pub fn session_cookie(&self, headers: &HeaderMap, session: &Session) -> String {
        let seconds = (session.expires_at.micros() - Timestamp::now().micros()) / 1_000_000;
        self.set_cookie(headers, SESSION_COOKIE, &session.secret, seconds)
    }
}

/// Some proxies add the port, or put IPv6 in brackets.
fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?;
    hop.trim_matches(['[', ']']).parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}
