//! The settings of `corpusgate serve`. Each is a flag and an environment variable.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use clap::builder::BoolishValueParser;
use clap::{Arg, Args, Parser, ValueEnum, value_parser};
use ipnet::IpNet;
use openidconnect::{ClientSecret, IssuerUrl};
use url::{Host, Url};

use crate::auth::{SUB, oidc};
use crate::http::site::origin::is_loopback;
use crate::policy::role::CoreRole;
use crate::service::provider::SignOnRules;
use crate::service::retention::Retention;
use crate::service::{Connections, DatabaseUrl};

const DEFAULT_DATABASE: &str = "sqlite://corpusgate.db";

/// Lets the variable `CORPUSGATE_SOME_FLAG` stand in for `--some-flag`.
fn with_variable(flag: Arg) -> Arg {
    let name = format!("CORPUSGATE_{}", flag.get_id().as_str().to_uppercase());
    // clap takes only a name that lives for ever.
    flag.env(&*name.leak())
}

#[derive(Parser)]
#[command(mut_args = with_variable)]
pub struct Settings {
    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1:8000", value_name = "ADDRESS", value_parser = address)]
    pub listen: SocketAddr,

    #[command(flatten)]
    pub database: DatabaseArg,

    /// How many queries may read at a time; one caller gets a third of them [default: 12 on
    /// PostgreSQL, and by the cores on SQLite]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(3..))]
    pub database_readers: Option<u16>,

    /// How many changes may run side by side on PostgreSQL; one caller gets half of them [default: 12]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub database_writers: Option<u16>,

    /// Serve sample contracts and personas from a temporary database, on loopback only
    #[arg(long, value_parser = BoolishValueParser::new())]
    pub demo: bool,

    /// The password of `admin` on an empty database; else one is made up and printed. Prefer the
    /// variable, since other users of the machine can see flags
    #[arg(long, hide_env_values = true, value_name = "PASSWORD")]
    pub admin_password: Option<String>,

    /// How long a session lasts
    #[arg(long, default_value_t = 168, value_name = "HOURS", value_parser = value_parser!(u32).range(1..=87_600))]
    pub session_hours: u32,

    /// How long a deleted corpus or document can be restored; 0 deletes at once
    #[arg(long, default_value_t = Retention::TRASH_DAYS, value_name = "DAYS", value_parser = value_parser!(u32).range(0..=36_500))]
    pub trash_days: u32,

    /// How long a document's earlier title, description, text and file are kept; 0 keeps none
    #[arg(long, default_value_t = Retention::REVISION_DAYS, value_name = "DAYS", value_parser = value_parser!(u32).range(0..=36_500))]
    pub revision_days: u32,

    /// The processor time in which the text of one file must be extracted
    #[arg(long, default_value_t = 60, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    pub text_timeout: u32,

    /// A TOML file of the roles that modules declare; may be repeated
    #[arg(long, value_name = "FILE")]
    pub roles: Vec<PathBuf>,

    /// An origin whose pages may call the API, such as https://app.example.com; may be repeated
    #[arg(long, value_name = "ORIGIN", value_delimiter = ',', value_parser = origin)]
    pub cors_origin: Vec<String>,

    /// Where browsers find this server. With https, cookies are marked Secure
    #[arg(long, value_name = "URL", value_parser = bare_url)]
    pub public_url: Option<Url>,

    /// A reverse proxy whose X-Forwarded-For is believed, such as 10.0.0.7 or 10.0.0.0/8; may be repeated
    #[arg(long, value_name = "NETWORK", value_delimiter = ',', value_parser = network)]
    pub trusted_proxy: Vec<IpNet>,

    /// A node_modules folder that holds GraphiQL, to serve in place of the copy on a CDN
    #[arg(long, value_name = "DIR")]
    pub playground_assets: Option<PathBuf>,

    /// How long a request may take
    #[arg(long, default_value_t = 30, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    pub request_timeout: u32,

    /// Also serve /metrics, without credentials, on this address
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    pub metrics_listen: Option<SocketAddr>,

    /// What to log: a level, or a filter such as `info,corpusgate::request=off`
    #[arg(long, default_value = "info", value_name = "FILTER")]
    pub log: String,

    /// How to write the log, which goes to standard error
    #[arg(long, default_value = "text", value_name = "FORMAT")]
    pub log_format: LogFormat,

    #[command(flatten)]
    pub oidc: OidcSettings,

    /// Treat every request without a token as this user's. Loopback only
    #[arg(long, value_name = "NAME", help_heading = "Local development")]
    pub dev_user: Option<String>,

    /// That user's external groups, as an identity provider would report them
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        requires = "dev_user",
        help_heading = "Local development"
    )]
    pub dev_groups: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
pub struct DatabaseArg {
    /// sqlite:///path/to/file.db or postgres://user:password@host/database [default: sqlite://corpusgate.db]
    // Kept as text, because clap would repeat a bad value, password and all.
    #[arg(long, env = "CORPUSGATE_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
}

impl DatabaseArg {
    pub fn url(&self) -> anyhow::Result<DatabaseUrl> {
        self.database_url.as_deref().unwrap_or(DEFAULT_DATABASE).parse()
    }

