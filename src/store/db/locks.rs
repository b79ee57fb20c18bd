//! The advisory locks of a write transaction on PostgreSQL. On SQLite, one transaction writes at a time.
//!
//! A change names what it will change and what its decision rests on, and locks all of that before it
//! reads anything. Locks last until it ends, so its outcome is that of some serial order. All changes take
//! theirs in one order, so none can deadlock: the global lock, names, documents, corpora, and last quotas.

use std::fmt::Display;

use crc::{CRC_64_XZ, Crc};

use crate::base::{AnyId, CorpusId, Id, Kind};
use crate::policy::Permission::{Comment, Create, Read};
use crate::policy::Permissions;

/// The key of the global lock, which spells "corpusga". No id, name or quota has it.
const GLOBAL_KEY: i64 = 7_165_071_345_217_529_697;

/// A change with more takes the global lock. PostgreSQL has room for 64 locks a connection, and each
/// document may bring its owner.
const MOST_LOCKS: usize = 32;

/// A change that stores more bytes takes long, and a process runs one such at a time.
const BULKY: usize = 256 << 10;

/// What belongs to a document or a corpus: its table, and the columns that say on which.
const ATTACHED: [(Kind, &str, &str, &str); 5] = [
    (Kind::Annotation, "annotations", "document_id", "corpus_id"),
    (Kind::Comment, "comments", "document_id", "corpus_id"),
    (Kind::Request, "access_requests", "document_id", "corpus_id"),
    (Kind::Note, "notes", "document_id", NO_ID),
    (Kind::Label, "labels", NO_ID, "corpus_id"),
];
const NO_ID: &str = "CAST(NULL AS BIGINT)";

#[derive(Clone)]
pub enum WriteLock {
    /// For a change to people or roles, on which every decision rests, or whose objects are not known beforehand.
    Global,
    /// These locks, and the global one shared.
    PerObject(LockSet),
    /// For what writes one row and decides nothing about any other, as signing in does.
    None,
}

/// Exclusive locks on what a change alters, and shared ones on what it only uses. Locking what belongs to a
/// document or a corpus locks that, and locking a document shares its owner.
#[derive(Clone, Default)]
pub struct LockSet {
    /// Each with whether it is changed.
    names: Vec<(i64, bool)>,
    objects: Vec<(AnyId, bool)>,
    filled: Vec<CorpusId>,
    bytes: usize,
}

impl LockSet {
    pub fn changing(self, ids: impl IntoIterator<Item = impl Id>) -> Self {
        self.with(ids, true)
    }

    /// For what bears on the decision and stays as it is, such as a document's context.
    pub fn using(self, ids: impl IntoIterator<Item = impl Id>) -> Self {
        self.with(ids, false)
    }

    /// For adding documents to a corpus. Such changes wait for each other only if it has a quota.
    pub fn filling(mut self, corpus: Option<CorpusId>) -> Self {
        self.filled.extend(corpus);
        self.using(corpus)
    }

    /// For finding that a name is free, and then taking it.
    pub fn taking(self, name: Option<impl Display>) -> Self {
        self.with_name(name, true)
    }

    /// For taking a name that is made from this one.
    pub fn deriving_from(self, name: Option<impl Display>) -> Self {
        self.with_name(name, false)
    }

    pub fn storing(self, bytes: usize) -> Self {
        Self { bytes, ..self }
    }

    fn with_name(mut self, name: Option<impl Display>, is_changed: bool) -> Self {
        self.names.extend(name.map(|name| (key_of(name), is_changed)));
        self
    }

    fn with(mut self, ids: impl IntoIterator<Item = impl Id>, is_changed: bool) -> Self {
        self.objects.extend(ids.into_iter().map(|id| (id.widen(), is_changed)));
        self
    }

    /// Whether it holds `id`, exclusively unless a shared lock will do.
    fn covers(&self, id: AnyId, may_be_shared: bool) -> bool {
        self.objects
            .iter()
            .any(|&(locked, is_changed)| locked == id && (is_changed || may_be_shared))
    }

