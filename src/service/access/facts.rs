//! The facts about several users and several objects at once, with every grant kept apart.
//!
//! Explanations, "who has access" and previews all load these and put them to the rule.

use std::collections::{HashMap, HashSet};

use super::person::Person;
use super::reasons::{Explanation, Origin, Way};
use crate::base::{CorpusId, DocumentId, GranteeId, GroupId, Id, ObjectId, Result, only};
use crate::policy::role::ADMIN;
use crate::policy::{
    ALL, CorpusFacts, Decision, DocumentFacts, Grant, ObjectFacts, Ownership, Permission,
    PlacementFacts, Resource, Viewer, decide_corpus, decide_document,
};
use crate::service::objects;
use crate::store::grants::Grants;
use crate::store::groups::Group;
use crate::store::links::Placements;
use crate::store::{self, View};

#[derive(Clone)]
pub struct AccessFacts {
    pub corpora: HashMap<CorpusId, CorpusFacts>,
    /// Each with its owner, if it has one.
    documents: HashMap<DocumentId, (ObjectFacts, Option<CorpusId>)>,
    pub links: Placements,
    pub grants: Grants,
    groups: HashMap<GroupId, Group>,
    asker: Viewer,
    /// The objects whose grants the asker may see.
    pub managed: HashSet<ObjectId>,
}

impl AccessFacts {
    /// Covers `objects` and every corpus that holds one of them.
    pub async fn load(view: &View, people: &[Person], objects: &[ObjectId]) -> Result<Self> {
        let document_ids = only(objects.iter().copied());
        let links = store::links::of_documents(&view.tx, &document_ids).await?;
        let covered: Vec<ObjectId> =
            links.keys().map(|&(corpus, _)| corpus.into()).chain(objects.iter().copied()).collect();
        let corpora =
            store::who_has_access::corpus_facts(view, &only(covered.iter().copied())).await?;
        let documents = store::who_has_access::document_facts(view, &document_ids).await?;

        let grantees: Vec<_> =
            people.iter().flat_map(|person| person.viewer.grantees.clone()).collect();
        let grants = store::grants::load(&view.tx, view.viewer.now, &covered, &grantees).await?;
        let groups =
            store::groups::find(&view.tx, &only(grants.keys().map(|&(_, holder)| holder))).await?;

        let asker = Viewer::clone(&view.viewer);
        let on_corpora =
            corpora.iter().map(|(&id, facts)| (id.into(), decide_corpus(&asker, facts)));
        let on_documents = documents.iter().map(|(&id, &(object, owner))| {
            let owner = owner.and_then(|owner| corpora.get(&owner)).copied();
            (id.into(), decide_document(&asker, &DocumentFacts { object, owner }, None))
        });
        let decisions = on_corpora.chain(on_documents);
        let managed = decisions
            .filter(|(_, decision)| decision.held().contains(Permission::Manage))
            .map(|(id, _)| id)
            .collect();
        Ok(Self { corpora, documents, links, grants, groups, asker, managed })
    }

