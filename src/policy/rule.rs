//! The rule. `myPermissions`, every mutation's check and every explanation come from here.

use enumset::enum_set;

use super::Permission::{Create, Manage, Publish, Read, Update};
use super::{
    ALL, AccessLevel, Audience, Ceiling, CorpusFacts, Decision, DocumentFacts, DocumentPolicy,
    Facts, Maker, ObjectFacts, Permissions, PlacementFacts, RemarkFacts, Resource, Restriction,
    Source, Viewer,
};

const READ: Permissions = enum_set!(Read);

/// Control over who else has access. A corpus never lends it on a personal document, so taking that
/// document out takes back everything that the corpus gave.
const CONTROL: Permissions = enum_set!(Publish | Manage);

pub fn decide(viewer: &Viewer, facts: &Facts) -> Decision {
    match facts {
        Facts::Corpus(corpus) => decide_corpus(viewer, corpus),
        Facts::Document(document, placement) => {
            decide_document(viewer, document, placement.as_ref())
        }
    }
}

pub fn decide_corpus(viewer: &Viewer, corpus: &CorpusFacts) -> Decision {
    let mut decision = Decision::default();
    decision.give(Source::Grant, corpus.object.granted);
    add_roles_and_public(&mut decision, viewer, Resource::Corpus, &corpus.object);

    let level = level_met(viewer, corpus);
    apply_access_levels(&mut decision, level, corpus);
    if level < corpus.settings.upload {
        decision.take(Restriction::UploadAccess, Create.into());
    }
    if corpus.is_full {
        decision.take(Restriction::Quota, Create.into());
    }
    conclude(decision, viewer)
}

/// Decides on a document alone, or in the context of a corpus that holds it.
///
/// A personal document is governed by its context, if it has one. An owned document is governed by
/// its owner, whichever way it is reached.
pub fn decide_document(
    viewer: &Viewer,
    document: &DocumentFacts,
    placement: Option<&PlacementFacts>,
) -> Decision {
    let context = placement.map(|placement| &placement.corpus);
    let governor = document.owner.as_ref().or(context);
    let granted = document.object.granted;
    let mut decision = Decision::default();
    decision.give(Source::Grant, granted);
    if let Some(corpus) = governor {
        decision.give(Source::CorpusGrant, corpus.object.granted);
        if document.owner.is_none() {
            decision.take(Restriction::NeverLent, CONTROL - granted);
        }
        apply_document_policy(&mut decision, document, corpus);
    }
    match placement.filter(|_| document.owner.is_none()).map(|placement| placement.maker) {
        // Or whoever held a document for an hour could keep it for good, in a corpus of their own.
        Some(Maker::User(maker)) if viewer.is(maker) => {
            decision.keep(Restriction::OwnPlacement, granted);
        }
        // Or a corpus's manager could open, by changing its policy, what nobody has lent to it.
        Some(Maker::Import) => decision.keep(Restriction::ImportedPlacement, granted),
        Some(Maker::User(_) | Maker::Unknown) | None => {}
    }
    add_roles_and_public(&mut decision, viewer, Resource::Document, &document.object);

    if let Some(corpus) = governor {
        apply_access_levels(&mut decision, level_met(viewer, corpus), corpus);
    }
    if context.is_some_and(|corpus| !decide_corpus(viewer, corpus).is_visible()) {
        decision.take(Restriction::CorpusHidden, ALL);
    }
    conclude(decision, viewer)
}

/// Whether a way to an object is worth naming. A context in which the viewer holds no grant adds nothing to a
/// document alone, and no context adds to an owned one.
pub fn is_route(facts: &Facts) -> bool {
    let Facts::Document(document, Some(placement)) = facts else { return true };
    document.owner.is_none() && !placement.corpus.object.granted.is_empty()
}

/// Putting a file takes UPDATE, and also the `uploadAccess` of the corpus that governs the document.
pub fn meets_upload_access(
    viewer: &Viewer,
    document: &DocumentFacts,
    context: Option<&CorpusFacts>,
) -> bool {
    let governor = document.owner.as_ref().or(context);
    governor.is_none_or(|corpus| level_met(viewer, corpus) >= corpus.settings.upload)
}

