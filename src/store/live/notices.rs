//! What a change tells every server process about whose permissions it may have touched.
//!
//! A notice is only ever a reason to decide again. One too many costs a few statements, and none can
//! make an answer wrong.

use std::collections::BTreeSet;
use std::fmt;

use crc::{CRC_64_XZ, Crc};

use crate::base::Result;
use crate::store::Tx;
use crate::store::query::Sql;

/// Of LISTEN and NOTIFY.
pub(super) const CHANNEL: &str = "corpusgate";

/// As many as fit into the 8,000 bytes of a NOTIFY.
const NOTICES_PER_MESSAGE: usize = 200;

/// Something that a decision depends on. It is a hash, so that all are of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
}

/// Concerns whoever depends on both topics, as a grant concerns only its grantee, on its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Notice(pub Topic, pub Topic);

impl From<Topic> for Notice {
    fn from(topic: Topic) -> Self {
        Self(topic, topic)
    }
}

/// Commits `tx`. The notices go out if that succeeds, and not otherwise.
pub async fn commit_with(tx: Tx, notices: BTreeSet<Notice>) -> Result<()> {
    let words: Vec<_> = notices.iter().map(|Notice(a, b)| format!("{:x}:{:x}", a.0, b.0)).collect();
    let messages = words.chunks(NOTICES_PER_MESSAGE).map(|words| words.join(" "));
    let mut sql = Sql::new(&tx);
    if sql.is_postgres() {
        // Digits need no quoting, so they can go along with the commit. Each NOTIFY would be a
        // statement of its own to `pg_stat_statements`.
        let notify =
            messages.map(|message| format!("SELECT pg_notify('{CHANNEL}', '{message}')")).collect();
        return tx.commit_after(notify).await;
    }
    if !notices.is_empty() {
        let messages = sql.texts(messages.collect()).table("message");
        sql.execute(format!("INSERT INTO notices (text) SELECT value FROM {messages}")).await?;
    }
    tx.commit().await
}

/// None if it is no message of ours.
pub(super) fn read(message: &str) -> Option<Vec<Notice>> {
    let topic = |digits| u64::from_str_radix(digits, 16).ok().map(Topic);
    let pairs = message.split(' ').map(|word| word.split_once(':'));
    pairs.map(|pair| pair.and_then(|(a, b)| Some(Notice(topic(a)?, topic(b)?)))).collect()
}
