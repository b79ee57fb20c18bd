//! A PostgreSQL URL and the `PG…` variables, read as libpq reads them.
//!
//! No message here repeats a value, since any part of a mistyped URL may be the password.

use std::net::IpAddr;
use std::{env, fmt};

use anyhow::{Context, anyhow, bail, ensure};
use percent_encoding::percent_decode_str;
use sea_orm::sqlx::postgres::PgSslMode;
use url::Url;

/// The parameters that the driver reads, besides `options[…]`.
const UNDERSTOOD: &str = "host hostaddr port dbname user password application_name options \
    sslrootcert ssl-root-cert ssl-ca sslcert ssl-cert sslkey ssl-key statement-cache-capacity";

const MODE: &str = "sslmode ssl-mode";
/// Leaving these out weakens nothing. Any other that begins with `ssl` may be a misspelled safeguard.
const HARMLESS: &str = "sslcompression sslnegotiation sslpassword sslsni ssl_max_protocol_version";

/// Safeguards of libpq's that are not built here: each with its variable, and the values that ask for no
/// more than is done anyway.
const SAFEGUARDS: [(&str, &str, &[&str]); 11] = [
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"]),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("requiressl", "PGREQUIRESSL", &["0"]),
    ("service", "PGSERVICE", &[]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("target_session_attrs", "PGTARGETSESSIONATTRS", &["any", "read-write", "primary"]),
];

#[derive(Clone)]
pub struct Address {
    url: Url,
    tls: Tls,
    ignored: Vec<String>,
}

#[derive(Clone)]
#[cfg_attr(not(unix), expect(dead_code))]
pub struct Tls {
    /// The one that is in effect. If it verifies and there are no `roots`, the driver's are meant.
    pub mode: PgSslMode,
    /// `system`, or like the next two a file's name or its content.
    pub roots: Option<String>,
    pub certificate: Option<String>,
    pub key: Option<String>,
    /// Where to connect, in place of what the host's name says.
    pub address: Option<IpAddr>,
}

impl Address {
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        // libpq knows no fragment, and what came after one would be lost.
        let mut url = with_any_host(&text.replace('#', "%23")).map_err(|error| {
            anyhow!("the database URL is not valid ({error}); percent-encode the password's signs")
        })?;
        // Else a part of the password could be printed, as the database's name or a parameter's.
        let is_pair =
            |pair: &str| pair.split_once('=').is_some_and(|(name, _)| !name.contains('@'));
        let mut pairs = url.query().unwrap_or_default().split('&').filter(|pair| !pair.is_empty());
        ensure!(
            !url.path().contains('@') && !url.path().contains("password=") && pairs.all(is_pair),
            "the database URL is not valid after its host; percent-encode the password's signs"
        );
        let given = Parameters(url.query_pairs().into_owned().collect());
        check_neon(&url, &given)?;
        for (name, variable, harmless) in SAFEGUARDS {
            ensure!(
                given.get(name, variable).is_none_or(|value| harmless.contains(&&*value)),
                "`{name}`, in the database URL or as {variable}, asks for what Corpusgate does not do; \
                 remove it, and protect the connection with sslmode=verify-full"
            );
        }
        let tls = given.tls()?;
        let (mut understood, mut ignored) = (Vec::new(), Vec::new());
        for (name, value) in given.0.into_iter().filter(|(_, value)| !value.is_empty()) {
            let is_among = |names: &str| names.split(' ').any(|known| known == name);
            if is_among(UNDERSTOOD) || name.starts_with("options[") {
                understood.push((name, value));
            } else if !is_among(MODE)
                && name != "ssl"
                && SAFEGUARDS.iter().all(|(known, ..)| *known != name)
            {
                let is_about_tls = name.to_lowercase().starts_with("ssl");
                ensure!(
                    !is_about_tls || is_among(HARMLESS),
                    "`{name}` in the database URL is not known"
                );
                ignored.push(name);
            }
        }
        // The driver would log the others, with their values.
        url.query_pairs_mut().clear().extend_pairs(understood);
        Ok(Self { url, tls, ignored })
    }

    /// Password and all.
    pub(super) fn for_driver(&self) -> &Url {
        &self.url
    }

    pub(super) fn tls(&self) -> &Tls {
        &self.tls
    }

    /// The names of the parameters that have no effect.
    pub fn ignored(&self) -> &[String] {
        &self.ignored
    }
}

