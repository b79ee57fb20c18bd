//! Seeing and changing grants. Every change to a grant, whoever asks for it, is a [`Plan`].

use std::collections::{HashMap, HashSet};

use futures_util::future::join;

use super::masks::Granted;
use super::removal::{self, Masked};
use super::tenure;
use crate::base::{
    CorpusId, Error, Expiry, GranteeId, Id, ObjectId, Page, Paging, Refusals, Result, only,
};
use crate::policy::tenure::at_stake;
use crate::policy::{ALL, CRUD, Grant, Permission, Permissions, Permit, Term, escalation, to};
use crate::service::events::{Event, Target};
use crate::service::objects::{self, Object};
use crate::service::{Caller, Change, users, where_allowed};
use crate::store::LockSet;
pub use crate::store::grants::Order;
use crate::store::groups::Group;
use crate::store::users::User;
use crate::store::{self, Tx, View};
use crate::text;
use crate::text::collation::SortName;

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "most grantees are users")]
pub enum Grantee {
    User(User),
    Group(Group),
}

impl Grantee {
    pub fn id(&self) -> GranteeId {
        match self {
            Self::User(user) => user.id.into(),
            Self::Group(group) => group.id.into(),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::User(user) => &user.username,
            Self::Group(group) => &group.name,
        }
    }

    pub(super) fn target(&self) -> Target<GranteeId> {
        Target::new(self.id(), self.name())
    }

    /// In a list of users and groups together.
    pub fn sort_name(&self) -> SortName {
        match self {
            Self::User(user) => user.sort_name(),
            Self::Group(group) => {
                SortName { unique: format!("{}\t", group.name_key), ..group.sort_name() }
            }
        }
    }
}

pub async fn grantees(tx: &Tx, ids: &[GranteeId]) -> Result<HashMap<GranteeId, Grantee>> {
    let users = store::users::find(tx, &only(ids.iter().copied())).await?;
    let groups = store::groups::find(tx, &only(ids.iter().copied())).await?;
    let all =
        users.into_values().map(Grantee::User).chain(groups.into_values().map(Grantee::Group));
    Ok(all.map(|grantee| (grantee.id(), grantee)).collect())
}

/// The ways in which a client can name a grantee.
#[derive(Clone, Debug)]
pub enum Named {
    Id(GranteeId),
    User(String),
    Group(String),
}

impl Named {
    pub(super) async fn find(&self, tx: &Tx) -> Result<Grantee> {
        match self {
            Self::Id(id) => grantees(tx, &[*id]).await?.remove(id).ok_or_else(|| id.not_found()),
            Self::User(name) => users::named(tx, name).await.map(Grantee::User),
            Self::Group(name) => users::group_named(tx, name).await.map(Grantee::Group),
        }
    }
}

/// The three usual grants on a corpus. The roster is these names for its grants, and nothing more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString, strum::EnumIter)]
pub enum MemberRole {
    Viewer,
    Editor,
    Admin,
}

impl MemberRole {
    pub fn permissions(self) -> Permissions {
        match self {
            Self::Viewer => Permission::Read.into(),
            Self::Editor => CRUD | Permission::Comment,
            Self::Admin => ALL,
        }
    }

