//! Signing out here and at the identity provider too.

use askama::Template;
use axum::http::header::{REFRESH, SET_COOKIE};
use axum::response::{AppendHeaders, IntoResponse, Response};
use url::Url;

use crate::auth::oidc::Provider;
use crate::base::{Error, Result};
use crate::console::frame::{PageRequest, layout};
use crate::http::site::identify::SESSION_COOKIE;
use crate::service::sessions;

#[derive(Template)]
#[template(path = "signed_out.html")]
struct SignedOut {
    onward: Option<Url>,
}

impl PageRequest {
    pub fn may_sign_out_at_provider(&self) -> bool {
        self.user.as_ref().is_some_and(|user| user.issuer.is_some())
            && self.site.provider.as_ref().is_some_and(Provider::may_sign_browsers_out)
    }
}

/// The session here ends even if the provider is down. The browser is sent on by a page, because
/// `form-action 'self'` would stop a redirect to another origin.
pub async fn sign_out(request: PageRequest) -> Result<Response> {
    let PageRequest { site, headers, caller, .. } = &request;
    let provider = site.provider.as_ref();
    let provider =
        provider.ok_or(Error::Forbidden("Single sign-on is not set up on this server."))?;
    sessions::sign_out(caller).await?;
    let onward = provider.sign_out_url(&format!("{}/login", site.url(headers))).await.ok();
    let refresh = onward.as_ref().map(|url| (REFRESH, format!("0; url={url}")));
    let cookie = (SET_COOKIE, site.set_cookie(headers, SESSION_COOKIE, "", 0));
    let page = layout::render(None, "Signed out", &SignedOut { onward })?;
    Ok((AppendHeaders(refresh.into_iter().chain([cookie])), page).into_response())
}
