//! Where the database is.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::bail;
use sea_orm::DbBackend;
use sea_orm::sqlx::sqlite::SqliteConnectOptions;

/// A SQLite or PostgreSQL address. It prints without its password or options.
#[derive(Clone)]
pub struct DatabaseUrl {
    text: String,
    backend: DbBackend,
}

impl DatabaseUrl {
    /// Password and all.
    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    pub(super) fn is_postgres(&self) -> bool {
        self.backend == DbBackend::Postgres
    }

    /// None for PostgreSQL.
    pub(super) fn file(&self) -> anyhow::Result<Option<PathBuf>> {
        let options = (!self.is_postgres()).then(|| SqliteConnectOptions::from_str(&self.text));
        Ok(options.transpose()?.map(|options| options.get_filename().to_owned()))
    }

    /// The same, for commands that must not create a database.
    pub fn existing_file(&self) -> anyhow::Result<Option<PathBuf>> {
        match self.file()? {
            Some(file) if !file.is_file() => bail!("there is no database at {}", file.display()),
            found => Ok(found),
        }
    }

    pub fn sqlite(file: &Path) -> Self {
        let escaped = file.display().to_string().replace('%', "%25").replace('?', "%3F");
        Self { text: format!("sqlite://{escaped}"), backend: DbBackend::Sqlite }
    }
}

impl FromStr for DatabaseUrl {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let backend = match text.split_once(':') {
            Some(("sqlite", rest)) if rest.contains(":memory:") || rest.contains("mode=memory") => {
                bail!("SQLite needs a file; `serve --demo` gives a throwaway database")
            }
            Some(("sqlite", rest)) if !rest.trim_matches('/').is_empty() => DbBackend::Sqlite,
            Some(("postgres" | "postgresql", _)) => DbBackend::Postgres,
            _ => bail!(
                "the database URL must look like `sqlite:///path/to/file.db` or \
                 `postgres://user:password@host/database`"
            ),
        };
        Ok(Self { text: text.to_owned(), backend })
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.text.rsplit_once('@') {
            Some((_, place)) if self.backend == DbBackend::Postgres => {
                &format!("postgres://{place}")
            }
            _ => &self.text,
        };
        f.write_str(text.split('?').next().unwrap_or_default())
    }
}
