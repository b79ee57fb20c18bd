//! The step between a form and its change: who would gain or lose what. The page repeats the form
//! in hidden fields, and its button adds `confirmed`.

use std::fmt::Display;

use askama::Template;
use axum::response::Response;

use super::listing::{Listing, Place, by_name};
use super::page_request::PageRequest;
use super::words;
use crate::error::Result;
use crate::page::Paging;
use crate::service::objects::Object;
use crate::service::previews::{Effect, Preview};
use crate::service::users::User;

pub struct Review<'a> {
    request: &'a PageRequest,
    place: Place<'a>,
    title: String,
    statements: Vec<(&'static str, String)>,
    /// Documents of the corpus on which the effect can be seen instead.
    pub samples: Vec<Object>,
    /// The one of them on which it is shown.
    pub sample: Option<String>,
}

#[derive(Template)]
#[template(path = "review.html")]
struct Page<'a> {
    request: &'a PageRequest,
    review: &'a Review<'a>,
    affected: Listing<(User, Effect)>,
    anonymous: Option<Effect>,
}

impl<'a> Review<'a> {
    pub fn of(request: &'a PageRequest, object: &Object) -> Self {
        Self {
            request,
            place: request.place("affected"),
            title: object.title().to_owned(),
            statements: Vec::new(),
            samples: Vec::new(),
            sample: None,
        }
    }

    /// Adds a line to the summary of the change.
    pub fn states(&mut self, label: &'static str, value: impl Display) {
        self.statements.push((label, value.to_string()));
    }

    /// It is posted with the form, since the preview has no address of its own.
    pub fn phrase(&self) -> Option<&str> {
        self.request.input.filled("affected")
    }

    pub fn paging(&self) -> Paging {
        self.place.paging()
    }

    pub fn show(&self, preview: Preview) -> Result<Response> {
        let page = Page {
            request: self.request,
            review: self,
            affected: self.place.list(preview.users, |(user, _)| by_name(user)),
            anonymous: Some(preview.anonymous).filter(|effect| *effect != Effect::default()),
        };
        self.request.page("Review the change", &page)
    }
}
