//! Backing a SQLite database up, and putting a backup in its place.

mod snapshot;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteLockingMode};
use sea_orm::sqlx::{self, ConnectOptions, Connection};

pub(in crate::store) use self::snapshot::Snapshot;
use crate::store::DatabaseUrl;
use crate::store::db::migrate::check_known;
use crate::store::db::url::{lock_folder, with_suffix};

const SQLITE_BUSY: i32 = 5;

/// Writes the database as it is at one moment to a new file, while servers go on using it.
pub async fn write(source: &DatabaseUrl, destination: &Path) -> anyhow::Result<()> {
    let Some(file) = source.existing_file()? else {
        bail!("`{source}` is not SQLite; back PostgreSQL up with pg_dump")
    };
    ensure!(destination.symlink_metadata().is_err(), "{} exists already", destination.display());
    let folder = folder_of(destination)?;
    let Snapshot { file, scratch, .. } = Snapshot::of(&file, &folder).await?;
    let cannot_write = || format!("cannot write {}", destination.display());
    file.persist_noclobber(destination).with_context(cannot_write)?;
    drop(scratch);
    sync_folder(&folder).with_context(cannot_write)
}

/// Puts a copy of `backup` in the place of the database. Returns where the one that was there is kept.
pub async fn restore(backup: &Path, target: &DatabaseUrl) -> anyhow::Result<Option<PathBuf>> {
    let Some(database) = target.file()? else {
        bail!(
            "`{target}` is not SQLite; use pg_restore, or `corpusgate copy` for a backup of SQLite"
        )
    };
    let database = fs::canonicalize(&database).unwrap_or(database);
    let folder = folder_of(&database)?;
    check_unused(&database).await?;
    let Snapshot { file, migrations, scratch } = Snapshot::of(backup, &folder).await?;
    check_known(&migrations).with_context(|| format!("cannot restore {}", backup.display()))?;
    // Or a restore by root would lock the server out.
    #[cfg(unix)]
    if let Ok(old) = fs::metadata(&database).or_else(|_| fs::metadata(&folder)) {
        use std::os::unix::fs::{MetadataExt, chown};
        let _ = chown(&file, Some(old.uid()), Some(old.gid()));
    }

    let _no_start = lock_folder(&database);
    check_unused(&database).await?;
    let cannot_replace = || format!("cannot replace {}", database.display());
    let kept = set_aside(&database).with_context(cannot_replace)?;
    sync_folder(&folder).with_context(cannot_replace)?;
    file.persist(&database).with_context(cannot_replace)?;
    drop(scratch);
    sync_folder(&folder).with_context(cannot_replace)?;
    Ok(kept)
}

/// Every connection holds a lock on the file. A database that is too damaged to open has none.
pub(super) async fn check_unused(database: &Path) -> anyhow::Result<()> {
    let can_lock = rustix::fs::access(database, rustix::fs::Access::WRITE_OK).is_ok();
    ensure!(
        can_lock || !database.exists() || !with_suffix(database, "-wal").exists(),
        "{} may be in use, and only a user who can write to it can tell. Stop its server, or run this as its user",
        database.display()
    );
    let options = SqliteConnectOptions::new()
        .filename(database)
        .locking_mode(SqliteLockingMode::Exclusive)
        .busy_timeout(Duration::ZERO);
    let take_lock = async {
        let mut connection = options.connect().await?;
        let outcome = sqlx::raw_sql("BEGIN EXCLUSIVE; COMMIT").execute(&mut connection).await;
        connection.close().await.and(outcome)
    };
    ensure!(
        take_lock.await.err().as_ref().and_then(result_code) != Some(SQLITE_BUSY),
        "{} is in use. Stop its server first",
        database.display()
    );
    Ok(())
}

/// Gives the database a second name, and moves its write-ahead log there, which would damage any other database.
/// It keeps its own name too, so that no crash leaves that free for a new and empty one.
fn set_aside(database: &Path) -> io::Result<Option<PathBuf>> {
    let now = chrono::Utc::now().format("%Y%m%dT%H%M%S%.3fZ");
    let kept = with_suffix(database, &format!(".replaced-{now}"));
    let exists = database.try_exists()?;
    if exists {
        fs::hard_link(database, &kept).or_else(|_| fs::rename(database, &kept))?;
    }
    let moves = ["-wal", "-journal"]
        .map(|log| fs::rename(with_suffix(database, log), with_suffix(&kept, log)));
    for outcome in moves.into_iter().chain([fs::remove_file(with_suffix(database, "-shm"))]) {
        outcome.or_else(|error| {
            if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
        })?;
    }
    Ok(exists.then_some(kept))
}

/// SQLite's primary one.
fn result_code(error: &sqlx::Error) -> Option<i32> {
    error.as_database_error()?.code()?.parse().ok().map(|extended: i32| extended & 0xff)
}

fn folder_of(file: &Path) -> anyhow::Result<PathBuf> {
    let file = std::path::absolute(file)?;
    Ok(file.parent().with_context(|| format!("{} is not a file", file.display()))?.to_owned())
}

/// Makes the names in it outlast a loss of power.
fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}
