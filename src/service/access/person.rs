//! Someone who is asked about, with all that their decisions and explanations rest on.

use std::sync::Arc;

use itertools::Itertools;

use crate::base::{Expiry, Id, Result, Timestamp, UserId, only};
use crate::policy::role::Role;
use crate::policy::{Principal, Viewer};
use crate::service::effective_roles::{self, EffectiveRoles};
use crate::service::users::{self, User};
use crate::store::groups::{Group, Membership};
use crate::store::{self, View};

#[derive(Clone)]
pub struct Person {
    /// None for an anonymous visitor, and for a hypothetical member of `group`.
    pub user: Option<User>,
    group: Option<Group>,
    pub viewer: Viewer,
    pub held_roles: EffectiveRoles,
    pub memberships: Vec<Membership>,
}

impl Person {
    pub fn anonymous() -> Self {
        Self {
            user: None,
            group: None,
            viewer: Viewer::anonymous(),
            held_roles: EffectiveRoles::default(),
            memberships: Vec::new(),
        }
    }

    /// The caller, with what their present credential carries.
    pub async fn calling(view: &View) -> Result<Self> {
        let Some(id) = view.viewer.user() else { return Ok(Self::anonymous()) };
        let (user, held_roles) =
            (users::get(view, id).await?, effective_roles::of_viewer(view).await?);
        Ok(Self {
            user: Some(user),
            viewer: Viewer::clone(&view.viewer),
            held_roles,
            memberships: store::groups::memberships(&view.tx, &[id]).await?,
            ..Self::anonymous()
        })
    }

    /// A signed-in user who is in `group` and has nothing else.
    pub async fn member_of(view: &View, group: Group) -> Result<Self> {
        let held_roles = effective_roles::of_group(view, &group).await?;
        // Nobody has this id, so it has no grants and has created nothing.
        let nobody = Principal::User(UserId::generate());
        let roles = held_roles.definitions().map(Role::allowance);
        let viewer = Viewer::new(nobody, [group.id], roles, view.viewer.now);
        Ok(Self { group: Some(group), viewer, held_roles, ..Self::anonymous() })
    }

    /// What a sentence calls them.
    pub fn name(&self) -> Option<String> {
        let member = self.group.as_ref().map(|group| format!("A member of `{}`", group.name));
        member.or_else(|| Some(self.user.as_ref()?.username.clone()))
    }

    /// The snapshot of `view`, as they see it.
    pub fn view(&self, view: &View) -> View {
        View { tx: view.tx.clone(), viewer: Arc::new(self.viewer.clone()) }
    }

    /// This person, with only the grants and roles that last until `expiry`.
    pub fn until(&self, expiry: Expiry) -> Self {
        let Viewer { principal, grantees, .. } = &self.viewer;
        let roles = self.held_roles.lasting(expiry).map(Role::allowance);
        let just_before = Timestamp::from_micros(expiry.micros() - 1);
        let viewer = Viewer::new(*principal, only(grantees.iter().copied()), roles, just_before);
        Self { viewer, ..self.clone() }
    }

    pub fn is_deactivated(&self) -> bool {
        matches!(self.viewer.principal, Principal::Deactivated(_))
    }

    pub async fn get(view: &View, id: UserId) -> Result<Self> {
        Self::one(view, users::get(view, id).await?).await
    }

    pub async fn one(view: &View, user: User) -> Result<Self> {
        let id = user.id;
        Self::load(view, vec![user]).await?.pop().ok_or_else(|| id.not_found())
    }

    /// Users as they are when they sign in, with their external groups as last reported.
    pub async fn load(view: &View, users: Vec<User>) -> Result<Vec<Self>> {
        let ids: Vec<_> = users.iter().map(|user| user.id).collect();
        let memberships = store::groups::memberships(&view.tx, &ids).await?;
        let mut memberships = memberships.into_iter().into_group_map_by(|one| one.user_id);
        let person = |(user, held_roles): (User, EffectiveRoles)| {
            let memberships = memberships.remove(&user.id).unwrap_or_default();
            let principal = if user.is_active { Principal::User } else { Principal::Deactivated };
            let groups = memberships.iter().map(|membership| membership.group_id);
            let roles = held_roles.definitions().map(Role::allowance);
            let viewer = Viewer::new(principal(user.id), groups, roles, view.viewer.now);
            let viewer = Viewer { has_external_groups: true, ..viewer };
            Self { user: Some(user), viewer, held_roles, memberships, group: None }
        };
        Ok(users.into_iter().zip(effective_roles::load(view, &ids).await?).map(person).collect())
    }
}
