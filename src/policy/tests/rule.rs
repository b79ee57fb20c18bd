//! What docs/permissions.md promises of every decision.

use super::*;

fn assert_sound(viewer: &Viewer, decision: Decision) {
    let held = decision.held();
    let ceiling = match viewer.principal {
        Principal::User(_) => ALL,
        Principal::ReadOnlyToken(_) => Read.into(),
        Principal::Deactivated(_) | Principal::Anonymous => NONE,
    };
    assert!(held.is_subset(ceiling) && (held.is_empty() || held.contains(Read)), "{decision:?}");
    assert!(!viewer.is_superuser || held == ceiling, "{decision:?}");
    assert!(viewer.user().is_none() || decision.is_visible() != held.is_empty(), "{decision:?}");

    use Source::*;
    let sources = [Grant, CorpusGrant, Role, Public, Superuser];
    let given: Permissions = sources.map(|source| decision.given_by(source)).into_iter().sum();
    let taken = (given - held).iter().all(|permission| decision.restriction(permission).is_some());
    assert!(held.is_subset(given) && taken, "a permission has no reason: {decision:?}");
}

#[test]
fn every_decision_is_within_the_ceiling_and_has_its_reasons() {
    for viewer in viewers() {
        corpora(&viewer).iter().for_each(|it| assert_sound(&viewer, decide_corpus(&viewer, it)));
    }
    for_each_document(|viewer, document, corpus| {
        assert_sound(viewer, owned(viewer, document, corpus));
        assert_sound(viewer, placed(viewer, document, corpus, Maker::User(*OTHER)));
    });
}

#[test]
fn being_public_gives_read_and_no_more() {
    for viewer in viewers().iter().filter(|viewer| viewer.roles.is_empty()) {
        let public = ObjectFacts { granted: NONE, creator: Some(*ME), is_public: true };
        let decision = alone(viewer, public);
        assert!(decision.held().is_subset(Read.into()));
        assert_eq!(decision.is_visible(), viewer.principal != Principal::Deactivated(*ME));
        assert!(!alone(viewer, ObjectFacts { is_public: false, ..public }).is_visible());
    }
}

#[test]
fn each_policy_combines_every_pair_of_grants_as_documented() {
    let viewer = &viewers()[0];
    let grants = (0..128).map(Permissions::from_u8).filter(|it| it.is_empty() || it.contains(Read));
    let facts = |granted| ObjectFacts { granted, creator: Some(*OTHER), is_public: false };
    for (on_document, on_corpus) in grants.clone().flat_map(|a| grants.clone().map(move |b| (a, b)))
    {
        for policy in DocumentPolicy::iter() {
            let settings = AccessSettings { policy, ..AccessSettings::OPEN };
            let object = ObjectFacts { is_public: true, ..facts(on_corpus) };
            let corpus = CorpusFacts { object, approved: false, settings, is_full: false };
            let lent = on_corpus - ((Publish | Manage) - on_document);
            let (if_personal, if_owned) = match policy {
                DocumentPolicy::Extend => (on_document | lent, on_document | on_corpus),
                DocumentPolicy::Override if on_corpus.is_empty() => (on_document, on_document),
                DocumentPolicy::Override => (lent, on_corpus),
                DocumentPolicy::Restrict if on_corpus.is_empty() => {
                    (on_document & Read, on_document)
                }
                DocumentPolicy::Restrict => (on_document & on_corpus, on_corpus),
            };
            let document = facts(on_document);
            assert_eq!(placed(viewer, document, corpus, Maker::Unknown).held(), if_personal);
            assert_eq!(owned(viewer, document, corpus).held(), if_owned);
        }
    }
}

#[test]
fn a_level_binds_all_but_managers_and_superusers() {
    for viewer in viewers().iter().filter(|it| it.roles.is_empty() && it.may_write()) {
        for corpus in corpora(viewer) {
            let CorpusFacts { object, approved, settings, is_full } = corpus;
            let meets = |level| match level {
                _ if object.granted.contains(Manage) => true,
                AccessLevel::Anonymous | AccessLevel::Registered => true,
                AccessLevel::Approved => approved,
                AccessLevel::Admin => false,
            };
            let mut expected = object.granted | if object.is_public { Read.into() } else { NONE };
            expected &= if meets(settings.read) { ALL } else { NONE };
            expected &= if meets(settings.write) { ALL } else { Read.into() };
            expected &= if meets(settings.upload) && !is_full { ALL } else { ALL - Create };
            assert_eq!(decide_corpus(viewer, &corpus).held(), expected, "{corpus:?}");
        }
    }
}

#[test]
fn a_hidden_corpus_shows_nothing_and_an_owner_governs_by_every_route() {
    for_each_document(|viewer, object, corpus| {
        let placement = PlacementFacts { corpus, maker: Maker::User(*ME) };
        let document = DocumentFacts { object, owner: Some(corpus) };
        let in_owner = decide_document(viewer, &document, Some(&placement));
        if decide_corpus(viewer, &corpus).is_visible() {
            assert_eq!(in_owner.held(), owned(viewer, object, corpus).held());
        } else {
            assert!(!in_owner.is_visible());
            assert!(!placed(viewer, object, corpus, Maker::Unknown).is_visible());
        }
    });
}

#[test]
fn only_its_author_edits_a_comment() {
    for viewer in viewers() {
        for corpus in corpora(&viewer) {
            let parent = decide_corpus(&viewer, &corpus);
            let held = |resource| {
                let audience = Audience::Corpus;
                let remark = RemarkFacts { resource, creator: *OTHER, audience, is_deleted: false };
                decide_remark(&viewer, &remark, &parent, &corpus).held()
            };
            assert_eq!(held(Resource::Comment), held(Resource::Annotation) - Update);
            assert!(!parent.held().contains(Update) || held(Resource::Annotation).contains(Update));
        }
    }
}

#[test]
fn only_those_who_can_sign_in_read_the_directory() {
    for viewer in viewers() {
        let is_out =
            [Principal::Anonymous, Principal::Deactivated(*ME)].contains(&viewer.principal);
        assert_eq!(viewer.require(Requirement::Directory).is_err(), is_out);
    }
}
