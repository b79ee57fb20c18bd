//! What someone may do to many objects at once.

use async_graphql::{Context, ID, Object};

use crate::base::{ObjectId, Result};
use crate::graphql::execution::engine::{self, Rows};
use crate::graphql::execution::scope::scope;
use crate::graphql::schema::values::{PermissionList, ids, optional_id};
use crate::policy::Permissions;
use crate::service::checks;
use crate::service::finding::Routes;

#[derive(Clone)]
struct PermissionCheck(ObjectId, Permissions);

/// What a user may do to one object. A hidden object and a missing one give the same answer.
#[Object(crate = "engine")]
impl PermissionCheck {
    /// The id of the corpus or document that was asked about.
    async fn object_id(&self) -> ID {
        self.0.into()
    }

    /// What the user may do to the object. Empty if they cannot see it, or it does not exist.
    async fn permissions(&self) -> PermissionList {
        PermissionList(self.1)
    }
}

#[derive(Default)]
pub struct CheckQuery;

#[Object(crate = "engine")]
impl CheckQuery {
    /// What someone may do to each of some objects: one answer for each id, in their order. Anyone may
    /// ask about themselves. Asking about another user requires the capability `access.check`.
    async fn check_permissions(
        &self,
        ctx: &Context<'_>,
        user_id: Option<ID>,
        object_ids: Vec<ID>,
        corpus_id: Option<ID>,
        through_corpora: Option<bool>,
    ) -> Result<Rows<'static, PermissionCheck>> {
        let (user, context) =
            (optional_id("userId", user_id)?, optional_id("corpusId", corpus_id)?);
        let (scope, objects) = (scope(ctx)?, ids("objectIds", &object_ids)?);
        let routes =
            if through_corpora == Some(true) { Routes::ThroughCorpora } else { Routes::Alone };
        let held = checks::check(&scope.caller, user, &objects, context, routes).await?;
        Ok(Rows(
            objects.into_iter().zip(held).map(|(id, held)| PermissionCheck(id, held)).collect(),
        ))
    }
}
