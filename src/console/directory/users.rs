//! The list of users, and new ones.

use askama::Template;
use axum::response::Response;
use strum::IntoEnumIterator;

use crate::base::{Error, Result};
use crate::console::frame::{Choice, Fields, Listing, PageRequest, fields, words};
use crate::policy::role::CoreRole;
use crate::policy::{Requirement, escalation};
use crate::service::accounts::{self, NewUser};
use crate::service::effective_roles::{self, EffectiveRoles};
use crate::service::roles;
use crate::service::users::{self, User};

/// A user, as far as the viewer may know them.
pub struct Account {
    pub user: User,
    pub email: Option<String>,
    pub held_roles: EffectiveRoles,
}

impl Account {
    pub fn new(request: &PageRequest, user: User, held_roles: EffectiveRoles) -> Self {
        let is_shown = request.caller.viewer().may_see_account(user.id);
        Self { email: user.email.clone().filter(|_| is_shown), user, held_roles }
    }

    pub fn signs_in(&self) -> &'static str {
        match &self.user {
            user if user.is_service_account() => "Service account",
            user if user.issuer.is_some() => "Identity provider",
            user if user.invited_until.is_some() => "Invitation",
            _ => "Password",
        }
    }
}

#[derive(Template)]
#[template(path = "users.html")]
struct Users<'a> {
    request: &'a PageRequest,
    list: Listing<Account>,
    /// What a new user may start as. Empty if the viewer may create nobody.
    roles: Vec<Choice>,
    may_invite: bool,
}

pub fn core_roles(chosen: Option<CoreRole>, is_offered: impl Fn(CoreRole) -> bool) -> Vec<Choice> {
    let choice = |role: CoreRole| {
        Choice::new(role.key(), role)
            .hint(role.definition().description)
            .chosen(Some(role) == chosen)
    };
    CoreRole::iter().filter(|&role| is_offered(role)).map(choice).collect()
}

pub fn core_role(input: &Fields) -> Result<CoreRole> {
    let role = CoreRole::of(&input.role_key("role")?);
    role.ok_or_else(|| fields::not_allowed("role", input.get("role")))
}

pub async fn list(request: PageRequest) -> Result<Response> {
    let (caller, pager) = (&request.caller, request.pager("users"));
    let page = users::list(caller, pager.phrase(), true, &pager.paging()).await?;
    let ids = Vec::from_iter(page.items.iter().map(|user| user.id));
    let mut held_roles = effective_roles::of_users(caller, &ids).await?.into_iter();
    let account =
        |user| Account::new(&request, user, held_roles.next().flatten().unwrap_or_default());
    let list = pager.list(page, User::sort_name).map(account);
    let graph = roles::graph(caller).await?;
    let may_create = |role| {
        request.may_write(Requirement::MANAGE_USERS)
            && escalation::may_start_as(&caller.viewer(), &graph, role).is_ok()
    };
    let roles = core_roles(Some(CoreRole::DEFAULT), may_create);
    let may_invite = may_create(CoreRole::DEFAULT);
    request.page("Users", &Users { request: &request, list, roles, may_invite })
}

pub async fn create(request: PageRequest) -> Result<Response> {
    let input = &request.input;
    if input.has("password") == input.has("serviceAccount") {
        let problem = "give a password or tick “Service account”, but not both";
        return Err(Error::bad_input("password", problem));
    }
    let new = NewUser {
        username: input.get("username"),
        password: input.filled("password"),
        email: input.filled("email"),
        display_name: input.filled("displayName"),
        role: core_role(input)?,
    };
    let user = accounts::create(&request.caller, new).await?;
    request.done_at(&format!("/admin/users/{}", user.id), "The user is created.")
}
