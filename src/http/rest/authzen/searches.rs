//! The subjects, the resources or the actions for which an evaluation would be true.

use axum::Json;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::body::Body;
use super::entities::{Action, Entities, Ignored, Resource, Subject, action_name};
use super::paging::{PageRequest, PageResponse, Position};
use crate::base::{Error, Id, Key, NameKey, ObjectId, Page, Result};
use crate::policy::Permissions;
use crate::service::Caller;
use crate::service::questions::{self, Named, Question};

#[derive(Deserialize, ToSchema)]
pub struct Search {
    #[schema(required, nullable = false)]
    subject: Option<Subject>,
    /// A search for actions ignores it, and the others require it.
    action: Option<Action>,
    #[schema(required, nullable = false)]
    resource: Option<Resource>,
    context: Option<Ignored>,
    page: Option<PageRequest>,
}

#[derive(Default, Serialize, ToSchema)]
pub struct SearchResults {
    page: PageResponse,
    results: Vec<SearchResult>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum SearchResult {
    Entity {
        r#type: String,
        /// A user's username. An object's external id, or without one its id.
        id: String,
        properties: EntityProperties,
    },
    Action {
        name: String,
    },
}

#[derive(Serialize, ToSchema)]
pub struct EntityProperties {
    /// Its id in the GraphQL API.
    id: String,
}

impl SearchResult {
    fn entity(of_type: impl ToString, Named { id, name }: Named<impl Id>) -> Self {
        let properties = EntityProperties { id: id.to_string() };
        Self::Entity { r#type: of_type.to_string(), id: name, properties }
    }
}

impl Search {
    fn entities(&self) -> Entities<'_> {
        let Self { subject, action, resource, .. } = self;
        Entities { subject: subject.as_ref(), action: action.as_ref(), resource: resource.as_ref() }
    }

    fn position(&self, kind: &str) -> Result<Position> {
        let Self { subject, action, resource, context, page } = self;
        Position::read(json!([kind, subject, action, resource, context]), page.as_ref())
    }
}

/// A search that names something unknown has no results.
fn respond<T>(
    position: Position,
    found: Result<Page<T>>,
    cursor: impl Fn(&T) -> String,
    result: impl Fn(T) -> SearchResult,
) -> Result<Json<SearchResults>> {
    let found = match found {
        Err(Error::NotFound { .. }) => return Ok(Json::default()),
        found => found?,
    };
    let page = position.after(&found, cursor);
    Ok(Json(SearchResults { page, results: found.items.into_iter().map(result).collect() }))
}

/// Search for subjects
///
/// The users who may do the action to the resource, by name.
#[utoipa::path(
    post, path = "/search/subject", request_body = Search,
    responses((status = OK, description = "One page.", body = SearchResults))
)]
pub async fn search_subjects(
    caller: Caller,
    Body(search): Body<Search>,
) -> Result<Json<SearchResults>> {
    let given = search.entities();
    let (is_user, permission) = (given.subject_type()?, given.permission()?);
    let (among, object) = (given.among()?, given.resource_id()?);
    let position = search.position("subject")?;
    let paging = position.paging();
    let found = async {
        is_user?;
        questions::users(&caller, among?, object, permission?, &paging).await
    };
    respond(
        position,
        found.await,
        |user| user.sort_name().cursor(),
        |user| SearchResult::entity("user", Named::new(user.id, Some(user.username))),
    )
}

/// Search for resources
///
/// The corpora or the documents to which the subject may do the action, oldest first.
#[utoipa::path(
    post, path = "/search/resource", request_body = Search,
    responses((status = OK, description = "One page.", body = SearchResults))
)]
pub async fn search_resources(
    caller: Caller,
    Body(search): Body<Search>,
) -> Result<Json<SearchResults>> {
    let given = search.entities();
    let (is_user, user) = (given.subject_type()?, given.subject_id()?);
    let (permission, among) = (given.permission()?, given.among()?);
    let position = search.position("resource")?;
    let paging = position.paging();
    let found = async {
        is_user?;
        questions::objects(&caller, user, among?, permission?, &paging).await
    };
    let result = |object: Named<ObjectId>| SearchResult::entity(object.id.kind(), object);
    respond(position, found.await, |object| object.id.cursor(), result)
}

/// Search for actions
///
/// What the subject may do to the resource, by name.
#[utoipa::path(
    post, path = "/search/action", request_body = Search,
    responses((status = OK, description = "One page.", body = SearchResults))
)]
pub async fn search_actions(
    caller: Caller,
    Body(search): Body<Search>,
) -> Result<Json<SearchResults>> {
    let given = search.entities();
    let (is_user, user) = (given.subject_type()?, given.subject_id()?);
    let (among, object) = (given.among()?, given.resource_id()?);
    let position = search.position("action")?;
    let window = position.paging().window::<NameKey>()?;
    let found = async {
        is_user?;
        let answers =
            questions::answer(&caller, &[Question { user, among: among?, object }]).await?;
        let held =
            answers.into_iter().collect::<Result<Vec<_>>>()?.into_iter().sum::<Permissions>();
        let mut names: Vec<String> = held.iter().map(action_name).collect();
        names.retain(|name| window.after.as_ref().is_none_or(|after| *name > after.0));
        names.sort();
        Ok(window.page(names, None))
    };
    let result = |name| SearchResult::Action { name };
    respond(position, found.await, |name| NameKey(name.clone()).cursor(), result)
}
