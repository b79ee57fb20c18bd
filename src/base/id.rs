//! Ids: one type for each kind of thing, opaque to clients and never reused.
//!
//! An id packs the microsecond of its creation, six bits that tell processes apart, and its kind
//! into an `i64`.
//! Sorting by id is therefore sorting by age, and unlike a counter an id does not tell its owner
//! how many hidden objects were made in between.

use std::fmt;
use std::hash::Hash;
use std::str::FromStr;
use std::sync::atomic::{AtomicI32, AtomicI64, Ordering};

use strum::{Display, EnumString, FromRepr, IntoStaticStr};

use super::error::Error;
use super::time::Timestamp;
use super::wording;

/// 2026-01-01 in Unix microseconds. The 51 bits of time last until 2097.
const EPOCH: i64 = 1_767_225_600_000_000;
const KIND_BITS: u32 = 6;
const SLOT_BITS: u32 = 6;
const HEX_DIGITS: usize = 15;
const DIGITS: &[u8; 16] = b"0123456789abcdef";

pub const ID_SLOTS: i32 = 1 << SLOT_BITS;
/// What a microsecond adds to an id as it is stored.
pub const PER_MICROSECOND: i64 = 1 << (SLOT_BITS + KIND_BITS);

/// Negative while this process has none, and takes one at random for each id.
static SLOT: AtomicI32 = AtomicI32::new(-1);

/// The time in the next id, at least.
static NEXT_TICK: AtomicI64 = AtomicI64::new(0);
/// Up to this many microseconds, ids that are made quickly may run ahead of the clock.
const LEAD: i64 = 1_000_000;

/// From now on ids sort after `newest`, even if the clock has gone back since that was made.
pub fn continue_after(newest: i64) {
    NEXT_TICK.fetch_max(newest / PER_MICROSECOND + 1, Ordering::Relaxed);
}

/// Processes that write at the same time can make an id in the same microsecond. In different slots,
/// they never make the same one.
pub fn use_slot(slot: i32) {
    SLOT.store(slot, Ordering::Relaxed);
}

/// What an id names. The numbers are stored, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, FromRepr, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[repr(i64)]
pub enum Kind {
    User = 1,
    Group = 2,
    Corpus = 3,
    Document = 4,
    Token = 5,
    Entry = 6,
    RoleGrant = 7,
    Mapping = 8,
    Request = 9,
    Label = 10,
    Annotation = 11,
    Comment = 12,
    Note = 13,
    File = 14,
    Revision = 15,
}

/// An id of any kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AnyId {
    kind: Kind,
    raw: i64,
}

impl AnyId {
    fn generate(kind: Kind) -> Self {
        // Two ids from one process keep their order even if the clock stalls or steps back. Until it has caught
        // up, they take steps of random length, and so do not become a counter.
        let now = Timestamp::now().micros() - EPOCH;
        let is_ahead = NEXT_TICK.fetch_max(now, Ordering::Relaxed) > now + LEAD;
        let step = if is_ahead { rand::random_range(1..1_000) } else { 1 };
        let tick = NEXT_TICK.fetch_add(step, Ordering::Relaxed);
        let slot = match SLOT.load(Ordering::Relaxed) {
            ..0 => rand::random_range(0..ID_SLOTS),
            slot => slot,
        };
        Self::new(kind, tick << SLOT_BITS | i64::from(slot))
    }

    fn new(kind: Kind, serial: i64) -> Self {
        Self { kind, raw: serial << KIND_BITS | kind as i64 }
    }

    pub fn kind(self) -> Kind {
        self.kind
    }

    /// Reads an id as the database stores it.
    pub fn from_raw(raw: i64) -> Option<Self> {
        Kind::from_repr(raw & ((1 << KIND_BITS) - 1)).map(|kind| Self { kind, raw })
    }
}

impl fmt::Display for AnyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // In one piece: replies hold many, and a string that grows by pieces moves each time.
        let (kind, mut text) = (<&str>::from(self.kind), [b'_'; 32]);
        let text = &mut text[..kind.len() + 1 + HEX_DIGITS];
        text[..kind.len()].copy_from_slice(kind.as_bytes());
        for (place, digit) in text.iter_mut().rev().take(HEX_DIGITS).enumerate() {
            *digit = DIGITS[(self.raw >> KIND_BITS >> (4 * place) & 0xf) as usize];
        }
        f.write_str(str::from_utf8(text).map_err(|_| fmt::Error)?)
    }
}

impl FromStr for AnyId {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (kind, digits) = text.rsplit_once('_').ok_or(())?;
        let serial = i64::from_str_radix(digits, 16).map_err(drop)?;
        let id = Self::new(kind.parse().map_err(drop)?, serial);
        // One spelling per id: no signs, capitals or missing zeros.
        let is_plain = digits.len() == HEX_DIGITS
            && digits.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'));
        (is_plain && id.raw >> KIND_BITS == serial).then_some(id).ok_or(())
    }
}

