//! The rule for documents, turned inside out for lists: which documents would a viewer hold a
//! permission on? The answer is found by asking the rule about every kind of document, so the SQL
//! that is made from it cannot disagree with the rule.

use super::{
    AccessSettings, CorpusFacts, DocumentFacts, DocumentPolicy, Maker, ObjectFacts, Permission,
    Permissions, PlacementFacts, Viewer, decide_document,
};

/// One way to qualify: a document must have everything that is set here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clause {
    pub public: bool,
    pub own: bool,
    pub granted: Option<Permission>,
}

/// The documents that match any one of the clauses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reach(Vec<Clause>);

impl Reach {
    /// The personal documents on which the viewer holds `wanted`, or with none, those that they can see.
    pub fn personal(
        viewer: &Viewer,
        wanted: Option<Permission>,
        placement: Option<&PlacementFacts>,
    ) -> Self {
        Self::of(viewer, wanted, None, placement)
    }

    /// The same among the documents that `owner` owns.
    pub fn owned(viewer: &Viewer, wanted: Option<Permission>, owner: CorpusFacts) -> Self {
        Self::of(viewer, wanted, Some(owner), None)
    }

    /// The same for any owner whose access levels the viewer meets, and on which they are `granted` this.
    pub fn owned_by_any(
        viewer: &Viewer,
        wanted: Option<Permission>,
        granted: Permissions,
        policy: DocumentPolicy,
    ) -> Self {
        Self::owned(viewer, wanted, any_corpus(granted, policy))
    }

    /// The same among the personal documents that others put into any corpus like that, unless it is
    /// RESTRICT. Under EXTEND it may leave out those that qualify alone.
    pub fn lent_by_any(viewer: &Viewer, wanted: Option<Permission>, granted: Permissions) -> Self {
        let corpus = any_corpus(granted, DocumentPolicy::Override);
        Self::personal(viewer, wanted, Some(&PlacementFacts { corpus, maker: Maker::Unknown }))
    }

    fn of(
        viewer: &Viewer,
        wanted: Option<Permission>,
        owner: Option<CorpusFacts>,
        placement: Option<&PlacementFacts>,
    ) -> Self {
        let mut clauses: Vec<Clause> = Vec::new();
        // Candidates come weakest first, and having more never takes a permission away, so a
        // candidate that asks for all that an accepted one asks for adds nothing.
        for granted in [None, Some(Permission::Read), wanted] {
            for (public, own) in [(false, false), (true, false), (false, true), (true, true)] {
                let candidate = Clause { public, own, granted };
                let example = DocumentFacts { object: candidate.example(viewer), owner };
                let decision = decide_document(viewer, &example, placement);
                let qualifies =
                    wanted.map_or(decision.is_visible(), |p| decision.held().contains(p));
                if qualifies && !clauses.iter().any(|accepted| accepted.covers(&candidate)) {
                    clauses.push(candidate);
                }
            }
        }
        Self(clauses)
    }

    pub fn is_everything(&self) -> bool {
        self.0.contains(&Clause { public: false, own: false, granted: None })
    }

    pub fn clauses(&self) -> &[Clause] {
        &self.0
    }
}

fn any_corpus(granted: Permissions, policy: DocumentPolicy) -> CorpusFacts {
    let object = ObjectFacts { granted, creator: None, is_public: false };
    let settings = AccessSettings { policy, ..AccessSettings::default() };
    CorpusFacts { object, approved: false, settings, is_full: false }
}

impl Clause {
    fn permissions(&self) -> Permissions {
        self.granted.map_or(Permissions::empty(), |permission| permission | Permission::Read)
    }

    fn example(&self, viewer: &Viewer) -> ObjectFacts {
        ObjectFacts {
            granted: viewer.user.map_or(Permissions::empty(), |_| self.permissions()),
            creator: viewer.user.filter(|_| self.own),
            is_public: self.public,
        }
    }

    fn covers(&self, other: &Self) -> bool {
        self.public <= other.public
            && self.own <= other.own
            && self.permissions().is_subset(other.permissions())
    }
}
