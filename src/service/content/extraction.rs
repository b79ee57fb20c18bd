//! The worker that extracts the text of pending files.
//!
//! Each user's files are a queue. A process goes round the queues, and works on one file of each at
//! a time, so however many or slow one user's files are, another's gets a worker.

use std::collections::HashSet;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use crate::base::{Error, Result, Timestamp};
use crate::extract::{Extracted, Extractor, Format, Interruption};
use crate::fairness::{self, CallerKey};
use crate::service::Services;
use crate::service::change::PAUSE;
use crate::service::events::Event;
use crate::store::file_texts::{self, Job, Searchable, TextStatus};
use crate::store::files::File;
use crate::store::{self, LockSet, WriteLock};

/// How long after its process has died a job can be taken again.
const LEASE: Duration = Duration::from_secs(15);
const RENEW_EVERY: Duration = Duration::from_secs(5);
/// For expired leases, restored documents, and the jobs that other processes have left.
const POLL_EVERY: Duration = Duration::from_secs(5);
/// A file on which this many attempts have ended without a result has failed.
const ATTEMPTS: i64 = 5;
/// Someone waits for an upload, and nobody for its text. So a job starts once no file has come for this long,
/// or else after the longest wait.
const LULL: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(1);
const BEFORE_ALL_QUEUES: i64 = -1;

/// Has this process look for jobs now.
pub(super) fn wake(services: &Services) {
    services.last_file_at.store(Timestamp::now().micros(), Ordering::Relaxed);
    services.new_files.notify_one();
}

async fn wait_for_lull(services: &Services) {
    let last = || Timestamp::from_micros(services.last_file_at.load(Ordering::Relaxed));
    let lull = async {
        while Timestamp::now() < last() + LULL {
            tokio::time::sleep(LULL).await;
        }
    };
    let _ = tokio::time::timeout(LONGEST_WAIT, lull).await;
}

/// Never returns. Dropping it kills its child processes, and their leases then expire.
pub async fn run(services: &Services, extractor: &Extractor) {
    loop {
        drain(services, extractor).await;
        let _ = tokio::time::timeout(POLL_EVERY, services.new_files.notified()).await;
    }
}

/// Works until no job can be taken. A failure has been logged, and its job is tried again later.
pub async fn drain(services: &Services, extractor: &Extractor) {
    let workers = (fairness::cores() / 2).clamp(2, 4);
    let (mut running, mut busy) = (FuturesUnordered::new(), HashSet::new());
    let mut last = BEFORE_ALL_QUEUES;
    loop {
        let (has_room, queues) = (busy.len() < workers, busy.clone());
        let is_idle = queues.is_empty();
        let look = async {
            loop {
                let job = next_job(services, last, &queues).await.ok().flatten();
                if job.is_some() || is_idle {
                    return job;
                }
                let _ = tokio::time::timeout(POLL_EVERY, services.new_files.notified()).await;
            }
        };
        tokio::select! {
            job = look, if has_room => {
                let Some(job) = job else { return };
                last = job.queue;
                busy.insert(job.queue);
                running.push(async move {
                    if attempt(services, extractor, &job).await.is_err() {
                        tokio::time::sleep(POLL_EVERY).await;
                    }
                    job.queue
                });
            }
            Some(queue) = running.next() => drop(busy.remove(&queue)),
        }
    }
}

/// From the first queue after `last` that is not `busy`, going round.
async fn next_job(services: &Services, last: i64, busy: &HashSet<i64>) -> Result<Option<Job>> {
    let tx = services.snapshot().await?;
    for mut after in [last, BEFORE_ALL_QUEUES] {
        while let Some(job) = file_texts::next_job(&tx, after).await? {
            if !busy.contains(&job.queue) {
                return Ok(Some(job));
            }
            after = job.queue;
        }
    }
    Ok(None)
}

async fn attempt(services: &Services, extractor: &Extractor, job: &Job) -> Result<()> {
    wait_for_lull(services).await;
    let Some(job) = lease(services, job, job.attempts + 1).await? else { return Ok(()) };
    let work = async {
        let Some(file) = file_texts::file_of(&services.snapshot().await?, &job).await? else {
            return Ok(());
        };
        let extracted = extract(services, extractor, &job, &file).await?;
        let outcome = finish(services, &job, file.name, extracted).await;
        if let Err(Error::DiskFull) = outcome {
            // That says nothing about the file.
            lease(services, &job, job.attempts - 1).await?;
        }
        outcome
    };
    let renew = async {
        loop {
            tokio::time::sleep(RENEW_EVERY).await;
            if let Ok(None) = lease(services, &job, job.attempts).await {
                return Ok(());
            }
        }
    };
    tokio::select! {
        outcome = work => outcome,
        lost = renew => lost,
    }
}

async fn extract(
    services: &Services,
    extractor: &Extractor,
    job: &Job,
    file: &File,
) -> Result<Extracted> {
    if job.attempts > ATTEMPTS {
        return Ok(Extracted::nothing(TextStatus::Failed));
    }
    let mut chunks = Vec::from_iter(chunk(services, file, 0).await?);
    let start = chunks.first().map_or(&[][..], Vec::as_slice);
    let Some(format) = Format::of(&file.name, &file.content_type, start) else {
        return Ok(Extracted::nothing(TextStatus::Absent));
    };
    while let Some(chunk) = chunk(services, file, chunks.len()).await? {
        chunks.push(chunk);
    }
    let interruption = match extractor.run(format, chunks).await {
        Ok(extracted) => return Ok(extracted),
        Err(interruption) => interruption,
    };
    if matches!(interruption, Interruption::NotStarted(_)) {
        // That says nothing about the file.
        lease(services, job, job.attempts - 1).await?;
    }
    Err(Error::unavailable("extractor", interruption))
}

async fn finish(services: &Services, job: &Job, name: String, extracted: Extracted) -> Result<()> {
    let Extracted { status, text } = extracted;
    if matches!(status, TextStatus::Partial | TextStatus::Failed) {
        tracing::info!(document = %job.document_id, %status, "cannot read all of a file's text");
    }
    let (searchable, text) =
        fairness::off_thread(move || (Searchable::prepare(&name, &text), text)).await?;
    let size = text.len() + searchable.size();
    let locks = LockSet::default().changing([job.document_id]).storing(size);
    let change = services.change_in(CallerKey::Server, WriteLock::PerObject(locks)).await?;
    let is_stored = file_texts::finish(&change.tx, job, status, text, searchable).await?;
    change.commit(is_stored.then_some(Event::TextExtracted(job.document_id))).await?;
    tokio::time::sleep(PAUSE).await;
    Ok(())
}

/// Holds `job` from now on, with this many `attempts`. None if it is no longer as it was seen.
async fn lease(services: &Services, job: &Job, attempts: i64) -> Result<Option<Job>> {
    let locks = LockSet::default().changing([job.document_id]);
    let change = services.change_in(CallerKey::Server, WriteLock::PerObject(locks)).await?;
    let held = file_texts::lease(&change.tx, job, attempts, Timestamp::now() + LEASE).await?;
    change.commit([]).await?;
    Ok(held)
}

async fn chunk(services: &Services, file: &File, position: usize) -> Result<Option<Vec<u8>>> {
    let position = position.try_into().map_err(Error::internal)?;
    store::files::chunk(&services.snapshot().await?, file, position).await
}
