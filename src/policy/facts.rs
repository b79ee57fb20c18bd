//! What has to be known about an object before anything can be decided.

use super::Permissions;
use crate::base::UserId;

#[derive(Clone, Copy, Debug)]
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

#[derive(Clone, Copy, Debug)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Maker {
    User(UserId),
    /// An import that was not asked to lend it. The placement lends nothing to anyone.
    Import,
    /// Anyone else, such as an import that was asked to.
    Unknown,
}

impl Maker {
    /// From the columns of a placement.
    pub fn new(added_by: Option<UserId>, lends: bool) -> Self {
        if lends { added_by.map_or(Self::Unknown, Self::User) } else { Self::Import }
    }
}

/// What a corpus's managers decide about it, besides its grants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AccessSettings {
    pub policy: DocumentPolicy,
    pub read: AccessLevel,
    pub write: AccessLevel,
    pub upload: AccessLevel,
    /// It owns the documents that are created in it or given to it.
    pub owns_documents: bool,
}

/// How a corpus's grants combine with those of a document that is reached through it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "UPPERCASE")]
pub enum DocumentPolicy {
    #[default]
    Override,
    Extend,
    Restrict,
}

/// How close to a corpus someone must stand. Meeting one level meets those before it.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    strum::Display,
    strum::EnumString,
    strum::EnumIter,
)]
#[strum(serialize_all = "UPPERCASE")]
pub enum AccessLevel {
    #[default]
    Anonymous,
    Registered,
    Approved,
    Admin,
}
