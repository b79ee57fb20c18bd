//! What a writer does for the database's files, outside its locks: keeping room on the disk, emptying SQLite's
//! write-ahead log, and merging new terms into PostgreSQL's text index.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use sea_orm::sqlx::{self, AssertSqlSafe, Executor, SqliteConnection};

use super::connection::{Connection, Options, WRITER_WAIT, within};
use super::pool::END_WAIT;
use super::url::with_suffix;
use crate::base::{Error, Result};

/// Content is refused while less than this is free, or a tenth of a smaller disk. What is left lets people sign
/// in, end access and purge.
const RESERVE: u64 = 256 << 20;
/// A text is stored as it is, folded and as terms, first in the log and then in the file.
const COPIES: u64 = 4;

/// The size to which SQLite cuts its log whenever it can start over.
pub const USUAL_LOG: u64 = 8 << 20;
/// Beyond this, the writer waits for readers so that it can: a second for each multiple.
const LONG_LOG: u64 = 32 << 20;
const LONGEST_WAIT_MS: u64 = 10_000;

/// About as many as PostgreSQL's default `gin_pending_list_limit` holds, in bytes as they are printed.
const UNMERGED_TERMS: usize = 1 << 20;
const MERGE_TERMS: &str = "SELECT gin_clean_pending_list(name)
    FROM unnest(ARRAY['documents_by_term', 'headings_by_term', 'files_by_term']) name
    WHERE pg_has_role((SELECT relowner FROM pg_class WHERE oid = to_regclass(name)), 'USAGE')";

/// The disk that holds the database. Only SQLite's can be seen from here.
pub struct Disk(pub(super) Option<PathBuf>);

impl Disk {
    /// Refuses to add `bytes` of content if that would eat into the reserve.
    pub fn check_room(&self, bytes: usize) -> Result<()> {
        let needed = COPIES * bytes as u64;
        match self.room() {
            Some(room) if room <= needed => Err(Error::disk_full(format_args!(
                "{room} bytes are free besides the reserve, and it needs {needed}"
            ))),
            _ => Ok(()),
        }
    }

    /// The bytes that are free besides the reserve.
    pub fn room(&self) -> Option<u64> {
        let bounds = bounds(self.0.as_ref()?).into_iter().flatten();
        bounds.map(|(free, total)| free.saturating_sub(RESERVE.min(total / 10))).min()
    }

    /// About the size of the largest content that it still takes.
    pub fn largest_content(&self) -> Option<u64> {
        Some(self.room()? / COPIES)
    }
}

/// The free and the total bytes: of the disk, and under the process's limit on a file's size.
#[cfg(unix)]
fn bounds(file: &Path) -> [Option<(u64, u64)>; 2] {
    use rustix::process::{Resource, getrlimit};
    let disk = rustix::fs::statvfs(file).ok().filter(|disk| disk.f_blocks > 0);
    let bytes = |blocks: u64, size| blocks.saturating_mul(size);
    [
        disk.map(|disk| (bytes(disk.f_bavail, disk.f_frsize), bytes(disk.f_blocks, disk.f_frsize))),
        getrlimit(Resource::Fsize)
            .current
            .map(|limit| (limit.saturating_sub(size_of(file)), limit)),
    ]
}

#[cfg(not(unix))]
fn bounds(_: &Path) -> [Option<(u64, u64)>; 0] {
    []
}

fn size_of(file: &Path) -> u64 {
    fs::metadata(file).map_or(0, |file| file.len())
}

/// What the commits of one process have left to do.
#[derive(Default)]
pub struct Upkeep {
    /// The log's size after the last attempt to empty it.
    log_left: AtomicU64,
    unmerged_terms: AtomicUsize,
}

impl Upkeep {
    /// Follows a commit that has added `terms` bytes to the text index.
    pub async fn run(
        &self,
        connection: &mut Connection,
        options: &Options,
        terms: usize,
    ) -> sqlx::Result<()> {
        match (connection, options) {
            (Connection::Sqlite(connection, _), Options::Sqlite(options)) => {
                self.empty_long_log(connection, options.get_filename()).await
            }
            (connection, _) if terms > 0 => {
                if self.unmerged_terms.fetch_add(terms, Ordering::Relaxed) + terms < UNMERGED_TERMS
                {
                    return Ok(());
                }
                self.unmerged_terms.store(0, Ordering::Relaxed);
                within(END_WAIT, connection.command(MERGE_TERMS)).await
            }
            _ => Ok(()),
        }
    }

    /// SQLite starts its log over only at a moment when nobody reads it, which under steady reads never comes.
    async fn empty_long_log(
        &self,
        connection: &mut SqliteConnection,
        file: &Path,
    ) -> sqlx::Result<()> {
        let log = with_suffix(file, "-wal");
        let size = size_of(&log);
        // After a reader has outlasted one wait, small changes do not each wait again.
        if size < self.log_left.fetch_min(size, Ordering::Relaxed) + LONG_LOG {
            return Ok(());
        }
        let (wait, usual) =
            ((1_000 * size / LONG_LOG).min(LONGEST_WAIT_MS), WRITER_WAIT.as_millis());
        let empty = format!(
            "PRAGMA busy_timeout = {wait}; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = {usual}"
        );
        let outcome = connection.execute(sqlx::raw_sql(AssertSqlSafe(empty))).await;
        self.log_left.store(size_of(&log), Ordering::Relaxed);
        outcome.map(drop)
    }
}
