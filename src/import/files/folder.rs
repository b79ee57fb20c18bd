//! Which files of a folder are imported, and under what paths.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use anyhow::{Context, ensure};
use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;
use walkdir::{DirEntry, WalkDir};

use super::upload::sha256;
use crate::base::{Timestamp, limits};
use crate::client::Refusal;
use crate::import::report::Report;
use crate::text;

/// Of Windows and macOS, and then the bins, snapshots and thumbnails of file servers.
const SYSTEM_NAMES: &[&str] = &[
    "Thumbs.db",
    "ehthumbs.db",
    "desktop.ini",
    "$RECYCLE.BIN",
    "RECYCLER",
    "System Volume Information",
    "DfsrPrivate",
    "__MACOSX",
    "Icon\r",
    "Network Trash Folder",
    "Temporary Items",
    "TheVolumeSettingsFolder",
    "lost+found",
    "#recycle",
    "#snapshot",
    "@eaDir",
    "@tmp",
    "@sharebin",
    "@SynoResource",
    "@Recycle",
    "@Recently-Snapshot",
    "@__thumb",
    "@Transcode",
    "~snapshot",
];

pub struct Folder(PathBuf);

pub struct LocalFile {
    location: PathBuf,
    /// Within the folder, and spelled alike on every system.
    pub path: String,
    pub modified_at: Option<Timestamp>,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self, Refusal> {
        let folder = fs::read_dir(path).and_then(|_| fs::canonicalize(path)).map(Self);
        folder.map_err(|error| {
            Refusal::bad_input(format!("cannot read the folder {}: {error}", path.display()))
        })
    }

    /// Tells it from other folders, without telling the corpus's readers where it is.
    pub fn fingerprint(&self) -> String {
        sha256(self.0.as_os_str().as_encoded_bytes())
    }

    /// Sorted by name. What is left out goes into the report.
    pub fn files(&self, under: &str, report: &mut Report) -> anyhow::Result<Vec<LocalFile>> {
        let path_of = |location: &Path| {
            let within = location.strip_prefix(&self.0).unwrap_or(location);
            let under = under.split('/').filter(|part| !part.is_empty()).map(OsStr::new);
            under.chain(within).map(normalized).join("/")
        };
        let (mut files, mut paths) = (Vec::new(), HashSet::new());
        let mut walk = WalkDir::new(&self.0).min_depth(1).sort_by_file_name().into_iter();
        while let Some(entry) = walk.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    let path = path_of(error.path().unwrap_or(&self.0));
                    let cause = error.io_error().map(ToString::to_string).unwrap_or_default();
                    report.fail(path, &format!("it cannot be opened: {cause}"))?;
                    continue;
                }
            };
            let (path, kind) = (path_of(entry.path()), entry.file_type());
            if is_hidden(&entry.file_name().to_string_lossy()) {
                report.skip(path, "it is hidden, or belongs to the system")?;
                if kind.is_dir() {
                    walk.skip_current_dir();
                }
            } else if kind.is_symlink() {
                report.skip(path, "links are not followed")?;
            } else if kind.is_dir() {
                continue;
            } else if !kind.is_file() {
                report.skip(path, "it is not a regular file")?;
            } else if !paths.insert(path.clone()) {
                report.fail(path, "another file's path reads the same; rename one")?;
            } else {
                if entry.path().strip_prefix(&self.0).is_ok_and(|path| path.to_str().is_none()) {
                    let why = "its path is not UTF-8, so some bytes of it are written as %XX";
                    report.warn(&path, why)?;
                }
                let modified_at = modified_at(&entry);
                files.push(LocalFile { location: entry.into_path(), path, modified_at });
            }
        }
        Ok(files)
    }
}

impl LocalFile {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// Its name without the extension, unless that would be blank.
    pub fn title(&self) -> &str {
        let stem = self.name().rsplit_once('.').map(|(stem, _)| stem);
        let mut titles = stem.into_iter().chain([self.name()]);
        titles.find(|title| !text::fold(title).is_empty()).unwrap_or("Untitled")
    }

    /// Its content, and the hash of that.
    pub async fn read(&self) -> anyhow::Result<(Vec<u8>, String)> {
        let (location, most) = (self.location.clone(), limits::FILE.max);
        let read = move || {
            let mut content = Vec::new();
            File::open(location)
                .and_then(|file| file.take(most as u64 + 1).read_to_end(&mut content))
                .context("it cannot be opened")?;
            ensure!(content.len() <= most, "it is over the limit of {} MiB a file", most >> 20);
            let hash = sha256(&content);
            Ok((content, hash))
        };
        tokio::task::spawn_blocking(read).await?
    }
}

/// To the second, which is all that some file systems keep.
fn modified_at(entry: &DirEntry) -> Option<Timestamp> {
    let age = entry.metadata().ok()?.modified().ok()?.duration_since(UNIX_EPOCH).ok()?;
    Some(Timestamp::from_micros(i64::from(u32::try_from(age.as_secs()).ok()?) * 1_000_000))
}

/// `~$` begins the name of the lock that Office keeps beside an open file.
fn is_hidden(name: &str) -> bool {
    name.starts_with('.')
        || name.starts_with("~$")
        || SYSTEM_NAMES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Composed, since macOS decomposes names, and with bytes that are not UTF-8 kept apart.
fn normalized(name: &OsStr) -> String {
    let mut text = String::new();
    for chunk in name.as_encoded_bytes().utf8_chunks() {
        text.extend(chunk.valid().nfc());
        text.extend(chunk.invalid().iter().map(|byte| format!("%{byte:02X}")));
    }
    text
}
