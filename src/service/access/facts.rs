//! Putting several people and several objects to the rule, and naming the grants and roles behind its answers.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::person::Person;
use super::reasons::{Explanation, Origin, Way};
use crate::base::{CorpusId, GranteeId, GroupId, Id, ObjectId, Result, only};
use crate::policy::role::ADMIN;
use crate::policy::{
    self, ALL, AccessSettings, Decision, Facts, ObjectFacts, Permission, Resource, Term, Viewer,
};
use crate::service::objects;
use crate::store::facts::FactSet;
use crate::store::groups::Group;
use crate::store::{self, View};

#[derive(Clone)]
pub struct AccessFacts {
    pub facts: FactSet,
    /// The corpora that hold each document.
    holders: HashMap<ObjectId, Vec<CorpusId>>,
    groups: HashMap<GroupId, Group>,
    asker: Viewer,
    /// The objects whose grants the asker may see.
    pub managed: HashSet<ObjectId>,
}

impl AccessFacts {
    /// Covers `objects` and every corpus that holds one of them.
    pub async fn load(view: &View, people: &[Person], objects: &[ObjectId]) -> Result<Self> {
        let asker = Viewer::clone(&view.viewer);
        let viewers = Vec::from_iter(people.iter().map(|person| &person.viewer).chain([&asker]));
        let facts = FactSet::for_reasons(view, &viewers, objects).await?;
        let holders = only(facts.all_terms().map(|(grantee, _)| grantee));
        let groups = store::groups::find(&view.tx, &holders).await?;

        let mut managed = HashSet::new();
        for id in facts.corpora.keys().map(|&id| id.into()).chain(objects.iter().copied()) {
            let decision = facts.get(&asker, id, None)?.map(|facts| policy::decide(&asker, &facts));
            managed
                .extend(decision.filter(|it| it.held().contains(Permission::Manage)).map(|_| id));
        }
        let holders =
            facts.placements.keys().map(|&(corpus, id)| (id.into(), corpus)).into_group_map();
        Ok(Self { facts, holders, groups, asker, managed })
    }

    /// The asker's facts, if the object exists and is in `context`.
    pub fn find(&self, object: ObjectId, context: Option<CorpusId>) -> Result<ObjectFacts> {
        if let (ObjectId::Corpus(_), Some(_)) = (object, context) {
            return Err(objects::context_on_corpus());
        }
        Ok(self.get(&self.asker, object, context)?.object())
    }

    fn get(&self, viewer: &Viewer, object: ObjectId, context: Option<CorpusId>) -> Result<Facts> {
        self.facts.get(viewer, object, context)?.ok_or_else(|| object.not_found())
    }

    pub fn owner(&self, object: ObjectId) -> Option<CorpusId> {
        self.facts.documents.get(only([object]).first()?)?.owner
    }

    pub fn decide(
        &self,
        person: &Person,
        object: ObjectId,
        context: Option<CorpusId>,
    ) -> Result<Decision> {
        Ok(policy::decide(&person.viewer, &self.get(&person.viewer, object, context)?))
    }

    pub fn explain(
        &self,
        person: &Person,
        object: ObjectId,
        context: Option<CorpusId>,
    ) -> Result<Explanation> {
        let facts = self.get(&person.viewer, object, context)?;
        let mut origins = self.grant_origins(person, object, None);
        if let Some(corpus) = self.owner(object).or(context) {
            origins.extend(self.grant_origins(person, corpus.into(), Some(corpus)));
        }
        origins.extend(role_origins(person, object, &facts.object()));
        origins.push(Origin::lasting(Way::Public, Permission::Read.into()));
        let settings = facts.governor().map_or(AccessSettings::OPEN, |corpus| corpus.settings);
        let name = person.name().filter(|_| person.viewer.user() != self.asker.user());
        let decision = policy::decide(&person.viewer, &facts);
        origins.retain_mut(|origin| {
            origin.permissions &= decision.given_by(origin.source());
            !origin.permissions.is_empty()
        });
        let user = person.user.clone();
        Ok(Explanation { user, object, context, decision, origins, name, settings })
    }

    /// Every way in that shows `person` the object: alone, and through each corpus that can add to that.
    pub fn ways(
        &self,
        person: &Person,
        object: ObjectId,
    ) -> impl Iterator<Item = Result<(Option<CorpusId>, Decision)>> {
        let contexts = [None].into_iter().chain(self.holders(object).iter().copied().map(Some));
        let way = move |context: Option<CorpusId>| {
            let facts = match self.facts.get(&person.viewer, object, context)? {
                // A preview has taken it out.
                None if context.is_some() => return Ok(None),
                facts => facts.ok_or_else(|| object.not_found())?,
            };
            let decision = policy::is_route(&facts).then(|| policy::decide(&person.viewer, &facts));
            Ok(decision.filter(Decision::is_visible).map(|decision| (context, decision)))
        };
        contexts.filter_map(move |context| way(context).transpose())
    }

    /// Whether one of those gives `wanted`, or with none, whether there is any.
    pub fn reaches(
        &self,
        person: &Person,
        object: ObjectId,
        wanted: Option<Permission>,
    ) -> Result<bool> {
        let gives = |(_, decision): (_, Decision)| {
            wanted.is_none_or(|wanted| decision.held().contains(wanted))
        };
        self.ways(person, object).process_results(|mut ways| ways.any(gives))
    }

    /// [`Self::ways`], explained.
    pub fn routes(&self, person: &Person, object: ObjectId) -> Result<Vec<Explanation>> {
        self.ways(person, object).map(|way| self.explain(person, object, way?.0)).collect()
    }

    pub fn holders(&self, object: ObjectId) -> &[CorpusId] {
        self.holders.get(&object).map_or(&[], Vec::as_slice)
    }

    fn grant_origins(
        &self,
        person: &Person,
        on: ObjectId,
        corpus: Option<CorpusId>,
    ) -> Vec<Origin> {
        let terms = self.facts.terms(&person.viewer, on);
        if !self.asker.may_see_reasons(person.viewer.user(), self.managed.contains(&on)) {
            // That someone has a grant shows in what they hold. Whose it is, and until when, is for
            // the managers of what it is on.
            let permissions = terms.map(|(_, term)| term.permissions).sum();
            return vec![Origin::lasting(Way::Undisclosed { corpus }, permissions)];
        }
        let origin = |(grantee, Term { permissions, expiry }): (GranteeId, Term)| {
            let group = only([grantee]).first().and_then(|id| self.groups.get(id)).cloned();
            let mut memberships = person.memberships.iter();
            let is_reported =
                memberships.any(|one| grantee == one.group_id.into() && !one.is_added);
            Origin { way: Way::Grant { group, is_reported, corpus }, permissions, expiry }
        };
        terms.map(origin).collect()
    }
}

fn role_origins(person: &Person, object: ObjectId, facts: &ObjectFacts) -> Vec<Origin> {
    let resource = match object {
        ObjectId::Corpus(_) => Resource::Corpus,
        ObjectId::Document(_) => Resource::Document,
    };
    let mut origins = Vec::new();
    for held in &person.held_roles.roles {
        let origin = |way, permissions| Origin { way, permissions, expiry: held.expiry() };
        if held.role.key == ADMIN {
            origins.push(origin(Way::Superuser(held.clone()), ALL));
            continue;
        }
        for &ownership in person.viewer.ownerships(facts.creator) {
            let permissions = held.role.capabilities.permissions(resource, ownership);
            origins
                .push(origin(Way::Role { held: held.clone(), resource, ownership }, permissions));
        }
    }
    origins
}