/// The host, the port and the database.
impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "postgres://{}", &self.url[url::Position::BeforeHost..url::Position::AfterPath])
    }
}

/// The URL that Neon prints has two obstacles: its pooler shares sessions, and it asks for channel binding.
fn check_neon(url: &Url, given: &Parameters) -> anyhow::Result<()> {
    let Some(host) = url.host_str().filter(|host| host.ends_with(".neon.tech")) else {
        return Ok(());
    };
    let direct = host.replacen("-pooler.", ".", 1);
    ensure!(
        direct == host
            && given
                .get("channel_binding", "PGCHANNELBINDING")
                .is_none_or(|value| value != "require"),
        "Corpusgate needs Neon's direct address, without `channel_binding`; use \
         `postgres://{}:PASSWORD@{direct}{}?sslmode=verify-full`",
        url.username(),
        url.path(),
    );
    Ok(())
}

/// libpq takes a user or a port without a host, and a URL in general does not. Those become parameters.
fn with_any_host(text: &str) -> Result<Url, url::ParseError> {
    let parsed = Url::parse(text);
    let (Err(url::ParseError::EmptyHost), Some((scheme, rest))) = (&parsed, text.split_once("://"))
    else {
        return parsed;
    };
    let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (credentials, port) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let moved = [("user", user), ("password", password), ("port", port.trim_start_matches(':'))];
    let moved = (moved.into_iter().filter(|(_, value)| !value.is_empty()))
        .map(|(name, value)| (name, percent_decode_str(value).decode_utf8_lossy()));
    let mut url = Url::parse(&format!("{scheme}://{rest}"))?;
    let own: Vec<_> = url.query_pairs().into_owned().collect();
    url.query_pairs_mut().clear().extend_pairs(moved).extend_pairs(own);
    Ok(url)
}

struct Parameters(Vec<(String, String)>);

impl Parameters {
    /// The last that has one of `names` and a value, or else `variable`.
    fn get(&self, names: &str, variable: &str) -> Option<String> {
        let given = self.0.iter().filter(|(name, _)| names.split(' ').any(|it| it == name));
        let values = env::var(variable).into_iter().chain(given.map(|(_, value)| value.clone()));
        values.rev().find(|value| !value.is_empty())
    }

    fn tls(&self) -> anyhow::Result<Tls> {
        use PgSslMode::*;
        let asked = self.get(MODE, "PGSSLMODE").map(|mode| mode.parse());
        let asked = asked.unwrap_or(Ok(Prefer)).ok().context(
            "`sslmode` must be disable, allow, prefer, require, verify-ca or verify-full",
        )?;
        // JDBC's spelling of `require`.
        let insists = self.0.iter().any(|(name, value)| name == "ssl" && value != "false");
        let asked =
            if insists && matches!(asked, Disable | Allow | Prefer) { Require } else { asked };
        let usual = |name| {
            Some(env::home_dir()?.join(".postgresql").join(name)).filter(|file| file.is_file())
        };
        let roots = (self.get("sslrootcert ssl-root-cert ssl-ca", "PGSSLROOTCERT"))
            .or_else(|| Some(usual("root.crt")?.display().to_string()));
        let (mode, roots) = match (asked, roots.as_deref()) {
            (Disable, Some("system")) => bail!("`sslrootcert=system` needs sslmode=verify-full"),
            (Disable, _) => (Disable, None),
            // Anyone can get a certificate from a public authority, so only its name proves anything.
            (_, Some("system")) | (VerifyCa, None) | (VerifyFull, _) => (VerifyFull, roots),
            (Allow | Prefer, _) => (Prefer, None),
            (Require, None) => (Require, None),
            (Require | VerifyCa, Some(_)) => (VerifyCa, roots),
        };
        ensure!(
            roots.is_none() || usual("root.crl").is_none(),
            "`~/.postgresql/root.crl` asks for what Corpusgate does not do; remove it"
        );
        let address = self.get("hostaddr", "PGHOSTADDR").map(|address| address.parse());
        Ok(Tls {
            mode,
            roots,
            certificate: self.get("sslcert ssl-cert", "PGSSLCERT"),
            key: self.get("sslkey ssl-key", "PGSSLKEY"),
            address: address.transpose().context("`hostaddr` must be one IP address")?,
        })
    }
}
