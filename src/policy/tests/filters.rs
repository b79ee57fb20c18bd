//! What the filters of lists assume about the rule. If a change to the rule fails one of these, then
//! `policy/reach.rs` or `store/access/conditions.rs` must change with it.

use super::super::rule::level_met;
use super::*;

fn all_wanted() -> impl Iterator<Item = Option<Permission>> {
    [None].into_iter().chain(ALL.iter().map(Some))
}

fn allows(decision: Decision, wanted: Option<Permission>) -> bool {
    wanted.map_or(decision.is_visible(), |it| decision.held().contains(it))
}

fn matches(reach: &Reach, object: ObjectFacts) -> bool {
    reach.clauses().iter().any(|clause| {
        (!clause.public || object.is_public)
            && (!clause.own || object.creator == Some(*ME))
            && clause.granted.is_none_or(|it| object.granted.contains(it))
    })
}

fn admits(viewer: &Viewer, gates: &[Gate], corpus: &CorpusFacts) -> bool {
    let met = level_met(viewer, corpus);
    gates.iter().all(|gate| match gate {
        Gate::ReadAccess => met >= corpus.settings.read,
        Gate::WriteAccess => met >= corpus.settings.write,
        Gate::UploadAccess => met >= corpus.settings.upload,
        Gate::Quota => !corpus.is_full,
    })
}

#[test]
fn a_reach_less_what_its_gates_exclude_is_the_rule_for_corpora() {
    for viewer in viewers() {
        let above = Reach::above_levels(&viewer);
        let filters =
            all_wanted().map(|it| (it, Reach::corpora(&viewer, it), Gate::on_corpus(&viewer, it)));
        let filters = Vec::from_iter(filters);
        for corpus in corpora(&viewer) {
            let decision = decide_corpus(&viewer, &corpus);
            for (wanted, reach, gates) in &filters {
                let is_listed = matches(reach, corpus.object) && admits(&viewer, gates, &corpus);
                assert_eq!(
                    is_listed,
                    allows(decision, *wanted),
                    "{wanted:?} {viewer:?} {corpus:?}"
                );
            }
            let met = match matches(&above, corpus.object) {
                true => AccessLevel::Admin,
                false => Gate::level_met(&viewer, corpus.approved),
            };
            assert_eq!(met, level_met(&viewer, &corpus));
        }
    }
}

#[test]
fn an_owner_matters_only_by_its_gates_its_policy_and_two_permissions() {
    for viewer in viewers() {
        let documents = objects(&viewer, &usual_grants());
        for wanted in [None, Some(Update), Some(Manage)] {
            let gates = Gate::on_documents(&viewer, wanted);
            let personal = Reach::personal(&viewer, wanted, None);
            let depends_on_policy = Reach::depends_on_policy(&viewer, wanted);
            let owners = corpora(&viewer).into_iter();
            for mut owner in
                owners.filter(|it| !it.is_full && it.settings.upload == AccessLevel::Admin)
            {
                for policy in DocumentPolicy::iter() {
                    owner.settings.policy = policy;
                    let granted = owner.object.granted & (wanted.unwrap_or(Read) | Read);
                    let reach = Reach::owned_by_any(&viewer, wanted, granted, policy);
                    let is_admitted = admits(&viewer, &gates, &owner);
                    for &document in &documents {
                        let is_allowed = allows(owned(&viewer, document, owner), wanted);
                        assert_eq!(
                            is_admitted && matches(&reach, document),
                            is_allowed,
                            "{owner:?}"
                        );
                        let is_scanned = is_admitted && matches(&personal, document);
                        assert!(depends_on_policy || is_allowed || !is_scanned, "{owner:?}");
                    }
                }
            }
        }
    }
}

#[test]
fn a_corpus_adds_to_a_personal_document_only_if_it_lends() {
    for_each_document(|viewer, object, corpus| {
        let usable = |it: Decision| if it.is_visible() { it.held() | Read } else { NONE };
        let held_alone = usable(alone(viewer, object));
        let added = |maker| usable(placed(viewer, object, corpus, maker)) - held_alone;
        assert_eq!(added(Maker::User(*ME)) | added(Maker::Import), NONE);

        let placement = PlacementFacts { corpus, maker: Maker::Unknown };
        let facts = Facts::Document(DocumentFacts { object, owner: None }, Some(placement));
        if is_route(&facts) && corpus.settings.policy != DocumentPolicy::Restrict {
            assert_eq!(
                decide(viewer, &facts).is_visible(),
                decide_corpus(viewer, &corpus).is_visible()
            );
        } else {
            assert_eq!(added(Maker::Unknown), NONE);
        }
    });
}

#[test]
fn the_loader_may_skip_the_rows_that_no_decision_depends_on() {
    let skipping = viewers().into_iter().filter(|viewer| !Reach::depends_on_row(viewer)).count();
    assert!((1..viewers().len()).contains(&skipping));
    for_each_document(|viewer, object, corpus| {
        if !Reach::depends_on_row(viewer) {
            let unread = ObjectFacts { creator: None, ..object };
            assert_eq!(owned(viewer, unread, corpus).held(), owned(viewer, object, corpus).held());
            assert!(
                object.is_public
                    || !object.granted.is_empty()
                    || !alone(viewer, object).is_visible()
            );
        }
    });
}
