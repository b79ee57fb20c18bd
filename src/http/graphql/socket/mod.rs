//! GraphQL over a WebSocket, in the `graphql-transport-ws` protocol.
//!
//! This file answers the HTTP request that opens one. [`stream`] carries its messages,
//! [`protocol`] reads and writes them, [`session`] acts on them, and [`operation`] runs what they ask
//! for. async-graphql's own server would skip our limits, and cannot close with a credential.

mod operation;
mod protocol;
mod session;
mod stream;

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::{SEC_WEBSOCKET_PROTOCOL, UPGRADE};
use axum::http::{HeaderValue, Method};
use axum::response::Response;
use hyper::upgrade::OnUpgrade;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;
use tracing::Instrument;

use self::protocol::{Close, NAME};
use self::session::Handshake;
use self::stream::Socket;
use crate::base::{Error, Result};
use crate::http::Site;
use crate::http::site::identify::RawCredential;
use crate::http::site::origin;

pub fn is_wanted(request: &Request) -> bool {
    let upgrade = request.headers().get(UPGRADE).map(HeaderValue::as_bytes);
    request.method() == Method::GET
        && upgrade.is_some_and(|to| to.eq_ignore_ascii_case(b"websocket"))
}

pub fn open(site: Arc<Site>, request: Request) -> Result<Response> {
    let mut response = create_response_with_body(&request, Body::empty)
        .map_err(|error| Error::bad_input("Upgrade", error.to_string()))?;
    let (mut parts, _) = request.into_parts();
    let upgrade: OnUpgrade = (parts.extensions.remove())
        .ok_or_else(|| Error::bad_input("Upgrade", "this connection cannot be upgraded"))?;

    // Browsers let any page open a socket, with our cookie, and leave it to the server to say no.
    let mut raw = site.raw_credential(&parts.headers);
    if origin::require_same(&site, &parts.headers).is_err() {
        origin::require_allowed(&site, &parts.headers)?;
        if matches!(raw, RawCredential::Cookie(_)) {
            raw = RawCredential::None;
        }
    }
    let (source, site_url) = (site.source(&parts), site.url(&parts.headers));
    let mut slot = site.services.admit_socket(source)?;

    let lines = parts.headers.get_all(SEC_WEBSOCKET_PROTOCOL).iter();
    let mut protocols = lines.flat_map(|line| line.to_str().unwrap_or_default().split(','));
    let is_understood = protocols.any(|protocol| protocol.trim() == NAME);
    if is_understood {
        response.headers_mut().insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(NAME));
    }

    // With these hyper spells each header as the client did. Python's gql finds the protocol in no other case.
    *response.extensions_mut() = parts.extensions;

    let tasks = site.sockets.tasks.clone();
    let serve = async move {
        let Ok(connection) = upgrade.await else { return };
        let mut socket = Socket::new(connection, site.request_timeout).await;
        let close = if is_understood {
            let handshake = Handshake { raw, source, site_url, slot: &mut slot };
            session::run(site, &mut socket, handshake).await
        } else {
            Close::WRONG_PROTOCOL
        };
        tracing::info!(target: "corpusgate::request", code = close.code, reason = &*close.reason, "a socket closed");
        socket.close(close).await;
    };
    tasks.spawn(serve.in_current_span());
    Ok(response)
}
