//! Running the child process, and judging how it ended.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::{Extracted, Format};
use crate::base::limits;
use crate::store::entity::TextStatus;
use crate::{fairness, text};

/// The child has a low priority, so on a busy machine its processor time takes this much longer to pass.
const SLOWDOWN: u32 = 10;

pub struct Extractor {
    /// A `corpusgate` executable.
    pub program: PathBuf,
    /// The processor time that one file may take.
    pub time: Duration,
}

/// Why there is no result, through no fault that the file is known to have.
#[derive(Debug, thiserror::Error)]
pub enum Interruption {
    #[error("cannot start the extractor: {0}")]
    NotStarted(io::Error),
    #[error("the extractor was stopped: {0}")]
    Stopped(String),
}

/// Dropping it ends the process, and with that the thread that waits on its pipes.
struct Running(Arc<Mutex<Child>>);

impl Extractor {
    /// Runs the executable of this process. On Linux that holds even after an upgrade has replaced its file.
    pub fn own(time: Duration) -> io::Result<Self> {
        let program = if cfg!(target_os = "linux") {
            "/proc/self/exe".into()
        } else {
            std::env::current_exe()?
        };
        Ok(Self { program, time })
    }

    pub async fn run(
        &self,
        format: Format,
        chunks: Vec<Vec<u8>>,
    ) -> Result<Extracted, Interruption> {
        let child = self.command(format).spawn().map_err(Interruption::NotStarted)?;
        let running = Running(Arc::new(Mutex::new(child)));
        let child = Arc::clone(&running.0);
        let exchange = fairness::off_thread(move || exchange(&child, chunks));
        match tokio::time::timeout(self.time * SLOWDOWN, exchange).await {
            Ok(Ok(outcome)) => outcome.map_err(|error| Interruption::Stopped(error.to_string())),
            Ok(Err(error)) => Err(Interruption::Stopped(error.to_string())),
            Err(_) => Ok(Extracted::nothing(TextStatus::Failed)),
        }
    }

    fn command(&self, format: Format) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(["extract", &format.to_string(), "--seconds", &self.time.as_secs().to_string()])
            // The server's environment holds its secrets.
            .env_clear()
            .envs(std::env::vars_os().filter(|(name, _)| name == "LD_LIBRARY_PATH"))
            // What the allocator reserves counts against the cap on memory, used or not.
            .env("MIMALLOC_ARENA_RESERVE", "64MiB")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            // A parser's messages may quote the file.
            .stderr(Stdio::null());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::arg0(&mut command, "corpusgate");
        command
    }
}

/// The child reads all its input before it writes, so one thread can serve both pipes.
fn exchange(child: &Mutex<Child>, chunks: Vec<Vec<u8>>) -> io::Result<Extracted> {
    let (input, output) = {
        let mut child = child.lock();
        child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?
    };
    feed(input, chunks);
    let (most, mut bytes) = (limits::FILE_TEXT, Vec::new());
    // This closes the pipe, which ends a child that has more to write.
    output.take(most as u64 + 1).read_to_end(&mut bytes)?;
    let mut text = String::from_utf8_lossy(&bytes[..bytes.len().min(most)]).replace('\0', "");
    let end = text::foldable_start(&text, most).len();
    if bytes.len() > most || end < text.len() {
        text.truncate(end);
        return Ok(Extracted::new(text, false));
    }
    let status = wait(child)?;
    if is_from_outside(status) {
        return Err(io::Error::other(status.to_string()));
    }
    Ok(Extracted::new(text, status.success()))
}

/// This fails only if the child has died, which its status then tells.
fn feed(mut input: impl Write, chunks: Vec<Vec<u8>>) {
    let _ = chunks.into_iter().try_for_each(|chunk| input.write_all(&chunk));
}

/// Holds the lock only for moments, so that the child can still be killed.
fn wait(child: &Mutex<Child>) -> io::Result<ExitStatus> {
    loop {
        if let Some(status) = child.lock().try_wait()? {
            return Ok(status);
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Whether a person, a service manager or a lack of memory on the machine ended it.
#[cfg(unix)]
fn is_from_outside(status: ExitStatus) -> bool {
    use std::os::unix::process::ExitStatusExt;

    use rustix::process::Signal;

    let signals = [Signal::HUP, Signal::INT, Signal::KILL, Signal::TERM];
    signals.iter().any(|signal| status.signal() == Some(signal.as_raw()))
}

#[cfg(not(unix))]
fn is_from_outside(_: ExitStatus) -> bool {
    false
}

impl Drop for Running {
    fn drop(&mut self) {
        let mut child = self.0.lock();
        let _ = child.kill().and_then(|()| child.wait());
    }
}