    fn are_few(&self) -> bool {
        self.names.len() + self.objects.len() <= MOST_LOCKS
    }

    /// Each step sees what was committed while the one before it waited, such as a document's new owner.
    fn steps(&self) -> Vec<String> {
        // Each of these is a query for a key, and for whether it is changed.
        let name = |(key, is_changed): &(i64, bool)| format!("SELECT {key}, {is_changed}");
        let (mut documents, mut corpora) = (Vec::new(), Vec::new());
        for &(id, is_changed) in &self.objects {
            let (kind, id) = (id.kind(), id.raw());
            match ATTACHED.iter().find(|(attached, ..)| *attached == kind) {
                Some((_, table, document, corpus)) => {
                    let row = format!("FROM {table} WHERE id = {id}");
                    documents.push(format!("SELECT {document}, {is_changed} {row}"));
                    corpora.push(format!(
                        "SELECT {corpus}, {is_changed} AND {document} IS NULL {row}"
                    ));
                }
                None if kind == Kind::Document => {
                    documents.push(format!("SELECT {id}, {is_changed}"))
                }
                None => corpora.push(format!("SELECT {id}, {is_changed}")),
            }
        }
        if !documents.is_empty() {
            corpora.push(format!(
                "SELECT (SELECT owner_corpus_id FROM documents WHERE id = key), FALSE
                 FROM ({}) locks (key)",
                documents.join(" UNION ALL ")
            ));
        }
        // With the bits of its kind cleared, the key is that of no id.
        let quotas = self.filled.iter().map(|id| {
            let (id, kind) = (id.raw(), Kind::Corpus as i64);
            format!("SELECT id - {kind}, TRUE FROM corpora WHERE id = {id} AND document_quota IS NOT NULL")
        });
        let steps = [self.names.iter().map(name).collect(), documents, corpora, quotas.collect()];
        steps.iter().filter(|keys| !keys.is_empty()).map(|keys| locking(keys)).collect()
    }
}

/// It is negative, which no id is.
fn key_of(name: impl Display) -> i64 {
    static HASH: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
    -1 - (HASH.checksum(name.to_string().as_bytes()) >> 1).cast_signed()
}

/// Locks the keys that `keys` select, in their order.
fn locking(keys: &[String]) -> String {
    format!(
        "SELECT CASE WHEN is_changed THEN pg_advisory_xact_lock(key)
                     ELSE pg_advisory_xact_lock_shared(key) END
         FROM (SELECT key, bool_or(is_changed) FROM ({}) locks (key, is_changed)
               GROUP BY key ORDER BY key) sorted (key, is_changed)",
        keys.join(" UNION ALL ")
    )
}

impl WriteLock {
    /// Whether it lets a change do to `id` what takes `permissions`. Adding to an object, as a comment does, needs
    /// only a shared lock on it.
    pub(super) fn covers(&self, id: AnyId, permissions: Permissions) -> bool {
        match self {
            Self::Global => true,
            Self::PerObject(locks) => {
                locks.covers(id, permissions.is_subset(Read | Create | Comment))
            }
            Self::None => false,
        }
    }

    /// Whether it keeps others waiting so much, or so long, that it must be the only such in its process.
    pub(in crate::store) fn is_large(&self) -> bool {
        match self {
            Self::Global => true,
            Self::PerObject(keys) => !keys.are_few() || keys.bytes > BULKY,
            Self::None => false,
        }
    }

    /// The statements that wait for it. They hold nothing but numbers and this module's own words.
    pub(in crate::store) fn steps(&self) -> Vec<String> {
        match self {
            Self::PerObject(keys) if keys.are_few() => {
                [vec![format!("SELECT pg_advisory_xact_lock_shared({GLOBAL_KEY})")], keys.steps()]
                    .concat()
            }
            Self::Global | Self::PerObject(_) => {
                vec![format!("SELECT pg_advisory_xact_lock({GLOBAL_KEY})")]
            }
            Self::None => Vec::new(),
        }
    }
}
