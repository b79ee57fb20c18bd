//! One request to the console: who made it, what they sent, and the ways to answer it.

use std::fmt::Display;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequest, FromRequestParts, RawPathParams, Request};
use axum::http::header::{AUTHORIZATION, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue, Method};
use axum::response::{IntoResponse, Redirect, Response};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::fields::Fields;
use super::multipart::Attachment;
use super::navigation::Navigation;
use crate::auth::token;
use crate::base::{Error, Id, Result, limits};
use crate::http::Site;
use crate::http::site::identify::SESSION_COOKIE;
use crate::http::site::origin;
use crate::http::transport::{body, form};
use crate::policy::Requirement;
use crate::service::Caller;
use crate::service::users::{self, User};

/// Stands in for the session as the source of form tokens, where there is no session.
const VISITOR_COOKIE: &str = "corpusgate_visitor";
const VISITOR_SECONDS: i64 = 24 * 60 * 60;
/// Carries a confirmation across the redirect that follows a post.
const NOTICE_COOKIE: &str = "corpusgate_notice";
const NOTICE_SECONDS: i64 = 60;

#[derive(Clone)]
pub struct PageRequest {
    pub site: Arc<Site>,
    pub headers: HeaderMap,
    pub caller: Caller,
    pub user: Option<User>,
    pub navigation: Navigation,
    pub path: String,
    /// The path's `{id}`, if it has one.
    pub subject: Option<String>,
    pub query: Fields,
    pub is_post: bool,
    /// What was posted.
    pub input: Fields,
    pub files: Arc<[Attachment]>,
    /// Why what was posted was refused.
    pub refusal: Option<Error>,
    /// What is wrong with each corpus or document that the refusal names.
    pub reasons: Vec<Reason>,
    pub notice: Option<String>,
    /// What each form must send back. Another site can neither read it nor work it out.
    pub form_token: String,
}

#[derive(Clone)]
pub struct Reason {
    /// None if the viewer cannot see the object.
    pub title: Option<String>,
    pub sentence: String,
}

/// The `Set-Cookie` values that a request calls for, whatever its answer.
pub struct Cookies(Vec<String>);

impl Cookies {
    /// The handler's own cookies come last, and so prevail.
    pub fn add_to(self, mut response: Response) -> Response {
        let headers = response.headers_mut();
        let own: Vec<HeaderValue> = headers.get_all(SET_COOKIE).iter().cloned().collect();
        headers.remove(SET_COOKIE);
        for cookie in self.0.into_iter().flat_map(HeaderValue::try_from).chain(own) {
            headers.append(SET_COOKIE, cookie);
        }
        response
    }
}

impl PageRequest {
    /// A form with files is handed back unread, since only its route knows who may send one.
    pub async fn begin(
        site: Arc<Site>,
        incoming: Request,
    ) -> Result<(Self, Cookies, Option<Body>)> {
        let (mut parts, content) = incoming.into_parts();
        let (headers, is_post) = (parts.headers.clone(), parts.method == Method::POST);
        let mut cookies = Vec::new();
        let mut set = |name, value: &str, seconds| {
            cookies.push(site.set_cookie(&headers, name, value, seconds));
        };

        let mut session = site.cookie(&headers, SESSION_COOKIE);
        let caller = match Caller::from_request_parts(&mut parts, &site).await {
            Err(Error::Unauthenticated(_))
                if session.is_some() && !headers.contains_key(AUTHORIZATION) =>
            {
                session = None;
                set(SESSION_COOKIE, "", 0);
                site.anonymous(site.source(&parts)).identify().await?
            }
            outcome => outcome?,
        };
        let secret = session.unwrap_or_else(|| {
            let secret = site.cookie(&headers, VISITOR_COOKIE).unwrap_or_else(token::generate);
            set(VISITOR_COOKIE, &secret, VISITOR_SECONDS);
            secret
        });
        let notice = site.cookie(&headers, NOTICE_COOKIE).map(|notice| {
            set(NOTICE_COOKIE, "", 0);
            percent_decode_str(&notice).decode_utf8_lossy().into_owned()
        });

        let parameters = RawPathParams::from_request_parts(&mut parts, &()).await;
        let parameters = parameters.map_err(|error| Error::bad_input("id", error.body_text()))?;
        let subject = parameters.iter().next().map(|(_, value)| value.to_owned());
        let uri = parts.uri.clone();
        let mut unread = None;
        let input = if is_post && form::boundary(&headers).is_some() {
            unread = Some(content);
            Fields::default()
        } else if is_post {
            let content = body::read(&caller, &headers, content).await?;
            limits::FORM_FIELDS.check(content.iter().filter(|&&byte| byte == b'&').count() + 1)?;
            let form =
                axum::Form::from_request(Request::from_parts(parts, content.into()), &()).await;
            Fields::posted(form.map_err(|error| Error::bad_input("body", error.body_text()))?.0)
        } else {
            Fields::default()
        };
        let user = match caller.viewer().user() {
            Some(id) => Some(users::by_id(&caller, id).await?),
            None => None,
        };
        let request = Self {
            navigation: Navigation::load(&caller).await?,
            path: uri.path().to_owned(),
            query: Fields::parse(uri.query().unwrap_or_default()),
            form_token: hex::encode(token::hash(&format!("form:{secret}"))),
            files: Arc::default(),
            refusal: None,
            reasons: Vec::new(),
            site,
            headers,
            caller,
            user,
            subject,
            is_post,
            input,
            notice,
        };
        Ok((request, Cookies(cookies), unread))
    }

    /// Refuses a post that did not come from a page which this browser was shown.
    pub fn require_own_form(&self) -> Result<()> {
        origin::require_same(&self.site, &self.headers)?;
        // Hashes are compared, so that the time it takes says nothing about the token.
        if token::hash(self.input.get("csrf")) == token::hash(&self.form_token) {
            return Ok(());
        }
        Err(Error::Forbidden("This form has expired. Go back, reload the page and try again."))
    }

    pub fn refused(&self, error: Error) -> Self {
        Self { refusal: Some(error), ..self.clone() }
    }

    pub fn subject(&self) -> &str {
        self.subject.as_deref().unwrap_or_default()
    }

    pub fn id<I: Id>(&self) -> Result<I> {
        I::parse("id", self.subject())
    }

    pub fn meets(&self, requirement: Requirement) -> bool {
        self.caller.viewer().meets(requirement)
    }

    pub fn may_write(&self, requirement: Requirement) -> bool {
        self.caller.may_write(requirement).is_ok()
    }

    /// This page's address, with one parameter set and its lists back at their start.
    pub fn link(&self, name: &str, value: impl Display) -> String {
        self.query.unpaged().with(name, value).at(&self.path)
    }

    /// Back to the page, with a confirmation.
    pub fn done(&self, notice: &str) -> Result<Response> {
        self.done_at(&self.query.unpaged().at(&self.path), notice)
    }

    pub fn done_at(&self, address: &str, notice: &str) -> Result<Response> {
        let notice = utf8_percent_encode(notice, NON_ALPHANUMERIC).to_string();
        let cookie = self.site.set_cookie(&self.headers, NOTICE_COOKIE, &notice, NOTICE_SECONDS);
        Ok(([(SET_COOKIE, cookie)], Redirect::to(address)).into_response())
    }
}
