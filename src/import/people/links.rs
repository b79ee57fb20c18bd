//! The file of invitation links. The server shows a link once, so this file only ever grows.
//!
//! A row is begun before its link is asked for, and ended when the link has come. A run that is cut
//! off between the two leaves an unfinished row, which tells the next run whose link was lost.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::ensure;

use crate::text::csv_cell::{escape, unescape};
use crate::text::fold;

/// Without a byte order mark, Excel misreads names.
const MARK: &str = "\u{feff}";
const HEADER: &str = "username,email,name,invitation link,expires";

#[derive(Debug, thiserror::Error)]
#[error("cannot write the invitation links to {}: {cause}", path.display())]
pub struct Unwritable {
    path: PathBuf,
    cause: io::Error,
}

pub struct Links {
    path: PathBuf,
    /// Opened for the first link, so that a run that makes none leaves no file.
    file: Option<File>,
    /// Its length when it was read.
    found: u64,
    /// The length of its finished rows.
    length: u64,
    /// The username and the expiry in each of them.
    known: HashSet<(String, String)>,
    /// The usernames that earlier runs invited, by folded email.
    invited: HashMap<String, String>,
    /// The username in a row that an earlier run began.
    pub unfinished: Option<String>,
    lacks_newline: bool,
}

/// Whoever can read such a file can take over the accounts in it.
pub fn are_links(content: &[u8]) -> bool {
    content.strip_prefix(MARK.as_bytes()).unwrap_or(content).starts_with(HEADER.as_bytes())
}

impl Links {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let content = match fs::symlink_metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            found => {
                ensure!(found?.is_file(), "it is not a regular file");
                fs::read(path)?
            }
        };
        ensure!(content.is_empty() || are_links(&content), "it holds something else");
        let last_line = content.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let (finished, unfinished) =
            content.split_at(if content.ends_with(b",") { last_line } else { content.len() });
        let cell = |row: &csv::ByteRecord, at| {
            String::from_utf8_lossy(row.get(at).unwrap_or_default()).into_owned()
        };
        let username = |row: &csv::ByteRecord| unescape(&cell(row, 0));
        Ok(Self {
            path: path.to_owned(),
            file: None,
            found: content.len() as u64,
            length: finished.len() as u64,
            known: rows(finished).map(|row| (username(&row), cell(&row, 4))).collect(),
            invited: rows(finished)
                .map(|row| (fold(&unescape(&cell(&row, 1))), username(&row)))
                .collect(),
            unfinished: rows(unfinished).next().map(|row| username(&row)),
            lacks_newline: finished.last().is_some_and(|&byte| byte != b'\n'),
        })
    }

    /// Whether it has the link that expires then.
    pub fn has(&self, username: &str, expires: &str) -> bool {
        self.known.contains(&(username.to_owned(), expires.to_owned()))
    }

    pub fn invited_at(&self, email: &str) -> Option<&str> {
        self.invited.get(&fold(email)).map(String::as_str)
    }

    /// Takes the place of a row that was begun and not ended.
    pub fn begin(&mut self, username_email_name: [&str; 3]) -> anyhow::Result<()> {
        self.abandon()?;
        let before = match self.length {
            0 => format!("{MARK}{HEADER}\n"),
            _ if self.lacks_newline => "\n".to_owned(),
            _ => String::new(),
        };
        let row = line(&username_email_name)?;
        Ok(self.append(&format!("{before}{},", row.trim_end_matches('\n'))).map(drop)?)
    }

    pub fn end(&mut self, username: &str, link: &str, expires: &str) -> anyhow::Result<()> {
        self.length = self.append(&line(&[link, expires])?)?;
        self.lacks_newline = false;
        self.known.insert((username.to_owned(), expires.to_owned()));
        Ok(())
    }

    /// Removes a row that was begun, once it is certain that no link was made for it.
    pub fn abandon(&mut self) -> Result<(), Unwritable> {
        let length = self.length;
        self.with_file(|file| file.set_len(length))
    }

    /// Returns the file's new length, once that is on the disk.
    fn append(&mut self, text: &str) -> Result<u64, Unwritable> {
        self.with_file(|mut file| {
            file.write_all(text.as_bytes())?;
            file.sync_data()?;
            Ok(file.metadata()?.len())
        })
    }

    fn with_file<T>(&mut self, act: impl FnOnce(&File) -> io::Result<T>) -> Result<T, Unwritable> {
        let file = self.file.take().map_or_else(|| self.open(), Ok);
        file.and_then(|file| act(self.file.insert(file)))
            .map_err(|cause| Unwritable { path: self.path.clone(), cause })
    }

    fn open(&self) -> io::Result<File> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options.create(true).append(true).open(&self.path)?;
        if matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock))
            || file.metadata()?.len() != self.found
        {
            return Err(io::Error::other("another import is using it"));
        }
        #[cfg(unix)]
        file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
        Ok(file)
    }
}

fn rows(content: &[u8]) -> impl Iterator<Item = csv::ByteRecord> {
    let reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(content);
    reader.into_byte_records().flatten()
}

fn line(cells: &[&str]) -> anyhow::Result<String> {
    let mut line = csv::Writer::from_writer(Vec::new());
    line.write_record(cells.iter().map(|&cell| escape(cell)))?;
    Ok(String::from_utf8(line.into_inner()?)?)
}
