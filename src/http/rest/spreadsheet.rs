//! Sending a report of any length as CSV, a batch at a time.

use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use crate::base::{Error, Result};
use crate::fairness::Reservation;
use crate::http::transport::guard::guard;
use crate::service::{Caller, Client};
use crate::text::csv_cell;

/// Without it, Excel does not read the file as UTF-8.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// What a batch counts as in its client's memory limit, until it is known to take less.
const BATCH_MEMORY: usize = 4 << 20;

pub trait Report: Send + 'static {
    const FILE_NAME: &'static str;
    const HEADINGS: &'static [&'static str];

    type Batch: Send + 'static;

    /// `None` at the end.
    fn next(&mut self, caller: &Caller)
    -> impl Future<Output = Result<Option<Self::Batch>>> + Send;

    /// The cells of each row.
    fn rows(batch: &Self::Batch) -> impl Iterator<Item = Result<Vec<String>>>;
}

/// The first batch is made before the response begins, so that a refusal has its status.
pub async fn send<R: Report>(client: Client, max_wait: Duration, report: R) -> Result<Response> {
    let mut download = Download { client, max_wait, report };
    let first = download.next_batch().await?;
    let rest = stream::unfold(first.is_some().then_some(download), |download| async move {
        let mut download = download?;
        let outcome = download.next_batch().await.transpose()?;
        let goes_on = outcome.is_ok().then_some(download);
        Some((outcome, goes_on))
    });
    let headings = Bytes::from(format!("{BYTE_ORDER_MARK}{}\r\n", R::HEADINGS.join(",")));
    let start = [headings].into_iter().chain(first).map(Ok);
    let parts = stream::iter(start).chain(rest.flat_map(|outcome| stream::iter(parts_of(outcome))));
    // Gives the connection a turn to send each part, before an error can end it.
    let parts = parts.then(|part| async {
        tokio::task::yield_now().await;
        part
    });
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (CONTENT_DISPOSITION, format!(r#"attachment; filename="{}""#, R::FILE_NAME)),
    ];
    Ok((headers, Body::from_stream(parts)).into_response())
}

/// An error breaks the connection off. A last line says so too, for whoever keeps what they got.
fn parts_of(batch: Result<Bytes>) -> Vec<Result<Bytes>> {
    let Err(error) = batch else { return vec![batch] };
    let notice = encode([Ok(vec![format!("INCOMPLETE: the report stopped here. {error}")])]);
    vec![notice.map(Bytes::from), Err(error)]
}

struct Download<R> {
    client: Client,
    /// For each batch.
    max_wait: Duration,
    report: R,
}

impl<R: Report> Download<R> {
    /// Identifies the caller anew, and holds no reader once it returns.
    async fn next_batch(&mut self) -> Result<Option<Bytes>> {
        let (client, report) = (self.client.anew(), &mut self.report);
        let batch = async move {
            let mut room = client.budget.room_to_send(BATCH_MEMORY).await?;
            let caller = client.identify().await?;
            let Some(batch) = report.next(&caller).await? else { return Ok(None) };
            caller.release();
            let bytes = client.heavy_work(move || encode(R::rows(&batch))).await??;
            room.shrink_to(bytes.len());
            Ok(Some(Bytes::from_owner(Lines { bytes, _room: room })))
        };
        guard(self.max_wait, batch).await?
    }
}

/// They count against their client's memory limit until they are sent.
struct Lines {
    bytes: Vec<u8>,
    _room: Reservation,
}

impl AsRef<[u8]> for Lines {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn encode(rows: impl IntoIterator<Item = Result<Vec<String>>>) -> Result<Vec<u8>> {
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    for row in rows {
        for text in &row? {
            writer.write_field(csv_cell::escape(text).as_bytes()).map_err(Error::internal)?;
        }
        writer.write_record(None::<&[u8]>).map_err(Error::internal)?;
    }
    writer.into_inner().map_err(Error::internal)
}