    fn grants_to<'a>(
        &'a self,
        person: &'a Person,
        object: ObjectId,
    ) -> impl Iterator<Item = (GranteeId, Grant)> {
        let held = move |&grantee: &GranteeId| {
            let grant = *self.grants.get(&(object, grantee))?;
            Some((grantee, person.horizon.map_or(grant, |expiry| grant.until(expiry))))
        };
        person
            .viewer
            .grantees
            .iter()
            .filter_map(held)
            .filter(|(_, grant)| grant.current().is_some())
    }

    /// The facts that are the same for everyone, if the object exists and is in `context`.
    pub fn find(&self, object: ObjectId, context: Option<CorpusId>) -> Result<ObjectFacts> {
        let facts = match object {
            ObjectId::Corpus(_) if context.is_some() => return Err(objects::context_on_corpus()),
            ObjectId::Corpus(id) => self.corpora.get(&id).map(|corpus| corpus.object),
            ObjectId::Document(id) => {
                let holds = |corpus| self.links.contains_key(&(corpus, id));
                self.documents.get(&id).filter(|_| context.is_none_or(holds)).map(|found| found.0)
            }
        };
        facts.ok_or_else(|| object.not_found())
    }

    fn object_facts(&self, person: &Person, object: ObjectId) -> Result<ObjectFacts> {
        let granted = self.grants_to(person, object).map(|(_, grant)| grant.permissions()).sum();
        Ok(ObjectFacts { granted, ..self.find(object, None)? })
    }

    fn corpus_facts(&self, person: &Person, id: CorpusId) -> Result<CorpusFacts> {
        Ok(CorpusFacts {
            object: self.object_facts(person, id.into())?,
            approved: self.grants_to(person, id.into()).any(|(_, grant)| grant.approved),
            ..*self.corpora.get(&id).ok_or_else(|| id.not_found())?
        })
    }

    fn owner(&self, object: ObjectId) -> Option<CorpusId> {
        self.documents.get(only([object]).first()?)?.1
    }

    pub fn decide(
        &self,
        person: &Person,
        object: ObjectId,
        context: Option<CorpusId>,
    ) -> Result<Decision> {
        Ok(match object {
            ObjectId::Corpus(id) => decide_corpus(&person.viewer, &self.corpus_facts(person, id)?),
            ObjectId::Document(id) => {
                let owner = self.owner(object).map(|owner| self.corpus_facts(person, owner));
                let document = DocumentFacts {
                    object: self.object_facts(person, object)?,
                    owner: owner.transpose()?,
                };
                let placement = |corpus| -> Result<PlacementFacts> {
                    let maker = *self.links.get(&(corpus, id)).ok_or_else(|| id.not_found())?;
                    Ok(PlacementFacts { corpus: self.corpus_facts(person, corpus)?, maker })
                };
                decide_document(
                    &person.viewer,
                    &document,
                    context.map(placement).transpose()?.as_ref(),
                )
            }
        })
    }

    pub fn explain(
        &self,
        person: &Person,
        object: ObjectId,
        context: Option<CorpusId>,
    ) -> Result<Explanation> {
        let governor = self.owner(object).or(context);
        let mut origins = self.grant_origins(person, object, None);
        origins.extend(
            governor
                .into_iter()
                .flat_map(|corpus| self.grant_origins(person, corpus.into(), governor)),
        );
        origins.extend(role_origins(person, object, &self.object_facts(person, object)?));
        origins.push(Origin::lasting(Way::Public, Permission::Read.into()));
        let settings = match (object, governor) {
            (ObjectId::Corpus(id), _) | (_, Some(id)) => self.corpus_facts(person, id)?.settings,
            (ObjectId::Document(_), None) => Default::default(),
        };
        let name = person.name().filter(|_| person.viewer.user != self.asker.user);
        let decision = self.decide(person, object, context)?;
        Ok(Explanation::new(
            person.user.clone(),
            name,
            (object, context),
            decision,
            settings,
            origins,
        ))
    }

    /// Every way in that shows `person` the object: alone, and through each corpus that they hold a
    /// grant on. Any other corpus gives no more than they have alone, and neither does an owner.
    pub fn routes(&self, person: &Person, object: ObjectId) -> Result<Vec<Explanation>> {
        let holders = self.links.keys().filter(|&&(corpus, document)| {
            object == document.into() && self.owner(object) != Some(corpus)
        });
        let granted =
            holders.filter(|&&(corpus, _)| self.grants_to(person, corpus.into()).next().is_some());
        let mut routes = Vec::new();
        for context in [None].into_iter().chain(granted.map(|&(corpus, _)| Some(corpus))) {
            if self.decide(person, object, context)?.is_visible() {
                routes.push(self.explain(person, object, context)?);
            }
        }
        Ok(routes)
    }

    fn grant_origins(
        &self,
        person: &Person,
        on: ObjectId,
        corpus: Option<CorpusId>,
    ) -> Vec<Origin> {
        let grants = self.grants_to(person, on);
        if !self.asker.may_see_reasons(person.viewer.user, self.managed.contains(&on)) {
            // That someone has a grant shows in what they hold. Whose it is, and until when, is for
            // the managers of what it is on.
            let permissions = grants.map(|(_, grant)| grant.permissions()).sum();
            return vec![Origin::lasting(Way::Undisclosed { corpus }, permissions)];
        }
        let origins = grants.flat_map(|(grantee, grant)| {
            let group = only([grantee]).first().and_then(|id| self.groups.get(id));
            let is_reported = person
                .memberships
                .iter()
                .any(|one| grantee == one.group_id.into() && !one.is_added);
            grant.terms().into_iter().map(move |term| Origin {
                way: Way::Grant { group: group.cloned(), is_reported, corpus },
                permissions: term.permissions,
                expiry: term.expiry,
            })
        });
        origins.collect()
    }
}

fn role_origins(person: &Person, object: ObjectId, facts: &ObjectFacts) -> Vec<Origin> {
    let resource = match object {
        ObjectId::Corpus(_) => Resource::Corpus,
        ObjectId::Document(_) => Resource::Document,
    };
    let is_creator = facts.creator.is_some_and(|creator| person.viewer.is(creator));
    let mut origins = Vec::new();
    for held in &person.held_roles.roles {
        let origin = |way, permissions| Origin { way, permissions, expiry: held.expiry() };
        if held.role.key == ADMIN {
            origins.push(origin(Way::Superuser(held.clone()), ALL));
            continue;
        }
        for ownership in [Ownership::Any].into_iter().chain(is_creator.then_some(Ownership::Own)) {
            let permissions = held.role.capabilities.permissions(resource, ownership);
            origins
                .push(origin(Way::Role { held: held.clone(), resource, ownership }, permissions));
        }
    }
    origins
}
