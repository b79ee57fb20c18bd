//! What surrounds every page: the frame, the navigation and the security headers.

use askama::Template;
use axum::http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use axum::response::{Html, IntoResponse, Response};

use super::visit::Visit;
use super::words;
use crate::error::{Error, Result};
use crate::page::Paging;
use crate::policy::{Permission, Requirement};
use crate::service::objects::Search;
use crate::service::{Caller, corpora, documents};

const POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; \
                      frame-ancestors 'none'; base-uri 'none'";

#[derive(Clone, Copy)]
pub struct Section {
    pub heading: &'static str,
    pub label: &'static str,
    pub path: &'static str,
}

/// The sections that hold something for one viewer.
#[derive(Clone, Default)]
pub struct Navigation {
    sections: Vec<Section>,
    /// They manage a corpus or a document.
    pub is_manager: bool,
}

impl Navigation {
    pub async fn load(caller: &Caller) -> Result<Self> {
        let meets = |requirement| caller.viewer().meets(requirement);
        if !meets(Requirement::SignedIn) {
            return Ok(Self::default());
        }
        let managed = Search { phrase: None, can: Some(Permission::Manage) };
        let one = Paging { first: Some(1), ..Paging::default() };
        let has_corpora = meets(Requirement::ADMIN)
            || !corpora::list(caller, &managed, &one).await?.items.is_empty();
        let has_documents = meets(Requirement::ADMIN)
            || !documents::list(caller, None, &managed, &one).await?.items.is_empty();
        let is_manager = has_corpora || has_documents;
        let answers = is_manager || meets(Requirement::MANAGE_ROLES);
        let inspects = meets(Requirement::INSPECT_USERS);

        let sections = [
            (answers, "Manage", "Overview", "/admin"),
            (answers, "Manage", "Requests", "/admin/requests"),
            (has_corpora, "Manage", "Corpora", "/admin/corpora"),
            (has_documents, "Manage", "Documents", "/admin/documents"),
            (inspects, "People", "Users", "/admin/users"),
            (inspects, "People", "Groups", "/admin/groups"),
            (inspects, "People", "Roles", "/admin/roles"),
            (meets(Requirement::MANAGE_ROLES), "People", "Role mapping", "/admin/role-mapping"),
            (true, "Inspect", "Why?", "/admin/why"),
            (meets(Requirement::READ_AUDIT), "Inspect", "Audit log", "/admin/audit"),
            (true, "You", "Profile", "/profile"),
        ];
        let sections = sections.into_iter().filter(|section| section.0);
        let sections = sections.map(|(_, heading, label, path)| Section { heading, label, path });
        Ok(Self { sections: sections.collect(), is_manager })
    }

    /// Where to begin.
    pub fn home(&self) -> &'static str {
        if self.sections.iter().any(|section| section.path == "/admin") {
            "/admin"
        } else {
            "/profile"
        }
    }

    fn groups(&self) -> Vec<&[Section]> {
        self.sections.chunk_by(|one, next| one.heading == next.heading).collect()
    }

    fn around(&self, path: &str) -> Option<&Section> {
        self.sections.iter().rfind(|section| path.starts_with(section.path))
    }
}

#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    visit: Option<&'a Visit>,
    section: Option<&'a Section>,
    title: &'a str,
    content: String,
}

impl Layout<'_> {
    fn is_in(&self, section: &Section) -> bool {
        self.section.is_some_and(|current| current.path == section.path)
    }
}

pub fn render(visit: Option<&Visit>, title: &str, content: &impl Template) -> Result<Response> {
    let section = visit.and_then(|visit| visit.navigation.around(&visit.path));
    let content = content.render().map_err(Error::internal)?;
    let page = Layout { visit, section, title, content }.render().map_err(Error::internal)?;
    let headers = [(CONTENT_SECURITY_POLICY, POLICY), (REFERRER_POLICY, "same-origin")];
    Ok((headers, Html(page)).into_response())
}

impl Visit {
    pub fn page(&self, title: &str, content: &impl Template) -> Result<Response> {
        render(Some(self), title, content)
    }
}
