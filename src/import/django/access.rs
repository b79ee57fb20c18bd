//! Guardian's access that has no exact equivalent here. Unless a flag says otherwise, the import
//! chooses what lets nobody read more, and the report says so.

use std::sync::Arc;

use super::Choices;
use super::layout::{Layout, Part};
use super::objects::{Object, What, slot};
use super::people::{Holder, People, Who};
use super::plan::Plan;
use crate::import::report::Report;
use crate::policy::role::Role;
use crate::policy::{
    ALL, Capability, DocumentPolicy, Ownership, Permission, Permissions, Resource,
};

#[derive(Clone, Copy)]
pub struct Grant {
    pub what: What,
    pub who: Who,
    pub permissions: Permissions,
}

impl Grant {
    pub fn place(&self, layout: &Layout, object: &Object, holder: &Holder) -> String {
        let permissions =
            Vec::from_iter(self.permissions.iter().map(Permission::granted_as)).join(" ");
        format!("{permissions} on {} for {}", object.external_id(layout), holder.place)
    }
}

/// Leaves in `plan` just the grants to import, and a creator for every object.
pub fn settle(plan: &mut Plan, choices: &Choices, report: &mut Report) -> anyhow::Result<()> {
    let Plan { layout, people, objects, grants, links } = plan;
    if choices.creators_manage {
        let own = |(what, object): (What, &Object)| {
            Some(Grant { what, who: object.creator?, permissions: ALL })
        };
        grants.extend((0..).zip(&objects.all).filter_map(own));
    }
    grants.sort_unstable_by_key(|grant| (grant.what, grant.who));
    grants.dedup_by(|next, kept| {
        let is_same = (next.what, next.who) == (kept.what, kept.who);
        kept.permissions |= if is_same { next.permissions } else { Permissions::empty() };
        is_same
    });

    let mut rest = grants.as_mut_slice();
    for (what, object) in (0..).zip(&mut objects.all) {
        let count = rest.partition_point(|grant| grant.what == what);
        let grants = rest.split_off_mut(..count).unwrap_or_default();
        let id = object.external_id(layout);
        let mut access = Access { layout, people, choices, report, id: &id, object, grants };
        access.settle_anonymous()?;
        access.settle_unreadable()?;
        access.report_control()?;
        if object.creator.is_none() {
            object.creator = Some(people.unknown_creator());
            let why = "no user of the dump is its creator, so the deactivated `unknown-creator` is";
            report.warn(&id, why)?;
        }
    }
    grants.retain(|grant| !grant.permissions.is_empty());

    if choices.document_policy == DocumentPolicy::Restrict && !links.is_empty() {
        report.advise(
            "Corpora are RESTRICT: a grant on one opens none of its documents, and changing a document \
             through it takes that permission on both. --document-policy EXTEND would open them; \
             changing a corpus's policy later will not.",
        );
    }
    if !choices.authors {
        report.advise("Users are viewers, who create only what a global add permission lets them. --authors would let all.");
    }
    Ok(())
}

/// One object, with its grants in order of their holders. A grant is dropped by emptying it.
struct Access<'a> {
    layout: &'a Layout,
    people: &'a People,
    choices: &'a Choices,
    report: &'a mut Report,
    id: &'a str,
    object: &'a mut Object,
    grants: &'a mut [Grant],
}

