//! What every handler shares: the services, the settings, and who is calling from where.

pub mod identify;
pub mod metrics;
pub mod origin;
pub mod persisted;
mod sockets;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use ipnet::IpNet;
use serde::Serialize;
use url::Url;

pub use self::metrics::Metrics;
pub use self::persisted::PersistedQueries;
pub use self::sockets::Sockets;
use crate::auth::oidc::Provider;
use crate::base::UserId;
use crate::graphql::Api;
use crate::service::Services;

pub struct Site {
    pub services: Arc<Services>,
    pub api: Api,
    pub persisted: PersistedQueries,
    pub metrics: Metrics,
    pub sockets: Sockets,
    pub provider: Option<Provider>,
    /// Every request without credentials is this user's.
    pub dev_user: Option<UserId>,
    /// A server that has any answers only to this machine.
    pub samples: Option<Samples>,
    /// Where browsers find the server.
    pub public_url: Option<Url>,
    pub cors_origins: Vec<String>,
    pub trusted_proxies: Vec<IpNet>,
    pub playground_assets: Option<PathBuf>,
    pub request_timeout: Duration,
}

pub type Shared = State<Arc<Site>>;

/// Sample accounts and data that the sign-in page and the playground offer to anyone.
#[derive(Serialize)]
pub struct Samples {
    pub personas: &'static [Persona],
    /// Of every persona.
    pub password: &'static str,
    /// The id of each persona, group, corpus and document, by its short name.
    pub ids: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Persona {
    pub username: &'static str,
    pub description: &'static str,
}
