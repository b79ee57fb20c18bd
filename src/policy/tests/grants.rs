//! The ways to change a grant, on every grant of two terms.

use super::*;
use crate::base::Expiry;

fn terms() -> Vec<Term> {
    let [soon, later] = [1, 2].map(|time| Expiry::at(Timestamp::from_micros(time)));
    let each =
        |permissions| [soon, later, Expiry::NEVER].map(|expiry| Term { permissions, expiry });
    usual_grants().into_iter().flat_map(each).collect()
}

fn grants() -> Vec<Grant> {
    let with = |first| terms().into_iter().map(move |it| Grant::NONE.extended(first).extended(it));
    terms().into_iter().flat_map(with).collect()
}

#[test]
fn read_lasts_longest_and_a_grant_is_its_terms() {
    for grant in grants() {
        assert!(ALL.iter().all(|it| grant.expiry_of(it) <= grant.expiry_of(Read)));
        assert_eq!(grant.terms().into_iter().fold(Grant::NONE, Grant::extended), grant);
        assert_eq!(grant.current().map_or(grant, |shown| grant.replaced(shown)), grant);
        assert_eq!(grant.without(Read.into()), Grant::NONE);
    }
}

#[test]
fn only_a_given_date_lengthens_a_grant() {
    for grant in grants().into_iter().filter(|grant| *grant != Grant::NONE) {
        for permissions in usual_grants() {
            let reshaped = grant.reshaped(permissions);
            assert_eq!(reshaped.permissions(), permissions);
            for changed in [reshaped, grant.with(permissions)] {
                assert!(changed.expiry_of(Read) <= grant.expiry_of(Read), "{grant:?}");
            }
        }
    }
}

#[test]
fn merging_shortens_nothing_and_a_difference_misses_nothing() {
    for (a, b) in grants().into_iter().flat_map(|a| grants().into_iter().map(move |b| (a, b))) {
        let merged = a.merged(b);
        assert!(ALL.iter().all(|it| merged.expiry_of(it) == a.expiry_of(it).max(b.expiry_of(it))));
        assert_eq!(a.difference(&b).is_empty(), a == b);
    }
}
