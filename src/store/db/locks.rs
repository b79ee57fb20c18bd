//! The locks of a write transaction on PostgreSQL. On SQLite, one transaction writes at a time.
//!
//! A change names what it will change and what its decision rests on, and locks all of that before it
//! reads anything. Locks last until it ends, so its outcome is that of some serial order. All changes take
//! theirs in one order, so they do not deadlock: the global lock, accounts, names, documents, corpora,
//! quotas, the names of users, and last the rows of personal documents.

use std::collections::BTreeMap;
use std::fmt::Display;

use crc::{CRC_64_XZ, Crc};
use itertools::Itertools;

use crate::base::{AnyId, CorpusId, Id, Kind, ObjectId, PER_MICROSECOND, UserId, only};
use crate::policy::Permission::{Comment, Create, Read};
use crate::policy::Permissions;

/// The key of the global lock, which spells "corpusga". No id, name or quota has it.
const GLOBAL_KEY: i64 = 7_165_071_345_217_529_697;

/// Changes with more locks run one at a time across all processes. PostgreSQL's one table of locks has room for
/// 64 a connection, and each document may bring its owner.
const FEW_LOCKS: usize = 32;
const MANY_LOCKS: &str = "many locks";
/// For a set that no limit on input bounds.
const MOST_LOCKS: usize = 1_000;

/// A restore takes back any number of slugs and external ids, so it locks them by class: the external ids, and the
/// slugs of one in so many creators.
const EXTERNAL_IDS: &str = "external ids";
const SLUGS: &str = "slugs";
const SLUG_CLASSES: i64 = 64;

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

#[derive(Clone, PartialEq)]
pub enum WriteLock {
    /// For a change to other people or to roles, on which every decision rests.
    Global,
    /// These locks, and the global one shared.
    PerObject(LockSet),
    /// For what writes one row and decides nothing about any other, as signing in does.
    None,
}

/// Which of a process's queues a change waits in, so that a quick one never waits behind a slow one.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum Weight {
    Global,
    Bulky,
    ManyLocks,
    Revocation,
    Small,
    SignIn,
}

/// Exclusive locks on what a change alters, and shared ones on what it only uses. Locking what belongs to a
/// document or a corpus locks that. Locking a document shares its owner, and locking a request its maker's account.
#[derive(Clone, Default, PartialEq)]
pub struct LockSet {
    /// Each of these three with whether it is changed.
    accounts: BTreeMap<UserId, bool>,
    names: Vec<(i64, bool)>,
    objects: Vec<(AnyId, bool)>,
    filled: Vec<CorpusId>,
    /// The corpora whose personal documents are locked too.
    whole: Vec<CorpusId>,
    restored: Vec<ObjectId>,
    bytes: Option<usize>,
    is_revocation: bool,
    names_users: bool,
}

impl LockSet {
    pub fn changing(self, ids: impl IntoIterator<Item = impl Id>) -> Self {
        self.with(ids, true)
    }

    /// For what bears on the decision and stays as it is, such as a document's context.
    pub fn using(self, ids: impl IntoIterator<Item = impl Id>) -> Self {
        self.with(ids, false)
    }

    /// For a change to a corpus and to any of its documents, in the trash or not.
    pub fn changing_all_of(self, corpus: CorpusId) -> Self {
        Self { whole: vec![corpus], ..self }.changing([corpus])
    }

    /// For the last step of a restore, which takes back names and places that are not known beforehand.
    pub fn restoring(self, ids: &[ObjectId]) -> Self {
        let whole = only(ids.iter().copied());
        Self { restored: ids.to_vec(), whole, ..self }.changing(ids.iter().copied())
    }

    /// For a change to users' credentials, profiles or reported groups. It waits for their changes, and nobody else's.
    pub fn changing_accounts(mut self, users: impl IntoIterator<Item = UserId>) -> Self {
        self.accounts.extend(users.into_iter().map(|user| (user, true)));
        self
    }

    /// Keeps the credential and the groups of whoever makes the change from ending midway.
    pub fn by(mut self, user: UserId) -> Self {
        self.accounts.entry(user).or_insert(false);
        self
    }

