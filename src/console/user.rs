//! One user's page: their roles, groups, tokens and account.

use askama::Template;
use axum::response::Response;

use super::form::Choice;
use super::listing::Listing;
use super::tokens::Tokens;
use super::users::{Account, core_role, core_roles};
use super::visit::Visit;
use super::{profile, words};
use crate::error::Result;
use crate::policy::role::RoleKey;
use crate::policy::{Requirement, escalation};
use crate::service::effective_roles::{self, HeldRole};
use crate::service::groups::{self, Group};
use crate::service::{accounts, role_grants, roles, users};

#[derive(Template)]
#[template(path = "user.html")]
struct UserPage<'a> {
    visit: &'a Visit,
    account: &'a Account,
    /// These three are empty where the viewer may change nothing.
    core_roles: Vec<Choice>,
    further_roles: Vec<Choice>,
    revocable: Vec<&'a HeldRole>,
    groups: Listing<Group>,
    /// The groups that they could be added to.
    joinable: Option<Listing<Group>>,
    tokens: Option<Tokens>,
    may_edit: bool,
}

pub async fn show(visit: Visit) -> Result<Response> {
    let (caller, viewer) = (&visit.caller, visit.caller.viewer());
    let user = users::by_id(caller, visit.id()?).await?;
    let held_roles = effective_roles::of_user(caller, user.id).await?;
    let account = Account::new(&visit, user, held_roles);
    let Account { user, held_roles, .. } = &account;

    let graph = roles::graph(caller).await?;
    let is_editable = accounts::is_editable(caller, user.id).await?;
    let may_edit = is_editable && visit.may_write(Requirement::MANAGE_USERS);
    let may_assign = is_editable && visit.may_write(Requirement::MANAGE_ROLES);
    let confers = |key: &RoleKey| may_assign && escalation::may_confer(viewer, &graph, key).is_ok();
    let is_further = |key: &RoleKey| !key.is_core() && confers(key);

    let mut page = UserPage {
        visit: &visit,
        account: &account,
        core_roles: core_roles(held_roles.core_role(), |role| confers(&role.key())),
        further_roles: (graph.iter().filter(|role| is_further(&role.key)))
            .map(super::roles::choice)
            .collect(),
        revocable: held_roles.direct().filter(|held| is_further(&held.role.key)).collect(),
        groups: profile::groups_of(&visit, user).await?,
        joinable: None,
        tokens: None,
        may_edit,
    };
    if visit.may_write(Requirement::MANAGE_USERS) {
        let place = visit.place("joinable").sized(8);
        let found = groups::list(caller, place.phrase(), &place.paging()).await?;
        let mut joinable = place.list(found, super::groups::by_name);
        joinable.rows.retain(|group| !page.groups.rows.contains(group));
        page.joinable = Some(joinable);
    }
    if viewer.may_see_account(user.id) {
        page.tokens = Some(Tokens::of(&visit, user, may_edit).await?);
    }
    visit.page(&user.username, &page)
}

pub async fn set_core_role(visit: Visit) -> Result<Response> {
    role_grants::set_core_role(&visit.caller, visit.id()?, core_role(&visit.input)?).await?;
    visit.done("The core role is saved.")
}

pub async fn grant_role(visit: Visit) -> Result<Response> {
    let key = roles::parse_key("roleKey", visit.input.get("roleKey"))?;
    role_grants::grant(&visit.caller, visit.id()?, key, visit.input.expiry()?).await?;
    visit.done("The role is granted.")
}

pub async fn revoke_role(visit: Visit) -> Result<Response> {
    let key = roles::parse_key("row", visit.input.get("row"))?;
    role_grants::revoke(&visit.caller, visit.id()?, &key).await?;
    visit.done("The role is revoked.")
}

pub async fn join(visit: Visit) -> Result<Response> {
    groups::set_member(&visit.caller, visit.input.id("row")?, visit.id()?, true).await?;
    visit.done("They are in the group now.")
}

pub async fn leave(visit: Visit) -> Result<Response> {
    groups::set_member(&visit.caller, visit.input.id("row")?, visit.id()?, false).await?;
    visit.done("They are out of the group.")
}

pub async fn set_active(visit: Visit) -> Result<Response> {
    let is_active = visit.input.get("row") == "active";
    accounts::set_active(&visit.caller, visit.id()?, is_active).await?;
    visit.done(if is_active {
        "The account is active again."
    } else {
        "The account is deactivated."
    })
}

pub async fn reset_password(visit: Visit) -> Result<Response> {
    accounts::set_password(&visit.caller, visit.id()?, visit.input.get("password")).await?;
    visit.done("The password is set, and their sessions have ended.")
}
