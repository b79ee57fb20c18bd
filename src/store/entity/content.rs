//! Corpora, documents, and the grants on them.

use super::Mask;
use crate::base::{CorpusId, DocumentId, Expiry, GranteeId, ObjectId, Timestamp, UserId};
use crate::policy::{AccessLevel, DocumentPolicy};

entities! {
    mod corpus = "corpora" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: CorpusId,
        pub creator_id: UserId,
        pub is_public: bool,
        pub slug: String,
        pub title: String,
        pub description: String,
        pub document_policy: DocumentPolicy,
        pub read_access: AccessLevel,
        pub write_access: AccessLevel,
        pub upload_access: AccessLevel,
        pub document_quota: Option<i64>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub searchable: String,
        pub owns_documents: bool,
        pub title_key: Option<Vec<u8>>,
        pub external_id: Option<String>,
        pub metadata: Option<String>,
        pub is_trashed: bool,
        pub version: i64,
    }

    mod document = "documents" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: DocumentId,
        pub creator_id: UserId,
        pub is_public: bool,
        pub slug: String,
        pub title: String,
        pub description: String,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub owner_corpus_id: Option<CorpusId>,
        pub title_key: Option<Vec<u8>>,
        pub external_id: Option<String>,
        pub metadata: Option<String>,
        pub is_trashed: bool,
        pub version: i64,
        pub edition: i64,
    }

    mod document_text = "document_texts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub document_id: DocumentId,
        pub searchable: String,
        pub text: String,
    }

    mod former_slug = "former_slugs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub slug: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub creator_id: UserId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub object_id: ObjectId,
    }

    mod corpus_document = "corpus_documents" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub corpus_id: CorpusId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub document_id: DocumentId,
        pub added_by: Option<UserId>,
        pub lends: bool,
    }

    mod corpus_grant = "corpus_grants" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub object_id: CorpusId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub grantee_id: GranteeId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub expires_at: Expiry,
        pub permissions: Mask,
        pub is_approved: bool,
    }

    mod document_grant = "document_grants" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub object_id: DocumentId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub grantee_id: GranteeId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub expires_at: Expiry,
        pub permissions: Mask,
        pub is_approved: bool,
    }
}
