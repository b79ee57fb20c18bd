//! Telling a caller what happens to the corpora and documents that they can see.

use std::sync::Arc;

use itertools::Itertools;

use super::board::Board;
use super::gains;
use super::subscriber::{Grounds, Outage, Subscriber};
use super::updates::{self, Update, Visible};
use crate::base::limits::CONTENT_EVENTS;
use crate::base::{CorpusId, Expiry, Result};
use crate::fairness::Reservation;
use crate::policy::{Reach, Viewer};
use crate::service::Client;
use crate::store::View;
use crate::store::live::happenings::Happening;
use crate::store::live::notices::Topic;

pub struct ContentWatch {
    subscriber: Subscriber,
    /// As of the last decision. None if the next has nothing to compare with.
    viewer: Option<Arc<Viewer>>,
    /// If it is for one corpus.
    board: Option<Board>,
    _reservation: Reservation,
}

impl ContentWatch {
    /// Once this returns, nothing is missed.
    pub async fn begin(client: &Client, corpus: Option<CorpusId>) -> Result<Self> {
        let _reservation = client.services.content_watches.try_take(client.caller_key, 1)?;
        let subscriber = Subscriber::new(client).await?;
        subscriber.listener.open_inbox(corpus);
        let mut watch = Self { subscriber, viewer: None, board: None, _reservation };
        Box::pin(watch.decide(Outage::Fail, &[])).await?;
        // It now follows its caller, so the board misses no loss that comes after its first list.
        if let Some(corpus) = corpus {
            watch.board = Some(Board::hidden(corpus));
            Box::pin(watch.decide(Outage::Fail, &[])).await?;
        }
        Ok(watch)
    }

    /// Waits until there is something to tell. Nothing is decided for a client who is not reading.
    pub async fn updates(&mut self) -> Result<Vec<Update>> {
        loop {
            if !self.subscriber.listener.has_happenings() {
                self.subscriber.woken().await;
            }
            let updates = match self.subscriber.listener.take_happenings()? {
                Some(happenings) => Box::pin(self.decide(Outage::Wait, &happenings)).await?,
                None => vec![Update::RESYNC],
            };
            if updates.len() > CONTENT_EVENTS || updates.contains(&Update::RESYNC) {
                // The client is about to fetch everything, so all that has happened until now is old.
                self.subscriber.listener.empty_inbox();
                self.viewer = None;
                Box::pin(self.decide(Outage::Wait, &[])).await?;
                return Ok(vec![Update::RESYNC]);
            }
            if !updates.is_empty() {
                return Ok(updates);
            }
        }
    }

    async fn decide(&mut self, outage: Outage, happenings: &[Happening]) -> Result<Vec<Update>> {
        let (before, board) = (self.viewer.as_deref(), &self.board);
        let question = |view: View| async move {
            let mut board = board.clone();
            let updates = match (&mut board, before) {
                (Some(board), _) => board.updates(&view, before, happenings).await?,
                (None, Some(before)) => anywhere(&view, before, happenings).await?,
                (None, None) => Vec::new(),
            };
            let until = board.as_ref().map_or(Expiry::NEVER, Board::until);
            let mut grounds = Grounds { topics: topics(&view.viewer), until };
            grounds.add_groups_and_roles(&view).await?;
            Ok(((updates, view.viewer, board), grounds))
        };
        let (updates, viewer, board) = self.subscriber.decide(outage, question).await?;
        (self.viewer, self.board) = (Some(viewer), board);
        Ok(updates.into_iter().unique().collect())
    }
}

async fn anywhere(view: &View, before: &Viewer, happenings: &[Happening]) -> Result<Vec<Update>> {
    let by_people = gains::by_groups_and_roles(view, before).await?;
    let by_corpora = gains::by_levels_and_restores(view, happenings).await?;
    let happenings = [&by_people[..], &by_corpora, happenings].concat();
    updates::of(view, &Visible::load(view, None, &happenings).await?, &happenings).await
}

/// By which happenings reach the viewer, besides their own id and those of their groups.
fn topics(viewer: &Viewer) -> Vec<Topic> {
    let reaches = [Reach::corpora(viewer, None), Reach::personal(viewer, None, None)];
    let by_role = reaches.iter().any(Reach::is_everything).then(Topic::readers_by_role);
    by_role.into_iter().chain([Topic::everyone()]).collect()
}
