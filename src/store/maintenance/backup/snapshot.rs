//! A checked copy of a SQLite database, which leaves nothing behind unless it is kept.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use anyhow::{Context, ensure};
use sea_orm::sqlx::sqlite::SqliteConnectOptions;
use sea_orm::sqlx::{self, ConnectOptions, Connection};
use tempfile::{NamedTempFile, TempDir, TempPath};

use super::result_code;
use crate::store::db::failure::{explained, is_disk_full};
use crate::store::db::url::with_suffix;

const FOLDER_PREFIX: &str = ".corpusgate-partial-";
const LOCK: &str = "lock";
const SQLITE_NOTADB: i32 = 26;

pub struct Snapshot {
    /// Readable by its owner alone.
    pub(super) file: TempPath,
    /// The names of the migrations that it has had.
    pub(super) migrations: Vec<String>,
    pub(super) scratch: Scratch,
}

impl Snapshot {
    /// Copies `source` as it is at one moment, to a hidden place in `folder`. Servers may go on using it.
    pub async fn of(source: &Path, folder: &Path) -> anyhow::Result<Self> {
        let cannot_write = || format!("cannot write in {}", folder.display());
        let scratch = Scratch::new_in(folder).with_context(cannot_write)?;
        let file =
            NamedTempFile::new_in(&scratch.folder).with_context(cannot_write)?.into_temp_path();
        let migrations = copy(source, &file).await.map_err(|error| {
            if error.is::<NoRoom>() {
                return error.context(cannot_write());
            }
            let cause = error.downcast_ref().map(explained).unwrap_or(error);
            cause.context(format!("cannot copy {}", source.display()))
        })?;
        let damage = first_damage(&file).await?;
        ensure!(damage == "ok", "{} is damaged: {damage}", source.display());
        File::options().write(true).open(&file)?.sync_all().with_context(cannot_write)?;
        Ok(Self { file, migrations, scratch })
    }

    pub fn path(&self) -> &Path {
        &self.file
    }
}

/// The destination's disk is full. Reading can fill the source's too, which is another error.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct NoRoom(anyhow::Error);

async fn copy(source: &Path, destination: &Path) -> anyhow::Result<Vec<String>> {
    let source = fs::canonicalize(source)?;
    let last_change = || fs::metadata(&source)?.modified();
    let before = last_change()?;
    // With no write-ahead log, nothing has it open. SQLite would make one all the same, or fail if it cannot.
    let is_closed = !with_suffix(&source, "-wal").exists();
    let options =
        SqliteConnectOptions::new().filename(&source).read_only(true).immutable(is_closed);
    let mut connection = options.connect().await?;

    let has_migrations =
        "SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE name = 'seaql_migrations')";
    let mut migrations: Vec<String> = Vec::new();
    let has_migrations = match sqlx::query_scalar(has_migrations).fetch_one(&mut connection).await {
        Err(error) if result_code(&error) == Some(SQLITE_NOTADB) => false,
        outcome => outcome?,
    };
    if has_migrations {
        let names = sqlx::query_scalar("SELECT version FROM seaql_migrations");
        migrations = names.fetch_all(&mut connection).await?;
    }
    ensure!(
        migrations.iter().any(|name| name == "m0001_people"),
        "it is not a Corpusgate database"
    );

    let destination = destination.to_str().context("the destination's name is not UTF-8")?;
    let copy = sqlx::query("VACUUM INTO $1").bind(destination).execute(&mut connection);
    copy.await.map_err(|error| {
        if is_disk_full(&error) { NoRoom(explained(&error)).into() } else { explained(&error) }
    })?;
    connection.close().await?;
    ensure!(!is_closed || last_change()? == before, "a server started on it meanwhile; try again");
    Ok(migrations)
}

/// `ok` if there is none.
async fn first_damage(file: &Path) -> sqlx::Result<String> {
    let mut connection =
        SqliteConnectOptions::new().filename(file).immutable(true).connect().await?;
    let damage = sqlx::query_scalar("PRAGMA integrity_check(1)").fetch_one(&mut connection).await?;
    connection.close().await?;
    Ok(damage)
}

/// A folder that goes when this is dropped. If the process is killed, the next one beside it removes it.
pub(super) struct Scratch {
    _lock: File,
    folder: TempDir,
}

impl Scratch {
    fn new_in(parent: &Path) -> io::Result<Self> {
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            let is_scratch = entry.file_name().to_string_lossy().starts_with(FOLDER_PREFIX);
            let lock = entry.path().join(LOCK);
            if is_scratch
                && lock.is_file()
                && File::open(lock).is_ok_and(|lock| lock.try_lock().is_ok())
            {
                // It may be another user's.
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        let folder = TempDir::with_prefix_in(FOLDER_PREFIX, std::path::absolute(parent)?)?;
        // It gets its name once it is locked.
        let lock = NamedTempFile::new_in(&folder)?;
        lock.as_file().lock()?;
        Ok(Self { _lock: lock.persist(folder.path().join(LOCK))?, folder })
    }
}
