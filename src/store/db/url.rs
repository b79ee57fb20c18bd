//! Where the database is.

use std::fmt;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::bail;
use sea_orm::sqlx::sqlite::SqliteConnectOptions;

use super::postgres;

/// A SQLite or PostgreSQL address. It prints without its password or options.
#[derive(Clone)]
pub struct DatabaseUrl(pub(in crate::store) Place);

#[derive(Clone)]
pub(in crate::store) enum Place {
    Sqlite(String),
    Postgres(Box<postgres::Address>),
}

impl DatabaseUrl {
    pub(in crate::store) fn is_postgres(&self) -> bool {
        matches!(self.0, Place::Postgres(_))
    }

    /// None for PostgreSQL.
    pub(in crate::store) fn file(&self) -> anyhow::Result<Option<PathBuf>> {
        let Place::Sqlite(text) = &self.0 else { return Ok(None) };
        Ok(Some(SqliteConnectOptions::from_str(text)?.get_filename().to_owned()))
    }

    /// [`Self::file`], for commands that must not create a database.
    pub fn existing_file(&self) -> anyhow::Result<Option<PathBuf>> {
        match self.file()? {
            Some(file) if !file.is_file() => bail!("there is no database at {}", file.display()),
            found => Ok(found),
        }
    }

    pub fn sqlite(file: &Path) -> Self {
        let escaped = file.display().to_string().replace('%', "%25").replace('?', "%3F");
        Self(Place::Sqlite(format!("sqlite://{escaped}")))
    }
}

impl FromStr for DatabaseUrl {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        Ok(Self(match text.split_once(':') {
            Some(("sqlite", rest)) if rest.contains(":memory:") || rest.contains("mode=memory") => {
                bail!("SQLite needs a file; `serve --demo` gives a throwaway database")
            }
            Some(("sqlite", rest)) if !rest.trim_matches('/').is_empty() => {
                Place::Sqlite(text.to_owned())
            }
            Some(("postgres" | "postgresql", rest))
                if rest.is_empty() || rest.starts_with(['/', '?']) =>
            {
                Place::Postgres(Box::new(postgres::Address::parse(text)?))
            }
            _ => bail!(
                "the database URL must look like `sqlite:///path/to/file.db` or \
                 `postgres://user:password@host/database`"
            ),
        }))
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::Sqlite(text) => f.write_str(text.split('?').next().unwrap_or_default()),
            Place::Postgres(address) => address.fmt(f),
        }
    }
}

/// The name of a file that goes with a database, such as its `-wal`.
pub fn with_suffix(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// A process holds this while it opens or replaces `database`, so that two starts, or a start and a restore,
/// come one after the other. None where folders cannot be locked.
pub fn lock_folder(database: &Path) -> Option<File> {
    let database = fs::canonicalize(database).unwrap_or_else(|_| database.to_owned());
    File::open(std::path::absolute(database).ok()?.parent()?)
        .ok()
        .filter(|folder| folder.lock().is_ok())
}
