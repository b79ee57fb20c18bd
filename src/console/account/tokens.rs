//! Personal access tokens: one's own on the profile, and someone else's on their page.

use askama::Template;
use axum::response::Response;

use crate::base::Result;
use crate::console::frame::{Listing, PageRequest};
use crate::service::tokens::{self, NewToken, Token};
use crate::service::users::User;

pub struct Tokens {
    pub list: Listing<Token>,
    pub may_revoke: bool,
    pub may_create: bool,
}

impl Tokens {
    pub async fn of(request: &PageRequest, owner: &User, may_edit: bool) -> Result<Self> {
        let pager = request.pager("tokens").sized(10);
        let pages =
            tokens::list(&request.caller, &[owner.id], pager.phrase(), &pager.paging()).await?;
        Ok(Self {
            list: pager.list_of_one(pages, |token: &Token| token.id),
            may_revoke: may_edit,
            may_create: may_edit && tokens::is_issuable(&request.caller.viewer(), owner),
        })
    }
}

#[derive(Template)]
#[template(path = "secret.html")]
struct Secret<'a> {
    request: &'a PageRequest,
    token: Token,
    secret: String,
}

/// Answers with the secret itself. A redirect would have to keep it somewhere.
pub async fn create(request: PageRequest) -> Result<Response> {
    let new = NewToken {
        owner: request.subject.is_some().then(|| request.id()).transpose()?,
        name: request.input.get("name"),
        expiry: Some(request.input.expiry()?),
        is_read_only: request.input.has("readOnly"),
    };
    let (token, secret) = tokens::create(&request.caller, new).await?;
    request.page("Token created", &Secret { request: &request, token, secret })
}

pub async fn rotate(request: PageRequest) -> Result<Response> {
    let (token, secret) = tokens::rotate(&request.caller, request.input.id("row")?).await?;
    request.page("Secret replaced", &Secret { request: &request, token, secret })
}

pub async fn revoke(request: PageRequest) -> Result<Response> {
    tokens::revoke(&request.caller, request.input.id("row")?).await?;
    request.done("The token is revoked.")
}
