//! Puts a server together from its settings.

pub mod demo;
mod roles_file;
mod settings;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::middleware::from_fn;
use clap::Parser;
use tempfile::TempDir;

pub use self::settings::{DatabaseArg, LogFormat, Settings};
use crate::auth::oidc::Provider;
use crate::auth::password;
use crate::console;
use crate::extract::Extractor;
use crate::graphql::Api;
use crate::http::{self, Metrics, PersistedQueries, Site, Sockets};
use crate::service::retention::{self, Retention};
use crate::service::{DatabaseUrl, Services, extraction, provider, setup};

/// A server that is ready to answer, but does not listen anywhere yet.
pub struct App {
    pub(crate) site: Arc<Site>,
    /// Set if this start created the first administrator, and had to make up a password.
    pub(crate) generated_password: Option<String>,
    pub(crate) text_timeout: Duration,
    /// The demo's database, which goes when the app does.
    _scratch: Option<TempDir>,
}

impl App {
    /// Opens the server that `corpusgate serve` would run with these flags.
    pub async fn open(
        flags: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> anyhow::Result<Self> {
        let arguments =
            [OsString::from("serve")].into_iter().chain(flags.into_iter().map(Into::into));
        Self::with(&Settings::try_parse_from(arguments)?).await
    }

    /// Every route, to be served or called directly.
    pub fn router(&self) -> Router {
        http::router(Arc::clone(&self.site), console::routes())
            .layer(from_fn(console::show_failures))
    }

    /// Extracts the text of the pending files, as `serve` does in the background. `program` is the
    /// `corpusgate` executable, which a test is not.
    pub async fn extract_texts(&self, program: impl Into<PathBuf>) {
        let extractor = Extractor { program: program.into(), time: self.text_timeout };
        extraction::drain(&self.site.services, &extractor).await;
    }

    /// How many SQL statements have run since the start.
    pub fn statements(&self) -> u64 {
        self.site.services.statements()
    }

    pub(crate) async fn with(settings: &Settings) -> anyhow::Result<Self> {
        settings.check()?;
        settings.playground_assets.as_deref().map(http::check_assets).transpose()?;
        let declarations = roles_file::read(&settings.roles)?;
        let provider = settings.oidc.config()?.map(Provider::new).transpose()?;

        let scratch = settings.demo.then(|| TempDir::with_prefix("corpusgate-demo-")).transpose();
        let scratch = scratch.context("cannot make a temporary folder for the demo")?;
        let database = match &scratch {
            Some(folder) => DatabaseUrl::sqlite(&folder.path().join("demo.db")),
            None => settings.database.url()?,
        };
        let session_lifetime = Duration::from_hours(settings.session_hours.into());
        let services = Arc::new(
            Services::open(&database, session_lifetime, settings.connections())
                .await?
                .retaining(Retention::in_days(settings.trash_days, settings.revision_days))
                .signing_on_by(settings.oidc.rules()),
        );
        setup::sync(&services, &declarations).await?;
        retention::start_clock(&services).await?;

        let chosen =
            if settings.demo { Some(demo::PASSWORD) } else { settings.admin_password.as_deref() };
        let chosen = chosen.filter(|password| !password.is_empty());
        let password = chosen.map_or_else(password::random, str::to_owned);
        let is_new = setup::create_first_admin(&services, &password).await?;

        let samples = if settings.demo { Some(demo::seed(&services).await?) } else { None };
        let dev_user = match &settings.dev_user {
            Some(name) => Some(provider::dev_user(&services, name, &settings.dev_groups).await?),
            None => None,
        };
        let site = Site {
            services,
            api: Api::new()?,
            persisted: PersistedQueries::new(),
            metrics: Metrics::new(),
            sockets: Sockets::default(),
            provider,
            dev_user,
            samples,
            public_url: settings.public_url.clone(),
            cors_origins: settings.cors_origin.clone(),
            trusted_proxies: settings.trusted_proxy.clone(),
            playground_assets: settings.playground_assets.clone(),
            request_timeout: Duration::from_secs(settings.request_timeout.into()),
        };
        let generated_password = (is_new && chosen.is_none()).then_some(password);
        let text_timeout = Duration::from_secs(settings.text_timeout.into());
        Ok(Self { site: Arc::new(site), generated_password, text_timeout, _scratch: scratch })
    }
}

#[cfg(test)]
mod tests {
    use axum::body::{Body, to_bytes};
    use axum::http::Request;
    use tower::ServiceExt;

    use super::*;

    async fn panics() -> &'static str {
        panic!("a fault")
    }

    /// Here and not in the suite, since no route of the server's own is known to panic.
    #[tokio::test]
    async fn a_panic_is_answered_as_an_internal_error() {
        let app = App::open(["--demo"]).await.unwrap();
        let router =
            http::router(app.site, Router::new().route("/panic", axum::routing::get(panics)));
        let response =
            router.oneshot(Request::get("/panic").body(Body::empty()).unwrap()).await.unwrap();
        assert_eq!(response.status(), 500);
        let body = to_bytes(response.into_body(), usize::MAX).await.unwrap();
        assert_eq!(serde_json::from_slice::<serde_json::Value>(&body).unwrap()["code"], "INTERNAL");
    }
}
