//! The rule turned inside out, for lists: on which objects would a viewer hold a permission? Each answer is
//! found by asking the rule about every kind of object, so the SQL that is made from it cannot disagree with
//! the rule.

use strum::IntoEnumIterator;

use super::Permission::{Manage, Read};
use super::rule::level_met;
use super::{
    ALL, AccessLevel, AccessSettings, CorpusFacts, Decision, DocumentFacts, DocumentPolicy, Maker,
    ObjectFacts, Permission, Permissions, PlacementFacts, Viewer, decide_corpus, decide_document,
};

/// One way to qualify: an object must have everything that is set here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clause {
    pub public: bool,
    pub own: bool,
    pub granted: Option<Permission>,
}

/// The objects that match any one of the clauses. Wherever `wanted` is none, it stands for being able to
/// see the object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reach(Vec<Clause>);

impl Reach {
    /// The corpora on which the viewer holds `wanted`, unless a [`Gate`] excludes them.
    pub fn corpora(viewer: &Viewer, wanted: Option<Permission>) -> Self {
        Self::of(viewer, wanted, |object| allows(decide_corpus(viewer, &open(object)), wanted))
    }

    /// The corpora in which the viewer meets every access level.
    pub fn above_levels(viewer: &Viewer) -> Self {
        Self::of(viewer, Some(Manage), |it| level_met(viewer, &open(it)) == AccessLevel::Admin)
    }

    /// The personal documents on which the viewer holds `wanted`, alone or in a `placement`.
    pub fn personal(
        viewer: &Viewer,
        wanted: Option<Permission>,
        placement: Option<&PlacementFacts>,
    ) -> Self {
        Self::of(viewer, wanted, |object| {
            let document = DocumentFacts { object, owner: None };
            allows(decide_document(viewer, &document, placement), wanted)
        })
    }

    /// The documents of `owner` on which the viewer holds `wanted`.
    pub fn owned(viewer: &Viewer, wanted: Option<Permission>, owner: CorpusFacts) -> Self {
        Self::of(viewer, wanted, |object| {
            let document = DocumentFacts { object, owner: Some(owner) };
            allows(decide_document(viewer, &document, None), wanted)
        })
    }

    /// [`Self::owned`], for any owner that no gate excludes and on which the viewer is `granted` this.
    pub fn owned_by_any(
        viewer: &Viewer,
        wanted: Option<Permission>,
        granted: Permissions,
        policy: DocumentPolicy,
    ) -> Self {
        Self::owned(viewer, wanted, any_corpus(granted, policy))
    }

    /// [`Self::personal`], for what others put into any corpus like that, unless it is RESTRICT. Under EXTEND
    /// it may leave out the documents that qualify alone.
    pub fn lent_by_any(viewer: &Viewer, wanted: Option<Permission>, granted: Permissions) -> Self {
        let corpus = any_corpus(granted, DocumentPolicy::Override);
        Self::personal(viewer, wanted, Some(&PlacementFacts { corpus, maker: Maker::Unknown }))
    }

    fn of(
        viewer: &Viewer,
        wanted: Option<Permission>,
        qualifies: impl Fn(ObjectFacts) -> bool,
    ) -> Self {
        let mut clauses: Vec<Clause> = Vec::new();
        // Candidates come weakest first, and having more never takes a permission away, so a
        // candidate that asks for all that an accepted one asks for adds nothing.
        for granted in [None, Some(Read), wanted] {
            for (public, own) in [(false, false), (true, false), (false, true), (true, true)] {
                let candidate = Clause { public, own, granted };
                if !clauses.iter().any(|accepted| accepted.covers(&candidate))
                    && qualifies(candidate.example(viewer))
                {
                    clauses.push(candidate);
                }
            }
        }
        Self(clauses)
    }

    pub fn is_everything(&self) -> bool {
        self.0.contains(&Clause { public: false, own: false, granted: None })
    }

    /// Whether it takes in any object that is private and not granted to the viewer.
    pub fn is_by_role(&self) -> bool {
        self.0.iter().any(|clause| !clause.public && clause.granted.is_none())
    }

