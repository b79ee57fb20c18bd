//! What keeps a run that resumes another from giving back access that was removed in between.

use std::collections::HashSet;

use super::access::{self, Grant};
use super::objects::What;
use super::people::Who;
use super::plan::Plan;
use crate::base::{GranteeId, ObjectId};
use crate::policy::{Capability, Ownership, Permission, Resource};
use crate::service::import::PAIRS_PER_CHANGE;

/// Takes one batch off the front of `rest`. An object's grants stay together if they fit, so
/// that nobody judges its access by a part of them.
pub fn next_grants<'a>(rest: &mut &'a [Grant]) -> Option<&'a [Grant]> {
    let count = match rest.get(PAIRS_PER_CHANGE) {
        None => rest.len(),
        Some(next) if next.what == rest[0].what => PAIRS_PER_CHANGE,
        Some(next) => rest.partition_point(|grant| grant.what < next.what),
    };
    rest.split_off(..count).filter(|some| !some.is_empty())
}

/// The objects on which, and the holders from whom, READ may have been taken here.
#[derive(Default)]
pub struct Narrowed {
    objects: HashSet<What>,
    holders: HashSet<Who>,
}

impl Narrowed {
    /// `people` and `objects` are the ids of what is in the plan, and `changed` those whose access
    /// has been changed, with the keys of such roles.
    pub fn new(
        plan: &Plan,
        people: &[Option<GranteeId>],
        objects: &[Option<ObjectId>],
        changed: &HashSet<String>,
    ) -> anyhow::Result<Self> {
        let mut is_role_changed = false;
        for resource in [Resource::Corpus, Resource::Document] {
            let role = access::role(Capability::On(resource, Permission::Read, Ownership::Any))?;
            is_role_changed |= changed.contains(&role.key.to_string());
        }
        // A deleted group has no id.
        let is_changed = |who: Who| {
            people[who as usize].is_none_or(|id| changed.contains(&id.to_string()))
                || (is_role_changed
                    && plan.people[who].global.iter().any(|held| held.contains(Permission::Read)))
        };
        let holders = (0..people.len() as Who).filter(|&who| {
            let users = plan.people.users(who);
            is_changed(who) || users.flat_map(|user| plan.people.with_groups(user)).any(is_changed)
        });
        let objects = (0..)
            .zip(objects)
            .filter(|(_, id)| id.is_some_and(|id| changed.contains(&id.to_string())));
        Ok(Self { objects: objects.map(|(what, _)| what).collect(), holders: holders.collect() })
    }

    pub fn bears_on(&self, grant: &Grant) -> bool {
        self.objects.contains(&grant.what) || self.holders.contains(&grant.who)
    }
}
