//! Being asked to stop.

use std::io;

/// Ends at Ctrl-C or SIGTERM, which from now on do not end the process.
#[cfg(unix)]
pub fn stop() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn stop() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// From now on a write past the limit on a file's size fails, and does not end the process.
pub fn survive_large_files() -> io::Result<()> {
    #[cfg(unix)]
    drop(tokio::signal::unix::signal(rustix::process::Signal::XFSZ.as_raw().into())?);
    Ok(())
}

/// Drops `task` at Ctrl-C or SIGTERM, so that it removes its temporary files.
pub async fn interruptible<T>(task: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let stop = stop()?;
    tokio::select! {
        outcome = task => outcome,
        () = stop => anyhow::bail!("interrupted"),
    }
}
