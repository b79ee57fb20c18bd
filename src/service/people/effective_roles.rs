//! Which roles a user holds, and how each came to them.

use std::collections::BTreeSet;

use super::users::{self, User};
pub use crate::entity::RoleGrantSource;
use crate::error::Result;
use crate::id::UserId;
use crate::policy::role::{CoreRole, Role, RoleKey};
use crate::policy::tenure::{self, Beneficiary};
use crate::policy::{Capabilities, Requirement, Viewer, escalation};
use crate::service::{Caller, where_allowed};
pub use crate::store::role_grants::RoleGrant;
use crate::store::{self, View};
use crate::time::Expiry;
use crate::wording;

/// One way in which a user holds a role.
#[derive(Clone, Debug)]
pub struct HeldRole {
    pub role: Role,
    /// From the role that was granted or mapped, down to this one.
    pub chain: Vec<RoleKey>,
    pub root: Root,
}

#[derive(Clone, Debug)]
pub enum Root {
    Grant(RoleGrant),
    ExternalGroup(String),
}

impl HeldRole {
    pub fn is_implied(&self) -> bool {
        self.chain.len() > 1
    }

    pub fn grant(&self) -> Option<&RoleGrant> {
        if let Root::Grant(grant) = &self.root { Some(grant) } else { None }
    }

    pub fn external_group(&self) -> Option<&str> {
        if let Root::ExternalGroup(group) = &self.root { Some(group) } else { None }
    }

    pub fn expiry(&self) -> Expiry {
        self.grant().map_or(Expiry::NEVER, |grant| grant.expires_at)
    }
}

#[derive(Clone, Debug, Default)]
pub struct EffectiveRoles {
    /// A role comes once for each grant or mapping that leads to it.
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

    pub fn capabilities(&self) -> Capabilities {
        self.roles.iter().fold(Capabilities::default(), |all, held| all | held.role.capabilities)
    }

    /// The highest core role that is granted directly.
    pub fn core_role(&self) -> Option<CoreRole> {
        self.direct().filter_map(|held| CoreRole::of(&held.role.key)).max()
    }

    /// Those that are held until `expiry` at least.
    pub fn lasting(&self, expiry: Expiry) -> impl Iterator<Item = &Role> {
        self.roles.iter().filter(move |held| held.expiry() >= expiry).map(|held| &held.role)
    }

    pub fn definitions(&self) -> impl Iterator<Item = &Role> {
        self.roles.iter().map(|held| &held.role)
    }

    /// Leaves what the viewer's own credential carries.
    fn as_carried_by(&mut self, viewer: &Viewer) {
        self.roles.retain(|held| viewer.has_mapped_roles || held.grant().is_some());
    }
}

/// For each of `users`.
pub async fn load(view: &View, users: &[UserId]) -> Result<Vec<EffectiveRoles>> {
    if users.is_empty() {
        return Ok(Vec::new());
    }
    let graph = store::roles::graph(&view.db).await?;
    let mut all = std::collections::HashMap::<UserId, EffectiveRoles>::new();
    let mut roots = Vec::new();
    for grant in store::role_grants::grants(&view.db, view.viewer.now, users).await? {
        roots.push((grant.user_id, grant.role_key.clone(), Root::Grant(grant)));
    }
    for (user, group, key) in store::mappings::external(&view.db, users).await? {
        roots.extend(key.map(|key| (user, key, Root::ExternalGroup(group.clone()))));
        all.entry(user).or_default().external_groups.insert(group);
    }
    for (user, key, root) in roots {
        let held =
            |(role, chain): (&Role, _)| HeldRole { role: role.clone(), chain, root: root.clone() };
        all.entry(user).or_default().roles.extend(graph.closure(&key).into_iter().map(held));
    }
    Ok(users.iter().map(|user| all.get(user).cloned().unwrap_or_default()).collect())
}

/// For each user whose roles the caller may see: themselves, or anyone if they manage users or roles.
pub async fn of_users(caller: &Caller, users: &[User]) -> Result<Vec<Option<EffectiveRoles>>> {
    let view = caller.read(Requirement::Nothing).await?;
    let sees_all = view.viewer.meets(Requirement::INSPECT_USERS);
    let allowed = |user: &User| (sees_all || view.viewer.is(user.id)).then_some(user.id);
    let mut all = where_allowed(users, allowed, async |ids| load(&view, &ids).await).await?;
    for (user, held_roles) in users.iter().zip(&mut all) {
        if let Some(held_roles) = held_roles.as_mut().filter(|_| view.viewer.is(user.id)) {
            held_roles.as_carried_by(&view.viewer);
        }
    }
    Ok(all)
}

/// Like [`of_users`], but a refusal is an error.
pub async fn of_user(caller: &Caller, id: UserId) -> Result<EffectiveRoles> {
    let view = caller
        .read(if caller.viewer().is(id) {
            Requirement::SignedIn
        } else {
            Requirement::INSPECT_USERS
        })
        .await?;
    let user = users::get(&view, id).await?;
    Ok(of_users(caller, &[user]).await?.pop().flatten().unwrap_or_default())
}

/// A user whose account the viewer may change.
pub async fn editable_user(view: &View, id: UserId) -> Result<User> {
    let user = users::get(view, id).await?;
    if !view.viewer.is(id) {
        let account = format!("the account of {}", wording::quoted(&user.username));
        let held = load(view, &[id]).await?;
        let roles = held.iter().flat_map(EffectiveRoles::definitions);
        escalation::may_change_account(&view.viewer, id, roles, &account)?;
    }
    Ok(user)
}

/// The viewer's own, as their credential carries them.
pub async fn of_viewer(view: &View) -> Result<EffectiveRoles> {
    let mut held = load(view, view.viewer.user.as_slice()).await?.pop().unwrap_or_default();
    held.as_carried_by(&view.viewer);
    Ok(held)
}

/// Whether the viewer may give someone `capabilities`, through the role `key`, until `expiry`.
pub async fn check_tenure(
    view: &View,
    key: &RoleKey,
    capabilities: Capabilities,
    beneficiary: Beneficiary,
    expiry: Expiry,
) -> Result<()> {
    let held = of_viewer(view).await?;
    tenure::may_confer(&Vec::from_iter(held.lasting(expiry)), key, capabilities, beneficiary)
}

/// Whether the viewer may hold a credential of `user` until `expiry`, and with it that user's roles.
pub async fn check_tenure_of_account(view: &View, user: UserId, expiry: Expiry) -> Result<()> {
    let (own, theirs) = (of_viewer(view).await?, load(view, &[user]).await?);
    theirs.iter().flat_map(|theirs| &theirs.roles).try_for_each(|held| {
        let lasting = Vec::from_iter(own.lasting(expiry.min(held.expiry())));
        tenure::may_confer(&lasting, &held.role.key, held.role.capabilities, Beneficiary::Another)
    })
}
