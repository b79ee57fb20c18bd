//! What has to be known about an object before anything can be decided.
//!
//! Nothing here has a default, so a loader that forgets a new fact does not compile.

use strum::{Display, EnumIter, EnumString};

use super::{Permissions, Resource};
use crate::base::UserId;

/// All that bears on one viewer's decision on one object.
#[derive(Clone, Copy, Debug)]
pub enum Facts {
    Corpus(CorpusFacts),
    /// Alone, or in the context of a corpus.
    Document(DocumentFacts, Option<PlacementFacts>),
}

impl Facts {
    pub fn object(&self) -> ObjectFacts {
        match self {
            Self::Corpus(corpus) => corpus.object,
            Self::Document(document, _) => document.object,
        }
    }

    /// The corpus whose settings apply: a corpus itself, or a document's owner or else its context.
    pub fn governor(&self) -> Option<CorpusFacts> {
        match self {
            Self::Corpus(corpus) => Some(*corpus),
            Self::Document(document, placement) => document.owner.or(placement.map(|it| it.corpus)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ObjectFacts {
    /// The union of the unexpired grants to the viewer and to the viewer's groups.
    pub granted: Permissions,
    pub creator: Option<UserId>,
    pub is_public: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct DocumentFacts {
    pub object: ObjectFacts,
    /// The corpus that owns it; none for a personal document, which corpora only borrow.
    pub owner: Option<CorpusFacts>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CorpusFacts {
    pub object: ObjectFacts,
    /// One of those grants is marked approved.
    pub approved: bool,
    pub settings: AccessSettings,
    /// The corpus holds as many documents as its quota allows.
    pub is_full: bool,
}

/// A document's place in the corpus through which it is reached.
#[derive(Clone, Copy, Debug)]
pub struct PlacementFacts {
    pub corpus: CorpusFacts,
    pub maker: Maker,
}

/// Who put a document into a corpus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Maker {
    User(UserId),
    /// An import that was not asked to lend it. The placement lends nothing to anyone.
    Import,
    /// Nobody that is recorded, as after an import that was asked to lend it.
    Unknown,
}

impl Maker {
    /// From the columns of a placement.
    pub fn new(added_by: Option<UserId>, lends: bool) -> Self {
        if lends { added_by.map_or(Self::Unknown, Self::User) } else { Self::Import }
    }
}

/// An annotation or a comment.
#[derive(Clone, Copy, Debug)]
pub struct RemarkFacts {
    pub resource: Resource,
    pub creator: UserId,
    pub audience: Audience,
    /// Only its place is left, for the sake of its replies.
    pub is_deleted: bool,
}

/// Who sees a remark. Whoever is in one audience is in those after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, EnumString)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Audience {
    /// Those who see both the corpus and what the remark is on.
    Corpus,
    /// Also those who were given an owned document without its corpus.
    Document,
}

/// What a corpus's managers decide about it, besides its grants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccessSettings {
    pub policy: DocumentPolicy,
    pub read: AccessLevel,
    pub write: AccessLevel,
    pub upload: AccessLevel,
    /// It owns the documents that are created in it or given to it.
    pub owns_documents: bool,
}

impl AccessSettings {
    /// Settings that exclude nobody.
    pub const OPEN: Self = Self {
        policy: DocumentPolicy::Override,
        read: AccessLevel::Anonymous,
        write: AccessLevel::Anonymous,
        upload: AccessLevel::Anonymous,
        owns_documents: false,
    };
}

/// How a corpus's grants combine with those of a document that is reached through it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, EnumIter)]
#[strum(serialize_all = "UPPERCASE")]
pub enum DocumentPolicy {
    Override,
    Extend,
    Restrict,
}

/// How close to a corpus someone must stand. Meeting one level meets those before it.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, EnumString, EnumIter,
)]
#[strum(serialize_all = "UPPERCASE")]
pub enum AccessLevel {
    Anonymous,
    Registered,
    Approved,
    Admin,
}
