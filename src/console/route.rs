//! A page together with its forms, and the one way from a request to either.
//!
//! A form posts to the address of its page, and names itself in the field `form`. No handler is
//! reached but through [`Route::answer`], so none can miss the checks against forged posts, or
//! fail to show a refused form again.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use futures_util::future::BoxFuture;

use super::page_request::PageRequest;
use super::{failure, login};
use crate::error::{Error, Result};
use crate::http::{Shared, Site, problem};
use crate::policy::Requirement;

type Handler = Box<dyn Fn(PageRequest) -> BoxFuture<'static, Result<Response>> + Send + Sync>;

fn boxed<F: Future<Output = Result<Response>> + Send + 'static>(
    handler: fn(PageRequest) -> F,
) -> Handler {
    Box::new(move |request| Box::pin(handler(request)))
}

pub struct Route {
    path: &'static str,
    requirement: Requirement,
    page: Handler,
    forms: HashMap<&'static str, Handler>,
}

impl Route {
    pub fn new<F>(path: &'static str, requirement: Requirement, page: fn(PageRequest) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        Self { path, requirement, page: boxed(page), forms: HashMap::new() }
    }

    pub fn form<F>(mut self, name: &'static str, action: fn(PageRequest) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        self.forms.insert(name, boxed(action));
        self
    }

    pub fn mount(self, router: Router<Arc<Site>>) -> Router<Arc<Site>> {
        let (path, route) = (self.path, Arc::new(self));
        let serve = move |State(site): Shared, incoming: Request| async move {
            let (request, cookies) = PageRequest::begin(site, incoming).await?;
            let outcome = route.answer(&request).await;
            let response = outcome.or_else(|error| failure::page(Some(&request), &error))?;
            Ok::<_, Error>(cookies.add_to(response))
        };
        router.route(path, get(serve.clone()).post(serve))
    }

    async fn answer(&self, request: &PageRequest) -> Result<Response> {
        if request.user.is_none() && self.requirement != Requirement::Nothing {
            return Ok(login::detour(request).into_response());
        }
        request.caller.viewer().require(self.requirement)?;
        if !request.is_post {
            return (self.page)(request.clone()).await;
        }

        request.require_own_form()?;
        let action = self.forms.get(request.input.get("form"));
        let action =
            action.ok_or_else(|| Error::bad_input("form", "this page has no such form"))?;
        match action(request.clone()).await {
            Ok(response) => Ok(response),
            Err(error) => {
                let page = (self.page)(request.refused(error.clone())).await?;
                Ok(problem::respond(&error, page))
            }
        }
    }
}
