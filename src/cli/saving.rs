//! Where a download goes: into a file that appears only when it is whole, or to standard output.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::Context;
use serde_json::json;
use tempfile::NamedTempFile;
use url::Url;

use crate::client::Client;
use crate::client::table::{Output, printable};

/// Replaces `path`, unless the download fails, and says so with `verb`, such as "Saved". `-` is
/// standard output, to which nothing is added.
pub async fn save(
    client: &Client,
    url: Url,
    path: &Path,
    verb: &str,
) -> anyhow::Result<Option<Output>> {
    if path.as_os_str() == "-" {
        let mut out: &mut dyn Write =
            if io::stdout().is_terminal() { &mut Terminal::default() } else { &mut io::stdout() };
        return client.download(url, &mut out).await.map(|()| None);
    }
    let shown = path.display().to_string();
    let cannot_write = || format!("cannot write {shown}");
    // The download's own failures are refusals, so any other is the destination's.
    let download = async |mut to: &File| {
        client.download(url, &mut to).await.map_err(|error| {
            if error.is::<io::Error>() { error.context(cannot_write()) } else { error }
        })
    };
    // A pipe, a device or a link is written to, and not replaced.
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        download(&File::create(path).with_context(cannot_write)?).await?;
    } else {
        let folder = path.parent().unwrap_or(Path::new("."));
        let file = NamedTempFile::new_in(folder).with_context(cannot_write)?;
        download(file.as_file()).await?;
        file.persist(path).with_context(cannot_write)?;
    }
    Ok(Some(Output::done(json!({ "path": shown }), &format!("{verb} {shown}."))))
}

/// Standard output, with each line made printable.
#[derive(Default)]
struct Terminal {
    unfinished_line: Vec<u8>,
}

impl Write for Terminal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.unfinished_line.extend(piece);
            if piece.ends_with(b"\n") {
                self.flush()?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let line = std::mem::take(&mut self.unfinished_line);
        let text = String::from_utf8_lossy(&line);
        text.lines().try_for_each(|line| writeln!(io::stdout(), "{}", printable(line)))
    }
}
