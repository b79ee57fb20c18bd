//! Ending one user's access to an object: by a manager, or by that user.

use std::slice;

use super::facts::AccessFacts;
use super::grants::{self, Edit, Grantee, Named, Plan};
use super::person::Person;
use super::reasons::Explanation;
use super::removal;
use crate::base::{CorpusId, ObjectId, Result, UserId};
use crate::policy::{ALL, Grant, Maker, Permission, Requirement, to};
use crate::service::objects::{self, Object};
use crate::service::users::{self, User};
use crate::service::{Caller, links};
use crate::store::LockSet;
use crate::store::View;

#[derive(Clone)]
pub struct Ending {
    pub id: ObjectId,
    /// None if the caller no longer sees it.
    pub object: Option<Object>,
    pub user: User,
    /// The corpora that a personal document is taken out of.
    pub withdrawn_from: Vec<CorpusId>,
    /// Each way in that is left. A deactivated user is taken as they would be on their return.
    pub remaining: Vec<Explanation>,
}

/// Removes the user's grant, and withdraws a personal document from the corpora that they put it in.
pub async fn end_access(caller: &Caller, id: ObjectId, user: UserId) -> Result<Ending> {
    let change = caller.write_on(LockSet::default().changing([id]).revoking(true)).await?;
    let (plan, ending) = plan(&change, id, user).await?;
    let (_, mut events) = plan.carry_out(&change).await?;
    if let Some(Object::Document(document)) = &ending.object {
        events.extend(links::withdraw(&change, document, &ending.withdrawn_from).await?);
        // `ending` says nothing of the trash, so no way in may be left waiting there.
        let person = Person::one(&change, ending.user.clone()).await?;
        events.extend(links::withdraw_from_trash(&change, document, &person.viewer).await?);
    }
    let object = objects::still_visible(&change, &[id]).await?.pop();
    change.commit(events).await?;
    Ok(Ending { object, ..ending })
}

/// What [`end_access`] would do. It is refused for the same reasons.
pub async fn preview(caller: &Caller, id: ObjectId, user: UserId) -> Result<Ending> {
    Ok(plan(&caller.read(Requirement::SignedIn).await?, id, user).await?.1)
}

async fn plan(view: &View, id: ObjectId, user: UserId) -> Result<(Plan, Ending)> {
    let object = objects::get(view, id, None).await?;
    object.permit::<to::Manage>()?;
    let plan = Plan::new(view, &[id], &Named::Id(user.into()), Edit::Remove(ALL)).await?;
    let user = users::get(view, user).await?;
    let people = Person::load(view, vec![User { is_active: true, ..user.clone() }]).await?;
    let (person, mut known) = (&people[0], AccessFacts::load(view, &people, &[id]).await?);

    let mut withdrawn_from = Vec::new();
    if let Object::Document(document) = &object
        && document.owner_corpus_id.is_none()
    {
        for (&(corpus, _), &maker) in &known.facts.placements {
            let is_theirs = match maker {
                Maker::User(maker) => maker == user.id,
                Maker::Import => false,
                Maker::Unknown => {
                    known.decide(person, corpus.into(), None)?.held().contains(Permission::Manage)
                        && !known.managed.contains(&corpus.into())
                }
            };
            withdrawn_from.extend(is_theirs.then_some(corpus));
        }
    }
    known.facts.suppose(id, user.id.into(), Grant::NONE);
    known.facts.placements.retain(|(corpus, _), _| !withdrawn_from.contains(corpus));
    let remaining = known.routes(person, id)?;
    Ok((plan, Ending { id, object: Some(object), user, withdrawn_from, remaining }))
}

/// Drops the caller's own direct grant, if they have one.
pub async fn leave(caller: &Caller, id: ObjectId) -> Result<()> {
    let change = caller.write_to(&[id]).await?;
    let object = objects::get(&change, id, None).await?;
    let me = Grantee::User(users::get(&change, change.viewer.signed_in()?).await?);
    grants::keep_a_manager_besides(&change, me.id(), &[id], None).await?;
    let mut events = grants::give_up(&change, slice::from_ref(&object)).await?;
    events.extend(removal::follow(&change, &me, &[id]).await?.1);
    change.commit(events).await
}