    /// For locks that were found in the data: the global one instead, if PostgreSQL might have no room for them.
    pub fn or_global(self) -> WriteLock {
        let fits = self.accounts.len() + self.objects.len() <= MOST_LOCKS;
        if fits { WriteLock::PerObject(self) } else { WriteLock::Global }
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

    /// For giving out a username, an address or a subject, which all else does under the global lock. It comes late,
    /// so that it is not held while a busy corpus is awaited.
    pub fn naming_users(self) -> Self {
        Self { names_users: true, ..self }
    }

    /// [`Self::taking`], for a slug of `creator`'s.
    pub fn taking_slug(mut self, creator: UserId, name: impl Display) -> Self {
        self.names.push((slug_class(creator), false));
        self.taking(Some(name))
    }

    /// For taking any number of `creator`'s slugs.
    pub fn taking_slugs(mut self, creator: UserId) -> Self {
        self.names.push((slug_class(creator), true));
        self
    }

    pub fn taking_external_id(self, name: Option<impl Display>) -> Self {
        self.with_name(name.as_ref().map(|_| EXTERNAL_IDS), false).taking(name)
    }

    /// For taking a name that is made from this one.
    pub fn deriving_from(self, name: Option<impl Display>) -> Self {
        self.with_name(name, false)
    }

    /// For adding content, which is refused first when the disk fills.
    pub fn storing(self, bytes: usize) -> Self {
        Self { bytes: Some(bytes), ..self }
    }

    /// [`Self::storing`], for no more than a remark or a description.
    pub fn adding(self) -> Self {
        self.storing(0)
    }

    /// For taking access away, which must not wait for a connection behind other changes.
    pub fn revoking(self, is_revocation: bool) -> Self {
        Self { is_revocation, ..self }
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
        let is_it =
            |&(locked, is_changed): &(AnyId, bool)| locked == id && (is_changed || may_be_shared);
        self.objects.iter().any(is_it)
    }

    fn are_many(&self) -> bool {
        self.accounts.len().saturating_sub(1) + self.names.len() + self.objects.len() > FEW_LOCKS
    }

    /// Each step sees what was committed while the one before it waited, such as a document's new owner.
    fn steps(&self) -> Vec<String> {
        let many = self
            .are_many()
            .then(|| format!("SELECT pg_advisory_xact_lock({})", key_of(MANY_LOCKS)));

        // Each of these is a query for keys, and for whether they are changed.
        let names =
            self.names.iter().map(|(key, is_changed)| format!("SELECT {key}, {is_changed}"));
        let [documents, corpora] = self.documents_and_corpora();
        let rows = self.personal_rows(&documents);
        let keys = [
            names.chain(array_of(&self.restored).map(restored_names)).collect(),
            documents,
            corpora,
            self.quotas(),
            Vec::from_iter(
                self.names_users.then(|| format!("SELECT {}, TRUE", key_of("names of users"))),
            ),
        ];
        let advisory = keys.iter().filter(|keys| !keys.is_empty()).map(|keys| locking(keys));
        self.global_and_accounts().into_iter().chain(many).chain(advisory).chain(rows).collect()
    }

    fn global_and_accounts(&self) -> Vec<String> {
        let global = format!("SELECT pg_advisory_xact_lock_shared({GLOBAL_KEY})");
        let known = self.accounts.iter();
        let known = known.map(|(user, is_changed)| format!("SELECT {}, {is_changed}", user.raw()));
        let requests = self.objects.iter().filter(|(id, _)| id.kind() == Kind::Request);
        let requesters = requests.map(|(id, _)| {
            format!("SELECT requester_id, FALSE FROM access_requests WHERE id = {}", id.raw())
        });
        match (&known.chain(requesters).collect_vec()[..], self.accounts.first_key_value()) {
            ([], _) => vec![global],
            // Most changes share only their caller's, which takes no statement of its own.
            ([_], Some((user, false))) => {
                vec![format!("{global}, pg_advisory_xact_lock_shared({})", user.raw())]
            }
            (keys, _) => vec![global, locking(keys)],
        }
    }

    fn documents_and_corpora(&self) -> [Vec<String>; 2] {
        let (mut documents, mut corpora) = (Vec::new(), Vec::new());
        let objects =
            self.objects.iter().sorted_by_key(|(id, is_changed)| (id.kind() as i64, *is_changed));
        for ((kind, is_changed), alike) in
            &objects.chunk_by(|(id, is_changed)| (id.kind(), *is_changed))
        {
            let ids = format!("ARRAY[{}]", alike.map(|(id, _)| id.raw()).join(", "));
            match ATTACHED.iter().find(|(attached, ..)| *attached == kind) {
                Some((_, table, document, corpus)) => {
                    let rows = format!("FROM {table} WHERE id = ANY({ids})");
                    documents.push(format!("SELECT {document}, {is_changed} {rows}"));
                    corpora.push(format!(
                        "SELECT {corpus}, {is_changed} AND {document} IS NULL {rows}"
                    ));
                }
                None if kind == Kind::Document => {
                    documents.push(format!("SELECT unnest({ids}), {is_changed}"))
                }
                None => corpora.push(format!("SELECT unnest({ids}), {is_changed}")),
            }
        }
        if !documents.is_empty() {
            corpora.push(format!(
                "SELECT coalesce((SELECT owner_corpus_id FROM documents WHERE id = key),
                                 (SELECT owner_corpus_id FROM trash WHERE object_id = key)), FALSE
                 FROM ({}) locks (key)",
                documents.join(" UNION ALL ")
            ));
        }
        [documents, corpora]
    }

