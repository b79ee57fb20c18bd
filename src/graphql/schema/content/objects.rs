//! What corpora and documents share.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use async_graphql::{Context, ID, Interface, Object};

use super::corpora::Corpus;
use super::documents::Document;
use super::trash::RestoreWarning;
use crate::base::{AnyId, Id, Kind, NodeId, ObjectId, Result, limits, only};
use crate::graphql::execution::batch::{Wrap, wrap_either};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine::{self, Rows};
use crate::graphql::execution::scope::{Scope, scope};
use crate::graphql::schema::groups::Group;
use crate::graphql::schema::json::Json;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{PermissionList, PermissionType, optional_id, parse_each};
use crate::policy::Requirement;
use crate::service::{groups, objects, users};

/// Something that `Query.node` can fetch.
#[expect(clippy::duplicated_attributes, reason = "two fields have the same type")]
#[derive(Interface, Clone)]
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
        desc = "In the reply to a restore, what could not be brought back as it was."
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
        let node = async { Ok(find(ctx, &[NodeId::parse("id", &id)?]).await?.pop().flatten()) };
        node.await.transpose()
    }

    /// What `node` gives for each of the ids, in their order.
    async fn nodes(&self, ctx: &Context<'_>, ids: Vec<ID>) -> Result<Rows<'static, Option<Node>>> {
        limits::NODES.check_argument("ids", ids.len())?;
        let ids = parse_each(&ids, |id| NodeId::parse("ids", id))?;
        Ok(Rows(find(ctx, &ids).await?.into()))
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

/// Takes a few statements for each type, however many ids there are.
async fn find(ctx: &Context<'_>, ids: &[NodeId<AnyId>]) -> Result<Vec<Option<Node>>> {
    let (scope, plain) = (scope(ctx)?, || ids.iter().map(|node| node.id));
    let addresses = ids.iter().filter_map(|node| Some((Id::narrow(node.id)?, node.context)));
    let corpora = wrap::<Corpus, _>(&scope, scope.corpora(only(plain())).await?).await;
    let documents = wrap::<Document, _>(&scope, scope.documents(addresses.collect()).await?).await;
    let (mut users, mut groups) = (HashMap::new(), HashMap::new());
    if scope.caller.viewer().meets(Requirement::Directory) {
        users = wrap::<User, _>(&scope, users::find(&scope.caller, &only(plain())).await?).await;
        groups = wrap::<Group, _>(&scope, groups::find(&scope.caller, &only(plain())).await?).await;
    }
    let node = |&NodeId { id, context }: &NodeId<AnyId>| match id.kind() {
        Kind::Corpus => corpora.get(&Id::narrow(id)?),
        Kind::Document => documents.get(&(Id::narrow(id)?, context)),
        Kind::User => users.get(&Id::narrow(id)?),
        Kind::Group => groups.get(&Id::narrow(id)?),
        _ => None,
    };
    Ok(ids.iter().map(|id| node(id).cloned()).collect())
}

/// Makes siblings of what was found.
async fn wrap<W: Wrap + Into<Node>, K: Eq + Hash>(
    scope: &Arc<Scope>,
    found: HashMap<K, W::Inner>,
) -> HashMap<K, Node> {
    let (keys, items): (Vec<K>, _) = found.into_iter().unzip();
    keys.into_iter().zip(W::all(scope, items).await.into_iter().map(W::into)).collect()
}