    /// Whether it takes in all that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|clause| self.0.iter().any(|wider| wider.covers(clause)))
    }

    pub fn clauses(&self) -> &[Clause] {
        &self.0
    }

    /// Whether the policy of an owner could take `wanted` from a document that would qualify if it were
    /// personal.
    pub fn depends_on_policy(viewer: &Viewer, wanted: Option<Permission>) -> bool {
        let personal = Self::personal(viewer, wanted, None);
        DocumentPolicy::iter().any(|policy| {
            !Self::owned_by_any(viewer, wanted, Read.into(), policy).covers(&personal)
        })
    }

    /// Whether the viewer holds anything on a document for having created it, or for its merely existing.
    pub fn depends_on_row(viewer: &Viewer) -> bool {
        let held = |granted, creator| {
            let object = ObjectFacts { granted, creator, is_public: false };
            decide_document(viewer, &DocumentFacts { object, owner: None }, None).held()
        };
        !held(Permissions::empty(), viewer.user()).is_empty()
            || held(Read.into(), viewer.user()) != held(Read.into(), None)
    }
}

/// A state of a corpus that can exclude someone, whatever their grants and roles give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumIter)]
pub enum Gate {
    ReadAccess,
    WriteAccess,
    UploadAccess,
    Quota,
}

impl Gate {
    /// Those that can take `wanted` on a corpus from the viewer.
    pub fn on_corpus(viewer: &Viewer, wanted: Option<Permission>) -> Vec<Self> {
        Self::taking(wanted, |corpus, object| {
            decide_corpus(viewer, &CorpusFacts { object, ..corpus })
        })
    }

    /// Those that can take `wanted` on a document that the corpus governs.
    pub fn on_documents(viewer: &Viewer, wanted: Option<Permission>) -> Vec<Self> {
        Self::taking(wanted, |corpus, object| {
            let object = ObjectFacts { granted: ALL, ..object };
            decide_document(viewer, &DocumentFacts { object, owner: Some(corpus) }, None)
        })
    }

    /// The strictest level that the viewer meets in someone else's corpus, with or without an approved grant.
    pub fn level_met(viewer: &Viewer, approved: bool) -> AccessLevel {
        let corpus = any_corpus(Permissions::empty(), DocumentPolicy::Override);
        level_met(viewer, &CorpusFacts { approved, ..corpus })
    }

    /// Shuts each gate alone, before someone who holds all that they can without passing it.
    fn taking(
        wanted: Option<Permission>,
        decide: impl Fn(CorpusFacts, ObjectFacts) -> Decision,
    ) -> Vec<Self> {
        let object = ObjectFacts { granted: ALL - Manage, creator: None, is_public: true };
        let takes = |gate: &Self| {
            let mut corpus = any_corpus(Permissions::empty(), DocumentPolicy::Extend);
            let is_allowed_if_open = allows(decide(corpus, object), wanted);
            match gate {
                Self::ReadAccess => corpus.settings.read = AccessLevel::Admin,
                Self::WriteAccess => corpus.settings.write = AccessLevel::Admin,
                Self::UploadAccess => corpus.settings.upload = AccessLevel::Admin,
                Self::Quota => corpus.is_full = true,
            }
            is_allowed_if_open && !allows(decide(corpus, object), wanted)
        };
        Self::iter().filter(takes).collect()
    }
}

fn allows(decision: Decision, wanted: Option<Permission>) -> bool {
    wanted.map_or(decision.is_visible(), |permission| decision.held().contains(permission))
}

/// A corpus none of whose gates is shut.
fn open(object: ObjectFacts) -> CorpusFacts {
    CorpusFacts { object, approved: false, settings: AccessSettings::OPEN, is_full: false }
}

fn any_corpus(granted: Permissions, policy: DocumentPolicy) -> CorpusFacts {
    let corpus = open(ObjectFacts { granted, creator: None, is_public: false });
    CorpusFacts { settings: AccessSettings { policy, ..corpus.settings }, ..corpus }
}

impl Clause {
    fn permissions(&self) -> Permissions {
        self.granted.map_or(Permissions::empty(), |permission| permission | Read)
    }

    fn example(&self, viewer: &Viewer) -> ObjectFacts {
        ObjectFacts {
            granted: if viewer.grantees.is_empty() {
                Permissions::empty()
            } else {
                self.permissions()
            },
            creator: viewer.user().filter(|_| self.own),
            is_public: self.public,
        }
    }

    fn covers(&self, other: &Self) -> bool {
        self.public <= other.public
            && self.own <= other.own
            && self.permissions().is_subset(other.permissions())
    }
}
