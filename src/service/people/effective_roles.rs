//! Which roles a user holds, and how each came to them.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::users::{self, User};
use crate::base::{Error, Expiry, Result, UserId, wording};
use crate::policy::role::{CoreRole, Role, RoleKey};
use crate::policy::tenure::{self, Beneficiary};
use crate::policy::{Powers, Requirement, Viewer, escalation};
use crate::service::{Caller, where_allowed};
pub use crate::store::entity::RoleGrantSource;
use crate::store::group_roles::Inherited;
use crate::store::groups::Group;
pub use crate::store::role_grants::RoleGrant;
use crate::store::{self, View};

/// One way in which a user holds a role.
#[derive(Clone, Debug)]
pub struct HeldRole {
    pub role: Arc<Role>,
    /// From the role that was granted or mapped, down to this one.
    pub chain: Arc<[RoleKey]>,
    pub root: Root,
}

#[derive(Clone, Debug)]
pub enum Root {
    Grant(RoleGrant),
    ExternalGroup(String),
    /// `is_added` is false for a member on the provider's word alone.
    Group {
        group: Arc<Group>,
        is_added: bool,
    },
}

impl HeldRole {
    pub fn is_implied(&self) -> bool {
        self.chain.len() > 1
    }

    pub fn grant(&self) -> Option<&RoleGrant> {
        if let Root::Grant(grant) = &self.root { Some(grant) } else { None }
    }

    pub fn group(&self) -> Option<&Group> {
        if let Root::Group { group, .. } = &self.root { Some(group) } else { None }
    }

    /// The provider's group that it rests on, if it rests on one.
    pub fn external_group(&self) -> Option<&str> {
        match &self.root {
            Root::ExternalGroup(group) => Some(group),
            Root::Group { group, is_added: false } => group.external_group.as_deref(),
            Root::Group { .. } | Root::Grant(_) => None,
        }
    }

    pub fn expiry(&self) -> Expiry {
        self.grant().map_or(Expiry::NEVER, |grant| grant.expires_at)
    }
}

#[derive(Clone, Debug, Default)]
pub struct EffectiveRoles {
    /// A role comes once for each grant, group or mapping that leads to it.
    pub roles: Vec<HeldRole>,
    pub external_groups: BTreeSet<String>,
}

impl EffectiveRoles {
    pub fn direct(&self) -> impl Iterator<Item = &HeldRole> {
        self.roles.iter().filter(|held| !held.is_implied() && held.grant().is_some())
    }

    pub fn via_group(&self) -> impl Iterator<Item = &HeldRole> {
        self.roles.iter().filter(|held| !held.is_implied() && held.grant().is_none())
    }

    /// The roles that are held in no other way, each once, by the way that lasts longest.
    pub fn implied(&self) -> Vec<&HeldRole> {
        let mut seen: BTreeSet<_> =
            self.direct().chain(self.via_group()).map(|held| &held.role.key).collect();
        let mut implied: Vec<_> = self.roles.iter().collect();
        implied.sort_by_key(|held| (std::cmp::Reverse(held.expiry()), held.chain.len()));
        implied.retain(|held| seen.insert(&held.role.key));
        implied
    }

    pub fn keys(&self) -> BTreeSet<&RoleKey> {
        self.roles.iter().map(|held| &held.role.key).collect()
    }

    pub fn powers(&self) -> Powers<'_> {
        self.definitions().collect()
    }

    /// The highest core role that is granted directly.
    pub fn core_role(&self) -> Option<CoreRole> {
        self.direct().filter_map(|held| CoreRole::of(&held.role.key)).max()
    }

    /// Those that are held until `expiry` at least.
    pub fn lasting(&self, expiry: Expiry) -> impl Iterator<Item = &Role> {
        self.roles.iter().filter(move |held| held.expiry() >= expiry).map(|held| &*held.role)
    }

    pub fn definitions(&self) -> impl Iterator<Item = &Role> {
        self.roles.iter().map(|held| &*held.role)
    }

    /// Whether their holder may give someone `powers`, through the role `key`, until `expiry`.
    pub fn may_confer(
        &self,
        key: &RoleKey,
        powers: Powers<'_>,
        beneficiary: Beneficiary,
        expiry: Expiry,
    ) -> Result<()> {
        tenure::may_confer(&Vec::from_iter(self.lasting(expiry)), key, powers, beneficiary)
    }

    /// Leaves what the viewer's own credential carries.
    fn as_carried_by(&mut self, viewer: &Viewer) {
        self.roles.retain(|held| viewer.has_external_groups || held.external_group().is_none());
    }
}