    pub fn of(grant: &Grant) -> Option<Self> {
        <Self as strum::IntoEnumIterator>::iter()
            .find(|role| role.permissions() == grant.permissions())
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Edit {
    /// Replace the grant. What is `None` stays as it is.
    Replace {
        permissions: Permissions,
        expiry: Option<Expiry>,
        approved: Option<bool>,
    },
    Add(Permissions),
    /// Add for a while, and then leave the grant as it was.
    AddUntil(Term),
    Remove(Permissions),
}

impl Edit {
    /// Whether it asks for the whole grant to go.
    fn is_removal(self) -> bool {
        match self {
            Self::Replace { permissions, .. } => permissions.is_empty(),
            Self::Remove(permissions) => permissions.contains(Permission::Read),
            Self::Add(_) | Self::AddUntil(_) => false,
        }
    }

    fn given(self) -> Permissions {
        match self {
            Self::Replace { permissions, .. }
            | Self::Add(permissions)
            | Self::AddUntil(Term { permissions, .. }) => {
                Grant::NONE.with(permissions).permissions()
            }
            Self::Remove(_) => Permissions::empty(),
        }
    }

    fn apply(self, grant: Grant, object: ObjectId) -> Grant {
        match self {
            Self::Replace { permissions, expiry, approved } => {
                let mut grant = match expiry {
                    Some(expiry) => grant.replaced(Term { permissions, expiry }),
                    None => grant.reshaped(permissions),
                };
                if let (Some(approved), ObjectId::Corpus(_)) = (approved, object) {
                    grant.approved = approved;
                }
                grant
            }
            Self::Add(permissions) => grant.with(permissions),
            Self::AddUntil(term) => grant.extended(term),
            Self::Remove(permissions) => grant.without(permissions),
        }
    }
}

/// A change to one grantee's grants that has passed every check.
pub struct Plan {
    pub grantee: Grantee,
    /// Only for the objects on which something changes.
    pub steps: Vec<Step>,
    /// All of them, as they were before.
    objects: Vec<Object>,
    pub is_removal: bool,
}

pub struct Step {
    pub object: Object,
    permit: Permit<ObjectId, to::Manage>,
    before: Grant,
    pub after: Grant,
}

impl Plan {
    pub async fn new(view: &View, ids: &[ObjectId], grantee: &Named, edit: Edit) -> Result<Self> {
        let mut refusals = Refusals::among(ids);
        let managed = objects::permitted::<to::Manage>(view, ids, &mut refusals);
        let (objects, grantee) = join(managed, grantee.find(&view.tx)).await;
        let (objects, grantee) = (objects?, refusals.require(grantee)?);
        let grants = store::grants::load(&view.tx, view.viewer.now, ids, &[grantee.id()]).await?;

        let mut steps = Vec::new();
        for object in objects.iter().cloned() {
            let before = grants.get(&(object.id(), grantee.id())).copied().unwrap_or(Grant::NONE);
            let after = edit.apply(before, object.id());
            let touched = before.difference(&after);
            let may = escalation::may_pass_on(object.id(), object.decision(), touched);
            if refusals.check(object.id(), may).is_some() && !touched.is_empty() {
                steps.push(Step { permit: object.permit()?, object, before, after });
            }
        }

        let beneficiary = tenure::beneficiary(view, grantee.id()).await?;
        let conferral = |Step { object, before, after, .. }: &Step| {
            (object.id(), at_stake(before, after, beneficiary), *after)
        };
        refusals.add_all(tenure::refused(view, steps.iter().map(conferral).collect()).await?);

        let loses_manager =
            |step: &&Step| step.before.manages_lastingly() && !step.after.manages_lastingly();
        let at_risk: Vec<_> =
            steps.iter().filter(loses_manager).map(|step| step.object.id()).collect();
        refusals.add_all(orphaned(view, grantee.id(), &at_risk, None).await?);
        refusals.finish()?;
        Ok(Self { grantee, steps, objects, is_removal: edit.is_removal() })
    }

    /// Also returns the objects on which, or on whose documents, a grant has changed.
    pub async fn carry_out(self, change: &Change) -> Result<(Vec<ObjectId>, Vec<Event>)> {
        let grants: Vec<_> = self.steps.iter().map(|step| (step.permit, step.after)).collect();
        let is_from_corpus = self.is_removal
            && self.steps.iter().any(|step| matches!(step.object, Object::Corpus(_)));
        let masked = match &self.grantee {
            Grantee::Group(group) if is_from_corpus => Some(Masked::of(change, group.id).await?),
            _ => None,
        };
        store::grants::replace(&change.tx, self.grantee.id(), &grants).await?;
        let event = |Step { object, before, after, .. }: &Step| {
            Event::GrantChanged(object.into(), self.grantee.target(), [*before, *after])
        };
        let mut events = Vec::from_iter(self.steps.iter().map(event));
        let mut changed: HashSet<_> = self.steps.iter().map(|step| step.object.id()).collect();
        let mut ids = Vec::from_iter(self.objects.iter().map(Object::id));
        if self.is_removal {
            let (owners, further) = removal::follow(change, &self.grantee, &ids).await?;
            changed.extend(owners.into_iter().map(ObjectId::from));
            events.extend(further);
        }
        if let Some(masked) = masked {
            events.extend(masked.settle(change).await?);
        }
        ids.retain(|id| changed.contains(id));
        Ok((ids, events))
    }
}

/// Fails if any object would be [`orphaned`].
pub async fn keep_a_manager_besides(
    view: &View,
    grantee: GranteeId,
    objects: &[ObjectId],
    new_owner: Option<CorpusId>,
) -> Result<()> {
    let orphans = orphaned(view, grantee, objects, new_owner).await?;
    orphans.into_iter().try_for_each(|(_, reason)| Err(reason))
}

/// The objects that would have no manager without `grantee`'s grants on them, and under their `new_owner` if any.
pub async fn orphaned(
    view: &View,
    grantee: GranteeId,
    objects: &[ObjectId],
    new_owner: Option<CorpusId>,
) -> Result<Vec<(ObjectId, Error)>> {
    if objects.is_empty() || view.viewer.is_superuser {
        return Ok(Vec::new());
    }
    let orphans = store::managers::only(&view.tx, grantee, Some(objects), new_owner).await?;
    let orphans = objects.iter().filter(|id| orphans.contains(id));
    Ok(orphans.map(|&id| (id, Error::LastManager(format!("`{id}`")))).collect())
}

/// Removes the viewer's own direct grant on each object. That takes no permission, and leaves it to
/// the caller to see that a manager remains.
pub async fn give_up(change: &Change, objects: &[Object]) -> Result<Vec<Event>> {
    let me = Grantee::User(users::get(change, change.viewer.signed_in()?).await?);
    let ids: Vec<ObjectId> = objects.iter().map(Object::id).collect();
    let held = store::grants::load(&change.tx, change.viewer.now, &ids, &[me.id()]).await?;
    let (mut permits, mut events) = (Vec::new(), Vec::new());
    for object in objects {
        if let Some(grant) = held.get(&(object.id(), me.id())) {
            permits.push(object.permit()?);
            events.push(Event::GrantChanged(object.into(), me.target(), [*grant, Grant::NONE]));
        }
    }
    store::grants::give_up(&change.tx, change.viewer.signed_in()?, &permits).await?;
    Ok(events)
}

/// What came of a change to the access of some objects.
pub struct Outcome {
    /// Those that the caller can still see.
    pub visible: Vec<Object>,
    /// Those that were not as asked already.
    pub changed: Vec<ObjectId>,
    /// None unless the change was to a grant.
    pub granted: Option<Granted>,
}

/// All or nothing.
pub async fn change(
    caller: &Caller,
    ids: &[ObjectId],
    grantee: &Named,
    edit: Edit,
) -> Result<Outcome> {
    let ids = objects::distinct("objectIds", ids)?;
    let change = caller
        .write_on(LockSet::default().changing(ids.iter().copied()).revoking(edit.is_removal()))
        .await?;
    let plan = Plan::new(&change, &ids, grantee, edit).await?;
    let granted =
        Granted { grantee: plan.grantee.clone(), permissions: edit.given(), objects: ids.clone() };
    let is_own = change.viewer.grantees.contains(&plan.grantee.id());
    let mut visible = plan.objects.clone();
    let (changed, events) = plan.carry_out(&change).await?;
    if is_own {
        visible = objects::still_visible(&change, &ids).await?;
    }
    change.commit(events).await?;
    Ok(Outcome { visible, changed, granted: Some(granted) })
}

/// One grant on some object.
#[derive(Clone, Debug)]
pub struct Share {
    pub grantee: Grantee,
    pub grant: Grant,
}

/// For each object that the caller manages, its unexpired grants. The objects are of one type.
pub async fn list<K: Order>(
    caller: &Caller,
    objects: &[Object],
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Vec<Option<Page<Share>>>> {
    let (view, objects) = objects::read_about(caller, objects).await?;
    let window = paging.window::<K>()?;
    let phrase = text::search(phrase)?;
    let managed = |object: &Object| object.is_managed_by(&view.viewer).then(|| object.id());
    where_allowed(&objects, managed, async |ids| {
        let pages = store::grants::pages(&view, &ids, phrase.as_deref(), &window).await?;
        let holders: Vec<_> =
            pages.iter().flat_map(|page| &page.items).map(|&(id, _)| id).collect();
        let holders = grantees(&view.tx, &holders).await?;
        let share = |&(id, grant): &(GranteeId, Grant)| {
            Some(Share { grantee: holders.get(&id)?.clone(), grant })
        };
        let fill = |page: &Page<_>| page.holding(page.items.iter().filter_map(share).collect());
        Ok(pages.iter().map(fill).collect())
    })
    .await
}
