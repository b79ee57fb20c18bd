//! TLS, or a sign-in, that is ours and not the driver's. The driver cannot be handed a stream, so it connects to a Unix
//! socket that takes one connection, from this process.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{io, process};

use anyhow::ensure;
use sea_orm::sqlx;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgSslMode};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpStream, UnixListener, UnixStream};
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::{TlsConnector, rustls};

use super::address::Tls;
use super::{scram, trust};

/// PostgreSQL's `SSLRequest`: its length, and its code.
const ASK_FOR_TLS: u64 = 8 << 32 | 80_877_103;

/// Whether the driver failed at the server's certificate.
pub fn could_mend(error: &sqlx::Error) -> bool {
    let sqlx::Error::Io(error) = error else { return false };
    let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
    matches!(cause, Some(rustls::Error::InvalidCertificate(_)))
}

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

/// Gives `open` the options for one connection, which is signed in already if a `password` is given.
pub async fn through<T, F>(
    options: &PgConnectOptions,
    tls: &Tls,
    password: Option<Vec<u8>>,
    open: impl Fn(PgConnectOptions) -> F,
) -> sqlx::Result<T>
where
    F: Future<Output = sqlx::Result<T>>,
{
    let server = handshake(options, tls).await;
    let mut server = server.map_err(|error| sqlx::Error::Tls(format!("{error:#}").into()))?;

    // Linux has sockets that need no file, and so no writable folder.
    let folder = (!cfg!(target_os = "linux")).then(tempfile::tempdir).transpose()?;
    let place = match &folder {
        Some(folder) => folder.path().to_owned(),
        None => PathBuf::from(format!("\0corpusgate-{:032x}", rand::random::<u128>())),
    };
    let listener = UnixListener::bind(place.join(socket_name(options)))?;
    let relay = async {
        let mut driver = accept_own(listener).await?;
        if let Some(password) = password {
            scram::sign_in(&mut driver, &mut server, &password).await?;
        }
        tokio::spawn(async move {
            // Once the driver has gone, a server that never answers must not keep this alive.
            let ((mut from_driver, mut to_driver), (mut from_server, mut to_server)) =
                (driver.split(), tokio::io::split(&mut server));
            tokio::select! {
                _ = tokio::io::copy(&mut from_driver, &mut to_server) => {}
                _ = tokio::io::copy(&mut from_server, &mut to_driver) => {}
            }
        });
        Ok(())
    };
    let local = options.clone().socket(place).ssl_mode(PgSslMode::Disable);
    Ok(tokio::try_join!(open(local), relay)?.0)
}

async fn handshake(options: &PgConnectOptions, tls: &Tls) -> anyhow::Result<Box<dyn Stream>> {
    let named = Some(Path::new(options.get_host())).filter(|host| host.is_absolute());
    if let Some(folder) = options.get_socket().map(PathBuf::as_path).or(named) {
        return Ok(Box::new(UnixStream::connect(folder.join(socket_name(options))).await?));
    }
    // The driver's own authorities are out of reach here.
    let system = matches!(tls.mode, PgSslMode::VerifyFull).then(|| "system".to_owned());
    let tls = &Tls { roots: tls.roots.clone().or(system), ..tls.clone() };
    let (host, port) = (options.get_host().trim_matches(['[', ']']), options.get_port());
    let mut stream = match tls.address {
        Some(address) => TcpStream::connect((address, port)).await?,
        None => TcpStream::connect((host, port)).await?,
    };
    stream.set_nodelay(true)?;
    if matches!(tls.mode, PgSslMode::Disable) {
        return Ok(Box::new(stream));
    }
    stream.write_u64(ASK_FOR_TLS).await?;
    if stream.read_u8().await? != b'S' {
        ensure!(matches!(tls.mode, PgSslMode::Prefer), "the server does not offer TLS");
        return Ok(Box::new(stream));
    }
    let connector = TlsConnector::from(Arc::new(trust::client(tls)?));
    Ok(Box::new(connector.connect(ServerName::try_from(host.to_owned())?, stream).await?))
}

fn socket_name(options: &PgConnectOptions) -> String {
    format!(".s.PGSQL.{}", options.get_port())
}

/// Another process would be let in on our client certificate.
async fn accept_own(listener: UnixListener) -> io::Result<UnixStream> {
    loop {
        let (stream, _) = listener.accept().await?;
        if stream.peer_cred()?.pid().is_some_and(|pid| pid.unsigned_abs() == process::id()) {
            return Ok(stream);
        }
    }
}
