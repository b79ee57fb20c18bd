//! Putting a document's file by GraphQL.

use std::sync::Arc;

use async_graphql::{Context, ID, InputValueResult, Object, Scalar, ScalarType, Value};

use super::documents::Document;
use crate::base::{Error, Id, Result};
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::execution::uploads::Uploads;
use crate::graphql::schema::values::optional_id;
use crate::service::versions::Expected;
use crate::service::{documents, files, uploads};

/// A placeholder for one of the [`Uploads`], or empty for any other value. The library's own scalar panics at a forged one.
pub struct Upload(String);

/// A file, sent as a part of a `multipart/form-data` request, as apollo-upload-client sends it. It
/// cannot be written in a query, in JSON or on a WebSocket.
#[Scalar]
impl ScalarType for Upload {
    fn parse(value: Value) -> InputValueResult<Self> {
        Ok(Self(match value {
            Value::Binary(placeholder) => String::from_utf8_lossy(&placeholder).into_owned(),
            _ => String::new(),
        }))
    }

    fn to_value(&self) -> Value {
        Value::Binary(self.0.clone().into())
    }
}

#[derive(Default)]
pub struct UploadMutation;

#[Object(crate = "engine")]
impl UploadMutation {
    /// Gives a document a file, in place of any that it has, and returns the document. Requires
    /// CAN_UPDATE, and the `uploadAccess` of the corpus that owns the document, or else of the one in
    /// `corpusId`. `Document.canUploadFile` says whether the caller has both.
    async fn upload_file(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "The id of the document that gets the file.")] document_id: ID,
        #[graphql(desc = "The id of a corpus that holds the document, to use the caller's \
                          permissions there and return the document in that context.")]
        corpus_id: Option<ID>,
        #[graphql(desc = "The file to store, with its name and type. The files that one request \
                          stores may have 32 MiB in all.")]
        file: Upload,
        expected_version: Option<i32>,
    ) -> Result<Document> {
        let address = (Id::parse("documentId", &document_id)?, optional_id("corpusId", corpus_id)?);
        let caller = changing(ctx).await?;
        let current = files::may_upload(&caller, address).await?;

        let sent = ctx.data::<Arc<Uploads>>().map_err(|error| Error::internal(error.message))?;
        let file = sent.get("file", &file.0)?;
        let content = caller.work(file.content.len(), move || file.content.to_vec()).await?;
        let target = (address, current.as_ref());
        let content_type = file.content_type.unwrap_or_default();
        let is_current =
            |_: Option<&_>, version| Expected::from(expected_version).next(version).map(drop);
        uploads::replace(&caller, target, &file.filename, &content_type, content, is_current)
            .await?;

        let document = documents::find(&caller, &[address]).await?.remove(&address);
        Document::one(ctx, document.ok_or_else(|| address.0.not_found())?).await
    }
}
