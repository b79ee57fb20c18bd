//! A page together with its forms, and the one way from a request to either.
//!
//! A form posts to the address of its page, and names itself in the field `form`. No handler is
//! reached but through [`Screen::answer`], so none can miss the checks against forged posts, or
//! fail to show a refused form again.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use futures_util::future::BoxFuture;

use super::visit::Visit;
use super::{failure, login};
use crate::error::{Error, Result};
use crate::http::{Shared, Site, problem};
use crate::policy::Requirement;

type Handler = Box<dyn Fn(Visit) -> BoxFuture<'static, Result<Response>> + Send + Sync>;

fn boxed<F: Future<Output = Result<Response>> + Send + 'static>(
    handler: fn(Visit) -> F,
) -> Handler {
    Box::new(move |visit| Box::pin(handler(visit)))
}

pub struct Screen {
    path: &'static str,
    requirement: Requirement,
    page: Handler,
    forms: HashMap<&'static str, Handler>,
}

impl Screen {
    pub fn new<F>(path: &'static str, requirement: Requirement, page: fn(Visit) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        Self { path, requirement, page: boxed(page), forms: HashMap::new() }
    }

    pub fn form<F>(mut self, name: &'static str, action: fn(Visit) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        self.forms.insert(name, boxed(action));
        self
    }

    pub fn mount(self, router: Router<Arc<Site>>) -> Router<Arc<Site>> {
        let (path, screen) = (self.path, Arc::new(self));
        let serve = move |State(site): Shared, request: Request| async move {
            let (visit, cookies) = Visit::begin(site, request).await?;
            let outcome = screen.answer(&visit).await;
            let response = outcome.or_else(|error| failure::page(Some(&visit), &error))?;
            Ok::<_, Error>(cookies.add_to(response))
        };
        router.route(path, get(serve.clone()).post(serve))
    }

    async fn answer(&self, visit: &Visit) -> Result<Response> {
        if visit.user.is_none() && self.requirement != Requirement::Nothing {
            return Ok(login::detour(visit).into_response());
        }
        visit.caller.viewer().require(self.requirement)?;
        if !visit.is_post {
            return (self.page)(visit.clone()).await;
        }

        visit.require_own_form()?;
        let action = self.forms.get(visit.input.get("form"));
        let action =
            action.ok_or_else(|| Error::bad_input("form", "this page has no such form"))?;
        match action(visit.clone()).await {
            Ok(response) => Ok(response),
            Err(error) => {
                let page = (self.page)(visit.refused(error.clone())).await?;
                Ok(problem::respond(&error, page))
            }
        }
    }
}
