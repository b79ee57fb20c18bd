//! What a change tells every server process about whose permissions it may have touched.
//!
//! A notice is only ever a reason to decide again. One too many costs a few statements, and none can
//! make an answer wrong.

use std::collections::BTreeSet;
use std::fmt;

use crc::{CRC_64_XZ, Crc};

use super::happenings::Happening;
use crate::base::Result;
use crate::store::Tx;
use crate::store::query::Sql;

/// Of LISTEN and NOTIFY.
pub(super) const CHANNEL: &str = "corpusgate";

/// As many as fit into the 8,000 bytes of a NOTIFY.
const WORDS_PER_MESSAGE: usize = 150;
/// On SQLite. Only the last thousand rows are kept, and one change must not push its own out.
const MESSAGES_PER_CHANGE: usize = 50;

/// A condition: some process listens, or is about to. PostgreSQL commits the changes that notify one at a time,
/// which is not worth it otherwise.
const IS_HEARD: &str = "CASE WHEN NOT pg_try_advisory_xact_lock_shared(1818850917, 1) THEN TRUE
    WHEN pg_try_advisory_lock(1818850917, 0) THEN NOT pg_advisory_unlock(1818850917, 0) ELSE TRUE END";
/// Makes that true for as long as the session lasts, and waits for the commits that have found it false.
pub(super) const BEGIN_HEARING: &str =
    "SELECT pg_advisory_lock_shared(1818850917, 0); SELECT pg_advisory_xact_lock(1818850917, 1)";

/// Something that a decision depends on. It is a hash, so that all are of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Topic(u64);

impl Topic {
    /// A corpus, a document, a user or a group by its id, or a role by its key.
    pub fn of(name: impl fmt::Display) -> Self {
        static HASH: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
        Self(HASH.checksum(name.to_string().as_bytes()))
    }

    /// How many documents a corpus holds.
    pub fn size_of(corpus: impl fmt::Display) -> Self {
        Self::of(format_args!("size of {corpus}"))
    }

    /// Which corpora have come back from the trash, with the documents that they own.
    pub fn restored_corpora() -> Self {
        Self::of("restored corpora")
    }

    /// Which external groups give which roles and memberships.
    pub fn mappings() -> Self {
        Self::of("group mappings")
    }

    /// What happens to objects that anyone may see.
    pub fn everyone() -> Self {
        Self::of("every reader")
    }

    /// What happens to any object, for those whose roles show them everything.
    pub fn readers_by_role() -> Self {
        Self::of("readers by role")
    }
}

/// Concerns whoever depends on both topics, as a grant concerns only its grantee, on its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Notice(pub Topic, pub Topic);

impl From<Topic> for Notice {
    fn from(topic: Topic) -> Self {
        Self(topic, topic)
    }
}

/// Commits `tx`. The notices and happenings go out if that succeeds, and not otherwise.
pub async fn commit_with(
    tx: Tx,
    notices: BTreeSet<Notice>,
    happenings: Vec<Happening>,
) -> Result<()> {
    let words = notices.iter().map(|Notice(a, b)| format!("{:x}:{:x}", a.0, b.0));
    let words = Vec::from_iter(words.chain(happenings.iter().map(Happening::to_string)));
    let messages = |size| words.chunks(size).map(|words| words.join(" "));
    let mut sql = Sql::new(&tx);
    if sql.is_postgres() {
        // Digits and letters need no quoting, so they can go along with the commit. Each NOTIFY would be a
        // statement of its own to `pg_stat_statements`.
        let notify =
            |message| format!("SELECT pg_notify('{CHANNEL}', '{message}') WHERE {IS_HEARD}");
        let commands = messages(WORDS_PER_MESSAGE).map(notify).collect();
        return tx.commit_after(commands).await;
    }
    if !words.is_empty() {
        let size = WORDS_PER_MESSAGE.max(words.len().div_ceil(MESSAGES_PER_CHANGE));
        let messages = sql.texts(messages(size).collect()).table("message");
        sql.execute(format!("INSERT INTO notices (text) SELECT value FROM {messages}")).await?;
    }
    tx.commit().await
}

/// None if it is no message of ours.
pub(super) fn read(message: &str) -> Option<(Vec<Notice>, Vec<Happening>)> {
    let topic = |digits| u64::from_str_radix(digits, 16).ok().map(Topic);
    let (mut notices, mut happenings) = (Vec::new(), Vec::new());
    for word in message.split(' ') {
        match word.split_once(':').and_then(|(a, b)| Some(Notice(topic(a)?, topic(b)?))) {
            Some(notice) => notices.push(notice),
            None => happenings.push(Happening::read(word)?),
        }
    }
    Some((notices, happenings))
}