    pub fn is_given(&self) -> bool {
        self.database_url.is_some()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Single sign-on")]
pub struct OidcSettings {
    /// The OpenID Connect provider's issuer URL, exactly as it appears in its tokens
    #[arg(long, value_name = "URL")]
    oidc_issuer: Option<String>,

    /// This server's client id there; enables signing in with a browser
    #[arg(long, value_name = "ID", requires = "oidc_issuer")]
    oidc_client_id: Option<String>,

    /// Its secret, unless it is a public client
    #[arg(long, hide_env_values = true, value_name = "SECRET", requires = "oidc_client_id")]
    oidc_client_secret: Option<String>,

    /// The audience that bearer JWTs must name [default: the client id]
    #[arg(long, value_name = "AUDIENCE", requires = "oidc_issuer")]
    oidc_audience: Option<String>,

    /// The claim that identifies a user, such as Okta's `uid` or Entra ID's `oid`; `sub` stands in
    /// where a token lacks it
    #[arg(long, default_value = SUB, value_name = "NAME")]
    oidc_subject_claim: String,

    /// The claim that lists a user's groups; dots lead into nested claims
    #[arg(long, default_value = "groups", value_name = "NAME")]
    oidc_groups_claim: String,

    /// The scopes to ask for besides `openid`
    #[arg(long, default_value = "profile,email", value_name = "A,B", value_delimiter = ',')]
    oidc_scopes: Vec<String>,

    /// What a stranger at the provider becomes. With `none`, an account takes an invitation, a group that is
    /// mapped or followed, or an address in --oidc-email-domains
    #[arg(long, default_value = "none", value_name = "ROLE", ignore_case = true)]
    oidc_new_users: NewUsers,

    /// Whoever has a verified address in one of these domains gets an account
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = domain)]
    oidc_email_domains: Vec<String>,

    /// How long a session that began at the provider lasts, if --session-hours is not shorter
    #[arg(long, default_value_t = 12, value_name = "HOURS", value_parser = value_parser!(u32).range(1..=87_600))]
    oidc_session_hours: u32,

    /// How long after someone's last sign-on their personal tokens pause, unless they have a password
    #[arg(long, default_value_t = 30, value_name = "DAYS", value_parser = value_parser!(u32).range(1..=36_500))]
    oidc_token_days: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum NewUsers {
    None,
    Viewer,
    Author,
}

impl OidcSettings {
    pub fn rules(&self) -> SignOnRules {
        SignOnRules {
            new_users: match self.oidc_new_users {
                NewUsers::None => None,
                NewUsers::Viewer => Some(CoreRole::Viewer),
                NewUsers::Author => Some(CoreRole::Author),
            },
            email_domains: self.oidc_email_domains.clone(),
            session_lifetime: Duration::from_hours(self.oidc_session_hours.into()),
            token_grace: Duration::from_hours(u64::from(self.oidc_token_days) * 24),
        }
    }

    pub fn config(&self) -> anyhow::Result<Option<oidc::Config>> {
        let Some(issuer) = self.oidc_issuer.clone() else { return Ok(None) };
        let issuer = IssuerUrl::new(issuer).context("--oidc-issuer is not a URL")?;
        let url = issuer.url();
        ensure!(
            url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url)),
            "--oidc-issuer must use https, unless it is on loopback"
        );
        let Some(audience) = self.oidc_audience.clone().or_else(|| self.oidc_client_id.clone())
        else {
            bail!(
                "--oidc-issuer needs --oidc-client-id or --oidc-audience, or any of its tokens would do"
            );
        };
        Ok(Some(oidc::Config {
            issuer,
            audience,
            client_id: self.oidc_client_id.clone(),
            client_secret: self.oidc_client_secret.clone().map(ClientSecret::new),
            scopes: self.oidc_scopes.clone(),
            subject_claim: self.oidc_subject_claim.clone(),
            groups_claim: self.oidc_groups_claim.clone(),
        }))
    }
}

impl Settings {
    pub fn connections(&self) -> Connections {
        let [readers, writers] =
            [self.database_readers, self.database_writers].map(|count| count.map(usize::from));
        Connections { readers, writers }
    }

    pub fn check(&self) -> anyhow::Result<()> {
        for (flag, is_set) in [("--demo", self.demo), ("--dev-user", self.dev_user.is_some())] {
            ensure!(
                !is_set || self.listen.ip().is_loopback(),
                "{flag} lets anyone in, so it needs a loopback address, not {}",
                self.listen
            );
        }
        ensure!(
            !self.demo || self.database.database_url.is_none(),
            "--demo makes its own temporary database; drop --database-url or CORPUSGATE_DATABASE_URL"
        );
        Ok(())
    }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = text.to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("expected a host and a port, such as 127.0.0.1:8000")
}

fn bare_url(text: &str) -> Result<Url, &'static str> {
    let is_bare = |url: &Url| {
        matches!(url.scheme(), "http" | "https") && url.path() == "/" && url.query().is_none()
    };
    let url = Url::parse(text).ok().filter(is_bare);
    url.ok_or("expected a scheme and a host with no path, such as https://app.example.com")
}

fn origin(text: &str) -> Result<String, &'static str> {
    if text.contains('*') {
        return Err("a wildcard matches nothing; name each origin");
    }
    bare_url(text).map(|url| url.origin().ascii_serialization())
}

fn domain(text: &str) -> Result<String, &'static str> {
    let is_plain = |label: &str| !matches!(label, "" | "*");
    match Host::parse(text.trim().trim_start_matches('@')) {
        Ok(Host::Domain(domain)) if domain.split('.').all(is_plain) => Ok(domain),
        _ => Err("expected a whole domain, such as example.com; list each subdomain by itself"),
    }
}

fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "expected an address or a network, such as 10.0.0.7 or 10.0.0.0/8")
}
