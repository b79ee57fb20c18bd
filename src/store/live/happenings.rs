//! What a change tells every server process about the corpora and documents that it touched.
//!
//! Like a notice, a happening holds only ids and is only a reason to decide. Whether a subscriber
//! hears of it is decided from the database.

use std::fmt;

use itertools::Itertools;
use strum::IntoEnumIterator;

use crate::base::{AnyId, CorpusId, GranteeId, Id, ObjectId, UserId};
use crate::policy::AccessLevel;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Happening(pub ObjectId, pub Cause);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    Created,
    Edited,
    Restored,
    /// This annotation or comment was made or changed.
    Remarked(AnyId),
    /// With the corpus, if only those who see it saw the remark.
    RemarkDeleted(Option<CorpusId>),
    /// Anyone who sees it now may not have before.
    Opened,
    /// The grantee may not have seen it before.
    Granted(GranteeId),
    /// Any other change to a grant, which can only end sight of the object, or move that end.
    Regranted(GranteeId),
    Placed(CorpusId),
    /// Its placement has a new maker. With the earlier one, or none for an import.
    Relinked(CorpusId, Option<UserId>),
    /// With its former owner.
    Moved(CorpusId),
    /// With the `readAccess` that the corpus had.
    Lowered(AccessLevel),
    /// Anyone may have lost sight of it in this corpus, or with none, in any.
    Left(Option<CorpusId>),
}

/// A letter and three numbers: at most 52 bytes.
impl fmt::Display for Happening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (letter, first, second) = match self.1 {
            Cause::Created => ('c', 0, 0),
            Cause::Edited => ('e', 0, 0),
            Cause::Restored => ('r', 0, 0),
            Cause::Remarked(remark) => ('k', remark.raw(), 0),
            Cause::RemarkDeleted(corpus) => ('K', corpus.map_or(0, Id::raw), 0),
            Cause::Opened => ('o', 0, 0),
            Cause::Granted(grantee) => ('g', grantee.raw(), 0),
            Cause::Regranted(grantee) => ('G', grantee.raw(), 0),
            Cause::Placed(corpus) => ('p', corpus.raw(), 0),
            Cause::Relinked(corpus, maker) => ('P', corpus.raw(), maker.map_or(0, Id::raw)),
            Cause::Moved(owner) => ('m', owner.raw(), 0),
            Cause::Lowered(level) => ('w', level as i64, 0),
            Cause::Left(corpus) => ('l', corpus.map_or(0, Id::raw), 0),
        };
        write!(f, "{letter}:{:x}:{first:x}:{second:x}", self.0.raw())
    }
}

impl Happening {
    pub(super) fn read(word: &str) -> Option<Self> {
        let (letter, numbers) = word.split_once(':')?;
        let numbers = numbers.split(':').map(|digits| i64::from_str_radix(digits, 16).ok());
        let (Some(object), Some(first), Some(second)) = numbers.collect_tuple()? else {
            return None;
        };
        let cause = match letter {
            "c" => Cause::Created,
            "e" => Cause::Edited,
            "r" => Cause::Restored,
            "k" => Cause::Remarked(Id::stored(first)?),
            "K" => Cause::RemarkDeleted(Id::stored(first)),
            "o" => Cause::Opened,
            "g" => Cause::Granted(Id::stored(first)?),
            "G" => Cause::Regranted(Id::stored(first)?),
            "p" => Cause::Placed(Id::stored(first)?),
            "P" => Cause::Relinked(Id::stored(first)?, Id::stored(second)),
            "m" => Cause::Moved(Id::stored(first)?),
            "w" => Cause::Lowered(AccessLevel::iter().find(|&level| level as i64 == first)?),
            "l" => Cause::Left(Id::stored(first)),
            _ => return None,
        };
        Some(Self(Id::stored(object)?, cause))
    }
}
