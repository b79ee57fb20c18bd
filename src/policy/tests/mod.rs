//! The rule, tried on every combination of its inputs.

mod filters;
mod grants;
mod rule;

use std::sync::LazyLock;

use strum::IntoEnumIterator;

use super::Permission::{Comment, Create, Manage, Publish, Read, Update};
use super::role::{CoreRole, Role};
use super::*;
use crate::base::{Timestamp, UserId};

static ME: LazyLock<UserId> = LazyLock::new(UserId::generate);
static OTHER: LazyLock<UserId> = LazyLock::new(UserId::generate);

const NONE: Permissions = Permissions::empty();

/// Each kind of principal, and a user with each kind of role.
fn viewers() -> Vec<Viewer> {
    let custom = |names: &str| {
        let capabilities = names.split(' ').map(|name| name.parse::<Capability>().unwrap());
        vec![("custom".parse().unwrap(), capabilities.collect())]
    };
    let core = |role: CoreRole| vec![Role::allowance(&role.definition())];
    let roles = [
        Vec::new(),
        core(CoreRole::Moderator),
        core(CoreRole::Admin),
        custom("corpus.read.own document.read.own corpus.create.any"),
        custom("corpus.update.any document.update.any"),
        custom("corpus.permission.own document.update.own"),
    ];
    let viewer = |principal, roles| Viewer::new(principal, [], roles, Timestamp::now());
    let mut all = Vec::from_iter(roles.map(|roles| viewer(Principal::User(*ME), roles)));
    for principal in [Principal::ReadOnlyToken(*ME), Principal::Deactivated(*ME)] {
        all.extend([Vec::new(), core(CoreRole::Admin)].map(|roles| viewer(principal, roles)));
    }
    all.push(Viewer::anonymous());
    all
}

/// Every stored grant holds READ, and an anonymous viewer has none.
fn objects(viewer: &Viewer, grants: &[Permissions]) -> Vec<ObjectFacts> {
    let mut all = Vec::new();
    for &granted in grants.iter().filter(|it| it.is_empty() || viewer.user().is_some()) {
        for (creator, is_public) in [(*OTHER, false), (*OTHER, true), (*ME, false), (*ME, true)] {
            all.push(ObjectFacts { granted, creator: Some(creator), is_public });
        }
    }
    all
}

fn usual_grants() -> [Permissions; 5] {
    [NONE, Read.into(), Read | Update | Create, Read | Comment | Publish | Manage, ALL]
}

/// With every level at every gate, and with a quota that is met or not.
fn corpora(viewer: &Viewer) -> Vec<CorpusFacts> {
    let mut all = Vec::new();
    for object in objects(viewer, &usual_grants()) {
        for [read, write, upload] in levels() {
            for (approved, is_full) in [(false, false), (false, true), (true, false), (true, true)]
            {
                let settings = AccessSettings { read, write, upload, ..AccessSettings::OPEN };
                let corpus = CorpusFacts { object, approved, settings, is_full };
                all.extend((!approved || !object.granted.is_empty()).then_some(corpus));
            }
        }
    }
    all
}

fn levels() -> impl Iterator<Item = [AccessLevel; 3]> {
    let each = AccessLevel::iter;
    each().flat_map(move |a| each().flat_map(move |b| each().map(move |c| [a, b, c])))
}

/// Runs `check` on every viewer, on a document's own facts, and on every corpus that could govern it. That has
/// each policy, and each level at one of the two gates that bear on documents.
fn for_each_document(check: impl Fn(&Viewer, ObjectFacts, CorpusFacts)) {
    for viewer in viewers() {
        let documents = objects(&viewer, &usual_grants());
        for mut corpus in corpora(&viewer) {
            let AccessSettings { read, write, upload, .. } = corpus.settings;
            if corpus.is_full || upload.max(read.min(write)) > AccessLevel::Anonymous {
                continue;
            }
            for policy in DocumentPolicy::iter() {
                corpus.settings.policy = policy;
                documents.iter().for_each(|&document| check(&viewer, document, corpus));
            }
        }
    }
}

fn alone(viewer: &Viewer, object: ObjectFacts) -> Decision {
    decide_document(viewer, &DocumentFacts { object, owner: None }, None)
}

fn owned(viewer: &Viewer, object: ObjectFacts, owner: CorpusFacts) -> Decision {
    decide_document(viewer, &DocumentFacts { object, owner: Some(owner) }, None)
}

fn placed(viewer: &Viewer, object: ObjectFacts, corpus: CorpusFacts, maker: Maker) -> Decision {
    let placement = PlacementFacts { corpus, maker };
    decide_document(viewer, &DocumentFacts { object, owner: None }, Some(&placement))
}