/// An id that is known to name one of a few kinds.
pub trait Id: Copy + Eq + Hash + fmt::Display + Send + Sync + 'static {
    /// What to call the thing in a message.
    const NOUN: &'static str;

    fn narrow(id: AnyId) -> Option<Self>;

    fn widen(self) -> AnyId;

    fn raw(self) -> i64 {
        self.widen().raw
    }

    /// Reads an id of this kind as the database stores it.
    fn stored(raw: i64) -> Option<Self> {
        Self::narrow(AnyId::from_raw(raw)?)
    }

    /// Reads the id that a client passed as `argument`.
    fn parse(argument: &'static str, text: &str) -> Result<Self, Error> {
        let id: AnyId = text.parse().map_err(|()| {
            Error::bad_input(argument, format!("{} is not an id", wording::quoted(text)))
        })?;
        Self::narrow(id).ok_or_else(|| {
            Error::bad_input(argument, format!("`{id}` is not the id of any {}", Self::NOUN))
        })
    }

    /// The answer both for what does not exist and for what the caller may not see.
    fn not_found(self) -> Error {
        Error::NotFound { noun: Self::NOUN, name: self.to_string() }
    }
}

impl Id for AnyId {
    const NOUN: &'static str = "object";

    fn narrow(id: AnyId) -> Option<Self> {
        Some(id)
    }

    fn widen(self) -> AnyId {
        self
    }
}

impl Hash for AnyId {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.raw.hash(state);
    }
}

macro_rules! ids {
    ($($name:ident: $kind:ident, $noun:literal;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(i64);

        impl $name {
            pub fn generate() -> Self {
                Self(AnyId::generate(Kind::$kind).raw)
            }
        }

        impl Id for $name {
            const NOUN: &'static str = $noun;

            fn narrow(id: AnyId) -> Option<Self> {
                (id.kind == Kind::$kind).then_some(Self(id.raw))
            }

            fn widen(self) -> AnyId {
                AnyId { kind: Kind::$kind, raw: self.0 }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.widen().fmt(f)
            }
        }
    )*};
}

ids! {
    UserId: User, "user";
    GroupId: Group, "group";
    CorpusId: Corpus, "corpus";
    DocumentId: Document, "document";
    TokenId: Token, "token";
    EntryId: Entry, "audit entry";
    RoleGrantId: RoleGrant, "role grant";
    MappingId: Mapping, "group mapping";
    RequestId: Request, "access request";
    LabelId: Label, "label";
    AnnotationId: Annotation, "annotation";
    CommentId: Comment, "comment";
    NoteId: Note, "note";
    FileId: File, "file";
    RevisionId: Revision, "revision";
}

macro_rules! either_id {
    ($(#[$doc:meta])* $name:ident, $noun:literal, $($variant:ident($id:ident)),+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($variant($id)),+
        }

        impl Id for $name {
            const NOUN: &'static str = $noun;

            fn narrow(id: AnyId) -> Option<Self> {
                None$(.or($id::narrow(id).map(Self::$variant)))+
            }

            fn widen(self) -> AnyId {
                match self {
                    $(Self::$variant(id) => id.widen()),+
                }
            }

            fn not_found(self) -> Error {
                match self {
                    $(Self::$variant(id) => id.not_found()),+
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.widen().fmt(f)
            }
        }

        $(impl From<$id> for $name {
            fn from(id: $id) -> Self {
                Self::$variant(id)
            }
        })+
    };
}

either_id! {
    /// Whoever can hold a grant.
    GranteeId, "user or group", User(UserId), Group(GroupId)
}

either_id! {
    /// Whatever a grant can be held on.
    ObjectId, "corpus or document", Corpus(CorpusId), Document(DocumentId)
}

impl ObjectId {
    pub fn kind(self) -> Kind {
        self.widen().kind
    }
}

/// An id together with the way in: a document's may name the corpus through which it is reached.
pub struct NodeId<I> {
    pub id: I,
    pub context: Option<CorpusId>,
}

impl NodeId<AnyId> {
    pub fn parse(argument: &'static str, text: &str) -> Result<Self, Error> {
        let in_context = text.split_once('.').and_then(|(id, corpus)| {
            let id = id.parse().ok().filter(|id: &AnyId| id.kind == Kind::Document)?;
            Some(Self { id, context: Some(CorpusId::narrow(corpus.parse().ok()?)?) })
        });
        in_context.map_or_else(|| Ok(Self { id: AnyId::parse(argument, text)?, context: None }), Ok)
    }
}

impl<I: Id> fmt::Display for NodeId<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id.fmt(f)?;
        self.context.map_or(Ok(()), |corpus| write!(f, ".{corpus}"))
    }
}

/// The ids of one kind among `ids`.
pub fn only<T: Id>(ids: impl IntoIterator<Item = impl Id>) -> Vec<T> {
    ids.into_iter().filter_map(|id| T::narrow(id.widen())).collect()
}
