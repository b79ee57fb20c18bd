//! Giving all of one user's direct grants to someone else, as when that user leaves.

use super::grants::{Grantee, Named};
use super::tenure;
use crate::base::{Error, Expiry, ObjectId, Page, Paging, Result, UserId, Wants, Window, wording};
use crate::policy::role::ADMIN;
use crate::policy::tenure::at_stake;
use crate::policy::{Grant, Maker, Requirement};
use crate::service::change::PAUSE;
use crate::service::events::{Event, Target};
use crate::service::objects::{self, Object};
use crate::service::{Caller, Change, effective_roles, users};
use crate::{store, text};

/// The objects of one change, which is as long as any other writer has to wait.
const BATCH_SIZE: usize = 250;

#[derive(Clone, Copy, Debug, Default)]
pub struct HandedOver {
    pub corpora: usize,
    pub documents: usize,
}

/// Each grant is merged into what `to` holds already. It goes in many changes, so if it is
/// interrupted, every grant is with one of the two, and running it again moves the rest.
pub async fn hand_over(caller: &Caller, from: UserId, to: &Named) -> Result<HandedOver> {
    while move_some_placements(caller, from, to).await? == BATCH_SIZE {
        tokio::time::sleep(PAUSE).await;
    }
    let (mut total, mut after) = (HandedOver::default(), None);
    loop {
        let moved = move_some(caller, from, to, after).await?;
        let corpora = moved.iter().filter(|id| matches!(id, ObjectId::Corpus(_))).count();
        total.corpora += corpora;
        total.documents += moved.len() - corpora;
        if moved.len() < BATCH_SIZE {
            break;
        }
        after = moved.last().copied();
        tokio::time::sleep(PAUSE).await;
    }
    while move_some_in_trash(caller, from, to).await? == BATCH_SIZE {
        tokio::time::sleep(PAUSE).await;
    }
    Ok(total)
}

/// A corpus lends its maker no more than they hold on a document, and must not lend their successor more.
/// A group cannot be a maker, so with one the placements stay as they are.
async fn move_some_placements(caller: &Caller, user: UserId, to: &Named) -> Result<usize> {
    let (change, _, Grantee::User(to)) = begin(caller, user, to).await? else { return Ok(0) };
    let moved = store::links::hand_over(&change, user, to.id, BATCH_SIZE).await?;
    let events = moved.iter().map(|(corpus, id, title)| {
        Event::LinkTakenOver(Target::new(*id, title), *corpus, Maker::User(user), to.id)
    });
    change.commit(Vec::from_iter(events)).await?;
    Ok(moved.len())
}

async fn begin(caller: &Caller, from: UserId, to: &Named) -> Result<(Change, Grantee, Grantee)> {
    let change = caller.write(Requirement::ADMIN).await?;
    let (from, to) = (Grantee::User(users::get(&change, from).await?), to.find(&change.tx).await?);
    if from.id() == to.id() {
        let problem = "choose someone other than the user whose grants these are";
        return Err(Error::bad_input("toGranteeId", problem));
    }
    let problem = match &to {
        Grantee::User(user) => (!user.is_active).then_some("is deactivated"),
        Grantee::Group(group) => {
            let has_members = store::groups::has_active_member(&change.tx, group.id).await?;
            (!has_members).then_some("has no active member")
        }
    };
    if let Some(problem) = problem {
        let name = wording::quoted(to.name());
        return Err(Error::Conflict(format!("{name} {problem}, so nobody could use the grants.")));
    }
    Ok((change, from, to))
}

/// So that a restore gives these to `to` as well. An administrator whose role will end could confer
/// more here than they may, and so only takes them away.
async fn move_some_in_trash(caller: &Caller, user: UserId, to: &Named) -> Result<usize> {
    let (change, from, to) = begin(caller, user, to).await?;
    let (ids, titles): (Vec<_>, Vec<_>) =
        store::trash::held_by(&change.tx, user, BATCH_SIZE).await?.into_iter().unzip();
    if ids.is_empty() {
        return Ok(0);
    }
    let roles = effective_roles::of_viewer(&change).await?;
    let may_confer = roles.lasting(Expiry::NEVER).any(|role| role.key == ADMIN);
    let moved = store::trash::take_grants(&change, from.id(), &ids).await?;
    let held = store::trash::take_grants(&change, to.id(), &ids).await?;
    let (mut given, mut events) = (Vec::new(), Vec::new());
    for ((&id, title), (moved, held)) in ids.iter().zip(titles).zip(moved.into_iter().zip(held)) {
        let after = if may_confer { held.merged(moved) } else { held };
        given.push((id, after));
        if moved.current().is_some() {
            let sides = [(from.target(), moved), (to.target(), after)];
            events.push(Event::TrashedGrantHandedOver(Target::new(id, &title), sides));
        }
    }
    store::trash::give_grants(&change.tx, to.id(), &given).await?;
    change.commit(events).await?;
    Ok(ids.len())
}

async fn move_some(
    caller: &Caller,
    from: UserId,
    to: &Named,
    after: Option<ObjectId>,
) -> Result<Vec<ObjectId>> {
    let (change, from, to) = begin(caller, from, to).await?;
    let batch =
        Window { after, before: None, size: BATCH_SIZE, from_end: false, wants: Wants::Rows };
    let ids = store::grants::held_by(&change, from.id(), None, &batch).await?.items;
    let held =
        store::grants::load(&change.tx, change.viewer.now, &ids, &[from.id(), to.id()]).await?;
    let beneficiary = tenure::beneficiary(&change, to.id()).await?;

    let (mut taken, mut given, mut conferrals, mut events) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for object in objects::get_all(&change, &ids).await? {
        let [moved, before] = [&from, &to]
            .map(|holder| held.get(&(object.id(), holder.id())).copied().unwrap_or(Grant::NONE));
        let (permit, after) = (object.permit()?, before.merged(moved));
        taken.push((permit, Grant::NONE));
        given.push((permit, after));
        conferrals.push((object.id(), at_stake(&before, &after, beneficiary), after));
        let sides = [(from.target(), moved), (to.target(), after)];
        events.push(Event::GrantHandedOver(Target::from(&object), sides));
    }
    tenure::check(&change, conferrals).await?;
    store::grants::replace(&change.tx, from.id(), &taken).await?;
    store::grants::replace(&change.tx, to.id(), &given).await?;
    change.commit(events).await?;
    Ok(ids)
}

/// The objects on which a user holds a direct grant, whether or not they are active, oldest first.
pub async fn granted_to(
    caller: &Caller,
    user: UserId,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<(Object, Grant)>> {
    let view = caller.read(Requirement::ADMIN).await?;
    let (user, phrase) = (user.into(), text::search(phrase)?);
    let page = store::grants::held_by(&view, user, phrase.as_deref(), &paging.window()?).await?;
    let held = store::grants::load(&view.tx, view.viewer.now, &page.items, &[user]).await?;
    let with_grant = |object: Object| Some((object.clone(), *held.get(&(object.id(), user))?));
    let objects = objects::get_all(&view, &page.items).await?;
    Ok(page.holding(objects.into_iter().filter_map(with_grant).collect()))
}
