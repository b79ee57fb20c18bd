//! Personal access tokens: one's own on the profile, and someone else's on their page.

use std::slice;

use askama::Template;
use axum::response::Response;

use super::listing::Listing;
use super::visit::Visit;
use crate::error::Result;
use crate::service::tokens::{self, NewToken, Token};
use crate::service::users::User;

pub struct Tokens {
    pub list: Listing<Token>,
    pub may_revoke: bool,
    pub may_create: bool,
}

impl Tokens {
    pub async fn of(visit: &Visit, owner: &User, may_edit: bool) -> Result<Self> {
        let place = visit.place("tokens").sized(10);
        let pages =
            tokens::list(&visit.caller, slice::from_ref(owner), place.phrase(), &place.paging())
                .await?;
        Ok(Self {
            list: place.list_of_one(pages, |token: &Token| token.id),
            may_revoke: may_edit,
            may_create: may_edit && tokens::is_issuable(visit.caller.viewer(), owner),
        })
    }
}

#[derive(Template)]
#[template(path = "secret.html")]
struct Secret<'a> {
    visit: &'a Visit,
    token: Token,
    secret: String,
}

/// Answers with the secret itself. A redirect would have to keep it somewhere.
pub async fn create(visit: Visit) -> Result<Response> {
    let new = NewToken {
        owner: visit.subject.is_some().then(|| visit.id()).transpose()?,
        name: visit.input.get("name"),
        expiry: visit.input.expiry()?,
        is_read_only: visit.input.has("readOnly"),
    };
    let (token, secret) = tokens::create(&visit.caller, new).await?;
    visit.page("Token created", &Secret { visit: &visit, token, secret })
}

pub async fn revoke(visit: Visit) -> Result<Response> {
    tokens::revoke(&visit.caller, visit.input.id("row")?).await?;
    visit.done("The token is revoked.")
}