    fn quotas(&self) -> Vec<String> {
        let holders = array_of(&self.restored).map(|ids| {
            format!("SELECT corpus_id FROM trashed_links WHERE document_id = ANY({ids})")
        });
        let corpora = self.filled.iter().map(|id| id.raw().to_string()).chain(holders);
        // With the bits of its kind cleared, the key is that of no id.
        let kind = Kind::Corpus as i64;
        let key = |ids| {
            format!(
                "SELECT id - {kind}, TRUE FROM corpora WHERE id IN ({ids}) AND document_quota IS NOT NULL"
            )
        };
        corpora.map(key).collect()
    }

    /// A corpus's lock covers the documents that it owns, and not those that it borrows. They may be more than
    /// the table of locks can hold, so a change to one of them, or to all, also locks their rows.
    fn personal_rows(&self, documents: &[String]) -> Option<String> {
        let mut ids = Vec::new();
        if let Some(corpora) = array_of(&self.whole) {
            ids.extend(["corpus_documents", "trashed_links"].map(|links| {
                format!("SELECT document_id FROM {links} WHERE corpus_id = ANY({corpora})")
            }));
        }
        let changes_part =
            self.objects.iter().any(|&(id, is_changed)| is_changed && id.kind() != Kind::Corpus);
        if changes_part && !documents.is_empty() {
            ids.push(format!(
                "SELECT key FROM ({}) locks (key, is_changed) WHERE is_changed",
                documents.join(" UNION ALL ")
            ));
        }
        let ids = (!ids.is_empty()).then(|| ids.join(" UNION ALL "))?;
        Some(format!(
            "SELECT count(*) FROM (SELECT FROM documents WHERE id = ANY(ARRAY({ids})) AND owner_corpus_id IS NULL
                                   ORDER BY id FOR NO KEY UPDATE) locked"
        ))
    }
}

/// None if there are no ids.
fn array_of(ids: &[impl Id]) -> Option<String> {
    (!ids.is_empty()).then(|| format!("ARRAY[{}]", ids.iter().map(|id| id.raw()).join(", ")))
}

fn slug_class(creator: UserId) -> i64 {
    key_of(SLUGS) - creator.raw() / PER_MICROSECOND % SLUG_CLASSES
}

fn restored_names(roots: String) -> String {
    let (members, slugs) = (format!("FROM trash WHERE root_id = ANY({roots})"), key_of(SLUGS));
    let creator = "coalesce((SELECT creator_id FROM documents WHERE id = object_id),
                            (SELECT creator_id FROM corpora WHERE id = object_id))";
    format!(
        "SELECT {slugs} - {creator} / {PER_MICROSECOND} % {SLUG_CLASSES}, TRUE {members}
         UNION ALL SELECT {}, TRUE {members} AND external_id IS NOT NULL",
        key_of(EXTERNAL_IDS)
    )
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
    /// Whether a change that holds it can go on, now that it finds that it needs `needed`.
    pub fn will_do_for(&self, needed: &Self) -> bool {
        *self == Self::Global || self == needed
    }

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

    pub(in crate::store) fn weight(&self) -> Weight {
        match self {
            Self::Global => Weight::Global,
            Self::PerObject(locks) if locks.bytes > Some(BULKY) => Weight::Bulky,
            Self::PerObject(locks) if locks.are_many() => Weight::ManyLocks,
            Self::PerObject(locks) if locks.is_revocation => Weight::Revocation,
            Self::PerObject(_) => Weight::Small,
            Self::None => Weight::SignIn,
        }
    }

    /// How much content it adds, if it is one that does.
    pub(super) fn bytes(&self) -> Option<usize> {
        if let Self::PerObject(locks) = self { locks.bytes } else { None }
    }

    /// The statements that wait for it. They hold nothing but numbers and this module's own words.
    pub(in crate::store) fn steps(&self) -> Vec<String> {
        match self {
            Self::Global => vec![format!("SELECT pg_advisory_xact_lock({GLOBAL_KEY})")],
            Self::PerObject(locks) => locks.steps(),
            Self::None => Vec::new(),
        }
    }
}
