//! An application's own ids for corpora and documents.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use super::corpora::Corpus;
use super::documents::Document;
use super::objects::Permissioned;
use crate::base::{Error, Id, Kind, Result};
use crate::graphql::execution::batch::{Wrap, present};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::values::{optional_id, or_null};
use crate::policy::Requirement;
use crate::service::app_fields;
use crate::service::objects::Found;

#[derive(Default)]
pub struct ExternalIdQuery;

#[Object(crate = "engine")]
impl ExternalIdQuery {
    /// One corpus, by an application's own id for it.
    async fn corpus_by_external_id(
        &self,
        ctx: &Context<'_>,
        external_id: String,
    ) -> Option<Result<Corpus>> {
        or_null(find(ctx, Kind::Corpus, &external_id, None).await)
    }

    /// One document, by an application's own id for it.
    async fn document_by_external_id(
        &self,
        ctx: &Context<'_>,
        external_id: String,
        corpus_id: Option<ID>,
    ) -> Option<Result<Document>> {
        or_null(find(ctx, Kind::Document, &external_id, corpus_id).await)
    }
}

async fn find<W: Wrap<Inner: Found>>(
    ctx: &Context<'_>,
    kind: Kind,
    external_id: &str,
    context: Option<ID>,
) -> Result<W> {
    let (scope, context) = (scope(ctx)?, optional_id("corpusId", context)?);
    let object = app_fields::find(&scope.caller, kind, external_id, context).await?;
    W::alone(&scope, present(Found::from_object(object))?).await
}

#[derive(Default)]
pub struct ExternalIdMutation;

#[Object(crate = "engine")]
impl ExternalIdMutation {
    /// Gives a corpus or a document an application's own id, which no other of its type may have. Requires the
    /// capability `external_id.set`, and CAN_UPDATE on the object without a corpus context.
    async fn set_external_id(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        external_id: MaybeUndefined<String>,
    ) -> Result<Permissioned> {
        let (caller, id) = (changing(ctx).await?, Id::parse("objectId", &object_id)?);
        caller.may_write(Requirement::SET_EXTERNAL_ID)?;
        let external_id = external_id
            .as_opt_deref()
            .ok_or_else(|| Error::bad_input("externalId", "give one, or null to remove it"))?;
        Permissioned::one(ctx, app_fields::set_external_id(&caller, id, external_id).await?).await
    }
}
