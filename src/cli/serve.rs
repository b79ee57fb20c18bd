//! `corpusgate serve`

use std::io::{self, IsTerminal, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tracing_subscriber::EnvFilter;

use super::signals;
use crate::app::demo::{PASSWORD, PERSONAS};
use crate::app::{App, LogFormat, Settings};
use crate::extract::Extractor;
use crate::fairness::Source;
use crate::http;
use crate::http::transport::listener;
use crate::service::{
    Services, extraction, retention, retries, revisions, sessions, setup, stale_requests, trash,
};

const CLEANING_INTERVAL: Duration = Duration::from_secs(60 * 60);

pub async fn run(settings: &Settings) -> anyhow::Result<()> {
    settings.check()?;
    start_logging(settings)?;
    // Each socket takes a file, and many systems allow a process only 1,024 unless it asks.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        tracing::warn!(cause = error.to_string(), "cannot raise the limit on open files");
    }
    // Before the database is touched, so that a taken port does not cost the one sight of a
    // generated password.
    let listener = listen(settings.listen).await?;
    let metrics_listener = match settings.metrics_listen {
        Some(address) => Some(listen(address).await?),
        None => None,
    };
    let app = App::with(settings).await?;
    let (stop, max_wait) = (signals::stop()?, app.site.request_timeout);

    if let Some(listener) = metrics_listener {
        tracing::info!(address = %listener.local_addr()?, "serving metrics");
        let router = http::metrics_router(Arc::clone(&app.site));
        tokio::spawn(listener::serve(listener, router, max_wait, CancellationToken::new()));
    }
    let clock = tokio::spawn(heartbeat(Arc::clone(&app.site.services)));
    let cleaning = tokio::spawn(clean_up(Arc::clone(&app.site.services)));
    let (services, extractor) = (Arc::clone(&app.site.services), Extractor::own(app.text_timeout)?);
    let extracting = tokio::spawn(async move { extraction::run(&services, &extractor).await });
    let greeting = greeting(&app, settings, listener.local_addr()?).await?;
    // A server whose output nobody reads still serves.
    let _ = io::stdout().write_all(greeting.as_bytes());

    let stopping = CancellationToken::new();
    let serving = async {
        listener::serve(listener, app.router(), max_wait, stopping.clone()).await;
        app.site.sockets.stopped().await;
    };
    // A client that never finishes its request must not keep the process alive.
    let patience = async {
        stop.await;
        app.site.sockets.stop();
        stopping.cancel();
        tracing::info!("stopping once the requests in progress are answered");
        tokio::time::sleep(max_wait).await;
    };
    tokio::select! {
        () = serving => {}
        () = patience => tracing::warn!("closing the connections that are still open"),
    }
    cleaning.abort();
    clock.abort();
    extracting.abort();
    app.site.services.close().await;
    Ok(())
}

async fn listen(address: SocketAddr) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))
}

fn start_logging(settings: &Settings) -> anyhow::Result<()> {
    let wanted = EnvFilter::builder()
        .parse(&settings.log)
        .map_err(|error| anyhow!("--log is not a filter: {error}"))?;
    // sea-orm prints statements with their values, sqlx the lines of `.pgpass`, and tungstenite messages.
    // All may hold secrets.
    let filter = [
        "sea_orm=off",
        "sea_orm_migration=off",
        "sqlx=warn",
        "sqlx_postgres::options=off",
        "tungstenite=off",
    ]
    .into_iter()
    .try_fold(wanted, |filter, quiet| quiet.parse().map(|quiet| filter.add_directive(quiet)))?;
    let logger = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .log_internal_errors(false);
    match settings.log_format {
        LogFormat::Text => logger.with_ansi(io::stderr().is_terminal()).init(),
        LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).init(),
    }
    Ok(())
}

async fn heartbeat(services: Arc<Services>) {
    loop {
        tokio::time::sleep(retention::HEARTBEAT).await;
        // A failure has been logged, and only puts purges off.
        let _ = retention::keep_clock_running(&services).await;
    }
}

async fn clean_up(services: Arc<Services>) {
    loop {
        // A failure has been logged, and the next round will try again.
        let _ = sessions::delete_expired(&services).await;
        let _ = retries::forget_old(&services).await;
        let _ = stale_requests::sweep(&services).await;
        let _ = trash::purge_due(&services).await;
        let _ = revisions::purge_due(&services).await;
        tokio::time::sleep(CLEANING_INTERVAL).await;
    }
}

/// All that the server prints to standard output. Its first line gives the address.
async fn greeting(app: &App, settings: &Settings, address: SocketAddr) -> anyhow::Result<String> {
    let url = format!("http://{address}");
    let mut lines = vec![
        format!("Corpusgate is listening on {url}"),
        format!("  Playground  {url}/"),
        format!("  Console     {url}/home"),
        format!("  GraphQL     {url}/graphql"),
    ];
    if let Some(password) = &app.generated_password {
        lines.push(format!(
            "\nCreated the superuser `{}`. This is shown only once.\n  Password: {password}",
            setup::FIRST_ADMIN
        ));
    }
    if let Some(name) = &settings.dev_user {
        lines.push(format!("\nEvery request without a token is signed in as `{name}`."));
    }
    if settings.demo {
        lines.push(format!(
            "\nThe demo's data goes when it stops. Every persona's password is {PASSWORD}"
        ));
        lines.extend(
            PERSONAS.map(|persona| format!("  {:<10}{}", persona.username, persona.description)),
        );
        let visitor = app.site.services.anonymous(Source::default());
        let token = sessions::sign_in(&visitor, "editor", PASSWORD).await?.secret;
        lines.push(format!(
            "\nAsk what the editor may do:\n  curl {url}/graphql -H 'Content-Type: application/json' \
             -H 'Authorization: Bearer {token}' -d '{{\"query\":\"{{ corpuses {{ nodes {{ title myPermissions }} }} }}\"}}'"
        ));
    }
    Ok(lines.join("\n") + "\n\n")
}
