//! One user's page: their names, roles, groups, tokens and account.

use askama::Template;
use axum::response::Response;

use super::roles::{choice, may_confer};
use super::users::{Account, core_role, core_roles};
use crate::base::{Expiry, GroupId, Result, Timestamp};
use crate::console::account::names::Names;
use crate::console::account::profile;
use crate::console::account::tokens::Tokens;
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::console::sharing::handover::Handover;
use crate::policy::Requirement;
use crate::policy::role::RoleKey;
use crate::service::effective_roles::{self, HeldRole};
use crate::service::groups::{self, Group, Membership};
use crate::service::{accounts, invitations, role_grants, roles, users};

#[derive(Template)]
#[template(path = "user.html")]
struct UserPage<'a> {
    request: &'a PageRequest,
    account: &'a Account,
    /// These three are empty where the viewer may change nothing.
    core_roles: Vec<Choice>,
    further_roles: Vec<Choice>,
    revocable: Vec<&'a HeldRole>,
    names: Option<Names<'a>>,
    groups: Listing<(Group, Membership)>,
    /// Their groups whose members the viewer may change.
    leavable: Vec<GroupId>,
    /// The groups that they could be added to.
    joinable: Option<Listing<Group>>,
    tokens: Option<Tokens>,
    handover: Option<Handover>,
    may_edit: bool,
    invitation_works: bool,
}

impl UserPage<'_> {
    fn end_of_core_role(&self) -> Option<Timestamp> {
        let held_roles = &self.account.held_roles;
        let key = held_roles.core_role()?.key();
        held_roles.direct().find(|held| held.role.key == key)?.expiry().time()
    }

    /// What to know before deactivating them.
    fn consequence(&self) -> String {
        let warning = match self.handover.as_ref().map(|handover| &handover.at_risk) {
            Some(Some(count)) => format!(" {count} would be left without a manager."),
            Some(None) => String::new(),
            None => " An administrator can hand over what only they manage.".to_owned(),
        };
        format!(
            "Their sessions end and their tokens stop working. Their grants are kept, in case they \
             return.{warning}"
        )
    }
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let (caller, viewer) = (&request.caller, &request.caller.viewer());
    let user = users::by_id(caller, request.id()?).await?;
    let held_roles = effective_roles::of_user(caller, user.id).await?;
    let account = Account::new(&request, user, held_roles);
    let Account { user, held_roles, .. } = &account;

    let graph = roles::graph(caller).await?;
    let is_editable = accounts::is_editable(caller, user.id).await?;
    let may_edit = is_editable && request.may_write(Requirement::MANAGE_USERS);
    let confers = |key: &RoleKey| is_editable && may_confer(&request, &graph, key);
    let is_further = |key: &RoleKey| !key.is_core() && confers(key);

    let their_groups = profile::groups_of(&request, user).await?;
    let listed: Vec<_> = their_groups.rows.iter().map(|(group, _)| group.clone()).collect();
    let invitation_works =
        request.meets(Requirement::MANAGE_USERS) && invitations::works(caller, user).await?;
    let mut page = UserPage {
        invitation_works,
        request: &request,
        account: &account,
        core_roles: core_roles(held_roles.core_role(), |role| confers(&role.key())),
        further_roles: graph.iter().filter(|role| is_further(&role.key)).map(choice).collect(),
        revocable: held_roles.direct().filter(|held| is_further(&held.role.key)).collect(),
        names: if may_edit { Some(Names::of(&request, user).await?) } else { None },
        groups: their_groups,
        leavable: super::groups::changeable(&request, &graph, &listed).await?,
        joinable: None,
        tokens: None,
        handover: None,
        may_edit,
    };
    if request.may_write(Requirement::MANAGE_USERS) {
        let pager = request.pager("joinable").sized(8);
        let found = groups::list(caller, pager.phrase(), &pager.paging()).await?;
        let mut joinable = pager.list(found, Group::sort_name);
        let changeable = super::groups::changeable(&request, &graph, &joinable.rows).await?;
        joinable.rows.retain(|group| changeable.contains(&group.id) && !listed.contains(group));
        page.joinable = Some(joinable);
    }
    if viewer.may_see_account(user.id) {
        page.tokens = Some(Tokens::of(&request, user, may_edit).await?);
    }
    if request.meets(Requirement::ADMIN) {
        page.handover = Some(Handover::of(&request, user.id).await?);
    }
    request.page(&words::person(user), &page)
}

pub async fn set_core_role(request: PageRequest) -> Result<Response> {
    let role = core_role(&request.input)?;
    let expiry = request.input.has("forGood").then_some(Expiry::NEVER);
    role_grants::set_core_role(&request.caller, request.id()?, role, expiry).await?;
    request.done("The core role is saved.")
}

pub async fn grant_role(request: PageRequest) -> Result<Response> {
    let key = request.input.role_key("roleKey")?;
    let expiry = Some(request.input.expiry()?).filter(|&expiry| expiry != Expiry::NEVER);
    role_grants::grant(&request.caller, request.id()?, key, expiry).await?;
    request.done("The role is granted.")
}

pub async fn revoke_role(request: PageRequest) -> Result<Response> {
    let key = request.input.role_key("row")?;
    role_grants::revoke(&request.caller, request.id()?, &key).await?;
    request.done("The role is revoked.")
}

pub async fn join(request: PageRequest) -> Result<Response> {
    groups::set_member(&request.caller, request.input.id("row")?, request.id()?, true).await?;
    request.done("They are in the group now.")
}

pub async fn leave(request: PageRequest) -> Result<Response> {
    super::groups::take_out(&request, request.input.id("row")?, request.id()?).await
}

pub async fn set_active(request: PageRequest) -> Result<Response> {
    let is_active = request.input.get("row") == "active";
    accounts::set_active(&request.caller, request.id()?, is_active).await?;
    let notice =
        if is_active { "The account is active again." } else { "The account is deactivated." };
    request.done(notice)
}

pub async fn reset_password(request: PageRequest) -> Result<Response> {
    accounts::set_password(&request.caller, request.id()?, request.input.get("password")).await?;
    request.done(if request.caller.viewer().is(request.id()?) {
        "The password is set, and your other sessions have ended."
    } else {
        "The password is set, and their sessions and tokens have ended."
    })
}
