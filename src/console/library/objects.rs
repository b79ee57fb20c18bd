//! What the pages about one corpus or document share.

use askama::Template;
use axum::response::Response;

use super::links::{self, Link};
use crate::base::{ObjectId, Result};
use crate::console::frame::{Choice, HOME, PageRequest};
use crate::policy::{Permission, to};
use crate::service::objects::{self, Object};
use crate::service::{corpora, ownership};

/// The object that the path names, in the query's `context`.
pub async fn open(request: &PageRequest) -> Result<Object> {
    objects::open(&request.caller, request.id()?, request.query.optional_id("context")?).await
}

/// The object that the path names, for one of its managers.
pub async fn managed(request: &PageRequest) -> Result<Object> {
    let object = objects::open(&request.caller, request.id()?, None).await?;
    object.permit::<to::Manage>()?;
    Ok(object)
}

/// Where its grants are, if the viewer manages it.
pub fn sharing(request: &PageRequest, object: &Object) -> Option<String> {
    let is_managed = object.alone(&request.caller.viewer()).held().contains(Permission::Manage);
    is_managed.then(|| format!("/admin{}", links::path(object.id())))
}

#[derive(Template)]
#[template(path = "object.html")]
struct Tabbed<T: Template> {
    object: Link,
    is_owned: bool,
    /// None also if the viewer cannot see it.
    owner: Option<Link>,
    tabs: Vec<Choice>,
    content: T,
}

/// `content`, under the object's tabs.
pub async fn page(
    request: &PageRequest,
    object: &Object,
    content: impl Template,
) -> Result<Response> {
    let owner_id = match object {
        Object::Corpus(_) => None,
        Object::Document(document) => ownership::known_owner(document),
    };
    let mut owner = None;
    if let Some(id) = owner_id {
        let seen = corpora::find(&request.caller, &[id]).await?.remove(&id);
        owner = seen.map(|corpus| Link::to(&Object::Corpus(corpus)));
    }
    let (is_owned, tabs) = (owner_id.is_some(), tabs(request, object));
    let page = Tabbed { object: Link::to(object), is_owned, owner, tabs, content };
    request.page(object.title(), &page)
}

/// All but the first are for managers, so nobody else has any.
fn tabs(request: &PageRequest, object: &Object) -> Vec<Choice> {
    let Some(sharing) = sharing(request, object) else { return Vec::new() };
    let (first, own): (_, &[_]) = match object.id() {
        ObjectId::Corpus(_) => ("Documents", &[("", "Members"), ("/permissions", "Permissions")]),
        ObjectId::Document(_) => ("Content", &[("", "Permissions")]),
    };
    let shared =
        [("/settings", "Settings"), ("/access", "Who has access"), ("/history", "History")];
    let rest =
        own.iter().chain(&shared).map(|(suffix, label)| (format!("{sharing}{suffix}"), *label));
    let tabs = [(links::path(object.id()), first)].into_iter().chain(rest);
    tabs.map(|(path, label)| Choice::new(&path, label).chosen(path == request.path)).collect()
}

/// After a change, which may have been the end of the viewer's own right to manage the object.
pub fn done(request: &PageRequest, still_visible: &[Object], notice: &str) -> Result<Response> {
    if still_visible.iter().any(|object| object.allows(Permission::Manage)) {
        request.done(notice)
    } else {
        request.done_at(HOME, notice)
    }
}
