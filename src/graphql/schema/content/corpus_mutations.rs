//! Changes to corpora.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use super::corpora::Corpus;
use crate::base::{Id, Result};
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::json::Json;
use crate::graphql::schema::values::{AccessLevel, DocumentPolicy};
use crate::service::app_fields::AppFieldsDraft;
use crate::service::corpora::{self, AccessEdit, Draft};
use crate::service::retries::RetryKey;

pub fn access_edit(
    policy: Option<DocumentPolicy>,
    read: Option<AccessLevel>,
    write: Option<AccessLevel>,
    upload: Option<AccessLevel>,
    owns_documents: Option<bool>,
) -> AccessEdit {
    let [read, write, upload] = [read, write, upload].map(|level| level.map(Into::into));
    AccessEdit { policy: policy.map(Into::into), read, write, upload, owns_documents }
}

#[derive(Default)]
pub struct CorpusMutation;

#[Object(crate = "engine")]
impl CorpusMutation {
    /// Creates a private corpus and grants ALL on it to the caller.
    /// Requires the capability `corpus.create`.
    async fn create_corpus(
        &self,
        ctx: &Context<'_>,
        title: String,
        description: Option<String>,
        owns_documents: Option<bool>,
        external_id: Option<String>,
        metadata: Option<Json>,
        idempotency_key: Option<String>,
    ) -> Result<Corpus> {
        let app_fields =
            AppFieldsDraft { external_id, metadata: metadata.map(|json| json.0), patch: None };
        let draft = Draft { title: Some(title), description, app_fields };
        let caller = changing(ctx).await?;
        let key = RetryKey::new(idempotency_key)?;
        let corpus = corpora::create(&caller, draft, owns_documents.unwrap_or(true), key).await?;
        Corpus::one(ctx, corpus).await
    }

    /// Changes a corpus's title, description or metadata; what is omitted stays. Requires CAN_UPDATE.
    async fn update_corpus(
        &self,
        ctx: &Context<'_>,
        id: ID,
        title: Option<String>,
        description: Option<String>,
        metadata: MaybeUndefined<Json>,
        metadata_patch: Option<Json>,
        expected_version: Option<i32>,
    ) -> Result<Corpus> {
        let (caller, id) = (changing(ctx).await?, Id::parse("id", &id)?);
        let draft = Draft {
            title,
            description,
            app_fields: AppFieldsDraft {
                external_id: None,
                metadata: Json::given(metadata),
                patch: metadata_patch.map(|json| json.0),
            },
        };
        Corpus::one(ctx, corpora::update(&caller, id, expected_version.into(), draft).await?).await
    }

    /// Moves a corpus to the trash and returns its id. The documents that it owns go with it, and personal
    /// ones live on. Requires CAN_REMOVE, and with `ownsDocuments` also CAN_PERMISSION.
    async fn delete_corpus(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        corpora::delete(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }

    /// Changes a corpus's access settings; what is omitted stays. Requires CAN_PERMISSION.
    async fn set_corpus_access(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_policy: Option<DocumentPolicy>,
        read_access: Option<AccessLevel>,
        write_access: Option<AccessLevel>,
        upload_access: Option<AccessLevel>,
        owns_documents: Option<bool>,
    ) -> Result<Corpus> {
        let edit =
            access_edit(document_policy, read_access, write_access, upload_access, owns_documents);
        let corpus =
            corpora::set_access(&changing(ctx).await?, Id::parse("corpusId", &corpus_id)?, edit)
                .await?;
        Corpus::one(ctx, corpus).await
    }

    /// Caps the number of documents in a corpus. A lower quota removes none.
    /// Requires the role `core.admin`.
    async fn set_document_quota(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_quota: MaybeUndefined<i32>,
    ) -> Result<Corpus> {
        let (caller, id) = (changing(ctx).await?, Id::parse("corpusId", &corpus_id)?);
        let quota = document_quota.map_value(i64::from).into();
        Corpus::one(ctx, corpora::set_quota(&caller, id, quota).await?).await
    }
}
