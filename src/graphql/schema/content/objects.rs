//! What corpora and documents share.

use async_graphql::{Context, ID, Interface, Object};

use super::corpora::Corpus;
use super::documents::Document;
use super::trash::RestoreWarning;
use crate::base::{GroupId, Id, NodeId, ObjectId, Result, UserId};
use crate::graphql::execution::batch::{Wrap, wrap_either};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::scope;
use crate::graphql::schema::groups::Group;
use crate::graphql::schema::json::Json;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{PermissionList, PermissionType, optional_id, or_null};
use crate::policy::Requirement;
use crate::service::{groups, objects, users};

/// Something that `Query.node` can fetch.
#[expect(clippy::duplicated_attributes, reason = "two fields have the same type")]
#[derive(Interface)]
#[graphql(
    field(name = "id", ty = "ID", desc = "An id that is unique across types, and never reused."),
    field(
        name = "node_id",
        ty = "ID",
        desc = "What `Query.node` takes to fetch the object in the same context."
    )
)]
pub enum Node {
    Corpus(Corpus),
    Document(Document),
    User(User),
    Group(Group),
}

/// A corpus or a document: something that grants are held on.
#[derive(Interface, Clone)]
#[graphql(
    field(name = "id", ty = "ID", desc = "An id that is unique across types, and never reused."),
    field(name = "title", ty = "&str", desc = "The object's title."),
    field(name = "is_public", ty = "bool", desc = "Whether the object is public."),
    field(
        name = "external_id",
        ty = "Option<Result<String>>",
        desc = "An application's own id for the object; null if it has none."
    ),
    field(
        name = "metadata",
        ty = "Option<Result<Json>>",
        desc = "Whatever JSON an application keeps on the object; null if none."
    ),
    field(
        name = "my_permissions",
        ty = "PermissionList",
        desc = "What the caller may do to the object."
    ),
    field(
        name = "restore_warnings",
        ty = "Vec<RestoreWarning>",
        desc = "In the reply to `restore`, what could not be brought back as it was."
    )
)]
pub enum Permissioned {
    Corpus(Corpus),
    Document(Document),
}

wrap_either!(Permissioned, objects::Object, Corpus, Document);

connection!(PermissionedConnection, PermissionedEdge, Permissioned, |object| match object {
    Permissioned::Corpus(corpus) => ObjectId::from(corpus.0.id),
    Permissioned::Document(document) => ObjectId::from(document.0.id),
});

#[derive(Default)]
pub struct ObjectQuery;

#[Object(crate = "engine")]
impl ObjectQuery {
    /// A corpus, a document, a user or a group, by its `nodeId` or `id`. Users and groups are null for anonymous
    /// callers.
    async fn node(&self, ctx: &Context<'_>, id: ID) -> Option<Result<Node>> {
        or_null(node(ctx, &id).await)
    }

    /// Whether the caller holds a permission on an object; for CRUD and ALL, every part. False for what the caller
    /// cannot see, and always false for an anonymous caller.
    async fn has_permission(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        permission: PermissionType,
        corpus_id: Option<ID>,
    ) -> Result<bool> {
        let (id, context) =
            (Id::parse("objectId", &object_id)?, optional_id("corpusId", corpus_id)?);
        let object = scope(ctx)?.object(id, context).await?;
        Ok(object.is_some_and(|object| {
            PermissionType::expand(&[permission]).is_subset(object.decision().held())
        }))
    }
}

async fn node(ctx: &Context<'_>, id: &str) -> Result<Node> {
    let (scope, NodeId { id, context }) = (scope(ctx)?, NodeId::parse("id", id)?);
    let sees_people = scope.caller.viewer().meets(Requirement::Directory);
    if let Some(object) = ObjectId::narrow(id) {
        Ok(match scope.object(object, context).await?.ok_or_else(|| id.not_found())? {
            objects::Object::Corpus(corpus) => Corpus::alone(&scope, corpus).await?.into(),
            objects::Object::Document(document) => Document::alone(&scope, document).await?.into(),
        })
    } else if let Some(user) = UserId::narrow(id).filter(|_| sees_people) {
        Ok(User::alone(&scope, users::by_id(&scope.caller, user).await?).await?.into())
    } else if let Some(group) = GroupId::narrow(id).filter(|_| sees_people) {
        Ok(Group::alone(&scope, groups::by_id(&scope.caller, group).await?).await?.into())
    } else {
        Err(id.not_found())
    }
}
