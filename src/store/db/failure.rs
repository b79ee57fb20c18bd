//! The database's errors as ours.

use std::io::ErrorKind;

use anyhow::anyhow;
use sea_orm::{DbErr, RuntimeErr, sqlx};

use crate::base::Error;

/// Whether trying again later could help.
fn is_passing(error: &sqlx::Error) -> bool {
    match error {
        sqlx::Error::Database(refusal) => refusal.code().is_some_and(|code| match code.len() {
            // PostgreSQL: connection trouble, lack of resources, shutting down, a session that has become
            // read-only or was silent for too long while it held locks, a deadlock, or `lock_timeout`.
            5 => ["08", "53", "57", "25006", "25P03", "40P01", "55P03"]
                .iter()
                .any(|start| code.starts_with(start)),
            // SQLite: busy or locked.
            _ => code.parse().is_ok_and(|code: u32| matches!(code & 0xff, 5 | 6)),
        }),
        other => matches!(other, sqlx::Error::Io(_) | sqlx::Error::Tls(_)),
    }
}

/// Whether PostgreSQL has given up a statement, or the wait for a lock.
pub(in crate::store) fn is_cancelled(error: &sqlx::Error) -> bool {
    has_code(error, ["57014", "55P03"])
}

/// Whether PostgreSQL, or PgBouncer, has no room for another connection.
pub(in crate::store) fn is_full(error: &sqlx::Error) -> bool {
    has_code(error, ["53300", "08P01"])
}

/// PostgreSQL's `disk_full`, and SQLite's `FULL`, `IOERR_WRITE` and `IOERR_SHMSIZE`.
pub(in crate::store) fn is_disk_full(error: &sqlx::Error) -> bool {
    // PostgreSQL 15 refuses a connection with these words, which it never translates, and no code for the cause.
    const NO_ROOM_TO_CONNECT: &str = "could not write init file";
    has_code(error, ["53100", "13", "778", "4874"])
        || error.as_database_error().is_some_and(|refusal| refusal.message() == NO_ROOM_TO_CONNECT)
        || matches!(error, sqlx::Error::Io(cause) if cause.kind() == ErrorKind::StorageFull)
}

/// For a command, whose user is the operator: the cause in the driver's own words, unless those hide it.
pub(in crate::store) fn explained(error: &sqlx::Error) -> anyhow::Error {
    // The driver's errors repeat themselves at each level of their chain, and name a line of the engine's source.
    let cause =
        error.as_database_error().map_or_else(|| error.to_string(), |it| it.message().to_owned());
    if is_disk_full(error) {
        return anyhow!(
            "the disk is full or not writable ({cause}); nothing is harmed, so make room and try again"
        );
    }
    anyhow!(cause)
}

fn has_code<const N: usize>(error: &sqlx::Error, codes: [&str; N]) -> bool {
    let code = error.as_database_error().and_then(|refusal| refusal.code());
    code.is_some_and(|code| codes.contains(&&*code))
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        if is_disk_full(&error) {
            Self::disk_full(error)
        } else if is_passing(&error) {
            Self::unavailable("database", error)
        } else {
            Self::internal(error)
        }
    }
}

/// Our errors travel through sea-orm inside its own, and come out as they went in.
impl From<Error> for DbErr {
    fn from(error: Error) -> Self {
        Self::Query(RuntimeErr::SqlxError(sqlx::Error::Decode(Box::new(error)).into()))
    }
}

impl From<DbErr> for Error {
    fn from(error: DbErr) -> Self {
        if let DbErr::Query(RuntimeErr::SqlxError(cause)) = &error
            && let sqlx::Error::Decode(cause) = &**cause
            && let Some(ours) = cause.downcast_ref::<Self>()
        {
            return ours.clone();
        }
        Self::internal(error)
    }
}
