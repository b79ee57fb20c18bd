//! Signing in for the driver, which refuses a password that SASLprep rejects. libpq takes such a password as it is.

use std::io;

use postgres_protocol::authentication::sasl::{ChannelBinding, SCRAM_SHA_256, ScramSha256};
use sea_orm::sqlx;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

const AUTHENTICATION: u8 = b'R';
const RESPONSE: u8 = b'p';
/// The kinds of an `Authentication` message.
const SASL: [u8; 4] = [0, 0, 0, 10];
const SASL_CONTINUE: [u8; 4] = [0, 0, 0, 11];
const SASL_FINAL: [u8; 4] = [0, 0, 0, 12];
const LONGEST_MESSAGE: u32 = 64 << 10;

pub fn is_needed(error: &sqlx::Error) -> bool {
    matches!(error, sqlx::Error::Configuration(cause) if cause.to_string().contains("saslprep password"))
}

/// Passes the driver's first message on, and answers the server's challenges. The driver gets the first message
/// that is none of those: its welcome, or its refusal.
pub async fn sign_in(
    driver: &mut (impl AsyncRead + AsyncWrite + Unpin),
    server: &mut (impl AsyncRead + AsyncWrite + Unpin),
    password: &[u8],
) -> io::Result<()> {
    send(server, &[], &receive(driver).await?).await?;
    let (mut scram, mut is_proven) =
        (ScramSha256::new(password, ChannelBinding::unsupported()), false);
    loop {
        let (tag, message) = (server.read_u8().await?, receive(server).await?);
        match (tag, message.split_first_chunk()) {
            (AUTHENTICATION, Some((&SASL, _))) => {
                let length = length(scram.message().len())?;
                let first = [SCRAM_SHA_256.as_bytes(), &[0], &length, scram.message()].concat();
                send(server, &[RESPONSE], &first).await?;
            }
            (AUTHENTICATION, Some((&SASL_CONTINUE, challenge))) => {
                scram.update(challenge)?;
                send(server, &[RESPONSE], scram.message()).await?;
            }
            (AUTHENTICATION, Some((&SASL_FINAL, proof))) => {
                is_proven = scram.finish(proof).map(|()| true)?
            }
            (AUTHENTICATION, _) if !is_proven => {
                return Err(io::Error::other(
                    "the server has not proven that it knows the password",
                ));
            }
            _ => return send(driver, &[tag], &message).await,
        }
    }
}

async fn receive(from: &mut (impl AsyncRead + Unpin)) -> io::Result<Vec<u8>> {
    let length = from.read_u32().await?.checked_sub(4).filter(|&length| length <= LONGEST_MESSAGE);
    let mut message = vec![0; length.ok_or(io::ErrorKind::InvalidData)? as usize];
    from.read_exact(&mut message).await.map(|_| message)
}

async fn send(to: &mut (impl AsyncWrite + Unpin), tag: &[u8], message: &[u8]) -> io::Result<()> {
    to.write_all(&[tag, &length(4 + message.len())?, message].concat()).await?;
    to.flush().await
}

fn length(bytes: usize) -> io::Result<[u8; 4]> {
    Ok(u32::try_from(bytes).map_err(io::Error::other)?.to_be_bytes())
}
