//! Changes to documents, and to their places in corpora.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use super::documents::Document;
use crate::base::{Id, Result};
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine::{self, Rows};
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::corpora::Corpus;
use crate::graphql::schema::json::Json;
use crate::graphql::schema::values::{self, ids, optional_id};
use crate::service::app_fields::AppFieldsDraft;
use crate::service::documents::{self, Draft, Nul};
use crate::service::retries::RetryKey;
use crate::service::{copies, links, ownership};

fn nul(replace: Option<bool>) -> Nul {
    if replace == Some(true) { Nul::Replace } else { Nul::Refuse }
}

#[derive(Default)]
pub struct DocumentMutation;

#[Object(crate = "engine")]
impl DocumentMutation {
    /// Creates a private document and grants ALL on it to the caller. In a corpus with
    /// `ownsDocuments`, the corpus owns it instead and the caller gets no grant.
    /// Requires the capability `document.create`; or with `corpusId`, only CAN_CREATE on that corpus.
    async fn create_document(
        &self,
        ctx: &Context<'_>,
        title: String,
        description: Option<String>,
        text: Option<String>,
        corpus_id: Option<ID>,
        external_id: Option<String>,
        metadata: Option<Json>,
        replace_nul: Option<bool>,
        idempotency_key: Option<String>,
    ) -> Result<Document> {
        let (caller, context) = (changing(ctx).await?, optional_id("corpusId", corpus_id)?);
        let app_fields =
            AppFieldsDraft { external_id, metadata: metadata.map(|json| json.0), patch: None };
        let draft =
            Draft { title: Some(title), description, text, app_fields, nul: nul(replace_nul) };
        let document =
            documents::create(&caller, context, draft, RetryKey::new(idempotency_key)?).await?;
        Document::one(ctx, document).await
    }

    /// Changes a document's title, description, text or metadata; what is omitted stays. Requires CAN_UPDATE, in the
    /// corpus if one is named.
    async fn update_document(
        &self,
        ctx: &Context<'_>,
        id: ID,
        corpus_id: Option<ID>,
        title: Option<String>,
        description: Option<String>,
        text: Option<String>,
        metadata: MaybeUndefined<Json>,
        metadata_patch: Option<Json>,
        replace_nul: Option<bool>,
        expected_version: Option<i32>,
    ) -> Result<Document> {
        let app_fields = AppFieldsDraft {
            external_id: None,
            metadata: Json::given(metadata),
            patch: metadata_patch.map(|json| json.0),
        };
        let address = (Id::parse("id", &id)?, optional_id("corpusId", corpus_id)?);
        let caller = changing(ctx).await?;
        let draft = Draft { title, description, text, app_fields, nul: nul(replace_nul) };
        let document = documents::update(&caller, address, expected_version.into(), draft).await?;
        Document::one(ctx, document).await
    }

    /// Moves a document to the trash, out of every corpus, and returns its id. Requires CAN_REMOVE in its
    /// `ownPermissions`.
    async fn delete_document(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        documents::delete(&changing(ctx).await?, &[Id::parse("id", &id)?]).await.map(|_| id)
    }

    /// Moves several documents to the trash, or none if one is refused, and returns their ids. Requires CAN_REMOVE in
    /// each one's `ownPermissions`.
    async fn delete_documents(&self, ctx: &Context<'_>, ids: Vec<ID>) -> Result<Vec<ID>> {
        let deleted = documents::delete(&changing(ctx).await?, &values::ids("ids", &ids)?).await?;
        Ok(deleted.into_iter().map(ID::from).collect())
    }

    /// Creates a copy of each document in a corpus, as `createDocument` would, or none if one is refused. A copy has the
    /// title, description, text, metadata and file, and no grants, remarks, revisions or external id. Requires
    /// CAN_CREATE on the corpus, and CAN_READ on each document, alone or in any corpus.
    async fn copy_documents(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_ids: Vec<ID>,
        idempotency_key: Option<String>,
    ) -> Result<Rows<'static, Document>> {
        let (corpus, originals) =
            (Id::parse("corpusId", &corpus_id)?, ids("documentIds", &document_ids)?);
        let key = RetryKey::new(idempotency_key)?;
        let made = copies::copy(&changing(ctx).await?, corpus, &originals, key).await?;
        Ok(Rows(Document::all(&scope(ctx)?, made).await.into()))
    }

    /// Puts personal documents into a corpus, which shares them with its members. The corpus gives the caller no more
    /// than each document's `ownPermissions`, until someone else links it again. Requires CAN_CREATE on the corpus, and
    /// all seven in each document's `ownPermissions`.
    async fn link_documents_to_corpus(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_ids: Vec<ID>,
    ) -> Result<Corpus> {
        let (corpus, documents) =
            (Id::parse("corpusId", &corpus_id)?, ids("documentIds", &document_ids)?);
        Corpus::one(ctx, links::link(&changing(ctx).await?, corpus, &documents).await?).await
    }

    /// Makes a corpus with `ownsDocuments` the owner of documents, and removes the caller's direct grants on them. An
    /// owned document moves; a personal one must be in no other corpus. In a private corpus they become private.
    /// Requires CAN_CREATE on the corpus, and all seven in each document's `ownPermissions`, with a CAN_PERMISSION that
    /// does not expire.
    async fn give_documents_to_corpus(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_ids: Vec<ID>,
    ) -> Result<Corpus> {
        let (corpus, documents) =
            (Id::parse("corpusId", &corpus_id)?, ids("documentIds", &document_ids)?);
        Corpus::one(ctx, ownership::give(&changing(ctx).await?, corpus, &documents).await?).await
    }

    /// Takes personal documents out of a corpus. Returns null if the caller cannot see the corpus. Requires CAN_REMOVE
    /// on each document in that corpus, or CAN_PERMISSION in its `ownPermissions`.
    async fn remove_documents_from_corpus(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_ids: Vec<ID>,
    ) -> Option<Result<Corpus>> {
        let unlink = async {
            let (corpus, documents) =
                (Id::parse("corpusId", &corpus_id)?, ids("documentIds", &document_ids)?);
            Corpus::maybe(ctx, links::unlink(&changing(ctx).await?, corpus, &documents).await?)
                .await
        };
        unlink.await.transpose()
    }
}
