//! The documents of a corpus that someone could still open after a removal, by any route.
//!
//! Only the corpus's managers are told, and only of the documents that they can see there. A deactivated user
//! is taken as they would be on their return.

use super::admin_lists::Accessible;
use super::facts::AccessFacts;
use super::person::Person;
use crate::base::{CorpusId, GranteeId, ObjectId, Page, Paging, Result};
use crate::policy::{Grant, Permission, Requirement};
use crate::service::Caller;
use crate::service::objects::{AuthorizedCorpus, Object};
use crate::service::users::User;
use crate::store::{self, View};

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
    let viewers = Vec::from_iter(people.iter().map(|person| &person.viewer));
    let counts = store::counts::kept(&view, &corpus, grantee, &viewers).await?;
    Ok(counts.into_iter().map(Some).collect())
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
    let ids = Vec::from_iter(page.items.iter().copied().map(ObjectId::from));
    let mut known = AccessFacts::load(&view, &people, &ids).await?;
    let owned = documents.iter().filter(|document| document.owner_corpus_id.is_some());
    for object in owned.map(|document| document.id.into()).chain([id.into()]) {
        known.facts.suppose(object, grantee, Grant::NONE);
    }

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
