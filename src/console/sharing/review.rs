//! The step between a form and its change: who would gain or lose what. The page repeats the form
//! in hidden fields, and its button adds `confirmed`.

use std::fmt::Display;

use askama::Template;
use axum::response::Response;

use super::removal::Outcome;
use crate::base::{Paging, Result};
use crate::console::frame::{Listing, PageRequest, Pager, words};
use crate::service::kept;
use crate::service::objects::Object;
use crate::service::previews::{Effect, Preview};

pub struct Review<'a> {
    request: &'a PageRequest,
    pager: Pager<'a>,
    title: String,
    /// Where cancelling leads.
    back: String,
    statements: Vec<(&'static str, String)>,
    /// Documents of the corpus on which the effect can be seen instead.
    pub samples: Vec<Object>,
    /// The one of them on which it is shown.
    pub sample: Option<String>,
    /// If a user is removed, what that leaves them.
    pub outcome: Option<Outcome>,
}

struct Affected {
    name: String,
    effect: Effect,
    /// If they are removed from a corpus, how many of its documents they keep.
    kept: Option<String>,
}

#[derive(Template)]
#[template(path = "review.html")]
struct Page<'a> {
    request: &'a PageRequest,
    review: &'a Review<'a>,
    affected: Listing<Affected>,
    anonymous: Option<Affected>,
    left_public: Option<String>,
}

impl<'a> Review<'a> {
    pub fn of(request: &'a PageRequest, object: &Object) -> Self {
        Self::titled(request, object.title().to_owned(), request.path.clone())
    }

    pub fn titled(request: &'a PageRequest, title: String, back: String) -> Self {
        Self {
            request,
            pager: request.pager("affected"),
            title,
            back,
            statements: Vec::new(),
            samples: Vec::new(),
            sample: None,
            outcome: None,
        }
    }

    /// Adds a line to the summary of the change.
    pub fn add_line(&mut self, label: &'static str, value: impl Display) {
        self.statements.push((label, value.to_string()));
    }

    /// Adds what else goes when a whole grant on `object` is removed.
    pub fn add_removal_from(&mut self, object: &Object) {
        if matches!(object, Object::Corpus(corpus) if corpus.settings().owns_documents) {
            self.add_line("Their grants on the documents that it owns", "Removed");
        }
    }

    /// It is posted with the form, since the preview has no address of its own.
    pub fn phrase(&self) -> Option<&str> {
        self.request.input.filled("affected")
    }

    pub fn paging(&self) -> Paging {
        self.pager.paging()
    }

    pub async fn show(&self, preview: Preview) -> Result<Response> {
        let Preview { users, anonymous, removal, left_public } = preview;
        let left_public = match left_public {
            Some(left) => Some(words::documents(left.count(&self.request.caller).await?)),
            None => None,
        };
        let mut kept = Vec::new().into_iter();
        if let Some(removal) = removal {
            let users = users.items.iter().map(|(user, _)| user.clone()).collect();
            kept = kept::counts(&self.request.caller, removal, users).await?.into_iter();
        }
        let affected =
            self.pager.list(users, |(user, _)| user.sort_name()).map(|(user, effect)| Affected {
                name: words::person(&user),
                effect,
                kept: kept.next().flatten().map(words::documents),
            });
        let page = Page {
            request: self.request,
            review: self,
            affected,
            anonymous: (anonymous != Effect::default()).then(|| Affected {
                name: "Anonymous visitors".to_owned(),
                effect: anonymous,
                kept: None,
            }),
            left_public,
        };
        self.request.page("Review the change", &page)
    }
}