impl Access<'_> {
    /// In Django, by a grant or a global permission, of their own or of a group.
    fn holds(&self, who: Who, permission: Permission) -> bool {
        self.people.with_groups(who).any(|who| {
            let granted = self.grants.binary_search_by_key(&who, |grant| grant.who);
            granted.is_ok_and(|at| self.grants[at].permissions.contains(permission))
                || self.people[who].global[slot(self.object.part)].contains(permission)
        })
    }

    fn reads(&self, who: Who) -> bool {
        self.object.is_public
            || self.people[who].is_superuser()
            || self.holds(who, Permission::Read)
    }

    fn settle_anonymous(&mut self) -> anyhow::Result<()> {
        let Some(anonymous) = self.people.anonymous else { return Ok(()) };
        if !self.object.is_public
            && self.people[anonymous].is_active_user()
            && self.holds(anonymous, Permission::Read)
        {
            self.object.is_public = self.choices.anonymous_public;
            let why = if self.choices.anonymous_public {
                "the anonymous user could read it, so it is public, to signed-in users too"
            } else {
                "the anonymous user could read it, and visitors cannot; --anonymous-public opens it to everyone"
            };
            self.report.warn(self.id, why)?;
        }
        if let Some(grant) = self.grants.iter_mut().find(|grant| grant.who == anonymous)
            && !(std::mem::take(&mut grant.permissions) - Permission::Read).is_empty()
        {
            let why = "the anonymous user held more than READ, which no visitor can here";
            self.report.skip(self.id, why)?;
        }
        Ok(())
    }

    /// Every grant here includes READ. One without it is kept if that shows its object to nobody new.
    fn settle_unreadable(&mut self) -> anyhow::Result<()> {
        for at in 0..self.grants.len() {
            let grant = self.grants[at];
            if grant.permissions.is_empty() || grant.permissions.contains(Permission::Read) {
                continue;
            }
            let mut users = self.people.users(grant.who).peekable();
            let is_harmless = self.reads(grant.who)
                || (users.peek().is_some() && users.all(|user| self.reads(user)));
            let place = grant.place(self.layout, self.object, &self.people[grant.who]);
            if is_harmless {
                let why = "a grant gains READ, which its holders have in another way";
                self.report.warn(place, why)?;
            } else if self.choices.add_read {
                self.report.warn(place, "a grant gains READ, by --add-read")?;
            } else {
                self.grants[at].permissions.clear();
                let why = "a grant includes READ here, which not all of its holders had; --add-read gives it";
                self.report.skip(place, why)?;
            }
        }
        Ok(())
    }

    fn report_control(&mut self) -> anyhow::Result<()> {
        let manages = |grant: &Grant| {
            grant.permissions.contains(Permission::Manage)
                && self.people.users(grant.who).any(|user| self.people[user].is_active_user())
        };
        if !self.grants.iter().any(manages) {
            let why = if self.object.creator.is_some_and(|who| self.people[who].is_active_user()) {
                "it has no manager, so only administrators can share it; --creators-manage makes its creator one"
            } else {
                "it has no manager and no active creator, so only administrators can share it"
            };
            self.report.warn(self.id, why)?;
        }
        if !self.choices.creators_manage && self.object.creator.is_some_and(|who| !self.reads(who))
        {
            let why = "its creator cannot read it, as in guardian; --creators-manage lets them";
            self.report.warn(self.id, why)?;
        }
        Ok(())
    }
}

/// What a global permission allows here.
pub fn capabilities(part: Part, permission: Permission, choices: &Choices) -> Vec<Capability> {
    let on_any = |resource| Capability::On(resource, permission, Ownership::Any);
    match (part, permission) {
        (Part::Corpus, Permission::Create) if choices.global_add_any => {
            vec![Capability::CreateCorpus, on_any(Resource::Corpus)]
        }
        (Part::Corpus, Permission::Create) => vec![Capability::CreateCorpus],
        (Part::Corpus, _) => vec![on_any(Resource::Corpus)],
        (_, Permission::Create) => vec![Capability::CreateDocument],
        (_, _) => vec![on_any(Resource::Document)],
    }
}

pub fn global_difference(part: Part, permission: Permission, choices: &Choices) -> &'static str {
    match (part, permission) {
        (Part::Corpus, Permission::Create) if !choices.global_add_any => {
            "a global permission is now a role that creates corpora; --global-add-any lets it also add to any"
        }
        (_, Permission::Create) => "a global permission is now a role that creates such objects",
        _ => {
            "a global permission is now a role that holds on every object, as in get_objects_for_user \
             and unlike in get_perms; --no-global-permissions leaves it out"
        }
    }
}

/// A role for each capability, so that there are few however many people hold them.
pub fn role(capability: Capability) -> anyhow::Result<Role> {
    Ok(Role {
        key: format!("django.{capability}").parse().map_err(anyhow::Error::msg)?,
        name: format!("Django: {capability}"),
        description: capability.description(),
        module: None,
        capabilities: [capability].into_iter().collect(),
        app_capabilities: Arc::default(),
        implies: Default::default(),
    })
}
