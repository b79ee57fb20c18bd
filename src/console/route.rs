//! A page together with its forms, and the one way from a request to either.
//!
//! A form posts to the address of its page, and names itself in the field `form`. No handler is
//! reached but through [`Route::answer`], so none can miss the checks against forged posts, or
//! fail to show a refused form again.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use futures_util::future::BoxFuture;

use super::account::login;
use super::frame::{PageRequest, failure, multipart};
use super::library::{editing, refusals};
use crate::base::{Error, Result};
use crate::http::site::origin;
use crate::http::transport::problem;
use crate::http::{Shared, Site};
use crate::policy::Requirement;

type Handler<T = Response> =
    Box<dyn Fn(PageRequest) -> BoxFuture<'static, Result<T>> + Send + Sync>;

fn boxed<T: 'static, F: Future<Output = Result<T>> + Send + 'static>(
    handler: fn(PageRequest) -> F,
) -> Handler<T> {
    Box::new(move |request| Box::pin(handler(request)))
}

pub struct Route {
    path: &'static str,
    requirement: Requirement,
    page: Handler,
    forms: HashMap<&'static str, Handler>,
    /// Present if its forms have files.
    admission: Option<Handler<()>>,
}

impl Route {
    pub fn new<F>(path: &'static str, requirement: Requirement, page: fn(PageRequest) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        Self { path, requirement, page: boxed(page), forms: HashMap::new(), admission: None }
    }

    pub fn form<F>(mut self, name: &'static str, action: fn(PageRequest) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        self.forms.insert(name, boxed(action));
        self
    }

    /// Its forms may have files, of which nothing is read unless `admit` succeeds.
    pub fn taking_files<F>(self, admit: fn(PageRequest) -> F) -> Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        Self { admission: Some(boxed(admit)), ..self }
    }

    pub fn mount(self, router: Router<Arc<Site>>) -> Router<Arc<Site>> {
        let (path, route) = (self.path, Arc::new(self));
        let serve = move |State(site): Shared, incoming: Request| async move {
            let (request, cookies, unread) = PageRequest::begin(site, incoming).await?;
            let outcome = route.answer(&request, unread).await;
            let response = outcome.or_else(|error| failure::page(Some(&request), &error))?;
            Ok::<_, Error>(cookies.add_to(response))
        };
        router.route(path, get(serve.clone()).post(serve))
    }

    async fn answer(&self, request: &PageRequest, unread: Option<Body>) -> Result<Response> {
        if let Some(page) = editing::show_unsaved(request) {
            return page;
        }
        if request.user.is_none() && self.requirement != Requirement::Nothing {
            return Ok(login::redirect(request).into_response());
        }
        request.caller.viewer().require(self.requirement)?;
        if !request.is_post {
            return (self.page)(request.clone()).await;
        }

        let received;
        let request = match (&self.admission, unread) {
            (None, _) => request,
            (Some(admit), unread) => {
                origin::require_same(&request.site, &request.headers)?;
                admit(request.clone()).await?;
                received = match unread {
                    Some(content) => multipart::receive(request, content).await,
                    None => Ok(request.clone()),
                };
                match &received {
                    Ok(request) => request,
                    Err(error) => return self.refuse(request, error).await,
                }
            }
        };
        request.require_own_form()?;
        let action = self.forms.get(request.input.get("form"));
        let action =
            action.ok_or_else(|| Error::bad_input("form", "this page has no such form"))?;
        match action(request.clone()).await {
            Ok(response) => Ok(response),
            Err(error) => self.refuse(request, &error).await,
        }
    }

    async fn refuse(&self, request: &PageRequest, error: &Error) -> Result<Response> {
        let reasons = refusals::reasons(request, error).await?;
        let refused = PageRequest { reasons, ..request.refused(error.clone()) };
        Ok(problem::respond(error, (self.page)(refused).await?))
    }
}