/// Whether the viewer could put a file on a document that they had just created in `corpus`.
pub fn may_put_file_on_new(viewer: &Viewer, corpus: &CorpusFacts) -> bool {
    let owner = corpus.settings.owns_documents.then_some(*corpus);
    let granted = if owner.is_some() { Permissions::empty() } else { ALL };
    let object = ObjectFacts { granted, creator: viewer.user(), is_public: false };
    decide_document(viewer, &DocumentFacts { object, owner }, None).held().contains(Update)
        && meets_upload_access(viewer, &DocumentFacts { object, owner }, Some(corpus))
}

/// The narrowest audience that the viewer is in, given the decision on `corpus` itself or on a document in it.
///
/// Its being public puts nobody in a document's audience, or publishing it would publish what was said in private.
pub fn audience_of(viewer: &Viewer, parent: &Decision, corpus: &CorpusFacts) -> Option<Audience> {
    if !parent.is_visible() {
        return None;
    }
    if decide_corpus(viewer, corpus).is_visible() {
        return Some(Audience::Corpus);
    }
    let given = parent.given_by(Source::Grant) | parent.given_by(Source::Role);
    (!given.is_empty()).then_some(Audience::Document)
}

/// Decides on an annotation or a comment, given the decision on what it is on: `corpus` itself, or
/// a document in it.
pub fn decide_remark(
    viewer: &Viewer,
    remark: &RemarkFacts,
    parent: &Decision,
    corpus: &CorpusFacts,
) -> Decision {
    let &RemarkFacts { resource, creator, audience, is_deleted } = remark;
    let mut decision = Decision::default();
    if audience_of(viewer, parent, corpus).is_some_and(|own| own <= audience) {
        decision.give(Source::Grant, READ | (parent.held() & resource.assignable()));
    }
    decision.give(Source::Role, viewer.by_role(resource, Some(creator)));
    apply_access_levels(&mut decision, level_met(viewer, corpus), corpus);
    let mut possible = if is_deleted { READ } else { READ | resource.assignable() };
    // Its words stand under its author's name, so not even a superuser changes them.
    if resource == Resource::Comment && !viewer.is(creator) {
        possible.remove(Update);
    }
    conclude(decision, viewer).within(possible)
}

fn apply_document_policy(decision: &mut Decision, document: &DocumentFacts, corpus: &CorpusFacts) {
    let (on_document, on_corpus) = (document.object.granted, corpus.object.granted);
    let policy = match corpus.settings.policy {
        // Only for a document in the trash, whose owner may have given up owning since.
        DocumentPolicy::Restrict if document.owner.is_some() => DocumentPolicy::Override,
        policy => policy,
    };
    match policy {
        DocumentPolicy::Override if !on_corpus.is_empty() => {
            decision.keep(Restriction::CorpusOverride, on_corpus);
        }
        DocumentPolicy::Override | DocumentPolicy::Extend => {}
        DocumentPolicy::Restrict => {
            decision.keep(Restriction::CorpusRestrict, on_document & (on_corpus | READ));
        }
    }
}

fn add_roles_and_public(
    decision: &mut Decision,
    viewer: &Viewer,
    resource: Resource,
    object: &ObjectFacts,
) {
    decision.give(Source::Role, viewer.by_role(resource, object.creator));
    if object.is_public {
        decision.give(Source::Public, READ);
    }
}

/// The strictest of a corpus's access levels that the viewer meets.
pub(super) fn level_met(viewer: &Viewer, corpus: &CorpusFacts) -> AccessLevel {
    let held = corpus.object.granted | viewer.by_role(Resource::Corpus, corpus.object.creator);
    if held.contains(Manage) {
        AccessLevel::Admin
    } else if corpus.approved {
        AccessLevel::Approved
    } else if viewer.user().is_some() {
        AccessLevel::Registered
    } else {
        AccessLevel::Anonymous
    }
}

fn apply_access_levels(decision: &mut Decision, met: AccessLevel, corpus: &CorpusFacts) {
    if met < corpus.settings.read {
        decision.take(Restriction::ReadAccess, ALL);
    }
    if met < corpus.settings.write {
        decision.keep(Restriction::WriteAccess, READ);
    }
}

/// The last steps, which are the same for everything that has permissions.
fn conclude(mut decision: Decision, viewer: &Viewer) -> Decision {
    if viewer.is_superuser {
        decision.give(Source::Superuser, ALL);
    }
    if !decision.held().contains(Read) {
        decision.take(Restriction::NoRead, ALL);
    }
    if let Some(Ceiling { permissions, restriction }) = viewer.principal.ceiling() {
        decision.keep(restriction, permissions);
    }
    decision
}
