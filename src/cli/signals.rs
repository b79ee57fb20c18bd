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

/// Drops `task` at such a signal, so that it removes its temporary files.
pub async fn interruptible<T>(task: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let stop = stop()?;
    tokio::select! {
        outcome = task => outcome,
        () = stop => anyhow::bail!("interrupted"),
    }
}