/// For each of `users`.
pub async fn load(view: &View, users: &[UserId]) -> Result<Vec<EffectiveRoles>> {
    if users.is_empty() {
        return Ok(Vec::new());
    }
    let graph = store::roles::graph(&view.tx).await?;
    let mut all = HashMap::<UserId, EffectiveRoles>::new();
    let mut roots = Vec::new();
    for grant in store::role_grants::grants(&view.tx, view.viewer.now, users).await? {
        roots.push((grant.user_id, grant.role_key.clone(), Root::Grant(grant)));
    }
    for (user, group, key) in store::mappings::external(&view.tx, users).await? {
        roots.extend(key.map(|key| (user, key, Root::ExternalGroup(group.clone()))));
        all.entry(user).or_default().external_groups.insert(group);
    }
    for Inherited { user_id, role_key, group, is_added } in
        store::group_roles::of_members(&view.tx, users).await?
    {
        roots.push((user_id, role_key, Root::Group { group: group.into(), is_added }));
    }
    // Many users hold the same roles, and share one copy of each.
    let mut closures = HashMap::<RoleKey, Vec<(Arc<Role>, Arc<[RoleKey]>)>>::new();
    for (user, key, root) in roots {
        let closure = closures.entry(key).or_insert_with_key(|key| {
            let shared = |(role, chain): (&Role, Vec<_>)| (Arc::new(role.clone()), chain.into());
            graph.closure(key).into_iter().map(shared).collect()
        });
        let held = |(role, chain)| HeldRole { role, chain, root: root.clone() };
        all.entry(user).or_default().roles.extend(closure.iter().cloned().map(held));
    }
    Ok(users.iter().map(|user| all.get(user).cloned().unwrap_or_default()).collect())
}

/// Those that a group gives each of its members.
pub async fn of_group(view: &View, group: &Group) -> Result<EffectiveRoles> {
    let graph = store::roles::graph(&view.tx).await?;
    let keys = store::group_roles::of_groups(&view.tx, &[group.id]).await?;
    let root = Root::Group { group: Arc::new(group.clone()), is_added: true };
    let held = |(role, chain): (&Role, Vec<_>)| HeldRole {
        role: Arc::new(role.clone()),
        chain: chain.into(),
        root: root.clone(),
    };
    let roles = keys.values().flatten().flat_map(|key| graph.closure(key)).map(held).collect();
    Ok(EffectiveRoles { roles, ..EffectiveRoles::default() })
}

/// For each user whose roles the caller may see: themselves, or anyone if they manage users or roles.
pub async fn of_users(caller: &Caller, users: &[UserId]) -> Result<Vec<Option<EffectiveRoles>>> {
    let view = caller.read(Requirement::Nothing).await?;
    let sees_all = view.viewer.meets(Requirement::INSPECT_USERS);
    let allowed = |&user: &UserId| (sees_all || view.viewer.is(user)).then_some(user);
    let mut all = where_allowed(users, allowed, async |ids| load(&view, &ids).await).await?;
    for (&user, held_roles) in users.iter().zip(&mut all) {
        if let Some(held_roles) = held_roles.as_mut().filter(|_| view.viewer.is(user)) {
            held_roles.as_carried_by(&view.viewer);
        }
    }
    Ok(all)
}

/// Like [`of_users`], but a refusal is an error.
pub async fn of_user(caller: &Caller, id: UserId) -> Result<EffectiveRoles> {
    let is_own = caller.viewer().is(id);
    let needed = if is_own { Requirement::SignedIn } else { Requirement::INSPECT_USERS };
    let view = caller.read(needed).await?;
    let user = users::get(&view, id).await?;
    Ok(of_users(caller, &[user.id]).await?.pop().flatten().unwrap_or_default())
}

/// A user whose account the viewer may change.
pub async fn editable_user(view: &View, id: UserId) -> Result<User> {
    let user = users::get(view, id).await?;
    if !view.viewer.is(id) {
        let account = format!("the account of {}", wording::quoted(&user.username));
        let held = load(view, &[id]).await?;
        let roles = held.iter().flat_map(EffectiveRoles::definitions);
        let graph = store::roles::graph(&view.tx).await?;
        escalation::may_change_account(&view.viewer, &graph, id, roles, &account)?;
    }
    Ok(user)
}

/// Whether [`editable_user`] would give the user.
pub async fn may_edit(view: &View, id: UserId) -> Result<bool> {
    match editable_user(view, id).await {
        Err(Error::Escalation { .. }) => Ok(false),
        outcome => outcome.map(|_| true),
    }
}

/// The viewer's own, as their credential carries them.
pub async fn of_viewer(view: &View) -> Result<EffectiveRoles> {
    let mut held = load(view, view.viewer.user().as_slice()).await?.pop().unwrap_or_default();
    held.as_carried_by(&view.viewer);
    Ok(held)
}

/// Whether the viewer may hold a credential of `user` until `expiry`, and with it that user's roles.
pub async fn check_tenure_of_account(view: &View, user: UserId, expiry: Expiry) -> Result<()> {
    let (own, theirs) = (of_viewer(view).await?, load(view, &[user]).await?);
    theirs.iter().flat_map(|theirs| &theirs.roles).try_for_each(|held| {
        let powers = Powers::from_iter([&*held.role]);
        own.may_confer(&held.role.key, powers, Beneficiary::Another, expiry.min(held.expiry()))
    })
}
