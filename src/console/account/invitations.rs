//! Inviting someone, and the page that their link leads to.

use askama::Template;
use axum::http::header::SET_COOKIE;
use axum::response::Response;

use crate::base::{Error, Result};
use crate::console::frame::{HOME, PageRequest, words};
use crate::service::invitations::{self, Invitation};
use crate::service::users::User;

#[derive(Template)]
#[template(path = "invited.html")]
struct Invited {
    invitation: Invitation,
}

/// Answers with the link itself. A redirect would have to keep it somewhere.
pub async fn invite(request: PageRequest) -> Result<Response> {
    let input = &request.input;
    let (email, name) = (input.filled("email"), input.filled("displayName"));
    let invitation =
        invitations::invite(&request.caller, input.get("username"), email, name).await?;
    request.page("Invitation created", &Invited { invitation })
}

pub async fn renew(request: PageRequest) -> Result<Response> {
    let invitation = invitations::renew(&request.caller, request.id()?).await?;
    request.page("Invitation renewed", &Invited { invitation })
}

#[derive(Template)]
#[template(path = "invitation.html")]
struct Accept<'a> {
    request: &'a PageRequest,
    invitee: User,
}

#[derive(Template)]
#[template(path = "invitation_closed.html")]
struct Closed<'a> {
    error: &'a Error,
}

pub async fn show(mut request: PageRequest) -> Result<Response> {
    request.caller.release();
    match invitations::invitee(&request.caller, request.query.get("token")).await {
        Ok(invitee) => request.page("Choose a password", &Accept { request: &request, invitee }),
        Err(error @ Error::Unauthenticated(_)) => {
            // The page says it already.
            request.refusal = None;
            request.error_page(&error, "This link no longer works", &Closed { error: &error })
        }
        Err(error) => Err(error),
    }
}

pub async fn accept(request: PageRequest) -> Result<Response> {
    let (secret, password) = (request.query.get("token"), request.input.get("password"));
    // The link works once, so a slip of the finger would lock them out.
    if password != request.input.get("repeatedPassword") {
        return Err(Error::bad_input("repeatedPassword", "the two passwords differ"));
    }
    request.caller.release();
    let session = invitations::accept(&request.caller, secret, password).await?;
    let mut response = request.done_at(HOME, "Your password is set, and you are signed in.")?;
    let cookie = request.site.session_cookie(&request.headers, &session);
    response.headers_mut().append(SET_COOKIE, cookie.try_into().map_err(Error::internal)?);
    Ok(response)
}
