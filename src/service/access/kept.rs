//! The documents of a corpus that someone could still open after a removal, by any route.
//!
//! Only the corpus's managers are told, and only of the documents that they can see there. A deactivated user
//! is taken as they would be on their return.

use std::sync::Arc;

use itertools::Itertools;

use super::admin_lists::Accessible;
use super::facts::AccessFacts;
use super::person::Person;
use super::who_has_access::DECISION_SIZE;
use crate::base::{CorpusId, DocumentId, GranteeId, ObjectId, Page, Paging, Result};
use crate::policy::{Grant, Permission, Requirement};
use crate::service::Caller;
use crate::service::objects::{AuthorizedCorpus, Object};
use crate::service::users::User;
use crate::store::{self, View};

/// How many documents are counted at a time.
const BATCH_SIZE: usize = 4_000;

/// A corpus, and the grantee who is removed from it.
pub type Removal = (CorpusId, GranteeId);

/// How many for each of `users`.
pub async fn counts(
    caller: &Caller,
    (corpus, grantee): Removal,
    users: Vec<User>,
) -> Result<Vec<Option<u64>>> {
    let view = caller.read(Requirement::SignedIn).await?;
    let Some(corpus) = managed(&view, corpus).await? else { return Ok(vec![None; users.len()]) };
    let people = as_active(&view, users).await?;
    let (mut counts, mut after) = (vec![0; people.len()], None);
    let people = Arc::new(people);
    loop {
        let documents = store::counts::visible(&view, &corpus, after, BATCH_SIZE).await?;
        let is_last = documents.len() < BATCH_SIZE;
        after = documents.last().copied();
        let known = after_removal(&view, &people, (corpus.id, grantee), &documents).await?;
        let people = Arc::clone(&people);
        let size = DECISION_SIZE * people.len() * documents.len();
        let kept = caller.work(size, move || count(&known, &people, &documents)).await??;
        counts.iter_mut().zip(kept).for_each(|(count, more)| *count += more);
        if is_last {
            return Ok(counts.into_iter().map(Some).collect());
        }
    }
}

/// For each of `people`, how many of `documents` they reach. Most are alike, and one of each kind is decided.
fn count(known: &AccessFacts, people: &[Person], documents: &[DocumentId]) -> Result<Vec<u64>> {
    let users = people.iter().filter_map(|person| person.viewer.user()).collect();
    let kinds = documents
        .iter()
        .into_group_map_by(|&&id| known.facts.profile(id, known.holders(id.into()), &users));
    let kept = |person, alike: &Vec<&DocumentId>| {
        Ok(if known.reaches(person, (*alike[0]).into(), None)? { alike.len() as u64 } else { 0 })
    };
    people.iter().map(|person| kinds.values().map(|alike| kept(person, alike)).sum()).collect()
}

async fn after_removal(
    view: &View,
    people: &[Person],
    (corpus, grantee): Removal,
    documents: &[DocumentId],
) -> Result<AccessFacts> {
    let ids = Vec::from_iter(documents.iter().copied().map(ObjectId::from));
    let mut known = AccessFacts::load(view, people, &ids).await?;
    let owned = known.facts.documents.iter().filter(|(_, row)| row.owner.is_some());
    for object in Vec::from_iter(owned.map(|(&id, _)| id.into()).chain([corpus.into()])) {
        known.facts.suppose(object, grantee, Grant::NONE);
    }
    Ok(known)
}

/// Which they are for one user, oldest first.
pub async fn documents(
    caller: &Caller,
    id: CorpusId,
    user: User,
    paging: &Paging,
) -> Result<Option<Page<Accessible>>> {
    let (view, grantee) = (caller.read(Requirement::SignedIn).await?, user.id.into());
    let Some(corpus) = managed(&view, id).await? else { return Ok(None) };
    let people = as_active(&view, vec![user]).await?;
    let person = &people[0];
    let page = store::counts::kept_page(&view, &corpus, grantee, &person.viewer, &paging.window()?)
        .await?;

    let addresses = Vec::from_iter(page.items.iter().map(|&document| (document, Some(id))));
    let mut found = store::documents::find(&view, &addresses).await?;
    let documents = Vec::from_iter(addresses.iter().filter_map(|address| found.remove(address)));
    let known = after_removal(&view, &people, (id, grantee), &page.items).await?;

    let reached = |object: Object| {
        let mut routes = known.routes(person, object.id())?;
        // Which other corpora hold a document is for its managers, and theirs, to know.
        let is_managed = |id: ObjectId| known.managed.contains(&id);
        routes.retain(|route| {
            is_managed(route.object) || route.context.is_none_or(|corpus| is_managed(corpus.into()))
        });
        Ok(Accessible { object, routes })
    };
    page.holding(documents).try_map(|document| reached(Object::Document(document))).map(Some)
}

async fn managed(view: &View, id: CorpusId) -> Result<Option<AuthorizedCorpus>> {
    Ok(store::corpora::get(view, id).await?.filter(|corpus| corpus.allows(Permission::Manage)))
}

async fn as_active(view: &View, users: Vec<User>) -> Result<Vec<Person>> {
    Person::load(view, users.into_iter().map(|user| User { is_active: true, ..user }).collect())
        .await
}
