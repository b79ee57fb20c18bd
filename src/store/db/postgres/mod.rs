//! Reaching a PostgreSQL server as its URL says. `docs/postgresql.md` has what each `sslmode` checks.

mod address;
mod batch;
#[cfg(unix)]
mod scram;
mod session;
#[cfg(unix)]
mod trust;
#[cfg(unix)]
mod tunnel;

use std::sync::Arc;

use sea_orm::sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgSslMode};
use sea_orm::sqlx::{self, ConnectOptions, PgConnection, PgPool};

pub use self::address::Address;
use self::address::Tls;
pub use self::batch::{Call, Step};
pub use self::session::{IdSlot, LOSE_LOCKS_IF_SILENT, Session};

#[derive(Clone)]
pub struct Server {
    options: PgConnectOptions,
    tls: Arc<Tls>,
}

impl Server {
    pub fn at(address: &Address) -> sqlx::Result<Self> {
        let options = PgConnectOptions::from_url(address.for_driver())?;
        let mut tls = address.tls().clone();
        if options.get_socket().is_some() || options.get_host().starts_with('/') {
            tls = Tls { mode: PgSslMode::Disable, roots: None, ..tls };
        }
        // PgBouncer refuses this parameter, and no column of ours is a float.
        let options = options.extra_float_digits(None).ssl_mode(tls.mode);
        Ok(Self { options: options.disable_statement_logging(), tls: Arc::new(tls) })
    }

    pub async fn connect(&self) -> sqlx::Result<PgConnection> {
        self.connect_by(|options| async move { options.connect().await }).await
    }

    /// For what takes only a pool. It has one connection, which is open, and may be unable to open another.
    pub async fn connect_as_pool(&self) -> sqlx::Result<PgPool> {
        let pool = PgPoolOptions::new().max_connections(1).idle_timeout(None).max_lifetime(None);
        self.connect_by(|options| pool.clone().connect_with(options)).await
    }

    /// The driver's TLS trusts the public authorities besides any that it is given, and cannot read
    /// some certificates that libpq can. Where that matters, `open` gets a tunnel in its place.
    async fn connect_by<T, F>(&self, open: impl Fn(PgConnectOptions) -> F) -> sqlx::Result<T>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        #[cfg(unix)]
        {
            let checks_nothing = matches!(self.tls.mode, PgSslMode::Prefer | PgSslMode::Require);
            let through = |password| tunnel::through(&self.options, &self.tls, password, &open);
            let outcome = match self.tls.roots {
                Some(_) => through(None).await,
                None => match open(self.options.clone()).await {
                    Err(error) if checks_nothing && tunnel::could_mend(&error) => {
                        through(None).await
                    }
                    outcome => outcome,
                },
            };
            match outcome {
                Err(error) if scram::is_needed(&error) => {
                    // Wherever it came from, this is the driver's only way to tell it.
                    let url = self.options.clone().host("unused").username("unused").to_url_lossy();
                    through(Some(
                        percent_encoding::percent_decode_str(url.password().unwrap_or_default())
                            .collect(),
                    ))
                    .await
                }
                outcome => outcome,
            }
        }
        #[cfg(not(unix))]
        open(self.options.clone()).await
    }
}
