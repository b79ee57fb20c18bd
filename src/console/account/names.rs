//! The form for what a user is called and found by: on one's own profile, and on their page.

use askama::Template;
use axum::response::Response;

use crate::base::{Error, Result};
use crate::console::frame::{PageRequest, words};
use crate::policy::Requirement;
use crate::service::profiles::{self, Draft};
use crate::service::users::{self, User};

#[derive(Template)]
#[template(path = "names.html")]
pub struct Names<'a> {
    request: &'a PageRequest,
    username: &'a str,
    display_name: &'a str,
    email: &'a str,
    /// Typing the email where a username is asked for leads to this user.
    is_found_by_email: bool,
    is_user_manager: bool,
    may_vouch: bool,
}

impl<'a> Names<'a> {
    pub async fn of(request: &'a PageRequest, user: &'a User) -> Result<Self> {
        let email = user.email.as_deref().unwrap_or_default();
        let is_found_by_email = match users::by_name(&request.caller, email).await {
            Err(Error::NotFound { .. } | Error::BadInput { .. }) => false,
            found => found?.id == user.id,
        };
        let is_user_manager = request.meets(Requirement::MANAGE_USERS);
        Ok(Self {
            request,
            username: &user.username,
            display_name: user.display_name.as_deref().unwrap_or_default(),
            email,
            is_found_by_email,
            is_user_manager,
            may_vouch: is_user_manager && user.email.is_some() && user.email_key.is_none(),
        })
    }

    fn email_hint(&self) -> &'static str {
        match (self.is_found_by_email, self.is_user_manager) {
            (true, true) => "It finds this account, in place of the username.",
            (true, false) => {
                "It finds this account, so you can sign in with it. A new one must be confirmed first."
            }
            (false, true) if self.email.is_empty() => "One that you enter will find this account.",
            (false, true) => "It does not find this account: it is unconfirmed, or another’s too.",
            (false, false) => "It does not find this account until a manager of users confirms it.",
        }
    }
}

pub async fn save(request: PageRequest) -> Result<Response> {
    let (caller, input) = (&request.caller, &request.input);
    let id = if request.subject.is_some() { request.id()? } else { caller.viewer().signed_in()? };
    // A manager who sends an email vouches for it, which saving another field must not do.
    let is_meant = |&email: &&str| email != input.get("shownEmail") || input.has("vouch");
    let draft = Draft {
        username: input.sent("username"),
        email: input.sent("email").filter(is_meant),
        display_name: input.sent("displayName"),
    };
    profiles::update(caller, id, draft).await?;
    request.done("The names and email are saved.")
}
